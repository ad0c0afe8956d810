"""Which attractor a community reaches: an equilibrium, a cycle, aperiodic motion, or none."""

import math

from evodisp._engine.attractors.direct import crowd
from evodisp._engine.attractors.extinction import set_ordinary
from evodisp._engine.attractors.newton import FAILED, polish
from evodisp._engine.attractors.regrowth import can_regrow
from evodisp._engine.attractors.relaxation import (
    FLAT_SWING,
    REPELLING,
    Relaxation,
    expect_cycle,
    relax,
)
from evodisp._engine.attractors.snapshot import restore, save
from evodisp._engine.attractors.stability import UNSTABLE, judge_stability
from evodisp._engine.attractors.wandering import (
    SLOW_MAP,
    Search,
    closure_error,
    relax_cycle,
    wander,
)
from evodisp._engine.equations.community import (
    CYCLE,
    EQUILIBRIUM,
    EXTINCT,
    UNRESOLVED,
    is_settled,
    oscillates,
)
from evodisp._engine.equations.dynamics import enter_state
from evodisp._engine.equations.system import System, entries
from evodisp._engine.linalg.vectors import largest
from evodisp._engine.native import compiled, entry
from evodisp._engine.steppers.linearization import linearize, set_paces
from evodisp._engine.steppers.orbit import shortest_period
from evodisp._engine.tolerances import VANISHED

# Far from any attractor, deep troughs and near misses of a saddle decide where the orbit goes. So
# `settle` takes accurate steps, as far as the system's size allows, and kicks gently.
_SMALL_RTOL, _SMALL_STEPS = 1e-6, 2000
_LARGE_RTOL, _LARGE_STEPS = 1e-5, 600
_FIRST_KICK, _FIRST_KICK_IN_CONTEST = 1e-9, 1e-3
_CONTEST_STEPS = 3000
_RULES_RTOL = 1e-7  # looser steps make and break ties by their own error
_SLOW_PER_PERIOD = 0.1  # a mutant that gains less is followed as a flow
_CLOSED = 1e-6  # a hundred times the widest gap that is left in a cycle when it is found


@compiled
def _conclude(system: System, attractor: int) -> int:
    community = system.community
    community.attractor = attractor
    if is_settled(community) and largest(community.density[: entries(system)]) == 0.0:
        community.attractor = EXTINCT
    if not oscillates(community):
        community.period, community.marker, community.gap = 0.0, 0, 0.0
    return community.attractor


@entry
def enter_community(system: System, search: Search) -> None:
    """Make the community the environment that mutants meet."""
    stepper, state = search.relaxation.stepper, system.community.density
    stepper.per_period, stepper.time, search.orbit.spent = False, 0.0, 0
    search.relaxation.invasion.monodromy.cycle.period = 0.0  # the cycle that it kept is another's
    set_ordinary(system)
    enter_state(system, state, 0.0)
    linearize(system, stepper, state, False)
    set_paces(system, stepper)


@compiled
def _solves_directly(system: System, search: Search) -> bool:
    """Try to solve for the equilibrium without integrating. A failure changes nothing."""
    community, relaxation = system.community, search.relaxation
    if not relaxation.direct or community.count > 1:
        return False
    save(system, search.before_relaxing)
    community.attractor = EQUILIBRIUM
    if crowd(system, search.removal.kept) and continue_attractor(system, relaxation, math.inf):
        return True
    restore(system, search.before_relaxing)
    return False


@entry
def settle(system: System, search: Search) -> int:
    """Find the attractor that the present densities lead to."""
    settings, relaxation = system.model.settings, search.relaxation
    small = entries(system) <= system.model.policy.most_for_fine_steps
    enter_community(system, search)
    if _solves_directly(system, search):
        return _conclude(system, EQUILIBRIUM)
    if system.halt:  # a way that is not needed must not ask for room of its own
        return UNRESOLVED
    relaxation.threshold = VANISHED if settings.reseed else settings.extinction
    relaxation.kick = _FIRST_KICK
    rtol, found = min(settings.rtol, _SMALL_RTOL if small else _LARGE_RTOL), UNRESOLVED
    if shortest_period(system.model) == 0.0:
        save(system, search.before_relaxing)
        steps = _SMALL_STEPS if small else _LARGE_STEPS
        found = relax(system, relaxation, False, rtol, 0.0, steps, False)
        if found == UNRESOLVED:
            restore(system, search.before_relaxing)
    if found in (UNRESOLVED, REPELLING) and not system.halt:
        found = wander(system, search, rtol, False)
    return _conclude(system, found)


@compiled
def settle_contest(system: System, search: Search, fitness: float) -> int:
    """Find the new attractor of a community that was on one until a mutant arrived."""
    model, community, relaxation = system.model, system.community, search.relaxation
    relaxation.threshold, relaxation.kick = model.settings.extinction, _FIRST_KICK_IN_CONTEST
    search.orbit.spent = 0
    rtol = min(model.settings.rtol, _RULES_RTOL) if model.has_rules else model.settings.rtol
    found, flows = UNRESOLVED, not model.discrete or fitness < SLOW_MAP
    if community.attractor == CYCLE and fitness * community.period < _SLOW_PER_PERIOD:
        found = relax_cycle(system, search, 1.0 / fitness, True)
    elif community.attractor == EQUILIBRIUM and flows:
        found = relax(system, relaxation, False, rtol, 1.0 / fitness, _CONTEST_STEPS, True)
    if found in (UNRESOLVED, REPELLING) and not system.halt:
        found = wander(system, search, rtol, True)
    return _conclude(system, found)


@entry
def comes_round(system: System, search: Search) -> bool:
    """Whether a period brings the community back to where it is."""
    return closure_error(system, search) < _CLOSED


@entry
def continue_attractor(system: System, relaxation: Relaxation, limit: float) -> bool:
    """After a small change, move to an equilibrium or cycle within `limit`, if there is one that is
    stable and closed to all that has dropped out.
    """
    community, stepper = system.community, relaxation.stepper
    if community.attractor not in (EQUILIBRIUM, CYCLE):
        return False
    expect_cycle(system, stepper, community.attractor == CYCLE)
    stepper.time, stepper.orbit.spent = 0.0, 0
    enter_state(system, community.density, 0.0)
    if polish(system, stepper, relaxation.newton, limit) == FAILED:
        return False
    if (
        stepper.per_period
        and system.model.forcing.period == 0.0
        and stepper.orbit.swing < FLAT_SWING
    ):
        return False
    stable = judge_stability(system, stepper, relaxation.stability) != UNSTABLE
    return stable and not can_regrow(system, relaxation.regrowth)
