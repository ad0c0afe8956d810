"""How a patch passes from state to state, in each of three life cycles."""

from abc import ABC, abstractmethod
from functools import lru_cache
from math import comb, isqrt
from typing import Any, NamedTuple

import numpy as np

from evodisp._base.errors import InputError
from evodisp._model.expressions.tree import Node
from evodisp._model.model import Floats, Integers, Model
from evodisp._theory.kin.patch import Counts, Rates, Weather, places, rates_in
from evodisp._theory.rounding import TINY

# These keep the work for one mutant to about a tenth of a second.
_MOST_STATES = 1000  # in discrete time, where any state can follow any other
_MOST_ENTRIES = 8e6  # in the tables of transitions of all outcomes of the noise
_MOST_INDIVIDUALS = 150  # of a patch in continuous time, which has half their square as states
_VAST = 1e4  # a mean that is sure to pass any ceiling, and whose powers are still finite
_WHOLE = 1e-9  # relative: what a formula for a whole number may be off by

Immigrants = tuple[Any, Any]  # residents and mutants per patch and unit of time; may be complex


class Transitions(NamedTuple):
    """States are the counts, once for each outlook of the weather."""

    matrix: Any  # from by to: chances or, as a sparse matrix, rates
    exits: Floats  # the rate of leaving each state; 1 in discrete time
    spill: Floats  # how far each state is cut short by the ceiling, from 0 to 1


class Cycle(ABC):
    limit: int  # the most individuals that a patch is allowed

    def __init__(self, model: Model) -> None:
        self.model, self.weather = model, Weather(model)

    def rates(self, counts: Counts, resident: Floats, mutant: Floats) -> tuple[Rates, Rates]:
        return rates_in(self.model, self.weather, counts, resident, mutant)

    def sizes(self, ceiling: int) -> tuple[int, ...]:
        """The numbers of individuals that a patch can hold, ascending."""
        return tuple(range(ceiling + 1))

    @property
    def is_affordable(self) -> bool:
        return self.limit > 0

    @abstractmethod
    def transitions(
        self, source: Counts, target: Counts, rates: tuple[Rates, Rates], immigrants: Immigrants
    ) -> Transitions:
        """How patches pass from the source's states to the target's. Other ends are left out."""

    @abstractmethod
    def stationary(self, matrix: Floats) -> Floats:
        """The long-run shares of the states of a patch without mutants."""


def cycle_of(model: Model) -> Cycle:
    sites = model.species[0].sites
    if model.time == "continuous":
        return BirthsAndDeaths(model)
    return Poisson(model) if sites is None else Lottery(model, sites)


class BirthsAndDeaths(Cycle):
    """Continuous time. At the ceiling nobody is born, and immigrants die."""

    limit = _MOST_INDIVIDUALS

    def transitions(
        self, source: Counts, target: Counts, rates: tuple[Rates, Rates], immigrants: Immigrants
    ) -> Transitions:
        from scipy.sparse import coo_array

        room = source.sizes < target.ceiling
        gains = [room * (one.added[0] + more) for one, more in zip(rates, immigrants, strict=True)]
        events = np.array([*gains, *(one.removed[0] for one in rates)])
        ends = _neighbours(source, target)
        kept = ends >= 0
        shape = len(source.sizes), len(target.sizes)
        matrix = coo_array((events[kept], (kept.nonzero()[1], ends[kept])), shape)
        return Transitions(matrix, events.sum(axis=0), (~room).astype(float))

    def stationary(self, matrix: Floats) -> Floats:
        """The shares at which as many patches grow past each size as shrink past it."""
        up, down = (np.log(np.diagonal(matrix, side) + TINY) for side in (1, -1))
        logs = np.append(0.0, np.cumsum(up - down))
        shares = np.exp(logs - logs.max())
        return shares / shares.sum()


@lru_cache(32)
def _neighbours(source: Counts, target: Counts) -> Integers:
    """The state with a resident more, a mutant more, a resident fewer and a mutant fewer; or -1."""
    index = np.full((max(source.ceiling, target.ceiling) + 2,) * 2, -1)
    index[target.residents, target.mutants] = np.arange(len(target.sizes))
    changes = (1, 0), (0, 1), (-1, 0), (0, -1)
    return np.array([index[source.residents + i, source.mutants + j] for i, j in changes])


class Generations(Cycle):
    """Discrete time. The next generation is drawn from those who are expected to arrive."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        by_entries = isqrt(int(_MOST_ENTRIES / self.weather.outcomes))
        self._most_counts = min(_MOST_STATES // self.weather.outlooks, by_entries)

    @abstractmethod
    def _draw(self, residents: Floats, mutants: Floats, target: Counts) -> tuple[Floats, Floats]:
        """The chances of each target and of a spill, from the arrivals as outcome by counts."""

    def transitions(
        self, source: Counts, target: Counts, rates: tuple[Rates, Rates], immigrants: Immigrants
    ) -> Transitions:
        weather = self.weather
        residents, mutants = (one.added + more for one, more in zip(rates, immigrants, strict=True))
        chances, spill = self._draw(residents, mutants, target)
        ways = weather.draw[:, None, :] * weather.onward.T  # outlook by next outlook by outcome
        matrix = np.tensordot(ways, chances, 1).transpose(0, 2, 1, 3)
        matrix = matrix.reshape(weather.outlooks * len(source.sizes), -1)
        return Transitions(matrix, np.ones(len(matrix)), weather.expected(spill))

    def stationary(self, matrix: Floats) -> Floats:
        """The shares, by elimination without subtraction (Grassmann, Taksar and Heyman 1985).

        That is as exact for the rare states as for the common ones.
        """
        matrix, shares = matrix.copy(), np.ones(len(matrix))
        for k in range(len(matrix) - 1, 0, -1):
            matrix[:k, k] /= matrix[k, :k].sum() + TINY
            matrix[:k, :k] += matrix[:k, k, None] * matrix[k, :k]
        for k in range(1, len(matrix)):
            shares[k] = shares[:k] @ matrix[:k, k]
            shares[: k + 1] /= shares[: k + 1].sum()
        return shares / shares.sum()


class Lottery(Generations):
    """Each of a fixed number of places goes to a mutant with the mutants' share of the arrivals."""

    def __init__(self, model: Model, sites: Node) -> None:
        super().__init__(model)
        exact = places(model, self.weather, sites)
        if (broken := abs(exact - exact.round()) > _WHOLE * exact).any():
            raise InputError(
                f"{model.name}, species.{model.species[0].name}.sites: sites times "
                f"run.individuals is {exact[broken][0]:.10g}, and a patch needs a whole number of "
                "places. Change one of the two."
            )
        self._places = [round(one) for one in exact.tolist()]
        self._sizes = tuple(sorted(set(self._places)))
        self.limit = self._most_counts

    def sizes(self, ceiling: int) -> tuple[int, ...]:
        return self._sizes

    @property
    def is_affordable(self) -> bool:
        return sum(self._sizes) <= self.limit

    def _draw(self, residents: Floats, mutants: Floats, target: Counts) -> tuple[Floats, Floats]:
        arrivals = residents + mutants
        arrivals = np.where(arrivals.real > 0, arrivals, np.inf)  # an empty patch stays empty
        chances = _ways_to_choose(target) * (target.sizes == np.c_[self._places])[:, None]
        for own, counts in (residents, target.residents), (mutants, target.mutants):
            chances = chances * _products(own / arrivals, np.ones(counts.max()))[..., counts]
        return chances, np.zeros(arrivals.shape)


class Poisson(Generations):
    """A patch that would pass the ceiling is emptied."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.limit = (isqrt(8 * self._most_counts + 1) - 1) // 2  # has so many states with mutants

    def _draw(self, residents: Floats, mutants: Floats, target: Counts) -> tuple[Floats, Floats]:
        from scipy.special import pdtrc

        def chances(mean: Floats, counts: Integers) -> Floats:
            mean = np.where(mean.real > _VAST, _VAST, mean)
            terms = _products(mean, 1 / np.arange(1, counts.max() + 1))
            return (np.exp(-mean)[..., None] * terms)[..., counts]

        spill = pdtrc(target.ceiling, np.real(residents + mutants))
        return chances(residents, target.residents) * chances(mutants, target.mutants), spill


def _products(base: Floats, factors: Floats) -> Floats:
    """Each power k of the base from 0 up, times the first k factors, on a new last axis."""
    terms = np.ones((*base.shape, len(factors) + 1), base.dtype)
    terms[..., 1:] = base[..., None] * factors
    return terms.cumprod(axis=-1)


@lru_cache(16)
def _ways_to_choose(counts: Counts) -> Floats:
    return np.array(list(map(comb, counts.sizes.tolist(), counts.mutants.tolist())), float)
