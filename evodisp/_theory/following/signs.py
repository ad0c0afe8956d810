"""Smooth functions of a node that pass through 0 where its kind changes."""

import numpy as np

from evodisp._base.arrays import Floats, Mask
from evodisp._theory.following.chart import Chart, Node
from evodisp._theory.selection.invaders import Trial, hessian
from evodisp._theory.singular.smooth.response import response

_REACH = 0.5  # of a position: how far a peak of fitness is looked for from where it last was
_FIRST_STRIDE, _AT_PEAK = 0.02, 1e-6  # of that search: its height is then right to rounding
_OWN_PEAK = 0.2  # steps: a peak that is nearer to a resident is the resident's own


def curvature(chart: Chart, node: Node) -> float:
    """The greatest curvature of mutants' fitness, over all morphs and directions."""
    selection, resident, space = chart.selection(node.scaled), node.resident, chart.space
    greatest = -np.inf
    for morph in resident.evolving.tolist():
        axes = np.diag(space.step)[selection.is_free(resident)[morph]]
        if len(axes):
            near, far = (hessian(selection, resident, morph, k * axes) / k**2 for k in (1, 2))
            greatest = max(greatest, np.linalg.eigvalsh(4 * near - far)[-1])  # by Richardson
    return float(greatest) if np.isfinite(greatest) else np.nan


def jacobian(chart: Chart, node: Node) -> tuple[Floats, Mask] | None:
    """The selection gradient's Jacobian, and which components of which morphs it covers."""
    found = response(chart.selection(node.scaled), node.resident, central=True)
    if found is None or not 0 < len(found.matrix) == len(found.scale):
        return None
    return found.matrix * found.scale[:, None], found.free


def weakest_response(chart: Chart, node: Node) -> float:
    """The Jacobian's least singular value, with the sign of its determinant."""
    if not node.isolated or (found := jacobian(chart, node)) is None:
        return np.nan
    return float(np.linalg.slogdet(found[0])[0] * np.linalg.svd(found[0], compute_uv=False)[-1])


class Peak:
    """The height of a distant peak of fitness, which is kept in sight as it moves."""

    def __init__(self, chart: Chart, trial: Trial) -> None:
        self._chart, self._morph = chart, trial.morph
        self.position = trial.positions[trial.best]

    def __call__(self, node: Node) -> float:
        from scipy.optimize import minimize

        selection, space = self._chart.selection(node.scaled), self._chart.space
        resident, morph = node.resident, self._morph
        own, surfaces = resident.owned[morph], selection.surfaces_of(resident.state, morph)

        def mutant(values: Floats) -> Floats:
            position = self.position.copy()
            position[own] = values
            return surfaces.admissible(np.clip(position, space.low, space.high)[None])[0]

        def depth(values: Floats) -> float:
            found = resident.environment.fitness(morph, space.strategy(mutant(values)))
            return -float(np.nan_to_num(found.value[0], nan=-np.inf))

        start = self.position[own]
        inwards = np.where(start + _FIRST_STRIDE > space.high[own], -_FIRST_STRIDE, _FIRST_STRIDE)
        simplex = np.vstack([start, start + np.diag(inwards)])
        top = minimize(
            depth,
            start,
            method="Nelder-Mead",
            bounds=np.column_stack([start - _REACH, start + _REACH]),
            options={"initial_simplex": simplex, "xatol": _AT_PEAK, "fatol": np.inf},
        )
        kin = resident.position[resident.state.species == resident.state.species[morph]]
        steps = (abs(kin - mutant(top.x)) / space.step)[:, own].max(axis=1)
        if steps.min() < _OWN_PEAK:  # the peak is gone, and the search has climbed a resident's
            return -abs(depth(start))
        if top.fun < 0:
            self.position = mutant(top.x)
        return -float(top.fun)
