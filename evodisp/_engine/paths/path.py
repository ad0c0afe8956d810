"""Python's handle on a path: how long it is, who is carried along it, and what comes back."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.chance.path import start_noise
from evodisp._engine.equations.community import (
    APERIODIC,
    EXTINCT,
    STOCHASTIC,
    UNBOUNDED,
    UNRESOLVED,
)
from evodisp._engine.equations.system import System
from evodisp._engine.estimate import Estimate
from evodisp._engine.invasion.exponents import NO_PARENT
from evodisp._engine.invasion.fitness import ON_ORBITS
from evodisp._engine.paths.batches import BATCHES
from evodisp._engine.paths.morphs import among, only, survivors
from evodisp._engine.paths.pack import INADMISSIBLE, TOO_FAST, Pack, allocate_pack
from evodisp._engine.paths.passage import (
    ARRIVED,
    EXPLODED,
    Passage,
    allocate_passage,
    pass_over,
    usual_step,
)
from evodisp._engine.state import State
from evodisp._engine.workspace import Workspace
from evodisp._model.model import Floats, Integers, Model

Result = TypeVar("Result")

# Mutants that go together: enough to share out the residents' own cost, and few enough to stay in
# the processor's cache, which holds the last figure's worth of flows.
SMALLEST_PACK, _LARGEST_PACK, _MOST_IN_PACK = 32, 128, 4096
# The steps of a path at a precision of 1: for a small model in discrete time, and for a large one.
USUAL_STEPS, _FEWEST_STEPS = 2**15, 2**11
_SMALL = 16  # flows; beyond them a path is shorter, as each step averages over more patches
_COSTLIER = 8  # a step in continuous time is worth about so many generations, and costs as much
_FIRST_LOOK = 2**10  # steps after which a sign may first be clear
_FORGETTING = 4  # times as long as the noise remembers: the shortest batch
_MOST_MEMORY = 0.9999  # a path under it has a million draws
_UNRECORDED = 1 / 8  # of the first look, before it; of a path of fixed length, half as much
_RTOL = 1e-7  # of a step: far below any standard error


@dataclass(frozen=True, eq=False)
class Mutants:
    """Rare mutants whose fitness is to be measured. Each array has a row for each mutant."""

    species: Integers
    traits: Floats
    parents: Integers  # the morph that it is measured against, or NO_PARENT
    starts: Floats  # its distribution over the compartments when it is introduced

    @classmethod
    def of(cls, state: State, parents: Integers, traits: Floats) -> "Mutants":
        """Mutants that are born where their parents live. Every parent must have some density."""
        return cls(state.species[parents], traits, parents, state.density[parents])

    def __len__(self) -> int:
        return len(self.species)


@dataclass(frozen=True)
class Effort:
    """How long a path is followed, and which of its mutants matter."""

    length: float = 1.0  # in usual paths
    fixed: bool = False  # whether it is followed to its end even where every sign is clear
    screening: bool = False  # whether only the mutants that invade are of interest,
    first_only: bool = False  # and of those only the first
    forgiving: bool = True  # whether a mutant with inadmissible rates gets NaN, and raises nothing


@dataclass(eq=False)
class Measurement:
    """What a path shows, filled in pack by pack.

    A mutant's fitness is NaN where its rates are not admissible, or the residents were lost.
    """

    value: Floats
    tolerance: Floats
    standard_error: Floats
    batches: Floats  # mutant by batch; complete only on a path of fixed length
    state: State  # where the path has led
    means: Floats  # the residents' mean densities, morph by compartment, roughly

    @property
    def fitness(self) -> Estimate:
        return Estimate(self.value, self.tolerance, self.standard_error, self.batches)


class Path:
    """Follows communities that never repeat. Each passage takes its noise from the next seed."""

    def __init__(self, space: Workspace, seeds: Iterator[Integers]) -> None:
        self.space, self.seeds = space, seeds
        model = space.description
        flows = sum(model.compartments + len(species.sources) for species in model.species)
        self.largest_pack = (
            _LARGEST_PACK if flows * _LARGEST_PACK <= _MOST_IN_PACK else SMALLEST_PACK
        )
        self._step_cost = 1 if model.discrete else _COSTLIER
        self._steps = min(max(USUAL_STEPS * _SMALL / flows, _FEWEST_STEPS), USUAL_STEPS)
        self._shortest_batch = _FORGETTING * _longest_memory(space.model)  # a time
        self._system: System | None = None

    def entered(self, state: State) -> State:
        """The same community, marked as stochastic or aperiodic."""
        model = self.space.model
        if not model.stochastic:
            return replace(state, attractor=APERIODIC, period=state.period or 1.0)
        period = model.period or min(noise.every for noise in model.noises)
        return replace(state, attractor=STOCHASTIC, period=period)

    def call(
        self, state: State, work: Callable[[System], Result], seed: Integers | None = None
    ) -> Result:
        """As `Workspace.call`, with noise from a seed, and steps no finer than a path needs."""
        space, seed = self.space, next(self.seeds) if seed is None else seed

        def on_path(system: System) -> Result:
            stepper, environment = space.orbit.stepper, system.environment.copy()
            fine, stepper.rtol = stepper.rtol, _RTOL
            try:
                self._rewind(system, seed)
                return work(system)
            finally:  # so that no later call depends on the last draws of this one
                stepper.rtol, system.environment[:] = fine, environment

        return space.call(state, on_path)

    def _rewind(self, system: System, seed: Integers) -> None:
        if self.space.model.stochastic:
            self.space.noise.generator.state[:] = seed
            start_noise(system, self.space.noise)

    def _usual_step(self, system: System) -> float:
        return usual_step(system, self.space.orbit, self.space.noise)

    def duration(self, state: State) -> float:
        """About how much time a usual path covers."""
        if self.space.description.discrete:
            return self._time(1.0)
        return self._time(self.call(only(state, survivors(state)), self._usual_step))

    def _time(self, step: float) -> float:
        """The duration of a usual path with such steps. It far outlasts the noise's memory."""
        time = max(self._steps / self._step_cost * step, BATCHES * self._shortest_batch)
        return time * self.space.model.run.precision**2

    def go_on(self, state: State, effort: Effort) -> Measurement:
        """Follow the residents along their path, without any mutant."""
        nobody = np.empty(0, np.int64)
        return self.measure(state, Mutants.of(state, nobody, state.traits[nobody]), effort)

    def measure(self, state: State, mutants: Mutants, effort: Effort) -> Measurement:
        """Measure the mutants' fitness. They go in packs, and every pack meets the same noise."""
        living, count = survivors(state), len(mutants)
        residents = only(state, living)
        places = np.full(len(state.species) + 1, NO_PARENT)  # the last stands for NO_PARENT
        places[living] = np.arange(len(living))
        mutants = replace(mutants, parents=places[mutants.parents])
        value, tolerance, error = np.zeros((3, count))
        value[:] = np.nan
        batches = np.zeros((count, BATCHES))
        found = Measurement(value, tolerance, error, batches, residents, residents.density)
        seed, waiting = next(self.seeds), self._packs(mutants)
        while waiting:
            rows, rides = waiting.pop(0)
            if effort.first_only and len(rows) and found.fitness.is_positive[: rows[0]].any():
                continue
            too_fast = self._pass(residents, mutants, rows, rides, effort, seed, found)
            waiting[:0] = [(rows[[k]], True) for k in too_fast]
        found.state = among(state, living, found.state)
        means, found.means = found.means, np.zeros_like(state.density)
        found.means[living] = means
        return found

    def _packs(self, mutants: Mutants) -> list[tuple[Integers, bool]]:
        """The rows of each pack, and whether it is one mutant integrated with the residents."""
        rides = bool(self.space.description.has_rules)
        size, packs = 1 if rides else self.largest_pack, []
        for species in dict.fromkeys(mutants.species.tolist()):
            rows = np.flatnonzero(mutants.species == species)
            packs += [(rows[k : k + size], rides) for k in range(0, len(rows), size)]
        return packs or [(np.empty(0, np.int64), False)]

    def _records(self, system: System, species: int) -> tuple[Passage, Pack]:
        if system is not self._system:
            space, self._system = self.space, system
            self._passage = allocate_passage(system, space.orbit, space.noise, self.largest_pack)
            self._of_species: dict[int, Pack] = {}
        if species not in self._of_species:
            self._of_species[species] = allocate_pack(system.model, species, self.largest_pack)
        return self._passage, self._of_species[species]

    def _pass(
        self,
        state: State,
        mutants: Mutants,
        rows: Integers,
        rides: bool,
        effort: Effort,
        seed: Integers,
        found: Measurement,
    ) -> list[int]:
        """Fill in these rows of what is found. Returns which of them are too fast for a pack."""
        count = len(rows)
        species = int(mutants.species[rows[0]]) if count else 0

        def work(system: System) -> int | None:
            passage, pack = self._records(system, species)
            pack.count, pack.forgiving = count, effort.forgiving
            passage.traits[:count] = mutants.traits[rows]
            passage.parents[:count] = mutants.parents[rows]
            passage.starts[:count] = mutants.starts[rows]
            passage.rides = rides
            passage.screening, passage.first_only = effort.screening, effort.first_only
            least = max(system.model.settings.neutral, ON_ORBITS)
            passage.estimates.neutral = least * max(system.paces[species], 1 / state.period)
            if not self._lay_out(system, passage, state.period, effort):
                return None
            self._rewind(system, seed)
            return pass_over(system, passage, pack)

        end = self.call(state, work, seed)
        passage, pack = self._records(self.space.system, species)
        estimates, status = passage.estimates, pack.status[:count]
        if end != ARRIVED:
            if not (rides and status[0] == INADMISSIBLE):
                found.state = replace(state, attractor=UNBOUNDED if end == EXPLODED else UNRESOLVED)
            return []
        found.value[rows], found.tolerance[rows] = estimates.value[:count], estimates.neutral
        found.standard_error[rows] = estimates.error[:count]
        found.batches[rows] = estimates.gains[:count] / passage.duration
        found.state = self.space.read()
        found.means = passage.means[: state.density.size].reshape(state.density.shape).copy()
        if not found.state.density.any():
            found.state = replace(found.state, attractor=EXTINCT)
        return np.flatnonzero(status == TOO_FAST).tolist()

    def _lay_out(self, system: System, passage: Passage, period: float, effort: Effort) -> bool:
        """Make each batch a whole number of periods. False if the residents cannot be stepped."""
        steps_per_period = period
        if not system.model.discrete:
            step = passage.carrier.usual_step = self._usual_step(system)
            if not step > 0:
                return False
            # A power of two, so that nearby residents get paths of the same length.
            steps_per_period = 2.0 ** max(round(math.log2(period / step)), 0)
        cost = BATCHES * steps_per_period * self._step_cost
        longest = max(
            round(effort.length * self._time(period / steps_per_period) / (BATCHES * period)), 1
        )
        first = math.ceil(max(_FIRST_LOOK / cost, self._shortest_batch / period))
        first = longest if effort.fixed else min(first, longest)
        passage.doublings = doublings = int(math.log2(longest / first))
        passage.duration = (longest >> doublings) * period
        passage.unrecorded = int(BATCHES * _UNRECORDED / (2 if effort.fixed else 1))
        return True


def _longest_memory(model: Model) -> float:
    """The time for which some noise stays much as it is."""
    for noise in model.noises:
        if noise.memory > _MOST_MEMORY:
            raise InputError(
                f"{model.name}, noise.{noise.name}.memory: {noise.memory} is above {_MOST_MEMORY}, "
                "so a mean over its changes would take too long. Lower it, or use `simulate`."
            )
    return max((noise.every / (1 - max(noise.memory, 0)) for noise in model.noises), default=0.0)
