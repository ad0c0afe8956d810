"""Accurate trajectories: up to a time, up to the next peak, and once round a cycle."""

import math

from evodisp._engine.equations.dynamics import dynamics
from evodisp._engine.equations.rates import add_up, all_lawful, entries, part, residents, species_of
from evodisp._engine.equations.records import MYOPIC, NEGATIVE_RATE, System
from evodisp._engine.linalg.vectors import TINY, copy, fill, largest, scale
from evodisp._engine.native import Table, Vector, compiled, entry
from evodisp._engine.steppers.stepping import begin_steps, take_step, try_step

_STEPS_PER_LAP = 100_000
_STEPS_IN_SEARCH = 1_000_000  # after these no lap is begun, which bounds the time of a search
COST_OF_RULES = 4  # a step under a rule counts as this many
_EXPLOSION = 1e60  # times a species' ordinary density
_EMPTY = 1e-30  # of its fullest patch: one that refills from below this has not exploded


@compiled
def begin_orbit(system: System, state: Vector, time: float) -> None:
    orbit = system.orbit
    begin_steps(system, orbit.stepper, state, time, False)
    orbit.ghost_scale = 0.0
    begin_watching(system, state)


@compiled
def begin_watching(system: System, state: Vector) -> None:
    orbit = system.orbit
    add_up(system, state, orbit.peak)
    copy(orbit.peak, orbit.trough)
    fill(orbit.rise, 0.0)
    fill(orbit.fall, 0.0)


@compiled
def _watch(system: System, state: Vector) -> None:
    orbit, totals = system.orbit, system.tangent
    add_up(system, state, totals)
    for place in range(len(orbit.peak)):
        orbit.peak[place] = max(orbit.peak[place], totals[place])
        orbit.trough[place] = min(orbit.trough[place], totals[place])
        orbit.rise[place] = max(orbit.rise[place], totals[place] - orbit.trough[place])
        orbit.fall[place] = max(orbit.fall[place], orbit.peak[place] - totals[place])


@compiled
def yardstick(system: System, place: int) -> float:
    """What changes in a total are measured against; one that is dying out counts for little."""
    peaks = part(system, system.orbit.peak, place // system.patches)
    species_top = largest(peaks) if system.patches <= 64 else 0.0
    return max(system.orbit.peak[place], 1e-3 * species_top, 1e-6 * system.reference[place])


@compiled
def widest_swing(system: System) -> int:
    """Set the orbit's `swing`, and return the total that goes both up and down the most."""
    orbit, widest = system.orbit, 0
    orbit.swing = 0.0
    for place in range(len(orbit.peak)):
        swing = min(orbit.rise[place], orbit.fall[place]) / yardstick(system, place)
        if swing > orbit.swing:
            widest, orbit.swing = place, swing
    return widest


@entry
def has_exploded(system: System, state: Vector) -> bool:
    for k in range(residents(system)):
        ordinary = part(system, system.reference, system.community.morphs[k].species)
        for i in range(system.patches):
            size = state[k * system.patches + i] / _EXPLOSION
            if size > ordinary[i] and size > _EMPTY * largest(ordinary):
                return True
    return False


@compiled
def orbit_step(system: System, state: Vector, until: float) -> bool:
    stepper = system.orbit.stepper
    system.orbit.spent += COST_OF_RULES if system.has_rules else 1
    if system.discrete:
        dynamics(system, state, stepper.time, stepper.trial)
        if system.halt or not all_lawful(system):
            return False
        for i in range(entries(system)):
            if math.isnan(stepper.trial[i]):
                return False
            stepper.previous[i] = state[i]
            state[i] = stepper.trial[i] if stepper.trial[i] >= TINY else 0.0
        stepper.time += 1.0
    elif not take_step(system, stepper, state, until, True):
        return False
    if system.community.ghost:
        ghost = part(system, state, residents(system))
        top = largest(ghost)
        if top > 1e50 or 0.0 < top < 1e-50:
            scale(ghost, 1.0 / top)
            system.orbit.ghost_scale += math.log(top)
    else:
        _watch(system, state)
    return not has_exploded(system, state)


@compiled
def travel(system: System, state: Vector, until: float, steps: int) -> bool:
    for _ in range(steps):
        if system.orbit.stepper.time >= until:
            return True
        if not orbit_step(system, state, until):
            return False
    return False


@compiled
def travel_lap(system: System, state: Vector, until: float) -> bool:
    return travel(system, state, until, _STEPS_PER_LAP)


@compiled
def marked_total(system: System, values: Vector) -> float:
    community, result = system.community, 0.0
    for k in range(residents(system)):
        if community.morphs[k].species == community.marker // system.patches:
            result += values[k * system.patches + community.marker % system.patches]
    return result


@compiled
def _marker_slope(system: System, state: Vector) -> float:
    dynamics(system, state, 0.0, system.orbit.change)
    return marked_total(system, system.orbit.change)


@compiled
def _step_back_to_peak(
    system: System, state: Vector, step: float, before: float, after: float
) -> None:
    """Redo the last step so that it ends where the slope is zero (regula falsi, Illinois)."""
    stepper = system.orbit.stepper
    short, long, guess, small, side = 0.0, step, step, 1e-13 * (before - after), 0
    for _ in range(20):
        guess = short + (long - short) * before / (before - after)
        try_step(system, stepper, stepper.previous, guess)
        slope = _marker_slope(system, stepper.trial)
        if not abs(slope) > small:
            break
        if slope > 0.0:
            short, before, after, side = guess, slope, after / 2 if side > 0 else after, 1
        else:
            long, after, before, side = guess, slope, before / 2 if side < 0 else before, -1
    copy(stepper.trial[: entries(system)], state)
    stepper.time += guess - step


@compiled
def travel_to_peak(system: System, state: Vector, earliest: float, latest: float) -> bool:
    """Go on to the marker's first peak after `earliest`."""
    stepper = system.orbit.stepper
    if not travel_lap(system, state, earliest):
        return False
    before = _marker_slope(system, state)
    for _ in range(_STEPS_PER_LAP // 20):
        start = stepper.time
        if start >= latest or not orbit_step(system, state, math.inf):
            return False
        after = _marker_slope(system, state)
        if before > 0.0 >= after:
            if not stepper.regrouped:  # else the peak is a kink, and the step ended on it
                _step_back_to_peak(system, state, stepper.time - start, before, after)
            return True
        before = after
    return False


@compiled
def has_clock(system: System) -> bool:
    """Whether a lap ends by the clock, and not at a peak."""
    return system.discrete or system.forcing > 0.0


@entry
def lap(system: System, state: Vector, out: Vector) -> None:
    """The state one cycle later; NaN where the orbit does not come round."""
    community, count = system.community, entries(system)
    copy(state[:count], out)
    done = system.orbit.spent < _STEPS_IN_SEARCH
    for i in range(count):
        done &= math.isfinite(out[i])
        out[i] = max(out[i], 0.0)
    begin_orbit(system, out, 0.0)
    if done and has_clock(system):
        done = travel_lap(system, out, community.period)
    elif done:
        earliest = (1.0 - 0.5 * community.gap) * community.period
        done = travel_to_peak(system, out, earliest, 3.0 * community.period)
    system.orbit.duration = system.orbit.stepper.time if done else community.period
    widest_swing(system)
    if system.halt >= NEGATIVE_RATE:  # a guess broke the model's rules, and no true orbit did
        system.halt = 0
    if not done:
        fill(out[:count], math.nan)


@entry
def trace(system: System, times: Vector, states: Table, emigration: Table, steps: int) -> int:
    """The community at each time, from time 0, within `steps`. Returns how many were reached."""
    state, count, stepper = system.orbit.state, entries(system), system.orbit.stepper
    copy(system.community.density[:count], state)
    begin_orbit(system, state, 0.0)
    for row in range(len(times)):
        while stepper.time < times[row]:
            steps -= 1
            if steps < 0 or not orbit_step(system, state, times[row]):
                return row
        copy(state[:count], states[row])
        dynamics(system, state, stepper.time, system.orbit.change)
        for k in range(system.community.count):
            _emigration(system, k, part(system, emigration[row], k))
    return len(times)


@compiled
def _emigration(system: System, k: int, rates: Vector) -> None:
    """Per-capita rates of leaving; NaN in a myopic tie of three or more, where many would do."""
    species = species_of(system, k)
    fill(rates, 0.0)
    for route in range(len(species.sources)):
        rates[species.sources[route]] += system.community.morphs[k].rate[route]
    for i in range(system.patches if species.rule == MYOPIC else 0):
        tied = 0
        for j in range(system.patches):
            tied += species.level[i] == species.level[j]
        if tied > 2:
            rates[i] = math.nan
