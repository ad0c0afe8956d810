"""Where to draw the patches of a landscape."""

import math
from typing import Any

import numpy as np

from evodisp._model.model import Floats, Integers, Landscape
from evodisp._tables.gis.geometry import Cells

_PIVOTS = 30  # patches from which distances are measured, where there are too many for all
_MOST_RELAXED = 400  # patches; relaxing needs the distance between every pair
_MOST_PARTED = 4000  # patches; more are drawn as dots, which may overlap
_MOST_ROUND_POOL = 24  # patches; more would touch in a ring
_RELAXING_ROUNDS, _PARTING_ROUNDS = 100, 60  # fixed, which bounds the time that a map takes
_ROUNDING = 1e-6  # degrees of longitude
_COINCIDENT = 1e-9  # of a link's length: stands in for a distance of 0


def positions(landscape: Landscape) -> Floats:
    """The coordinates; failing those, places at which linked patches lie near each other."""
    if landscape.coordinates is not None:
        points = np.array(landscape.coordinates)
        may_wrap = landscape.geographic and not isinstance(landscape.geometry, Cells)
        if may_wrap and np.ptp(points[:, 0] % 360) < np.ptp(points[:, 0]) - _ROUNDING:
            points[:, 0] %= 360  # the landscape straddles the date line
        return points
    if rings_pool(landscape):
        return _ring(len(landscape.patches))
    if (lattice := _lattice(landscape)) is not None:
        return lattice
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    count = len(landscape.patches)
    ends = (landscape.sources, landscape.targets)
    graph = coo_array((np.ones(len(ends[0])), ends), shape=(count, count)).tocsr()
    graph = (graph + graph.T).astype(bool)
    _, part = connected_components(graph, directed=False)
    groups = np.split(np.argsort(part, kind="stable"), np.cumsum(np.bincount(part))[:-1])
    groups.sort(key=len, reverse=True)
    return _packed(groups, [_connected(graph[g][:, g]) if len(g) > 2 else _row(g) for g in groups])


def rings_pool(landscape: Landscape) -> bool:
    """Whether the patches are drawn in a ring, with their pool at the origin."""
    few = 1 < len(landscape.patches) <= _MOST_ROUND_POOL
    return landscape.pool and few and landscape.coordinates is None


def _ring(count: int) -> Floats:
    """Points on a circle of radius 1, clockwise from the top. Two lie side by side."""
    angles = (np.pi if count == 2 else np.pi / 2) - 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _lattice(landscape: Landscape) -> Floats | None:
    """Rows and columns, if the links are those of a whole grid that is numbered row by row."""
    count, here, there = len(landscape.patches), landscape.sources, landscape.targets
    columns = int(abs(here - there).max(initial=1))
    rows = count // columns
    if columns == 1 or count % columns or len(here) != 2 * (2 * count - rows - columns):
        return None
    row, column = np.divmod(np.arange(count), columns)
    points = np.column_stack([column, -row]).astype(float)
    return points if (abs(points[here] - points[there]).sum(axis=1) == 1).all() else None


def _row(group: Integers) -> Floats:
    return np.column_stack([np.arange(len(group)), np.zeros(len(group))])


def _connected(graph: Any) -> Floats:
    """Places for the patches of one connected part, with links about one unit long."""
    from scipy.sparse.csgraph import shortest_path

    count, links = graph.shape[0], graph.nnz // 2
    most_pairs_linked = links > count * (count - 1) / 3
    if most_pairs_linked and graph.sum(axis=0).min() > 1:
        return _ring(count) / (2 * np.sin(np.pi / count))
    # Classical scaling of the distances to a few far-flung patches (Brandes and Pich 2007).
    distances = [shortest_path(graph, unweighted=True, indices=0)]
    while len(distances) < min(_PIVOTS, count):
        farthest = np.min(distances, axis=0).argmax()
        distances.append(shortest_path(graph, unweighted=True, indices=farthest))
    if links == count - 1 and np.max(distances) == links:
        return _snake(np.argsort(distances[0] if distances[0].max() == links else distances[1]))
    if count <= _MOST_RELAXED:
        distances = list(shortest_path(graph, unweighted=True))
    squares = np.array(distances).T ** 2
    squares -= squares.mean(axis=0)
    vectors, sizes, _ = np.linalg.svd(squares - squares.mean(axis=1)[:, None], full_matrices=False)
    points = vectors[:, :2] * np.sqrt(sizes[:2])
    here, there = graph.nonzero()
    points /= np.hypot(*(points[here] - points[there]).T).mean()
    # Patches with the same neighbours would lie on one spot.
    points += np.random.default_rng(0).normal(0, 0.03, points.shape) * _has_twin(points)[:, None]
    if count <= _MOST_RELAXED:
        points = _relaxed(points, np.array(distances))
    points = _parted(points)
    # Turn it so that the links of a grid run along the axes, and the long side lies flat.
    places = points[:, 0] + 1j * points[:, 1]
    places = places * np.exp(-0.25j * np.angle(((places[here] - places[there]) ** 4).sum()))
    if np.ptp(places.imag) > np.ptp(places.real):
        places = places * 1j
    points = np.column_stack([places.real, places.imag])
    return points * np.where(points[0] > points.mean(axis=0), [-1, 1], [1, -1])


def _has_twin(points: Floats) -> Floats:
    _, spot, counts = np.unique(points.round(4), axis=0, return_inverse=True, return_counts=True)
    return (counts[spot.ravel()] > 1).astype(float)


def _relaxed(points: Floats, distances: Floats) -> Floats:
    """Stress majorization, which spreads what scaling leaves bunched."""
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(_RELAXING_ROUNDS):
        gaps = points[:, None] - points
        pull = weights * distances / np.maximum(np.hypot(gaps[..., 0], gaps[..., 1]), _COINCIDENT)
        points = inverse @ (pull[..., None] * gaps).sum(axis=1)
    return points


def _parted(points: Floats) -> Floats:
    """Push apart the patches that would hide each other."""
    from scipy.spatial import KDTree

    least = 0.4 * np.ptp(points, axis=0).max() / math.sqrt(len(points))
    for _ in range(_PARTING_ROUNDS if len(points) <= _MOST_PARTED else 0):
        first, second = KDTree(points).query_pairs(least, output_type="ndarray").T
        gaps = points[first] - points[second]
        lengths = np.maximum(np.hypot(*gaps.T), _COINCIDENT)[:, None]
        push = np.zeros_like(points)
        np.add.at(push, first, gaps * (least / lengths - 1))
        np.add.at(push, second, gaps * (1 - least / lengths))
        points = points + np.clip(0.4 * push, -least / 2, least / 2)
    return points


def _snake(order: Integers) -> Floats:
    """A chain in one row or, if it is long, winding like lines of ploughing."""
    width = max(8, math.ceil(1.5 * math.sqrt(len(order))))
    row, column = np.divmod(np.argsort(order), width)
    return np.column_stack([np.where(row % 2, width - 1 - column, column), -1.3 * row])


def _packed(groups: list[Integers], shapes: list[Floats]) -> Floats:
    """The separate parts of a landscape, side by side on shelves."""
    sizes = [np.ptp(shape, axis=0) + 1.2 for shape in shapes]
    width = max(1.3 * math.sqrt(sum(w * h for w, h in sizes)), *(w for w, _ in sizes))
    points, x, y, shelf = np.empty((sum(map(len, groups)), 2)), 0.0, 0.0, 0.0
    for group, shape, (wide, high) in zip(groups, shapes, sizes, strict=True):
        if x + wide > width + 0.6:
            x, y, shelf = 0.0, y - shelf, 0.0
        points[group] = shape - [shape[:, 0].min(), shape[:, 1].max()] + [x, y]
        x, shelf = x + wide, max(shelf, high)
    return points
