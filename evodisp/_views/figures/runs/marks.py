"""What figures of traits through time share: their lines' colours and shapes, and their marks."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from evodisp._engine.lineage import Stop
from evodisp._model.model import Floats, Integers, Model
from evodisp._runs.comparison.invaders import invader_strategy
from evodisp._runs.comparison.pairs import without_kin
from evodisp._runs.contents import Contents
from evodisp._theory.kinds import VerdictKind
from evodisp._theory.verdicts.verdict import Verdict
from evodisp._views.figures import choices, style
from evodisp._views.figures.runs import history
from evodisp._views.figures.style import COLORS, DASH_DOTTED, DASHED, DOTTED, INK

_MOST_RULED = 3  # values of one component that theory's lines run across the panel for


class _Aim(NamedTuple):
    name: str
    strategies: list[Floats | None]  # per replicate: one, or a table of them
    dashes: Any
    marker: Any  # at the panel's edge, where there are too many for lines
    most_ruled: int = _MOST_RULED


def line_colors(
    ax: Axes, contents: Contents, numbers: Sequence[int], components: Integers, *, swept: bool
) -> tuple[list[list[Any]], dict[str, Any]]:
    """A colour for each component of each replicate, and the legend's entries for them."""
    if swept and contents.study.vary and len(components) == 1:
        name, values = next(iter(contents.study.vary.items()))
        ramp = style.ramp(np.array(values), logarithmic=style.looks_logarithmic(np.array(values)))
        style.colorbar(ax, ramp, style.plain(name))
        own = np.array([[contents.parameters(number)[name]] for number in numbers])
        return ramp.to_rgba(own).tolist(), {}
    colors, entries = component_colors(contents.model, components)
    return [colors] * len(numbers), entries


def component_colors(model: Model, components: Integers) -> tuple[list[str], dict[str, Any]]:
    """A colour for each component if there are enough, else for each trait, else one for all."""
    labels = model.trait_labels
    by_trait = [trait.name for trait in choices.owners(model, components)]
    for keys in ([labels[component] for component in components], by_trait):
        if 1 < len(names := list(dict.fromkeys(keys))) <= len(COLORS):
            entries = {style.plain(n, 24): style.line(COLORS[k]) for k, n in enumerate(names)}
            return [COLORS[names.index(key)] for key in keys], entries
    many = {f"{len(components):,} components": style.line(COLORS[0])}
    return [COLORS[0]] * len(components), many if len(components) > 1 else {}


def theory_heights(verdicts: Sequence[Verdict], components: Integers) -> Floats:
    """The values that `mark_theory` draws, so that the axis can make room for them."""
    return history.distinct([one for aim in _aims(verdicts) for one in aim.strategies], components)


def _aims(verdicts: Sequence[Verdict]) -> list[_Aim]:
    name, strategies = history.theory_name(verdicts), [one.theory for one in verdicts]
    aims = [_Aim(name, strategies, DASHED, 4)]
    if any(one.coalition is not None for one in verdicts):
        coalitions = [one.coalition for one in verdicts]
        aims = [
            _Aim(name, strategies, DOTTED, "_"),
            _Aim("final coalition", coalitions, DASHED, 4, 2 * _MOST_RULED),
        ]
    others = [None if np.isnan(one).all() else one for one in map(without_kin, verdicts)]
    return [*aims, _Aim("deterministic theory", others, DASH_DOTTED, "x")]


def mark_theory(
    ax: Axes, verdicts: Sequence[Verdict], components: Integers, colors: Any, foot: float
) -> dict[str, Any]:
    """Draw theory as lines across the panel or, if it has many values, as marks at its edge."""
    entries: dict[str, Any] = {}
    for name, strategies, dashes, marker, most_ruled in _aims(verdicts):
        table = history.distinct(strategies, components)
        if not np.isfinite(table).any():
            continue
        words = f"{name}, {table.item():.4g}" if table.size == 1 else name
        if foot and (table == 0).any():
            words += " (on the axis)" if table.size == 1 else " (0 on the axis)"
        # A line has no colour, so it cannot say to which point of a sweep it belongs.
        most = most_ruled if all(tint == colors[0] for tint in colors) else 1
        if len(components) <= len(COLORS) and len(table) <= most:
            for value in style.lifted(table[np.isfinite(table)], foot):
                ax.axhline(value, c=INK, ls=dashes, lw=0.9, label=name, clip_on=False)
            entries[words] = style.line(INK, dashes, 0.9)
            continue
        heights: list[float] = []
        tints: list[Any] = []
        for strategy, tint in zip(strategies, colors, strict=True):
            for row in history.distinct([strategy], components):
                heights.extend(row)
                tints.extend(tint)
        marks = ax.scatter(
            np.ones(len(heights)),
            style.lifted(np.array(heights), foot),
            22,
            tints,
            marker=marker,
            transform=ax.get_yaxis_transform(),
        )
        # The mark's tip touches the edge from outside, where it hides no line.
        marks.set(clip_on=False, lw=0.8, label=name, zorder=3)
        marks.set_rasterized(len(heights) > style.MOST_RULES)
        entries[words] = style.mark(marker, INK)
    return entries


def invaders_drawn(model: Model, verdict: Verdict) -> Floats:
    """The invader of a local ESS, or else NaN. An unfinished lineage's is only its next step."""
    strategy = invader_strategy(model, verdict)
    is_local = verdict.verdict == VerdictKind.AT_LOCAL_ESS
    return strategy if is_local else np.full_like(strategy, np.nan)


def mark_invaders(ax: Axes, x: Floats, y: Floats) -> dict[str, Any]:
    known = np.isfinite(y)
    if not known.any():
        return {}
    (marks,) = ax.plot(x[known], y[known], "*", c=style.VERMILION, label="invader", zorder=4)
    marks.set(ms=9, mec="white", mew=0.4, clip_on=False)
    marks.set_rasterized(bool(known.sum() > style.MOST_MARKS))
    return {"distant invader": marks}


def ended_early(stop: str) -> bool:
    return stop not in (Stop.BUDGET, Stop.UNFINISHED)


def early_end_mark(stop: str) -> tuple[str, str]:
    """The words and the marker for a replicate that ended early."""
    return ("extinction", "X") if stop == Stop.EXTINCT else (f"stopped: {stop}", "s")


def elbows(
    parent: Integers, birth: Floats | Integers, end: Floats | Integers, height: Floats
) -> Floats:
    """The three corners of each morph's line: from its parent, to its own height, to its end."""
    start = np.where(parent < 0, height, height[parent])
    return np.array([[birth, start], [birth, height], [end, height]]).transpose(2, 0, 1)
