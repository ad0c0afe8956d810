"""Following slow change to its end, with stiff steps and a final, checked Newton solve.

The same steps serve three kinds of change: that of the equations, that per generation of a map,
and that per period of a cycle. The last two are followed as flows once they are slow, which takes a
contest of 1e7 generations or periods in some dozens of steps.
"""

import math

from evodisp._engine.attractors.extinction import (
    Removal,
    allocate_removal,
    remove_declining,
)
from evodisp._engine.attractors.newton import (
    FAILED,
    Newton,
    allocate_newton,
    displacement,
    is_large_cycle,
    polish,
)
from evodisp._engine.attractors.regrowth import Regrowth, allocate_regrowth, can_regrow, reseed
from evodisp._engine.attractors.snapshot import Snapshot, allocate_snapshot, restore, save
from evodisp._engine.attractors.stability import (
    STABLE,
    UNSTABLE,
    Stability,
    allocate_stability,
    judge_stability,
)
from evodisp._engine.equations.community import CYCLE, EQUILIBRIUM, UNBOUNDED, UNRESOLVED
from evodisp._engine.equations.dynamics import enter_state
from evodisp._engine.equations.system import System, density_of, entries, species_of
from evodisp._engine.invasion.exponents import Invasion
from evodisp._engine.linalg.vectors import copy, scale, scatter, total
from evodisp._engine.native import Struct, compiled
from evodisp._engine.steppers.krylov import allocate_krylov
from evodisp._engine.steppers.orbit import go_round, has_exploded
from evodisp._engine.steppers.records import Stepper, allocate_stepper
from evodisp._engine.steppers.stepping import begin_steps, take_step
from evodisp._engine.tolerances import VANISHED

_NOT_YET, _SETTLED, _REPELLED = range(3)
REPELLING = -1  # in place of an attractor: the steps were pushed off an unstable state
FLAT_SWING = 1e-6  # relative: an orbit that swings less is no cycle
_CLOSE = 1e-2  # a trajectory this close to a stable state is taken to reach it
_DOOMED_SHARE, _DOOMED_DENSITY = 1e-3, 1e-9  # what may be dropped on trial, if it cannot regrow
_STUCK = 10  # tolerances: this near to an unstable state, the steps may never leave it
_AT_CENTRE = 1e-9  # this near to a centre, the orbit is the centre and no cycle round it
_KICK_GROWTH, _HARDEST_KICK = 1e3, 1e-2
_FIRST_STEP = 0.1  # of the earliest end


class Relaxation(Struct):
    """All that is needed to follow slow change to an attractor, and to check that attractor."""

    stepper: Stepper
    invasion: Invasion
    regrowth: Regrowth
    newton: Newton
    stability: Stability
    removal: Removal
    before_polishing: Snapshot
    direct: bool  # whether a single morph's equilibrium can be solved for from anywhere
    kick: float  # the relative size of the next push off an unstable state
    threshold: float  # the relative density at which a declining population is removed


def allocate_relaxation(system: System, invasion: Invasion) -> Relaxation:
    stepper = allocate_stepper(system)
    stepper.krylov = allocate_krylov(0)  # it gets room when it asks
    stepper.orbit, stepper.go_round = invasion.orbit, go_round.address  # type: ignore[attr-defined]
    return Relaxation(
        stepper=stepper,
        invasion=invasion,
        regrowth=allocate_regrowth(system, invasion, stepper),
        newton=allocate_newton(system),
        stability=allocate_stability(system),
        removal=allocate_removal(system),
        before_polishing=allocate_snapshot(system),
    )


@compiled
def expect_cycle(system: System, stepper: Stepper, per_period: bool) -> None:
    """Say whether the community is taken to be near a cycle, or near an equilibrium."""
    stepper.per_period = per_period
    system.community.attractor = CYCLE if per_period else EQUILIBRIUM


@compiled
def _drop_doomed(system: System, relaxation: Relaxation) -> bool:
    """Save the state, and drop rare, declining populations on trial. Returns whether any went."""
    save(system, relaxation.before_polishing)
    previous = relaxation.stepper.previous
    return remove_declining(system, relaxation.removal, previous, _DOOMED_DENSITY, _DOOMED_SHARE)


@compiled
def _try_to_finish(
    system: System, relaxation: Relaxation, limit: float, accept_centre: bool
) -> int:
    """See if the state is close to one that is stable and that nothing dropped can invade."""
    stepper, verdict = relaxation.stepper, _NOT_YET
    tries = 2 if _drop_doomed(system, relaxation) else 1  # without the doomed, then with them
    for _ in range(tries):
        moved = polish(system, stepper, relaxation.newton, limit)
        if moved != FAILED:
            kind = judge_stability(system, stepper, relaxation.stability)
            attracts = kind == STABLE or accept_centre or moved < _AT_CENTRE
            if kind == UNSTABLE:
                verdict = _REPELLED if moved < _STUCK * stepper.rtol else _NOT_YET
            elif attracts and not can_regrow(system, relaxation.regrowth):
                return _SETTLED
        restore(system, relaxation.before_polishing)
    return verdict


@compiled
def kick(system: System, size: float) -> None:
    """Push the state off an unstable one. Conserved totals stay as they are."""
    for k in range(system.community.count):
        density = density_of(system, k)
        before = total(density)
        for i in range(len(density)):
            density[i] *= 1.0 + size * scatter(k * len(density) + i)
        if species_of(system, k).conserved and before > 0.0:
            scale(density, before / total(density))


@compiled
def _last_movement(system: System, relaxation: Relaxation) -> float:
    """How far the last step moved the densities, apart from those that may be dropped."""
    _drop_doomed(system, relaxation)
    moved = displacement(system, system.community.density, relaxation.stepper.previous)
    restore(system, relaxation.before_polishing)
    return moved


@compiled
def _has_flattened(system: System, relaxation: Relaxation, accept_centre: bool) -> bool:
    """Whether what was taken for a cycle has shrunk onto a stable equilibrium."""
    if system.model.forcing.period > 0.0 or relaxation.stepper.orbit.swing > _CLOSE:
        return False
    expect_cycle(system, relaxation.stepper, False)
    enter_state(system, system.community.density, 0.0)
    if _try_to_finish(system, relaxation, 2 * _CLOSE, accept_centre) == _SETTLED:
        return True
    expect_cycle(system, relaxation.stepper, True)
    return False


@compiled
def _closes_at_once(system: System, relaxation: Relaxation) -> bool:
    """Whether a cycle can be solved for with no long step, which is costly on a large one."""
    stepper = relaxation.stepper
    copy(system.community.density[: entries(system)], stepper.previous)
    if _try_to_finish(system, relaxation, _CLOSE, True) != _SETTLED:
        return False
    return system.model.forcing.period > 0.0 or stepper.orbit.swing > _CLOSE


@compiled
def relax(
    system: System,
    relaxation: Relaxation,
    per_period: bool,
    rtol: float,
    earliest: float,
    steps: int,
    accept_centre: bool,
) -> int:
    """Follow the densities for up to so many steps, and look for an end from `earliest` on.

    Returns the attractor, UNRESOLVED or REPELLING.
    """
    stepper, state, regrowth = relaxation.stepper, system.community.density, relaxation.regrowth
    expect_cycle(system, stepper, per_period)
    begin_steps(system, stepper, state, 0.0, True)
    stepper.step, stepper.rtol = _FIRST_STEP * earliest, rtol
    if earliest == 0.0 and is_large_cycle(system, stepper) and _closes_at_once(system, relaxation):
        reseed(system, regrowth)  # nothing can grow, but this forgets what is extinct for good
        return CYCLE
    next_try, tries, period = 0, 0, system.community.period
    # On a cycle a population may be ever so low at the moment when periods are compared.
    threshold, share = (
        VANISHED if per_period else relaxation.threshold,
        system.model.settings.extinction,
    )
    for step in range(steps):
        if not take_step(system, stepper, state, math.inf, False):
            break
        if per_period and system.community.period > 2 * period:  # the swings are running away
            break
        if has_exploded(system, state):
            return UNBOUNDED
        remove_declining(system, relaxation.removal, stepper.previous, threshold, share)
        if reseed(system, regrowth) or step < next_try or stepper.time < earliest:
            continue
        if _last_movement(system, relaxation) > _CLOSE / 2:
            continue
        if per_period and _has_flattened(system, relaxation, accept_centre):
            return EQUILIBRIUM
        verdict = _try_to_finish(system, relaxation, _CLOSE, accept_centre or per_period)
        if verdict == _SETTLED:
            reseed(system, regrowth)  # nothing can grow, but this forgets what is extinct for good
            return system.community.attractor
        if verdict == _REPELLED:
            kick(system, relaxation.kick)
            relaxation.kick = min(_KICK_GROWTH * relaxation.kick, _HARDEST_KICK)
            return REPELLING
        if system.model.has_rules:
            enter_state(system, state, 0.0)
        tries += 1
        next_try = step + 1 + tries // 2
    return UNRESOLVED
