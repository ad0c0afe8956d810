"""All eigenvalues of a small dense matrix: Hessenberg form, then Francis's double-shift QR."""

import math

from evodisp._engine.linalg.vectors import add_multiple, largest
from evodisp._engine.native import Vector, compiled
from evodisp._engine.tolerances import LAST_BITS

_MOST_QR_STEPS = 200  # for one eigenvalue, which usually takes a few
_STALLED = 10  # steps, after which an odd shift breaks a symmetry that stalls the usual ones
_ODD_CENTRE, _ODD_SPREAD = 0.75, -0.4375  # that shift, as in EISPACK's hqr


@compiled
def to_hessenberg(a: Vector, n: int) -> None:
    """Clear all below the subdiagonal, and keep the eigenvalues."""
    for k in range(1, n - 1):
        best = k
        for row in range(k + 1, n):
            if abs(a[row * n + k - 1]) > abs(a[best * n + k - 1]):
                best = row
        if best != k:
            for j in range(n):
                a[k * n + j], a[best * n + j] = a[best * n + j], a[k * n + j]
            for i in range(n):
                a[i * n + k], a[i * n + best] = a[i * n + best], a[i * n + k]
        for row in range(k + 1, n):
            if a[row * n + k - 1] != 0.0:
                multiplier = a[row * n + k - 1] / a[k * n + k - 1]
                a[row * n + k - 1] = 0.0
                add_multiple(a[row * n + k : (row + 1) * n], -multiplier, a[k * n + k :])
                for i in range(n):
                    a[i * n + k] += multiplier * a[i * n + row]


@compiled
def _qr_step(a: Vector, n: int, low: int, high: int, centre: float, spread: float) -> None:
    """Take one QR step on rows low to high, with the two shifts centre ± sqrt(spread)."""
    first, below = a[low * n + low] - centre, a[(low + 1) * n + low]
    x = first * first - spread + a[low * n + low + 1] * below
    y = below * (first + a[(low + 1) * n + low + 1] - centre)
    z = below * a[(low + 2) * n + low + 1]
    for k in range(low, high):
        three = k + 1 < high
        if k > low:
            x, y = a[k * n + k - 1], a[(k + 1) * n + k - 1]
            z = a[(k + 2) * n + k - 1] if three else 0.0
        length = math.copysign(math.sqrt(x * x + y * y + z * z), x)
        if length == 0.0:
            continue
        if k > low:
            a[k * n + k - 1], a[(k + 1) * n + k - 1] = -length, 0.0
            if three:
                a[(k + 2) * n + k - 1] = 0.0
        # The reflection is I - weight * u u', with u = (1, second, third).
        weight, second, third = (x + length) / length, y / (x + length), z / (x + length)
        last = k + 2 if three else k + 1
        for j in range(k, high + 1):
            change = weight * (a[k * n + j] + second * a[(k + 1) * n + j] + third * a[last * n + j])
            a[k * n + j] -= change
            a[(k + 1) * n + j] -= change * second
            a[last * n + j] -= change * third
        for i in range(low, min(high, k + 3) + 1):
            change = weight * (a[i * n + k] + second * a[i * n + k + 1] + third * a[i * n + last])
            a[i * n + k] -= change
            a[i * n + k + 1] -= change * second
            a[i * n + last] -= change * third


@compiled
def eigenvalues(a: Vector, n: int, real: Vector, imaginary: Vector) -> bool:
    """Find the eigenvalues of the n by n matrix `a`, destroying it. Returns False if QR stalls."""
    to_hessenberg(a, n)
    negligible = LAST_BITS * largest(a[: n * n])
    high, steps = n - 1, 0
    while high >= 0:
        low = high
        while low > 0 and abs(a[low * n + low - 1]) > negligible:
            low -= 1
        if low == high:
            real[high], imaginary[high] = a[high * n + high], 0.0
            high, steps = high - 1, 0
            continue
        corner = (high - 1) * (n + 1)
        centre, half = (a[corner] + a[corner + n + 1]) / 2, (a[corner] - a[corner + n + 1]) / 2
        spread = half * half + a[corner + 1] * a[corner + n]
        if low == high - 1:
            root = math.sqrt(abs(spread))
            along, across = (root, 0.0) if spread >= 0.0 else (0.0, root)
            real[low], real[high] = centre + along, centre - along
            imaginary[low], imaginary[high] = across, -across
            high, steps = high - 2, 0
            continue
        steps += 1
        if steps > _MOST_QR_STEPS:
            return False
        if steps % _STALLED == 0:
            stall = abs(a[corner + n]) + abs(a[corner - 1])
            centre, spread = a[corner + n + 1] + _ODD_CENTRE * stall, _ODD_SPREAD * stall * stall
        _qr_step(a, n, low, high, centre, spread)
    return True
