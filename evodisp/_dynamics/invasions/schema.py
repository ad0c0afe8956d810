"""The tables in which a lineage is stored."""

import numpy as np

from evodisp._dynamics.schema import CHECKPOINT, Column, Columns, History, Schema, as_tables
from evodisp._engine.lineage import (
    ATTRACTORS,
    OUTCOMES,
    Communities,
    Lineage,
    Members,
    Morphs,
    Stop,
)
from evodisp._model.model import Integers, Model

_DENSITY = Column("member", "density", "<f8", "density, or its time mean", "patch")
_STAGE_DENSITY = Column(
    "member", "stage_density", "<f8", "the density of each stage", "stage patch"
)


def history_of(lineage: Lineage) -> History:
    tables = as_tables(
        lineage.checkpoint,
        morph=lineage.morphs,
        community=lineage.communities,
        member=lineage.members,
    )
    counters = {
        "mutations": lineage.mutations,
        "failed": lineage.failed,
        "unestablished": lineage.unestablished,
    }
    return History(tables, counters, Stop(lineage.stop), lineage.message)


def lineage_of(history: History) -> Lineage:
    """The history as a lineage, which has no rows if it never started or failed at its founding."""
    return Lineage(
        Morphs(**history.tables["morph"]),
        Communities(**history.tables["community"]),
        Members(**history.tables["member"]),
        **{name: int(number) for name, number in history.counters.items()},
        stop=history.stop,
        message=history.message,
        checkpoint=history.checkpoint,
    )


class LineageSchema(Schema):
    counters = (
        Column("replicate", "mutations", "<i8", "mutants tried"),
        Column("replicate", "failed", "<i8", "mutants with no fitness above zero"),
        Column("replicate", "unestablished", "<i8", "mutants able to invade but lost by chance"),
    )
    progress = limit = "mutations"
    row_columns = (
        Column("morph", "species", "<i4", "index along species"),
        Column("morph", "parent", "<i4", "id of the parent; -1 for a founder"),
        Column("morph", "birth", "<i8", "the mutation that made it; 0 for a founder"),
        Column("morph", "death", "<i8", "the mutation that it did not survive; -1 if alive"),
        Column("morph", "fitness", "<f8", "invasion fitness at birth"),
        Column("morph", "fitness_error", "<f8", "standard error of the invasion fitness"),
        Column("morph", "outcome", "i1", "outcome of its contest", words=OUTCOMES),
        Column("morph", "traits", "<f8", "trait values", "trait"),
        Column("community", "mutation", "<i8", "the mutation whose contest led to it"),
        Column("community", "attractor", "i1", "where the ecology settled", words=ATTRACTORS),
        Column("community", "period", "<f8", "period of the cycle"),
        Column("community", "size", "<i4", "rows along member"),
        Column("community", "effective", "<f8", "effective strategy", "trait"),
        Column("community", "fitness_gap", "<f8", "distance from an ideal free distribution"),
        Column("member", "morph", "<i4", "id of the morph"),
        Column("member", "density", "<f8", "density, or its time mean", "compartment"),
        CHECKPOINT,
    )
    file_columns = (
        *(_DENSITY if column.name == _DENSITY.name else column for column in row_columns),
        _STAGE_DENSITY,
    )

    def counts(self, table: Columns) -> Columns:
        """Every community but the founders' follows a contest."""
        contests = np.maximum(table["community_count"] - 1, 0)
        return {"mutations": table["mutations"], "contests": contests} | super().counts(table)

    def as_in_file(self, model: Model, columns: Columns) -> Columns:
        """In the file, a member's density is NaN in the stages of other species."""
        density = model.by_stage(columns[_DENSITY.name])
        stages = np.full((len(density), len(model.named_stages), density.shape[-1]), np.nan)
        for index, (members, position) in enumerate(_members_with_stage(model, columns)):
            stages[members, index] = density[members, position]
        return columns | {_DENSITY.name: density.sum(axis=1), _STAGE_DENSITY.name: stages}

    def as_in_batch(self, model: Model, columns: Columns) -> Columns:
        columns = dict(columns)
        stages = columns.pop(_STAGE_DENSITY.name)
        if not model.named_stages:
            return columns
        density = np.zeros((len(stages), model.compartments))
        by_stage = model.by_stage(density)
        by_stage[:, 0] = columns[_DENSITY.name]
        for index, (members, position) in enumerate(_members_with_stage(model, columns)):
            by_stage[members, position] = stages[members, index]
        return columns | {_DENSITY.name: density}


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
