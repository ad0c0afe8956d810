"""The Jacobian of a large cycle, which is never made: it is applied to one direction at a time.

The whole matrix would take two periods for each population. But a period damps nearly every
disturbance, so a few directions solve a linear system however many populations there are. The
method is GCR (Eisenstat, Elman and Schultz 1983). Its directions are kept, and serve every later
system with the same matrix, as those of one implicit step are.
"""

import math

import numpy as np

from evodisp._engine.linalg.vectors import add_multiple, copy, dot, fill, scale
from evodisp._engine.native import Struct, Table, Vector, compiled

_FEWEST_DIRECTIONS, _MOST_DIRECTIONS = 30, 400
_MOST_NUMBERS = 2**24  # in a table of directions, which limits them on the largest landscapes


class Krylov(Struct):
    """Directions, and their images under shift - J, which are orthonormal. Both are by unknown."""

    count: int
    full: bool  # it was needed before it had any room
    directions: Table
    images: Table
    residual: Vector
    diagonal: Vector  # what has been added to the diagonal of J


def allocate_krylov(unknowns: int) -> Krylov:
    affordable = max(_MOST_NUMBERS // max(unknowns, 1), _FEWEST_DIRECTIONS)
    most = min(unknowns, _MOST_DIRECTIONS, affordable)
    return Krylov(
        **{name: np.zeros((most, unknowns)) for name in ("directions", "images")},
        **{name: np.zeros(unknowns) for name in ("residual", "diagonal")},
    )


@compiled
def _advance(krylov: Krylov, k: int, x: Vector) -> float:
    """Move x along direction k to where the residual is least. Returns the length of that."""
    residual = krylov.residual[: len(x)]
    amount = dot(residual, krylov.images[k])
    add_multiple(x, amount, krylov.directions[k])
    add_multiple(residual, -amount, krylov.images[k])
    return math.sqrt(dot(residual, residual))


@compiled
def begin_solving(krylov: Krylov, x: Vector) -> float:
    """Replace b by the best solution in the directions so far. Returns the residual's length."""
    length = math.sqrt(dot(x, x))
    copy(x, krylov.residual)
    fill(x, 0.0)
    for k in range(krylov.count):
        length = _advance(krylov, k, x)
    return length


@compiled
def add_direction(krylov: Krylov, x: Vector) -> float:
    """Improve x by the direction and the image in the first free place, as `begin_solving` does."""
    direction, image = krylov.directions[krylov.count][: len(x)], krylov.images[krylov.count]
    image = image[: len(x)]
    for _ in range(2):  # once is not orthogonal enough
        for k in range(krylov.count):
            overlap = dot(image, krylov.images[k])
            add_multiple(image, -overlap, krylov.images[k])
            add_multiple(direction, -overlap, krylov.directions[k])
    length = math.sqrt(dot(image, image))
    scale(image, 1.0 / length)
    scale(direction, 1.0 / length)
    krylov.count += 1
    return _advance(krylov, krylov.count - 1, x)
