"""Residents that never repeat, because of noise or chaos."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._engine.environments.accuracy import PATH_ACCURACY, Accuracy
from evodisp._engine.environments.engine import SPEED_LIMIT, DensityEnvironment, as_rows
from evodisp._engine.environments.protocol import Cost, Gradient, PairwiseTable, fill_one_row
from evodisp._engine.equations.system import System
from evodisp._engine.estimate import Estimate
from evodisp._engine.evolution.census import GOLDEN_SECTION
from evodisp._engine.lineage import OUTCOMES, Outcome
from evodisp._engine.paths.coexistence import Assembly
from evodisp._engine.paths.morphs import with_mutant
from evodisp._engine.paths.path import USUAL_STEPS, Effort, Path
from evodisp._engine.paths.persistence import growth_when_rare
from evodisp._engine.paths.selection import fitness_on_path, gradient_on_path
from evodisp._engine.state import State

_MORE_SAMPLES = 16  # times as many as of a cycle, for the mean densities
_FLOW_SAMPLES, _PULSED_PERIODS = 1024, 64  # for the mean flows; with pulses a period needs many
_BRIEF = 1 / 8  # of a usual path: enough for a resident to forget its earlier traits


class OnPath(DensityEnvironment):
    """Fitness is the mutant's leading Lyapunov exponent: its mean growth rate along one long
    stretch of the resident's trajectory. Whatever is measured has a standard error.
    """

    @property
    def accuracy(self) -> Accuracy:
        return PATH_ACCURACY

    @property
    def cost(self) -> Cost:
        density = self._state.density
        speed_limit = np.inf if self._engine.model.time == "discrete" else SPEED_LIMIT
        resident, mutant = density.size * USUAL_STEPS, density.shape[1] * USUAL_STEPS
        return Cost(density.size, resident, mutant, self._plot_points(41), speed_limit)

    def fitness(self, parent: int, strategies: Floats, effort: int = 0) -> Estimate:
        path, strategies = self._engine.path, as_rows(strategies)
        return fitness_on_path(path, self._state, parent, strategies, 2.0**effort).fitness

    def gradient(self, morph: int, beside: Floats | None = None, effort: int = 0) -> Gradient:
        state = self._with_strategy(morph, beside)
        return Gradient(*gradient_on_path(self._engine.path, state, morph, 2.0**effort))

    def fill_rows(self, plot: PairwiseTable, rows: range) -> tuple[int, State]:
        return fill_one_row(self, plot, rows.start)

    def continued(self, traits: Floats, limit: float = 0.0) -> None:
        return None

    def resettled(self, traits: Floats) -> State:
        """The motion is first taken to go on without repeating."""
        path = self._engine.path
        # The state may be that of another value of a parameter, with or without noise.
        state = path.entered(replace(self._state, traits=traits))
        assembly = Assembly(path, state, Effort(_BRIEF), strict=False)
        return assembly.sort_out(path.go_on(state, Effort(_BRIEF, fixed=True)))

    def contest(
        self, parent: int, strategy: Floats, fitness: float, effort: int = 0
    ) -> tuple[Outcome, State]:
        return contest_on_path(self._engine.path, self._state, parent, strategy, fitness, effort)

    def growth_when_rare(self, species: int) -> Estimate:
        morphs = np.array([species])  # the first of the species, from where that starts
        homes = self._engine.founders().density[morphs]
        return growth_when_rare(self._engine.path, self._state, morphs, homes).fitness[0]

    def _sample(self, census: Callable[[System, int], None], samples: int) -> None:
        count = round(samples * _MORE_SAMPLES * self._engine.model.run.precision**2)
        self._engine.path.call(self._state, lambda system: census(system, count))

    def sample_times(self) -> tuple[Floats, Floats]:
        period = self._state.period
        if self._engine.workspace.description.forcing.uneven:
            times, weights = self._engine.sample_times(self._state)
            every = np.arange(_PULSED_PERIODS)[:, None] * period + times
            return every.ravel(), np.tile(weights, _PULSED_PERIODS) / _PULSED_PERIODS
        # The golden section never falls in step with a period.
        spacing = 1.0 if self._engine.model.time == "discrete" else GOLDEN_SECTION * period
        times = np.linspace(0, _FLOW_SAMPLES * spacing, _FLOW_SAMPLES, endpoint=False)
        return times, np.full(_FLOW_SAMPLES, 1 / _FLOW_SAMPLES)


def contest_on_path(
    path: Path, state: State, parent: int, strategy: Floats, fitness: float, effort: int
) -> tuple[Outcome, State]:
    """A contest that is decided by mutual invasion, since it never comes to rest."""
    assembly = Assembly(
        path, with_mutant(state, parent, strategy), Effort(2.0**effort), strict=True
    )
    outcome = OUTCOMES[assembly.contest(parent, fitness, played=True)]
    is_in_doubt = outcome == Outcome.REPLACES and assembly.is_in_doubt(parent)
    return Outcome.UNRESOLVED if is_in_doubt else outcome, assembly.state
