"""Python's handle on a compiled system: states in and out, room on demand, faults as errors."""

import threading
from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.attractors.direct import has_one_attractor
from evodisp._engine.attractors.search import enter_community
from evodisp._engine.attractors.stability import allocate_basis
from evodisp._engine.attractors.wandering import MOST_PERIODS, Search, allocate_search
from evodisp._engine.chance.path import NoisePath, allocate_noise_path
from evodisp._engine.equations.building.blocks import Equations
from evodisp._engine.equations.building.faults import fault_message
from evodisp._engine.equations.community import APERIODIC, STOCHASTIC
from evodisp._engine.equations.rates import every_morph_admissible
from evodisp._engine.equations.system import (
    INTERRUPTED,
    NO_ROOM,
    System,
    allocate_system,
)
from evodisp._engine.evolution.census import Census, allocate_census
from evodisp._engine.evolution.contest import Contest, allocate_contest
from evodisp._engine.evolution.mutation import Mutation, mutation_of
from evodisp._engine.invasion.exponents import Invasion, allocate_invasion
from evodisp._engine.invasion.sensitivity import Sensitivity, allocate_sensitivity
from evodisp._engine.linalg.sparse import Sparse, make_room
from evodisp._engine.native import PLAIN_PYTHON
from evodisp._engine.native.memory import Memory
from evodisp._engine.state import State
from evodisp._engine.steppers.krylov import allocate_krylov
from evodisp._engine.steppers.quadrature import mesh_size
from evodisp._engine.steppers.records import Orbit, allocate_orbit, allocate_stages
from evodisp._model.forcing.timetable import timetable
from evodisp._model.model import Floats, Model

Result = TypeVar("Result")

_FREE_MORPHS = 4  # places for mutants at first, where there are traits


class _Solvers:
    """The records that compiled code works in, with room for as many morphs as the system has."""

    def __init__(self, system: System, mutation: Mutation, noise: NoisePath) -> None:
        self.system, self._mutation, self._noise = system, mutation, noise
        self.orbit = allocate_orbit(system, mesh_size(system.model.forcing, MOST_PERIODS))
        self.invasion = allocate_invasion(system, self.orbit)
        self.search = allocate_search(system, self.invasion)
        self.steppers = (self.search.relaxation.stepper, self.orbit.stepper)
        matrices = [self.invasion.rare.matrix, *(one.jacobian.matrix for one in self.steppers)]
        self.sparse_forms = [matrix.sparse for matrix in matrices]

    # Theory makes a workspace for each value of a parameter, and most never need these three.
    @cached_property
    def contest(self) -> Contest:
        return allocate_contest(self.system, self._mutation, self.search)

    @cached_property
    def census(self) -> Census:
        return allocate_census(self.system, self.orbit, self._noise)

    @cached_property
    def sensitivity(self) -> Sensitivity:
        return allocate_sensitivity(self.system.model)


class Workspace:
    """A model's system and its solvers. Both are made anew whenever more morphs need room, so
    work must take them from here when it is called.
    """

    def __init__(self, model: Model, horizon: float | None = None) -> None:
        """`horizon` is how long a model with forcing but no period will be followed."""
        self.model = model
        self.equations = Equations(model, timetable(model, horizon))
        self.description = description = self.equations.description
        self.mutation = mutation_of(model)
        self.noise = allocate_noise_path(description, np.zeros(4, np.int64))  # `Path` seeds it
        self._frugal = (
            _FREE_MORPHS * description.compartments > description.policy.most_preallocated
        )
        self._interrupted = False
        self._blank: tuple[_Solvers, Memory] | None = None
        self._allocate(
            len(model.species) + (_FREE_MORPHS if model.traits and not self._frugal else 1)
        )

    def _allocate(self, capacity: int) -> None:
        self.system = allocate_system(self.description, capacity)
        self._use(_Solvers(self.system, self.mutation, self.noise))

    def _use(self, solvers: _Solvers) -> None:
        self._solvers, self.system = solvers, solvers.system
        self._capacity = len(self.system.community.morphs)
        self._entered: State | None = None
        self.search.relaxation.direct = has_one_attractor(self.model, self.description)

    def _hold_more_than(self, morphs: int) -> None:
        del self._solvers  # first, so that old and new are not both in memory
        self._allocate(morphs + 1 if self._frugal else 2 * morphs)

    def remember_blank(self) -> None:
        """Keep a copy of what it holds before its first use, for `start_afresh`."""
        records = [self.system, self.contest, self.census, self.sensitivity]  # these reach the rest
        self._blank = self._solvers, Memory(records, but=self.description)

    @property
    def can_start_afresh(self) -> bool:
        return self._blank is not None

    def start_afresh(self, model: Model) -> None:
        """Become as new, for a model that differs from the last only in its values."""
        assert self._blank is not None
        solvers, memory = self._blank
        memory.restore()
        self.model, self._interrupted = model, False
        self.equations.constants.follow(model)
        self._use(solvers)

    @property
    def orbit(self) -> Orbit:
        return self._solvers.orbit

    @property
    def invasion(self) -> Invasion:
        return self._solvers.invasion

    @property
    def search(self) -> Search:
        return self._solvers.search

    @property
    def contest(self) -> Contest:
        return self._solvers.contest

    @property
    def census(self) -> Census:
        return self._solvers.census

    @property
    def sensitivity(self) -> Sensitivity:
        return self._solvers.sensitivity

    def founders(self, strategy: Floats | None = None) -> State:
        """One morph of each species, at the initial densities."""
        model = self.model
        density = model.initial_densities
        model.by_stage(density)[[species.shared for species in model.species], :, 1:] = 0.0
        strategy = model.initial_strategy if strategy is None else strategy
        count = len(density)
        return State(np.arange(count), np.tile(strategy, (count, 1)), density, 0.0 * density)

    def _enter(self, state: State) -> None:
        """Make a state the system's community, unless it still is."""
        if state is self._entered:
            return
        count = len(state.species)
        if count >= self._capacity:  # a mutant is tried in the first free place
            self._hold_more_than(count)
        community = self.system.community
        morphs, traits = community.morphs, state.traits
        for k, species in enumerate(state.species.tolist()):
            morphs[k].species, morphs[k].traits[:] = species, traits[k]
        community.count = count
        community.attractor = APERIODIC if state.attractor == STOCHASTIC else state.attractor
        community.period, community.marker, community.gap = state.period, state.marker, state.gap
        community.density[: state.density.size] = state.density.ravel()
        community.dormant[: state.density.size] = state.dormant.ravel()
        enter_community(self.system, self.search)
        if not self.system.halt and every_morph_admissible(self.system):
            self._entered = state

    def read(self) -> State:
        community = self.system.community
        morphs = community.morphs[: community.count]
        random = community.attractor == APERIODIC and self.model.stochastic
        shape = (len(morphs), self.description.compartments)
        return State(
            np.array([morph.species for morph in morphs]),
            np.array([morph.traits for morph in morphs]),
            community.density[: shape[0] * shape[1]].reshape(shape).copy(),
            community.dormant[: shape[0] * shape[1]].reshape(shape).copy(),
            STOCHASTIC if random else community.attractor,
            community.period,
            community.marker,
            community.gap,
        )

    def call(
        self, state: State, work: Callable[[System], Result], *, changes: bool = True
    ) -> Result:
        """Do compiled work on a state, again with more room if it runs out."""
        while True:
            self.system.halt = INTERRUPTED if self._interrupted else 0
            self._enter(state)
            if not self.system.halt:
                self._entered = None
                result = self._watched(work)
                if not self._cramped() and not self.system.halt:
                    self._entered = None if changes else state
                    return result
            self._recover()

    def _recover(self) -> None:
        """Make more room after a halt, or raise whatever else stopped the work."""
        halt, self._entered = self.system.halt, None
        if halt == INTERRUPTED:
            self._interrupted = False
            raise KeyboardInterrupt
        if self._make_room():
            return
        if halt != NO_ROOM:
            raise InputError(fault_message(self.model, self.equations, halt, self.system.fault))
        self._hold_more_than(self._capacity)

    def _make_room(self) -> bool:
        """Give more room to each solver that has run out. Returns whether any had."""
        stability, count = self.search.relaxation.stability, len(self.system.community.density)
        matrices = self._cramped()
        steppers = [one for one in self._solvers.steppers if one.full]
        for sparse in matrices:
            make_room(sparse)
        for stepper in steppers:
            allocate_stages(self.system, stepper, count)
        if lacked_basis := stability.full:
            stability.basis, stability.full = allocate_basis(count), False
        slow = self.search.relaxation.stepper
        if lacked_directions := slow.krylov.full:
            slow.krylov = allocate_krylov(count)
        return bool(matrices or steppers or lacked_basis or lacked_directions)

    def interrupt(self) -> None:
        """Stop the work under way, or else the next. Any thread may call this."""
        self._interrupted = True
        self.system.halt = INTERRUPTED

    def _cramped(self) -> list[Sparse]:
        return [sparse for sparse in self._solvers.sparse_forms if sparse.full]

    def _watched(self, work: Callable[[System], Result]) -> Result:
        """Long work goes to another thread, since Ctrl-C reaches only a main thread in Python."""
        if PLAIN_PYTHON:  # Ctrl-C works there as it is, and pdb watches only its own thread
            return work(self.system)
        brief = self.description.patches < self.description.policy.least_interruptible
        if brief or threading.current_thread() is not threading.main_thread():
            return work(self.system)
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(1) as pool:
            try:
                return pool.submit(work, self.system).result()
            except KeyboardInterrupt:
                self.system.halt = INTERRUPTED
                raise
