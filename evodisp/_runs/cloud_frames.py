"""The stored arrays of a run of individuals as pandas tables."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from evodisp._base.errors import InputError
from evodisp._engine.cloud import Cloud
from evodisp._model.model import Model
from evodisp._runs.frames import members_frame, named_columns, optional, with_parameters, words
from evodisp._store.batch import Batch
from evodisp._store.study import Study
from evodisp._theory.verdicts.clouds.survivors import counts_by_morph, final_densities

_MOST_CELLS = 10**8  # of a table of morphs by compartments: 800 MB


def ancestry_columns(model: Model, cloud: Cloud) -> dict[str, Any]:
    """All but the traits."""
    ancestry = cloud.ancestry
    return {
        "morph": ancestry.id,
        "species": words(ancestry.species, [species.name for species in model.species]),
        "parent": optional(np.where(ancestry.parent < 0, -1, ancestry.id[ancestry.parent])),
        "birth": ancestry.birth,
        "individuals": counts_by_morph(cloud),
    }


def ancestry_frame(model: Model, cloud: Cloud) -> pd.DataFrame:
    columns = ancestry_columns(model, cloud)
    traits = named_columns(model.trait_labels, cloud.ancestry.traits, "trait_", columns)
    return pd.DataFrame(columns | traits)


def samples_frame(study: Study, batches: Iterable[Batch]) -> pd.DataFrame:
    fields = ("time", "morphs", "abundance", "mean", "sd")
    pieces = [
        [np.repeat(batch.replicates, batch.columns["sample_count"])]
        + [batch.columns[f"sample_{field}"] for field in fields]
        for batch in batches
    ]
    replicate, time, morphs, abundance, mean, sd = map(np.concatenate, zip(*pieces, strict=True))
    model = study.model
    columns = {"replicate": replicate, "time": time, "morphs": morphs.sum(axis=1, dtype=np.int64)}
    for index, species in enumerate(model.species):
        columns[f"abundance[{species.name}]"] = abundance[:, index].sum(axis=1)
    for name, (owner, slot) in model.named_stages.items():
        columns[f"abundance[{name}]"] = abundance[:, owner, slot]
    columns |= named_columns(model.trait_labels, mean, "trait_", columns)
    columns |= named_columns(
        [f"sd[{label}]" for label in model.trait_labels], sd, "trait_", columns
    )
    return with_parameters(study, columns)


def survivors_frame(model: Model, cloud: Cloud) -> pd.DataFrame:
    living, ancestry = np.unique(cloud.survivors.morph), cloud.ancestry
    if len(living) * model.compartments > _MOST_CELLS:
        raise InputError(
            f"community: {len(living):,} morphs in {len(model.landscape.patches):,} patches are "
            "too many for one wide table. Export the table `communities`, which lists only the "
            "patches where a morph lives."
        )
    density = final_densities(model, cloud)
    return members_frame(
        model, ancestry.id[living], ancestry.species[living], ancestry.traits[living], density
    )
