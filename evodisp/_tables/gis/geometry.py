"""The shapes of patches in plain arrays, so that storing and drawing them needs no GIS library."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from evodisp._base.arrays import Floats, Integers, ReadOnlyArrays
from evodisp._tables.limits import MAX_CELLS

# How many levels of offsets lead from a patch to its vertices.
_DEPTHS = {
    "Point": 0,
    "MultiPoint": 1,
    "LineString": 1,
    "MultiLineString": 2,
    "Polygon": 2,
    "MultiPolygon": 3,
}


@dataclass(frozen=True)
class CoordinateSystem:
    wkt: str | None  # None on a plane that is nowhere in particular
    unit: str
    kilometres: float | None  # in one unit; None for degrees


@dataclass(frozen=True, eq=False)
class Cells(ReadOnlyArrays):
    """Patches that are cells of a raster."""

    system: CoordinateSystem
    shape: tuple[int, int]
    transform: Floats  # 2 by 3: x and y from a column, a row and 1
    indices: Integers  # of each patch's cell, counted row by row

    def at(self, rows: Any, columns: Any) -> Floats:
        """x and y along a new last axis. Whole numbers give the corners of cells."""
        return np.stack([a * columns + b * rows + c for a, b, c in self.transform], axis=-1)

    def centres(self) -> Floats:
        rows, columns = np.divmod(self.indices, self.shape[1])
        return self.at(rows + 0.5, columns + 0.5)

    def spread(self, values: Any, fill: float) -> Any:
        """The raster that has one value for each patch, and `fill` elsewhere."""
        grid = np.full(self.shape, fill)
        grid.flat[self.indices] = values
        return grid

    def neighbours(self) -> tuple[Integers, Integers]:
        """The two patches of each pair that shares a side."""
        patch = self.spread(np.arange(len(self.indices)), -1)
        first = np.concatenate([patch[:, :-1].ravel(), patch[:-1].ravel()])
        second = np.concatenate([patch[:, 1:].ravel(), patch[1:].ravel()])
        both = (first >= 0) & (second >= 0)
        return first[both], second[both]

    def to_dict(self) -> dict[str, Any]:
        return {
            "kind": "Raster",
            "system": dict(vars(self.system)),
            "shape": list(self.shape),
            "transform": self.transform.tolist(),
            "cells": self.indices.tolist(),
        }


@dataclass(frozen=True, eq=False)
class Shapes(ReadOnlyArrays):
    """Patches that are points, lines or polygons, in the ragged arrays of GeoArrow and Shapely."""

    system: CoordinateSystem
    kind: str
    vertices: Floats
    offsets: tuple[Integers, ...]  # where each ring, each part and each patch starts

    @property
    def has_areas(self) -> bool:
        return self.kind.endswith("Polygon")

    def polygons(self, patch: int) -> Iterator[list[Floats]]:
        """Each part of a patch that has an area, as its outline and then its holes."""
        rings, parts, *patches = self.offsets
        for part in range(*patches[0][patch : patch + 2]) if patches else [patch]:
            own = range(parts[part], parts[part + 1])
            yield [self.vertices[rings[ring] : rings[ring + 1]] for ring in own]

    def to_dict(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "system": dict(vars(self.system)),
            "vertices": self.vertices.tolist(),
            "offsets": [starts.tolist() for starts in self.offsets],
        }


Geometry = Cells | Shapes


def geometry_from_dict(stored: Mapping[str, Any], patches: int) -> Geometry:
    system = CoordinateSystem(**stored["system"])
    if stored["kind"] == "Raster":
        rows, columns = map(int, stored["shape"])
        cells = np.array(stored["cells"], dtype=np.int64).reshape(patches)
        if min(rows, cells.min()) < 0 or not cells.max() < rows * columns <= MAX_CELLS:
            raise ValueError("a cell lies outside the raster")
        transform = np.array(stored["transform"], dtype=np.float64).reshape(2, 3)
        return Cells(system, (rows, columns), transform, cells)
    vertices = np.array(stored["vertices"], dtype=np.float64).reshape(-1, 2)
    offsets = tuple(np.array(starts, dtype=np.int64) for starts in stored["offsets"])
    count = len(vertices)
    for starts in offsets:
        if not len(starts) or starts[0] != 0 or starts[-1] != count or (np.diff(starts) < 0).any():
            raise ValueError("a shape's offsets do not fit its vertices")
        count = len(starts) - 1
    if count != patches or len(offsets) != _DEPTHS[stored["kind"]]:
        raise ValueError("the shapes do not fit the patches")
    return Shapes(system, stored["kind"], vertices, offsets)
