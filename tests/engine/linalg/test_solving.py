"""Dense and sparse factors against NumPy's. Routines that are no entries run as plain Python."""

import numpy as np
import pytest

from evodisp._engine.linalg.majorant import majorize
from evodisp._engine.linalg.matrix import (
    add,
    allocate_matrix,
    begin_matrix,
    factor,
    finish_matrix,
    solve,
    solve_transposed,
)
from evodisp._engine.linalg.perron import dominant_root
from evodisp._engine.linalg.sparse import make_room
from evodisp._engine.native import plain
from evodisp._engine.policy import current_policy

SIZE = 53  # large by the policy, and a multiple of no group of rows or pivots


def irregular(seed, share=0.05):
    random = np.random.default_rng(seed)
    return random.normal(size=(SIZE, SIZE)) * (random.random((SIZE, SIZE)) < share)


def after(work, values, dense=False, order=SIZE):
    """Assemble a matrix and work on it, from no room at all. Returns it, and the result."""
    matrix = allocate_matrix(current_policy(), SIZE, SIZE, 1, 1)
    matrix.sparse.sequence[:] = np.random.default_rng(0).permutation(SIZE)
    while True:
        plain.run(begin_matrix, matrix, order, SIZE, dense)
        for row, column in np.argwhere(values).tolist():
            plain.run(add, matrix, row, column, values[row, column])
        result = work(matrix)
        if not matrix.sparse.full:
            return matrix, result
        make_room(matrix.sparse)


@pytest.mark.parametrize(
    ("dense", "shift", "pivots"), [(True, 1e-14, False), (False, 9.0, False), (False, 1e-14, True)]
)
def test_a_system_is_solved_also_where_its_diagonal_is_all_but_zero(dense, shift, pivots):
    values = irregular(1) + np.roll(np.eye(SIZE), 1, axis=0)
    matrix, regular = after(lambda m: factor(m, shift, False), values, dense)
    x = np.linspace(1, 2, SIZE)
    wanted = np.linalg.solve(shift * np.eye(SIZE) - values, x)
    solve(matrix, x)
    assert regular
    assert x == pytest.approx(wanted, rel=1e-9)
    assert bool(matrix.sparse.has_pivoted) == pivots


@pytest.mark.parametrize("order", [SIZE, 40])
@pytest.mark.parametrize(("dense", "share"), [(True, 0.05), (False, 0.035), (False, 0.3)])
def test_the_same_factors_solve_the_transposed_system(dense, share, order):
    values, shift = abs(irregular(2, share)), 100.0
    values[order:, order:] = 0.0  # the auxiliary unknowns are sums of the others
    whole = values[:order, :order] + values[:order, order:] @ values[order:, :order]

    def factored(matrix):
        plain.run(finish_matrix, matrix)
        return plain.run(factor, matrix, shift, True)

    matrix, regular = after(factored, values, dense, order)
    x = np.linspace(1, 2, SIZE)
    wanted = np.linalg.solve(shift * np.eye(order) - whole.T, x[:order])
    plain.run(solve_transposed, matrix, x)
    assert regular
    assert x[:order] == pytest.approx(wanted, rel=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_the_dominant_root_is_the_largest_of_any_strongly_connected_part(seed):
    values = abs(irregular(seed, 0.035)) + np.diag(np.random.default_rng(seed).random(SIZE) - 1)
    scratch = np.zeros((2, SIZE))
    matrix, root = after(lambda m: plain.run(dominant_root, m, *scratch), values)
    assert 1 < matrix.sparse.pattern.parts < SIZE
    assert root == pytest.approx(np.linalg.eigvals(values).real.max(), abs=1e-12)


@pytest.mark.parametrize("mapped", [False, True])
def test_no_mode_grows_faster_than_the_majorant_of_a_matrix_with_totals(mapped):
    order = 40
    values = 0.3 * irregular(4, 0.1) - 1.5 * np.eye(SIZE)
    values[order:, order:] = 0.0
    for i in range(order):  # each unknown feels its own total
        total = order + i % (SIZE - order)
        values[total, i], values[i, total] = 0.3, -1.0
    whole = values[:order, :order] + values[:order, order:] @ values[order:, :order]
    modes = np.linalg.eigvals(whole)

    def bound(matrix):
        plain.run(majorize, matrix, mapped)
        return plain.run(dominant_root, matrix, *np.zeros((2, SIZE)))

    assert after(bound, values, order=order)[1] >= max(abs(1 + modes) - 1 if mapped else modes.real)


def test_an_error_in_scipy_halts_compiled_code_and_is_raised_afterwards(monkeypatch):
    def without_memory(*_):
        raise MemoryError

    values = np.roll(np.eye(SIZE), 1, axis=0)
    with monkeypatch.context() as patch, pytest.raises(MemoryError):
        patch.setattr("scipy.sparse.linalg.splu", without_memory)
        after(lambda m: factor(m, 0.0, False), values)
    assert after(lambda m: factor(m, 0.0, False), values)[1]


def test_a_singular_matrix_is_not_factored_with_any_pivots():
    values = np.roll(np.eye(SIZE), 1, axis=0)
    matrix, regular = after(lambda m: factor(m, 1.0, False), values)
    assert matrix.sparse.has_pivoted
    assert not regular
