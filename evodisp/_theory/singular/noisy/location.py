"""Singular points of a resident that never repeats, where selection is known only with an error."""

from dataclasses import dataclass, replace

import numpy as np

from evodisp._base.arrays import Floats, Mask
from evodisp._engine.ecology import SIGNIFICANT, mean_of_batches
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.noisy.reversal import reversal
from evodisp._theory.singular.noisy.signs import off_zero
from evodisp._theory.singular.noisy.slopes import MOST_COMPONENTS, REACHES, Slopes, gradients
from evodisp._theory.singular.smooth.moving_kink import moving_pivots

EFFORT = 3  # doublings of the path on which a point is placed, over the one on which it was found
_ROUNDS = 4  # of Newton's method, which make up for the error in the slope
_ARRIVED = 2.0  # standard errors: in a shorter step, that error no longer matters
_DISAGREE = SIGNIFICANT * 2**0.5  # standard errors between two estimates of one place
_NEGLIGIBLE = 1e-6  # of the longest reach: a shorter step has arrived, whatever its error
_NO_SLOPE = 1e-12  # of the steepest: what rounding leaves of a slope that was taken out
_ABRUPT = 30.0  # times: a greater change in the error is one in the attractor


@dataclass(frozen=True, eq=False)
class Located:
    """The best estimate of a singular point."""

    resident: Resident
    standard_error: Floats  # of its position: 0 where a component is held, and NaN where unknown
    attracting: bool | None
    slopes: Floats | None = None  # of the gradient in the acting components, if they have a place
    isolated: bool = True  # whether it is a point, and not one of a set

    @property
    def is_placed(self) -> bool:
        return bool(np.isfinite(self.standard_error).all())


def locate(selection: Selection, resident: Resident) -> Located:
    """Go from near a singular point to the best estimate of where it is."""
    resident, error = _off_weak_bounds(selection, resident)
    free = selection.is_acting(resident)
    if not free.any():
        return Located(resident, error, True if _bounds_attract(selection, resident) else None)
    slopes = Slopes(selection, resident, free)
    point = _by_newton(selection, resident, free, slopes.of_a_point(), error)
    # Selection on a coalition also reverses, or is faint, wherever the morphs' shares are adrift.
    if point.is_placed or len(resident.position) > len(selection.model.species):
        return point
    in_set = _by_newton(selection, resident, free, slopes.of_a_set(), error)
    if in_set.is_placed and not in_set.resident.direction[free].any():
        return replace(in_set, isolated=False)
    return _by_reversal(selection, resident, free, error) or point


def _by_reversal(
    selection: Selection, resident: Resident, free: Mask, error: Floats
) -> Located | None:
    """Place one component by the signs of selection. If there are others, it must be on a kink."""
    for morph, c in np.argwhere(free).tolist() if free.sum() <= MOST_COMPONENTS else ():
        component = np.zeros_like(free)
        component[morph, c] = True
        found, others = reversal(selection, resident, component), free & ~component
        if found and not others.any():
            error = np.where(component, found.standard_error, error)
            return Located(found.resident, error, found.attracts)
        if not (found and found.is_kink):
            continue
        slopes = Slopes(selection, found.resident, others).of_a_point()
        rest = _by_newton(selection, found.resident, others, slopes, error)
        # The others have moved, and the kink with them if it does not lie along their axes.
        unpinned = selection.measure(rest.resident.position, rest.resident.state)
        again = reversal(selection, unpinned, component) if unpinned and rest.is_placed else None
        if not (again and again.is_kink) or again.resident.direction[others].any():
            return None
        slopes = slopes if (selection.is_acting(again.resident) == others).all() else None
        error = np.where(component, again.standard_error, rest.standard_error)
        attracting = rest.attracting if again.attracts else False
        return Located(again.resident, error, attracting, slopes)
    return None


def _by_newton(
    selection: Selection, resident: Resident, free: Mask, slopes: Floats | None, others: Floats
) -> Located:
    """Place the free components by Newton's method, given the standard errors of the others.

    Their own standard error is the gradient's, over its slope.
    """
    error, on_kinks = np.where(free, np.nan, others), moving_pivots(resident)
    if slopes is None:
        return Located(resident, error, None)
    reach = REACHES[-1] * selection.space.step[free.nonzero()[1]]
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
        acting = selection.is_acting(moved) & ~on_kinks
        if not acting.any():  # selection would vanish only beyond a bound
            error[free] = spread
            return Located(moved, error, _attracts(slopes))
        if (acting != free).any():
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
    slopes = Slopes(selection, resident, weak).of_a_point()
    if slopes is None:  # the point lies no further inside than where selection first has a sign
        distance = _steps_to_pressure(selection, resident) * selection.space.step
        return resident, np.where(weak, distance / SIGNIFICANT, 0.0)
    steps = mean_of_batches(newton_steps(selection, resident, weak, slopes, EFFORT))
    reach = REACHES[-1] * selection.space.step[weak.nonzero()[1]]
    position = resident.position.copy()
    position[weak] += np.clip(steps.value, -reach, reach)
    moved = selection.move(selection.step(resident, position), resident)
    if moved is None or moved.accuracy is not resident.accuracy:
        return resident, np.where(weak, np.nan, 0.0)
    error[weak] = steps.standard_error
    return moved, error


def _bounds_attract(selection: Selection, resident: Resident) -> bool:
    """Whether selection presses on them. Where it has no sign, it may show a little way inside."""
    return bool(resident.direction.any() or _steps_to_pressure(selection, resident) > 0)


def _steps_to_pressure(selection: Selection, resident: Resident) -> float:
    """How far inside its bounds selection first presses a resident back; NaN if it does not."""
    space, position = selection.space, resident.position
    inwards = (1.0 * (position <= space.low) - (position >= space.high)) * resident.owned
    for reach in REACHES if inwards.any() else ():
        inside = space.within(off_zero(selection, resident) + reach * space.step * inwards)
        moved = selection.move(inside, resident)
        pressure = np.zeros(1) if moved is None else (moved.direction * inwards)[inwards != 0]
        if moved is None or pressure.all():
            return reach if (pressure < 0).all() else np.nan
    return np.nan


def newton_steps(
    selection: Selection, resident: Resident, free: Mask, slopes: Floats, effort: int
) -> Floats:
    """The way to where selection vanishes as each batch has it, as free component by batch.

    To a set of such points it is the shortest way.
    """
    batches = gradients(selection, resident, free, effort)
    return np.asarray(np.linalg.lstsq(slopes, -batches, _NO_SLOPE)[0], float)


def _attracts(slopes: Floats) -> bool | None:
    """Whether the point is convergence stable, if that holds for any mutations (Leimar 2009)."""
    _, sizes, inputs = np.linalg.svd(slopes)
    if (is_flat := sizes < _NO_SLOPE * sizes[0]).any():  # only the way across a set matters
        slopes = inputs[~is_flat] @ slopes @ inputs[~is_flat].T
    if np.linalg.eigvalsh(slopes + slopes.T).max() < 0:
        return True
    return False if np.linalg.det(-slopes) < 0 or (np.diag(slopes) > 0).all() else None
