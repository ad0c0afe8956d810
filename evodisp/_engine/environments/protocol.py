"""The questions that theory asks of a settled resident community, whatever its regime."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._engine.environments.accuracy import Accuracy
from evodisp._engine.estimate import Estimate
from evodisp._engine.state import State


class Gradient(NamedTuple):
    """The selection gradient: the slope of a mutant's fitness in each trait component."""

    net: Estimate
    gross: Floats  # the size of the gains and losses that cancel in it


class Cost(NamedTuple):
    """Roughly how much work things take, which sets how thorough a search can be.

    The unit is the work for one population at an equilibrium.
    """

    populations: int  # that the community holds
    resident: float  # of finding its attractor again, for other traits
    mutant: float  # of one mutant's fitness
    plot_points: int  # the values of a trait that an invasibility plot can afford in a few seconds
    # Where a mutant is integrated through time, its steps are in proportion to its fastest rate.
    # One whose rates exceed the resident's by more than this factor is not worth trying.
    speed_limit: float = np.inf


@dataclass(frozen=True, eq=False)
class PairwiseTable:
    """A pairwise invasibility plot, while its rows are filled in."""

    morph: int
    component: int  # of its traits
    values: Floats  # of that component
    # Each is resident by mutant, and they are the parts of an `Estimate`.
    fitness: Floats
    tolerance: Floats
    standard_error: Floats


class Environment(Protocol):
    """A resident community on its attractor, as a rare mutant meets it.

    Strategies are rows of trait components. Each unit of `effort` doubles the time over which a
    mean is taken, where it is taken over noise or chaos.
    """

    @property
    def state(self) -> State: ...

    @property
    def accuracy(self) -> Accuracy: ...

    @property
    def cost(self) -> Cost: ...

    @property
    def mean_densities(self) -> Estimate:
        """Morph by compartment, as means over time."""

    @property
    def fitness_gap(self) -> float:
        """The distance from an ideal free distribution; NaN where patches have no fitness."""

    @property
    def relatedness(self) -> float | None:
        """Within a patch. It is None where densities are continuous, so that nobody has kin."""

    @property
    def is_traversed_twice(self) -> bool:
        """Whether a period goes twice round a shorter cycle, as it does when a cycle is continued
        back past a period doubling.
        """

    def fitness(self, parent: int, strategies: Floats, effort: int = 0) -> Estimate:
        """The invasion fitness of mutants of one morph; in discrete time the log multiplier.

        Among several, a mutant whose rates are not admissible gets NaN.
        """

    def gradient(self, morph: int, beside: Floats | None = None, effort: int = 0) -> Gradient:
        """The selection gradient on a morph, at its own strategy or at one just `beside` it."""

    def fitness_slope(self, parent: int, strategy: Floats) -> Floats | None:
        """The slope of fitness at any mutant's strategy, or None if this regime cannot give it."""

    def fill_rows(self, plot: PairwiseTable, rows: range) -> tuple[int, State]:
        """Fill in the first of these rows, which is this resident's, and more if that is cheap.

        Returns how many were filled, and the resident of the last.
        """

    def continued(self, traits: Floats, limit: float = ...) -> State | None:
        """The stable attractor for other traits that continues this one.

        It is None unless one lies within `limit`, as a relative change in the densities.
        """

    def resettled(self, traits: Floats) -> State:
        """The attractor that these densities lead to with other traits, however far away."""


def fill_one_row(environment: Environment, plot: PairwiseTable, row: int) -> tuple[int, State]:
    """`fill_rows` for a regime that has no quick way from one resident to the next."""
    strategies = np.tile(environment.state.traits[plot.morph], (len(plot.values), 1))
    strategies[:, plot.component] = plot.values
    found = environment.fitness(plot.morph, strategies)
    plot.fitness[row], plot.tolerance[row] = found.value, found.tolerance
    plot.standard_error[row] = found.standard_error
    return 1, environment.state
