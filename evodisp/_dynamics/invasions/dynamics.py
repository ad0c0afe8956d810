"""A run of invasions: its engine, its judge, and the words for it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from evodisp._base.wording import count
from evodisp._dynamics.invasions.comparison import LineageColumns
from evodisp._dynamics.invasions.schema import LineageSchema, history_of, lineage_of
from evodisp._dynamics.invasions.tables import LineageTables
from evodisp._dynamics.protocol import Dynamics, Engine, Wording
from evodisp._dynamics.schema import History
from evodisp._model.keys.settings import RunSettings
from evodisp._model.model import Model
from evodisp._theory.kinds import VerdictKind

if TYPE_CHECKING:
    from evodisp._engine.ecology import Sweep
    from evodisp._theory.verdicts.verdict import Verdict


class _Engine(Engine):
    tick = 1  # mutation
    overhead = 0.0

    def __init__(self, model: Model, sweep: Sweep | None) -> None:
        from evodisp._engine.evolver import Evolver

        self._evolver = Evolver(model, sweep)

    def found(self) -> History:
        return history_of(self._evolver.found())

    def advance(self, history: History, stream: np.random.SeedSequence, until: float) -> History:
        return history_of(self._evolver.advance(lineage_of(history), stream, int(until)))

    def cost_class(self, history: History) -> int:
        """The cost of a mutant depends most on the kind of the residents' attractor."""
        return int(history.tables["community"]["attractor"][-1])

    def interrupt(self) -> None:
        self._evolver.interrupt()


class _Wording(Wording):
    method = "as a sequence of mutations and invasions"
    outcomes: Mapping[str, str] = {
        VerdictKind.AT_ESS: "ended at an evolutionarily stable strategy (ESS), as theory predicts",
        VerdictKind.BRANCHED: "branched into distinct, lasting morphs",
        VerdictKind.APPROACHING: "had not arrived where selection leads",
    }

    def length(self, settings: RunSettings) -> str:
        return count(settings.mutations, "mutation")

    def settings(self, settings: RunSettings) -> dict[str, str]:
        return {
            "mutations": f"{settings.mutations:,} in each",
            "seed": str(settings.seed),
            "contest": settings.contest,
        }

    def mutants(self, totals: Mapping[str, float]) -> str:
        return (
            f"{totals['contests']:,} invaded, {totals['failed']:,} failed, "
            f"{totals['unestablished']:,} lost by chance"
        )

    def no_such_setting(self, model: Model) -> str:
        return (
            f"only a run of individuals has this, and {model.name} sets none. Give "
            "--individuals (in Python, individuals=), or leave it out."
        )


class _Invasions(Dynamics):
    schema = LineageSchema()
    tables = LineageTables()
    comparison = LineageColumns()
    wording = _Wording()
    settings = ("mutations", "contest")
    tolerances = (
        *("establishment", "reseed", "inoculum", "extinction", "neutral", "rtol"),
        *("ess_tolerance", "precision"),
    )
    ignored = ("death", "mutation_rate")

    def engine(self, model: Model, sweep: Sweep | None = None) -> Engine:
        return _Engine(model, sweep)

    def judge(self, model: Model, sweep: Sweep | None) -> Callable[[History], Verdict]:
        from evodisp._theory.verdicts.judge import Judge

        judge = Judge(model, sweep)
        return lambda history: judge.judge(lineage_of(history))


INVASIONS = _Invasions()
