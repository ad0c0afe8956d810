"""Following slow change to its end, with stiff steps and a final, checked Newton solve.

The same steps serve three kinds of change: that of the equations, that per generation of a map,
and that per lap of a cycle. The last two are followed as flows once they are slow, which takes a
contest of 1e7 generations or laps in some dozens of steps.
"""

import math

from evodisp._engine.attractors.extinction import (
    can_regrow,
    remove_declining,
    reseed,
    restore,
    save,
)
from evodisp._engine.attractors.newton import LAP_JACOBIAN_LIMIT, displacement, polish
from evodisp._engine.attractors.stability import CENTRE, UNSTABLE, stability
from evodisp._engine.equations.dynamics import enter_state
from evodisp._engine.equations.rates import entries, part, species_of
from evodisp._engine.equations.records import CYCLE, EQUILIBRIUM, UNBOUNDED, UNRESOLVED, System
from evodisp._engine.linalg.vectors import copy, scale, total
from evodisp._engine.native import compiled
from evodisp._engine.steppers.orbit import has_exploded
from evodisp._engine.steppers.stepping import begin_steps, take_step

NOT_YET, SETTLED, REPELLED = range(3)
REPELLING = (
    -1
)  # in place of an attractor: the steps ended on an unstable state, and were pushed off
_NEAR = 1e-2  # a trajectory this close to a stable state is taken to reach it
_DOOMED_SHARE, _DOOMED_DENSITY = 1e-3, 1e-9  # what may be dropped on trial, if it cannot regrow


@compiled
def set_lapped(system: System, lapped: bool) -> None:
    """Say whether the community is taken to be near a cycle, or near an equilibrium."""
    system.settling.lapped = lapped
    system.community.attractor = CYCLE if lapped else EQUILIBRIUM


@compiled
def polished_stability(system: System) -> int:
    stepper = system.settling
    if stepper.lapped and entries(system) > LAP_JACOBIAN_LIMIT:
        return CENTRE  # going round led here, and that is all that is known
    return stability(system, stepper, system.community.density)


@compiled
def _try_to_finish(system: System, limit: float, accept_centre: bool) -> int:
    """See if the state is close to one that is stable and that nothing dropped can invade."""
    stepper, verdict = system.settling, NOT_YET
    save(system, system.before_polishing)
    dropping = remove_declining(system, stepper.previous, _DOOMED_DENSITY, _DOOMED_SHARE)
    for _ in range(1 + dropping):
        moved = polish(system, limit)
        if moved >= 0.0:
            kind = polished_stability(system)
            if kind == UNSTABLE:
                verdict = REPELLED if moved < 10 * stepper.rtol else NOT_YET
            elif (kind != CENTRE or accept_centre or moved < 1e-9) and not can_regrow(system):
                return SETTLED
        restore(system, system.before_polishing)
    return verdict


@compiled
def _kick(system: System) -> None:
    """Push the state off an unstable one, harder each time. Conserved totals stay as they are."""
    for k in range(system.community.count):
        density = part(system, system.community.density, k)
        before = total(density)
        for i in range(system.patches):
            density[i] *= 1.0 + system.kick * math.sin(1e3 * (k * system.patches + i + 1.0) ** 1.5)
        if species_of(system, k).conserved and before > 0.0:
            scale(density, before / total(density))
    system.kick = min(1e3 * system.kick, 1e-2)


@compiled
def _movement(system: System) -> float:
    """The last step's displacement, apart from what may be dropped."""
    save(system, system.before_polishing)
    remove_declining(system, system.settling.previous, _DOOMED_DENSITY, _DOOMED_SHARE)
    moved = displacement(system, system.community.density, system.settling.previous)
    restore(system, system.before_polishing)
    return moved


@compiled
def _has_flattened(system: System, accept_centre: bool) -> bool:
    """Whether what was taken for a cycle has shrunk onto a stable equilibrium."""
    if system.forcing > 0.0 or system.orbit.swing > _NEAR:
        return False
    set_lapped(system, False)
    enter_state(system, system.community.density, 0.0)
    if _try_to_finish(system, 2 * _NEAR, accept_centre) == SETTLED:
        return True
    set_lapped(system, True)
    return False


@compiled
def relax(system: System, lapped: bool, earliest: float, steps: int, accept_centre: bool) -> int:
    """Returns the attractor, UNRESOLVED or REPELLING. It looks for no end before `earliest`."""
    stepper, state, settings = system.settling, system.community.density, system.settings
    set_lapped(system, lapped)
    begin_steps(system, stepper, state, 0.0, True)
    stepper.step = 0.1 * earliest
    if lapped and entries(system) > LAP_JACOBIAN_LIMIT:
        system.lap(system, state, stepper.trial)
        copy(state[: entries(system)], stepper.previous)
        copy(stepper.trial[: entries(system)], state)
        return CYCLE if _try_to_finish(system, _NEAR, True) == SETTLED else UNRESOLVED
    next_try, tries, period = 0, 0, system.community.period
    for step in range(steps):
        if not take_step(system, stepper, state, math.inf, False):
            break
        if lapped and system.community.period > 2 * period:  # the swings are running away
            break
        if has_exploded(system, state):
            return UNBOUNDED
        # On a cycle a population may be ever so low at the moment when laps are compared.
        threshold = 1e-100 if lapped else system.threshold
        remove_declining(system, stepper.previous, threshold, settings.extinction)
        if reseed(system) or step < next_try or stepper.time < earliest:
            continue
        if _movement(system) > _NEAR / 2:
            continue
        if lapped and _has_flattened(system, accept_centre):
            return EQUILIBRIUM
        verdict = _try_to_finish(system, _NEAR, accept_centre or lapped)
        if verdict == SETTLED:
            reseed(system)  # nothing can grow, but this forgets what is extinct for good
            return system.community.attractor
        if verdict == REPELLED:
            _kick(system)
            return REPELLING
        if system.has_rules:
            enter_state(system, state, 0.0)
        tries += 1
        next_try = step + 1 + tries // 2
    return UNRESOLVED
