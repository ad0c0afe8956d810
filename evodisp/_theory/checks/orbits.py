"""Claims about where densities go, checked by plain simulation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from evodisp._engine.ecology import Ecology, Environment, Estimate, State, mean_of_batches
from evodisp._engine.policy import current_policy
from evodisp._model.model import Floats, Model
from evodisp._theory.checks.record import Check, Claim, Result, Test
from evodisp._theory.checks.scales import pace_of, species_totals

# As shares of a species' largest density: a nudge or a seed, and a difference that is plain to see.
_NUDGE, _PLAIN = 1e-6, 1e-2
_FIRST_STRETCH = 10.0  # the length of a first simulation, in units of the community's response time
_SAMPLES = 33  # of each stretch, which gives a mean over it the 32 batches that it needs
_STRETCHES = 10  # at most, each twice as long as the last
_STEPS, _WORK = 20_000, 10**6  # for one stretch: the most steps, and steps times flows
_GROWING = 1.01  # from one half of a stretch to the next: a lesser rise is no growth


@dataclass(frozen=True)
class Checked:
    checks: tuple[Check, ...]
    onward: State | None = None  # after a failure: where the simulation had got to


def check_attractor(ecology: Ecology, state: State, pace: float | None = None) -> Checked:
    """Check that a settled community stays as it is, and that nothing absent can return to it."""
    if not _affordable_steps(ecology.model, state):  # even preparing one would strain the memory
        return Checked((Check(Claim.ATTRACTOR, Test.RESIDUAL, Result.of(None)),))
    model, environment = ecology.model, ecology.environment(state)
    pace = pace or pace_of(model, state)
    largest = species_totals(model, state, state.density).max(axis=1)
    scale = np.where(largest > 0, largest, ecology.founders().density.max(axis=1))
    scale = np.where(scale > 0, scale, 1.0)[state.species, None]
    absent = _could_return(ecology, state)
    signs = np.sign(np.sin(np.arange(1, state.density.size + 1) ** 2)).reshape(absent.shape)
    nudged = state.density * (1 + _NUDGE * signs) + _NUDGE * scale * absent

    repeats = environment.accuracy.is_smooth  # else no orbit comes back to where it was
    measured = {Test.ABSENT_POPULATIONS: absent}
    if repeats:
        measured[Test.NUDGED_ORBIT] = state.density > 0
    results: dict[Test, bool | None] = dict.fromkeys(measured)
    is_stationary, onward = None, None
    for _, densities in _stretches(ecology, replace(state, density=nudged), pace):
        is_stationary = is_stationary or repeats or _has_no_trend(model, state, densities)
        deviations = abs(densities - state.density) / scale
        for test, where in measured.items():
            if not results[test]:
                results[test] = _stays_small(deviations[:, where].max(axis=1, initial=0.0))
        onward = replace(state, density=densities[-1])
        if is_stationary and all(results.values()):
            break
    if repeats:
        results[Test.RESIDUAL] = _stays_put(ecology, environment, scale, pace)
        results[Test.RESIDENT_FITNESS] = residents_are_neutral(environment, pace)
    else:
        results[Test.RESIDENT_FITNESS] = is_stationary
    checks = tuple(
        Check(Claim.ATTRACTOR, test, Result.of(results[test])) for test in sorted(results)
    )
    return Checked(checks, onward)


def residents_are_neutral(environment: Environment, pace: float) -> bool | None:
    """Whether each living morph, as a rare mutant of itself, neither grows nor declines."""
    if environment.cost.mutant > current_policy().most_cost_for_moderate_search:
        return None
    state, slight = environment.state, environment.accuracy.densities * pace
    own = [environment.fitness(k, state.traits[k]) for k in np.flatnonzero(state.lives).tolist()]
    signs = np.array([fitness.widened(slight).sign for fitness in own])
    return None if np.isnan(signs).any() else not signs.any()


def check_extinction(ecology: Ecology, start: State, morphs: list[int] | slice) -> Checked:
    """Check that some morphs die out, in a simulation from where the community stood."""
    model, holds, onward = ecology.model, None, None
    gone = model.run.extinction * start.density.sum(axis=1)
    # The loss of any other morph may bring theirs about, where the model makes it final.
    is_refutable = model.run.reseed
    # Under noise it may take a rare event to end them, and a path is long enough to hold one.
    long_enough = ecology.path.duration(ecology.path.entered(start)) if model.stochastic else 0.0
    for times, densities in _stretches(ecology, start, pace_of(model, start)):
        totals, onward = densities.sum(axis=2), replace(start, density=densities[-1])
        # Under noise a population comes back from any trough, so only the end counts.
        is_gone = (totals[-1] if model.stochastic else totals.min(axis=0)) <= gone
        if is_gone[morphs].all():
            holds = True
            break
        is_refutable &= not (is_gone & (totals[-1] > gone)).any()
        # A slow decline proves nothing, and nor do swings that still grow.
        earlier, later = np.array_split(totals, 2)
        lasts = (
            later[:, morphs].sum(axis=1).max()
            >= (1 - _NUDGE) * earlier[:, morphs].sum(axis=1).max()
        )
        widest = _GROWING * np.ptp(earlier, axis=0) + _NUDGE * earlier.max(axis=0)
        is_steady = (np.ptp(later, axis=0) <= widest).all()
        is_steady = times[-1] > long_enough / 2 if model.stochastic else is_steady
        holds = False if is_refutable and lasts and is_steady else None
    return Checked((Check(Claim.EXTINCT, Test.PLAIN_SIMULATION, Result.of(holds)),), onward)


def check_fitness(
    ecology: Ecology, state: State, parent: int, mutant: Floats, fitness: float
) -> Check:
    """Check a mutant's fitness on an equilibrium or a cycle, by following a few of its kind.

    Over whole periods, its multiplier lies between the least and the greatest by which any of its
    populations grows (Collatz and Wielandt).
    """
    if _affordable_steps(ecology.model, state) < _SAMPLES:
        return Check(Claim.FITNESS, Test.PLAIN_SIMULATION, Result.of(None))
    pace, few = pace_of(ecology.model, state), _NUDGE * state.density[parent]
    mixed = replace(
        state,
        species=np.append(state.species, parent),
        traits=np.vstack([state.traits, mutant]),
        density=np.vstack([state.density, few]),
        dormant=np.vstack([state.dormant, 0 * few]),
    )
    holds = None
    for times, densities in _stretches(ecology, mixed, pace + abs(fitness) * _FIRST_STRETCH):
        before, after = densities[[_SAMPLES // 2, -1], -1]
        share = densities[:, -1].max() / state.density[parent].max()
        if share > _PLAIN or not before.any():  # it has come to affect the residents, or has gone
            break
        with np.errstate(divide="ignore"):
            growth = np.log(after[after + before > 0] / before[after + before > 0])
        low, high = np.sort(growth / (times[-1] - times[_SAMPLES // 2]))[[0, -1]]
        slack = _FIRST_STRETCH * max(share, _NUDGE) * pace + _PLAIN * abs(fitness)
        if not low - slack <= fitness <= high + slack:
            holds = False
        elif high - low <= slack:
            holds = True
        if holds is not None:
            break
    return Check(Claim.FITNESS, Test.PLAIN_SIMULATION, Result.of(holds))


def check_on_second_path(first: Estimate, second: Estimate) -> Check:
    """Check that two estimates from independent paths agree, within their errors together."""
    with np.errstate(invalid="ignore"):  # both may be -inf
        differs = abs(first.value - second.value) > first.error + second.error
    holds = None if np.isnan(second.value) else not differs
    return Check(Claim.FITNESS, Test.SECOND_PATH, Result.of(holds))


def _stretches(ecology: Ecology, start: State, pace: float) -> Iterator[tuple[Floats, Floats]]:
    """Times and densities over one stretch of time after another, while they can be afforded.

    Samples are a whole number of periods apart, so on a cycle they are all at one phase.
    """
    model, now = ecology.model, 0.0
    period = start.period or model.period or (1.0 if model.time == "discrete" else 0.0)
    interval = _FIRST_STRETCH / pace / (_SAMPLES - 1)
    interval = np.ceil(interval / period) * period if period else interval
    steps = _affordable_steps(model, start)
    if steps < _SAMPLES:
        return
    # The noise is not the one that theory met, and each stretch has its own.
    for stretch, seed in zip(range(_STRETCHES), count((model.run.seed or 0) + 1)):
        times = now + np.arange(_SAMPLES) * interval * 2**stretch
        densities, _ = ecology.simulate(start, times, steps, seed, now)
        if len(densities) < _SAMPLES:
            return
        yield times, densities
        start, now = replace(start, density=densities[-1]), times[-1]


def _affordable_steps(model: Model, state: State) -> int:
    flows = len(state.species) * (model.compartments + len(model.landscape.sources))
    return min(_STEPS, _WORK // flows)


def _could_return(ecology: Ecology, state: State) -> np.ndarray:
    """The populations that are absent, though their morph has lived there."""
    is_only_morph = np.bincount(state.species)[state.species, None] == 1
    at_first = is_only_morph & (ecology.founders().density[state.species] > 0)
    return (state.density == 0) & ((state.dormant > 0) | at_first) & ecology.model.run.reseed


def _stays_small(deviations: Floats) -> bool | None:
    """True if a nudge is small and has stopped growing, False if it has grown large, else None."""
    earlier, later = (half.max() for half in np.array_split(deviations, 2))
    if later > _PLAIN:
        return False
    return True if later <= max(_GROWING * earlier, _NUDGE) else None


def _stays_put(
    ecology: Ecology, environment: Environment, scale: Floats, pace: float
) -> bool | None:
    """Whether a period or a generation, or else a response time, leaves the densities unchanged."""
    state, model = environment.state, ecology.model
    time = state.period or (1.0 if model.time == "discrete" else 1 / pace)
    densities, _ = ecology.simulate(state, np.array([time]), _affordable_steps(model, state))
    if not len(densities):
        return None
    return bool((abs(densities[0] - state.density) <= environment.accuracy.densities * scale).all())


def _has_no_trend(model: Model, state: State, densities: Floats) -> bool | None:
    """Whether each living species' own growth along a stretch is 0, within its standard error."""
    totals = species_totals(model, state, densities).sum(axis=2)
    living = totals[:, np.unique(state.species[state.lives])]
    if not living.all():  # chance has ended one
        return None
    return not mean_of_batches(np.diff(np.log(living), axis=0).T, _NUDGE).sign.any()
