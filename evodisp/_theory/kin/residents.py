"""The resident at rest on infinitely many islands: as many leave the pool as enter it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from evodisp._base.errors import InputError
from evodisp._model.model import Floats
from evodisp._theory.kin.cycles import Cycle, Transitions
from evodisp._theory.kin.patch import IMAGINARY, Counts, Rates, without_mutants

# Shares of all individuals. The ceiling is put where it affects the first. Up to the second may
# meet the highest ceiling that can be afforded, or a rate that is out of its range.
_TAIL, NEGLIGIBLE = 1e-10, 1e-6
_EMPTY = 1e-12  # of the emigrants of full patches: with fewer, the resident has died out
_FIRST_STRIDE, _LONGER = 0.02, 1.5  # in the log of the immigration, to find both sides of rest
_LOCATED = 1e-15  # in that log
_ROUNDING = 1e-9  # of the fastest rate: a leak or an instability that is none


class BeyondTheoryError(Exception):
    """A resident that kin theory cannot describe. The message says why, after "because"."""


class TooLargeError(BeyondTheoryError):
    def __init__(self, limit: int) -> None:
        super().__init__(f"a patch can hold more individuals than its limit here, {limit:,}")


@dataclass(frozen=True, eq=False)
class Islands:
    """All the patches, with the resident alone."""

    strategy: Floats
    counts: Counts
    rates: tuple[Rates, Rates]
    shares: Floats  # of the patches, by state
    immigration: float  # per patch and unit of time
    fullness: float  # that, as a share of the most that a patch can send out
    size: float  # the mean number in a patch
    turnover: float  # the rate at which an individual dies or leaves; 1 in discrete time


def settle(cycle: Cycle, strategy: Floats, size: float, fullness: float = 0.0) -> Islands | None:
    """From patches of a size, or from the `fullness` of other islands; None if it dies out."""
    if not cycle.is_affordable:
        raise TooLargeError(cycle.limit)
    wide = _Chain(cycle, strategy, cycle.limit)
    immigration, shares, lives = wide.rest(fullness * wide.most or wide.emigrants_at(size))
    members = shares * wide.sizes / (shares @ wide.sizes or 1.0)
    if members @ wide.step(immigration).spill > NEGLIGIBLE or (size > cycle.limit and not lives):
        raise TooLargeError(cycle.limit)
    wide.require_admissible(members)
    if not lives:
        return None
    beyond = np.cumsum(np.bincount(wide.sizes, members)[::-1])
    chain = _Chain(cycle, strategy, min(int((beyond > _TAIL).sum()), cycle.limit))
    immigration, shares, lives = chain.rest(immigration)
    if not lives:
        return None
    if immigration and not chain.is_stable(immigration, shares):
        raise BeyondTheoryError("there the patches swing together and never come to rest")
    size = float(shares @ chain.sizes)
    removed = float(shares @ cycle.weather.expected(chain.rates[0].removed))
    fullness = immigration / (wide.most or 1.0)
    turnover = removed / size or 1.0
    return Islands(
        strategy, chain.counts, chain.rates, shares, immigration, fullness, size, turnover
    )


class _Chain:
    """The states of a patch without mutants, up to a ceiling."""

    def __init__(self, cycle: Cycle, strategy: Floats, ceiling: int) -> None:
        self._cycle = cycle
        self.counts = without_mutants(cycle.sizes(ceiling))
        self.sizes = np.tile(self.counts.sizes, cycle.weather.outlooks)
        self.rates = cycle.rates(self.counts, strategy, strategy)
        self._emigrants = cycle.weather.expected(self.rates[0].emigrants)
        self.most = float(self._emigrants.max())

    def emigrants_at(self, size: float) -> float:
        apart = abs(self.sizes - size)
        return float(self._emigrants[apart == apart.min()].mean()) or self.most

    def step(self, immigration: complex) -> Transitions:
        step = self._cycle.transitions(self.counts, self.counts, self.rates, (immigration, 0.0))
        if self._cycle.model.time == "continuous":
            return step._replace(matrix=step.matrix.toarray())
        step.matrix[:, 0] += step.spill
        return step

    def rest(self, start: float) -> tuple[float, Floats, bool]:
        """The immigration that some at first leads to, the states' shares, and whether any live."""
        from scipy.optimize import brentq

        if not self.most:
            return 0.0, *self._isolated()

        @lru_cache
        def shares(log: float) -> Floats:
            return self._cycle.stationary(self.step(np.exp(log)).matrix)

        def surplus(log: float) -> float:
            """The log of the emigrants per immigrant: of the resident's own R_m."""
            return float(np.log(max(shares(log) @ self._emigrants / np.exp(log), _EMPTY)))

        here, stride = float(np.log(start or self.most)), _FIRST_STRIDE
        while surplus(here):
            there = here + float(np.copysign(max(abs(surplus(here)), stride), surplus(here)))
            if surplus(here) * surplus(there) <= 0:
                here = brentq(surplus, here, there, xtol=_LOCATED)
                break
            if there < min(here, np.log(_EMPTY * self.most)):
                return float(np.exp(there)), shares(there), False
            here, stride = there, stride * _LONGER
        return float(np.exp(here)), shares(here), True

    def _isolated(self) -> tuple[Floats, bool]:
        """Where nobody moves, the resident lasts only if a patch can never be emptied."""
        step, occupied = self.step(0.0), self.sizes > 0
        among = step.matrix[np.ix_(occupied, occupied)]
        leaks = step.exits[occupied] - among.sum(axis=1) > _ROUNDING * step.exits[occupied]
        shares = np.zeros(len(occupied))
        if leaks.any() or not occupied.any():
            return shares, False
        shares[occupied] = self._cycle.stationary(among)
        return shares, True

    def is_stable(self, immigration: float, shares: Floats) -> bool:
        """Through the pool the patches can swing together, as one population would."""
        step = self.step(immigration + 1j * IMAGINARY)
        change = step.matrix - np.diag(step.exits)
        jacobian = change.real + np.outer(self._emigrants, shares @ change.imag / IMAGINARY)
        rates = np.linalg.eigvals(jacobian)
        growth = abs(1 + rates) - 1 if self._cycle.model.time == "discrete" else rates.real
        # Those that are emptied at the ceiling are left out of the slope.
        allowed = _ROUNDING * step.exits.real.max() + NEGLIGIBLE * step.spill.any()
        return bool(growth.max() <= allowed * self.counts.ceiling)

    def require_admissible(self, members: Floats) -> None:
        model = self._cycle.model
        for words, where in self.rates[0].faults.items():
            affected = members * self._cycle.weather.expected(where)
            if affected.sum() > NEGLIGIBLE:
                size = self.sizes[affected.argmax()]
                raise InputError(
                    f"{model.name}, {words} or undefined in a patch of {size} individuals, which "
                    "chance brings about. Keep it in range at every density, as with max or min."
                )
