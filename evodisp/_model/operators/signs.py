"""The rules of signs: those of a result and of its slope, given the same of each operand.

A sign is 1, 0 or -1, and NaN where it cannot be told.
"""

from typing import NamedTuple

import numpy as np

from evodisp._base.arrays import Floats

UNKNOWN, ZERO, POSITIVE = np.array(np.nan), np.array(0.0), np.array(1.0)


class Signs(NamedTuple):
    value: Floats
    slope: Floats


def of_any(*operands: Signs) -> Signs:
    """The rule that holds for every function: it is level where all of its operands are."""
    return Signs(UNKNOWN, np.where(sum(abs(x.slope) for x in operands) == 0, 0.0, np.nan))


def of_negative(x: Signs) -> Signs:
    return Signs(-x.value, -x.slope)


def of_sum(x: Signs, y: Signs) -> Signs:
    return Signs(_plus(x.value, y.value), _plus(x.slope, y.slope))


def of_product(x: Signs, y: Signs) -> Signs:
    slope = _plus(_times(x.slope, y.value), _times(x.value, y.slope))
    return Signs(_times(x.value, y.value), slope)


def of_quotient(x: Signs, y: Signs) -> Signs:
    divisor = np.where(y.value == 0, np.nan, y.value)  # only then has it no pole
    return of_product(x, Signs(divisor, _times(-y.slope, abs(divisor))))


def of_root(x: Signs) -> Signs:
    positive = np.where(x.value == 1, 1.0, np.nan)
    return Signs(positive, _times(x.slope, positive))


def of_power(base: Signs, exponent: Signs) -> Signs:
    positive = of_root(base).value
    slope = _times(base.slope, positive * exponent.value)
    return Signs(positive, np.where(exponent.slope == 0, slope, np.nan))


def _plus(first: Floats, second: Floats) -> Floats:
    return np.where(first == 0, second, np.where((second == 0) | (first == second), first, np.nan))


def _times(first: Floats, second: Floats) -> Floats:
    return np.where((first == 0) | (second == 0), 0.0, first * second)
