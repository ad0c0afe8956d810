"""The patches of a landscape: their names, columns and coordinates."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._base.errors import InputError, warn
from evodisp._model.landscape.objects import PatchTable, is_graph, is_name, node_table
from evodisp._model.landscape.options import (
    FILE_KEYS,
    check_keys,
    is_count,
    missing_option,
    named_file,
    open_table,
    text_option,
)
from evodisp._tables.cells import is_number, label, listing, quote
from evodisp._tables.formats.kinds import FEATURES, RASTERS
from evodisp._tables.gis.geometry import Geometry
from evodisp._tables.limits import check_patches
from evodisp._tables.missing import IF_TRUE, Missing
from evodisp._tables.names import NameIndex
from evodisp._tables.objects import is_frame, is_geo_frame, to_cell
from evodisp._tables.origin import Origin
from evodisp._tables.table import Column, Columns, Table, label_fault

_AXES = {"x": 1e100, "y": 1e100, "longitude": 360.0, "latitude": 90.0}  # largest magnitudes
_MOST_COMPARED = 10_000  # names, so that a suggestion stays quick
_ALIKE = 0.5  # similarity; names of patches are short, so one slip is a large part of them


@dataclass(frozen=True, eq=False)
class Patches:
    names: tuple[str, ...]
    columns: Columns = field(default_factory=Columns)
    origin: Origin | None = None
    coordinates: Floats | None = None
    geographic: bool = False
    numbered: bool = False  # whether the names are 1..n only for want of others
    geometry: Geometry | None = None
    derived: frozenset[str] = frozenset()  # the columns that were worked out from the geometry

    @property
    def scale(self) -> float:
        """The distance that one unit of plane coordinates stands for: km, if the unit is known."""
        return (self.geometry and self.geometry.system.kilometres) or 1.0

    def locate(self, names: Sequence[str], place: Callable[[int], str]) -> list[int]:
        """The index of each patch that a list of links or a matrix names."""
        index = NameIndex(self.names)
        found = {name: index.find(name) for name in dict.fromkeys(names)}
        for name, patch in found.items():
            if patch is None:
                raise InputError(f"{place(names.index(name))}: {self._unknown(name)}")
        self._refuse_undeclared_ids(set(found))
        return [found[name] or 0 for name in names]

    def _unknown(self, name: str) -> str:
        known = f"{quote(name)} is not one of the patches ({listing(self.names)})."
        if self.numbered and self.origin:
            return f'{known} Say which column of {self.origin.source} names them: id = "...".'
        if self.numbered:
            return f"{known} Leave out landscape.patches to take the names from the links."
        close = get_close_matches(name, self.names[:_MOST_COMPARED], n=1, cutoff=_ALIKE)
        return f"{known} " + (f"Did you mean {close[0]!r}?" if close else "Add it, or correct it.")

    def _refuse_undeclared_ids(self, used: set[str]) -> None:
        """Links between 1, 2 and 3 may mean the rows, or a column of ids in another order."""
        for column in self.columns.all if self.numbered else ():
            if not _is_like_an_id(column, self.columns):
                continue
            rows = {label(cell): row for row, cell in enumerate(column.cells)}
            names_all = len(rows) == len(self.names) and used <= rows.keys()
            if names_all and any(self.names[rows[name]] != name for name in used):
                raise InputError(
                    f"{column.origin.source}: the links could name patches by their row, or by "
                    f'the column {column.name!r}. Add id = "{column.name}", or name another '
                    "column, beside the file name."
                )


def numbered_patches(count: int, place: str) -> Patches:
    check_patches(count, place)
    return Patches(tuple(map(str, range(1, count + 1))), numbered=True)


def resolve_patches(spec: Any, folder: Path, place: str) -> Patches:
    if is_frame(spec) or is_graph(spec):
        spec = {"file": spec}
    if isinstance(spec, Mapping):
        return _from_table(spec, folder, place)
    if is_count(spec):
        return numbered_patches(int(spec), place)
    if isinstance(spec, list | tuple | range) or getattr(spec, "ndim", None) == 1:
        return _from_names(spec, place)
    raise InputError(
        f"{place}: {spec!r:.60} does not give patches. Write a whole number from 1 up, a list of "
        'names, or { file = "patches.csv" }.'
    )


def refuse_repeats(names: Sequence[str], place: Callable[[int], str]) -> None:
    first: dict[str, int] = {}
    for k, name in enumerate(names):
        if first.setdefault(name, k) != k:
            raise InputError(
                f"{place(k)}: the patch {quote(name)} is already at {place(first[name])}. "
                "Give each patch its own name."
            )


def _from_names(entries: Any, place: str) -> Patches:
    check_patches(len(entries), place)
    names = []
    for number, entry in enumerate(entries, 1):
        if not is_name(entry):
            raise InputError(f"{place}[{number}]: {entry!r:.60} is not a name. Put it in quotes.")
        names.append(label(to_cell(entry)))
        if fault := label_fault(names[-1]):
            raise InputError(f"{place}[{number}]: {fault}")
    if not names:
        raise InputError(f"{place}: the list is empty. Name at least one patch.")
    refuse_repeats(names, lambda k: f"{place}[{k + 1}]")
    return Patches(tuple(names))


def _from_table(spec: Mapping[str, Any], folder: Path, place: str) -> Patches:
    chosen = {key: text_option(spec, key, place) for key in ("id", *_AXES)}
    named = {key: name for key, name in chosen.items() if name is not None}
    axes = [key for key in _AXES if key in named]
    if axes not in ([], ["x", "y"], ["longitude", "latitude"]):
        raise InputError(
            f"{place}: {', '.join(axes)} is not a pair of coordinates. "
            "Give x and y, or longitude and latitude."
        )
    file = named_file(spec, "file", folder, place)
    # The readers of other formats are imported on use, so that they add nothing to every start.
    if (file and file.kind in RASTERS + FEATURES) or is_geo_frame(spec.get("file")):
        from evodisp._model.landscape.spatial import gis_patches

        found = gis_patches(file, spec, place)
    elif file and file.kind == "GraphML":
        from evodisp._tables.formats.graphml import read_graphml

        check_keys(spec, ("file", "id", *_AXES, "missing"), place)
        nodes = read_graphml(file.path, file.name, named.get("id")).nodes
        found, named["id"] = PatchTable(nodes.marked(missing_option(spec, place))), ""
    else:
        check_keys(spec, ("file", "id", "columns", *_AXES, *FILE_KEYS), place)
        if is_graph(spec.get("file")):
            found = PatchTable(node_table(spec["file"], place))
            named.setdefault("id", "")
        else:
            found = PatchTable(open_table(file, spec, place, list(filter(None, named.values()))))
    patches = _from_columns(found.table, named, place)
    if found.geometry is None:
        return patches
    return replace(
        patches,
        coordinates=found.centres,
        geographic=found.geometry.system.kilometres is None,
        geometry=found.geometry,
        derived=found.derived,
    )


def patches_of_nodes(nodes: Table, place: str) -> Patches:
    return _from_columns(nodes, {"id": ""}, place)


def _from_columns(table: Table, named: Mapping[str, str], place: str) -> Patches:
    """The patches of a table. `named` gives the columns of any id and coordinates."""
    axes = [key for key in _AXES if key in named]
    if not len(table):
        raise InputError(f"{place}: the table is empty. Give at least one patch.")
    check_patches(len(table), table.origin.source)
    columns = {key: table.column(name, f"Correct {place}.{key}.") for key, name in named.items()}
    ids = columns.get("id") or _default_ids(table)
    if ids is None:
        patches = numbered_patches(len(table), place)
    else:
        patches = Patches(tuple(ids.labels()))
        refuse_repeats(patches.names, ids.place)
    row_names = patches.names if ids else None
    points = [_coordinate(replace(columns[axis], row_names=row_names), axis) for axis in axes]
    return replace(
        patches,
        columns=Columns([replace(c, row_names=row_names) for c in table.columns.all]),
        origin=table.origin,
        coordinates=np.column_stack(points) if points else None,
        geographic="longitude" in axes,
    )


def _default_ids(table: Table) -> Column | None:
    if "id" in table.columns:
        return table.columns["id"]
    # An unnamed column of numbers is the row count that R and pandas add.
    first = table.columns.all[0]
    return first if not first.name and not all(map(is_number, first.cells)) else None


def _is_like_an_id(column: Column, columns: Columns) -> bool:
    first = next((other for other in columns.all if other.name), None)
    words = r"id$|^id|site|patch|node|name|^n[or]$|num|code"
    return column is first or bool(re.search(words, column.name.lower()))


def _coordinate(column: Column, axis: str) -> Floats:
    # Any number can be a coordinate on a plane, so a common mark is only in doubt there.
    values = replace(column, missing=Missing(column.missing.numbers)).numbers()
    largest = _AXES[axis]
    for row in np.flatnonzero(abs(values) > largest)[:1]:
        advice = " Use decimal degrees, or x and y for a projection." if len(axis) > 1 else ""
        raise InputError(
            f"{column.place(row)}: {values[row]:g} is outside -{largest:g} to {largest:g}, "
            f"so it is no {axis}.{advice}"
        )
    if (suspect := column.missing.first_suspect(values)) is not None:
        warn(
            f"{column.place(suspect)}: {values[suspect]:g} often marks a missing value, but was "
            f"read as a coordinate. Fill it in, or delete the row. {IF_TRUE}"
        )
    return values
