"""Singular points of a resident that never repeats, where selection is known only with an error."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from evodisp._engine.ecology import SIGNIFICANT
from evodisp._model.model import Floats
from evodisp._theory.selection.invaders import Trial
from evodisp._theory.selection.selection import Resident, Selection

EFFORT = 3  # doublings of the path on which a point is placed, over the one on which it was found
_REACHES = (4.0, 16.0)  # steps to either side, over which the slope of selection may show
_CLEAR = 2.0  # times their noise: the least difference between two gradients that gives a slope
_ROUNDS = 2  # of Newton's method: the second makes up for the error in the slope
_FEW = 12  # components, up to which slopes and curvatures are measured
_NEARBY = 2.0  # steps to either side, for the curvature of fitness


@dataclass(frozen=True, eq=False)
class Located:
    resident: Resident
    error: Floats  # per morph and component, in position: 0 where it is held, NaN where unknown
    attracting: bool | None


def locate(selection: Selection, resident: Resident) -> Located:
    """From a point where selection has no sign, to the best estimate of where it vanishes.

    Slopes are taken over many steps, since under chaos the gradient is rough at every scale. The
    standard error is the gradient's, over its slope.
    """
    free = selection.is_free(resident) & (resident.gross > 0)
    error = np.where(free, np.nan, 0.0)
    if not free.any():
        return Located(resident, error, True if resident.direction.any() else None)
    columns = [_slopes(selection, resident, at) for at in np.argwhere(free)[: _FEW + 1]]
    if len(columns) > _FEW or any(column is None for column in columns):
        return Located(resident, error, None)
    slopes = np.column_stack([column[free] for column in columns if column is not None])
    reach = _REACHES[-1] * selection.space.step[free.nonzero()[1]]
    for _ in range(_ROUNDS):
        gradient, deviations = _precise_gradient(selection, resident, free)
        step, errors = np.linalg.solve(slopes, -gradient), np.linalg.solve(slopes, deviations)
        position = resident.position.copy()
        position[free] += step
        near = (abs(step) < reach).all()
        moved = selection.move(selection.step(resident, position), resident) if near else None
        if moved is None or not moved.state.is_irregular:
            return Located(resident, error, None)
        resident, spread = moved, np.linalg.norm(errors, axis=1)
    # Two estimates that still disagree have met a jump in selection, and not a root.
    error[free] = np.where(abs(step) > SIGNIFICANT * np.sqrt(2) * spread, abs(step), spread)
    return Located(resident, error, _attracts(slopes))


def _slopes(selection: Selection, resident: Resident, at: np.ndarray) -> Floats | None:
    """Of the gradient along one component, if its own changes by more than its noise."""
    morph, c = at
    for reach in _REACHES:
        shift = np.zeros_like(resident.position)
        shift[morph, c] = reach * selection.space.step[c]
        low, high = (
            selection.move(selection.step(resident, resident.position + side), resident) or resident
            for side in (-shift, shift)
        )
        rise = high.gradient - low.gradient
        if abs(rise[morph, c]) > _CLEAR * np.hypot(low.noise, high.noise)[morph, c]:
            return rise / (high.position - low.position)[morph, c]
    return None


def _precise_gradient(
    selection: Selection, resident: Resident, free: np.ndarray
) -> tuple[Floats, Floats]:
    """In the free components, along the kinks and limits that hold; and its deviations."""
    stretch, rows = selection.space.stretch(resident.position), []
    for morph in np.flatnonzero(free.any(axis=1)).tolist():
        found = selection.ecology.gradient(resident.state, morph, effort=EFFORT)
        assert found.deviations is not None, "the resident never repeats"
        both = np.column_stack([found.value, found.deviations]) * stretch[morph][:, None]
        if binding := resident.bindings.get(morph):
            both += binding.following @ both
        rows.append(both[free[morph]])
    every = np.vstack(rows)
    return every[:, 0], every[:, 1:]


def _attracts(slopes: Floats) -> bool | None:
    """Where the answer is the same under any mutations (Leimar 2009)."""
    if np.linalg.eigvalsh(slopes + slopes.T).max() < 0:
        return True
    return False if np.linalg.det(-slopes) < 0 or (np.diag(slopes) > 0).all() else None


def curvature(selection: Selection, resident: Resident, morph: int) -> Trial:
    """Nearby mutants in opposite pairs, each with its pair's mean fitness.

    What is left of the gradient cancels in that mean, and so does most of the error.
    """
    space = selection.space
    free = np.flatnonzero(selection.is_free(resident)[morph] & (resident.gross[morph] > 0))[:_FEW]
    room = np.minimum(resident.position[morph] - space.low, space.high - resident.position[morph])
    axes = np.diag(np.minimum(_NEARBY * space.step, room))[free]
    pairs = list(combinations(range(len(free)), 2))
    shifts = np.vstack([axes, *((axes[i] + axes[j]) / 2 for i, j in pairs)])
    trial = _in_pairs(selection, resident, morph, shifts)
    if not pairs or trial.invades:
        return trial
    means = np.nan_to_num(trial.fitness[1 : 1 + len(shifts)])
    hessian = np.diag(means[: len(free)])
    for (i, j), mean in zip(pairs, means[len(free) :], strict=True):
        hessian[i, j] = hessian[j, i] = (4 * mean - means[i] - means[j]) / 2
    steepest = np.linalg.eigh(hessian)[1][:, -1] @ axes
    return _in_pairs(selection, resident, morph, np.vstack([shifts, steepest]))


def _in_pairs(selection: Selection, resident: Resident, morph: int, shifts: Floats) -> Trial:
    own = resident.position[morph]
    positions = own + np.vstack([shifts, -shifts])
    if len(shifts) and (binding := resident.bindings.get(morph)):
        positions = selection.surfaces_of(resident.state, morph).restored(positions, binding)
    trial = Trial(morph, np.vstack([own, positions]), *np.zeros((3, 1 + len(positions))))
    if not len(shifts):
        return trial
    found = selection.ecology.fitness(resident.state, morph, selection.space.strategy(positions))
    means = found.value.reshape(2, -1).mean(axis=0)
    errors = np.linalg.norm(found.deviations.reshape(2, len(shifts), -1).mean(axis=0), axis=1)
    bands = np.maximum(SIGNIFICANT * errors, found.neutral)
    fitness, band = (np.concatenate([[0.0], half, half]) for half in (means, bands))
    return replace(trial, fitness=fitness, band=band, margin=band)
