"""Members' densities: by compartment in a batch, and by patch and named stage in the file."""

from __future__ import annotations

import numpy as np

from evodisp._model.model import Integers, Model
from evodisp._store.batch import ROW_COLUMNS, Column, Columns

DENSITY = Column("member", "density", "<f8", "density, or its time mean", "patch")
STAGE_DENSITY = Column("member", "stage_density", "<f8", "the density of each stage", "stage patch")
FILE_COLUMNS = (
    *(DENSITY if column.name == DENSITY.name else column for column in ROW_COLUMNS),
    STAGE_DENSITY,
)


def as_in_file(model: Model, columns: Columns) -> Columns:
    """A batch's columns, with the sum over stages beside each stage. Other species' are NaN."""
    density = model.by_stage(columns[DENSITY.name])
    stages = np.full((len(density), len(model.named_stages), density.shape[-1]), np.nan)
    for index, (members, position) in enumerate(_members_with_stage(model, columns)):
        stages[members, index] = density[members, position]
    return columns | {DENSITY.name: density.sum(axis=1), STAGE_DENSITY.name: stages}


def as_in_batch(model: Model, columns: Columns) -> Columns:
    """The reverse of `as_in_file`."""
    columns = dict(columns)
    stages = columns.pop(STAGE_DENSITY.name)
    if not model.named_stages:
        return columns
    density = np.zeros((len(stages), model.compartments))
    by_stage = model.by_stage(density)
    by_stage[:, 0] = columns[DENSITY.name]
    for index, (members, position) in enumerate(_members_with_stage(model, columns)):
        by_stage[members, position] = stages[members, index]
    return columns | {DENSITY.name: density}


def _members_with_stage(model: Model, columns: Columns) -> list[tuple[Integers, int]]:
    """For each named stage, the members of its species, and its position in their life cycle."""
    if not model.named_stages:
        return []
    first_morphs = np.cumsum(columns["morph_count"]) - columns["morph_count"]
    rows = np.repeat(first_morphs, columns["member_count"]) + columns["member_morph"]
    species = columns["morph_species"][rows]
    return [
        (np.flatnonzero(species == owner), position)
        for owner, position in model.named_stages.values()
    ]
