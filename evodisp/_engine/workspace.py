"""Python's handle on a compiled system: states in and out, room on demand, faults as errors."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.allocation import allocate, allocate_census, mutation_of, plan_elimination
from evodisp._engine.attractors.search import enter_community
from evodisp._engine.equations import records
from evodisp._engine.equations.blocks import Equations
from evodisp._engine.equations.rates import every_morph_lawful
from evodisp._engine.lineage import ATTRACTORS
from evodisp._engine.native import PLAIN_PYTHON
from evodisp._model.forcing.timetable import timetable
from evodisp._model.model import Floats, Integers, Model

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class State:
    """A community. Its first morphs are one of each species, in the model's order."""

    species: Integers  # per morph
    traits: Floats  # morph by component; only those of its own species matter
    density: Floats  # morph by patch; on a cycle, at the start of a lap
    dormant: Floats  # likewise: what a population that dropped out would return at
    attractor: int = records.UNRESOLVED
    period: float = 0.0
    marker: int = 0
    gap: float = 0.0

    @property
    def kind(self) -> str:
        return ATTRACTORS[self.attractor]

    @property
    def is_settled(self) -> bool:
        """Whether it is on an attractor, so that invasion fitness has a meaning."""
        return self.attractor < records.EXTINCT


class Workspace:
    def __init__(self, model: Model, horizon: float | None = None) -> None:
        """`horizon` is how long a model with forcing but no period will be followed."""
        self.model = model
        self.timetable = timetable(model, horizon)
        self.equations = Equations(model, pulsed=self.timetable.uneven)
        self.mutation = mutation_of(model)
        self.patches = len(model.landscape.patches)
        links = np.unique(np.concatenate(self.equations.route_links))
        self._elimination = plan_elimination(model.landscape, links)
        self._capacity, self._room = len(model.species) + (4 if model.traits else 1), 1
        self._interrupted = False
        self._allocate()

    def _allocate(self) -> None:
        self.system = allocate(
            self.model,
            self.equations,
            self._elimination,
            self.timetable,
            self._capacity,
            self._room,
        )
        self.census = allocate_census(self.system, len(self.model.initial_strategy))
        self._entered: State | None = None

    def founders(self, strategy: Floats | None = None) -> State:
        """One morph of each species, at the initial densities."""
        model = self.model
        density = np.array([species.initial for species in model.species])
        density[[species.shared for species in model.species], 1:] = 0.0
        strategy = model.initial_strategy if strategy is None else strategy
        count = len(density)
        return State(np.arange(count), np.tile(strategy, (count, 1)), density, 0.0 * density)

    def enter(self, state: State) -> None:
        """Make a state the system's community, unless it still is."""
        if state is self._entered:
            return
        count = len(state.species)
        if count + 1 + bool(self.model.traits) > self._capacity:
            self._capacity = 2 * count
            self._allocate()
        community = self.system.community
        for morph, species, traits in zip(
            community.morphs, state.species, state.traits, strict=False
        ):
            morph.species, morph.traits[:] = species, traits
        community.count, community.attractor = count, state.attractor
        community.period, community.marker, community.gap = state.period, state.marker, state.gap
        community.density[: state.density.size] = state.density.ravel()
        community.dormant[: state.density.size] = state.dormant.ravel()
        enter_community(self.system)
        if not self.system.halt and every_morph_lawful(self.system):
            self._entered = state

    def read(self) -> State:
        community = self.system.community
        morphs = community.morphs[: community.count]
        shape = (len(morphs), self.patches)
        return State(
            np.array([morph.species for morph in morphs]),
            np.array([morph.traits for morph in morphs]),
            community.density[: shape[0] * shape[1]].reshape(shape).copy(),
            community.dormant[: shape[0] * shape[1]].reshape(shape).copy(),
            community.attractor,
            community.period,
            community.marker,
            community.gap,
        )

    def call(
        self, state: State, work: Callable[[records.System], Result], *, changes: bool = True
    ) -> Result:
        """Do compiled work on a state, again with more room if it runs out."""
        while True:
            self.system.halt = records.INTERRUPTED if self._interrupted else 0
            self.enter(state)
            if not self.system.halt:
                self._entered = None
                result = self._watched(work)
                if not self._is_cramped() and not self.system.halt:
                    self._entered = None if changes else state
                    return result
            self.recover()

    def recover(self) -> None:
        """After a halt: make more room, or raise what stopped the work."""
        halt, self._entered = self.system.halt, None
        if halt == records.INTERRUPTED:
            self._interrupted = False
            raise KeyboardInterrupt
        if self._is_cramped():
            self._room *= 3
        elif halt == records.NO_ROOM:
            self._capacity *= 2
        else:
            raise InputError(self._fault())
        self._allocate()

    def interrupt(self) -> None:
        """Stop the work under way, or else the next. Any thread may call this."""
        self._interrupted = True
        self.system.halt = records.INTERRUPTED

    def _is_cramped(self) -> bool:
        system = self.system
        matrices = (system.invasion, system.settling.jacobian, system.orbit.stepper.jacobian)
        return any(matrix.sparse.full for matrix in matrices)

    def _watched(self, work: Callable[[records.System], Result]) -> Result:
        """Long work goes to another thread, since Ctrl-C reaches only a main thread in Python."""
        if PLAIN_PYTHON:  # Ctrl-C works there as it is, and pdb watches only its own thread
            return work(self.system)
        if self.patches < 50 or threading.current_thread() is not threading.main_thread():
            return work(self.system)
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(1) as pool:
            try:
                return pool.submit(work, self.system).result()
            except KeyboardInterrupt:
                self.system.halt = records.INTERRUPTED
                raise

    def _fault(self) -> str:
        system, landscape = self.system, self.model.landscape
        place = f"{self.model.name}, species.{self.model.species[system.fault_species].name}"
        value = f"{system.fault_value:.6g}"
        if system.halt in (records.NEGATIVE_RATE, records.BAD_LOSS):
            link = self.equations.route_links[system.fault_species][system.fault_site]
            source, target = (
                landscape.patches[end[link]] for end in (landscape.sources, landscape.targets)
            )
            if system.halt == records.BAD_LOSS:
                return (
                    f"{place}.moves: the loss from patch {source} to {target} becomes {value}, "
                    "which is outside 0 to 1. Bound it with min and max, or bound its trait."
                )
            return (
                f"{place}.moves: the rate from patch {source} to {target} becomes {value}, and a "
                "rate must be a number from 0 up. Write max(..., 0), or bound its trait."
            )
        patch = landscape.patches[system.fault_site]
        if system.halt == records.NEGATIVE_MULTIPLIER:
            return (
                f"{place}.growth: the multiplier in patch {patch} becomes {value}, and in discrete "
                "time it cannot be negative. Use a form such as exp(...), or write max(..., 0)."
            )
        return (
            f"{place}.moves: the fractions that leave patch {patch} sum to {value}, and in "
            "discrete time they cannot pass 1. Lower the rates, or bound their traits."
        )
