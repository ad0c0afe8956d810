"""Populations that one-way movement washes out, however long that takes.

Along a chain, those who arrive from upstream keep a patch full long after the head has begun to
empty, and growth when rare looks positive for as long. In the end a population persists only if
some strongly connected part of its landscape and life cycle sustains itself. So each part is
measured by itself, with those who leave it counted as lost.
"""

import numpy as np

from evodisp._base.arrays import Integers
from evodisp._engine.equations.description import Description
from evodisp._engine.linalg.graphs import Walk, allocate_walk, find_parts
from evodisp._engine.native import Indices, entry


@entry
def _number_parts(walk: Walk, starts: Indices, ends: Indices, part_of: Indices) -> int:
    return find_parts(walk, starts, ends, part_of)


def targets_within_parts(model: Description, species: int) -> Integers:
    """The target of each route. For one with no way back, it is a node past the last."""
    routes = model.species[species]
    sources = np.append(routes.sources, np.arange(routes.nodes))
    order = np.argsort(sources, kind="stable")
    starts = np.searchsorted(sources[order], np.arange(routes.nodes + 1))
    ends, part_of = (
        np.append(routes.targets, routes.onward)[order],
        np.zeros(routes.nodes, np.int64),
    )
    _number_parts(allocate_walk(routes.nodes), starts, ends, part_of)
    returns = part_of[routes.sources] == part_of[routes.targets]
    return np.where(returns, routes.targets, routes.nodes)
