"""Traits and fates in plain words."""

from evodisp._engine.ecology import State

Traits = dict[str, float | list[float]]

_FATES = {
    "equilibrium": "comes to rest",
    "cycle": "cycles",
    "aperiodic": "fluctuates without repeating",
    "stochastic": "fluctuates at random",
    "extinct": "dies out",
    "unbounded": "grows or swings without bound",
    "unresolved": "reaches no attractor that could be identified",
}

_LISTED_MORPHS = 4


def attractor_text(kind: str) -> str:
    return _FATES[kind]


def fate(state: State) -> str:
    """Of a resident on which selection cannot be measured."""
    return _FATES["extinct" if state.is_settled else state.kind]


def traits_text(traits: Traits, digits: int = 6) -> str:
    def text(value: float | list[float]) -> str:
        if not isinstance(value, list):
            return f"{value:.{digits}g}"
        shown = [f"{number:.{min(digits, 6)}g}" for number in value[:6]]
        return f"[{', '.join(shown)}{f', ... ({len(value)} values)' if len(value) > 6 else ''}]"

    return ", ".join(f"{name} = {text(value)}" for name, value in traits.items())


def coalition_text(morphs: list[Traits], digits: int = 6) -> str:
    """Every morph of a few, and the first and last of many."""
    texts = [traits_text(one, digits) for one in morphs]
    if len(texts) > _LISTED_MORPHS:
        return f"{len(texts)} morphs, from {texts[0]} to {texts[-1]}"
    return " and ".join(texts)
