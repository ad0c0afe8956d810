"""The tables in which a cloud of individuals is stored."""

import numpy as np

from evodisp._dynamics.schema import (
    CHECKPOINT,
    Column,
    Columns,
    History,
    Schema,
    as_tables,
    stage_places,
)
from evodisp._engine.cloud import LEVELS, Ancestry, Cloud, Maps, Samples, Survivors
from evodisp._engine.lineage import Stop
from evodisp._model.model import Floats, Model

# A `slot` is a place in a life cycle, and there are as many as the longest has stages.
_ABUNDANCE = Column("sample", "abundance", "<f8", "density summed over patches", "species slot")
_DENSITY = Column("map", "density", "<f8", "density", "species compartment")
_COMPARTMENT = Column("survivor", "compartment", "<i4", "stage and patch")
_IN_FILE = {
    _ABUNDANCE: (
        _ABUNDANCE._replace(across="species"),
        Column("sample", "stage_abundance", "<f8", "the abundance of each stage", "stage"),
    ),
    _DENSITY: (
        _DENSITY._replace(across="species patch"),
        Column("map", "stage_density", "<f8", "the density of each stage", "stage patch"),
    ),
    _COMPARTMENT: (
        Column("survivor", "patch", "<i4", "index along patch"),
        Column("survivor", "stage", "<i4", "place among the stages of its own species"),
    ),
}


def history_of(cloud: Cloud) -> History:
    tables = as_tables(
        cloud.checkpoint,
        sample=cloud.samples,
        map=cloud.maps,
        ancestor=cloud.ancestry,
        survivor=cloud.survivors,
    )
    counters = {"time": cloud.time, "mutations": cloud.mutations}
    return History(tables, counters, Stop(cloud.stop), cloud.message)


def cloud_of(history: History) -> Cloud:
    """The history as a cloud, which has no rows if it never started or failed at its founding."""
    return Cloud(
        Samples(**history.tables["sample"]),
        Maps(**history.tables["map"]),
        Ancestry(**history.tables["ancestor"]),
        Survivors(**history.tables["survivor"]),
        time=history.counters["time"],
        mutations=int(history.counters["mutations"]),
        stop=history.stop,
        message=history.message,
        checkpoint=history.checkpoint,
    )


class CloudSchema(Schema):
    counters = (
        Column("replicate", "time", "<f8", "model time reached"),
        Column("replicate", "mutations", "<i8", "mutants born"),
    )
    progress, limit = "time", "until"
    row_columns = (
        Column("sample", "time", "<f8", "model time"),
        Column("sample", "mean", "<f8", "mean over individuals", "trait"),
        Column("sample", "sd", "<f8", "standard deviation over individuals", "trait"),
        Column("sample", "quantiles", "<f8", "quantiles over individuals", "trait level"),
        _ABUNDANCE,
        Column("sample", "morphs", "<i4", "morphs alive", "species"),
        Column("map", "time", "<f8", "model time"),
        _DENSITY,
        Column("ancestor", "id", "<i8", "its number among all morphs ever born"),
        Column("ancestor", "species", "<i4", "index along species"),
        Column("ancestor", "parent", "<i4", "row of the nearest stored ancestor; -1 for a founder"),
        Column("ancestor", "birth", "<f8", "model time of the mutation that made it"),
        Column("ancestor", "traits", "<f8", "trait values", "trait"),
        Column("survivor", "morph", "<i4", "row along ancestor"),
        _COMPARTMENT,
        Column("survivor", "count", "<i8", "how many are alive there", stored_as="individuals"),
        CHECKPOINT,
    )
    file_columns = tuple(one for column in row_columns for one in _IN_FILE.get(column, [column]))

    def axes(self) -> Columns:
        return {"level": LEVELS}

    def as_in_file(self, model: Model, columns: Columns) -> Columns:
        columns, (owners, slots) = dict(columns), stage_places(model)
        abundance, density = columns["sample_abundance"], model.by_stage(columns["map_density"])
        stage, patch = np.divmod(columns.pop("survivor_compartment"), len(model.landscape.patches))
        return columns | {
            "sample_abundance": abundance.sum(axis=2),
            "sample_stage_abundance": abundance[:, owners, slots],
            "map_density": density.sum(axis=2),
            "map_stage_density": density[:, owners, slots],
            "survivor_patch": patch,
            "survivor_stage": stage,
        }

    def as_in_batch(self, model: Model, columns: Columns) -> Columns:
        columns, patches = dict(columns), len(model.landscape.patches)
        stage, patch = columns.pop("survivor_stage"), columns.pop("survivor_patch")
        abundance = _slots(model, columns["sample_abundance"], columns["sample_stage_abundance"])
        density = _slots(model, columns["map_density"], columns["map_stage_density"])
        del columns["sample_stage_abundance"], columns["map_stage_density"]
        return columns | {
            "sample_abundance": abundance,
            "map_density": density.reshape(*density.shape[:2], model.compartments),
            "survivor_compartment": stage * patches + patch,
        }


def _slots(model: Model, by_species: Floats, by_stage: Floats) -> Floats:
    """Merge the values of species and of stages into one array: row by species by slot."""
    rows, species, *further = by_species.shape
    values = np.zeros((rows, species, model.compartments // len(model.landscape.patches), *further))
    values[:, :, 0] = by_species
    owners, slots = stage_places(model)
    values[:, owners, slots] = by_stage
    return values
