"""The inside of a run, which `Run` and the views share: histories and verdicts by replicate."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evodisp._base.errors import checked_index
from evodisp._base.wording import count
from evodisp._dynamics.schema import History
from evodisp._engine.lineage import STOPS, Stop
from evodisp._model.model import Model
from evodisp._runs.text import some, tally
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
        """The values that the sweep gives to this replicate."""
        return self.study.values_at(self.checked(replicate) // self.study.repeats)

    def model_of(self, replicate: int) -> Model:
        return self._model_at(self.checked(replicate) // self.study.repeats)

    def stops(self) -> list[Stop]:
        return [STOPS[code] for code in self.results.table["stop"].tolist()]

    def history(self, replicate: int) -> History:
        return self.results.history(self.checked(replicate))

    def histories(self, replicate: int | None = None) -> Iterable[tuple[int, History]]:
        """The histories of all replicates, or of one, each with its number."""
        if replicate is None:
            return self.results.histories()
        return [(replicate, self.history(replicate))]

    def verdicts(self, progress: bool | None = None, scheduler: Any = None) -> list[Verdict]:
        """Judge all replicates, once: on `scheduler`, or on the run's own if it has workers."""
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
        """The verdicts of some replicates, without judging the others."""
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
        model, study, wording = self.model, self.study, self.study.dynamics.wording
        swept = swept_settings(model, study.vary)
        totals = {name: values.sum() for name, values in self.results.counts.items()}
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
            *(fact for fact in wording.settings(model.run).items() if fact[0] not in swept),
            ("stopped", tally(self.stops())),
            ("mutants", wording.mutants(totals)),
            ("versions", ", ".join(f"{name} {value}" for name, value in study.versions.items())),
        ]
        if messages := self.results.messages:
            facts.append(("first error", f"replicate {min(messages)}: {messages[min(messages)]}"))
        return facts
