"""A longer run of individuals has sparser samples, also in the replicates that ended early."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from evodisp._engine.cloud import Maps, Samples, map_times, sample_times
from evodisp._engine.lineage import STOPS
from evodisp._model.model import Floats
from evodisp._store.batch import Batch
from evodisp._store.results import Results

Rows = TypeVar("Rows", Samples, Maps)


def resampled_early_ends(results: Results) -> Iterator[Batch]:
    """Those that still have the samples of a shorter run, as one made in one go has them."""
    study, table = results.study, results.table
    if not study.has_individuals:
        return
    samples, maps = (times(study.model, study.budget) for times in (sample_times, map_times))
    ended = np.isin(table["stop"], [STOPS.index("extinct"), STOPS.index("unbounded")])
    surplus = table["sample_count"] > np.searchsorted(samples, table["time"]) + 1
    surplus |= table["map_count"] > np.searchsorted(maps, table["time"]) + 1
    for replicate in np.flatnonzero(ended & surplus).tolist():
        cloud = results.history(replicate)
        sparser = {"samples": _thinned(cloud.samples, samples), "maps": _thinned(cloud.maps, maps)}
        yield Batch.of({replicate: replace(cloud, **sparser)})


def _thinned(rows: Rows, times: Floats) -> Rows:
    """At these times, and at the end."""
    kept = np.isin(rows.time, np.append(times, rows.time[-1]))
    return type(rows)(**{name: values[kept] for name, values in vars(rows).items()})
