"""A whole run as an xarray Dataset: the file's tables, and the endpoints as plain grids."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from evodisp._store import layout
from evodisp._store.batch import Batch
from evodisp._store.results import Results
from evodisp._store.stages import FILE_COLUMNS, as_in_file


def to_dataset(results: Results) -> xr.Dataset:
    study, model = results.study, results.study.model
    whole = Batch.join(list(results.batches()))
    variables: dict[str, Any] = {
        name: (dimensions, values.copy(), attributes)
        for name, (dimensions, values, attributes) in layout.small_variables(
            study, results.table, results.messages
        ).items()
    }
    columns = as_in_file(model, whole.columns)
    for column in FILE_COLUMNS:
        dimensions, attributes = layout.describe(column)
        variables[column.name] = (dimensions, np.array(columns[column.name]), attributes)
    coordinates: dict[str, Any] = layout.coordinates(study)
    for table in ("morph", "community", "member"):
        owners = np.repeat(whole.replicates, whole.columns[f"{table}_count"])
        coordinates[f"{table}_replicate"] = (table, owners)
    effective = np.full((study.size, study.widths["trait"]), np.nan)
    density = np.full((study.size, len(model.species), model.compartments), np.nan)
    for replicate, lineage in whole.lineages():
        if len(lineage.communities.size):
            members = lineage.members
            last = slice(len(members.morph) - lineage.communities.size[-1], None)
            effective[replicate] = lineage.communities.effective[-1]
            density[replicate] = 0
            species = lineage.morphs.species[members.morph[last]]
            np.add.at(density[replicate], species, members.density[last])
    variables["effective"] = (
        ("replicate", "trait"),
        effective,
        {"long_name": "effective strategy at the end"},
    )
    density = model.in_every_patch(np.arange(len(model.species)), density)
    variables["density"] = (
        ("replicate", "species", "patch"),
        model.by_patch(density),
        {"long_name": "density at the end, over all morphs"},
    )
    owners, positions = np.array(list(model.named_stages.values()), np.int64).reshape(-1, 2).T
    variables["stage_density"] = (
        ("replicate", "stage", "patch"),
        model.by_stage(density)[:, owners, positions],
        {"long_name": "density of each stage at the end, over all morphs"},
    )
    # The format's marks stay out: written back by xarray, this would not be a run's file.
    attributes = layout.root_attributes(study)
    for mark in ("format", "format_version", "digest"):
        del attributes[mark]
    return xr.Dataset(variables, coordinates, attributes)
