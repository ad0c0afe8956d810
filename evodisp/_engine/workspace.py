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
from evodisp._engine.attractors.wandering import MOST_PERIODS, allocate_search
from evodisp._engine.chance.path import allocate_noise_path
from evodisp._engine.equations.building.blocks import Equations
from evodisp._engine.equations.building.faults import fault_message
from evodisp._engine.equations.community import APERIODIC, STOCHASTIC
from evodisp._engine.equations.rates import every_morph_lawful
from evodisp._engine.equations.system import (
    INTERRUPTED,
    NO_ROOM,
    System,
    allocate_system,
)
from evodisp._engine.evolution.census import Census, allocate_census
from evodisp._engine.evolution.contest import Contest, allocate_contest
from evodisp._engine.evolution.mutation import mutation_of
from evodisp._engine.invasion.exponents import allocate_invasion
from evodisp._engine.invasion.sensitivity import Sensitivity, allocate_sensitivity
from evodisp._engine.linalg.sparse import Sparse, make_room
from evodisp._engine.native import PLAIN_PYTHON
from evodisp._engine.state import State
from evodisp._engine.steppers.quadrature import mesh_size
from evodisp._engine.steppers.records import allocate_orbit, allocate_stages
from evodisp._model.forcing.timetable import timetable
from evodisp._model.model import Floats, Model

Result = TypeVar("Result")

_FREE_MORPHS = 4  # places for mutants at first, where there are traits


class Workspace:
    def __init__(self, model: Model, horizon: float | None = None) -> None:
        """`horizon` is how long a model with forcing but no period will be followed."""
        self.model = model
        self.equations = Equations(model, timetable(model, horizon))
        self.description = self.equations.description
        self.mutation = mutation_of(model)
        self.noise = allocate_noise_path(self.description, np.zeros(4, np.int64))  # `Path` seeds it
        policy = self.description.policy
        self._frugal = _FREE_MORPHS * self.description.compartments > policy.most_preallocated
        free = _FREE_MORPHS if model.traits and not self._frugal else 1
        self._capacity = len(model.species) + free
        self._headroom, self._interrupted = 1, False
        self._allocate()

    def _allocate(self) -> None:
        """The solvers are made anew, so work must take them from here when it is called."""
        for name in ("orbit", "invasion", "search", "contest", "census", "_sparse_forms"):
            vars(self).pop(name, None)  # first, so that old and new are not both in memory
        self.system = system = allocate_system(self.description, self._capacity)
        times = mesh_size(self.description.forcing, MOST_PERIODS)
        self.orbit = allocate_orbit(system, self._headroom, times)
        self.invasion = allocate_invasion(system, self.orbit, self._headroom)
        self.search = allocate_search(system, self.invasion, self._headroom)
        self._entered: State | None = None
        solvers = (
            self.invasion.rare,
            self.search.relaxation.stepper.jacobian,
            self.orbit.stepper.jacobian,
        )
        self._sparse_forms = [solver.matrix.sparse for solver in solvers]
        self.choose_route()

    def choose_route(self) -> None:
        """To an equilibrium. The choice depends on the model's values."""
        self.search.relaxation.direct = has_one_attractor(self.model, self.description)

    def _hold_more_than(self, morphs: int) -> None:
        self._capacity = morphs + 1 if self._frugal else 2 * morphs
        self._allocate()

    # Theory makes a workspace for each value of a parameter, and most never need these three.
    @cached_property
    def contest(self) -> Contest:
        return allocate_contest(self.system, self.mutation, self.search)

    @cached_property
    def census(self) -> Census:
        return allocate_census(self.system, self.orbit, self.noise)

    @cached_property
    def sensitivity(self) -> Sensitivity:
        return allocate_sensitivity(self.description)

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
        if not self.system.halt and every_morph_lawful(self.system):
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
        """After a halt: make more room, or raise what stopped the work."""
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
        """For each solver that has run out. Returns whether any had."""
        relaxation, count = self.search.relaxation, len(self.system.community.density)
        matrices, stability = self._cramped(), relaxation.stability
        steppers = [one for one in (relaxation.stepper, self.orbit.stepper) if one.full]
        for sparse in matrices:
            make_room(sparse)
        for stepper in steppers:
            allocate_stages(self.system, stepper, count)
        if lacked_basis := stability.full:
            stability.basis, stability.full = allocate_basis(count), False
        return bool(matrices or steppers or lacked_basis)

    def interrupt(self) -> None:
        """Stop the work under way, or else the next. Any thread may call this."""
        self._interrupted = True
        self.system.halt = INTERRUPTED

    def _cramped(self) -> list[Sparse]:
        return [sparse for sparse in self._sparse_forms if sparse.full]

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
