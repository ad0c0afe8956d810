"""Python objects as tables. A DataFrame is known by its methods, so pandas is never imported."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from evodisp._tables.cells import Cell, label
from evodisp._tables.limits import check_cells
from evodisp._tables.origin import Origin
from evodisp._tables.table import Column, Columns, Table

_EXACT_BELOW = 10**15  # a longer id would lose digits as a float
_PRINTED_BELOW = 10**400  # beyond every float, and short of what Python refuses to print


def is_frame(value: object) -> bool:
    return hasattr(value, "columns") and hasattr(value, "iloc")


def is_geo_frame(value: object) -> bool:
    return is_frame(value) and hasattr(type(value), "to_crs") and hasattr(value, "geometry")


def is_sparse(value: object) -> bool:
    return hasattr(value, "tocoo")


def to_cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, Integral) and abs(int(value)) >= _EXACT_BELOW:
        return str(value) if abs(int(value)) < _PRINTED_BELOW else float("inf")
    if isinstance(value, Real | np.bool_):
        return float(value) if value == value else ""
    return "" if value is None or str(value) in ("<NA>", "NaT") else str(value)


def frame_table(frame: Any, source: str) -> Table:
    check_cells(frame.size, source, columns=frame.shape[1])
    index = frame.index
    columns = [(name, frame.iloc[:, k].tolist()) for k, name in enumerate(frame.columns)]
    if index.nlevels > 1 or index.name is not None:
        levels = [(name, index.get_level_values(k).tolist()) for k, name in enumerate(index.names)]
        columns = [level for level in levels if level[0] not in frame.columns] + columns
    if index.nlevels == 1:
        columns.insert(0, ("", index.tolist()))
    return table_of(columns, len(frame), source, "row")


def table_of(columns: Sequence[tuple[Any, list[Any]]], count: int, source: str, unit: str) -> Table:
    origin = Origin(source, np.arange(1, count + 1), unit)
    made = [Column(label(to_cell(n)), list(map(to_cell, cells)), origin) for n, cells in columns]
    return Table(origin, Columns(made))
