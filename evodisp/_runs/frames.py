"""Stored arrays as pandas tables."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from evodisp._engine.lineage import ATTRACTORS, OUTCOMES, STOPS, Lineage
from evodisp._model.model import Floats, Integers, Model
from evodisp._store.batch import Batch
from evodisp._store.results import Results
from evodisp._store.study import Study


def named_columns(
    names: Sequence[str], values: Floats, prefix: str, taken: Iterable[str]
) -> dict[str, Floats]:
    """A column for each of the user's names. One that is taken gets `prefix` until it is free."""
    taken = set(taken)
    avoid = taken | set(names)
    columns = {}
    for index, name in enumerate(names):
        if name in taken:
            while name in avoid:
                name = prefix + name
            avoid.add(name)
        columns[name] = values[:, index]
    return columns


def with_parameters(study: Study, columns: Mapping[str, Any]) -> pd.DataFrame:
    """The table, with the varied values after its first column, `replicate`."""
    replicates = columns["replicate"]
    values = named_columns(list(study.vary), study.values_of(replicates), "parameter_", columns)
    return pd.DataFrame({"replicate": replicates, **values, **columns})


def replicates_frame(results: Results) -> pd.DataFrame:
    study, table = results.study, results.table
    messages = np.full(study.size, "", object)
    for replicate, message in results.messages.items():
        messages[replicate] = message
    columns = {
        "replicate": np.arange(study.size),
        "stop": words(table["stop"], STOPS),
        **results.counts,
        "message": messages,
    }
    return with_parameters(study, columns)


def lineage_frame(model: Model, lineage: Lineage) -> pd.DataFrame:
    morphs = lineage.morphs
    columns = {
        "morph": np.arange(len(morphs.parent)),
        "species": words(morphs.species, [species.name for species in model.species]),
        "parent": optional(morphs.parent),
        "birth": morphs.birth,
        "death": optional(morphs.death),
        "fitness": morphs.fitness,
        "fitness_error": morphs.fitness_error,
        "outcome": words(morphs.outcome, OUTCOMES),
    }
    return pd.DataFrame(
        columns | named_columns(model.trait_labels, morphs.traits, "trait_", columns)
    )


def trajectory_frame(study: Study, batches: Iterable[Batch]) -> pd.DataFrame:
    fields = ("mutation", "attractor", "period", "size", "fitness_gap", "effective")
    pieces = [
        [np.repeat(batch.replicates, batch.columns["community_count"])]
        + [batch.columns[f"community_{field}"] for field in fields]
        for batch in batches
    ]
    replicate, mutation, attractor, period, size, gap, effective = (
        np.concatenate(column) for column in zip(*pieces, strict=True)
    )
    columns = {
        "replicate": replicate,
        "mutation": mutation,
        "attractor": words(attractor, ATTRACTORS),
        "period": period,
        "morphs": size.astype(np.int64),
        "fitness_gap": gap,
    }
    columns |= named_columns(study.model.trait_labels, effective, "trait_", columns)
    return with_parameters(study, columns)


def community_frame(model: Model, lineage: Lineage, mutation: int) -> pd.DataFrame:
    communities, morphs = lineage.communities, lineage.morphs
    reached = int(np.searchsorted(communities.mutation, mutation, side="right"))
    rows = slice(communities.size[: max(reached - 1, 0)].sum(), communities.size[:reached].sum())
    members, density = lineage.members.morph[rows], lineage.members.density[rows]
    return members_frame(model, members, morphs.species[members], morphs.traits[members], density)


def members_frame(
    model: Model, ids: Integers, species: Integers, strategies: Floats, density: Floats
) -> pd.DataFrame:
    """A row for each morph of one community."""
    totals = density.sum(axis=1)
    with np.errstate(invalid="ignore"):  # a species with no density has no shares
        share = totals / np.bincount(species, totals)[species]
    columns = {
        "morph": ids,
        "species": words(species, [one.name for one in model.species]),
        "share": share,
    }
    densities = {
        f"{name}[{patch}]": values[:, k]
        for name, values in density_columns(model, species, density).items()
        for k, patch in enumerate(model.landscape.patches)
    }
    traits = named_columns(model.trait_labels, strategies, "trait_", columns | densities)
    return pd.DataFrame(columns | traits | densities)


def density_columns(model: Model, species: Integers, density: Floats) -> dict[str, Floats]:
    """Morph by patch: `density`, and each `species.stage`, which is NaN for other species."""
    stages = model.by_stage(model.in_every_patch(species, density))
    columns = {"density": stages.sum(axis=1)}
    for name, (owner, position) in model.named_stages.items():
        columns[name] = np.where((species == owner)[:, None], stages[:, position], np.nan)
    return columns


def words(codes: Integers, meanings: Sequence[str]) -> Any:
    return np.array(meanings, object)[codes]


def optional(values: Integers) -> Any:
    return pd.arrays.IntegerArray(values.copy(), values < 0)
