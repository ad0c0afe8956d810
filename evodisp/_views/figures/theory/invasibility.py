"""The regions of a pairwise or a mutual invasibility plot."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from evodisp._model.model import Floats, Integers
from evodisp._theory.analyses.invasibility import Invasibility
from evodisp._views.figures import style
from evodisp._views.figures.style import INK, SINGULAR

SQUARE = (4.6, 4.9)  # inches
_PIXELS = 500  # along each axis: the diagonal's line is wider than one
_BOTH, _ONE, _NEUTRAL, _UNDEFINED = "#4F9FCF", "#BCDDF1", "#F3DFAE", "#808080"
_PAIRWISE = {
    "mutant invades": _ONE,
    "each invades the other": _BOTH,
    "mutant fails": "white",
    "neutral, within error": _NEUTRAL,
    "no resident": _UNDEFINED,
}
_MUTUAL = {
    "neither invades": "#E3B7D0",
    "each invades the other": _BOTH,
    "only one invades": "white",
    "neutral, within error": _NEUTRAL,
    "no resident": _UNDEFINED,
}


def _classes(sign: Floats, mutual: bool) -> Integers:
    """The region of each resident and mutant, as an index into `_PAIRWISE` or `_MUTUAL`."""
    back = sign.T
    both = (sign > 0) & (back > 0)
    if mutual:
        cases = [(sign < 0) & (back < 0), both, sign * back < 0, sign * back == 0]
    else:
        cases = [(sign > 0) & ~both, both, sign < 0, sign == 0]
    return np.select(cases, range(4), 4)


def _refined(grid: Invasibility, mutual: bool) -> tuple[Floats, Integers]:
    """Finer values and their classes, with each border where fitness passes through 0.

    What is interpolated is fitness over the mutant's distance from the resident. That is smooth
    across the diagonal, so the diagonal stays a line. Cells with no sign stay whole.
    """
    count, rows = len(grid.values), np.arange(len(grid.values))
    slope = grid.sign * abs(grid.fitness) / (rows - rows[:, None] + np.eye(count))
    beside = np.pad(rows, 1, "reflect")
    slope[rows, rows] = (slope[rows, beside[:-2]] + slope[rows, beside[2:]]) / 2
    places = np.linspace(0, count - 1, max(count, _PIXELS))
    nearest, below = places.round().astype(int), np.minimum(places.astype(int), count - 2)
    rough, weight = slope[np.ix_(nearest, nearest)], (places - below)[:, None]
    with np.errstate(invalid="ignore"):  # fitness can be minus infinity
        for _ in range(2):
            slope = (slope[below] * (1 - weight) + slope[below + 1] * weight).T
    smooth = np.where((abs(rough) > 0) & np.isfinite(slope), slope, rough)
    side = np.sign(places - places[:, None])
    classes, safe = (_classes(np.sign(one) * side, mutual) for one in (smooth, rough))
    # Where two borders coincide, their small errors would open a sliver that nothing computed.
    classes = np.where(np.isin(classes, _present(_classes(grid.sign, mutual))), classes, safe)
    if grid.scale == "log":
        return np.exp(np.interp(places, rows, np.log(grid.values))), classes
    return np.interp(places, rows, grid.values), classes


def _present(classes: Integers) -> Integers:
    return np.unique(classes[~np.eye(len(classes), dtype=bool)])


def draw_regions(ax: Axes, grid: Invasibility, mutual: bool) -> dict[str, Any]:
    palette, (values, classes) = _MUTUAL if mutual else _PAIRWISE, _refined(grid, mutual)
    logarithmic = grid.scale == "log"
    borders = style.edges(values, logarithmic=logarithmic)
    limits = (float(grid.values[0]), float(grid.values[-1]))
    for which, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        ax.set(**{f"{which}scale": grid.scale, f"{which}lim": limits})
        if logarithmic:
            style.log_ticks(axis, *limits)
    colors = ListedColormap(list(palette.values()))
    ax.pcolormesh(borders, borders, classes.T, cmap=colors, vmin=-0.5, vmax=4.5, rasterized=True)
    ax.plot(limits, limits, c=INK, lw=0.9)
    ax.set_box_aspect(1)
    ax.spines[:].set_visible(True)
    name = style.plain(grid.trait)
    style.label(
        ax,
        *(f"{who} {name}" for who in (("First", "Second") if mutual else ("Resident", "Mutant"))),
    )
    present = _present(classes)
    entries: dict[str, Any] = {
        words: Patch(fc=color, ec=style.GREY, lw=0.5)
        for number, (words, color) in enumerate(palette.items())
        if number in present
    }
    for value, kind in grid.singular:
        words = SINGULAR[kind][0]
        entries[words] = style.singular_mark(ax, value, value, kind)
    return entries
