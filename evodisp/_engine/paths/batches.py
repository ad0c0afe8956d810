"""A mutant's growth in equal stretches of a path, and what their spread says of its mean."""

import math

import numpy as np

from evodisp._engine.invasion.exponents import SIGNIFICANT
from evodisp._engine.linalg.vectors import total
from evodisp._engine.native import Struct, Table, Vector, compiled, entry

BATCHES = 32
_BEYOND_DOUBT = 5.0  # standard errors that end a measurement early, after any of its many looks
_MOST_CORRELATION = 0.9  # between batches: few as they are, they cannot show more


class Estimates(Struct):
    """The invasion fitness of the mutants of a pack. Each array has a row for each mutant."""

    gains: Table  # by batch: the log of its growth, over that of its parent
    value: Vector  # the mean per unit of time,
    error: Vector  # and its standard error
    neutral: float  # a value within this of zero is zero


def allocate_estimates(capacity: int) -> Estimates:
    value, error = np.zeros((2, capacity))
    return Estimates(gains=np.zeros((capacity, BATCHES)), value=value, error=error)


@entry
def standard_error(batches: Vector) -> float:
    """The standard error of the batches' mean, widened where each batch resembles the last."""
    mean, squares, products = total(batches) / BATCHES, 0.0, 0.0
    for b in range(BATCHES):
        squares += (batches[b] - mean) ** 2
        products += (batches[b] - mean) * (batches[b - 1] - mean) if b > 0 else 0.0
    alike = min(max(products / squares, 0.0), _MOST_CORRELATION) if squares > 0.0 else 0.0
    return math.sqrt(squares * (1.0 + alike) / (1.0 - alike) / (BATCHES * (BATCHES - 1)))


@compiled
def estimate(estimates: Estimates, mutant: int, duration: float) -> bool:
    """Work out a mutant's fitness from batches of this duration. Returns whether it is final."""
    gains = estimates.gains[mutant]
    value, error = total(gains) / (BATCHES * duration), standard_error(gains) / duration
    estimates.value[mutant], estimates.error[mutant] = value, error
    doubt = _BEYOND_DOUBT * error
    return abs(value) > doubt + estimates.neutral or abs(value) + doubt <= estimates.neutral


@compiled
def invades(estimates: Estimates, mutant: int) -> bool:
    return estimates.value[mutant] > max(SIGNIFICANT * estimates.error[mutant], estimates.neutral)


@compiled
def is_hopeless(estimates: Estimates, mutant: int) -> bool:
    """Whether a longer path is unlikely to show that it invades."""
    return estimates.value[mutant] < -estimates.error[mutant]


@compiled
def pair_up(gains: Vector) -> None:
    """Make the batches the first half of a set that is twice as long."""
    for b in range(BATCHES // 2):
        gains[b] = gains[2 * b] + gains[2 * b + 1]
