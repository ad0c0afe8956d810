"""The numbers of a series, from a table or from the model itself."""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._base.errors import InputError
from evodisp._base.wording import FEW, shown
from evodisp._model.drivers.layouts import names_patches, series_values
from evodisp._model.keys import fields
from evodisp._model.landscape.options import (
    FILE_KEYS,
    check_keys,
    missing_option,
    named_file,
    open_rows,
    open_table,
)
from evodisp._tables.cells import is_number, label
from evodisp._tables.header import make_table
from evodisp._tables.rows import HEAD, Rows, extent, filled
from evodisp._tables.table import Table
from evodisp._tables.times import names_times


def read_series(
    spec: Mapping[str, Any], patches: tuple[str, ...], folder: Path | None, place: str
) -> dict[str, Any]:
    """A series' table as a model keeps it: `values`, row by patch, and `every`.

    Without a `folder`, as for a stored model, no file is read.
    """
    every = fields.checked(fields.expression, spec.get("every", 1.0), f"{place}.every")
    if "values" in spec or folder is None:
        check_keys(spec, ("values", "every"), place)
        return {"values": _listed(spec.get("values"), patches, f"{place}.values"), "every": every}
    check_keys(spec, ("file", "every", "values", "columns", *FILE_KEYS), place)
    return {"values": series_values(_open(spec, patches, folder, place), patches), "every": every}


def _listed(rows: Any, patches: tuple[str, ...], place: str) -> Floats:
    if not isinstance(rows, list) or not rows:
        raise InputError(
            f"{place}: found {shown(rows)} where a list should be, with a number or a list of "
            "one per patch for each time."
        )
    width = len(patches) if isinstance(rows[0], list) and len(rows[0]) != 1 else 1
    values = np.empty((len(rows), width))
    for k, row in enumerate(rows):
        entries = row if isinstance(row, list) else [row]
        if len(entries) != width:
            raise InputError(
                f"{place}[{k + 1}]: the row has length {len(entries)}, but needs {width}. Give "
                "one number for each time, or for each time a list of one per patch."
            )
        values[k] = [fields.checked(fields.number, one, f"{place}[{k + 1}]") for one in entries]
    return values


def _open(spec: Mapping[str, Any], patches: tuple[str, ...], folder: Path, place: str) -> Table:
    file = named_file(spec, "file", folder, place)
    if file is None or "columns" in spec:
        return open_table(file, spec, place, ())
    rows = open_rows(file, spec, place)
    table = make_table(rows, _numbered_header(rows, patches), ())
    return table.marked(missing_option(spec, place))


def _numbered_header(rows: Rows, patches: tuple[str, ...]) -> list[str]:
    """The first names of a header such as `year,1,2,3`, which would otherwise pass for values."""
    for above, row in pairwise([[], *rows.cells[:HEAD]]):
        if not any(map(is_number, row)) or 2 * filled(row) <= filled(rows.cells[-1]):
            continue
        names = [label(cell) for cell in row[: extent(row)]]
        has_header = filled(above) >= filled(row) and row[0] == ""
        titled = (names_times(names[0]) or names_patches(names[0])) and not has_header
        if titled or (not above and sorted(names) == sorted(patches)):
            return [name for name in names if name][:FEW]
        break
    return []
