"""Newton's method for an equilibrium or a cycle near the present state."""

import math

from evodisp._engine.attractors.extinction import remove_declining
from evodisp._engine.equations.jacobian import factor_jacobian, linearize, set_paces, solve_jacobian
from evodisp._engine.equations.rates import all_lawful, entries, part, species_of
from evodisp._engine.equations.records import Stepper, System
from evodisp._engine.equations.sliding import TIE, strain
from evodisp._engine.linalg.vectors import copy, largest, scale, total
from evodisp._engine.native import Vector, compiled

LAP_JACOBIAN_LIMIT = 120  # entries; a larger cycle is found by going round until it repeats
_ROUNDING = 3e-16
_LAP_ACCURACY = 2e-11


@compiled
def displacement(system: System, state: Vector, origin: Vector) -> float:
    """The largest relative change; an entry far below its morph's largest counts for less."""
    moved = 0.0
    for k in range(system.community.count):
        now, before = part(system, state, k), part(system, origin, k)
        least = 1e-3 * largest(before)
        for i in range(system.patches):
            if now[i] != before[i] and now[i] != 0.0:
                change = abs(now[i] - before[i]) / max(before[i], least)
                moved = moved if change <= moved or math.isnan(moved) else change
    return moved


@compiled
def _residual(system: System, stepper: Stepper) -> float:
    """The largest net rate of an entry, as a share of its gross rate."""
    residual, gross = 0.0, stepper.jacobian.gross
    for i in range(entries(system)):
        if stepper.velocity[i] != 0.0:
            if stepper.slot[i] < 0:
                return 1.0
            net = abs(stepper.velocity[i]) / stepper.size[i]
            share = net / max(gross[stepper.slot[i]], net)
            residual = residual if share <= residual or math.isnan(residual) else share
    return residual


@compiled
def _repeat_laps(system: System, stepper: Stepper, state: Vector, limit: float) -> float:
    origin, later = stepper.stages[2], stepper.stages[3]
    for _ in range(3000):
        system.lap(system, state, later)
        change = displacement(system, later, state)
        copy(later[: entries(system)], state)
        system.community.period = system.orbit.duration
        if not displacement(system, state, origin) <= limit:
            break
        if change < 1e-10:
            return displacement(system, state, origin)
    return -1.0


@compiled
def polish(system: System, limit: float) -> float:
    """Solve for rest, and leave the stepper linearized there. Returns the displacement, or -1 if
    that would pass `limit` or make a density negative.

    The iteration is damped by a small shift, so that conserved totals and neutral morphs, whose
    eigenvalues are zero, stay where they are. The shift shrinks only if it holds a slow mode back.
    """
    stepper, state = system.settling, system.community.density
    count, origin, step = entries(system), stepper.stages[2], stepper.stages[3]
    copy(state[:count], origin)
    if stepper.lapped and count > LAP_JACOBIAN_LIMIT:
        return _repeat_laps(system, stepper, state, limit)
    enough = _LAP_ACCURACY if stepper.lapped else system.settings.neutral / 2
    if system.has_rules:  # a lap is only as accurate as the ends of its ties
        enough = max(enough, 30 * TIE if stepper.lapped else 1e-12)
    enough = max(enough, 1e-14)
    ideal = enough / 30 if stepper.lapped else _ROUNDING
    share = 1e-5 if system.conserves or stepper.lapped else 1e-9
    earlier, moved = math.inf, 0.0
    for _ in range(30):
        linearize(system, stepper, state, False)
        residual = _residual(system, stepper)
        if residual <= ideal or enough >= residual > earlier / 4:
            if not stepper.lapped:
                set_paces(system, stepper)
            ranked = not system.has_rules or stepper.lapped or strain(system, False) < 100 * TIE
            return moved if ranked and all_lawful(system) else -1.0
        if residual > earlier / 20 and residual > enough:
            share = max(share / 1e3, 1e-9 if stepper.lapped else 1e-14)
        if not factor_jacobian(system, stepper, share * stepper.pace):
            break
        copy(stepper.velocity[:count], step)
        solve_jacobian(system, stepper, share * stepper.pace, step)
        for i in range(count):
            if stepper.slot[i] < 0:
                continue
            if state[i] + step[i] > 0.0:
                state[i] += step[i]
            elif state[i] <= 1e3 * stepper.floor[i]:
                state[i] *= 1e-3
            else:
                return -1.0
        for k in range(system.community.count):
            if species_of(system, k).conserved and total(part(system, state, k)) > 0.0:
                density = part(system, state, k)
                scale(density, total(part(system, origin, k)) / total(density))
        earlier, moved = residual, displacement(system, state, origin)
        if not moved <= limit:
            break
        # An entry that collapses is on its way to zero. Left to underflow, it could never return.
        copy(origin[:count], step)
        scale(step[:count], 1e-6)
        remove_declining(system, step, math.inf, 0.0)
    return -1.0
