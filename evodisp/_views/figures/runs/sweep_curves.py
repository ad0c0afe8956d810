"""Theory's branches under a sweep's endpoints."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from evodisp._base.errors import InputError
from evodisp._engine.policy import current_policy
from evodisp._model.model import Floats, Integers, Model
from evodisp._theory.following.diagram import Branch, follow_ess
from evodisp._views.figures.theory.diagram import draw_branch

MOST_SERIES = 4  # each is followed by itself, and more would hide each other
_FEW_COMPONENTS = 6  # with more, or with many populations, a figure would take minutes
_REACH = 1e-3  # of a branch's length
_FAINT = 0.55  # so that the endpoints stand out


class Curve(NamedTuple):
    branch: Branch
    column: int  # among the components that are drawn
    heights: Floats


def followed(model: Model, parameter: str, values: Floats, components: Integers) -> list[Curve]:
    """Theory's branches over the sweep; none if that is slow, or a set of ESSs would mislead."""
    populations = sum(np.size(species.initial) for species in model.species)
    is_costly = populations > current_policy().most_cost_for_dense_scan
    is_large = is_costly or len(model.trait_labels) > _FEW_COMPONENTS
    if is_large or model.stochastic:
        return []
    try:
        diagram = follow_ess(model, parameter, float(values.min()), float(values.max()))
    except InputError:  # it is an initial trait that was varied, or there is only one value
        return []
    if not all(branch.isolated for branch in diagram.branches):
        return []
    curves = []
    for branch in diagram.branches:
        table = np.full((len(branch.values), len(model.trait_labels)), np.nan)
        for name, own in branch.traits.items():
            table[:, model.trait_slices[name]] = own.reshape(len(table), -1)
        curves += [Curve(branch, *pair) for pair in enumerate(table.T[components])]
    return [curve for curve in curves if np.isfinite(curve.heights).all()]


def is_covered(curves: list[Curve], value: float) -> bool:
    """Whether a branch reaches this value. An end of the range at 0 is followed only nearly."""
    spans = (curve.branch.values[[0, -1]] for curve in curves)
    return any(abs(np.clip(value, *span) - value) <= _REACH * np.ptp(span) for span in spans)


def draw_curves(ax: Axes, curves: list[Curve], colors: Any) -> dict[str, Any]:
    """`colors` has one for each component that is drawn."""
    entries: dict[str, Any] = {}
    for branch, column, heights in curves:
        entries |= draw_branch(ax, branch, heights, colors[column], alpha=_FAINT, zorder=1)
    return entries
