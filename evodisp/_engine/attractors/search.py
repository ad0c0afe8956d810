"""Where the ecology goes: to rest, round a cycle, on and on, or nowhere that can be named."""

import math

from evodisp._engine.attractors.extinction import (
    can_regrow,
    remove_declining,
    reseed,
    restore,
    save,
    set_reference,
)
from evodisp._engine.attractors.newton import displacement, polish
from evodisp._engine.attractors.relaxation import REPELLING, polished_stability, relax, set_lapped
from evodisp._engine.attractors.stability import UNSTABLE
from evodisp._engine.equations.dynamics import enter_state
from evodisp._engine.equations.jacobian import linearize, set_paces
from evodisp._engine.equations.rates import add_up, entries, species_of
from evodisp._engine.equations.records import (
    APERIODIC,
    CYCLE,
    EQUILIBRIUM,
    EXTINCT,
    UNBOUNDED,
    UNRESOLVED,
    System,
)
from evodisp._engine.linalg.vectors import copy, fill, largest
from evodisp._engine.native import compiled, entry
from evodisp._engine.steppers.orbit import (
    begin_orbit,
    begin_watching,
    has_clock,
    has_exploded,
    marked_total,
    orbit_step,
    travel_lap,
    travel_to_peak,
    widest_swing,
    yardstick,
)

_LONGEST_CYCLE, _LONGEST_DISCRETE_CYCLE = 16, 64  # in peaks, periods of forcing or generations
_LONGER = 16  # times as long a cycle is found if the orbit repeats by itself
_SMALL = 200  # entries
_STRETCHES = 8  # of a round, whose heights show a trend
_CLOSED = 1e-6  # a hundred times the widest gap that is left in a cycle when it is found
_RARE = 1e-7  # on an orbit, a declining morph is removed below this share of its species


@compiled
def _step_budget(system: System) -> int:
    """How long one round of an orbit may get. Large systems get fewer steps, to bound the time."""
    work = entries(system)
    for k in range(system.community.count):
        work += len(species_of(system, k).sources)
    if system.has_rules:
        work = max(work * system.patches, 1200)  # finding where a tie ends takes many trials
    return min(max(20_000_000 // work, 4096), 131_072 if system.discrete else 65_536)


@compiled
def _roam(system: System, steps: int) -> bool:
    """Follow the orbit for some steps, and on to the end of a period of forcing."""
    state, stepper = system.community.density, system.orbit.stepper
    heights = system.orbit.batches[:_STRETCHES]
    fill(heights, 0.0)
    begin_orbit(system, state, 0.0)
    for step in range(steps):
        if step == steps // 4:  # what came before may be a transient
            begin_watching(system, state)
        if not orbit_step(system, state, math.inf):
            return False
        stretch = _STRETCHES * step // steps
        heights[stretch] = max(heights[stretch], marked_total(system, state))
        if not system.settings.reseed:
            remove_declining(system, stepper.previous, system.threshold, 0.0)
    if system.forcing > 0.0:
        return travel_lap(system, state, system.forcing * math.ceil(stepper.time / system.forcing))
    return True


@compiled
def _find_return(system: System, tolerance: float, longer: int) -> bool:
    """Whether the totals come back to where they are. Sets the period; if not, a typical lap."""
    community, orbit, state = system.community, system.orbit, system.community.density
    stepper, clock = orbit.stepper, max(system.forcing, 1.0 * system.discrete)
    stepper.time = 0.0
    if not has_clock(system) and not travel_to_peak(system, state, 0.0, math.inf):
        return False
    start = last = stepper.time
    add_up(system, state, orbit.first_return)
    laps = longer * (_LONGEST_DISCRETE_CYCLE if system.discrete else _LONGEST_CYCLE)
    for lap in range(1, laps + 1):
        if has_clock(system):
            arrived = travel_lap(system, state, lap * clock)
        else:
            arrived = orbit_step(system, state, math.inf)
            arrived = arrived and travel_to_peak(system, state, 0.0, math.inf)
        if not arrived:
            return False
        add_up(system, state, system.tangent)
        distance = 0.0
        for place in range(len(orbit.peak)):
            change = abs(system.tangent[place] - orbit.first_return[place])
            distance = max(distance, change / yardstick(system, place))
        if distance <= tolerance:
            community.period = lap * clock if has_clock(system) else stepper.time - start
            community.gap = (stepper.time - last) / community.period
            return True
        community.period, last = (
            clock if has_clock(system) else (stepper.time - start) / lap,
            stepper.time,
        )
    return False


@compiled
def _relax_cycle(system: System, earliest: float, accept_centre: bool) -> int:
    community = system.community
    save(system, system.before_relaxing)
    system.settling.rtol = system.settings.rtol
    found = relax(system, True, earliest / community.period, 200, accept_centre)
    if found == UNRESOLVED:
        restore(system, system.before_relaxing)
    if found == CYCLE and community.period > max(system.forcing, 1.0) * has_clock(system):
        # On the way in, the orbit may have come back only after several of its true periods.
        save(system, system.before_relaxing)
        period = community.period
        begin_orbit(system, community.density, 0.0)
        travel_lap(system, community.density, period)
        shorter = _find_return(system, 1e-7, 1) and community.period < 0.75 * period
        if not shorter or polish(system, 1e-3) < 0.0:
            restore(system, system.before_relaxing)
    return found


@compiled
def _is_steady(system: System, earlier_swing: float) -> bool:
    """Whether the last two rounds covered the same range, so that no trend is left."""
    orbit, rises = system.orbit, 0
    for stretch in range(1, _STRETCHES):
        rises += orbit.batches[stretch] > orbit.batches[stretch - 1]
    if rises in (0, _STRETCHES - 1):  # a spiral, however slowly it winds in or out
        return False
    for place in range(len(orbit.peak)):
        change = abs(orbit.peak[place] - orbit.earlier_peak[place])
        if change > 0.5 * yardstick(system, place):
            return False
    return orbit.swing > 1e-6 and abs(orbit.swing - earlier_swing) < 0.1 * orbit.swing


@compiled
def _always_returns(system: System, tolerance: float) -> bool:
    """Aperiodic motion comes back by chance, and a cycle from wherever it is tried."""
    for _ in range(5):  # noqa: SIM110 (numba has no generators here)
        if not (_roam(system, 257) and _find_return(system, tolerance, 1)):
            return False
    return True


@compiled
def _repeats(system: System) -> bool:
    """Whether the orbit has come to a cycle by itself, one too long or too sharp for Newton."""
    community, later = system.community, system.settling.trial
    period, gap = community.period, community.gap
    if _find_return(system, 1e-9, _LONGER):
        system.lap(system, community.density, later)
        if displacement(system, later, community.density) < 1e-8 and system.orbit.swing > 1e-6:
            community.attractor = CYCLE
            if not can_regrow(system):
                return True
    community.period, community.gap = period, gap
    return False


@compiled
def _wander(system: System, rtol: float, accept_centre: bool) -> int:
    """Find the attractor by following the orbit.

    Swings that keep growing have none. They count as extinction if they pass `run.extinction`
    and nothing would outlive that.
    """
    settings = system.settings
    save(system, system.before_wandering)
    found = _follow_rounds(system, rtol, accept_centre)
    if found == UNRESOLVED and settings.reseed and not system.halt:
        save(system, system.before_settling)
        restore(system, system.before_wandering)
        settings.reseed, system.threshold = False, settings.extinction
        _roam(system, 2 * _step_budget(system))
        settings.reseed = True
        if largest(system.community.density[: entries(system)]) == 0.0:
            return EXTINCT
        restore(system, system.before_settling)
    return found


@compiled
def _follow_rounds(system: System, rtol: float, accept_centre: bool) -> int:
    """Follow the orbit in rounds of doubling length, and after each look for a way to finish."""
    community, orbit, state = system.community, system.orbit, system.community.density
    steps, budget, swing = 64, _step_budget(system), 0.0
    attempts, revivals, extensions = 0, 0, 0
    while steps <= budget and not system.halt:
        save(system, system.before_settling)
        if not _roam(system, steps):
            return UNBOUNDED if has_exploded(system, state) else UNRESOLVED
        community.marker = widest_swing(system)
        steady, swing = _is_steady(system, swing), orbit.swing
        copy(orbit.peak, orbit.earlier_peak)
        remove_declining(system, system.before_settling.density, 1e-100, _RARE)
        steps, found = 2 * steps, UNRESOLVED
        # A map may be followed as a flow only once it changes little in a generation.
        flows = not system.discrete or displacement(system, state, orbit.stepper.previous) < 1e-2
        if system.forcing == 0.0 and swing < 1e-3 and flows:
            system.settling.rtol = rtol
            found = relax(system, False, 0.0, 1000, accept_centre)
        if found == UNRESOLVED and (swing > 1e-9 or system.forcing > 0.0):
            tolerance = 2e-3 * (1.0 if system.forcing > 0.0 else swing)
            if _find_return(system, tolerance, 1) and attempts < 6:
                found, attempts = _relax_cycle(system, 0.0, accept_centre), attempts + 1
            last = steps > budget and found in (UNRESOLVED, REPELLING)
            if last and _repeats(system):
                return CYCLE
            steady = last and steady and not _always_returns(system, tolerance)
            if steady and community.period > 0.0:
                community.attractor = APERIODIC
                if not reseed(system):
                    return APERIODIC
                steps, revivals = 64 if revivals < 3 else steps, revivals + 1
            elif last and extensions < 2:  # intermittent motion can look like a trend for a while
                steps, extensions = budget, extensions + 1
        if found not in (UNRESOLVED, REPELLING):
            return found
    return UNRESOLVED


@compiled
def _conclude(system: System, attractor: int) -> int:
    community = system.community
    if attractor <= APERIODIC and largest(community.density[: entries(system)]) == 0.0:
        attractor = EXTINCT
    community.attractor = attractor
    if attractor not in (CYCLE, APERIODIC):
        community.period, community.marker, community.gap = 0.0, 0, 0.0
    return attractor


@entry
def enter_community(system: System) -> None:
    """Make the community the environment that mutants meet."""
    stepper, state = system.settling, system.community.density
    stepper.lapped, stepper.time = False, 0.0
    system.orbit.spent, system.track.period = 0, 0.0
    set_reference(system)
    enter_state(system, state, 0.0)
    linearize(system, stepper, state, False)
    set_paces(system, stepper)


@entry
def settle(system: System) -> int:
    """Find the attractor that the present densities lead to."""
    small, settings = entries(system) <= _SMALL, system.settings
    enter_community(system)
    # Far from any attractor, deep troughs and near misses of a saddle decide where the orbit goes.
    system.threshold, system.kick = 1e-100 if settings.reseed else settings.extinction, 1e-9
    rtol = min(settings.rtol, 1e-6 if small else 1e-5)
    found = UNRESOLVED
    if not system.discrete and system.forcing == 0.0:
        save(system, system.before_settling)
        system.settling.rtol = rtol
        found = relax(system, False, 0.0, 2000 if small else 600, False)
        if found == UNRESOLVED:
            restore(system, system.before_settling)
    if found in (UNRESOLVED, REPELLING):
        found = _wander(system, rtol, False)
    return _conclude(system, found)


@compiled
def settle_contest(system: System, fitness: float) -> int:
    """As `settle`, for a community that was on its attractor until a mutant arrived."""
    community, settings = system.community, system.settings
    system.threshold, system.kick, system.orbit.spent = settings.extinction, 1e-3, 0
    rtol = min(settings.rtol, 1e-7) if system.has_rules else settings.rtol
    found = UNRESOLVED
    if community.attractor == CYCLE and fitness * community.period < 0.1:
        found = _relax_cycle(system, 1.0 / fitness, True)
    elif community.attractor == EQUILIBRIUM and (not system.discrete or fitness < 1e-2):
        system.settling.rtol = rtol
        found = relax(system, False, 1.0 / fitness, 3000, True)
    if found in (UNRESOLVED, REPELLING):
        found = _wander(system, rtol, True)
    return _conclude(system, found)


@entry
def comes_round(system: System) -> bool:
    """Whether a lap brings the community back to where it is."""
    state, later = system.community.density, system.settling.trial
    system.lap(system, state, later)
    return displacement(system, later, state) < _CLOSED


@entry
def continue_attractor(system: System, limit: float) -> bool:
    """After a change of traits, move to a stable equilibrium or cycle within `limit`, if any."""
    community, stepper = system.community, system.settling
    if community.attractor not in (EQUILIBRIUM, CYCLE):
        return False
    set_lapped(system, community.attractor == CYCLE)
    stepper.time, system.orbit.spent = 0.0, 0
    enter_state(system, community.density, 0.0)
    if polish(system, limit) < 0.0:
        return False
    flat = stepper.lapped and system.forcing == 0.0 and system.orbit.swing < 1e-6
    return not flat and polished_stability(system) != UNSTABLE
