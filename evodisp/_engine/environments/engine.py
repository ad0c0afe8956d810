"""What the regimes of continuous densities share: the compiled engine, and the census."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat

import numpy as np

from evodisp._base.arrays import Floats, Mask
from evodisp._base.errors import InputError
from evodisp._engine.chance.generator import stream
from evodisp._engine.environments.accuracy import Accuracy
from evodisp._engine.environments.protocol import Environment
from evodisp._engine.equations.system import System
from evodisp._engine.estimate import Estimate
from evodisp._engine.evolution.census import take_census
from evodisp._engine.lineage import AttractorKind, Outcome
from evodisp._engine.paths.coexistence import settled
from evodisp._engine.paths.path import Path
from evodisp._engine.state import State
from evodisp._engine.trajectories import Trajectories
from evodisp._engine.workspace import Workspace
from evodisp._model.model import Model

# Evenly spaced samples of a cycle. The fewer give the means of a smooth one to rounding, and the
# more those of any that can be integrated.
_FEW_SAMPLES, _MANY_SAMPLES = 256, 2048
_MOST_PLOTTED = 50  # patches, above which an invasibility plot has the fewest points
FEWEST_PLOT_POINTS = 21
SPEED_LIMIT = 300.0  # that of `Cost`, on any orbit in continuous time


class CompiledModel(Trajectories):
    """The compiled engine, set up for one model."""

    _path: Path | None = None

    @property
    def workspace(self) -> Workspace:
        return self._workspace

    @property
    def path(self) -> Path:
        """Every measurement on it meets the same noise, so results can be compared closely."""
        if self._path is None or self._path.space is not self.workspace:
            self._path = self._new_path()
        return self._path

    def _new_path(self) -> Path:
        return Path(self.workspace, repeat(self._noise_seed))

    @cached_property
    def _noise_seed(self) -> np.ndarray:
        return stream(self.model.run.seed or 0, "theory")

    def settle(self, state: State) -> State:
        """The attractor that the densities lead to."""
        require_period(self.model)
        # A path that is kept holds on to its workspace, so none is kept before it is needed.
        path = self.path if self._path else self._new_path()
        return settled(path, state, self.model.run.seed or 0)


@dataclass(frozen=True)
class Summary:
    """Means over time. Densities and fitness are morph by compartment."""

    density: Floats
    fitness: Floats  # where it is a multiplier, the geometric mean
    effective: Floats  # the one strategy that stands for all morphs
    fitness_gap: float  # the distance from an ideal free distribution


class DensityEnvironment(Environment, ABC):
    """An environment of continuous densities, in which contests can be played out too."""

    def __init__(self, engine: CompiledModel, state: State) -> None:
        self._engine, self._state = engine, state

    @property
    def state(self) -> State:
        return self._state

    @abstractmethod
    def contest(
        self, parent: int, strategy: Floats, fitness: float, effort: int = 0
    ) -> tuple[Outcome, State]:
        """The outcome for a mutant that invades, and the community with it as the last morph."""

    @abstractmethod
    def sample_times(self) -> tuple[Floats, Floats]:
        """Times along the orbit, and their weights in a mean over it."""

    def growth_when_rare(self, species: int) -> Estimate | None:
        """A species' growth rate without its own kind, where chance could hide whether it persists.

        Elsewhere it is None: settling has decided that exactly.
        """
        return None

    def _sample(self, census: Callable[[System, int], None], samples: int) -> None:
        """Take a census from so many samples of a cycle, or what answers to them."""
        self._engine.workspace.call(self._state, lambda system: census(system, samples))

    def summary(self, samples: int = _MANY_SAMPLES) -> Summary:
        space, shape = self._engine.workspace, self._state.density.shape
        self._sample(lambda system, count: take_census(system, space.census, count), samples)
        density, fitness, log_fitness = (
            values[: shape[0] * shape[1]].reshape(shape).copy()
            for values in (space.census.density, space.census.fitness, space.census.log_fitness)
        )
        if self._state.kind == AttractorKind.CYCLE or self._state.is_on_path:
            is_multiplier = _is_multiplier(self._engine.model)[self._state.species]
            fitness[is_multiplier] = np.exp(log_fitness[is_multiplier])
        return Summary(density, fitness, space.census.effective.copy(), space.census.fitness_gap)

    @cached_property
    def _quick_summary(self) -> Summary:
        return self.summary(_FEW_SAMPLES)

    @property
    def mean_densities(self) -> Estimate:
        return with_error(self._quick_summary.density, self.accuracy)

    @property
    def fitness_gap(self) -> float:
        return self._quick_summary.fitness_gap

    @property
    def relatedness(self) -> None:
        return None

    @property
    def is_traversed_twice(self) -> bool:
        return False

    def fitness_slope(self, parent: int, strategy: Floats) -> Floats | None:
        return None

    def _with_strategy(self, morph: int, strategy: Floats | None) -> State:
        """On an orbit only a resident has a gradient, so it takes on a strategy beside its own."""
        if strategy is None:
            return self._state
        traits = self._state.traits.copy()
        traits[morph] = strategy
        return replace(self._state, traits=traits)

    def _plot_points(self, on_few_patches: int) -> int:
        is_large = len(self._engine.model.landscape.patches) > _MOST_PLOTTED
        return FEWEST_PLOT_POINTS if is_large else on_few_patches


def _is_multiplier(model: Model) -> Mask:
    """Species by compartment: whether fitness is a growth by generations, and no other score."""
    found = np.zeros((len(model.species), model.compartments), bool)
    for row, species in zip(model.by_stage(found), model.species, strict=True):
        for patches, stage in zip(row, species.stages, strict=False):
            patches[:] = model.time == "discrete" and stage.fitness == stage.growth
    return found


def with_error(densities: Floats, accuracy: Accuracy) -> Estimate:
    """Mean densities, morph by compartment, with the error that they have in a regime."""
    largest = densities.max(axis=1, keepdims=True)
    return Estimate.within(
        densities, np.broadcast_to(accuracy.densities * largest, densities.shape)
    )


def as_rows(strategies: Floats) -> Floats:
    """One strategy or many, as the table that compiled code takes."""
    return np.array(strategies, dtype=float, ndmin=2, order="C")


def require_period(model: Model) -> None:
    if model.forced and model.period is None:
        raise InputError(
            f"{model.name}, period: the expressions use t, so anything but a simulation needs the "
            "period of the forcing. Add `period = ...` at the top of the file."
        )
