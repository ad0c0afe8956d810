"""Patches from a GIS: the cells of a raster, or the features of a file or a GeoDataFrame."""

from collections.abc import Mapping
from typing import Any

from evodisp._base.arrays import Floats
from evodisp._base.errors import InputError, warn
from evodisp._model.landscape.objects import PatchTable
from evodisp._model.landscape.options import (
    NamedFile,
    check_keys,
    is_count,
    missing_option,
    name_option,
    text_option,
)
from evodisp._tables.formats.kinds import RASTERS
from evodisp._tables.gis.ascii_grid import read_ascii_grid
from evodisp._tables.gis.features import Features, frame_features, measure
from evodisp._tables.gis.geojson import read_geojson
from evodisp._tables.gis.geometry import Geometry
from evodisp._tables.gis.geotiff import read_geotiff
from evodisp._tables.gis.layers import read_geopackage, read_shapefile
from evodisp._tables.gis.raster import raster_table
from evodisp._tables.objects import frame_table
from evodisp._tables.table import Column, Columns, Table

_AXES = ("x", "y", "longitude", "latitude")
_FEATURE_KEYS = ("file", "id", *_AXES, "crs", "missing")


def gis_patches(file: NamedFile | None, spec: Mapping[str, Any], place: str) -> PatchTable:
    """The patches in a raster or a layer or, without a `file`, in the model's GeoDataFrame."""
    if file is None:
        return _geo_frame_patches(spec, place)
    read = _raster_patches if file.kind in RASTERS else _feature_patches
    return read(file, spec, place)


def _raster_patches(file: NamedFile, spec: Mapping[str, Any], place: str) -> PatchTable:
    is_tiff = file.kind == "GeoTIFF"
    check_keys(spec, ("file", "name", "crs", "missing", *["band"] * is_tiff), place)
    name, missing = name_option(spec, "value", place), missing_option(spec, place)
    band = spec.get("band")
    if band is not None and not is_count(band):
        raise InputError(f"{place}.band: {band!r:.60} is no band. Write a whole number from 1 up.")
    if is_tiff:
        raster = read_geotiff(file.path, file.name, band)
    else:
        raster = read_ascii_grid(file.path, file.name, missing)
    table, cells = raster_table(raster, file.name, name, missing, text_option(spec, "crs", place))
    return _placed(table, cells, cells.centres(), {})


def _feature_patches(file: NamedFile, spec: Mapping[str, Any], place: str) -> PatchTable:
    key = "layer" if file.kind == "GeoPackage" else "encoding"
    check_keys(spec, (*_FEATURE_KEYS, key), place)
    read = {
        "GeoPackage": read_geopackage,
        "shapefile": read_shapefile,
        "GeoJSON": read_geojson,
    }[file.kind]
    return _from_features(read(file.path, file.name, text_option(spec, key, place)), spec, place)


def _geo_frame_patches(spec: Mapping[str, Any], place: str) -> PatchTable:
    """A GeoDataFrame is also a DataFrame, and so stays usable whatever its geometry."""
    check_keys(spec, _FEATURE_KEYS, place)
    features, missing = frame_features(spec["file"], place), missing_option(spec, place)
    try:
        return _from_features(features, spec, place)
    except InputError as error:
        if "crs" in spec:
            raise
        warn(f"{error} The geometry was left out.")
        return PatchTable(frame_table(spec["file"], place).marked(missing))


def _from_features(features: Features, spec: Mapping[str, Any], place: str) -> PatchTable:
    table = features.table.marked(missing_option(spec, place))
    if not len(table) or any(spec.get(axis) is not None for axis in _AXES):
        return PatchTable(table)  # the named columns stand in for the geometry
    measured = measure(features, text_option(spec, "crs", place))
    areas = {}
    if measured.areas is not None:
        areas = {"area": measured.areas, "area_km2": measured.areas}
        if "area" in table.columns:
            warn(
                f"{table.origin.source}: `area` is its own attribute {table.columns['area'].name}, "
                "in that attribute's unit. For the polygon's area in km², write area_km2."
            )
    return _placed(table, measured.geometry, measured.centres, areas)


def _placed(
    table: Table, geometry: Geometry, centres: Floats, measures: dict[str, Floats]
) -> PatchTable:
    """The table with columns for its measures and centres, unless it has some of those names."""
    measures = measures | {"centre_x": centres[:, 0], "centre_y": centres[:, 1]}
    added = [
        Column(name, values.tolist(), table.origin)
        for name, values in measures.items()
        if name not in table.columns
    ]
    columns = Columns([*table.columns.all, *added])
    derived = frozenset(column.name for column in added)
    return PatchTable(Table(table.origin, columns), geometry, centres, derived)
