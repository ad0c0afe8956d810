"""A stored run, read lazily."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from functools import lru_cache
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evodisp._engine.lineage import STOPS, Lineage
from evodisp._model.errors import InputError
from evodisp._model.model import Model
from evodisp._runs.local import worker_count
from evodisp._runs.text import count, html_table, printable, some, tally, text_table
from evodisp._store.results import Results

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from evodisp._runs.comparison import Comparison
    from evodisp._theory.verdict import Verdict


def open_run(path: str | os.PathLike[str]) -> Run:
    """Open a run's file: finished, interrupted, or still being written.

    Lineages are read when they are asked for. The `Run` shows the file as it was when opened.
    """
    path = as_path(path, "path")
    return Run(Results.open(path), path)


def as_path(value: Any, place: str) -> Path:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or "\0" in str(value):
        raise InputError(f"{place}: {value!r} is not a path. Give a file's name, like run.h5.")
    return Path(os.path.expanduser(value))  # noqa: PTH111, since Path's raises on an unknown user


class Run:
    """The lineages of a study. Made by `evolve` and `open_run`.

    Replicates are numbered from 0 across the whole study. In a table, a trait or parameter whose
    name is already a column's gets the prefix `trait_` or `parameter_`.
    """

    def __init__(self, results: Results, path: Path | None, workers: int | None = None) -> None:
        self._results, self._study, self._path = results, results.study, path
        self._versions, self._workers = self._study.versions, worker_count(workers)
        self._model_at = lru_cache(8)(self._study.model_at)
        self._judged: list[Verdict] | None = None

    @property
    def path(self) -> Path | None:
        """The run's file, if it has one."""
        return self._path

    @property
    def model(self) -> Model:
        """The model, with the settings that the run used and before any value was varied."""
        return self._study.model

    @property
    def seed(self) -> int:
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
        """One row per morph: the founders, then every mutant that invaded."""
        from evodisp._runs.frames import lineage_frame

        return lineage_frame(self.model, self._lineage(replicate))

    def trajectory(self, replicate: int | None = None) -> pd.DataFrame:
        """The effective traits at the start and after each contest, of one replicate or all."""
        from evodisp._runs.frames import trajectory_frame

        if replicate is None:
            return trajectory_frame(self._study, self._results.batches())
        replicate = self._check_replicate(replicate)
        return trajectory_frame(self._study, [self._results.read(replicate, replicate + 1)])

    def community(self, replicate: int = 0, mutation: int | None = None) -> pd.DataFrame:
        """The morphs alive after `mutation`, or at the end, with shares and densities."""
        from evodisp._runs.frames import community_frame

        lineage = self._lineage(replicate)
        if mutation is None:
            mutation = lineage.mutations
        _check_index("mutation", mutation, lineage.mutations, f"replicate {replicate}")
        return community_frame(self.model, lineage, mutation)

    def ancestry(self, morph: int, replicate: int = 0) -> pd.DataFrame:
        """The rows of `lineage` that lead from a founder to `morph`."""
        from evodisp._runs.frames import lineage_frame

        lineage = self._lineage(replicate)
        parents = lineage.morphs.parent
        line = [_check_index("morph", morph, len(parents) - 1, f"replicate {replicate}")]
        while 0 <= (parent := int(parents[line[-1]])) < line[-1]:
            line.append(parent)
        return lineage_frame(self.model, lineage).iloc[line[::-1]].reset_index(drop=True)

    def compare(self, *, workers: int | None = None, progress: bool | None = None) -> Comparison:
        """Each replicate's endpoint against theory.

        Args:
            workers: How many local cores to use. The default is what `evolve` was given, or all.
            progress: Whether to show progress on standard error. The default is for long work only.
        """
        from evodisp._runs.comparison import Comparison

        if workers is not None:
            self._workers = worker_count(workers)
        return Comparison(self, self._verdicts(progress))

    def to_xarray(self) -> xr.Dataset:
        """The file's variables in memory, and the endpoints as `effective` and `density`."""
        from evodisp._runs.labelled import to_dataset

        return to_dataset(self._results)

    def to_dict(self) -> dict[str, Any]:
        """What was run and how each replicate stopped, in plain JSON types."""
        model, table = self.model, self._results.table
        counts = {
            "mutations": table["mutations"].tolist(),
            "contests": self._results.contests.tolist(),
            **{name: table[name].tolist() for name in ("failed", "unestablished")},
        }
        return {
            "path": self._path and str(self._path),
            "title": model.title,
            "seed": self.seed,
            "mutations": self._study.budget,
            "contest": model.run.contest,
            "patches": list(model.landscape.patches),
            "species": [species.name for species in model.species],
            "traits": list(model.trait_labels),
            "vary": {name: list(values) for name, values in self._study.vary.items()},
            "versions": dict(self._versions),
            "replicates": [
                {
                    "replicate": replicate,
                    "parameters": self._parameters(replicate),
                    "stop": stop,
                    **{name: values[replicate] for name, values in counts.items()},
                    "message": self._results.messages.get(replicate, ""),
                }
                for replicate, stop in enumerate(self._stops())
            ],
        }

    def summary(self) -> str:
        """What was run and how it ended, in a few lines."""
        return f"{printable(self._title)}\n{text_table(self._facts())}"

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
        return self.summary()

    def __repr__(self) -> str:
        where = f" in {self._path}" if self._path else ""
        size = f"{count(len(self), 'replicate')} of {count(self._study.budget, 'mutation')}"
        return f"<Run of {self._title!r}{where}: {size}, seed {self.seed}>"

    def _repr_html_(self) -> str:
        return html_table(self._title, self._facts(), header=False)

    @property
    def _title(self) -> str:
        return self.model.title or self.model.name

    def _facts(self) -> list[tuple[str, str]]:
        model, study, table = self.model, self._study, self._results.table
        each = f" ({study.repeats:,} at each of {count(study.points, 'point')})"
        facts = [
            ("file", str(self._path or "none")),
            ("patches", f"{len(model.landscape.patches):,}"),
            ("species", some([species.name for species in model.species])),
            ("traits", some(model.trait_labels)),
            *(
                (
                    "varies",
                    f"{name}: {count(len(values), 'value')}, {values[0]:g} to {values[-1]:g}",
                )
                for name, values in study.vary.items()
            ),
            ("replicates", f"{len(self):,}{each if study.vary else ''}"),
            ("mutations", f"{study.budget:,} in each"),
            ("seed", str(self.seed)),
            ("contest", model.run.contest),
            ("stopped", tally(self._stops())),
            (
                "mutants",
                f"{self._results.contests.sum():,} invaded, {table['failed'].sum():,} failed, "
                f"{table['unestablished'].sum():,} lost by chance",
            ),
            ("versions", ", ".join(f"{name} {value}" for name, value in self._versions.items())),
        ]
        if messages := self._results.messages:
            facts.append(("first error", f"replicate {min(messages)}: {messages[min(messages)]}"))
        return facts

    def _stops(self) -> list[str]:
        return np.array(STOPS, object)[self._results.table["stop"]].tolist()

    def _check_replicate(self, replicate: int) -> int:
        return _check_index("replicate", replicate, len(self) - 1, str(self._path or "this run"))

    def _lineage(self, replicate: int) -> Lineage:
        """It has no rows if the replicate never started, or failed at its founding."""
        return self._results.lineage(self._check_replicate(replicate))

    def _lineages(self) -> Iterator[tuple[int, Lineage]]:
        for batch in self._results.batches():
            yield from batch.lineages()

    def _parameters(self, replicate: int) -> dict[str, float]:
        return self._study.values_at(replicate // self._study.repeats)

    def _model_of(self, replicate: int) -> Model:
        return self._model_at(self._check_replicate(replicate) // self._study.repeats)

    def _verdicts(self, progress: bool | None = None) -> list[Verdict]:
        from evodisp._runs.judging import judge_run

        if self._judged is None:
            self._judged = judge_run(self._results, self._workers, progress)
        return self._judged

    def _verdict(self, replicate: int) -> Verdict:
        from evodisp._runs.judging import judge_all

        replicate = self._check_replicate(replicate)
        if self._judged:
            return self._judged[replicate]
        return judge_all(self._study, [(replicate, self._lineage(replicate))], 1, False)[0]


def _check_index(noun: str, value: Any, last: int, owner: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 <= int(value) <= last:
        has = f"whose {noun}s are numbered 0 to {last}" if last >= 0 else "which has none"
        raise InputError(f"{noun} {value} is not in {owner}, {has}.")
    return int(value)
