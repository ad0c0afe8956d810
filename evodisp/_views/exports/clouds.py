"""A replicate of individuals as long tables."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from evodisp._engine.cloud import Cloud
from evodisp._model.model import Model
from evodisp._runs.cloud_frames import ancestry_columns
from evodisp._runs.frames import named_columns, words
from evodisp._theory.verdicts.clouds.survivors import densities


def ancestry_table(model: Model, cloud: Cloud) -> Iterator[dict[str, Any]]:
    columns = ancestry_columns(model, cloud)
    taken = ["replicate", *columns]
    yield columns | named_columns(model.trait_labels, cloud.ancestry.traits, "trait_", taken)


def survivors_table(model: Model, cloud: Cloud) -> Iterator[dict[str, Any]]:
    """A row for each morph in each patch and stage where it is alive at the end."""
    survivors, ancestry = cloud.survivors, cloud.ancestry
    yield {
        "morph": ancestry.id[survivors.morph],
        **_places(model, ancestry.species[survivors.morph], survivors.compartment),
        "individuals": survivors.count,
        "density": densities(model, cloud),
    }


def densities_table(model: Model, cloud: Cloud) -> Iterator[dict[str, Any]]:
    """A row for each species, stage and patch, at each time that has a map."""
    maps, patches = cloud.maps, len(model.landscape.patches)
    sizes = np.array([len(one.stages) * patches for one in model.species])
    species, compartments = np.nonzero(np.arange(model.compartments) < sizes[:, None])
    density = model.in_every_patch(np.arange(len(sizes)), maps.density)
    yield {
        "time": np.repeat(maps.time, len(species)),
        **_places(model, np.tile(species, len(maps.time)), np.tile(compartments, len(maps.time))),
        "density": density[:, species, compartments].ravel(),
    }


def _places(model: Model, species: Any, compartments: Any) -> dict[str, Any]:
    slots, patches = np.divmod(compartments, len(model.landscape.patches))
    columns = {"species": words(species, [one.name for one in model.species])}
    if model.named_stages:
        names = np.full(
            (len(model.species), max(len(one.stages) for one in model.species)), "", object
        )
        for row, one in zip(names, model.species, strict=True):
            row[: len(one.stages)] = [stage.name or "" for stage in one.stages]
        columns["stage"] = names[species, slots]
    return columns | {"patch": words(patches, model.landscape.patches)}
