"""Traits and fates in plain words."""

from evodisp._base.wording import figure_text
from evodisp._engine.ecology import State
from evodisp._engine.lineage import AttractorKind

Traits = dict[str, float | list[float]]

_FATES = {
    AttractorKind.EQUILIBRIUM: "comes to rest",
    AttractorKind.CYCLE: "cycles",
    AttractorKind.APERIODIC: "fluctuates without repeating",
    AttractorKind.STOCHASTIC: "fluctuates at random",
    AttractorKind.EXTINCT: "dies out",
    AttractorKind.UNBOUNDED: "grows or swings without bound",
    AttractorKind.UNRESOLVED: "reaches no attractor that could be identified",
}

_LISTED_MORPHS = 4


def attractor_text(kind: str) -> str:
    return _FATES[AttractorKind(kind)]


def fate(state: State) -> str:
    """What becomes of a resident on which selection cannot be measured."""
    return _FATES[AttractorKind.EXTINCT if state.is_settled else state.kind]


def traits_text(traits: Traits, digits: int = 6, errors: Traits | None = None) -> str:
    def text(value: float | list[float], error: float | list[float]) -> str:
        if not isinstance(value, list):
            return figure_text(value, error if isinstance(error, float) else 0.0, digits)
        each = error if isinstance(error, list) else [0.0] * len(value)
        shown = [figure_text(*pair, min(digits, 6)) for pair in zip(value[:6], each, strict=False)]
        return f"[{', '.join(shown)}{f', ... ({len(value)} values)' if len(value) > 6 else ''}]"

    known = errors or {}
    return ", ".join(
        f"{name} = {text(one, known.get(name) or 0.0)}" for name, one in traits.items()
    )


def coalition_text(
    morphs: list[Traits], digits: int = 6, errors: list[Traits] | None = None
) -> str:
    """Every morph of a few, and the first and last of many."""
    texts = [
        traits_text(one, digits, errors[k] if errors else None) for k, one in enumerate(morphs)
    ]
    if len(texts) > _LISTED_MORPHS:
        return f"{len(texts)} morphs, from {texts[0]} to {texts[-1]}"
    return " and ".join(texts)
