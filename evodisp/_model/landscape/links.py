"""Links that follow from a rule: all, chain, ring, grid, neighbours, and within a distance."""

import math
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from evodisp._base.arrays import Floats, Integers
from evodisp._base.errors import InputError
from evodisp._model.landscape.options import is_count
from evodisp._model.landscape.patches import Patches, numbered_patches
from evodisp._tables.gis.geometry import Cells
from evodisp._tables.limits import check_links
from evodisp._tables.origin import Origin
from evodisp._tables.table import Columns

EARTH_RADIUS = 6371.0088  # km, the mean radius of the WGS 84 ellipsoid
_LONGEST_REACH = 1e120  # beyond all coordinates, yet its square does not overflow
_ROUNDING = 8 * np.finfo(float).eps  # of a distance, relative to the coordinates
_FIRST_BATCH = 8  # patches


@dataclass(frozen=True, eq=False)
class Links:
    """Directed links, sorted by source and then by target."""

    sources: Integers
    targets: Integers
    parameters: dict[str, Floats] = field(default_factory=dict)
    columns: Columns = field(default_factory=Columns)
    origin: Origin | None = None  # with one line per link
    unit_steps: bool = False  # whether a link is 1 long where there are no coordinates
    pool: bool = False  # whether a pool takes the place of links


def all_links(count: int, place: str) -> Links:
    check_links(
        count * (count - 1),
        f'{place} = "all" on {count:,} patches',
        "Link only neighbours, with { within = distance }, { grid = [rows, columns] } or a file.",
    )
    sources = np.repeat(np.arange(count), count - 1)
    others = np.tile(np.arange(count - 1), count)
    return Links(sources, others + (others >= sources))


def chain_links(count: int, *, closed: bool) -> Links:
    first = np.arange(count if closed and count > 2 else count - 1)
    return Links(*_both_ways(first, (first + 1) % count), unit_steps=True)


def grid_links(shape: Any, patches: Patches | None, place: str) -> tuple[Patches, Links]:
    """Patches fill the grid row by row, and each is linked to its four neighbours."""
    if not (isinstance(shape, list | tuple) and len(shape) == 2 and all(map(is_count, shape))):
        raise InputError(
            f"{place}: {shape!r:.60} is not [rows, columns]. Write two whole numbers from 1 up."
        )
    rows, columns = map(int, shape)
    patches = patches or numbered_patches(rows * columns, place)
    if len(patches.names) != rows * columns:
        raise InputError(
            f"{place}: {rows} by {columns} makes {rows * columns} patches, but there are "
            f"{len(patches.names)}. Change the grid, or leave out landscape.patches."
        )
    cells = np.arange(rows * columns).reshape(rows, columns)
    first = np.concatenate([cells[:, :-1].ravel(), cells[:-1].ravel()])
    second = np.concatenate([cells[:, 1:].ravel(), cells[1:].ravel()])
    return patches, Links(*_both_ways(first, second), unit_steps=True)


def neighbour_links(cells: Cells) -> Links:
    return Links(*_both_ways(*cells.neighbours()))


def links_within(reach: Any, patches: Patches, place: str) -> Links:
    if isinstance(reach, bool) or not isinstance(reach, Real) or not 0 < float(reach) < math.inf:
        raise InputError(f"{place}: {reach!r:.60} is not a distance. Write a number above 0.")
    if patches.coordinates is None:
        raise InputError(
            f"{place}: distances need coordinates. Name their columns in landscape.patches: "
            "x and y, or longitude and latitude."
        )
    from scipy.spatial import KDTree

    points, radius = patches.coordinates, float(reach) / patches.scale
    if patches.geographic:
        points = _on_unit_sphere(points)
        radius = 2 * math.sin(min(radius / EARTH_RADIUS, math.pi) / 2)
    # Patches exactly `reach` apart are linked, whichever way their coordinates were rounded.
    radius = min(radius, _LONGEST_REACH) + _ROUNDING * float(abs(points).max())
    tree = KDTree(points)
    _check_count(tree, points, radius, f"{place} = {float(reach):g}")
    pairs = tree.query_pairs(radius, output_type="ndarray")
    return Links(*_both_ways(pairs[:, 0], pairs[:, 1]))


def distances(patches: Patches, links: Links) -> Floats | None:
    if patches.coordinates is None:
        return np.ones(len(links.sources)) if links.unit_steps else None
    if not patches.geographic:
        return patches.scale * np.hypot(
            *(patches.coordinates[links.sources] - patches.coordinates[links.targets]).T
        )
    points = _on_unit_sphere(patches.coordinates)
    here, there = points[links.sources], points[links.targets]
    # Unlike an arc cosine, this is accurate both for neighbours and for antipodes.
    apart, together = np.linalg.norm(here - there, axis=1), np.linalg.norm(here + there, axis=1)
    return 2 * EARTH_RADIUS * np.arctan2(apart, together)


def _check_count(tree: Any, points: Floats, radius: float, place: str) -> None:
    """Counts in growing batches, so that a reach far too long is refused after the first few."""
    count, start, size = 0, 0, _FIRST_BATCH
    while start < len(points):
        batch = points[start : start + size]
        count += int(tree.query_ball_point(batch, radius, return_length=True).sum()) - len(batch)
        start += size
        size *= 2
        counted = f"{place}, from the first {start:,} patches" if start < len(points) else place
        check_links(count, counted, "Choose a shorter distance.")


def _on_unit_sphere(degrees: Floats) -> Floats:
    longitude, latitude = np.radians(degrees).T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def _both_ways(first: Integers, second: Integers) -> tuple[Integers, Integers]:
    sources, targets = np.concatenate([first, second]), np.concatenate([second, first])
    order = np.lexsort((targets, sources))
    return sources[order].astype(np.int64), targets[order].astype(np.int64)
