"""DataFrames, graphs and lists as tables. Their libraries are recognised, never imported."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from evodisp._model.errors import InputError
from evodisp._model.limits import check_cells, check_links, check_patches
from evodisp._model.table import Column, Columns, Origin, Table
from evodisp._model.table_cells import Cell, label


def is_frame(value: object) -> bool:
    return hasattr(value, "columns") and hasattr(value, "iloc")


def is_graph(value: object) -> bool:
    return all(hasattr(value, name) for name in ("nodes", "edges", "is_directed"))


def is_sparse(value: object) -> bool:
    return hasattr(value, "tocoo")


def to_cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, Integral) and abs(int(value)) >= 10**15:
        # A long id would lose digits as a float.
        return str(value) if abs(int(value)) < 10**400 else float("inf")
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
    return _table(columns, len(frame), source, "row")


def node_table(graph: Any, source: str) -> Table:
    """The nodes in the unnamed first column, then their attributes."""
    check_patches(len(graph.nodes), source)
    nodes = list(graph.nodes(data=True))
    columns = [("", [node for node, _ in nodes]), *_attributes([data for _, data in nodes])]
    return _table(columns, len(nodes), source, "node")


def edge_table(graph: Any, source: str) -> Table:
    check_links(len(graph.edges), source)
    edges = list(graph.edges(data=True))
    columns = [("from", [edge[0] for edge in edges]), ("to", [edge[1] for edge in edges])]
    columns += [c for c in _attributes([edge[2] for edge in edges]) if c[0] not in ("from", "to")]
    return _table(columns, len(edges), source, "edge")


def list_table(entries: Sequence[Any], source: str) -> Table:
    """Links written out, each as `[from, to]` or `{ from, to, ... }`."""
    check_links(len(entries), source)
    records: list[Mapping[Any, Any]] = []
    for number, entry in enumerate(entries, 1):
        if isinstance(entry, list | tuple) and len(entry) == 2:
            entry = {"from": entry[0], "to": entry[1]}
        ends = [entry.get("from"), entry.get("to")] if isinstance(entry, Mapping) else [None]
        if not all(map(is_name, ends)):
            raise InputError(
                f"{source}, entry {number}: {entry!r:.60} is not a link. "
                'Write ["a", "b"], or { from = "a", to = "b", flow = 0.5 }.'
            )
        records.append(entry)
    return _table(_attributes(records) or [("from", []), ("to", [])], len(records), source, "entry")


def is_name(value: object) -> bool:
    return isinstance(value, str | Integral) and not isinstance(value, bool)


def _attributes(records: Sequence[Mapping[Any, Any]]) -> list[tuple[Any, list[Any]]]:
    keys = dict.fromkeys(key for record in records for key in record)
    return [(key, [record.get(key) for record in records]) for key in keys]


def _table(columns: Sequence[tuple[Any, list[Any]]], count: int, source: str, unit: str) -> Table:
    origin = Origin(source, np.arange(1, count + 1), unit)
    made = [Column(label(to_cell(n)), list(map(to_cell, cells)), origin) for n, cells in columns]
    return Table(origin, Columns(made))
