"""The end of a replicate as a GeoPackage or a GeoTIFF, in the landscape's coordinate system."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from evodisp._base.errors import InputError
from evodisp._model.model import Floats, Landscape
from evodisp._runs.contents import Contents
from evodisp._tables.gis.extra import library
from evodisp._tables.gis.geometry import Cells
from evodisp._views.exports.patches import patch_values

_DEGREES = "EPSG:4326"  # for columns of longitude and latitude, which name no datum
_CORNERS = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])  # of a cell, as rows and columns
_GEOPACKAGE_VERSION = "1.2"  # older programs warn of later ones, which add nothing that is used


def map_file(contents: Contents, replicate: int, path: Path) -> bytes:
    """The bytes of the file, in the format that the ending of `path` picks."""
    landscape, source = contents.model.landscape, str(path)
    if landscape.coordinates is None:
        raise InputError(
            f"{path}: the patches have no coordinates, and so no place on a map. Write a .csv "
            "file, or take the patches from a GIS file or from a table with x and y."
        )
    varied = {name: repr(value) for name, value in contents.parameters(replicate).items()}
    notes = {"replicate": str(replicate)} | {f"parameter_{k}": v for k, v in varied.items()}
    if path.suffix.lower() == ".gpkg":
        return _geopackage(landscape, patch_values(contents, replicate), notes, source)
    if not isinstance(landscape.geometry, Cells):
        raise InputError(f"{path}: the patches are not the cells of a raster. Write a .gpkg file.")
    return _geotiff(landscape.geometry, patch_values(contents, replicate), notes, source)


def _geotiff(cells: Cells, bands: dict[str, Floats], notes: dict[str, str], source: str) -> bytes:
    rasterio = library("rasterio", source)
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            height=cells.shape[0],
            width=cells.shape[1],
            count=len(bands),
            dtype="float64",
            nodata=np.nan,
            crs=cells.system.wkt,
            transform=rasterio.Affine(*cells.transform.ravel()),
            compress="deflate",
            interleave="band",
        ) as raster:
            raster.update_tags(**notes)
            for number, (name, values) in enumerate(bands.items(), 1):
                raster.write(cells.spread(values, np.nan), number)
                raster.set_band_description(number, name)
        return memory.read()


def _geopackage(
    landscape: Landscape, columns: dict[str, Floats], notes: dict[str, str], source: str
) -> bytes:
    pyogrio, shapely = library("pyogrio", source), library("shapely", source)
    shapes, geometry = _shapes(shapely, landscape), landscape.geometry
    crs = geometry.system.wkt if geometry else _DEGREES if landscape.geographic else None
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # the input had none either
        pyogrio.raw.write(
            file,
            shapely.to_wkb(shapes),
            [np.array(landscape.patches, dtype=object), *columns.values()],
            ["patch", *_distinct(list(columns))],
            layer=f"replicate_{notes['replicate']}",
            driver="GPKG",
            geometry_type=shapes[0].geom_type,
            crs=crs,
            layer_metadata=notes,
            dataset_options={"VERSION": _GEOPACKAGE_VERSION},
        )
    return file.getvalue()


def _shapes(shapely: Any, landscape: Landscape) -> Any:
    geometry = landscape.geometry
    if geometry is None:
        return shapely.points(landscape.coordinates)
    if isinstance(geometry, Cells):
        rows, columns = np.divmod(geometry.indices[:, None], geometry.shape[1])
        return shapely.polygons(geometry.at(rows + _CORNERS[:, 0], columns + _CORNERS[:, 1]))
    kind = shapely.GeometryType[geometry.kind.upper()]
    offsets = tuple(starts.copy() for starts in geometry.offsets)  # Shapely wants them writable
    return shapely.from_ragged_array(kind, geometry.vertices.copy(), offsets or None)


def _distinct(names: list[str]) -> list[str]:
    """A GeoPackage ignores letter case, so of the species n and N the second gets `density_N_`."""
    distinct: dict[str, str] = {}
    for name in names:
        while name.lower() in distinct:
            name += "_"
        distinct[name.lower()] = name
    return list(distinct.values())
