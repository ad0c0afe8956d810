"""A cloud of individuals, read for tables, trees and maps."""

from collections.abc import Callable, Iterator

import numpy as np

from evodisp._base.errors import InputError
from evodisp._dynamics.individuals.schema import cloud_of
from evodisp._dynamics.protocol import Tables
from evodisp._dynamics.rows import (
    Community,
    Genealogy,
    Rows,
    named_columns,
    optional,
    species_names,
    words,
)
from evodisp._dynamics.schema import Columns, History
from evodisp._engine.cloud import Cloud
from evodisp._model.model import Floats, Integers, Model
from evodisp._theory.verdicts.clouds.averages import late_mean
from evodisp._theory.verdicts.clouds.survivors import (
    counts_by_morph,
    densities,
    final_densities,
    species_densities,
)

_MOST_CELLS = 10**8  # of a table of morphs by compartments: 800 MB


class CloudTables(Tables):
    endpoint_meaning = "mean over the second half"

    def endpoint(self, model: Model, history: History) -> tuple[Floats, Floats]:
        cloud = cloud_of(history)
        return late_mean(cloud), species_densities(model, cloud)

    def morphs(self, model: Model, history: History) -> tuple[Rows, Floats]:
        cloud = cloud_of(history)
        ancestry = cloud.ancestry
        rows: Rows = {
            "morph": ancestry.id,
            "species": species_names(model, ancestry.species),
            "parent": optional(np.where(ancestry.parent < 0, -1, ancestry.id[ancestry.parent])),
            "birth": ancestry.birth,
            "individuals": counts_by_morph(cloud),
        }
        return rows, ancestry.traits

    def trajectory(self, model: Model, replicates: Integers, columns: Columns) -> Columns:
        abundance, labels = columns["sample_abundance"], model.trait_labels
        rows = {
            "replicate": np.repeat(replicates, columns["sample_count"]),
            "time": columns["sample_time"],
            "morphs": columns["sample_morphs"].sum(axis=1, dtype=np.int64),
        }
        for index, species in enumerate(model.species):
            rows[f"abundance[{species.name}]"] = abundance[:, index].sum(axis=1)
        for name, (owner, slot) in model.named_stages.items():
            rows[f"abundance[{name}]"] = abundance[:, owner, slot]
        rows |= named_columns(labels, columns["sample_mean"], "trait_", rows)
        spreads = [f"sd[{label}]" for label in labels]
        return rows | named_columns(spreads, columns["sample_sd"], "trait_", rows)

    def community(
        self, model: Model, history: History, mutation: int | None, owner: str
    ) -> tuple[Integers, Community]:
        if mutation is not None:
            raise InputError(
                "mutation: a run of individuals keeps its morphs only at the end. Leave it "
                "out, or use `trajectory` for the traits at earlier times."
            )
        cloud = cloud_of(history)
        morphs = len(np.unique(cloud.survivors.morph))
        if morphs * model.compartments > _MOST_CELLS:
            raise InputError(
                f"community: {morphs:,} morphs in {len(model.landscape.patches):,} patches are "
                "too many for one wide table. Export the table `communities`, which lists only the "
                "patches where a morph lives."
            )
        return _living(model, cloud)

    def mapped_community(self, model: Model, history: History, owner: str) -> Community:
        """Individuals are mapped as they are at the end, and have no fitness."""
        _, living = _living(model, cloud_of(history))
        return living._replace(density=model.in_every_patch(living.species, living.density))

    def genealogy(self, history: History) -> Genealogy:
        cloud = cloud_of(history)
        ancestry, alive = cloud.ancestry, counts_by_morph(cloud) > 0
        end, died = np.full(len(alive), cloud.time), np.zeros_like(alive)
        return Genealogy(
            ancestry.id, ancestry.species, ancestry.parent, ancestry.birth, end, alive, died
        )

    def long_table(self, name: str) -> Callable[[Model, History], Iterator[Rows]]:
        return {"communities": _survivors, "densities": _densities}[name]


def _living(model: Model, cloud: Cloud) -> tuple[Integers, Community]:
    rows, ancestry = np.unique(cloud.survivors.morph), cloud.ancestry
    density = final_densities(model, cloud)
    return ancestry.id[rows], Community(ancestry.species[rows], ancestry.traits[rows], density)


def _survivors(model: Model, history: History) -> Iterator[Rows]:
    """A row for each morph in each patch and stage where it is alive at the end."""
    cloud = cloud_of(history)
    survivors, ancestry = cloud.survivors, cloud.ancestry
    yield {
        "morph": ancestry.id[survivors.morph],
        **_places(model, ancestry.species[survivors.morph], survivors.compartment),
        "individuals": survivors.count,
        "density": densities(model, cloud),
    }


def _densities(model: Model, history: History) -> Iterator[Rows]:
    """A row for each species, stage and patch, at each time that has a map."""
    maps, patches = cloud_of(history).maps, len(model.landscape.patches)
    sizes = np.array([len(one.stages) * patches for one in model.species])
    species, compartments = np.nonzero(np.arange(model.compartments) < sizes[:, None])
    density = model.in_every_patch(np.arange(len(sizes)), maps.density)
    yield {
        "time": np.repeat(maps.time, len(species)),
        **_places(model, np.tile(species, len(maps.time)), np.tile(compartments, len(maps.time))),
        "density": density[:, species, compartments].ravel(),
    }


def _places(model: Model, species: Integers, compartments: Integers) -> Rows:
    """The names of each row's species, stage and patch."""
    slots, patches = np.divmod(compartments, len(model.landscape.patches))
    rows: Rows = {"species": species_names(model, species)}
    if model.named_stages:
        longest = max(len(one.stages) for one in model.species)
        names = np.full((len(model.species), longest), "", object)
        for row, one in zip(names, model.species, strict=True):
            row[: len(one.stages)] = [stage.name or "" for stage in one.stages]
        rows["stage"] = names[species, slots]
    return rows | {"patch": words(patches, model.landscape.patches)}
