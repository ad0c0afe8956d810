"""A GeoTIFF. GDAL sees only a copy in memory, and only as a TIFF, so it can open nothing else."""

from __future__ import annotations

import os
import re
import warnings
from contextlib import ExitStack
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from evodisp._base.errors import InputError, warn
from evodisp._tables.formats.markup import Element, parse_markup
from evodisp._tables.gis.extra import library, reading
from evodisp._tables.gis.raster import Raster, check_size
from evodisp._tables.gis.systems import projection_beside, sidecar
from evodisp._tables.limits import check_bytes
from evodisp._tables.text import read_bytes

_WORLD_FILES = (".tfw", ".tifw", ".wld")


def read_geotiff(path: Path, source: str, band: int | None) -> Raster:
    rasterio = library("rasterio", source)
    if sidecar(path, f"{path.suffix}.msk"):
        raise InputError(
            f"{source}: its mask is another dataset, {path.name}.msk. Export the raster with a "
            "value for no data, or with an internal mask."
        )
    files = {"copy.tif": read_bytes(path)}
    if world := next(filter(None, (sidecar(path, ending) for ending in _WORLD_FILES)), None):
        files["copy.tfw"] = read_bytes(world)
    crs = None
    if notes := sidecar(path, f"{path.suffix}.aux.xml"):
        root = parse_markup(read_bytes(notes), notes.name)
        files["copy.tif.aux.xml"] = _place_and_marks(root).encode()
        crs = next((element.text for element in root.all("SRS")), None)
    folder = os.urandom(8).hex()
    with reading(source, "GeoTIFF"), ExitStack() as stack:
        copies = [
            stack.enter_context(rasterio.MemoryFile(data, dirname=folder, filename=name))
            for name, data in files.items()
        ]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            dataset = stack.enter_context(copies[0].open(driver="GTiff"))
        band = _checked_band(dataset, band, source)
        values = dataset.read(band, masked=True)
        crs = crs or (dataset.crs.to_wkt() if dataset.crs else projection_beside(path))
        transform = np.array(dataset.transform[:6]).reshape(2, 3)
        if dataset.transform.is_identity:  # it has no place; the first row still goes on top
            transform[1] = 0, -1, dataset.height
        return Raster(values.data.astype(float), ~np.ma.getmaskarray(values), transform, crs)


def _place_and_marks(root: Element) -> str:
    """Those of GDAL's notes that bear on the values. Others can name datasets."""

    def copied(parent: Element, *tags: str) -> str:
        found = (child for child in parent.children if child.tag in tags)
        return "".join(f"<{child.tag}>{escape(child.text)}</{child.tag}>" for child in found)

    bands = "".join(
        f'<PAMRasterBand band="{number}">{copied(band, "NoDataValue", "Scale", "Offset")}'
        "</PAMRasterBand>"
        for band in root.all("PAMRasterBand")
        if re.fullmatch("[0-9]+", number := band.attributes.get("band", ""))
    )
    return f"<PAMDataset>{copied(root, 'GeoTransform')}{bands}</PAMDataset>"


def _checked_band(dataset: Any, band: int | None, source: str) -> int:
    if "OVERVIEW_FILE" in dataset.tags(ns="OVERVIEWS"):
        raise InputError(
            f"{source}: it points at another dataset for its overviews. Export it without them."
        )
    check_size(dataset.height, dataset.width, source)
    if (band is None and dataset.count > 1) or (band or 1) > dataset.count:
        raise InputError(
            f"{source}: the raster has {dataset.count} band{'s' * (dataset.count > 1)}. Say which "
            "to read beside the file name, as in band = 1."
        )
    band = band or 1
    if dataset.dtypes[band - 1].startswith("complex"):
        raise InputError(f"{source}: the raster holds complex numbers. Export real ones.")
    # A block is unpacked whole, with every band that is interleaved in it.
    rows, columns = dataset.block_shapes[band - 1]
    together = 1 if dataset.profile.get("interleave") == "band" else dataset.count
    cell_bytes = together * np.dtype(dataset.dtypes[band - 1]).itemsize
    check_bytes(rows * columns * cell_bytes, f"{source}, one block unpacked")
    scale, offset = dataset.scales[band - 1], dataset.offsets[band - 1]
    if (scale, offset) != (1, 0):
        warn(
            f"{source}: the values were read as they are stored, although the raster has a scale "
            f"of {scale:g} and an offset of {offset:g}. Apply those in a formula, or export it "
            "with `gdal_translate -unscale -ot Float64`."
        )
    return band
