"""Routh's test against NumPy's eigenvalues, with the routines run as plain Python."""

import numpy as np
import pytest

from evodisp._engine.linalg.eigenvalues import to_hessenberg
from evodisp._engine.linalg.hurwitz import MOST_ORDER, SCRATCH, is_proved_left_of
from evodisp._engine.native import plain


def is_proved(matrix, bound):
    values = matrix.flatten()
    plain.run(to_hessenberg, values, len(matrix))
    return plain.run(is_proved_left_of, values, len(matrix), bound, np.ones(SCRATCH))


@pytest.mark.parametrize("order", [1, 2, 3, 6, MOST_ORDER])
def test_no_bound_below_an_eigenvalue_is_proved_however_the_rates_differ(order):
    random = np.random.default_rng(order)
    for _ in range(30):
        rates = 10 ** random.uniform(-random.integers(7), 0, (order, 1))
        matrix = rates * (random.normal(size=(order, order)) - 2 * np.eye(order))
        fastest = np.linalg.eigvals(matrix).real.max()
        assert not any(is_proved(matrix, fastest - gap) for gap in (1e-13, 1e-9, 1e-3, 1))


@pytest.mark.parametrize("order", [1, 2, 3, 6])
def test_a_bound_well_above_all_eigenvalues_is_proved(order):
    for matrix in np.random.default_rng(order).normal(size=(20, order, order)):
        assert is_proved(matrix, np.linalg.eigvals(matrix).real.max() + 0.1)
