"""Densities over time, and along a parameter."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from evodisp._model.model import Floats
from evodisp._theory.bifurcation.stability import Stability
from evodisp._theory.ecology.simulation import TimeSeries
from evodisp._theory.tables import is_stage
from evodisp._views.figures import choices, style
from evodisp._views.figures.style import BLUE, COLORS, DASHED, DOTTED, GREY, INK

_PATCH_DASHES: Any = ("-", DASHED, DOTTED)
_MOST_PATCHES = 500
_POINT_MARKS = {"hopf": "v", "fold": "s", "transcritical": "D", "flip": "P"}
_DWARFED = 20  # a species this many times rarer than another is flat on a linear axis
_DEEPEST = 1e-6  # of the rarest species' peak: the foot of a log axis
_MOST_VECTOR_PATCHES = 20  # the cycles of more are stored as an image


def draw_series(ax: Axes, series: TimeSeries, species: str | None) -> dict[str, Any]:
    """Colours are species and dashes patches; of one species, colours are patches.

    A species with several stages is drawn as those, unless it is asked for by name.
    """
    names = list(series.emigration)  # which has no sums over stages
    names = [name for name in names if not (is_stage(name) and name.partition(".")[0] in names)]
    if species is not None or len(names) > len(COLORS):
        names = [choices.chosen_species(list(series.densities), species)]
    patches = [style.patch_name(name) for name in series.patches]
    if len(names) == 1:
        colors, entries = _by_patch(patches)
        _lines(ax, series.t, series.densities[names[0]], colors, "-", names[0])
    else:
        dashed = 1 < len(patches) <= len(_PATCH_DASHES)
        entries = {}
        for name, color in zip(names, COLORS, strict=False):
            dashes = list(_PATCH_DASHES[: len(patches)]) if dashed else "-"
            _lines(ax, series.t, series.densities[name], [color], dashes, name)
            entries[style.plain(name, 20)] = style.line(color)
        if dashed:
            entries |= {p: style.line(INK, d) for p, d in zip(patches, _PATCH_DASHES, strict=False)}
    _density_axis(ax, [series.densities[name] for name in names])
    style.fit_axis(ax, "x", [series.t], logarithmic=False)
    ax.set_xlim(left=0)
    stopped = f" (stopped early: {series.stopped})" if series.stopped else ""
    whose = f" of {style.plain(names[0], 20)}" if len(names) == 1 else ""
    style.label(ax, f"Time{stopped}", f"Density{whose}")
    return entries


def _by_patch(patches: list[str]) -> tuple[list[str], dict[str, Any]]:
    if len(patches) > len(COLORS):
        some = f"{_MOST_PATCHES} of " * (len(patches) > _MOST_PATCHES)
        return [BLUE], {f"{some}{len(patches):,} patches": style.line(BLUE)}
    named = zip(patches if len(patches) > 1 else [], COLORS, strict=False)
    return list(COLORS), {patch: style.line(color) for patch, color in named}


def _sampled(table: Floats) -> Floats:
    """A row for each patch that is drawn."""
    count = table.shape[1]
    return table.T[np.linspace(0, count - 1, min(count, _MOST_PATCHES)).round().astype(int)]


def _lines(ax: Axes, x: Floats, table: Floats, colors: list[str], dashes: Any, name: str) -> None:
    lines = [np.column_stack([x, heights]) for heights in _sampled(table)]
    look = style.faintness(1 if len(lines) <= len(COLORS) else len(lines))
    style.add_lines(ax, lines, colors=colors, linestyles=dashes, label=name, **look)


def _density_axis(ax: Axes, tables: list[Floats]) -> None:
    """Logarithmic where one species would flatten another."""
    peaks = [peak for table in tables if (peak := table[np.isfinite(table)].max(initial=0)) > 0]
    if peaks and max(peaks) > _DWARFED * min(peaks):
        visible = [np.maximum(table[table > 0], _DEEPEST * min(peaks)) for table in tables]
        style.fit_axis(ax, "y", visible, logarithmic=True)
    else:
        style.fit_axis(ax, "y", [np.array([0, *peaks])], logarithmic=False)


def draw_stability(ax: Axes, result: Stability, species: str | None) -> dict[str, Any]:
    """A bifurcation diagram of one species, with a colour for each patch."""
    name, cycles = choices.chosen_species(list(result.densities), species), result.cycles
    table = result.densities[name]
    extremes = [] if cycles is None else [cycles.lowest[name], cycles.highest[name]]
    places = np.append(result.values, [] if cycles is None else cycles.values)
    if not len(places):
        style.note(ax, "No equilibrium or cycle was found")
        return {}
    count = (extremes[0] if extremes else table).shape[1]
    colors, entries = _by_patch([style.patch_name(name) for name in result.patches])
    # A point of change ends a stable stretch and an unstable one, whatever its own sign.
    change = np.isin(result.values, [point.value for point in result.points])
    steady = np.where(change[:-1], result.stable[1:], result.stable[:-1])
    kinds = np.where(np.diff(result.branch), -1, steady)
    for steps in np.split(np.arange(len(kinds)), np.flatnonzero(np.diff(kinds)) + 1):
        if len(steps) and kinds[steps[0]] >= 0:
            rows = slice(steps[0], steps[-1] + 2)
            word, dashes = ("stable", "-") if kinds[steps[0]] else ("unstable", DASHED)
            _lines(ax, result.values[rows], table[rows], colors, dashes, word)
            entries[word] = style.line(INK, dashes)
    for extreme in extremes if cycles is not None and len(cycles.values) else ():
        for number, heights in enumerate(_sampled(extreme)):
            x, color = places[len(result.values) :], colors[number % len(colors)]
            many = count > _MOST_VECTOR_PATCHES
            ax.plot(x, heights, "o", c=color, ms=2, label="cycle", rasterized=many)
        entries["extremes of a cycle"] = style.mark("o", INK, size=2)
    for point in result.points:
        word, marker = point.kind.replace("hopf", "Hopf"), _POINT_MARKS.get(point.kind, "X")
        ax.axvline(point.value, c=GREY, lw=0.7, zorder=0)
        look: Any = {"transform": ax.get_xaxis_transform(), "clip_on": False, "label": word}
        mark = ax.plot(point.value, 1, marker, c=INK, ms=5, **look)[0]
        same = [f"{other.value:.4g}" for other in result.points if other.kind == point.kind]
        entries[f"{word}, {' and '.join(same)}" if len(same) <= 2 else word] = mark
    wide = places.min() > 0 and places.max() > style.WIDE_RANGE * places.min()
    style.fit_axis(ax, "x", [places], logarithmic=wide)
    _density_axis(ax, [np.concatenate([table, *extremes])])
    style.label(ax, style.plain(result.parameter), f"Density of {style.plain(name, 20)}")
    return entries
