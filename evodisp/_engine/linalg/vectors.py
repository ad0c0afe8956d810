"""The few whole-vector operations of compiled code."""

import math

from evodisp._engine.native import Vector, compiled

TINY = 1e-290  # smaller densities are zero, since subnormal numbers are slow
NEVER_ZERO = 1e-300  # keeps a divisor or a shift above zero, and changes no other


@compiled
def fill(values: Vector, value: float) -> None:
    for i in range(len(values)):
        values[i] = value


@compiled
def copy(source: Vector, target: Vector) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@compiled
def scale(values: Vector, factor: float) -> None:
    for i in range(len(values)):
        values[i] *= factor


@compiled
def add_multiple(target: Vector, factor: float, source: Vector) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@compiled
def total(values: Vector) -> float:
    result = 0.0
    for i in range(len(values)):
        result += values[i]
    return result


@compiled
def dot(first: Vector, second: Vector) -> float:
    result = 0.0
    for i in range(len(first)):
        result += first[i] * second[i]
    return result


@compiled
def scatter(index: int) -> float:
    """A number from -1 to 1 with no pattern in the index, for a push that has no symmetry."""
    return math.sin(1e3 * (index + 1.0) ** 1.5)


@compiled
def worse(error: float, other: float) -> float:
    """The larger, where NaN is larger than any number."""
    return error if other <= error or math.isnan(error) else other


@compiled
def largest(values: Vector) -> float:
    """The largest magnitude."""
    result = 0.0
    for i in range(len(values)):
        if abs(values[i]) > result:
            result = abs(values[i])
    return result
