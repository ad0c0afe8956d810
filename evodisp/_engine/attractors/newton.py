"""Newton's method for an equilibrium or a cycle near the present state.

A cycle is a fixed point of the map that takes the densities one period on. The iteration is damped
by a small shift, so that conserved totals and neutral morphs, whose eigenvalues are zero, stay
where they are. The shift shrinks only if it holds a slow mode back.
"""

import math

import numpy as np

from evodisp._engine.attractors.extinction import Removal, allocate_removal, remove_declining
from evodisp._engine.equations.description import Description
from evodisp._engine.equations.rates import still_admissible
from evodisp._engine.equations.sliding import TIE, strain
from evodisp._engine.equations.system import System, density_of, entries, part, species_of
from evodisp._engine.linalg.vectors import copy, largest, scale, total, worse
from evodisp._engine.native import Struct, Vector, compiled
from evodisp._engine.steppers.linearization import (
    factor_jacobian,
    linearize,
    set_paces,
    solve_jacobian,
    velocity,
)
from evodisp._engine.steppers.orbit import go_round
from evodisp._engine.steppers.records import Orbit, Stepper
from evodisp._engine.tolerances import LAST_BITS, MINOR, ROUNDING, STEP_ERROR

FAILED = -1.0  # in place of a displacement
_MOST_ITERATIONS = 30
# Residuals, as shares of gross rates. The iteration ends at the ideal, or where it stalls at one
# that is good enough. Cycles and ties are only as accurate as their steps and their ends.
_ENOUGH_WITH_TIES = 1e-12
_ENOUGH_ON_CYCLE, _ENOUGH_ON_CYCLE_WITH_TIES = 2 * STEP_ERROR, 30 * TIE
_IDEAL_CYCLE_IS_BETTER_BY = 30
_STALLED, _HELD_BACK = 4, 20  # the residual has fallen by less than these factors
_RANKED = 100 * TIE  # the most strain that is left in the ranking at a solution
# Shifts, as shares of the pace. They must be well above the error in an eigenvalue of zero.
_FIRST_SHIFT, _FIRST_SHIFT_IF_SINGULAR = 1e-9, 1e-5
_LEAST_SHIFT_ON_CYCLE, _SHIFT_FALL = 1e-9, 1e3
# A density within so many times its floor is cut by this factor, instead of stepping below 0.
_NEAR_FLOOR, _OVERSHOT = 1e3, 1e-3
COLLAPSED = 1e-6  # of where it started: a population below this is on its way to zero
_WORTH_REPEATING = (
    3  # a step with old factors, or a plain period, must cut the residual by this factor
)


class Newton(Struct):
    """The working space of Newton's method, with a number in each vector for each population."""

    origin: Vector
    step: Vector
    before_step: Vector
    lowest: Vector  # per population: below this it has collapsed
    removal: Removal


def allocate_newton(system: System) -> Newton:
    vectors = ("origin", "step", "before_step", "lowest")
    return Newton(
        **{name: np.zeros(len(system.community.density)) for name in vectors},
        removal=allocate_removal(system),
    )


@compiled
def displacement(system: System, state: Vector, origin: Vector) -> float:
    """The largest relative change in a density. One far below its morph's largest counts less."""
    moved = 0.0
    for k in range(system.community.count):
        now, before = part(system, state, k), part(system, origin, k)
        least = MINOR * largest(before)
        for i in range(len(now)):
            if now[i] != before[i] and now[i] != 0.0:
                moved = worse(moved, abs(now[i] - before[i]) / max(before[i], least))
    return moved


@compiled
def _residual(system: System, stepper: Stepper) -> float:
    """The largest net rate of change of a population, as a share of its gross rate."""
    residual, slot, gross = 0.0, stepper.jacobian.slot, stepper.jacobian.matrix.gross
    for i in range(entries(system)):
        if stepper.velocity[i] != 0.0:
            if slot[i] < 0:
                return 1.0
            net = abs(stepper.velocity[i]) / stepper.size[i]
            residual = worse(residual, net / max(gross[slot[i]], net))
    return residual


@compiled
def has_converged(residual: float, earlier: float, ideal: float, enough: float) -> bool:
    """Whether the residual is ideal, or has stalled where it is good enough."""
    return residual <= ideal or enough >= residual > earlier / _STALLED


@compiled
def _residual_goals(model: Description, per_period: bool) -> tuple[float, float]:
    """The residual at which the iteration ends at once, and the one that will do if it stalls."""
    if per_period:
        enough = _ENOUGH_ON_CYCLE_WITH_TIES if model.has_rules else _ENOUGH_ON_CYCLE
        return enough / _IDEAL_CYCLE_IS_BETTER_BY, enough
    return LAST_BITS, max(
        model.settings.neutral / 2, _ENOUGH_WITH_TIES if model.has_rules else ROUNDING
    )


@compiled
def is_large_cycle(system: System, stepper: Stepper) -> bool:
    return stepper.per_period and entries(system) > system.model.policy.most_for_cycle_matrix


@compiled
def _repeat_periods(system: System, orbit: Orbit, later: Vector, ideal: float) -> None:
    """Follow a cycle while that closes it fast, since a Newton step costs many periods."""
    state, earlier = system.community.density, math.inf
    while earlier > ideal:
        go_round(system, orbit, state, later)
        change = displacement(system, later, state)
        if not change < earlier / _WORTH_REPEATING:
            return
        copy(later[: entries(system)], state)
        system.community.period, earlier = orbit.duration, change


@compiled
def _newton_step(system: System, stepper: Stepper, newton: Newton, shift: float) -> bool:
    """Take a step after `factor_jacobian`. Returns False if a density that matters would pass 0."""
    state, step = system.community.density, newton.step
    copy(stepper.velocity[: entries(system)], step)
    solve_jacobian(system, stepper, shift, step)
    for i in range(entries(system)):
        if stepper.jacobian.slot[i] < 0:
            continue
        if state[i] + step[i] > 0.0:
            state[i] += step[i]
        elif state[i] <= _NEAR_FLOOR * stepper.floor[i]:
            state[i] *= _OVERSHOT
        else:
            return False
    for k in range(system.community.count):
        density = density_of(system, k)
        if species_of(system, k).conserved and total(density) > 0.0:
            scale(density, total(part(system, newton.origin, k)) / total(density))
    return True


@compiled
def _reuse_factors(
    system: System, stepper: Stepper, newton: Newton, shift: float, earlier: float
) -> float:
    """Take more steps with the same factors, while they pay. `earlier` is the residual before the
    last step that was taken, and is returned likewise.
    """
    state, before = system.community.density[: entries(system)], newton.before_step
    velocity(system, stepper, state, stepper.time, stepper.velocity)
    residual = _residual(system, stepper)
    while LAST_BITS < residual < earlier / _WORTH_REPEATING:
        copy(state, before)
        taken = _newton_step(system, stepper, newton, shift)
        velocity(system, stepper, state, stepper.time, stepper.velocity)
        later = _residual(system, stepper)
        if not (taken and later < residual):
            copy(before[: len(state)], state)
            return residual if residual < ROUNDING else earlier
        earlier, residual = residual, later
    return earlier


@compiled
def polish(system: System, stepper: Stepper, newton: Newton, limit: float) -> float:
    """Solve for the equilibrium or cycle nearby, and leave the stepper linearized there.

    Returns the displacement, or FAILED if that would pass `limit` or make a density negative.
    """
    model, state, per_period = system.model, system.community.density, stepper.per_period
    for i in range(entries(system)):
        newton.origin[i], newton.lowest[i] = state[i], COLLAPSED * state[i]
    ideal, enough = _residual_goals(model, per_period)
    shift = _FIRST_SHIFT_IF_SINGULAR if model.conserves or per_period else _FIRST_SHIFT
    earlier, moved = math.inf, 0.0
    if is_large_cycle(system, stepper):
        _repeat_periods(system, stepper.orbit, newton.step, ideal)
        moved = displacement(system, state, newton.origin)
        if not moved <= limit:
            return FAILED
    for _ in range(_MOST_ITERATIONS):
        linearize(system, stepper, state, False)
        residual = _residual(system, stepper)
        if has_converged(residual, earlier, ideal, enough):
            if not per_period:
                set_paces(system, stepper)
            ranked = not model.has_rules or per_period or strain(system, False) < _RANKED
            return moved if ranked and still_admissible(system) else FAILED
        if residual > earlier / _HELD_BACK and residual > enough:
            shift = max(shift / _SHIFT_FALL, _LEAST_SHIFT_ON_CYCLE if per_period else ROUNDING)
        if not factor_jacobian(system, stepper, shift * stepper.pace):
            break
        if not _newton_step(system, stepper, newton, shift * stepper.pace):
            break
        earlier = residual
        if stepper.jacobian.matrix.large and not (per_period or model.has_rules):
            earlier = _reuse_factors(system, stepper, newton, shift * stepper.pace, residual)
        moved = displacement(system, state, newton.origin)
        if not moved <= limit:
            break
        # Left to underflow, a population that collapses could never return.
        remove_declining(system, newton.removal, newton.lowest, math.inf, 0.0)
    return FAILED
