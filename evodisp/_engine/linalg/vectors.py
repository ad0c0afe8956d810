"""The few whole-vector operations of compiled code."""

from evodisp._engine.native import Vector, compiled

TINY = 1e-290  # smaller densities are zero, since subnormal numbers are slow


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
def largest(values: Vector) -> float:
    """The largest magnitude."""
    result = 0.0
    for i in range(len(values)):
        if abs(values[i]) > result:
            result = abs(values[i])
    return result
