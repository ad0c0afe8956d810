"""GeoJSON. It is parsed here, since GDAL would fetch a coordinate system that is given by link."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from evodisp._base.errors import InputError
from evodisp._tables.gis.extra import library, reading
from evodisp._tables.gis.features import Features
from evodisp._tables.limits import check_cells, check_patches
from evodisp._tables.objects import table_of
from evodisp._tables.text import decode, read_bytes

_DEFAULT_SYSTEM = "EPSG:4326"  # RFC 7946: longitude and latitude on WGS 84


def read_geojson(path: Path, source: str, encoding: str | None) -> Features:
    document = _parsed(read_bytes(path), source, encoding)
    if document.get("type") not in ("FeatureCollection", "Feature"):
        raise InputError(
            f"{source}: this is JSON, but not a GeoJSON collection of features. Export features "
            "as GeoJSON or a GeoPackage, a graph as GraphML, or a table as CSV."
        )
    shapely = library("shapely.geometry", source)
    with reading(source, "GeoJSON file"):
        features = document.get("features", [document])
        records = [feature.get("properties") or {} for feature in features]
        names = dict.fromkeys(name for record in records for name in record)
        check_cells(len(names) * len(records), source, columns=len(names))
        columns = [(name, [record.get(name) for record in records]) for name in names]
        has_ids = all("id" in feature for feature in features)
        # Unnamed, like a table's first column: words name the patches, and a count does not.
        columns.insert(0, ("", [f["id"] if has_ids else k for k, f in enumerate(features)]))
        table = table_of(columns, len(features), source, "feature")
        crs = _system(document, source) or _DEFAULT_SYSTEM
    shapes = np.empty(len(features), dtype=object)
    for row, feature in enumerate(features):
        place, geometry = table.origin.place(row), feature.get("geometry")
        with reading(place, "geometry"):
            if {_system(feature, place), _system(geometry or {}, place)} - {None, crs}:
                raise InputError(f"{place}: it has its own crs. Export all features in one system.")
            shapes[row] = shapely.shape(geometry) if geometry else None
    return Features(table, shapes, crs)


def _parsed(data: bytes, source: str, encoding: str | None) -> Any:
    text, guessed = decode(data, source, encoding)
    if guessed:
        raise InputError(
            f"{source}: the file is not in UTF-8, as GeoJSON must be. Save it so, or name its "
            'encoding beside the file name, as in encoding = "cp1252".'
        )
    check_patches(text.count('"Feature"'), source)
    check_cells(text.count(",") + text.count("["), source)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}, column {error.colno}: this is not valid JSON "
            f"({error.msg}). Export the features again, as one collection."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{source}: its brackets are nested too deep, or a number is too long. Export it again."
        ) from None


def _system(member: dict[str, Any], place: str) -> str | None:
    crs = member.get("crs")
    if not crs:
        return None
    properties = crs["properties"]
    name = str(properties.get("name") or f"EPSG:{properties.get('code')}")
    if {"href", "url"} & set(properties) or "/" in name:
        raise InputError(
            f"{place}: its crs points at an address or at another file, and only the named file "
            'is read. Give the system by its code, as in "name": "EPSG:32633".'
        )
    return name
