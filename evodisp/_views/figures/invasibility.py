"""Pairwise and mutual invasibility plots, and a lineage's way across them."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from evodisp._base.errors import InputError
from evodisp._engine.lineage import Lineage
from evodisp._model.model import Floats, Integers
from evodisp._runs.contents import Contents
from evodisp._runs.run import Run, contents_of
from evodisp._theory.analyses.invasibility import Invasibility, invasibility
from evodisp._views.figures import choices, history, style
from evodisp._views.figures.style import INK, SINGULAR, VERMILION

_SQUARE = (4.6, 4.9)  # inches
# Around the values seen: a share of their range, but within these numbers of mutational steps.
_MARGIN, _FEWEST_STEPS, _MOST_STEPS = 0.3, 10, 40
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


def plot_invasibility(
    source: Invasibility | Run,
    *,
    mutual: bool = False,
    replicate: int = 0,
    trait: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Which mutants invade which residents or, with `mutual`, which pairs invade each other.

    `source` is a result of `invasibility`, or a run. For a run the plot is worked out around one
    replicate's values of `trait`, by default the first component, with the other components at
    their final values. The line joins the least and greatest living morph of each community, so
    it leaves the diagonal where morphs coexist.
    """
    if isinstance(source, Invasibility):
        if replicate != 0 or trait not in (None, source.trait):
            raise InputError(
                f"replicate and trait choose from a run, and this plot is of {source.trait} in a "
                "model. Leave them out."
            )
        ax = style.prepared(ax, _SQUARE)
        style.legend(ax, _regions(ax, source, mutual))
        return ax
    if not isinstance(source, Run):
        raise InputError(
            f"found {type(source).__name__} where a Run or a result of invasibility should be. "
            "For a model, write plot_invasibility(invasibility(model))."
        )
    contents = contents_of(source)
    lineage, component = contents.lineage(replicate), choices.components_of(source.model, trait)[0]
    ax = style.prepared(ax, _SQUARE)
    if not history.has_resident(lineage):
        return style.note(ax, history.why_empty(lineage))
    entries = _regions(ax, _around(contents, replicate, component), mutual)
    if len(source.model.trait_labels) > 1:
        ax.set_xlabel(f"{ax.get_xlabel()}\nOther traits at their final values", size=style.NORMAL)
    style.legend(ax, entries | _trajectory(ax, lineage, component))
    return ax


def _around(contents: Contents, replicate: int, component: int) -> Invasibility:
    model, verdict = contents.model_of(replicate), contents.verdict(replicate)
    trait = choices.owners(model, np.array([component]))[0]
    aims = history.distinct([verdict.theory, verdict.coalition], np.array([component]))
    seen = np.append(contents.lineage(replicate).morphs.traits[:, component], aims)
    logarithmic = trait.scale == "log"
    seen = np.log(seen[seen > 0]) if logarithmic else seen[np.isfinite(seen)]
    margin = max(min(_MARGIN * np.ptp(seen), _MOST_STEPS * trait.step), _FEWEST_STEPS * trait.step)
    ends = np.array([seen.min() - margin, seen.max() + margin])
    low, high = np.clip(np.exp(ends) if logarithmic else ends, trait.min, trait.max).tolist()
    if len(verdict.effective) > 1:
        final = np.where(np.isfinite(verdict.effective), verdict.effective, model.initial_strategy)
        values = {}
        for one in model.traits:
            own = np.clip(final[model.trait_slices[one.name]], one.min, one.max).tolist()
            values[one.name] = own if one.per else own[0]
        model = model.with_values(values)
    return invasibility(model, trait=model.trait_labels[component], low=low, high=high)


def _classes(sign: Floats, mutual: bool) -> Integers:
    """Resident by mutant: places in `_PAIRWISE` or `_MUTUAL`."""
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


def _regions(ax: Axes, grid: Invasibility, mutual: bool) -> dict[str, Any]:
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


def _extremes(lineage: Lineage, component: int) -> Floats:
    """The least and greatest living morph of each community that has the species."""
    values = lineage.morphs.traits[lineage.members.morph, component]
    values[~lineage.members.density.any(axis=1)] = np.nan
    sizes = lineage.communities.size
    starts = (np.cumsum(sizes) - sizes)[sizes > 0]
    pairs = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
    return pairs[np.isfinite(pairs[:, 0])]


def _trajectory(ax: Axes, lineage: Lineage, component: int) -> dict[str, Any]:
    path = _extremes(lineage, component)
    if not len(path):
        return {}
    look: dict[str, Any] = {"c": VERMILION, "clip_on": False, "zorder": 3}
    return {
        "lineage": ax.plot(*path.T, ".-", lw=1.1, ms=3, label="lineage", **look)[0],
        "start": ax.plot(*path[0], "s", mfc="white", ms=5, **look)[0],
        "end": ax.plot(*path[-1], "o", mfc="none", mew=1.3, ms=10, **look)[0],
    }
