"""The marcher, on solutions whose changes and ends are known exactly."""

from itertools import pairwise

import numpy as np
from pytest import approx

from evodisp._theory.numerics.marching import Failure, Marcher, march

VALUES = np.linspace(-1, 1, 9)[1:].tolist()


class Settling(Marcher):
    """Finds what a function gives, and sees a change wherever the sign differs."""

    def __init__(self, function):
        self.function = function

    def find(self, value, last):
        return self.function(value, last)

    def is_alike(self, last, found):
        return (last > 0) == (found > 0)


def test_a_fold_ends_the_march_within_the_finest_step():
    root = Settling(lambda p, last: (0.3 - p) ** 0.5 if p < 0.3 else Failure.LOST)
    found, lost_at = march(root, -1, 1.3**0.5, VALUES, 1e-6)
    assert 0.3 - 1e-6 < found[-1][0] < 0.3 <= lost_at < 0.3 + 1e-6


def test_a_crossing_is_bracketed_and_passed():
    found, lost_at = march(Settling(lambda p, last: p - 0.1), -1, -1.1, VALUES, 1e-3)
    ((below, above),) = [(p, q) for (p, x), (q, y) in pairwise(found) if x < 0 < y]
    assert below < 0.1 < above <= below + 1e-3
    assert lost_at is None and set(VALUES) <= {value for value, _ in found}


def test_a_step_that_is_only_too_long_is_made_up_of_shorter_ones():
    nearby = Settling(lambda p, last: p + 2 if abs(p + 2 - last) < 0.1 else Failure.LOST)
    found, lost_at = march(nearby, -1, 1, VALUES, 1e-6)
    assert lost_at is None and [value for value, _ in found] == approx(np.linspace(-1, 1, 33))


def test_a_few_undecided_values_are_skipped_and_more_end_the_march():
    def hidden(low, high):
        search = Settling(lambda p, last: Failure.UNDECIDED if low <= p <= high else 1)
        return march(search, -1, 1, VALUES, 1e-6)

    found, lost_at = hidden(0, 0.25)
    assert lost_at is None and len(found) == 7
    found, lost_at = hidden(0, 0.75)
    assert (found[-1][0], lost_at) == (-0.25, 0.5)
