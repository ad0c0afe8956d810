"""What theory asks of the engine: attractors, fitness, gradients, contests and trajectories."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import repeat

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.attractors.newton import LAP_JACOBIAN_LIMIT
from evodisp._engine.attractors.search import comes_round, continue_attractor
from evodisp._engine.attractors.snapshot import allocate_snapshot
from evodisp._engine.attractors.stability import QR_LIMIT
from evodisp._engine.chance.generator import stream
from evodisp._engine.equations.community import (
    APERIODIC,
    CYCLE,
    EQUILIBRIUM,
    EXTINCT,
    UNBOUNDED,
    UNRESOLVED,
)
from evodisp._engine.equations.rates import express
from evodisp._engine.equations.system import System
from evodisp._engine.evolution.census import GOLDEN_SECTION, take_census
from evodisp._engine.evolution.contest import REPLACES, UNDECIDED, resolve_contest
from evodisp._engine.evolution.screening import (
    FOLLOWED,
    Pairwise,
    contests_of_many,
    fill_rows,
    fitness_of_many,
)
from evodisp._engine.invasion.exponents import MONODROMY_LIMIT, SIGNIFICANT
from evodisp._engine.invasion.gradient import Gradient, gradient_at_rest, gradient_on_cycle
from evodisp._engine.linalg.matrix import DENSE_LIMIT
from evodisp._engine.lineage import OUTCOMES
from evodisp._engine.paths.coexistence import Assembly, settled
from evodisp._engine.paths.morphs import with_mutant
from evodisp._engine.paths.path import Effort, Path
from evodisp._engine.paths.persistence import growth_when_rare
from evodisp._engine.paths.selection import errors_of, fitness_on_path, gradient_on_path
from evodisp._engine.state import State
from evodisp._engine.steppers.linearization import linearize
from evodisp._engine.sweep import Sweep
from evodisp._engine.trajectories import Trajectories, refuse_noise
from evodisp._engine.workspace import Workspace
from evodisp._model.model import Floats, Model

__all__ = [
    "APERIODIC",
    "CYCLE",
    "EQUILIBRIUM",
    "EXTINCT",
    "GOLDEN_SECTION",
    "IDEAL_FREE",
    "LAP_JACOBIAN_LIMIT",
    "MOST_LINEARIZED",
    "SIGNIFICANT",
    "UNBOUNDED",
    "UNRESOLVED",
    "Ecology",
    "Fitness",
    "Gradient",
    "Linearization",
    "State",
    "Summary",
    "Sweep",
    "errors_of",
    "is_ideal_free",
    "refuse_noise",
    "require_period",
]

MOST_LINEARIZED = DENSE_LIMIT // 2  # populations, which leaves room for their totals
IDEAL_FREE = 1e-6  # the largest fitness gap of an ideal free distribution
_SAMPLES = 2048  # per cycle, for means as accurate as the orbit
_PATH_SAMPLES = 16  # times as many, where the orbit never repeats
_BRIEF = 1 / 8  # of a usual path: enough for a resident to forget its earlier traits
_NUDGE = 0.05  # of a mutation's step, for a gradient by differences


@dataclass(frozen=True)
class Fitness:
    """Invasion fitness, per strategy; in discrete time the log multiplier."""

    value: Floats
    error: Floats  # the standard error, on a resident that never repeats
    band: Floats  # values within this of zero are neutral
    # On a path: the band without any error; and the value in each stretch of it.
    neutral: float = 0.0
    batches: Floats = field(default_factory=lambda: np.empty((0, 0)))


@dataclass(frozen=True)
class Summary:
    density: Floats  # morph by patch, as time means
    fitness: Floats
    effective: Floats
    fitness_gap: float


@dataclass(frozen=True)
class Linearization:
    """Over the entries that are present, in ordinary units. For a map: of its change."""

    present: np.ndarray  # morph by patch
    velocity: Floats
    jacobian: Floats


class Ecology(Trajectories):
    @cached_property
    def _path(self) -> Path:
        return Path(self._workspace, repeat(stream(self.model.run.seed or 0, "theory")))

    def settle(self, state: State) -> State:
        """The attractor that the densities lead to."""
        require_period(self.model)
        return settled(self._path, state, self.model.run.seed or 0)

    def emptied(self, state: State) -> State:
        """An extinct community as an environment for mutants, which keeps its seasons and noise."""
        if self.model.stochastic:
            return self._path.irregular(state)
        if self.model.period is None:
            return replace(state, attractor=EQUILIBRIUM)
        return replace(state, attractor=CYCLE, period=self.model.period)

    def resettle(self, state: State) -> State:
        """After a change in the traits. Motion that never repeated is first taken to go on so."""
        if not state.is_irregular:
            return self.settle(state)
        state = self._path.irregular(state)  # it may be that of another value of a parameter
        assembly = Assembly(self._path, state, Effort(_BRIEF), strict=False)
        return assembly.sort_out(self._path.go_on(state, Effort(_BRIEF, fixed=True)))

    def confirmed(self, state: State) -> State:
        """A stored state as it is, or settled anew if its cycle leaves out a pulse."""
        return self.settle(state) if is_false_cycle(self._workspace, state) else state

    def follow(self, state: State, traits: Floats, limit: float = FOLLOWED) -> State | None:
        """The stable attractor for other traits that continues this one, if it is near."""
        if state.is_irregular or self.model.stochastic:
            return None
        space, changed = self._workspace, replace(state, traits=traits)
        found = space.call(changed, lambda s: continue_attractor(s, space.search.relaxation, limit))
        return space.read() if found else None

    def is_stability_unproved(self, state: State) -> bool:
        """Whether an equilibrium is held stable only since a search finds no mode that grows."""
        if state.attractor != EQUILIBRIUM or state.density.size <= QR_LIMIT:
            return False
        space = self._workspace
        if space.search.relaxation.direct and state.lives.sum() == 1:
            return False
        space.call(state, lambda s: continue_attractor(s, space.search.relaxation, FOLLOWED))
        return bool(space.search.relaxation.stability.searched)

    def fitness(self, state: State, parent: int, strategies: Floats, effort: int = 0) -> Fitness:
        """Of mutants of one morph. Each unit of `effort` doubles the length of a path."""
        strategies = np.array(strategies, dtype=float, ndmin=2, order="C")
        if state.is_irregular:
            found = fitness_on_path(self._path, state, parent, strategies, 2.0**effort)
            return Fitness(found.value, found.error, found.band, found.neutral.max(), found.batches)
        space, results = self._workspace, np.empty((len(strategies), 3))

        def work(system: System) -> None:
            fitness_of_many(system, space.invasion, parent, effort, strategies, results)

        space.call(state, work, changes=False)
        return Fitness(*results.T)

    def growth_when_rare(self, state: State, species: int) -> Fitness:
        """Of a species' first morph, in a community that never repeats, from where it starts."""
        morphs = np.array([species])
        found = growth_when_rare(self._path, state, morphs, self.founders().density[morphs])
        return Fitness(found.value, found.error, found.band, found.neutral.max())

    def pairwise(
        self,
        state: State,
        morph: int,
        component: int,
        values: Floats,
        rows: range,
        fitness: Floats,
        band: Floats,
    ) -> tuple[int, State]:
        """Fill rows of a resident by mutant table, from the state's on, while its attractor can be
        followed. It must rest or cycle. Returns how many, and the last resident.
        """
        space = self._workspace
        table = Pairwise(
            morph=morph, component=component, values=values, fitness=fitness, band=band
        )

        def work(system: System) -> int:
            table.last_resident = allocate_snapshot(system)
            return fill_rows(system, space.search, table, rows.start, rows.stop)

        return space.call(state, work), space.read()

    def contest(
        self, state: State, parent: int, strategy: Floats, fitness: float, effort: int = 0
    ) -> tuple[str, State]:
        """The outcome for a mutant that invades, and the community with it as the last morph."""
        space = self._workspace

        def work(system: System) -> int:
            mutant = system.community.morphs[len(state.species)]
            mutant.species, mutant.traits[:] = state.species[parent], strategy
            express(system, mutant)
            return resolve_contest(system, space.contest, parent, fitness)

        if not state.is_irregular:
            outcome, end = space.call(state, work), space.read()
            if not end.is_irregular:
                return OUTCOMES[outcome], end
        mixed = with_mutant(state, parent, strategy)
        assembly = Assembly(self._path, mixed, Effort(2.0**effort), strict=True)
        outcome = assembly.contest(parent, fitness, played=True)
        in_doubt = outcome == REPLACES and assembly.is_in_doubt(parent)
        return OUTCOMES[UNDECIDED if in_doubt else outcome], assembly.state

    def contests(self, state: State, parent: int, strategies: Floats) -> list[str]:
        """The outcome for each of many mutants on its own. A neutral one fails.

        The resident must rest or cycle, and a contest that turns aperiodic is left unresolved.
        """
        strategies = np.array(strategies, dtype=float, ndmin=2, order="C")
        space, outcomes = self._workspace, np.empty(len(strategies), np.int64)
        space.call(
            state, lambda s: contests_of_many(s, space.contest, parent, strategies, outcomes)
        )
        return [OUTCOMES[outcome] for outcome in outcomes.tolist()]

    def summary(self, state: State, samples: int = _SAMPLES) -> Summary:
        space = self._workspace
        if state.is_irregular:
            samples = round(samples * _PATH_SAMPLES * self.model.run.precision**2)
        call = self._path.call if state.is_irregular else space.call
        call(state, lambda system: take_census(system, space.census, samples))
        density, fitness = (
            values[: state.density.size].reshape(state.density.shape).copy()
            for values in (space.census.density, space.census.fitness)
        )
        return Summary(density, fitness, space.census.effective.copy(), space.census.fitness_gap)

    def gradient(
        self, state: State, morph: int, strategy: Floats | None = None, effort: int = 0
    ) -> Gradient:
        """At a morph's own strategy or, on an equilibrium, at that of any mutant of it."""
        if state.is_irregular:
            return gradient_on_path(self._path, state, morph, 2.0**effort)
        space = self._workspace

        def at_rest(system: System) -> Gradient:
            return gradient_at_rest(system, space.invasion.rare, space.sensitivity, morph, strategy)

        if state.attractor == EQUILIBRIUM:
            return space.call(state, at_rest, changes=False)
        if state.density.shape[1] <= MONODROMY_LIMIT:
            return space.call(state, lambda system: gradient_on_cycle(system, space.orbit, morph))
        return self._differenced_gradient(state, morph)

    def _differenced_gradient(self, state: State, morph: int) -> Gradient:
        """On cycles over many patches, where the matrices that carry a morph cost too much.

        Fitness that is only bracketed gives no gradient.
        """
        strategy, mutation = state.traits[morph], self._workspace.mutation
        value, noise = np.zeros((2, len(strategy)))
        for c in self._workspace.description.species[state.species[morph]].components:
            nudge = _NUDGE * mutation.step[c] * (strategy[c] if mutation.logarithmic[c] else 1.0)
            pair = np.tile(strategy, (2, 1))
            pair[:, c] = np.clip(
                pair[:, c] + [-nudge, nudge], mutation.lowest[c], mutation.highest[c]
            )
            fitness, span = self.fitness(state, morph, pair), pair[1, c] - pair[0, c]
            value[c] = (fitness.value[1] - fitness.value[0]) / span
            noise[c] = np.nan if fitness.error.any() else fitness.band.sum() / span
        return Gradient(value, abs(value) + noise, noise)

    def linearize(self, state: State, *, lapped: bool = False) -> Linearization:
        """Of the equations or, with `lapped`, of one lap of the cycle through the state."""
        if state.density.size > MOST_LINEARIZED:
            raise InputError(
                f"{self.model.name}: this needs every eigenvalue, which is limited to "
                f"{MOST_LINEARIZED} populations; the model has {state.density.size}."
            )

        def work(system: System) -> Linearization:
            stepper, count = self._workspace.search.relaxation.stepper, state.density.size
            stepper.lapped = lapped
            linearize(system, stepper, system.community.density, True)
            present, matrix = stepper.jacobian.slot[:count] >= 0, stepper.jacobian.matrix
            if not matrix.dense:
                raise InputError(
                    f"{self.model.name}: this needs every eigenvalue, which is limited to "
                    f"{DENSE_LIMIT} populations, totals and moving stages; it has {matrix.size}."
                )
            size = stepper.size[:count][present]
            scaled = matrix.entries[: matrix.size**2].reshape(matrix.size, matrix.size)
            jacobian = scaled[: matrix.order, : matrix.order] * (size[:, None] / size)
            velocity = stepper.velocity[:count][present]
            return Linearization(present.reshape(state.density.shape), velocity, jacobian)

        return self._workspace.call(state, work)


def is_ideal_free(fitness_gap: float) -> bool | None:
    """None where patches have no fitness to compare, as with a life cycle or with sites."""
    return None if np.isnan(fitness_gap) else bool(fitness_gap < IDEAL_FREE)


def is_false_cycle(space: Workspace, state: State) -> bool:
    """Whether a stored cycle leaves out a pulse, as those of release 0.1 can."""
    pulsed_cycle = space.description.forcing.uneven and state.attractor == CYCLE
    return pulsed_cycle and not space.call(state, lambda system: comes_round(system, space.search))


def require_period(model: Model) -> None:
    if model.forced and model.period is None:
        raise InputError(
            f"{model.name}, period: the expressions use t, so anything but a simulation needs the "
            "period of the forcing. Add `period = ...` at the top of the file."
        )
