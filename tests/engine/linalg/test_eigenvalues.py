"""Eigenvalues against NumPy's, with the routine run as plain Python."""

import numpy as np
import pytest

from evodisp._engine.linalg.eigenvalues import eigenvalues
from evodisp._engine.native import plain


@pytest.mark.parametrize(
    "matrix",
    [np.random.default_rng(0).normal(size=(7, 7)), np.roll(np.eye(4), 1, axis=0)],
    ids=["random", "a rotation, which stalls the usual shifts"],
)
def test_every_eigenvalue_is_found(matrix):
    real, imaginary = np.empty((2, len(matrix)))
    assert plain.run(eigenvalues, matrix.flatten(), len(matrix), real, imaginary)
    assert np.poly(real + 1j * imaginary) == pytest.approx(np.poly(matrix), abs=1e-10)
