"""The results of the analyses as figures."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from evodisp._model.errors import InputError
from evodisp._model.model import Floats
from evodisp._theory.analysis import CanonicalPath, FitnessLandscape, SelectionGradient
from evodisp._theory.invasibility import Invasibility
from evodisp._views import style
from evodisp._views.invasibility import plot_invasibility
from evodisp._views.style import BLUE, COLORS, GREY, INK, PALE


def plot_analysis(result: object, *, ax: Axes | None = None) -> Axes:
    """Draw what an analysis returned.

    That is a result of `fitness_landscape`, `selection_gradient`, `canonical_equation` or
    `invasibility`.
    """
    if isinstance(result, Invasibility):
        return plot_invasibility(result, ax=ax)
    if type(result) not in _DRAWERS:
        raise InputError(
            f"found {type(result).__name__} where the result of an analysis should be. Give one "
            "of fitness_landscape, selection_gradient, canonical_equation or invasibility."
        )
    ax = style.prepared(ax)
    style.legend(ax, _DRAWERS[type(result)](ax, result))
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
    ax.plot(values, heights, c=BLUE, lw=1.5, marker="o" * (len(values) < 25), ms=3, label="curve")
    known = np.isfinite(heights)
    if (error[known] > 2e-3 * abs(heights[known]).max(initial=0)).any():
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
        entries[f"resident, {result.resident:.4g}"] = ax.plot(result.resident, 0, "o", c=INK, ms=5)[
            0
        ]
    style.label(ax, f"Mutant {style.plain(result.trait)}", "Invasion fitness")
    return entries


def _gradient(ax: Axes, result: SelectionGradient) -> dict[str, Any]:
    entries = _signed_curve(ax, result.values, result.gradient, result.error, result.scale, "error")
    style.label(ax, f"Resident {style.plain(result.trait)}", "Selection gradient")
    return entries


def _canonical(ax: Axes, result: CanonicalPath) -> dict[str, Any]:
    names, paths = list(result.traits), list(result.traits.values())
    logarithmic = all(scale == "log" for scale in result.scales.values())
    foot = style.fit_axis(ax, "y", paths, logarithmic=logarithmic)
    few = len(names) <= len(COLORS)
    lines = [np.column_stack([result.mutations, style.lifted(path, foot)]) for path in paths]
    look = style.faintness(1 if few else len(names))
    ax.add_collection(LineCollection(lines, colors=COLORS if few else BLUE, **look), autolim=False)
    ax.set_xlim(0, result.mutations[-1])
    title = f"Trait {style.plain(names[0])}" if len(names) == 1 else "Trait value"
    style.label(ax, "Mutations", title)
    if not few:
        return {f"{len(names):,} components": style.line(BLUE)}
    named = zip(names if len(names) > 1 else [], COLORS, strict=False)
    return {style.plain(name, 24): style.line(color) for name, color in named}


_DRAWERS: dict[type, Callable[[Axes, Any], dict[str, Any]]] = {
    FitnessLandscape: _landscape,
    SelectionGradient: _gradient,
    CanonicalPath: _canonical,
}
