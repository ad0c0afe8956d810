"""Finding an attractor by following the orbit, in rounds of doubling length."""

import math

import numpy as np

from evodisp._engine.attractors.extinction import (
    Removal,
    allocate_removal,
    remove_declining,
)
from evodisp._engine.attractors.newton import FAILED, displacement, polish
from evodisp._engine.attractors.regrowth import can_regrow
from evodisp._engine.attractors.relaxation import (
    FLAT_SWING,
    REPELLING,
    Relaxation,
    allocate_relaxation,
    kick,
    relax,
)
from evodisp._engine.attractors.snapshot import Snapshot, allocate_snapshot, restore, save
from evodisp._engine.equations.community import APERIODIC, CYCLE, EXTINCT, UNBOUNDED, UNRESOLVED
from evodisp._engine.equations.rates import add_up
from evodisp._engine.equations.system import System, entries, species_of
from evodisp._engine.invasion.exponents import Invasion
from evodisp._engine.linalg.vectors import copy, fill, largest
from evodisp._engine.native import Struct, Vector, compiled, entry
from evodisp._engine.steppers.orbit import (
    STEPS_PER_JOURNEY,
    STEPS_PER_PERIOD,
    begin_orbit,
    begin_watching,
    go_round,
    has_exploded,
    marked_total,
    orbit_step,
    set_yardsticks,
    shortest_period,
    travel,
    travel_to_peak,
    widest_swing,
)
from evodisp._engine.steppers.records import Orbit
from evodisp._engine.tolerances import TRACE, VANISHED

# The steps of a round. Large systems get fewer, to bound the time.
_FIRST_ROUND, _SHORTEST_LAST_ROUND = 64, 4096
_LONGEST_ROUND, _LONGEST_ROUND_OF_MAP = 65_536, 131_072
_WORK_OF_ROUND = 20_000_000  # steps times flows
_LEAST_WORK_OF_RULES = 1200  # flows, since finding where a tie ends takes many trials
_TRANSIENT = 4  # the first of so many parts of a round is left out of its range
_STRETCHES = 8  # of a round, whose heights show a trend
_RELAXING_STEPS, _RELAXING_STEPS_ON_CYCLE = 1000, 200
_MOST_CYCLES_TRIED, _MOST_EXTENSIONS = 6, 2
_RARE = 1e-7  # on an orbit, a declining morph is removed below this share of its species
SLOW_MAP = 1e-2  # a map may be followed as a flow only once a generation changes less than this
# Swings: below the first the orbit may be near an equilibrium, and below the second its peaks are
# lost in the error of its steps.
_SMALL_SWING, _NO_SWING = 1e-3, 1e-9
_SAME_PEAK, _SAME_SWING = 0.5, 0.1  # relative: what two rounds of aperiodic motion may differ by
# The longest cycle, in peaks, periods of forcing or generations; and if it repeats by itself.
_LONGEST_CYCLE, _LONGEST_MAP_CYCLE, _LONGER = 16, 64, 16
MOST_PERIODS = _LONGER * _LONGEST_CYCLE
# How near the totals come back: for Newton's method to start (a share of the swing), for a cycle
# that it has found, and for one that repeats by itself, and then for each of its densities.
_ROUGH_RETURN, _POLISHED_RETURN, _EXACT_RETURN, _EXACT_CLOSURE = 2e-3, 1e-7, 1e-9, 1e-8
_CLOSE_RETURN = 1e-5  # after the last round; motion on a torus often comes back roughly
_SHORTER = 0.75  # of a period: a true divisor of it is a half or less,
_SAME_CYCLE = 1e-3  # and solving for that moves the state less than this
_TWIN_START, _TWIN_APART = 1e-10, 1e-5  # relative: two orbits that part so far are chaotic
_RETURN_TRIALS, _STEPS_BETWEEN_TRIALS = 5, 257  # a prime, so as not to fall in step with a map


class Search(Struct):
    """All that finding an attractor works with."""

    relaxation: Relaxation
    orbit: Orbit
    removal: Removal
    heights: Vector  # of the marker, in each stretch of the last round
    lows: Vector  # likewise
    earlier_peak: Vector  # per total, in the round before
    departure: Vector  # the totals that the orbit should come back to,
    arrival: Vector  # and those that it has come to
    period_end: Vector
    before_relaxing: Snapshot
    before_round: Snapshot
    before_wandering: Snapshot
    after_wandering: Snapshot


def allocate_search(system: System, invasion: Invasion) -> Search:
    snapshots = ("before_relaxing", "before_round", "before_wandering", "after_wandering")
    return Search(
        relaxation=allocate_relaxation(system, invasion),
        orbit=invasion.orbit,
        removal=allocate_removal(system),
        heights=np.zeros(_STRETCHES),
        lows=np.zeros(_STRETCHES),
        **{
            name: np.zeros(len(system.ordinary))
            for name in ("earlier_peak", "departure", "arrival")
        },
        period_end=np.zeros(len(system.community.density)),
        **{name: allocate_snapshot(system) for name in snapshots},
    )


@compiled
def _last_round(system: System) -> int:
    """How many steps a round may get."""
    work = entries(system)
    for k in range(system.community.count):
        work += len(species_of(system, k).sources)
    if system.model.has_rules:
        work = max(work * system.model.patches, _LEAST_WORK_OF_RULES)
    longest = _LONGEST_ROUND_OF_MAP if system.model.discrete else _LONGEST_ROUND
    return min(max(_WORK_OF_ROUND // work, _SHORTEST_LAST_ROUND), longest)


@compiled
def _roam(system: System, search: Search, steps: int, extinction_is_final: bool) -> bool:
    """Follow the orbit for some steps, and on to the end of a period of forcing."""
    state, orbit, stepper = system.community.density, search.orbit, search.orbit.stepper
    period, extinction = system.model.forcing.period, system.model.settings.extinction
    fill(search.heights, 0.0)
    fill(search.lows, math.inf)
    begin_orbit(system, orbit, state, 0.0)
    for step in range(steps):
        if step == steps // _TRANSIENT:
            begin_watching(system, orbit, state)
        if not orbit_step(system, orbit, state, math.inf):
            return False
        stretch, marked = _STRETCHES * step // steps, marked_total(system, state)
        search.heights[stretch] = max(search.heights[stretch], marked)
        search.lows[stretch] = min(search.lows[stretch], marked)
        if extinction_is_final:
            remove_declining(system, search.removal, stepper.previous, extinction, 0.0)
    if period > 0.0:
        return travel(
            system, orbit, state, period * math.ceil(stepper.time / period), STEPS_PER_PERIOD
        )
    return True


@compiled
def _find_return(system: System, search: Search, tolerance: float, longer: int) -> bool:
    """Whether the totals come back to where they are.

    The community's period is set to the time that takes, or else to the usual time between peaks.
    """
    community, orbit, state = system.community, search.orbit, system.community.density
    stepper, tick = orbit.stepper, shortest_period(system.model)
    stepper.time = 0.0
    if tick == 0.0 and not travel_to_peak(system, orbit, state, 0.0, math.inf):
        return False
    start = last = stepper.time
    add_up(system, state, search.departure)
    periods = longer * (_LONGEST_MAP_CYCLE if system.model.discrete else _LONGEST_CYCLE)
    for repeat in range(1, periods + 1):
        if tick > 0.0:
            arrived = travel(system, orbit, state, repeat * tick, STEPS_PER_PERIOD)
        else:
            arrived = orbit_step(system, orbit, state, math.inf)
            arrived = arrived and travel_to_peak(system, orbit, state, 0.0, math.inf)
        if not arrived:
            return False
        add_up(system, state, search.arrival)
        set_yardsticks(system, orbit)
        distance = 0.0
        for place in range(len(search.arrival)):
            change = abs(search.arrival[place] - search.departure[place])
            distance = max(distance, change / orbit.yardsticks[place])
        if distance <= tolerance:
            community.period = repeat * tick if tick > 0.0 else stepper.time - start
            community.gap = (stepper.time - last) / community.period
            return True
        community.period = tick if tick > 0.0 else (stepper.time - start) / repeat
        last = stepper.time
    return False


@compiled
def relax_cycle(system: System, search: Search, earliest: float, accept_centre: bool) -> int:
    community, relaxation, rtol = system.community, search.relaxation, system.model.settings.rtol
    save(system, search.before_relaxing)
    periods = earliest / community.period
    found = relax(system, relaxation, True, rtol, periods, _RELAXING_STEPS_ON_CYCLE, accept_centre)
    if found == UNRESOLVED:
        restore(system, search.before_relaxing)
    tick = shortest_period(system.model)
    if found == CYCLE and (tick == 0.0 or community.period > max(tick, 1.0)):
        _shorten_cycle(system, search)
    return found


@compiled
def _shorten_cycle(system: System, search: Search) -> None:
    """On the way in, the orbit may have come back only after several of its true periods."""
    community, relaxation, period = system.community, search.relaxation, system.community.period
    save(system, search.before_relaxing)
    begin_orbit(system, search.orbit, community.density, 0.0)
    travel(system, search.orbit, community.density, period, STEPS_PER_PERIOD)
    returns = _find_return(system, search, _POLISHED_RETURN, 1)
    shorter = returns and community.period < _SHORTER * period
    if not shorter or polish(system, relaxation.stepper, relaxation.newton, _SAME_CYCLE) == FAILED:
        restore(system, search.before_relaxing)


@compiled
def _has_trend(search: Search) -> bool:
    """Whether the last round was a spiral, however slowly it winds in or out.

    Where every peak meets a ceiling, such as a number of sites, only the troughs can tell.
    """
    capped, rises = True, 0
    for stretch in range(_STRETCHES):
        capped &= search.heights[stretch] == search.heights[0]
        capped &= search.lows[stretch] > TRACE * search.heights[0]
    extremes = search.lows if capped else search.heights
    for stretch in range(1, _STRETCHES):
        rises += extremes[stretch] > extremes[stretch - 1]
    return rises in (0, _STRETCHES - 1)


@compiled
def _is_steady(system: System, search: Search, earlier_swing: float) -> bool:
    """Whether the last two rounds covered the same range with no trend, after `widest_swing`."""
    orbit = search.orbit
    if _has_trend(search):
        return False
    for place in range(len(orbit.peak)):
        change = abs(orbit.peak[place] - search.earlier_peak[place])
        if change > _SAME_PEAK * orbit.yardsticks[place]:
            return False
    return orbit.swing > FLAT_SWING and abs(orbit.swing - earlier_swing) < _SAME_SWING * orbit.swing


@compiled
def _is_near_equilibrium(system: System, orbit: Orbit) -> bool:
    moved = displacement(system, system.community.density, orbit.stepper.previous)
    slow = not system.model.discrete or moved < SLOW_MAP
    return system.model.forcing.period == 0.0 and orbit.swing < _SMALL_SWING and slow


@compiled
def _always_returns(system: System, search: Search, tolerance: float) -> bool:
    """Aperiodic motion comes back by chance, and a cycle from wherever it is tried."""
    for _ in range(_RETURN_TRIALS):
        roamed = _roam(system, search, _STEPS_BETWEEN_TRIALS, not system.model.settings.reseed)
        if not (roamed and _find_return(system, search, tolerance, 1)):
            return False
    return True


@compiled
def _is_chaotic(system: System, search: Search, steps: int) -> bool:
    """Whether an orbit that starts beside this one parts from it within so many steps.

    Chaos in narrow bands, or with long troughs, always comes back nearly to where it was.
    """
    state, orbit = system.community.density[: entries(system)], search.orbit
    save(system, search.before_round)
    kick(system, _TWIN_START)
    followed, until = _roam(system, search, steps, False), orbit.stepper.time
    copy(state, search.period_end)
    restore(system, search.before_round)
    begin_orbit(system, orbit, state, 0.0)
    followed = followed and travel(system, orbit, state, until, STEPS_PER_JOURNEY)
    return followed and displacement(system, search.period_end, state) > _TWIN_APART


@entry
def seems_regular(system: System, search: Search) -> bool:
    """Whether aperiodic motion may have reached an equilibrium or a cycle. The orbit goes on."""
    community, orbit = system.community, search.orbit
    if not _roam(system, search, _STEPS_BETWEEN_TRIALS, False):
        return True
    community.marker = widest_swing(system, orbit)
    tolerance = _ROUGH_RETURN * (1.0 if system.model.forcing.period > 0.0 else orbit.swing)
    if orbit.swing < _SMALL_SWING:
        return True
    returns = _find_return(system, search, tolerance, 1)
    return returns and _always_returns(system, search, tolerance)


@compiled
def closure_error(system: System, search: Search) -> float:
    """How far one period leaves the community from where it is."""
    go_round(system, search.orbit, system.community.density, search.period_end)
    return displacement(system, search.period_end, system.community.density)


@compiled
def _repeats(system: System, search: Search) -> bool:
    """Whether the orbit has come to a cycle by itself, one too long or too sharp for Newton."""
    community = system.community
    period, gap = community.period, community.gap
    returns = _find_return(system, search, _EXACT_RETURN, _LONGER)
    if (
        returns
        and closure_error(system, search) < _EXACT_CLOSURE
        and search.orbit.swing > FLAT_SWING
    ):
        community.attractor = CYCLE
        if not can_regrow(system, search.relaxation.regrowth):
            return True
    community.period, community.gap = period, gap
    return False


@compiled
def _follow_rounds(system: System, search: Search, rtol: float, accept_centre: bool) -> int:
    """Follow the orbit in ever longer rounds, and after each try to name its attractor."""
    community, orbit, relaxation = system.community, search.orbit, search.relaxation
    steps, last_round, swing = _FIRST_ROUND, _last_round(system), 0.0
    forced, cycles_tried, extensions = system.model.forcing.period > 0.0, 0, 0
    while steps <= last_round and not system.halt:
        save(system, search.before_round)
        if not _roam(system, search, steps, not system.model.settings.reseed):
            return UNBOUNDED if has_exploded(system, community.density) else UNRESOLVED
        steps *= 2
        community.marker = widest_swing(system, orbit)
        steady = _is_steady(system, search, swing)
        swing, found = orbit.swing, UNRESOLVED
        copy(orbit.peak, search.earlier_peak)
        remove_declining(system, search.removal, search.before_round.density, VANISHED, _RARE)
        if _is_near_equilibrium(system, orbit):
            found = relax(system, relaxation, False, rtol, 0.0, _RELAXING_STEPS, accept_centre)
        if found == REPELLING or (found == UNRESOLVED and not (swing > _NO_SWING or forced)):
            continue
        tolerance = _ROUGH_RETURN * (1.0 if forced else swing)
        returns = found == UNRESOLVED and _find_return(system, search, tolerance, 1)
        if returns and cycles_tried < _MOST_CYCLES_TRIED:
            found = relax_cycle(system, search, 0.0, accept_centre)
            cycles_tried += 1
        if found not in (UNRESOLVED, REPELLING):
            return found
        if steps <= last_round:
            continue
        if _repeats(system, search):
            return CYCLE
        if steady:
            irregular = not _always_returns(system, search, min(tolerance, _CLOSE_RETURN))
            if (irregular or _is_chaotic(system, search, last_round)) and community.period > 0.0:
                return APERIODIC
        if extensions < _MOST_EXTENSIONS:  # intermittent motion can look like a trend for a while
            steps = last_round
            extensions += 1
    return UNRESOLVED


@compiled
def wander(system: System, search: Search, rtol: float, accept_centre: bool) -> int:
    """Follow the orbit until its attractor can be named, and return that.

    Swings that keep growing have no attractor. They count as extinction if they pass
    `run.extinction` and nothing would outlive that.
    """
    save(system, search.before_wandering)
    found = _follow_rounds(system, search, rtol, accept_centre)
    if found == UNRESOLVED and system.model.settings.reseed and not system.halt:
        save(system, search.after_wandering)
        restore(system, search.before_wandering)
        _roam(system, search, 2 * _last_round(system), True)
        if largest(system.community.density[: entries(system)]) == 0.0:
            return EXTINCT
        restore(system, search.after_wandering)
    return found
