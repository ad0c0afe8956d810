"""The inside of a run, which `Run` and the views share: lineages and verdicts by replicate."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.cloud import Cloud
from evodisp._engine.lineage import STOPS, Lineage
from evodisp._model.model import Model
from evodisp._runs.text import count, some, tally
from evodisp._runs.workers.local import worker_count
from evodisp._store.results import Results
from evodisp._store.study import swept_settings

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
        assert not self.study.has_individuals, "a run of individuals has clouds"
        return self.results.history(self.checked(replicate))

    def lineages(self) -> Iterator[tuple[int, Lineage]]:
        assert not self.study.has_individuals, "a run of individuals has clouds"
        return self.results.histories()

    def cloud(self, replicate: int) -> Cloud:
        """As `lineage`, for a run of individuals."""
        assert self.study.has_individuals, "a run of invasions has lineages"
        return self.results.history(self.checked(replicate))

    def histories(self, replicate: int | None) -> Iterable[tuple[int, Any]]:
        """The lineages or clouds of all replicates, or of one."""
        if replicate is None:
            return self.results.histories()
        return [(replicate, self.results.history(self.checked(replicate)))]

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
        from evodisp._runs.judging import judge_histories

        replicates = [self.checked(replicate) for replicate in replicates]
        if self._judged:
            return [self._judged[replicate] for replicate in replicates]
        histories = ((replicate, self.results.history(replicate)) for replicate in replicates)
        return judge_histories(self.study, histories)

    def verdict(self, replicate: int) -> Verdict:
        return self.verdicts_of([replicate])[0]

    def facts(self) -> list[tuple[str, str]]:
        """What was run and how it ended, as rows of a table."""
        model, study = self.model, self.study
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
            *self._settings(),
            ("stopped", tally(self.stops())),
            ("mutants", self._mutants()),
            ("versions", ", ".join(f"{name} {value}" for name, value in study.versions.items())),
        ]
        if messages := self.results.messages:
            facts.append(("first error", f"replicate {min(messages)}: {messages[min(messages)]}"))
        return facts

    def _settings(self) -> list[tuple[str, str]]:
        run, seed = self.model.run, ("seed", str(self.study.seed))
        if not self.study.has_individuals:
            return [("mutations", f"{run.mutations:,} in each"), seed, ("contest", run.contest)]
        fixed = {
            "individuals": f"{run.individuals:,.10g} per unit of density",
            "mutation_rate": f"{run.mutation_rate:g} per birth",
            "until": f"time {run.until:,.10g}",
        }
        swept = swept_settings(self.model, self.study.vary)
        return [*((name, text) for name, text in fixed.items() if name not in swept), seed]

    def _mutants(self) -> str:
        totals = {name: values.sum() for name, values in self.results.counts.items()}
        if self.study.has_individuals:
            return f"{totals['mutations']:,} born"
        return (
            f"{totals['contests']:,} invaded, {totals['failed']:,} failed, "
            f"{totals['unestablished']:,} lost by chance"
        )


def checked_index(noun: str, value: Any, last: int, owner: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 <= int(value) <= last:
        has = f"whose {noun}s are numbered 0 to {last}" if last >= 0 else "which has none"
        raise InputError(f"{noun} {value} is not in {owner}, {has}.")
    return int(value)
