"""The inside of a run, which `Run` and the views share: lineages and verdicts by replicate."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.lineage import STOPS, Lineage
from evodisp._model.model import Model
from evodisp._runs.text import count, some, tally
from evodisp._runs.workers.local import worker_count
from evodisp._store.results import Results

if TYPE_CHECKING:
    from evodisp._theory.verdicts.verdict import Verdict

_MODELS_KEPT = 8  # of a sweep's points: figures come back to a few, and a model can be large


class Contents:
    """Every method that takes a replicate's number checks it, since it may be the user's."""

    def __init__(
        self, results: Results, path: Path | None, workers: int | None = None, scheduler: Any = None
    ) -> None:
        self.results, self.study, self.path = results, results.study, path
        self.model, self.workers = self.study.model, worker_count(workers)
        self.scheduler = scheduler  # on which the run was evolved
        self.title = self.model.title or self.model.name
        self._model_at = lru_cache(_MODELS_KEPT)(self.study.model_at)
        self._judged: list[Verdict] | None = None

    def checked(self, replicate: int) -> int:
        owner = str(self.path or "this run")
        return checked_index("replicate", replicate, self.study.size - 1, owner)

    def parameters(self, replicate: int) -> dict[str, float]:
        """Its varied values."""
        return self.study.values_at(self.checked(replicate) // self.study.repeats)

    def model_of(self, replicate: int) -> Model:
        return self._model_at(self.checked(replicate) // self.study.repeats)

    def stops(self) -> list[str]:
        return np.array(STOPS, object)[self.results.table["stop"]].tolist()

    def lineage(self, replicate: int) -> Lineage:
        """It has no rows if the replicate never started, or failed at its founding."""
        return self.results.lineage(self.checked(replicate))

    def lineages(self) -> Iterator[tuple[int, Lineage]]:
        return self.results.lineages()

    def verdicts(self, progress: bool | None = None, scheduler: Any = None) -> list[Verdict]:
        """Without a `scheduler`, on the run's own if that still has workers."""
        from evodisp._runs.judging import judge_run
        from evodisp._runs.workers.cluster import connect, connect_if_working

        if self._judged is None:
            cluster: AbstractContextManager[Any] = nullcontext()
            if scheduler is not None:
                cluster = connect(scheduler)
            elif self.scheduler is not None:
                cluster = connect_if_working(self.scheduler)
            with cluster as client:
                self._judged = judge_run(self.results, self.workers, progress, client)
        return self._judged

    def verdicts_of(self, replicates: Sequence[int]) -> list[Verdict]:
        """Without judging the others."""
        from evodisp._runs.judging import judge_lineages

        replicates = [self.checked(replicate) for replicate in replicates]
        if self._judged:
            return [self._judged[replicate] for replicate in replicates]
        lineages = ((replicate, self.lineage(replicate)) for replicate in replicates)
        return judge_lineages(self.study, lineages)

    def verdict(self, replicate: int) -> Verdict:
        return self.verdicts_of([replicate])[0]

    def facts(self) -> list[tuple[str, str]]:
        """What was run and how it ended, as rows of a table."""
        model, study, table = self.model, self.study, self.results.table
        each = f" ({study.repeats:,} at each of {count(study.points, 'point')})"
        facts = [
            ("file", str(self.path or "none")),
            ("patches", f"{len(model.landscape.patches):,}{', in a pool' * model.landscape.pool}"),
            ("species", some([species.name for species in model.species])),
            *([("stages", some(list(model.named_stages)))] if model.named_stages else []),
            ("traits", some(model.trait_labels)),
            *(
                (
                    "varies",
                    f"{name}: {count(len(values), 'value')}, {values[0]:g} to {values[-1]:g}",
                )
                for name, values in study.vary.items()
            ),
            ("replicates", f"{study.size:,}{each if study.vary else ''}"),
            ("mutations", f"{study.budget:,} in each"),
            ("seed", str(study.seed)),
            ("contest", model.run.contest),
            ("stopped", tally(self.stops())),
            (
                "mutants",
                f"{self.results.contests.sum():,} invaded, {table['failed'].sum():,} failed, "
                f"{table['unestablished'].sum():,} lost by chance",
            ),
            ("versions", ", ".join(f"{name} {value}" for name, value in study.versions.items())),
        ]
        if messages := self.results.messages:
            facts.append(("first error", f"replicate {min(messages)}: {messages[min(messages)]}"))
        return facts


def checked_index(noun: str, value: Any, last: int, owner: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 <= int(value) <= last:
        has = f"whose {noun}s are numbered 0 to {last}" if last >= 0 else "which has none"
        raise InputError(f"{noun} {value} is not in {owner}, {has}.")
    return int(value)
