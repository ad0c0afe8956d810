"""Singular points of a resident that never repeats, where selection is known only with an error."""

from dataclasses import dataclass

import numpy as np

from evodisp._base.arrays import Floats, Mask
from evodisp._engine.ecology import SIGNIFICANT, mean_of_batches
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.noisy.signs import off_zero

EFFORT = 3  # doublings of the path on which a point is placed, over the one on which it was found
_REACHES = (0.5, 2.0, 6.0, 16.0)  # steps to either side: the first that shows a slope is taken
_CLEAR = 2.0  # times its own error: the least difference between two gradients that gives a slope
_UNEVEN = 3.0  # times the steepest slope that could have gone unseen at the last reach
_ROUNDS = 4  # of Newton's method, which make up for the error in the slope
_ARRIVED = 2.0  # standard errors: in a shorter step, that error no longer matters
_DISAGREE = SIGNIFICANT * 2**0.5  # standard errors between two estimates of one place
_NEGLIGIBLE = 1e-6  # of the longest reach: a shorter step has arrived, whatever its error
_ABRUPT = 30.0  # times: a greater change in the error is one in the attractor
MOST_COMPONENTS = 12  # up to which slopes and curvatures are measured


@dataclass(frozen=True, eq=False)
class Located:
    """The best estimate of a singular point."""

    resident: Resident
    standard_error: Floats  # of its position: 0 where a component is held, and NaN where unknown
    attracting: bool | None
    slopes: Floats | None = None  # of the gradient in the acting components, if they have a place

    @property
    def is_placed(self) -> bool:
        return bool(np.isfinite(self.standard_error).all())


def locate(selection: Selection, resident: Resident) -> Located:
    """Go from a point where selection has no sign to the best estimate of where it vanishes.

    The standard error is the gradient's, over its slope.
    """
    resident, on_bounds = _off_weak_bounds(selection, resident)
    free = selection.is_acting(resident)
    error = np.where(free, np.nan, on_bounds)
    if not free.any():
        return Located(resident, error, True if _bounds_attract(selection, resident) else None)
    slopes = _slopes(selection, resident, free) if free.sum() <= MOST_COMPONENTS else None
    if slopes is None:
        return Located(resident, error, None)
    reach = _REACHES[-1] * selection.space.step[free.nonzero()[1]]
    rounds = []
    for _ in range(_ROUNDS):
        steps = mean_of_batches(newton_steps(selection, resident, free, slopes, EFFORT))
        step, spread = steps.value, steps.standard_error
        rounds.append((abs(step) / reach, spread / reach))
        position = resident.position.copy()
        position[free] += step
        near = (abs(step) < reach).all()
        moved = selection.move(selection.step(resident, position), resident) if near else None
        if moved is None or moved.accuracy is not resident.accuracy:
            return Located(resident, error, None)
        if not selection.is_acting(moved).any():  # selection would vanish only beyond a bound
            error[free] = spread
            return Located(moved, error, _attracts(slopes))
        if (selection.is_acting(moved) != free).any():
            return Located(resident, error, None)
        resident = moved
        if (abs(step) < _ARRIVED * spread).all():
            break
    if _has_met_a_jump(rounds, chaotic=not selection.model.stochastic):
        return Located(resident, error, None)
    # Where errors are very small, Newton's method may stop while it is still on its way.
    error[free] = np.where(abs(step) > _DISAGREE * spread, abs(step), spread)
    return Located(resident, error, _attracts(slopes), slopes)


def _has_met_a_jump(rounds: list[tuple[Floats, Floats]], *, chaotic: bool) -> bool:
    """Whether selection reverses without a root, from the size and error of each Newton step.

    The steps then do not shrink. Or, without noise, their errors change abruptly, as where chaos
    gives way to a cycle or the patches fall into step.
    """
    if len(rounds) == 1:
        return False
    (before, _), (last, error) = rounds[-2:]
    if (last > np.maximum(_DISAGREE * error, _NEGLIGIBLE)).any() and last.max() > before.max() / 2:
        return True
    errors = [max(error.max(), _NEGLIGIBLE / _ABRUPT) for _, error in rounds]
    return chaotic and max(errors) > _ABRUPT * min(errors)


def _off_weak_bounds(selection: Selection, resident: Resident) -> tuple[Resident, Floats]:
    """Where selection on a bound has no sign, it may vanish a little way inside.

    Returns the best estimate, and the errors of the components that stay on such a bound.
    """
    error = np.zeros_like(resident.position)
    unsigned = (resident.direction == 0) & (resident.gross > 0) & ~resident.pinned
    weak = selection.is_held(resident) & unsigned
    weak &= off_zero(selection, resident) == resident.position  # see `_bounds_attract`
    if not weak.any():
        return resident, error
    slopes = _slopes(selection, resident, weak) if weak.sum() <= MOST_COMPONENTS else None
    if slopes is None:
        return resident, np.where(weak, np.nan, 0.0)
    steps = mean_of_batches(newton_steps(selection, resident, weak, slopes, EFFORT))
    reach = _REACHES[-1] * selection.space.step[weak.nonzero()[1]]
    position = resident.position.copy()
    position[weak] += np.clip(steps.value, -reach, reach)
    moved = selection.move(selection.step(resident, position), resident)
    if moved is None or moved.accuracy is not resident.accuracy:
        return resident, np.where(weak, np.nan, 0.0)
    error[weak] = steps.standard_error
    return moved, error


def _bounds_attract(selection: Selection, resident: Resident) -> bool:
    """Whether selection presses on them. On a rate of 0 that shows only a little way above."""
    if resident.direction.any():
        return True
    lifted = off_zero(selection, resident)
    raised = resident.owned & (lifted > resident.position)
    above = selection.move(lifted, resident) if raised.any() else None
    return above is not None and bool((above.direction[raised] < 0).all())


def _slopes(selection: Selection, resident: Resident, free: Mask) -> Floats | None:
    """The Jacobian of the gradient in the free components; None if some mix shows no slope."""
    columns = []
    for axis in np.eye(free.sum()):
        if (column := _slope_along(selection, resident, free, axis, axis)) is None:
            return None
        columns.append(column)
    slopes = np.transpose(columns)
    if len(slopes) == 1:
        return slopes
    # The weakest slope is a small difference of the others, so it is measured by itself.
    errors = resident.gradient.error[free]
    outputs, _, inputs = np.linalg.svd(slopes / errors[:, None])
    weakest = _slope_along(selection, resident, free, inputs[-1], outputs[:, -1] / errors)
    if weakest is None:
        return None
    return slopes + np.outer(weakest - slopes @ inputs[-1], inputs[-1])


def _slope_along(
    selection: Selection, resident: Resident, free: Mask, way: Floats, weights: Floats
) -> Floats | None:
    """The gradient's slope along a unit vector, if a weighted sum of it changes beyond its error.

    A slope that should have shown nearer by, and did not, is that beyond the edge of a plateau.
    """
    step, hidden = abs(way) @ selection.space.step[free.nonzero()[1]], np.inf
    for reach in _REACHES:
        shift = np.zeros_like(resident.position)
        shift[free] = reach * step * way
        low, high = (shifted(selection, resident, side) for side in (-shift, shift))
        before, after = (_gradients(selection, one, free, 0) for one in (low, high))
        # Under noise the two meet the same draws, so their difference is more exact than either.
        rise, weighted = (after - before).mean(axis=1), weights @ (after - before)[None]
        rounding = abs(weights) @ low.gradient.tolerance[free]
        least = _CLEAR * (mean_of_batches(weighted).error[0] + rounding)
        if abs(weights @ rise) > least:
            is_even = abs(weights @ rise) / reach < _UNEVEN * hidden
            return rise / (way @ (high.position - low.position)[free]) if is_even else None
        hidden = least / reach if low is not high else hidden
    return None


def shifted(selection: Selection, resident: Resident, shift: Floats) -> Resident:
    """The resident with its position shifted, or as it is if that would change its regime."""
    moved = selection.move(selection.step(resident, resident.position + shift), resident)
    return moved if moved and moved.accuracy is resident.accuracy else resident


def newton_steps(
    selection: Selection, resident: Resident, free: Mask, slopes: Floats, effort: int
) -> Floats:
    """The way to where selection vanishes as each batch has it, as free component by batch."""
    gradients = _gradients(selection, resident, free, effort)
    return np.asarray(np.linalg.solve(slopes, -gradients), float)


def _gradients(selection: Selection, resident: Resident, free: Mask, effort: int) -> Floats:
    """The gradient as free component by batch, along the kinks and limits that hold."""
    stretch, rows = selection.space.stretch(resident.position), []
    for morph in np.flatnonzero(free.any(axis=1)).tolist():
        batches = resident.environment.gradient(morph, effort=effort).net.batches
        assert batches is not None, "the resident never repeats"
        batches = batches * stretch[morph][:, None]
        if binding := resident.bindings.get(morph):
            batches += binding.following @ batches
        rows.append(batches[free[morph]])
    return np.vstack(rows)


def _attracts(slopes: Floats) -> bool | None:
    """Whether the point is convergence stable, if that holds for any mutations (Leimar 2009)."""
    if np.linalg.eigvalsh(slopes + slopes.T).max() < 0:
        return True
    return False if np.linalg.det(-slopes) < 0 or (np.diag(slopes) > 0).all() else None
