"""Interpolation and extrapolation through a few points."""

import numpy as np

from evodisp._base.arrays import Floats


def polynomial(knots: Floats, values: Floats, at: float) -> Floats:
    """Lagrange's polynomial through a row of values at each knot. A constant column stays exact."""
    others = ~np.eye(len(knots), dtype=bool)
    ratios = (at - knots) / np.where(others, knots[:, None] - knots, 1.0)
    return values[-1] + np.tensordot(ratios.prod(axis=1, where=others), values - values[-1], 1)
