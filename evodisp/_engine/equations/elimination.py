"""An order of the compartments that keeps LU factors sparse, and what it costs."""

import numpy as np

from evodisp._engine.native import Indices, Struct
from evodisp._model.model import Integers, Landscape

_FEW = 8  # compartments: up to this many, no order is worth looking for
_WELL_LINKED = 3  # nor where more than one pair in this many is linked


class Elimination(Struct):
    order: Indices
    work: float  # multiplications to factor a matrix with the landscape's pattern
    fill: float  # entries in one such factor


def plan_elimination(landscape: Landscape, links: Integers) -> Elimination:
    count = len(landscape.patches)
    if count > _FEW and not len(links):
        return Elimination(order=np.arange(count), work=count, fill=count)
    if count <= _FEW or len(links) > count * count / _WELL_LINKED:
        return Elimination(order=np.arange(count), work=count**3 / 3, fill=count * (count + 1) / 2)
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import splu

    ends = (landscape.sources[links], landscape.targets[links])
    pattern = coo_array((np.ones(len(links)), ends), shape=(count, count))
    pattern = pattern + pattern.T
    dominant = (diags_array(pattern.sum(axis=0) + 1.0) - pattern).tocsc()
    options = {"SymmetricMode": True}
    factors = splu(dominant, "MMD_AT_PLUS_A", 0.0, relax=1, options=options)
    heights = np.diff(factors.L.indptr).astype(float)
    return Elimination(order=np.argsort(factors.perm_c), work=heights @ heights, fill=heights.sum())
