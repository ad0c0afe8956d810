"""An order of the compartments that keeps LU factors sparse, and what it costs."""

import numpy as np

from evodisp._engine.linalg.matrix import LARGE
from evodisp._engine.native import Indices, Struct, compiled
from evodisp._model.model import Integers, Landscape

_FEW = 8  # compartments: up to this many, no order is worth looking for
# Nor where more than this share of all pairs is linked: among fewer than `LARGE`, and among more.
_WELL_LINKED, _ALL_BUT_FULL = 1 / 3, 0.8
# Dense multiplications that take as long as a sparse one. Where a typical step of the elimination
# changes many unknowns, little of its time goes on finding them.
_ADVANTAGE, _ADVANTAGE_IF_WIDE, _WIDE = 3.0, 1.5, 96


class Elimination(Struct):
    order: Indices
    work: float  # multiplications to factor a matrix with the landscape's pattern
    fill: float  # entries in one such factor


@compiled
def dense_advantage(elimination: Elimination) -> float:
    return _ADVANTAGE_IF_WIDE if elimination.work > _WIDE * elimination.fill else _ADVANTAGE


def plan_elimination(landscape: Landscape, links: Integers) -> Elimination:
    """Links between strongly connected parts cause no fill, so each part is ordered by itself."""
    count = len(landscape.patches)
    if count > _FEW and not len(links):
        return Elimination(order=np.arange(count), work=count, fill=count)
    if count <= _FEW or len(links) > count**2 * (_WELL_LINKED if count < LARGE else _ALL_BUT_FULL):
        return Elimination(order=np.arange(count), work=count**3 / 3, fill=count * (count + 1) / 2)
    from scipy.sparse import coo_array, csgraph, diags_array
    from scipy.sparse.linalg import splu

    def graph(sources: Integers, targets: Integers) -> coo_array:
        return coo_array((np.ones(len(sources)), (sources, targets)), shape=(count, count))

    sources, targets = landscape.sources[links], landscape.targets[links]
    _, part = csgraph.connected_components(graph(sources, targets), connection="strong")
    within = part[sources] == part[targets]
    pattern = graph(sources[within], targets[within])
    pattern = pattern + pattern.T
    dominant = (diags_array(pattern.sum(axis=0) + 1.0) - pattern).tocsc()
    options = {"SymmetricMode": True}
    # Wider panels would reserve 400 bytes for each patch, and save little time.
    factors = splu(dominant, "MMD_AT_PLUS_A", 0.0, relax=1, panel_size=1, options=options)
    heights = np.diff(factors.L.indptr).astype(float)
    return Elimination(order=np.argsort(factors.perm_c), work=heights @ heights, fill=heights.sum())
