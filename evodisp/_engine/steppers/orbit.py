"""Accurate trajectories: up to a time, up to the next peak, and once round a cycle."""

import math

from evodisp._engine.chance.path import NoisePath, advance_noise, next_change, start_noise
from evodisp._engine.equations.community import Morph, residents
from evodisp._engine.equations.description import MYOPIC, Description
from evodisp._engine.equations.dynamics import dynamics
from evodisp._engine.equations.rates import add_up, still_admissible
from evodisp._engine.equations.system import System, entries, forgive_fault, part
from evodisp._engine.linalg.vectors import TINY, copy, fill, largest, scale
from evodisp._engine.native import Table, Vector, compiled, entry
from evodisp._engine.steppers.records import Orbit, Stepper
from evodisp._engine.steppers.stepping import begin_steps, cross_jump, take_step, try_step
from evodisp._engine.tolerances import MINOR, TRACE

STEPS_PER_PERIOD = 100_000
STEPS_PER_JOURNEY = 10**7  # from one given time to another
_STEPS_TO_PEAK = 5000
_STEPS_IN_SEARCH = 1_000_000  # after these no period is begun, which bounds the time of a search
_ROWS_IN_BUDGET = 100  # a series with more rows than this has that budget many times over
COST_OF_RULES = 4  # a step under a rule counts as this many
_EXPLOSION = 1e60  # times a species' ordinary density
MUTANT_LOWEST, MUTANT_HIGHEST = 1e-50, 1e50  # a rare mutant is rescaled long before it overflows
_DYING = 1e-6  # of its ordinary density: the swings of a total below this are measured against it
_AT_PEAK = 1e-13  # of the slope's fall over the step: what is left is rounding
_PEAK_TRIES = 20  # regula falsi needs fewer than half as many
_LATEST_PEAK = 3.0  # periods, after which the orbit has left the cycle


@compiled
def begin_orbit(system: System, orbit: Orbit, state: Vector, time: float) -> None:
    begin_steps(system, orbit.stepper, state, time, False)
    orbit.mutant_scale = 0.0
    for morph in range(system.community.count):
        orbit.lifts[morph] = 0
    begin_watching(system, orbit, state)


@compiled
def begin_on_copy(system: System, orbit: Orbit) -> Vector:
    """Start from the community's state at time 0. Returns the copy that is to be moved."""
    copy(system.community.density[: entries(system)], orbit.state)
    begin_orbit(system, orbit, orbit.state, 0.0)
    return orbit.state


@compiled
def begin_watching(system: System, orbit: Orbit, state: Vector) -> None:
    add_up(system, state, orbit.peak)
    copy(orbit.peak, orbit.trough)
    fill(orbit.rise, 0.0)
    fill(orbit.fall, 0.0)


@compiled
def _watch(system: System, orbit: Orbit, state: Vector) -> None:
    totals = orbit.totals
    add_up(system, state, totals)
    for place in range(len(totals)):
        orbit.peak[place] = max(orbit.peak[place], totals[place])
        orbit.trough[place] = min(orbit.trough[place], totals[place])
        orbit.rise[place] = max(orbit.rise[place], totals[place] - orbit.trough[place])
        orbit.fall[place] = max(orbit.fall[place], orbit.peak[place] - totals[place])


@compiled
def set_yardsticks(system: System, orbit: Orbit) -> None:
    """Measure each total against its peak so far. One that is dying out counts for little."""
    compartments = system.model.compartments
    for s in range(len(system.model.species)):
        minor = MINOR * largest(part(system, orbit.peak, s))
        for place in range(s * compartments, (s + 1) * compartments):
            orbit.yardsticks[place] = max(orbit.peak[place], minor, _DYING * system.ordinary[place])


@compiled
def widest_swing(system: System, orbit: Orbit) -> int:
    """Set the orbit's `swing`, and return the total that goes both up and down the most."""
    widest, orbit.swing = 0, 0.0
    set_yardsticks(system, orbit)
    for place in range(len(orbit.peak)):
        swing = min(orbit.rise[place], orbit.fall[place]) / orbit.yardsticks[place]
        if swing > orbit.swing:
            widest, orbit.swing = place, swing
    return widest


@entry
def has_exploded(system: System, state: Vector) -> bool:
    for k in range(residents(system.community)):
        ordinary = part(system, system.ordinary, system.community.morphs[k].species)
        for i in range(len(ordinary)):
            size = state[k * len(ordinary) + i] / _EXPLOSION
            # Neither a patch that refills has exploded, nor a species that leaves a deep trough.
            if size > ordinary[i] and size > TRACE * max(largest(ordinary), 1.0):
                return True
    return False


@compiled
def _next_generation(system: System, stepper: Stepper, state: Vector) -> bool:
    dynamics(system, state, stepper.time, stepper.trial)
    if system.halt or not still_admissible(system):
        return False
    for i in range(entries(system)):
        if math.isnan(stepper.trial[i]):
            return False
        stepper.previous[i] = state[i]
        state[i] = stepper.trial[i] if stepper.trial[i] >= TINY else 0.0
    stepper.time += 1.0
    return True


@compiled
def orbit_step(system: System, orbit: Orbit, state: Vector, until: float) -> bool:
    orbit.spent += COST_OF_RULES if system.model.has_rules else 1
    if system.model.discrete:
        if not _next_generation(system, orbit.stepper, state):
            return False
    elif not take_step(system, orbit.stepper, state, until, True):
        return False
    if system.community.has_rare_mutant:
        mutant = part(system, state, residents(system.community))
        top = largest(mutant)
        if top > MUTANT_HIGHEST or 0.0 < top < MUTANT_LOWEST:
            scale(mutant, 1.0 / top)
            orbit.mutant_scale += math.log(top)
    else:
        _watch(system, orbit, state)
    return not has_exploded(system, state)


@compiled
def renew_noise(system: System, orbit: Orbit, path: NoisePath, state: Vector) -> None:
    """Make the draws of noise that are due after a step."""
    if orbit.stepper.time >= next_change(system, path):
        advance_noise(system, path, orbit.stepper.time)
        cross_jump(system, orbit.stepper, state)


@compiled
def step_in_noise(
    system: System, orbit: Orbit, path: NoisePath, state: Vector, until: float
) -> bool:
    """Take a step that ends at the noise's next change at the latest, and then make that change."""
    if not orbit_step(system, orbit, state, min(until, next_change(system, path))):
        return False
    renew_noise(system, orbit, path, state)
    return True


@compiled
def travel(system: System, orbit: Orbit, state: Vector, until: float, steps: int) -> bool:
    for _ in range(steps):
        if orbit.stepper.time >= until:
            return True
        if not orbit_step(system, orbit, state, until):
            return False
    return False


@compiled
def marked_total(system: System, values: Vector) -> float:
    community, compartments, result = system.community, system.model.compartments, 0.0
    for k in range(residents(community)):
        if community.morphs[k].species == community.marker // compartments:
            result += values[k * compartments + community.marker % compartments]
    return result


@compiled
def _marker_slope(system: System, orbit: Orbit, state: Vector) -> float:
    dynamics(system, state, 0.0, orbit.change)
    return marked_total(system, orbit.change)


@compiled
def _step_back_to_peak(
    system: System, orbit: Orbit, state: Vector, step: float, before: float, after: float
) -> None:
    """Redo the last step so that it ends where the slope is zero (regula falsi, Illinois)."""
    stepper, small = orbit.stepper, _AT_PEAK * (before - after)
    short, long, guess, last_slope = 0.0, step, step, 0.0
    for _ in range(_PEAK_TRIES):
        guess = short + (long - short) * before / (before - after)
        try_step(system, stepper, stepper.previous, guess)
        slope = _marker_slope(system, orbit, stepper.trial)
        if not abs(slope) > small:
            break
        if slope > 0.0:
            short, before = guess, slope
            after = after / 2 if last_slope > 0.0 else after
        else:
            long, after = guess, slope
            before = before / 2 if last_slope < 0.0 else before
        last_slope = slope
    copy(stepper.trial[: entries(system)], state)
    stepper.time += guess - step


@compiled
def travel_to_peak(
    system: System, orbit: Orbit, state: Vector, earliest: float, latest: float
) -> bool:
    """Go on to the marker's first peak after `earliest`."""
    stepper = orbit.stepper
    if not travel(system, orbit, state, earliest, STEPS_PER_PERIOD):
        return False
    before = _marker_slope(system, orbit, state)
    for _ in range(_STEPS_TO_PEAK):
        start = stepper.time
        if start >= latest or not orbit_step(system, orbit, state, math.inf):
            return False
        after = _marker_slope(system, orbit, state)
        if before > 0.0 >= after:
            if not stepper.regrouped:  # else the peak is a kink, and the step ended on it
                _step_back_to_peak(system, orbit, state, stepper.time - start, before, after)
            return True
        before = after
    return False


@compiled
def shortest_period(model: Description) -> float:
    """A period of the forcing, or a generation. It is 0 where a period ends at a peak instead."""
    return max(model.forcing.period, 1.0 if model.discrete else 0.0)


@compiled
def _search_budget(model: Description) -> float:
    """The steps that a search may take. A long series gets as many periods as a short one."""
    rows = 0.0
    for k in range(len(model.series)):
        rows = max(rows, model.forcing.period / model.series[k].every)
    return _STEPS_IN_SEARCH * max(rows / _ROWS_IN_BUDGET, 1.0)


@entry
def go_round(system: System, orbit: Orbit, state: Vector, out: Vector) -> None:
    """Set `out` to the state one period later, or to NaN if the orbit does not come round."""
    community, count = system.community, entries(system)
    copy(state[:count], out)
    done = orbit.spent < _search_budget(system.model)
    for i in range(count):
        done &= math.isfinite(out[i])
        out[i] = max(out[i], 0.0)
    begin_orbit(system, orbit, out, 0.0)
    if done and shortest_period(system.model) > 0.0:
        done = travel(system, orbit, out, community.period, STEPS_PER_PERIOD)
    elif done:
        earliest = (1.0 - community.gap / 2) * community.period
        done = travel_to_peak(system, orbit, out, earliest, _LATEST_PEAK * community.period)
    orbit.duration = orbit.stepper.time if done else community.period
    widest_swing(system, orbit)
    forgive_fault(system)  # a guess broke the model's rules, and no true orbit did
    if not done:
        fill(out[:count], math.nan)


@entry
def trace(
    system: System,
    orbit: Orbit,
    path: NoisePath,
    start: float,
    times: Vector,
    states: Table,
    emigration: Table,
    steps: int,
) -> int:
    """Record the community at each time, within so many steps. Returns how many it reached."""
    state = orbit.state
    copy(system.community.density[: entries(system)], state)
    start_noise(system, path)
    advance_noise(system, path, start)
    begin_orbit(system, orbit, state, start)
    for row in range(len(times)):
        while orbit.stepper.time < times[row]:
            steps -= 1
            if steps < 0 or not step_in_noise(system, orbit, path, state, times[row]):
                return row
        copy(state[: entries(system)], states[row])
        dynamics(system, state, orbit.stepper.time, orbit.change)
        for k in range(system.community.count):
            _emigration(system, system.community.morphs[k], part(system, emigration[row], k))
    return len(times)


@compiled
def _emigration(system: System, morph: Morph, rates: Vector) -> None:
    """Set the per-capita rates of leaving. They are NaN in a myopic tie of three or more."""
    species = system.model.species[morph.species]
    fill(rates, 0.0)
    for route in range(species.first_move, len(species.sources)):
        rates[species.homes[species.sources[route]]] += morph.rate[route]
    if species.rule == MYOPIC:
        level = system.ties.rankings[morph.species].level
        for i in range(len(level)):
            tied = 0
            for j in range(len(level)):
                tied += level[i] == level[j]
            if tied > 2:
                rates[species.ruled + i] = math.nan
