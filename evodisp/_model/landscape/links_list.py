"""Links given one by one: in a file, a DataFrame, a graph or the model itself."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from evodisp._base.arrays import Floats, Integers, Mask
from evodisp._base.errors import InputError
from evodisp._model.landscape.links import Links
from evodisp._model.landscape.misspellings import check_spellings
from evodisp._model.landscape.objects import edge_table
from evodisp._model.landscape.options import (
    FILE_KEYS,
    check_keys,
    flag_option,
    missing_option,
    named_file,
    open_table,
    text_option,
)
from evodisp._model.landscape.patches import Patches, patches_of_nodes, resolve_patches
from evodisp._tables.cells import is_number, quote
from evodisp._tables.limits import check_links, check_patches
from evodisp._tables.missing import IF_TRUE
from evodisp._tables.table import Column, Columns, Table

_ENDS = {"from": ("from", "source"), "to": ("to", "target")}
_NEVER_NEGATIVE = re.compile(r"dist|resist|cost|length|conduct", re.IGNORECASE)


def links_from_file(
    spec: Mapping[str, Any], patches: Patches | None, folder: Path, place: str
) -> tuple[Patches, Links]:
    file = named_file(spec, "file", folder, place)
    if file and file.kind == "GraphML":
        from evodisp._tables.formats.graphml import read_graphml

        check_keys(spec, ("file", "id", "both_ways", "missing"), place)
        graph = read_graphml(file.path, file.name, text_option(spec, "id", place))
        missing = missing_option(spec, place)
        nodes = patches_of_nodes(graph.nodes.marked(missing), place)
        both_ways = graph.both_ways or bool(flag_option(spec, "both_ways", place))
        patches = _with_nodes(patches, nodes, place)
        return links_from_table(graph.edges.marked(missing), patches, both_ways=both_ways)
    check_keys(spec, ("file", "from", "to", "both_ways", "columns", *FILE_KEYS), place)
    ends = {}
    for key, usual in _ENDS.items():
        chosen = text_option(spec, key, place)
        ends[key] = usual if chosen is None else (chosen,)
    both_ways = bool(flag_option(spec, "both_ways", place))
    table = open_table(file, spec, place, ["\0".join(names) for names in ends.values()])
    return links_from_table(table, patches, ends=ends, both_ways=both_ways)


def links_from_graph(graph: Any, patches: Patches | None, place: str) -> tuple[Patches, Links]:
    patches = _with_nodes(patches, resolve_patches(graph, Path(), place), place)
    return links_from_table(edge_table(graph, place), patches, both_ways=not graph.is_directed())


def _with_nodes(patches: Patches | None, nodes: Patches, place: str) -> Patches:
    """The patches, with the attributes that a graph's nodes add to them."""
    if patches is None:
        return nodes
    found = patches.locate(nodes.names, nodes.columns[""].origin.place)
    added = [c for c in nodes.columns.all if c.name and c.name not in patches.columns]
    if added and sorted(found) != list(range(len(patches.names))):
        raise InputError(
            f"{place}: the graph's nodes have attributes, but are not the same as the "
            "patches. Add the missing nodes, or leave out landscape.patches."
        )
    added = [replace(column, rows=np.argsort(found)) for column in added]
    return replace(patches, columns=Columns([*patches.columns.all, *added]))


def has_ends(frame: Any) -> bool:
    headers = {str(name).strip().lower() for name in (*frame.columns, *frame.index.names)}
    return any(headers.intersection(names) for names in _ENDS.values())


def links_from_table(
    table: Table,
    patches: Patches | None,
    *,
    ends: Mapping[str, tuple[str, ...]] = _ENDS,
    both_ways: bool = False,
) -> tuple[Patches, Links]:
    check_links(len(table) * (1 + both_ways), table.origin.source)
    start, end = (_end_column(table, key, names) for key, names in ends.items())
    if start is end:
        raise InputError(f"{table.origin.source}: from and to both name the column {end.name!r}.")
    start_names, end_names = start.labels(), end.labels()
    names = [name for pair in zip(start_names, end_names, strict=True) for name in pair]

    def place(k: int) -> str:
        return (start, end)[k % 2].place(k // 2)

    patches = patches or _named_patches(names, place, table.origin.source)
    sources, targets = np.array(patches.locate(names, place), dtype=np.int64).reshape(-1, 2).T
    others = [c for c in table.columns.all if c.name and c is not start and c is not end]
    # Like a matrix's diagonal, which a matrix turned into a list brings along.
    rows = np.flatnonzero((sources != targets) & ~_without_data(others, len(table)))
    sources, targets = sources[rows], targets[rows]
    rows, sources, targets = _sorted(rows, sources, targets)
    for first, second in _repeats(rows, sources, targets)[:1]:
        raise InputError(
            f"{table.origin.place(second)}: the link from {quote(start_names[second])} to "
            f"{quote(end_names[second])} is already at {table.origin.line(first)}. Keep one."
        )
    if both_ways:
        rows, sources, targets = _add_reverse(table, others, rows, sources, targets)
    columns = Columns([_with_minus_one_caught(replace(column, rows=rows)) for column in others])
    origin = replace(table.origin, lines=table.origin.lines[rows])
    return patches, Links(sources, targets, _clean_columns(columns), columns, origin)


def _end_column(table: Table, key: str, names: tuple[str, ...]) -> Column:
    name = next((name for name in names if name in table.columns), names[0])
    return table.column(
        name,
        f'Add {key} = "..." beside the file name to say which it is, or columns = [...] if there '
        "is no header. For a matrix, use { matrix = ... }.",
    )


def _without_data(columns: list[Column], count: int) -> Mask:
    """The rows that are no links, since all of their numbers are marked as missing."""
    marked = []
    for column in columns:
        if column.missing.numbers or column.missing.words:
            cells = set(column.cells)
            marks = set(filter(column.missing.marks, cells))
            if marks == cells or any(map(is_number, cells)):
                marked.append([cell in marks for cell in column.cells])
    return np.all(marked, axis=0) if marked else np.zeros(count, dtype=bool)


def _with_minus_one_caught(column: Column) -> Column:
    if column.rows is None or not _NEVER_NEGATIVE.search(column.name):
        return column
    try:
        link = column.missing.first_minus_one(column.numbers())
    except InputError:
        return column  # using it gives that error
    if link is None:
        return column
    fault = (
        f"{column.place(column.rows[link])}: -1 marks a missing value. If it means no link, add "
        f"missing = -1 beside the file name. {IF_TRUE}"
    )
    return replace(column, fault=fault)


def _named_patches(names: list[str], place: Callable[[int], str], source: str) -> Patches:
    """The patches in order of first mention, or of size where all are whole numbers."""
    distinct = list(dict.fromkeys(names))
    if not distinct:
        raise InputError(f"{source}: there are no links to name the patches. Give patches.")
    check_patches(len(distinct), source)
    check_spellings(names, place)
    if all(re.fullmatch(r"[0-9]{1,30}", name) for name in distinct):
        distinct.sort(key=int)
    return Patches(tuple(distinct))


def _sorted(
    rows: Integers, sources: Integers, targets: Integers
) -> tuple[Integers, Integers, Integers]:
    order = np.lexsort((rows, targets, sources))
    return rows[order], sources[order], targets[order]


def _is_repeat(sources: Integers, targets: Integers) -> Mask:
    return (sources[1:] == sources[:-1]) & (targets[1:] == targets[:-1])


def _repeats(rows: Integers, sources: Integers, targets: Integers) -> Integers:
    """Pairs of rows that give the same link."""
    at = np.flatnonzero(_is_repeat(sources, targets))
    return np.column_stack([rows[at], rows[at + 1]])


def _add_reverse(
    table: Table, columns: list[Column], rows: Integers, sources: Integers, targets: Integers
) -> tuple[Integers, Integers, Integers]:
    rows, sources, targets = _sorted(
        np.tile(rows, 2), np.concatenate([sources, targets]), np.concatenate([targets, sources])
    )
    for first, second in _repeats(rows, sources, targets).tolist():
        for column in columns:
            if column.cells[first] != column.cells[second]:
                raise InputError(
                    f"{column.place(second)}: {quote(column.cells[second])} differs from the "
                    f"opposite link at {table.origin.line(first)}. Keep one of the rows, or "
                    "leave out both_ways."
                )
    keep = np.ones(len(rows), dtype=bool)
    keep[1:] = ~_is_repeat(sources, targets)
    return rows[keep], sources[keep], targets[keep]


def _clean_columns(columns: Columns) -> dict[str, Floats]:
    """The columns of numbers. One with a gap is an error only once an expression uses it."""
    clean = {}
    for name in dict.fromkeys([*columns, "distance"]):
        with suppress(InputError, KeyError):
            clean[name] = columns[name].numbers()
    return clean
