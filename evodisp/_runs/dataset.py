"""A whole run as an xarray Dataset: the file's tables, and the endpoints as plain grids."""

from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from evodisp._dynamics.schema import CHECKPOINT, stage_places
from evodisp._store import layout
from evodisp._store.batch import Batch
from evodisp._store.results import Results


def to_dataset(results: Results) -> xr.Dataset:
    study, model, tables = results.study, results.study.model, results.study.dynamics.tables
    with_settings_at = lru_cache(1)(study.with_settings_at)
    whole = Batch.join(list(results.batches()))
    columns = study.schema.as_in_file(model, whole.columns)
    stored = layout.small_variables(study, results.table, results.messages)
    stored |= {column: columns[column.name] for column in study.schema.file_columns}
    variables: dict[str, Any] = {}
    for column, values in stored.items():
        dimensions, attributes = layout.describe(column)
        variables[column.name] = (dimensions, np.array(values), attributes)
    coordinates: dict[str, Any] = layout.coordinates(study)
    for table in (name for name in study.schema.tables if name != CHECKPOINT.table):
        owners = np.repeat(whole.replicates, whole.columns[f"{table}_count"])
        coordinates[f"{table}_replicate"] = (table, owners)
    effective = np.full((study.size, study.widths["trait"]), np.nan)
    density = np.full((study.size, len(model.species), model.compartments), np.nan)
    for replicate, history in whole.histories():
        if history.nbytes:  # it has begun
            at_point = with_settings_at(replicate // study.repeats)
            effective[replicate], density[replicate] = tables.endpoint(at_point, history)
    meaning = {"long_name": tables.endpoint_meaning}
    variables["effective"] = (("replicate", "trait"), effective, meaning)
    density = model.in_every_patch(np.arange(len(model.species)), density)
    variables["density"] = (
        ("replicate", "species", "patch"),
        model.by_patch(density),
        {"long_name": "density at the end, over all morphs"},
    )
    owners, positions = stage_places(model)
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
