"""The `landscape` table of a model, resolved to patches and links."""

from __future__ import annotations

import csv
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from evodisp._model.errors import InputError
from evodisp._model.model import Landscape
from evodisp._model.table import Column
from evodisp._model.text import read_text


@dataclass(frozen=True, eq=False)
class ResolvedLandscape:
    """A landscape, with the columns of its tables and the places that messages name."""

    landscape: Landscape
    patch_columns: Mapping[str, Column]
    link_columns: Mapping[str, Column]

    def patch_place(self, patch: int) -> str:
        return f"patch {self.landscape.patches[patch]}"

    def link_place(self, link: int) -> str:
        land = self.landscape
        return f"link {land.patches[land.sources[link]]}->{land.patches[land.targets[link]]}"


def resolve_landscape(spec: Mapping[str, Any], *, folder: Path, place: str) -> ResolvedLandscape:
    patches, links = spec.get("patches"), spec.get("links", "all")
    columns: dict[str, Column] = {}
    parameters = {}
    points = None
    shape = links.get("grid") if isinstance(links, Mapping) else None
    if isinstance(links, Mapping) and "matrix" in links:
        head, *rows = csv.reader(read_text(folder / links["matrix"]).splitlines())
        matrix = np.array([row[1:] for row in rows], dtype=float)
        np.fill_diagonal(matrix, 0)
        sources, targets = np.nonzero(matrix)
        parameters[links.get("name", "weight")] = matrix[sources, targets]
        return ResolvedLandscape(Landscape(tuple(head[1:]), sources, targets, parameters), {}, {})
    if isinstance(patches, Mapping):
        head, *rows = csv.reader(read_text(folder / patches["file"]).splitlines())
        columns = {n: Column(n, patches["file"], [r[k] for r in rows]) for k, n in enumerate(head)}
        if "x" in patches:
            points = np.column_stack([columns[patches[axis]].numbers() for axis in "xy"])
        patches = columns[patches["id"]].cells if "id" in patches else len(rows)
    if patches is None and shape:
        patches = shape[0] * shape[1]
    if patches is None:
        raise InputError(f"{place}, landscape.patches: missing. Give a count, names or a file.")
    names = tuple(map(str, range(1, patches + 1) if isinstance(patches, int) else patches))
    row, column = np.divmod(np.arange(len(names)), shape[1] if shape else len(names))
    steps = abs(row[:, None] - row) + abs(column[:, None] - column)
    linked = steps > 0 if links == "all" else steps == 1
    if links == "ring" and len(names) > 2:
        linked[0, -1] = linked[-1, 0] = True
    sources, targets = np.nonzero(linked)
    if points is not None:
        parameters["distance"] = np.hypot(*(points[sources] - points[targets]).T)
    elif links != "all":
        parameters["distance"] = np.ones(len(sources))
    return ResolvedLandscape(Landscape(names, sources, targets, parameters, points), columns, {})
