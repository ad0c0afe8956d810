"""Sparse LU, front by front. Pivots stay within their fronts, so one pattern serves many values."""

import numpy as np

from evodisp._engine.linalg.dense import (
    eliminate,
    long_dot,
    substitute_backwards,
    substitute_forwards,
    through_lower_transposed,
    through_upper_transposed,
)
from evodisp._engine.linalg.pattern import Pattern, border_of, entries_of, members_of, own_count
from evodisp._engine.linalg.vectors import add_multiple, copy, fill
from evodisp._engine.native import Indices, Struct, Vector, compiled


class Fronts(Struct):
    """The LU factors of a sparse matrix, and the space in which they are made."""

    factors: Vector  # per front: its own rows, then the own columns of its border's rows
    swaps: Indices  # per step
    square: Vector  # the front in hand
    borders: Vector  # what earlier fronts have handed on


def allocate_fronts(size: int, factors: int, square: int, borders: int) -> Fronts:
    return Fronts(
        factors=np.zeros(factors),
        swaps=np.zeros(size, np.int64),
        square=np.zeros(square),
        borders=np.zeros(borders),
    )


@compiled
def _swaps_of(pattern: Pattern, fronts: Fronts, front: int) -> Indices:
    return fronts.swaps[pattern.first_step[front] : pattern.first_step[front + 1]]


@compiled
def _assemble(
    pattern: Pattern, front: int, diagonal: Vector, values: Vector, square: Vector
) -> None:
    """Start a front with the matrix's own entries, and note where each member lies in it."""
    members, entries = members_of(pattern, front), entries_of(pattern, front)
    places, width = pattern.places[pattern.first_entry[front] :], len(members)
    fill(square[: width * width], 0.0)
    for k in range(own_count(pattern, front)):
        square[k * width + k] = diagonal[members[k]]
    for k in range(len(entries)):
        square[places[k]] -= values[entries[k]]
    for k in range(width):
        pattern.walk.earliest[members[k]] = k


@compiled
def _take_in(pattern: Pattern, border: Indices, handed: Vector, square: Vector, width: int) -> None:
    position = pattern.walk.cursor[: len(border)]
    for k in range(len(border)):
        position[k] = pattern.walk.earliest[border[k]]
    for i in range(len(border)):
        source, target = handed[i * len(border) :], square[position[i] * width :]
        for j in range(len(border)):
            target[position[j]] += source[j]


@compiled
def _split(square: Vector, width: int, own: int, factors: Vector, handed: Vector) -> None:
    copy(square[: own * width], factors)
    for k in range(width - own):
        row = square[(own + k) * width : (own + k + 1) * width]
        copy(row[:own], factors[own * (width + k) :])
        copy(row[own:], handed[k * (width - own) :])


@compiled
def factor_fronts(
    pattern: Pattern, fronts: Fronts, part: int, diagonal: Vector, values: Vector, positive: bool
) -> float:
    """Factor one part of the matrix that has this diagonal, and minus the values off it.

    Returns the weakest pivot, as `eliminate` does.
    """
    square, waiting, depth, top, weakest = fronts.square, pattern.walk.waiting, 0, 0, 1.0
    for front in range(pattern.first_front[part], pattern.first_front[part + 1]):
        width, own = len(members_of(pattern, front)), own_count(pattern, front)
        _assemble(pattern, front, diagonal, values, square)
        for _ in range(pattern.children[front]):
            depth -= 1
            border = border_of(pattern, waiting[depth])
            top -= len(border) * len(border)
            _take_in(pattern, border, fronts.borders[top:], square, width)
        swaps = _swaps_of(pattern, fronts, front)
        weakest = min(weakest, eliminate(square, width, swaps, positive))
        if weakest == 0.0:
            break
        factors = fronts.factors[pattern.first_factor[front] :]
        _split(square, width, own, factors, fronts.borders[top:])
        waiting[depth], depth = front, depth + 1
        top += (width - own) * (width - own)
    return weakest


@compiled
def solve_fronts(pattern: Pattern, fronts: Fronts, part: int, x: Vector) -> None:
    """Solve for the unknowns of one part, as if nothing flowed into it."""
    first, last, local = pattern.first_front[part], pattern.first_front[part + 1], fronts.square
    for front in range(first, last):
        members, own = members_of(pattern, front), own_count(pattern, front)
        factors, width = fronts.factors[pattern.first_factor[front] :], len(members)
        for k in range(own):
            local[k] = x[members[k]]
        substitute_forwards(factors, width, local[:own])
        for k in range(own):
            x[members[k]] = local[k]
        for k in range(own, width):
            x[members[k]] -= long_dot(local[:own], factors[own * (width + k - own) :])
    for front in range(last - 1, first - 1, -1):
        members, swaps = members_of(pattern, front), _swaps_of(pattern, fronts, front)
        for k in range(len(members)):
            local[k] = x[members[k]]
        factors = fronts.factors[pattern.first_factor[front] :]
        substitute_backwards(factors, swaps, local[: len(members)])
        for k in range(len(swaps)):
            x[members[k]] = local[k]


@compiled
def solve_fronts_transposed(pattern: Pattern, fronts: Fronts, part: int, x: Vector) -> None:
    """Solve one part of the transposed system. The factors must have been made with `positive`."""
    first, last, local = pattern.first_front[part], pattern.first_front[part + 1], fronts.square
    for front in range(first, last):
        members, factors = members_of(pattern, front), fronts.factors[pattern.first_factor[front] :]
        for k in range(len(members)):
            local[k] = x[members[k]]
        through_upper_transposed(factors, own_count(pattern, front), local[: len(members)])
        for k in range(len(members)):
            x[members[k]] = local[k]
    for front in range(last - 1, first - 1, -1):
        members, own = members_of(pattern, front), own_count(pattern, front)
        factors, width = fronts.factors[pattern.first_factor[front] :], len(members)
        for k in range(own):
            local[k] = x[members[k]]
        for k in range(own, width):
            add_multiple(local[:own], -x[members[k]], factors[own * (width + k - own) :])
        through_lower_transposed(factors, width, local[:own])
        for k in range(own):
            x[members[k]] = local[k]
