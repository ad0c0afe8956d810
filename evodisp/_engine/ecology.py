"""What theory asks of the engine: attractors, fitness, gradients, contests and trajectories."""

from dataclasses import dataclass, replace

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine import gradient
from evodisp._engine.attractors import extinction, search
from evodisp._engine.attractors.newton import LAP_JACOBIAN_LIMIT
from evodisp._engine.equations import records
from evodisp._engine.equations.jacobian import DENSE_LIMIT, linearize
from evodisp._engine.equations.records import (
    APERIODIC,
    CYCLE,
    EQUILIBRIUM,
    EXTINCT,
    UNBOUNDED,
    UNRESOLVED,
)
from evodisp._engine.evolution import census, contest, screening
from evodisp._engine.gradient import Gradient
from evodisp._engine.invasion import fitness as invasion
from evodisp._engine.invasion.fitness import SIGNIFICANT
from evodisp._engine.lineage import OUTCOMES
from evodisp._engine.steppers import orbit, stepping
from evodisp._engine.workspace import State, Workspace
from evodisp._model.model import Floats, Model

__all__ = [
    "APERIODIC",
    "CYCLE",
    "EQUILIBRIUM",
    "EXTINCT",
    "IDEAL_FREE",
    "LAP_JACOBIAN_LIMIT",
    "SIGNIFICANT",
    "UNBOUNDED",
    "UNRESOLVED",
    "Ecology",
    "Linearization",
    "State",
    "require_period",
]

_STEPS_TO_ADVANCE = 10**7
IDEAL_FREE = 1e-6  # the largest fitness gap of an ideal free distribution
_STANDSTILL = (
    1e-12  # of the time: a million times less than a budget of steps needs to get anywhere
)


@dataclass(frozen=True)
class Fitness:
    """Invasion fitness, per strategy; in discrete time the log multiplier."""

    value: Floats
    error: Floats  # the standard error, on an aperiodic resident
    band: Floats  # values within this of zero are neutral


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


class Ecology:
    def __init__(self, model: Model, horizon: float | None = None) -> None:
        """`horizon` is how long a model with forcing but no period will be simulated."""
        self.model = model
        self._workspace = Workspace(model, horizon)
        self.founders = self._workspace.founders

    def settle(self, state: State) -> State:
        """The attractor that the densities lead to."""
        require_period(self.model)
        self._workspace.call(state, search.settle)
        return self._workspace.read()

    def confirmed(self, state: State) -> State:
        """A stored state as it is, or settled anew if its cycle leaves out a pulse."""
        return self.settle(state) if is_false_cycle(self._workspace, state) else state

    def follow(self, state: State, traits: Floats, limit: float = 0.5) -> State | None:
        """The stable attractor for other traits that continues this one, if it is near."""

        def work(system: records.System) -> bool:
            return search.continue_attractor(system, limit) and not extinction.can_regrow(system)

        found = self._workspace.call(replace(state, traits=traits), work)
        return self._workspace.read() if found else None

    def fitness(self, state: State, parent: int, strategies: Floats, effort: int = 0) -> Fitness:
        """Of mutants of one morph. Each unit of `effort` doubles the longest aperiodic orbit."""
        strategies = np.array(strategies, dtype=float, ndmin=2, order="C")
        results = np.empty((len(strategies), 3))

        def work(system: records.System) -> None:
            system.orbit.effort = effort
            screening.fitness_of_many(system, parent, strategies, results)

        self._workspace.call(state, work, changes=False)
        return Fitness(*results.T)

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
        followed. Returns how many, and the last resident.
        """
        done = self._workspace.call(
            state,
            lambda system: screening.fill_rows(
                system, morph, component, values, rows.start, rows.stop, fitness, band
            ),
        )
        return done, self._workspace.read()

    def contest(
        self, state: State, parent: int, strategy: Floats, fitness: float
    ) -> tuple[str, State]:
        """The outcome for a mutant that invades, and the community with it as the last morph."""

        def work(system: records.System) -> int:
            mutant = system.community.morphs[len(state.species)]
            mutant.species, mutant.traits[:] = state.species[parent], strategy
            invasion.express_spare(system)
            return contest.resolve_contest(system, self._workspace.mutation, parent, fitness)

        outcome = self._workspace.call(state, work)
        return OUTCOMES[outcome], self._workspace.read()

    def contests(self, state: State, parent: int, strategies: Floats) -> list[str]:
        """The outcome for each of many mutants on its own. A neutral one fails."""
        strategies = np.array(strategies, dtype=float, ndmin=2, order="C")
        outcomes, mutation = np.empty(len(strategies), np.int64), self._workspace.mutation
        self._workspace.call(
            state,
            lambda system: screening.contests_of_many(
                system, mutation, parent, strategies, outcomes
            ),
        )
        return [OUTCOMES[outcome] for outcome in outcomes.tolist()]

    def summary(self, state: State, samples: int = 2048) -> Summary:
        space = self._workspace
        space.call(state, lambda system: census.take_census(system, space.census, samples))
        density, fitness = (
            values[: state.density.size].reshape(state.density.shape).copy()
            for values in (space.census.density, space.census.fitness)
        )
        return Summary(density, fitness, space.census.effective.copy(), space.census.fitness_gap)

    def gradient(self, state: State, morph: int, strategy: Floats | None = None) -> Gradient:
        """At a morph's own strategy or, on an equilibrium, at that of any mutant of it."""
        if state.attractor == records.EQUILIBRIUM:
            return gradient.at_rest(self._workspace, state, morph, strategy)
        if state.density.shape[1] <= invasion.MONODROMY_LIMIT:
            return gradient.on_orbit(self._workspace, state, morph)
        return self._differenced_gradient(state, morph)

    def _differenced_gradient(self, state: State, morph: int) -> Gradient:
        """On orbits over many patches, where the matrices that carry a morph cost too much."""
        strategy, mutation = state.traits[morph], self._workspace.mutation
        value, noise = np.zeros((2, len(strategy)))
        for c in self._workspace.equations.species[state.species[morph]].components:
            nudge = 0.05 * mutation.step[c] * (strategy[c] if mutation.logarithmic[c] else 1.0)
            pair = np.tile(strategy, (2, 1))
            pair[:, c] = np.clip(
                pair[:, c] + [-nudge, nudge], mutation.lowest[c], mutation.highest[c]
            )
            fitness, span = self.fitness(state, morph, pair), pair[1, c] - pair[0, c]
            value[c], noise[c] = (
                (fitness.value[1] - fitness.value[0]) / span,
                fitness.band.sum() / span,
            )
        return Gradient(value, abs(value) + noise, noise)

    def simulate(self, state: State, times: Floats, steps: int) -> tuple[Floats, Floats]:
        """Densities and emigration rates, time by morph by patch, as far as it gets."""
        states, emigration = np.empty((2, len(times), state.density.size))
        reached = self._workspace.call(
            state, lambda system: orbit.trace(system, times, states, emigration, steps)
        )
        shape = (reached, *state.density.shape)
        return states[:reached].reshape(shape), emigration[:reached].reshape(shape)

    def sample_times(self, state: State) -> tuple[Floats, Floats]:
        """Times within a lap of an unevenly forced orbit, and their weights in its means."""
        return gradient.sample_times(self._workspace, state)

    def advance(self, state: State, time: float) -> State:
        """The community at a later time, with the clock starting at 0."""
        densities, _ = self.simulate(state, np.array([time]), _STEPS_TO_ADVANCE)
        if len(densities) == 0:
            raise ArithmeticError(f"{self.model.name}: the orbit could not be followed.")
        return replace(state, density=densities[0])

    def flows(self, state: State, time: float) -> tuple[Floats, Floats, Floats]:
        """Per morph, at a later time: densities, births less deaths, and departures per link."""
        density, space = self.advance(state, time).density, self._workspace
        discrete, sources = self.model.time == "discrete", self.model.landscape.sources
        morphs = space.system.community.morphs[: len(density)]
        growth = np.array([morph.growth for morph in morphs])
        movers = density * growth if discrete else density
        departures = np.zeros((len(density), len(sources)))
        for k, morph in enumerate(morphs):
            links = space.equations.route_links[morph.species]
            np.add.at(departures[k], links, morph.rate[: len(links)] * movers[k, sources[links]])
        return density, density * (growth - discrete), departures

    def hindrance(self, steps: int) -> tuple[str, float]:
        """What ended the last simulation early, given its `steps`, and at what time.

        The cause is "unbounded", "rule", "steps" or "undefined".
        """
        system = self._workspace.system
        stepper = system.orbit.stepper
        if orbit.has_exploded(system, system.orbit.state):
            return "unbounded", stepper.time
        if stepping.is_stuck(system, stepper):
            return "rule", stepper.time
        taken = system.orbit.spent // (orbit.COST_OF_RULES if system.has_rules else 1)
        # At the edge of what is defined, steps go on succeeding while time stands still.
        stalled = not system.discrete and stepper.step < _STANDSTILL * stepper.time
        return "steps" if taken >= steps and not stalled else "undefined", stepper.time

    def linearize(self, state: State, *, lapped: bool = False) -> Linearization:
        """Of the equations or, with `lapped`, of one lap of the cycle through the state."""
        if 2 * state.density.size > DENSE_LIMIT:
            raise InputError(
                f"{self.model.name}: this needs every eigenvalue, which is limited to "
                f"{DENSE_LIMIT // 2} populations; the model has {state.density.size}."
            )

        def work(system: records.System) -> Linearization:
            stepper, count = system.settling, state.density.size
            stepper.lapped = lapped
            linearize(system, stepper, system.community.density, True)
            present, matrix = stepper.slot[:count] >= 0, stepper.jacobian
            size = stepper.size[:count][present]
            scaled = matrix.entries[: matrix.size**2].reshape(matrix.size, matrix.size)
            jacobian = scaled[: matrix.order, : matrix.order] * (size[:, None] / size)
            velocity = stepper.velocity[:count][present]
            return Linearization(present.reshape(state.density.shape), velocity, jacobian)

        return self._workspace.call(state, work)

    def rates(self, state: State) -> tuple[Floats, Floats]:
        """Each morph's growth per patch, and its rate of leaving per link."""
        space = self._workspace

        def work(system: records.System) -> tuple[Floats, Floats]:
            morphs = system.community.morphs[: len(state.species)]
            leaving = np.zeros((len(morphs), len(self.model.landscape.sources)))
            for row, morph in zip(leaving, morphs, strict=True):
                links = space.equations.route_links[morph.species]
                np.add.at(row, links, morph.rate[: len(links)])
            return np.array([morph.growth for morph in morphs]), leaving

        return space.call(state, work)


def is_false_cycle(space: Workspace, state: State) -> bool:
    """Whether a stored cycle leaves out a pulse, as those of release 0.1 can."""
    pulsed_cycle = space.timetable.uneven and state.attractor == records.CYCLE
    return pulsed_cycle and not space.call(state, search.comes_round)


def require_period(model: Model) -> None:
    if model.forced and model.period is None:
        raise InputError(
            f"{model.name}, period: the expressions use t, so anything but a simulation needs the "
            "period of the forcing. Add `period = ...` at the top of the file."
        )
