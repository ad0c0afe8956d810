"""ESRI's ASCII raster. It is read here, like a table, so that a bad cell is named by its line."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from evodisp._base.errors import InputError
from evodisp._tables.cells import Notation, quote, read_number, read_numbers
from evodisp._tables.gis.raster import Raster, check_size
from evodisp._tables.gis.systems import projection_beside
from evodisp._tables.missing import Missing
from evodisp._tables.text import decode, read_bytes

_KEY = re.compile(r"ncols|nrows|[xy]llc(orner|ent(er|re))|cellsize|d[xy]|nodata(_value)?")


def read_ascii_grid(path: Path, source: str, declared: Missing) -> Raster:
    text = decode(read_bytes(path), source)[0]
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    # The format has no separator of thousands, so a comma is always a decimal mark.
    mark = "," if "," in text and "." not in text else "."
    header: dict[str, str] = {}
    for _, line in lines:
        key, *value = line.lower().split()
        if not _KEY.fullmatch(key) or key in header:
            break
        header[key] = " ".join(value)
    body = lines[len(header) :]

    def number(*keys: str) -> float:
        written = next((header[key] for key in keys if key in header), "")
        value = read_number(written, mark)
        if value is None or not np.isfinite(value):
            raise InputError(
                f"{source}: the header needs a number for {keys[0]}, and has {quote(written)}. "
                "Correct it, or export the raster again."
            )
        return value

    rows, columns = int(number("nrows")), int(number("ncols"))
    width, height = number("cellsize", "dx"), number("cellsize", "dy")
    if min(rows, columns, width, height) <= 0:
        raise InputError(f"{source}: nrows, ncols and cellsize must be above 0. Correct them.")
    check_size(rows, columns, source)
    left = number("xllcorner", "xllcenter", "xllcentre") - width / 2 * ("xllcorner" not in header)
    foot = number("yllcorner", "yllcenter", "yllcentre") - height / 2 * ("yllcorner" not in header)
    no_data = header.get("nodata_value", header.get("nodata", "nan"))
    values = _values(body, (rows, columns), {"nan", no_data, *declared.words}, mark, source)
    marked = read_number(no_data, mark)
    has_data = ~Missing(() if marked is None else (marked,)).among(values)
    transform = np.array([[width, 0, left], [0, -height, foot + rows * height]])
    return Raster(values, has_data, transform, projection_beside(path))


def _values(
    body: list[tuple[int, str]], shape: tuple[int, int], gaps: set[str], mark: str, source: str
) -> np.ndarray:
    """With NaN for the `gaps`. The format lets a row run over several lines."""
    values, filled = np.full(shape[0] * shape[1], np.nan), 0
    for number, line in body:
        cells = line.lower().split()
        if (len(body) == shape[0] and len(cells) != shape[1]) or filled + len(cells) > values.size:
            raise InputError(
                f"{source}, line {number}: these {len(cells):,} cells do not fit the header's "
                f"{shape[0]:,} rows of {shape[1]:,}. Correct the line or the header."
            )
        kept = [k for k, cell in enumerate(cells) if cell not in gaps]

        def place(k: int, number: int = number, kept: list[int] = kept) -> str:
            return f"{source}, line {number}, column {kept[k] + 1}"

        numbers = read_numbers([cells[k] for k in kept], Notation(mark), place)
        values[filled + np.array(kept, dtype=np.int64)] = numbers
        filled += len(cells)
    if filled < values.size:
        raise InputError(
            f"{source}: the file ends after {filled:,} of the header's {values.size:,} cells. "
            "Export the raster again."
        )
    return values.reshape(shape)
