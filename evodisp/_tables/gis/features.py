"""Features as a table of their attributes, with their shapes, centres and areas."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._base.errors import InputError
from evodisp._tables.gis.extra import library
from evodisp._tables.gis.geometry import CoordinateSystem, Shapes
from evodisp._tables.gis.systems import coordinate_system
from evodisp._tables.objects import frame_table
from evodisp._tables.table import Table

_FAMILIES = ("Point", "LineString", "Polygon")
_HALF_WAY_ROUND = 180  # degrees of longitude
_SAME_AREA = 0.01  # relative: a slip of the pen that changes an area by less does no harm


@dataclass(frozen=True, eq=False)
class Features:
    table: Table
    shapes: Any  # an array of Shapely's geometries
    crs: str | None


@dataclass(frozen=True, eq=False)
class Measured:
    geometry: Shapes
    centres: Floats
    areas: Floats | None  # km²


def frame_features(frame: Any, source: str) -> Features:
    table = frame_table(frame.drop(columns=frame.geometry.name), source)
    return Features(table, frame.geometry.to_numpy(), frame.crs.to_wkt() if frame.crs else None)


def measure(features: Features, crs: str | None) -> Measured:
    origin = features.table.origin
    shapely = library("shapely", origin.source)
    _check_shapes(shapely, features)
    shapes = shapely.force_2d(features.shapes)
    system = coordinate_system(features.crs, crs, shapely.get_coordinates(shapes), origin.source)
    _, vertices, offsets = shapely.to_ragged_array(shapes)
    kind = max((shape.geom_type for shape in shapes), key=len)  # with Multi, if any has it
    geometry = Shapes(system, kind, vertices, tuple(starts.astype(np.int64) for starts in offsets))
    if system.kilometres is None:
        shapes = [_in_one_piece(shapely, shape) for shape in shapes]
    centres = shapely.get_coordinates(shapely.centroid(shapes))
    areas = _areas(shapely, shapes, system, origin.source) if geometry.has_areas else None
    return Measured(geometry, centres, areas)


def _check_shapes(shapely: Any, features: Features) -> None:
    place, shapes = features.table.origin.place, features.shapes
    absent = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    for row in np.flatnonzero(absent)[:1].tolist():
        raise InputError(f"{place(row)}: this patch has no geometry. Draw it, or delete it.")
    vertices, rows = shapely.get_coordinates(shapes, return_index=True)
    for row in rows[~np.isfinite(vertices).all(axis=1)][:1].tolist():
        raise InputError(f"{place(row)}: a coordinate is not a finite number. Correct it.")
    families = [shape.geom_type.removeprefix("Multi") for shape in shapes]
    for row, family in enumerate(families):
        if family not in _FAMILIES or family != families[0]:
            raise InputError(
                f"{place(row)}: this is a {family}, and patches must be all points, all lines or "
                "all polygons. Export one of those kinds."
            )
    # The area of an outline that crosses itself is that of one loop less the other.
    invalid = np.flatnonzero(~shapely.is_valid(shapes)).tolist()
    for row in invalid if families[0] == "Polygon" else ():
        shape = shapes[row]
        if not np.isclose(shapely.make_valid(shape).area, shape.area, rtol=_SAME_AREA, atol=0):
            raise InputError(
                f"{place(row)}: the polygon has no clear area ({shapely.is_valid_reason(shape)}). "
                "Repair it, with Fix geometries in QGIS or make_valid() in GeoPandas."
            )


def _in_one_piece(shapely: Any, shape: Any) -> Any:
    """With longitudes from 0 to 360, if it straddles the date line."""
    west, _, east, _ = shape.bounds
    if east - west <= _HALF_WAY_ROUND:
        return shape
    shifted = shapely.transform(shape, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
    return shifted if shifted.bounds[2] - shifted.bounds[0] < _HALF_WAY_ROUND else shape


def _areas(shapely: Any, shapes: Any, system: CoordinateSystem, source: str) -> Floats:
    if system.kilometres is not None:
        return shapely.area(shapes) * system.kilometres**2
    ellipsoid = library("pyproj", source).CRS(system.wkt).get_geod()

    def area(ring: Any) -> float:
        return abs(ellipsoid.polygon_area_perimeter(*ring.xy)[0]) / 1000**2

    return np.array(
        [
            sum(area(part.exterior) - sum(map(area, part.interiors)) for part in parts)
            for parts in map(shapely.get_parts, shapes)
        ]
    )
