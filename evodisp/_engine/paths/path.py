"""Python's handle on a path: how long it is, who is carried along it, and what comes back."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.chance.path import show_noise, start_noise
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
from evodisp._engine.paths.stationarity import Course
from evodisp._engine.paths.time_scales import Spell, memory_time, rare_spells, waiting_time
from evodisp._engine.paths.washout import targets_within_parts
from evodisp._engine.state import State
from evodisp._engine.tolerances import PERIOD_ERROR
from evodisp._engine.workspace import Workspace
from evodisp._model.model import Floats, Integers

Result = TypeVar("Result")

# Mutants that go together: enough to share out the residents' own cost, and few enough to stay in
# the processor's cache, which holds the last figure's worth of flows.
SMALLEST_PACK, _LARGEST_PACK, _MOST_IN_PACK = 32, 128, 4096
# The steps of a path at a precision of 1: for a small model in discrete time, and for a large one.
USUAL_STEPS, _FEWEST_STEPS = 2**15, 2**11
_SMALL = 16  # flows; beyond them a path is shorter, as each step averages over more patches
_COSTLIER = 8  # a step in continuous time is worth about so many generations, and costs as much
_FIRST_LOOK = 2**10  # steps after which a sign may first be clear
# A batch lasts this many times as long as the noise remembers, or as its rarest value takes to
# come. It is made as many times longer for as long as the residents drift,
_FORGETTING = 4
_LONGEST = 256  # until the path is this many times its usual length, or its own if less.
_FIRST_RARE = 16  # times that the rarest value is expected before the first look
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
    shares: bool = False  # whether each morph must be stationary, and not only each species
    isolated: bool = False  # whether mutants that move to where there is no way back are lost
    shortest_batch: float = 0.0  # a time, where the residents need longer batches than the noise
    spell: Spell | None = None  # with which the noise starts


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
    densities: Floats  # their mean densities in each batch: morph by compartment by batch
    duration: float = 0.0  # of a batch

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
        memory, wait = memory_time(space.model), waiting_time(space.model)
        self._shortest_batch = _FORGETTING * max(memory, wait)
        self._first_batch = max(_FORGETTING * memory, _FIRST_RARE * wait / BATCHES)
        self._spells = rare_spells(space.model)
        self._initial = np.array([one.initial.sum() or 1.0 for one in space.model.species])
        self._usual_duration = 0.0  # for the residents that were last followed
        self._targets: dict[int, Integers] = {}  # by species
        self._system: System | None = None

    def _targets_within_parts(self, species: int) -> Integers:
        if species not in self._targets:
            self._targets[species] = targets_within_parts(self.space.description, species)
        return self._targets[species]

    def has_one_way_routes(self, species: int) -> bool:
        """Whether some of its moves or changes of stage lead to where there is no way back."""
        routes = self.space.description.species[species]
        return bool((self._targets_within_parts(species) != routes.targets).any())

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

    def _rewind(self, system: System, seed: Integers, spell: Spell | None = None) -> None:
        model, noise = self.space.model, self.space.noise
        if model.stochastic:
            noise.generator.state[:] = seed
            start_noise(system, noise)
        if spell:
            noise.values[spell.noise] = model.noises[spell.noise].values[spell.value]
            noise.draws[spell.noise] = spell.draws
            show_noise(system, noise)

    def _usual_step(self, system: System) -> float:
        return usual_step(system, self.space.orbit, self.space.noise)

    def duration(self, state: State) -> float:
        """About how much time a usual path covers."""
        if self.space.description.discrete:
            return self._time(1.0)
        return self._time(self.call(only(state, survivors(state)), self._usual_step))

    def _time(self, step: float) -> float:
        """The duration of a usual path with such steps. It far outlasts the noise's time scales."""
        time = max(self._steps / self._step_cost * step, BATCHES * self._shortest_batch)
        return time * self.space.model.run.precision**2

    def go_on(self, state: State, effort: Effort) -> Measurement:
        """Follow the residents along their path, without any mutant."""
        nobody = np.empty(0, np.int64)
        return self.measure(state, Mutants.of(state, nobody, state.traits[nobody]), effort)

    def measure(self, state: State, mutants: Mutants, effort: Effort) -> Measurement:
        """Measure the mutants' fitness, on a path along which the residents are stationary."""
        living, seed = survivors(state), next(self.seeds)
        residents = only(state, living)
        places = np.full(len(state.species) + 1, NO_PARENT)  # the last stands for NO_PARENT
        places[living] = np.arange(len(living))
        mutants = replace(mutants, parents=places[mutants.parents])
        mutants = self._without_doomed(residents, mutants, seed)
        found = self._measure_packs(residents, mutants, effort, seed)
        found.state = among(state, living, found.state)
        means, found.means = found.means, np.zeros_like(state.density)
        densities, found.densities = found.densities, np.zeros((*state.density.shape, BATCHES))
        found.means[living], found.densities[living] = means, densities
        return found

    def course(self, found: Measurement, *, of_morphs: bool = False) -> Course:
        """How the total density of each species, or of each morph, went along a path."""
        species = found.state.species
        if of_morphs:
            weights = np.diag(1 / self._initial[species])
        else:
            weights = (species[:, None] == np.arange(len(self._initial))) / self._initial
        totals = found.densities.sum(axis=1).T, found.state.density.sum(axis=1)
        return Course(*(total @ weights for total in totals))

    def _without_doomed(self, state: State, mutants: Mutants, seed: Integers) -> Mutants:
        """The mutants, with no density for those that a rare spell wipes out and their parents
        survive. It will come sooner or later, so their fitness is minus infinity.
        """
        has_parent = mutants.parents != NO_PARENT
        for spell in self._spells if has_parent.any() else ():
            with suppress(InputError):  # some formula has no value once the spell has struck
                brief = Effort(0.0, fixed=True, spell=spell)
                fitness = self._measure_packs(state, mutants, brief, seed).value
                is_doomed = has_parent & (fitness == -np.inf)
                mutants = replace(mutants, starts=mutants.starts * ~is_doomed[:, None])
        return mutants

    def _measure_packs(
        self, state: State, mutants: Mutants, effort: Effort, seed: Integers
    ) -> Measurement:
        """The mutants go in packs, and every pack meets the same noise.

        If the residents drift, all begins again from where they have got to, with longer batches.
        """
        value, tolerance, error = np.zeros((3, len(mutants)))
        value[:] = np.nan
        batches = np.zeros((len(mutants), BATCHES))
        densities = np.repeat(state.density[:, :, None], BATCHES, axis=2)
        found = Measurement(value, tolerance, error, batches, state, state.density, densities)
        waiting = self._packs(mutants)
        while waiting:
            rows, rides = waiting.pop(0)
            if effort.first_only and len(rows) and found.fitness.is_positive[: rows[0]].any():
                continue
            too_fast = self._pass(state, mutants, rows, rides, effort, seed, found)
            if self._is_too_short(found, effort):
                effort = replace(effort, shortest_batch=_FORGETTING * found.duration)
                return self._measure_packs(found.state, mutants, effort, _another(seed))
            waiting[:0] = [(rows[[k]], True) for k in too_fast]
        return found

    def _is_too_short(self, found: Measurement, effort: Effort) -> bool:
        """Whether the residents drift along a path under noise, and a longer one can be afforded.

        Without noise, the search for their attractor has seen the transient out.
        """
        model = self.space.model
        if effort.spell or found.state.attractor != STOCHASTIC or not found.duration:
            return False
        if not self.course(found, of_morphs=effort.shares).needs_longer(model.run.extinction):
            return False
        longest = _LONGEST * min(effort.length, 1.0) * self._usual_duration
        return _FORGETTING * BATCHES * found.duration <= longest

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
            routes = system.model.species[species]
            pack.targets[:] = (
                self._targets_within_parts(species) if effort.isolated else routes.targets
            )
            pack.count, pack.forgiving = count, effort.forgiving
            passage.traits[:count] = mutants.traits[rows]
            passage.parents[:count] = mutants.parents[rows]
            passage.starts[:count] = mutants.starts[rows]
            passage.rides = rides
            passage.screening, passage.first_only = effort.screening, effort.first_only
            least = max(system.model.settings.neutral, PERIOD_ERROR)
            passage.estimates.neutral = least * max(system.paces[species], 1 / state.period)
            if not self._lay_out(system, passage, state.period, effort):
                return None
            self._rewind(system, seed, effort.spell)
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
        found.state, found.duration = self.space.read(), passage.duration
        exposure = passage.exposure[:, : state.density.size].T
        found.densities = exposure.reshape(*state.density.shape, BATCHES) / passage.duration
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
        self._usual_duration = self._time(period / steps_per_period)
        cost = BATCHES * steps_per_period * self._step_cost
        longest = max(round(effort.length * self._usual_duration / (BATCHES * period)), 1)
        first = math.ceil(max(_FIRST_LOOK / cost, self._first_batch / period))
        needed = math.ceil(effort.shortest_batch / period)
        longest = max(longest, needed)
        first = longest if effort.fixed else min(max(first, needed), longest)
        passage.doublings = doublings = int(math.log2(longest / first))
        passage.duration = (longest >> doublings) * period
        passage.unrecorded = int(BATCHES * _UNRECORDED / (2 if effort.fixed else 1))
        return True


def _another(seed: Integers) -> Integers:
    """A seed that follows from this one, for a path that must not repeat its draws."""
    return np.random.PCG64(seed.view(np.uint64)).random_raw(len(seed)).view(np.int64)
