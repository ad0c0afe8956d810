"""LU factors of a large dense square, stored by rows.

LAPACK would round differently with each number of threads, and one seed must give one lineage.
Here four rows take four pivots at a time, which keeps the processor's arithmetic busy.
"""

from evodisp._engine.linalg.vectors import add_multiple, largest
from evodisp._engine.native import Indices, Vector, compiled

_GROUP = 4  # pivots that are applied together, and rows that they are applied to
_PANEL = 24  # pivots whose rows stay in the processor's cache while all others pass by
_DIAGONAL_PREFERENCE = 1e-2  # the diagonal stays the pivot down to this share of the largest


@compiled
def _multipliers(row: Vector, pivots: Vector, width: int) -> tuple[float, float, float, float]:
    """Store and return a row's four multipliers. `pivots` starts at the group's first pivot."""
    second, third, fourth = pivots[width:], pivots[2 * width :], pivots[3 * width :]
    a = row[0] * pivots[0]
    b = (row[1] - a * pivots[1]) * second[1]
    c = (row[2] - a * pivots[2] - b * second[2]) * third[2]
    d = (row[3] - a * pivots[3] - b * second[3] - c * third[3]) * fourth[3]
    row[0], row[1], row[2], row[3] = a, b, c, d
    return a, b, c, d


@compiled
def _apply_group(rows: Vector, pivots: Vector, width: int, length: int) -> None:
    """Eliminate the first four entries of four rows, which have `length` entries left."""
    one, two, three, four = rows, rows[width:], rows[2 * width :], rows[3 * width :]
    a1, b1, c1, d1 = _multipliers(one, pivots, width)
    a2, b2, c2, d2 = _multipliers(two, pivots, width)
    a3, b3, c3, d3 = _multipliers(three, pivots, width)
    a4, b4, c4, d4 = _multipliers(four, pivots, width)
    second, third, fourth = pivots[width:], pivots[2 * width :], pivots[3 * width :]
    for j in range(_GROUP, length):
        p, q, r, s = pivots[j], second[j], third[j], fourth[j]
        one[j] -= (a1 * p + b1 * q) + (c1 * r + d1 * s)
        two[j] -= (a2 * p + b2 * q) + (c2 * r + d2 * s)
        three[j] -= (a3 * p + b3 * q) + (c3 * r + d3 * s)
        four[j] -= (a4 * p + b4 * q) + (c4 * r + d4 * s)


@compiled
def _apply_pivots(square: Vector, width: int, top: int, bottom: int, first: int, last: int) -> None:
    """Eliminate columns `first` up to `last` from rows `top` up to `bottom`."""
    together, grouped = bottom - (bottom - top) % _GROUP, last - (last - first) % _GROUP
    for row in range(top, together, _GROUP):
        for k in range(first, grouped, _GROUP):
            _apply_group(square[row * width + k :], square[k * width + k :], width, width - k)
    for row in range(top, bottom):
        values = square[row * width : (row + 1) * width]
        for k in range(grouped if row < together else first, last):
            values[k] *= square[k * width + k]
            if values[k] != 0.0:
                add_multiple(values[k + 1 :], -values[k], square[k * width + k + 1 :])


@compiled
def _choose_pivot(square: Vector, width: int, k: int, swaps: Indices) -> float:
    """Swap columns if need be. Returns the pivot's share of the largest entry in its row."""
    row, best = square[k * width : (k + 1) * width], k
    height = largest(row[k : len(swaps)])
    if abs(row[k]) < _DIAGONAL_PREFERENCE * height:
        while abs(row[best]) != height:
            best += 1
        for i in range(width):
            values = square[i * width :]
            values[k], values[best] = values[best], values[k]
    swaps[k] = best
    return abs(row[k]) / max(height, largest(row[len(swaps) :]))


@compiled
def eliminate(square: Vector, width: int, swaps: Indices, positive: bool) -> float:
    """Eliminate the first `len(swaps)` unknowns, and leave the inverse of each pivot in its place.

    Returns the least share that a pivot had of its row, or 0 if there was none to be had. With
    `positive`, no columns are swapped, and a pivot must be above zero.
    """
    weakest = 1.0
    for panel in range(0, len(swaps), _PANEL):
        panel_end = min(panel + _PANEL, len(swaps))
        for group in range(panel, panel_end, _GROUP):
            group_end = min(group + _GROUP, panel_end)
            _apply_pivots(square, width, group, group_end, panel, group)
            for k in range(group, group_end):
                _apply_pivots(square, width, k, k + 1, group, k)
                swaps[k] = k
                share = square[k * width + k]
                if not positive:
                    share = _choose_pivot(square, width, k, swaps)
                    weakest = min(weakest, share)
                if not share > 0.0:
                    return 0.0
                square[k * width + k] = 1.0 / square[k * width + k]
        _apply_pivots(square, width, panel_end, width, panel, panel_end)
    return weakest


@compiled
def long_dot(first: Vector, second: Vector) -> float:
    """The dot product, taken in four sums that the processor can work on at once."""
    a, b, c, d = 0.0, 0.0, 0.0, 0.0
    whole = len(first) - len(first) % 4
    for i in range(0, whole, 4):
        a += first[i] * second[i]
        b += first[i + 1] * second[i + 1]
        c += first[i + 2] * second[i + 2]
        d += first[i + 3] * second[i + 3]
    for i in range(whole, len(first)):
        a += first[i] * second[i]
    return (a + b) + (c + d)


@compiled
def substitute_forwards(rows: Vector, width: int, x: Vector) -> None:
    """Solve with the lower factor, for the unknowns that were eliminated."""
    for k in range(1, len(x)):
        x[k] -= long_dot(x[:k], rows[k * width :])


@compiled
def substitute_backwards(rows: Vector, swaps: Indices, x: Vector) -> None:
    """Solve with the upper factor. Unknowns that were not eliminated must be solved already."""
    width = len(x)
    for k in range(len(swaps) - 1, -1, -1):
        x[k] = (x[k] - long_dot(x[k + 1 :], rows[k * width + k + 1 :])) * rows[k * width + k]
    for k in range(len(swaps) - 1, -1, -1):
        x[k], x[swaps[k]] = x[swaps[k]], x[k]


@compiled
def through_upper_transposed(rows: Vector, own: int, x: Vector) -> None:
    """Do the first half of solving the transposed system, whose factors had no swaps."""
    width = len(x)
    for k in range(own):
        x[k] *= rows[k * width + k]
        add_multiple(x[k + 1 :], -x[k], rows[k * width + k + 1 :])


@compiled
def through_lower_transposed(rows: Vector, width: int, x: Vector) -> None:
    """Do the second half of solving the transposed system, for the eliminated unknowns."""
    for k in range(len(x) - 1, 0, -1):
        add_multiple(x[:k], -x[k], rows[k * width :])
