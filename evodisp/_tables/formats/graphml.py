"""A GraphML file as a table of nodes and a table of edges."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from evodisp._base.errors import InputError
from evodisp._tables.cells import Notation, label, quote
from evodisp._tables.formats.markup import Element, parse_markup
from evodisp._tables.limits import check_cells
from evodisp._tables.names import counts_up
from evodisp._tables.origin import Origin
from evodisp._tables.table import Column, Columns, Table
from evodisp._tables.text import read_bytes


@dataclass(frozen=True, eq=False)
class Graph:
    nodes: Table  # their names are in the unnamed first column
    edges: Table  # with the columns from and to
    both_ways: bool


def read_graphml(path: Path, source: str, naming: str | None = None) -> Graph:
    """`naming` is the attribute of the nodes that names them, if their ids do not."""
    root = parse_markup(read_bytes(path), source)
    graph = _only_graph(root, source)
    nodes, edges = graph.all("node"), graph.all("edge")
    default = graph.attributes.get("edgedefault")
    if default not in ("directed", "undirected"):
        raise InputError(
            f"{source}, line {graph.line}: the graph does not say whether its edges have a "
            'direction. Add edgedefault="directed" or edgedefault="undirected".'
        )
    usual = "true" if default == "directed" else "false"
    two_way = [edge for edge in edges if edge.attributes.get("directed", usual) in ("false", "0")]
    both_ways = len(two_way) == len(edges)
    opposite = [] if both_ways else two_way

    node_table = _attributes(root, "node", nodes, source)
    ids = [node.attributes.get("id", "") for node in nodes]
    if naming is None and counts_up(ids, 0, "n") and "name" in node_table.columns:
        naming = "name"  # igraph numbers its nodes, and keeps their names apart
    names = node_table.column(naming, "Correct `id`.").labels() if naming else ids
    name_of = dict(zip(ids, names, strict=True))

    def end(edge: Element, side: str) -> str:
        node = edge.attributes.get(side, "")
        if node not in name_of:
            raise InputError(
                f"{source}, line {edge.line}: the edge's {side} {quote(node)} is not one of the "
                "nodes. Add the node, or correct the edge."
            )
        return name_of[node]

    starts = [end(edge, "source") for edge in edges] + [end(edge, "target") for edge in opposite]
    ends = [end(edge, "target") for edge in edges] + [end(edge, "source") for edge in opposite]
    edge_table = _attributes(root, "edge", edges + opposite, source)
    return Graph(
        _with_first(node_table, {"": names}),
        _with_first(edge_table, {"from": starts, "to": ends}),
        both_ways,
    )


def _only_graph(root: Element, source: str) -> Element:
    graphs = root.all("graph")
    if len(graphs) != 1:
        raise InputError(f"{source}: the file holds {len(graphs)} graphs. Export one to each file.")
    for element in graphs[0].children:
        if element.tag == "hyperedge" or element.all("graph"):
            raise InputError(
                f"{source}, line {element.line}: a nested graph or a hyperedge has no meaning as "
                "patches and links. Export plain nodes and edges."
            )
    return graphs[0]


def _attributes(root: Element, domain: str, elements: list[Element], source: str) -> Table:
    keys = [key for key in root.all("key") if key.attributes.get("for", "all") in (domain, "all")]
    check_cells(len(keys) * len(elements), source, columns=len(keys))
    origin = Origin(source, np.array([e.line for e in elements], np.int64), "line", Notation("."))
    data = [{d.attributes.get("key"): d.text for d in element.all("data")} for element in elements]
    # networkx declares a name twice where some of its values are whole numbers and some are not.
    namesakes: dict[str, list[Element]] = {}
    for key in keys:
        name = key.attributes.get("attr.name", key.attributes.get("id", ""))
        namesakes.setdefault(label(name), []).append(key)
    columns = []
    for name, group in namesakes.items():
        default = next((found.text for key in group for found in key.all("default")), "")
        ids = [key.attributes.get("id") for key in group]
        cells = [next((row[key] for key in ids if key in row), default) for row in data]
        columns.append(Column(name, cells, origin))
    return Table(origin, Columns(columns))


def _with_first(table: Table, first: dict[str, list[str]]) -> Table:
    added = [Column(name, cells, table.origin) for name, cells in first.items()]
    others = [column for column in table.columns.all if column.name not in first]
    return Table(table.origin, Columns(added + others))
