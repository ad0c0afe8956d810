"""A smooth stretch of a branch: the solution anywhere along it, and the roots of a test on it."""

from collections.abc import Callable
from itertools import pairwise
from typing import Generic

import numpy as np

from evodisp._theory.numerics.continuation import Solution, length_of

_ROUNDING = 1e-9  # of a length: one this near to a solution's is that solution's


class LostError(Exception):
    """Somewhere between two solutions the branch could not be found."""


class Stretch(Generic[Solution]):
    """A solution is named by its length along the branch from the first."""

    def __init__(
        self,
        solutions: list[Solution],
        between: Callable[[Solution, Solution, float], Solution | None],
        located: float,
    ) -> None:
        """`between` solves at a share of the way between two. Roots are found to `located`."""
        self.solutions, self._between, self._located = solutions, between, located
        steps = (second.coordinates - first.coordinates for first, second in pairwise(solutions))
        self.lengths = np.cumsum([0.0, *map(length_of, steps)])
        self._found: dict[float, Solution] = {}

    def at(self, length: float) -> Solution:
        solutions, lengths = self.solutions, self.lengths
        nearest = int(abs(lengths - length).argmin())
        if abs(lengths[nearest] - length) < _ROUNDING:
            return solutions[nearest]
        if length not in self._found:
            after = int(np.clip(np.searchsorted(lengths, length), 1, len(solutions) - 1))
            share = (length - lengths[after - 1]) / (lengths[after] - lengths[after - 1])
            found = self._between(solutions[after - 1], solutions[after], share)
            if found is None:
                raise LostError
            self._found[length] = found
        return self._found[length]

    def part(self, start: float, end: float) -> list[Solution]:
        """The solutions at two lengths, and all that are known between them."""
        inside = (self.lengths > start + _ROUNDING) & (self.lengths < end - _ROUNDING)
        return [self.at(start), *(self.solutions[k] for k in np.flatnonzero(inside)), self.at(end)]

    def root(self, test: Callable[[Solution], float], start: float, end: float) -> float | None:
        """The length at which a test is 0. None if it has one sign at both ends."""
        from scipy.optimize import brentq

        known = {length: test(self.at(length)) for length in (start, end)}
        if not known[start] * known[end] <= 0:
            return None

        def value(length: float) -> float:
            found = known[length] if length in known else test(self.at(length))
            if np.isnan(found):
                raise LostError
            return found

        return float(brentq(value, start, end, xtol=self._located, disp=False))
