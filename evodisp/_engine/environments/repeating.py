"""Residents that repeat themselves: at an equilibrium, or on a cycle."""

from dataclasses import replace

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._engine.attractors.search import continue_attractor
from evodisp._engine.attractors.snapshot import allocate_snapshot
from evodisp._engine.environments.accuracy import CYCLE_ACCURACY, EQUILIBRIUM_ACCURACY, Accuracy
from evodisp._engine.environments.differences import gradient_by_differences
from evodisp._engine.environments.engine import SPEED_LIMIT, DensityEnvironment, as_rows, with_error
from evodisp._engine.environments.gradients import gradient_at_equilibrium, gradient_on_cycle
from evodisp._engine.environments.on_path import contest_on_path
from evodisp._engine.environments.protocol import Cost, Gradient, PairwiseTable
from evodisp._engine.equations.rates import express
from evodisp._engine.equations.system import System
from evodisp._engine.estimate import Estimate
from evodisp._engine.evolution.contest import resolve_contest
from evodisp._engine.evolution.many_mutants import (
    FOLLOWED,
    Pairwise,
    contests_of_many,
    fill_rows,
    fitness_of_many,
)
from evodisp._engine.lineage import OUTCOMES, Outcome
from evodisp._engine.state import State

_FLOW_SAMPLES = 48  # of a smooth cycle, for the mean flows
_CLOSED = 1e-4  # of its largest density: a cycle that is this near after half a period has closed
# The work for a mutant on a cycle, against that at an equilibrium: in continuous time, and at least
# in discrete time, where so many generations take as long as an equilibrium.
_CONTINUOUS_WORK, _DISCRETE_WORK, _GENERATIONS = 200, 5, 20
_PERIODS_TO_SETTLE = 100


class Repeating(DensityEnvironment):
    """What the two regimes share, which is all that compiled code tells apart by itself."""

    def fitness(self, parent: int, strategies: Floats, effort: int = 0) -> Estimate:
        space, strategies = self._engine.workspace, as_rows(strategies)
        results = np.empty((len(strategies), 3))

        def work(system: System) -> None:
            fitness_of_many(system, space.invasion, parent, strategies, results)

        space.call(self._state, work, changes=False)
        return Estimate(value=results[:, 0], standard_error=results[:, 1], tolerance=results[:, 2])

    def fill_rows(self, plot: PairwiseTable, rows: range) -> tuple[int, State]:
        space = self._engine.workspace
        table = Pairwise(
            morph=plot.morph,
            component=plot.component,
            values=plot.values,
            fitness=plot.fitness,
            band=plot.tolerance,
        )

        def work(system: System) -> int:
            table.last_resident = allocate_snapshot(system)
            return fill_rows(system, space.search, table, rows.start, rows.stop)

        return space.call(self._state, work), space.read()

    def continued(self, traits: Floats, limit: float = FOLLOWED) -> State | None:
        if self._engine.model.stochastic:  # the state is that of another value of a parameter
            return None
        space, changed = self._engine.workspace, replace(self._state, traits=traits)
        found = space.call(changed, lambda s: continue_attractor(s, space.search.relaxation, limit))
        return space.read() if found else None

    def resettled(self, traits: Floats) -> State:
        return self._engine.settle(replace(self._state, traits=traits))

    def contest(
        self, parent: int, strategy: Floats, fitness: float, effort: int = 0
    ) -> tuple[Outcome, State]:
        space, state = self._engine.workspace, self._state

        def work(system: System) -> int:
            mutant = system.community.morphs[len(state.species)]
            mutant.species, mutant.traits[:] = state.species[parent], strategy
            express(system, mutant)
            return resolve_contest(system, space.contest, parent, fitness)

        outcome, end = space.call(state, work), space.read()
        if end.is_on_path:
            return contest_on_path(self._engine.path, state, parent, strategy, fitness, effort=0)
        return OUTCOMES[outcome], end

    def contests(self, parent: int, strategies: Floats) -> list[Outcome]:
        """The outcome for each of many mutants on its own.

        A neutral one fails, and a contest that turns aperiodic is left unresolved.
        """
        space, strategies = self._engine.workspace, as_rows(strategies)
        outcomes = np.empty(len(strategies), np.int64)
        space.call(
            self._state, lambda s: contests_of_many(s, space.contest, parent, strategies, outcomes)
        )
        return [OUTCOMES[outcome] for outcome in outcomes.tolist()]


class AtEquilibrium(Repeating):
    """Fitness is the leading eigenvalue of the mutant's matrix of growth and movement."""

    @property
    def accuracy(self) -> Accuracy:
        return EQUILIBRIUM_ACCURACY

    @property
    def cost(self) -> Cost:
        density = self._state.density
        return Cost(density.size, density.size, density.shape[1], self._plot_points(201))

    @property
    def mean_densities(self) -> Estimate:
        return with_error(self._state.density, self.accuracy)

    def gradient(self, morph: int, beside: Floats | None = None, effort: int = 0) -> Gradient:
        space = self._engine.workspace
        return space.call(
            self._state,
            lambda s: gradient_at_equilibrium(
                s, space.invasion.rare, space.sensitivity, morph, beside
            ),
            changes=False,
        )

    def fitness_slope(self, parent: int, strategy: Floats) -> Floats:
        return self.gradient(parent, strategy).net.value

    def sample_times(self) -> tuple[Floats, Floats]:
        return np.zeros(1), np.ones(1)


class OnCycle(Repeating):
    """Fitness is the mutant's leading Floquet exponent."""

    @property
    def accuracy(self) -> Accuracy:
        return CYCLE_ACCURACY

    @property
    def cost(self) -> Cost:
        density, work, speed_limit = self._state.density, float(_CONTINUOUS_WORK), SPEED_LIMIT
        if self._engine.model.time == "discrete":
            work, speed_limit = max(self._state.period / _GENERATIONS, _DISCRETE_WORK), np.inf
        resident, mutant = density.size * work * _PERIODS_TO_SETTLE, density.shape[1] * work
        return Cost(density.size, resident, mutant, self._plot_points(101), speed_limit)

    @property
    def is_traversed_twice(self) -> bool:
        model, state = self._engine.model, self._state
        shortest = model.period if model.forced else 1.0 if model.time == "discrete" else None
        if shortest and round(state.period / shortest) % 2:
            return False
        halfway = self._engine.advance(state, state.period / 2).density
        largest = state.density.max(axis=1, keepdims=True)
        return bool((abs(halfway - state.density) <= _CLOSED * largest).all())

    def gradient(self, morph: int, beside: Floats | None = None, effort: int = 0) -> Gradient:
        """It is carried round the cycle with the resident's reproductive values, where those are
        known: at its own strategy, unless it would thrive in an empty place. Otherwise it comes
        from actual mutants. So it does on many patches, where that is cheaper, but for a kink.
        """
        space = self._engine.workspace
        is_small = self._state.density.shape[1] <= space.description.policy.most_for_monodromy
        if beside is None and is_small and (carried := self._carried(morph)):
            return carried
        differenced, has_kink = gradient_by_differences(self, space, morph)
        if beside is None and not is_small and has_kink:
            return self._carried(morph) or differenced
        return differenced

    def _carried(self, morph: int) -> Gradient | None:
        space = self._engine.workspace
        found = space.call(self._state, lambda s: gradient_on_cycle(s, space.orbit, morph))
        return found if np.isfinite(found.net.value).all() else None

    def sample_times(self) -> tuple[Floats, Floats]:
        if self._engine.workspace.description.forcing.uneven:
            return self._engine.sample_times(self._state)
        period = self._state.period
        count = int(period) if self._engine.model.time == "discrete" else _FLOW_SAMPLES
        return np.linspace(0, period, count, endpoint=False), np.full(count, 1 / count)
