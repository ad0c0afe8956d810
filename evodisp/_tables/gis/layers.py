"""A GeoPackage or a shapefile. GDAL sees only a copy in memory, so it can open nothing else."""

import io
import re
import sqlite3
import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

from evodisp._base.errors import InputError
from evodisp._tables.cells import listing
from evodisp._tables.gis.extra import library, reading
from evodisp._tables.gis.features import Features
from evodisp._tables.gis.systems import projection_beside, sidecar
from evodisp._tables.limits import check_cells, check_patches
from evodisp._tables.objects import table_of
from evodisp._tables.text import read_bytes

# SQLite's header says here whether a log lies beside the file, which a copy in memory cannot have.
_JOURNAL_MODE, _WITHOUT_LOG = slice(18, 20), b"\x01\x01"
_SPATIAL_INDEX = r'CREATE VIRTUAL TABLE ("[^"]*"|\w+) USING rtree ?\([\w, ]*\)'


def read_geopackage(path: Path, source: str, layer: str | None) -> Features:
    log = path.with_name(f"{path.name}-wal")
    if log.is_file() and log.stat().st_size:
        raise InputError(
            f"{source}: its latest edits are still in {log.name}. Close the program that has it "
            "open, or open and close it once."
        )
    data = bytearray(read_bytes(path))
    data[_JOURNAL_MODE] = _WITHOUT_LOG
    with reading(source, "GeoPackage"), closing(sqlite3.connect(":memory:")) as database:
        database.deserialize(data)
        layer = _choose_layer(_plain_layers(database, source), layer, source)
        quoted = layer.replace('"', '""')
        check_patches(database.execute(f'SELECT count(*) FROM "{quoted}"').fetchone()[0], source)
        return _read(bytes(data), source, layer=layer)


def read_shapefile(path: Path, source: str, encoding: str | None) -> Features:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("copy.shp", read_bytes(path))
        for ending in (".shx", ".dbf", ".cpg"):
            if part := sidecar(path, ending):
                archive.writestr(f"copy{ending}", read_bytes(part))
            elif ending != ".cpg":  # which only names the encoding
                raise InputError(
                    f"{source}: {path.stem}{ending} is missing. A shapefile is several files, so "
                    "copy all that share its name."
                )
    with reading(source, "shapefile"):
        features = _read(packed.getvalue(), source, encoding=encoding)
    return Features(features.table, features.shapes, projection_beside(path))


def _plain_layers(database: sqlite3.Connection, source: str) -> list[str]:
    """The layers of features. A virtual table or a view could take its rows from elsewhere."""
    entries = database.execute("SELECT type, name, rootpage, sql FROM sqlite_master").fetchall()
    views = {name.lower() for kind, name, _, _ in entries if kind == "view"}
    pointers = [name for name in views if name.startswith("gpkg")] + [
        name
        for kind, name, page, sql in entries
        if kind == "table" and not page and not re.fullmatch(_SPATIAL_INDEX, sql, re.IGNORECASE)
    ]
    layers = []
    if not pointers:
        query = "SELECT table_name FROM gpkg_contents WHERE data_type = 'features'"
        layers = [name for (name,) in database.execute(query)]
        pointers = [name for name in layers if name.lower() in views]
    if pointers:
        raise InputError(
            f"{source}: {pointers[0]!r} is a view or a virtual table, which can point at another "
            "dataset. Export the layer of patches to a GeoPackage of its own."
        )
    return layers


def _choose_layer(layers: list[str], layer: str | None, source: str) -> str:
    if not layers:
        raise InputError(f"{source}: there is no layer of features. Export a raster as GeoTIFF.")
    if layer is None and len(layers) == 1:
        return layers[0]
    if layer is not None and layer in layers:
        return layer
    fault = f"there is no layer {layer!r}, only" if layer else "the patches could be any layer of"
    raise InputError(
        f'{source}: {fault} {listing(layers)}. Write layer = "{layers[0]}", or another, beside the '
        "file name."
    )


def _read(data: bytes, source: str, **options: Any) -> Features:
    pyogrio, shapely = library("pyogrio", source), library("shapely", source)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*non conformant file extension")  # the copy has none
        info = pyogrio.read_info(data, force_feature_count=True, **options)
        count, width = info["features"], len(info["fields"])
        check_patches(count, source)
        check_cells(count * width, source, columns=width)
        about, ids, shapes, fields = pyogrio.raw.read(
            data, force_2d=True, return_fids=True, datetime_as_string=True, **options
        )
    columns = [(name, cells.tolist()) for name, cells in zip(about["fields"], fields, strict=True)]
    # GDAL keeps a GeoPackage's key apart from the attributes, also where it is the user's `id`.
    columns.insert(0, (info.get("fid_column") or "", ids.tolist()))
    table = table_of(columns, len(ids), source, "feature")
    return Features(table, shapely.from_wkb(shapes), about["crs"])
