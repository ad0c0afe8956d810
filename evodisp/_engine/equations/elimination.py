"""An order of the compartments that keeps LU factors sparse, and what it costs."""

import numpy as np

from evodisp._engine.native import Indices, Struct
from evodisp._engine.policy import Policy
from evodisp._model.model import Integers, Landscape

# No order is worth looking for where more than this share of all pairs of patches is linked: on a
# small landscape, and on a large one.
_WELL_LINKED, _ALL_BUT_FULL = 1 / 3, 0.8
# Where a typical step of the elimination changes so many unknowns, little of its time goes on
# finding them, and a sparse multiplication costs half as much.
_WIDE = 96


class Elimination(Struct):
    """The order in which patches are eliminated, and the work and the room that it takes."""

    order: Indices
    work: float  # multiplications to factor a matrix with the landscape's pattern
    fill: float  # entries in one such factor
    dense_advantage: float  # dense multiplications that take as long as one of these


def plan_elimination(landscape: Landscape, links: Integers, policy: Policy) -> Elimination:
    order, work, fill = _order_and_cost(landscape, links, policy)
    advantage = policy.dense_advantage / (2 if work > _WIDE * fill else 1)
    return Elimination(order=order, work=work, fill=fill, dense_advantage=advantage)


def _order_and_cost(
    landscape: Landscape, links: Integers, policy: Policy
) -> tuple[Integers, float, float]:
    """Links between strongly connected parts cause no fill, so each part is ordered by itself."""
    count = len(landscape.patches)
    crowded = count**2 * (_WELL_LINKED if count < policy.least_large else _ALL_BUT_FULL)
    if count <= policy.most_unordered or len(links) > crowded:
        return np.arange(count), count**3 / 3, count * (count + 1) / 2
    if not len(links):
        return np.arange(count), count, count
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
    return np.argsort(factors.perm_c), heights @ heights, heights.sum()
