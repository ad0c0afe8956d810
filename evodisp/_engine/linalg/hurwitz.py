"""A quick proof that all eigenvalues of a small matrix lie to the left of a bound (Routh 1877).

Each number is carried with a bound on its rounding error, so a doubtful case is left unproved.
"""

from evodisp._engine.linalg.vectors import fill
from evodisp._engine.native import Vector, compiled

MOST_ORDER = 12  # there is room for no more, since a longer polynomial is seldom accurate enough
_WIDTH = MOST_ORDER + 2  # of a row of coefficients, with zeros after the last
SCRATCH = 2 * _WIDTH * _WIDTH
_ROUNDING = 1e-12  # of the terms of a coefficient: thousands of times what is to be expected


@compiled
def _characteristic(a: Vector, n: int, bound: float, values: Vector, terms: Vector) -> None:
    """Row k gets the polynomial of the first k rows and columns of A - bound, highest power first.

    `terms` gets the sums of the magnitudes that make up each coefficient.
    """
    fill(values[: (n + 1) * _WIDTH], 0.0)
    fill(terms[: (n + 1) * _WIDTH], 0.0)
    values[0] = terms[0] = 1.0
    for k in range(n):
        row, chain = (k + 1) * _WIDTH, 1.0
        for j in range(k + 1):
            values[row + j], terms[row + j] = values[k * _WIDTH + j], terms[k * _WIDTH + j]
        for i in range(k, -1, -1):
            weight, first = chain * (a[i * n + k] - (bound if i == k else 0.0)), row + k + 1 - i
            for j in range(i + 1):
                values[first + j] -= weight * values[i * _WIDTH + j]
                terms[first + j] += abs(weight) * terms[i * _WIDTH + j]
            chain *= a[i * n + i - 1] if i > 0 else 0.0


@compiled
def is_proved_left_of(hessenberg: Vector, n: int, bound: float, scratch: Vector) -> bool:
    """Whether the first column of Routh's table is positive beyond its rounding error."""
    _characteristic(hessenberg, n, bound, scratch, scratch[SCRATCH // 2 :])
    values, terms = scratch[n * _WIDTH :], scratch[SCRATCH // 2 + n * _WIDTH :]
    for k in range(1, n + 1):
        if not values[k] > _ROUNDING * terms[k]:
            return False
        ratio = values[k - 1] / values[k]
        doubt = terms[k - 1] / values[k - 1] + terms[k] / values[k]
        for j in range(k + 1, n, 2):
            values[j] -= ratio * values[j + 1]
            terms[j] += ratio * (terms[j + 1] + doubt * abs(values[j + 1]))
    return True
