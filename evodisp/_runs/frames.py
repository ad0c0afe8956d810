"""A run's histories as pandas tables."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from evodisp._dynamics.rows import (
    Community,
    Rows,
    density_columns,
    named_columns,
    species_names,
    words,
)
from evodisp._dynamics.schema import History
from evodisp._engine.lineage import Stop
from evodisp._model.model import Integers, Model
from evodisp._store.batch import Batch
from evodisp._store.results import Results
from evodisp._store.study import Study


def with_parameters(study: Study, columns: Rows) -> pd.DataFrame:
    """The table, with the varied values after its first column, `replicate`."""
    replicates = np.asarray(columns["replicate"])
    values = named_columns(list(study.vary), study.values_of(replicates), "parameter_", columns)
    return pd.DataFrame({"replicate": replicates, **values, **columns})


def replicates_frame(results: Results) -> pd.DataFrame:
    study, table = results.study, results.table
    messages = np.full(study.size, "", object)
    for replicate, message in results.messages.items():
        messages[replicate] = message
    columns: Rows = {
        "replicate": np.arange(study.size),
        "stop": words(table["stop"], Stop),
        **results.counts,
        "message": messages,
    }
    return with_parameters(study, columns)


def morph_rows(study: Study, history: History, taken: Iterable[str] = ()) -> Rows:
    """A row for each stored morph. No trait's column gets one of the `taken` names."""
    rows, traits = study.dynamics.tables.morphs(study.model, history)
    return rows | named_columns(study.model.trait_labels, traits, "trait_", [*taken, *rows])


def trajectory_frame(study: Study, batches: Iterable[Batch]) -> pd.DataFrame:
    tables = study.dynamics.tables
    pieces = [tables.trajectory(study.model, batch.replicates, batch.columns) for batch in batches]
    return with_parameters(
        study, {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    )


def community_frame(model: Model, ids: Integers, community: Community) -> pd.DataFrame:
    """A row for each morph, with its share of its species, its traits and its densities."""
    species, totals = community.species, community.density.sum(axis=1)
    with np.errstate(invalid="ignore"):  # a species with no density has no shares
        share = totals / np.bincount(species, totals)[species]
    columns = {"morph": ids, "species": species_names(model, species), "share": share}
    densities = {
        f"{name}[{patch}]": values[:, k]
        for name, values in density_columns(model, species, community.density).items()
        for k, patch in enumerate(model.landscape.patches)
    }
    traits = named_columns(model.trait_labels, community.traits, "trait_", columns | densities)
    return pd.DataFrame(columns | traits | densities)
