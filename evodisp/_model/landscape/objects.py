"""Patches, graphs and lists of links as tables. A graph is known by its methods, not imported."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

from evodisp._base.arrays import Floats
from evodisp._base.errors import InputError
from evodisp._tables.gis.geometry import Geometry
from evodisp._tables.limits import check_links, check_patches
from evodisp._tables.objects import table_of
from evodisp._tables.table import Table


class PatchTable(NamedTuple):
    """A row for each patch and, if they come from a GIS, their places."""

    table: Table
    geometry: Geometry | None = None
    centres: Floats | None = None
    derived: frozenset[str] = frozenset()  # the columns that were worked out from the geometry


def is_graph(value: object) -> bool:
    return all(hasattr(value, name) for name in ("nodes", "edges", "is_directed"))


def node_table(graph: Any, source: str) -> Table:
    """The nodes in the unnamed first column, then their attributes."""
    check_patches(len(graph.nodes), source)
    nodes = list(graph.nodes(data=True))
    columns = [("", [node for node, _ in nodes]), *_attributes([data for _, data in nodes])]
    return table_of(columns, len(nodes), source, "node")


def edge_table(graph: Any, source: str) -> Table:
    check_links(len(graph.edges), source)
    edges = list(graph.edges(data=True))
    columns = [("from", [edge[0] for edge in edges]), ("to", [edge[1] for edge in edges])]
    columns += [c for c in _attributes([edge[2] for edge in edges]) if c[0] not in ("from", "to")]
    return table_of(columns, len(edges), source, "edge")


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
    return table_of(
        _attributes(records) or [("from", []), ("to", [])], len(records), source, "entry"
    )


def is_name(value: object) -> bool:
    return isinstance(value, str | Integral) and not isinstance(value, bool)


def _attributes(records: Sequence[Mapping[Any, Any]]) -> list[tuple[Any, list[Any]]]:
    keys = dict.fromkeys(key for record in records for key in record)
    return [(key, [record.get(key) for record in records]) for key in keys]
