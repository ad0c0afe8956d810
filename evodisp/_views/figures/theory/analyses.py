"""The results of the analyses as figures."""

from collections.abc import Callable
from itertools import repeat
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from evodisp._base.errors import InputError
from evodisp._model.model import Floats
from evodisp._theory.analyses.curves import CanonicalPath, FitnessLandscape, SelectionGradient
from evodisp._theory.analyses.invasibility import Invasibility
from evodisp._theory.bifurcation.stability import Stability
from evodisp._theory.ecology.simulation import TimeSeries
from evodisp._theory.following.diagram import EvolutionaryDiagram
from evodisp._theory.kinds import SingularKind
from evodisp._theory.singular.ess import SingularStrategies
from evodisp._theory.words import Traits
from evodisp._views.figures import choices, style
from evodisp._views.figures.mutations import time_axis
from evodisp._views.figures.style import BLUE, COLORS, GREY, INK, PALE, SINGULAR
from evodisp._views.figures.theory.diagram import draw_diagram
from evodisp._views.figures.theory.dynamics import draw_series, draw_stability
from evodisp._views.figures.theory.invasibility import SQUARE, draw_regions

_MOST_MARKED = 24  # points of a curve, beyond which their marks would merge
_VISIBLE_ERROR = 2e-3  # of a curve's height: about the width of its line
_MOST_LABELS = 3  # values written beside one row, on average


def plot_analysis(result: object, *, species: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw what an analysis returned.

    That is a result of `fitness_landscape`, `selection_gradient`, `canonical_equation`,
    `invasibility`, `find_ess`, `follow_ess`, `simulate` or `follow_stability`. The last two take
    `species`, which may be a stage such as "mayfly.larva". By default a time series shows up to
    six, and a bifurcation diagram the first.
    """
    if not isinstance(result, (*_OF_TRAITS, *_OF_DENSITIES, Invasibility)):
        raise InputError(
            f"found {type(result).__name__} where the result of an analysis should be. Give what "
            "fitness_landscape, selection_gradient, canonical_equation, invasibility, find_ess, "
            "follow_ess, simulate or follow_stability returned."
        )
    if type(result) in _OF_DENSITIES:
        ax = style.prepared(ax)
        style.legend(ax, _OF_DENSITIES[type(result)](ax, result, species))
        return ax
    if species is not None:
        raise InputError("species: this result has no densities to choose from. Leave it out.")
    if isinstance(result, Invasibility):
        ax = style.prepared(ax, SQUARE)
        style.legend(ax, draw_regions(ax, result, mutual=False))
        return ax
    ax = style.prepared(ax)
    style.legend(ax, _OF_TRAITS[type(result)](ax, result))
    return ax


def _signed_curve(
    ax: Axes, values: Floats, heights: Floats, error: Floats, scale: str, band: str
) -> dict[str, Any]:
    """A curve whose sign is what matters, with its error where that can be seen."""
    entries: dict[str, Any] = {}
    order = np.argsort(values)
    values, heights, error = values[order], heights[order], error[order]
    style.fit_axis(ax, "x", [values], logarithmic=scale == "log" and bool(values.all()))
    ax.axhline(0, c=GREY, lw=0.7)
    marker = "o" if len(values) <= _MOST_MARKED else ""
    ax.plot(values, heights, c=BLUE, lw=1.5, marker=marker, ms=3, label="curve")
    known = np.isfinite(heights)
    if (error[known] > _VISIBLE_ERROR * abs(heights[known]).max(initial=0)).any():
        low, high = heights - error, heights + error
        entries[band] = ax.fill_between(values, low, high, color=BLUE, alpha=0.2, lw=0)
    borders = style.edges(values, logarithmic=ax.get_xscale() == "log")
    for start, stop in np.flatnonzero(np.diff(np.pad(~known, 1))).reshape(-1, 2):
        entries["undefined"] = ax.axvspan(borders[start], borders[stop], color=PALE, lw=0)
    return entries


def _landscape(ax: Axes, result: FitnessLandscape) -> dict[str, Any]:
    entries = _signed_curve(
        ax, result.values, result.fitness, result.error, result.scale, "standard error"
    )
    if result.values.min() <= result.resident <= result.values.max():
        (dot,) = ax.plot(result.resident, 0, "o", c=INK, ms=5)
        entries[f"resident, {result.resident:.4g}"] = dot
    style.label(ax, f"Mutant {style.plain(result.trait)}", "Invasion fitness")
    return entries


def _gradient(ax: Axes, result: SelectionGradient) -> dict[str, Any]:
    entries = _signed_curve(ax, result.values, result.gradient, result.error, result.scale, "error")
    signed = np.flatnonzero(abs(result.gradient) > result.error)
    signed = signed[np.argsort(result.values[signed])]
    x, y, lost = result.values[signed], result.gradient[signed], np.isnan(result.gradient)
    for k in np.flatnonzero(np.diff(y > 0)):
        if not (lost & (x[k] < result.values) & (result.values < x[k + 1])).any():
            zero = x[k] + (x[k + 1] - x[k]) * y[k] / (y[k] - y[k + 1])
            word, face = ("attracts", INK) if y[k] > 0 else ("repels", "white")
            entries[word] = ax.plot(zero, 0, "o", c=INK, mfc=face, ms=5, label=word)[0]
    style.label(ax, f"Resident {style.plain(result.trait)}", "Selection gradient")
    return entries


def _canonical(ax: Axes, result: CanonicalPath) -> dict[str, Any]:
    names, paths = list(result.traits), list(result.traits.values())
    logarithmic = all(scale == "log" for scale in result.scales.values())
    foot = style.fit_axis(ax, "y", paths, logarithmic=logarithmic)
    few = len(names) <= len(COLORS)
    lines = [np.column_stack([result.mutations, style.lifted(path, foot)]) for path in paths]
    look = style.faintness(1 if few else len(names))
    ax.add_collection(
        LineCollection(lines, colors=COLORS if few else BLUE, label="traits", **look), autolim=False
    )
    time_axis(ax, [], int(result.mutations[-1]))
    ax.set_ylabel(choices.names_title(names), fontsize=style.NORMAL)
    if not few:
        return {f"{len(names):,} components": style.line(BLUE)}
    named = zip(names if len(names) > 1 else [], COLORS, strict=False)
    return {style.plain(name, 24): style.line(color) for name, color in named}


def _singular(ax: Axes, result: SingularStrategies) -> dict[str, Any]:
    """A row for each strategy, and one for the coalition that a branching point leads to."""
    rows: list[tuple[str, str, list[Traits]]] = []
    errors: list[list[Traits]] = []
    for one in result.strategies:
        notes = {
            "not attracting": not one.attracting and one.kind != SingularKind.REPELLER,
            "on a bound": one.at_bound,
            "one of a set": not one.isolated,
        }
        words = [SINGULAR[one.kind][0], *(note for note, holds in notes.items() if holds)]
        rows.append((",\n".join(words), one.kind, [one.traits]))
        rows += [("its final coalition", SingularKind.ESS, one.coalition)] if one.coalition else []
        errors += [[one.error], one.coalition_error or []] if one.coalition else [[one.error]]
    if not rows:
        style.note(ax, "No singular strategy was found")
        return {}
    names = list(result.strategies[0].traits)
    spots = [
        (number, name, np.ravel(value))
        for number, (_, _, strategies) in enumerate(rows)
        for strategy in strategies
        for name, value in strategy.items()
    ]
    every = np.concatenate([values for _, _, values in spots])
    wide = 0 < style.WIDE_RANGE * every.min() < every.max()
    style.fit_axis(ax, "x", [every], logarithmic=wide, spare=0.15)
    colors = dict(zip(names, COLORS if len(names) <= len(COLORS) else repeat(BLUE), strict=False))
    for number, name, values in spots:
        _, marker, face = SINGULAR[rows[number][1]]
        color, heights = colors[name], np.full(len(values), number)
        ax.plot(values, heights, marker, c=color, mfc=color if face == INK else face, label=name)
        if len(every) <= _MOST_LABELS * len(rows):
            rise = 8 if names.index(name) % 2 == 0 else -14
            for value in values:
                text = ax.annotate(
                    f"{value:.4g}".replace("-", "−"),
                    (value, number),
                    (0, rise),
                    textcoords="offset points",
                )
                text.set(ha="center", size=style.SMALL)
    bars: dict[str, Any] = {}
    for number, (row, own) in enumerate(zip(rows, errors, strict=True)):
        for strategy, error in zip(row[2], own, strict=False):
            for name in error:
                bars |= style.error_bars(ax, strategy[name], number, across=error[name])
    ax.set_yticks(range(len(rows)), [row[0] for row in rows])
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.grid(axis="y", color=PALE)
    style.label(ax, choices.names_title(names), "Singular strategy")
    named = names if 1 < len(names) <= len(COLORS) else []
    return {style.plain(name, 24): style.mark("o", colors[name]) for name in named} | bars


_OF_TRAITS: dict[type, Callable[[Axes, Any], dict[str, Any]]] = {
    FitnessLandscape: _landscape,
    SelectionGradient: _gradient,
    CanonicalPath: _canonical,
    SingularStrategies: _singular,
    EvolutionaryDiagram: draw_diagram,
}
_OF_DENSITIES: dict[type, Callable[[Axes, Any, str | None], dict[str, Any]]] = {
    TimeSeries: draw_series,
    Stability: draw_stability,
}
