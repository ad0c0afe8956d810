"""Residents that never repeat, because of noise or chaos."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._engine.environments.accuracy import PATH_ACCURACY, Accuracy
from evodisp._engine.environments.engine import (
    SPEED_LIMIT,
    CompiledModel,
    DensityEnvironment,
    as_rows,
    with_error,
)
from evodisp._engine.environments.protocol import Cost, Gradient, PairwiseTable, fill_one_row
from evodisp._engine.equations.system import System
from evodisp._engine.estimate import Estimate
from evodisp._engine.evolution.census import GOLDEN_SECTION
from evodisp._engine.lineage import OUTCOMES, Outcome
from evodisp._engine.paths.batches import BATCHES
from evodisp._engine.paths.coexistence import Assembly
from evodisp._engine.paths.morphs import with_mutant
from evodisp._engine.paths.path import USUAL_STEPS, Effort, Measurement, Path
from evodisp._engine.paths.persistence import growth_when_rare, without_washed_out
from evodisp._engine.paths.selection import fitness_on_path, gradient_on_path, mean_of_batches
from evodisp._engine.state import State

_FULL_CENSUS = 2048  # samples of a cycle, which is what `summary` takes by default
_MORE_SAMPLES = 16  # times as many as of a cycle, for the mean densities
_FLOW_SAMPLES, _PULSED_PERIODS = 1024, 64  # for the mean flows; with pulses a period needs many
_BRIEF = 1 / 8  # of a usual path: enough for a resident to forget its earlier traits


class OnPath(DensityEnvironment):
    """Fitness is the mutant's leading Lyapunov exponent: its mean growth rate along one long
    stretch of the resident's trajectory. Whatever is measured has a standard error.
    """

    def __init__(self, engine: CompiledModel, state: State) -> None:
        super().__init__(engine, state)
        self._gradients: dict[tuple[int, int], Gradient] = {}  # by morph and effort
        self._paths: dict[int, Measurement] = {}  # by the samples of a census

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
        if beside is not None:
            moved = OnPath(self._engine, self._with_strategy(morph, beside))
            return moved.gradient(morph, effort=effort)
        if (morph, effort) not in self._gradients:
            found = gradient_on_path(self._engine.path, self._state, morph, 2.0**effort)
            self._gradients[morph, effort] = Gradient(*found)
        return self._gradients[morph, effort]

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
        state = assembly.sort_out(path.go_on(state, Effort(_BRIEF, fixed=True)))
        return without_washed_out(path, state)

    def contest(
        self, parent: int, strategy: Floats, fitness: float, effort: int = 0
    ) -> tuple[Outcome, State]:
        return contest_on_path(self._engine.path, self._state, parent, strategy, fitness, effort)

    def growth_when_rare(self, species: int) -> Estimate:
        morphs = np.array([species])  # the first of the species, from where that starts
        path, homes = self._engine.path, self._engine.founders().density[morphs]
        if isolated := path.has_one_way_routes(species):  # it starts in every part that it reaches
            homes = homes + self._state.density[morphs]
        return growth_when_rare(path, self._state, morphs, homes, isolated=isolated).fitness[0]

    @cached_property
    def mean_densities(self) -> Estimate:
        """Their standard errors come from the batches of a path, scaled to the census's length."""
        means = with_error(self.summary(_FULL_CENSUS).density, self.accuracy)
        found = self._stationary_path(_FULL_CENSUS)
        errors = mean_of_batches(found.densities.reshape(-1, BATCHES)).standard_error
        share = BATCHES * found.duration / (self._sample_count(_FULL_CENSUS) * self._spacing)
        return replace(means, standard_error=np.sqrt(share) * errors.reshape(means.value.shape))

    def _stationary_path(self, samples: int) -> Measurement:
        """The residents alone, on a path that is as long as the noise and they themselves need."""
        if samples not in self._paths:
            effort = Effort(samples / _FULL_CENSUS, fixed=True)
            self._paths[samples] = self._engine.path.go_on(self._state, effort)
        return self._paths[samples]

    def _sample_count(self, samples: int) -> int:
        """How many samples of a path answer to so many of a cycle."""
        usual = samples * _MORE_SAMPLES * self._engine.model.run.precision**2
        return round(max(usual, BATCHES * self._stationary_path(samples).duration / self._spacing))

    @property
    def _spacing(self) -> float:
        """The time between samples. The golden section never falls in step with a period."""
        return 1.0 if self._engine.model.time == "discrete" else GOLDEN_SECTION * self._state.period

    def _sample(self, census: Callable[[System, int], None], samples: int) -> None:
        count = self._sample_count(samples)
        self._engine.path.call(self._state, lambda system: census(system, count))

    def sample_times(self) -> tuple[Floats, Floats]:
        period = self._state.period
        if self._engine.workspace.description.forcing.uneven:
            times, weights = self._engine.sample_times(self._state)
            every = np.arange(_PULSED_PERIODS)[:, None] * period + times
            return every.ravel(), np.tile(weights, _PULSED_PERIODS) / _PULSED_PERIODS
        times = np.linspace(0, _FLOW_SAMPLES * self._spacing, _FLOW_SAMPLES, endpoint=False)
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
