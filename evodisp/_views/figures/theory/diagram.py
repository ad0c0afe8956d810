"""The evolutionary bifurcation diagram: singular strategies and coalitions along a parameter."""

from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from evodisp._model.model import Floats
from evodisp._theory.following.diagram import Branch, EvolutionaryDiagram, kind_of
from evodisp._views.figures import choices, style
from evodisp._views.figures.style import COLORS, DASHED, DOTTED, GREY, INK

# The dashes and the width of each kind of branch.
_LINES: dict[str, tuple[Any, float]] = {
    "ESS": ("-", 2.0),
    "local ESS": ("-", 0.9),
    "branching point": (DASHED, 1.4),
    "not attracting": (DOTTED, 1.2),
    "kind unresolved": ((0, (5, 2, 1, 2)), 0.9),
}
_WORDS = {"ess": "ESS", "local ess": "local ESS", "branching": "branching point"}
_POINT_MARKS = {
    "branching": "D",
    "attraction": "o",
    "fold": "s",
    "bound": "v",
    "invadable": "^",
    "ecology": "X",
}
_MOST_NAMED = 2  # values of one kind of point that fit in the legend


def draw_diagram(ax: Axes, result: EvolutionaryDiagram) -> dict[str, Any]:
    """Dashes are kinds. Colours are traits or, if there is only one, numbers of morphs."""
    if not result.branches:
        style.note(ax, "No singular strategy was found")
        return {}
    names = list(result.scales)
    entries: dict[str, Any] = {}
    style.fit_axis(ax, "x", [np.array(result.range)], logarithmic=result.scale == "log", spare=0.02)
    heights = [values for branch in result.branches for values in branch.traits.values()]
    every = np.concatenate([values.ravel() for values in heights])
    wide = 0 < style.WIDE_RANGE * every.min() < every.max()
    style.fit_axis(ax, "y", heights, logarithmic=wide and set(result.scales.values()) == {"log"})
    bands: dict[str, Any] = {}
    by_trait, named = dict(zip(names, cycle(COLORS))), {}
    for branch in result.branches:
        by_morphs = COLORS[(branch.morphs - 1) % len(COLORS)]
        for name, values in branch.traits.items():
            color = by_trait[name] if len(names) > 1 else by_morphs
            entries |= draw_branch(ax, branch, values, color)
            bands |= _error_band(ax, branch.values, values, branch.error[name], color)
            morphs = f"{branch.morphs} morph{'s' * (branch.morphs > 1)}"
            named[style.plain(name, 24) if len(names) > 1 else morphs] = style.line(color)
    entries = {words: entries[words] for words in _LINES if words in entries} | bands
    entries |= named if 1 < len(named) <= len(COLORS) else {}
    style.label(ax, style.plain(result.parameter), choices.names_title(names))
    return entries | dict(_marked_points(ax, result))


def _error_band(ax: Axes, x: Floats, heights: Floats, errors: Floats, color: Any) -> dict[str, Any]:
    entry = {}
    for y, error in zip(np.atleast_2d(heights.T), np.atleast_2d(errors.T), strict=True):
        if error.any():
            band = ax.fill_between(x, y - error, y + error, color=color, alpha=0.2, lw=0)
            entry["standard error"] = band
    return entry


def draw_branch(
    ax: Axes, branch: Branch, heights: Floats, color: Any, **look: Any
) -> Mapping[str, Any]:
    """A line for each column of `heights`. Returns its kind's entry in the legend."""
    words = "not attracting" if branch.attracting is False else _WORDS.get(kind_of(branch))
    if words is None or branch.attracting is None:
        words = "kind unresolved"
    dashes, width = _LINES[words]
    marker = "." if len(branch.values) == 1 else ""
    ax.plot(
        branch.values, heights, c=color, ls=dashes, lw=width, marker=marker, label=words, **look
    )
    return {words: style.line(INK, dashes, width)}


def _marked_points(ax: Axes, result: EvolutionaryDiagram) -> Iterator[tuple[str, Any]]:
    for kind, marker in _POINT_MARKS.items():
        points = [point for point in result.points if point.kind == kind]
        spots = [
            (point.value, height)
            for point in points
            for strategy in point.strategies
            for value in strategy.values()
            for height in np.ravel(value)
        ]
        if not spots:
            continue
        values = list(dict.fromkeys(f"{point.value:.4g}" for point in points))
        for point in points:
            ax.axvline(point.value, c=GREY, lw=0.4, zorder=0)
        look: Any = {"c": INK, "mfc": "white", "ms": 5, "clip_on": False, "zorder": 4}
        (mark,) = ax.plot(*np.transpose(spots), marker, label=kind, **look)
        yield f"{kind}, {' and '.join(values)}" if len(values) <= _MOST_NAMED else kind, mark
