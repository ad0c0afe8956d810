"""A run of individuals: its engine, its judge, and the words for it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from evodisp._dynamics.individuals.comparison import CloudColumns
from evodisp._dynamics.individuals.schema import CloudSchema, cloud_of, history_of
from evodisp._dynamics.individuals.tables import CloudTables
from evodisp._dynamics.protocol import Dynamics, Engine, Wording
from evodisp._dynamics.schema import Columns, History
from evodisp._engine.cloud import map_times, sample_times
from evodisp._engine.lineage import Stop
from evodisp._model.keys.settings import RunSettings
from evodisp._model.model import Floats, Model
from evodisp._theory.kinds import VerdictKind

if TYPE_CHECKING:
    from evodisp._engine.ecology import Sweep
    from evodisp._theory.verdicts.verdict import Verdict

_TICKS = 2**20  # in a run in continuous time, so that one of a week's run lasts under a second


class _Engine(Engine):
    def __init__(self, model: Model) -> None:
        from evodisp._engine.finite import Finite

        self._finite, self._is_discrete = Finite(model), model.time == "discrete"
        self._pace = object()

    @property
    def tick(self) -> float:
        return 1 if self._is_discrete else 2.0 ** math.floor(math.log2(self._finite.until / _TICKS))

    @property
    def overhead(self) -> float:
        return self._finite.overhead

    def found(self) -> History:
        return history_of(self._finite.found())

    def advance(self, history: History, stream: np.random.SeedSequence, until: float) -> History:
        return history_of(self._finite.advance(cloud_of(history), stream, until))

    def cost_class(self, history: History) -> object:
        """Only this model's replicates share a class, since another may have more individuals."""
        return self._pace

    def interrupt(self) -> None:
        self._finite.interrupt()


class _Wording(Wording):
    method = "in a finite population of individuals"
    outcomes: Mapping[str, str] = {
        VerdictKind.AT_ESS: "fluctuated about an evolutionarily stable strategy (ESS), as theory "
        "predicts",
        VerdictKind.BRANCHED: "branched into distinct, lasting clusters",
        VerdictKind.APPROACHING: "ran out of time on the way",
    }

    def length(self, settings: RunSettings) -> str:
        return f"{settings.until:,.10g} units of time"

    def settings(self, settings: RunSettings) -> dict[str, str]:
        return {
            "individuals": f"{settings.individuals:,.10g} per unit of density",
            "mutation_rate": f"{settings.mutation_rate:g} per birth",
            "until": f"time {settings.until:,.10g}",
            "seed": str(settings.seed),
        }

    def mutants(self, totals: Mapping[str, float]) -> str:
        return f"{totals['mutations']:,} born"

    def no_such_setting(self, model: Model) -> str:
        return (
            "a run of individuals has no such setting, since its mutants are born at "
            "`mutation_rate` and all compete at once. Leave it out, and give the run's length as "
            "--until (in Python, until=)."
        )


class _Individuals(Dynamics):
    schema = CloudSchema()
    tables = CloudTables()
    comparison = CloudColumns()
    wording = _Wording()
    settings = ("individuals", "mutation_rate", "until")
    tolerances = ("ess_tolerance", "precision")
    ignored = ()

    def check(self, model: Model) -> None:
        super().check(model)
        self.engine(model)  # which checks the sites and the founders' rates

    def engine(self, model: Model, sweep: Sweep | None = None) -> Engine:
        return _Engine(model)

    def judge(self, model: Model, sweep: Sweep | None) -> Callable[[History], Verdict]:
        from evodisp._theory.verdicts.clouds.judge import CloudJudge

        judge = CloudJudge(model, sweep)
        return lambda history: judge.judge(cloud_of(history))

    def refitted(
        self, model: Model, table: Columns, read: Callable[[int], History]
    ) -> Iterator[tuple[int, History]]:
        """A longer run has sparser samples, also in the replicates that ended early."""
        until = self.schema.budget(model)
        times = {"sample": sample_times(model, until), "map": map_times(model, until)}
        ended = np.isin(table["stop"], [Stop.EXTINCT.code, Stop.UNBOUNDED.code])
        too_dense = [
            table[f"{name}_count"] > np.searchsorted(times[name], table["time"]) + 1
            for name in times
        ]
        for replicate in np.flatnonzero(ended & np.any(too_dense, axis=0)).tolist():
            history = read(replicate)
            thinned = {name: _thinned(history.tables[name], times[name]) for name in times}
            yield replicate, replace(history, tables=history.tables | thinned)


def _thinned(rows: Columns, times: Floats) -> Columns:
    """Only the rows at these times, and the last."""
    kept = np.isin(rows["time"], np.append(times, rows["time"][-1]))
    return {name: values[kept] for name, values in rows.items()}


INDIVIDUALS = _Individuals()
