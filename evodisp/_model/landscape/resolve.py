"""The `landscape` table of a model, resolved to patches and links."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._base.errors import InputError
from evodisp._base.wording import shown
from evodisp._model.landscape.landscape import Landscape
from evodisp._model.landscape.links import (
    Links,
    all_links,
    chain_links,
    distances,
    grid_links,
    links_within,
    neighbour_links,
)
from evodisp._model.landscape.links_list import (
    has_ends,
    links_from_file,
    links_from_graph,
    links_from_table,
)
from evodisp._model.landscape.links_matrix import links_from_matrix
from evodisp._model.landscape.lookup import LandscapeLookup
from evodisp._model.landscape.objects import is_graph, list_table
from evodisp._model.landscape.options import check_keys, named_file
from evodisp._model.landscape.patches import Patches, resolve_patches
from evodisp._tables.gis.geometry import Cells
from evodisp._tables.objects import is_frame, is_sparse
from evodisp._tables.origin import Origin
from evodisp._tables.table import Column

_STRUCTURAL = ("id", "x", "y", "longitude", "latitude")
_FORMS = (
    '"all", "pool", "chain", "ring", { grid = [rows, columns] }, { within = distance }, '
    '{ file = "links.csv" }, { matrix = "flow.csv", name = "flow" } or a list of [from, to]'
)


@dataclass(frozen=True, eq=False)
class ResolvedLandscape:
    """A landscape, with the columns of its tables and the places that messages name."""

    landscape: Landscape
    patch_columns: Mapping[str, Column]
    link_columns: Mapping[str, Column]
    patch_origin: Origin | None
    link_origin: Origin | None
    structural: frozenset[str]  # the columns that give ids or coordinates, in lower case

    def lookup(self) -> LandscapeLookup:
        """What a model keeps: the columns as numbers, without their cells."""
        link_faults = {
            name: fault
            for name, column in self.link_columns.items()
            if name not in self.landscape.link_parameters
            and isinstance(fault := _numbers_or_fault(column), str)
        }
        return LandscapeLookup(
            self.landscape,
            {name: _numbers_or_fault(column) for name, column in self.patch_columns.items()},
            link_faults,
            self.structural,
            self.patch_origin,
            self.link_origin,
        )


def _numbers_or_fault(column: Column) -> Floats | str:
    try:
        return column.numbers().copy()
    except InputError as error:
        return str(error)


def resolve_landscape(spec: object, *, folder: Path, place: str) -> ResolvedLandscape:
    """Check the `landscape` table of the model called `place`, and read the files that it names."""
    place, folder = f"{place}, landscape", Path(folder)
    if not isinstance(spec, Mapping):
        raise InputError(
            f"{place}: found {shown(spec)} where a table with the keys patches and links should be."
        )
    check_keys(spec, ("patches", "links"), place)
    given, form = spec.get("patches"), spec.get("links")
    patches = None if given is None else resolve_patches(given, folder, f"{place}.patches")
    keys = given if isinstance(given, Mapping) else {"file": given}
    if form is None and patches and isinstance(patches.geometry, Cells):
        links = neighbour_links(patches.geometry)
    else:
        form = _default_links(given, folder, place) if form is None else form
        patches, links = _resolve_links(form, patches, folder, place)
    parameters = dict(links.parameters)
    # A column of distances with a gap must give its error, and not yield to the coordinates.
    if "distance" not in parameters and "distance" not in links.columns and not links.pool:
        measured = distances(patches, links)
        if links.unit_steps and patches.geometry and is_frame(keys["file"]):
            measured = np.ones(len(links.sources))  # as for any DataFrame that names no x and y
        parameters |= {} if measured is None else {"distance": measured}
    landscape = Landscape(
        patches.names,
        links.sources,
        links.targets,
        parameters,
        patches.coordinates,
        patches.geographic,
        patches.geometry,
        links.pool,
    )
    structural = frozenset(str(keys[key]).casefold() for key in _STRUCTURAL if key in keys)
    structural |= patches.derived
    resolved = ResolvedLandscape(
        landscape, patches.columns, links.columns, patches.origin, links.origin, structural
    )
    for link in np.flatnonzero(parameters.get("distance", np.empty(0)) < 0)[:1]:
        raise InputError(
            f"{resolved.lookup().link_place(link)}: the distance "
            f"{parameters['distance'][link]:g} is negative. Correct it, or leave out the link. "
            "A value that means no link is declared beside the file name, as in missing = -1."
        )
    return resolved


def _default_links(patches: Any, folder: Path, place: str) -> Any:
    """A graph's own edges, or else every pair."""
    if is_graph(patches):
        return patches
    file = named_file(patches, "file", folder, place) if isinstance(patches, Mapping) else None
    if file and file.kind == "GraphML":
        return {key: patches[key] for key in ("file", "id", "missing") if key in patches}
    return "all"


def _resolve_links(
    spec: Any, patches: Patches | None, folder: Path, parent: str
) -> tuple[Patches, Links]:
    place = f"{parent}.links"

    def needed() -> Patches:
        if patches is None:
            raise InputError(
                f"{parent}.patches: missing, and the links do not name the patches. "
                'Give a count, a list of names, or { file = "patches.csv" }.'
            )
        return patches

    if is_graph(spec):
        return links_from_graph(spec, patches, place)
    if is_frame(spec):
        spec = {"file" if has_ends(spec) else "matrix": spec}
    elif is_sparse(spec) or isinstance(spec, np.ndarray):
        spec = {"matrix": spec}
    if isinstance(spec, list | tuple):
        return links_from_table(list_table(spec, place), patches)
    if isinstance(spec, str) and spec == "all":
        return needed(), all_links(len(needed().names), place)
    if isinstance(spec, str) and spec == "pool":
        return needed(), Links(np.empty(0, np.int64), np.empty(0, np.int64), pool=True)
    if isinstance(spec, str) and spec in ("chain", "ring"):
        return needed(), chain_links(len(needed().names), closed=spec == "ring")
    if isinstance(spec, Mapping):
        if "file" in spec:
            return links_from_file(spec, patches, folder, place)
        if "matrix" in spec:
            return links_from_matrix(spec, patches, folder, place)
        if "grid" in spec:
            check_keys(spec, ("grid",), place)
            return grid_links(spec["grid"], patches, f"{place}.grid")
        if "within" in spec:
            check_keys(spec, ("within",), place)
            return needed(), links_within(spec["within"], needed(), f"{place}.within")
        check_keys(spec, ("grid", "within", "file", "matrix"), place)
    raise InputError(f"{place}: {spec!r:.60} does not give links. Write {_FORMS}.")
