"""A whole run as an xarray Dataset: the file's tables, and the endpoints as plain grids."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from evodisp._engine.lineage import Lineage
from evodisp._model.model import Floats
from evodisp._store import layout
from evodisp._store.batch import Batch
from evodisp._store.clouds import stage_places
from evodisp._store.results import Results
from evodisp._theory.verdicts.clouds.averages import late_mean
from evodisp._theory.verdicts.clouds.survivors import species_densities


def to_dataset(results: Results) -> xr.Dataset:
    study, model = results.study, results.study.model
    model_at = lru_cache(1)(study.model_at)
    whole = Batch.join(list(results.batches()))
    variables: dict[str, Any] = {
        name: (dimensions, values.copy(), attributes)
        for name, (dimensions, values, attributes) in layout.small_variables(
            study, results.table, results.messages
        ).items()
    }
    columns = study.schema.as_in_file(model, whole.columns)
    for column in study.schema.file_columns:
        dimensions, attributes = layout.describe(column)
        variables[column.name] = (dimensions, np.array(columns[column.name]), attributes)
    coordinates: dict[str, Any] = layout.coordinates(study)
    for table in study.schema.parts:
        owners = np.repeat(whole.replicates, whole.columns[f"{table}_count"])
        coordinates[f"{table}_replicate"] = (table, owners)
    effective = np.full((study.size, study.widths["trait"]), np.nan)
    density = np.full((study.size, len(model.species), model.compartments), np.nan)
    for replicate, history in whole.histories():
        if not study.schema.bulk(history):  # it has not begun
            continue
        if study.has_individuals:
            effective[replicate] = late_mean(history)
            density[replicate] = species_densities(model_at(replicate // study.repeats), history)
        else:
            effective[replicate] = history.communities.effective[-1]
            density[replicate] = _last_densities(history, len(model.species))
    meaning = (
        "mean over the second half" if study.has_individuals else "effective strategy at the end"
    )
    variables["effective"] = (("replicate", "trait"), effective, {"long_name": meaning})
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


def _last_densities(lineage: Lineage, species: int) -> Floats:
    members = lineage.members
    last = slice(len(members.morph) - lineage.communities.size[-1], None)
    density = np.zeros((species, members.density.shape[1]))
    np.add.at(density, lineage.morphs.species[members.morph[last]], members.density[last])
    return density
