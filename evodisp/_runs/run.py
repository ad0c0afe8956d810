"""A stored run, read lazily."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evodisp._base.activities import Activity, doing
from evodisp._base.errors import InputError, as_path, checked_index
from evodisp._base.wording import count
from evodisp._model.model import Model
from evodisp._runs.contents import Contents
from evodisp._runs.text import html_table, printable, text_table
from evodisp._runs.workers.local import require_one_pool, worker_count
from evodisp._store.results import Results

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from evodisp._runs.comparison.comparison import Comparison


@doing(Activity.READING)
def open_run(path: str | os.PathLike[str]) -> Run:
    """Open a run's file: finished, interrupted, or still being written.

    Lineages are read when they are asked for. The `Run` shows the file as it was when opened.
    """
    path = as_path(path, "path")
    return Run(Contents(Results.open(path), path))


class Run:
    """The replicates of a model or of a sweep. Made by `evolve` and `open_run`.

    Replicates are numbered from 0 across the whole sweep. In a table, a trait or parameter whose
    name is already a column's gets the prefix `trait_` or `parameter_`.
    """

    def __init__(self, contents: Contents) -> None:
        self._contents, self._results, self._study = contents, contents.results, contents.study

    @property
    def path(self) -> Path | None:
        """The run's file, if it has one."""
        return self._contents.path

    @property
    def model(self) -> Model:
        """The model, with the settings that the run used and before any value was varied."""
        return self._study.model

    @property
    def seed(self) -> int:
        """The seed that was given, or else the one that was drawn."""
        return self._study.seed

    @property
    def vary(self) -> Mapping[str, tuple[float, ...]]:
        """The values of each varied name."""
        return dict(self._study.vary)

    @property
    def replicates(self) -> pd.DataFrame:
        """One row per replicate: its varied values, why it stopped, and its mutants' fates."""
        from evodisp._runs.frames import replicates_frame

        return replicates_frame(self._results)

    def lineage(self, replicate: int = 0) -> pd.DataFrame:
        """One row per morph: the founders, then every mutant that invaded.

        With individuals, the morphs that are alive at the end and their ancestors.
        """
        import pandas as pd

        from evodisp._runs.frames import morph_rows

        return pd.DataFrame(morph_rows(self._study, self._contents.history(replicate)))

    def trajectory(self, replicate: int | None = None) -> pd.DataFrame:
        """The effective traits at the start and after each contest, of one replicate or all.

        With individuals, the traits' means and spreads and the abundances, at each sampled time.
        """
        from evodisp._runs.frames import trajectory_frame

        if replicate is None:
            return trajectory_frame(self._study, self._results.batches())
        replicate = self._contents.checked(replicate)
        return trajectory_frame(self._study, [self._results.read(replicate, replicate + 1)])

    def community(self, replicate: int = 0, *, mutation: int | None = None) -> pd.DataFrame:
        """The morphs alive after `mutation`, or at the end, with shares and densities."""
        from evodisp._runs.frames import community_frame

        study, history = self._study, self._contents.history(replicate)
        model, owner = study.with_settings_at(replicate // study.repeats), f"replicate {replicate}"
        ids, community = study.dynamics.tables.community(model, history, mutation, owner)
        return community_frame(model, ids, community)

    def ancestry(self, morph: int, *, replicate: int = 0) -> pd.DataFrame:
        """The rows of `lineage` that lead from a founder to `morph`."""
        table, owner = self.lineage(replicate), f"replicate {replicate}"
        rows = {number: row for row, number in enumerate(table["morph"].tolist())}
        morph = checked_index("morph", morph, max(rows, default=-1), owner)
        if morph not in rows:
            raise InputError(
                f"morph {morph} is not stored in {owner}, which keeps only the living and their "
                "ancestors. Take one from `community` or `lineage`."
            )
        parents, line = table["parent"].fillna(-1).tolist(), [rows[morph]]
        while 0 <= (parent := rows.get(parents[line[-1]], -1)) < line[-1]:
            line.append(parent)
        return table.iloc[line[::-1]].reset_index(drop=True)

    def compare(
        self, *, workers: int | None = None, scheduler: Any = None, progress: bool | None = None
    ) -> Comparison:
        """Each replicate's endpoint against theory.

        Args:
            workers: How many local cores to use. The default is what `evolve` was given, or all.
            scheduler: The address of a Dask scheduler, or a `distributed.Client`, to work on
                instead. The default is what `evolve` was given, if that still has workers.
            progress: Whether to show progress on standard error. The default is for long work only.
        """
        from evodisp._runs.comparison.comparison import Comparison

        require_one_pool(workers, scheduler)
        if workers is not None:
            self._contents.workers, self._contents.scheduler = worker_count(workers), None
        return Comparison(self._contents, self._contents.verdicts(progress, scheduler))

    def to_xarray(self) -> xr.Dataset:
        """The file's variables in memory, and the endpoints: traits and densities."""
        from evodisp._runs.dataset import to_dataset

        return to_dataset(self._results)

    def to_dict(self) -> dict[str, Any]:
        """What was run and how each replicate stopped, in plain JSON types."""
        model = self.model
        counts = {name: values.tolist() for name, values in self._results.counts.items()}
        return {
            "path": self.path and str(self.path),
            "title": model.title,
            "seed": self.seed,
            **self._study.main_settings,
            "patches": list(model.landscape.patches),
            "species": [species.name for species in model.species],
            **({"stages": list(model.named_stages)} if model.named_stages else {}),
            "traits": list(model.trait_labels),
            "vary": {name: list(values) for name, values in self._study.vary.items()},
            "versions": dict(self._study.versions),
            "replicates": [
                {
                    "replicate": replicate,
                    "parameters": self._contents.parameters(replicate),
                    "stop": stop.value,
                    **{name: values[replicate] for name, values in counts.items()},
                    "message": self._results.messages.get(replicate, ""),
                }
                for replicate, stop in enumerate(self._contents.stops())
            ],
        }

    def close(self) -> None:
        """Release the file now. It is also released when the `Run` is no longer used."""
        self._results.close()

    def __enter__(self) -> Run:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __len__(self) -> int:
        return self._study.size

    def __str__(self) -> str:
        return f"{printable(self._contents.title)}\n{text_table(self._contents.facts())}"

    def __repr__(self) -> str:
        where = f" in {self.path}" if self.path else ""
        length = self._study.dynamics.wording.length(self.model.run)
        size = f"{count(len(self), 'replicate')} of {length}"
        return f"<Run of {self._contents.title!r}{where}: {size}, seed {self.seed}>"

    def _repr_html_(self) -> str:
        return html_table(self._contents.title, self._contents.facts(), header=False)


def contents_of(run: Run) -> Contents:
    """The way in for the views, which also checks what the user passed."""
    if not isinstance(run, Run):
        raise InputError(
            f"run: found {type(run).__name__} where a Run should be. Make one with evolve, or read "
            "a run's file with open_run."
        )
    return run._contents
