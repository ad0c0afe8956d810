"""The columns in which the end of a lineage is set beside theory."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from evodisp._base.wording import rounded
from evodisp._dynamics.protocol import ComparisonColumns
from evodisp._model.model import Model

if TYPE_CHECKING:
    from evodisp._theory.verdicts.verdict import Verdict


class LineageColumns(ComparisonColumns):
    printed_headings = ("effective",)
    report_headings = ("At the end", "Theory", "Distance", "Morphs", "Ideal free")

    def printed_cells(
        self, verdict: Verdict, component: int, value: float, error: float
    ) -> list[str]:
        return [rounded(value, 6, error=error)]

    def report_cells(self, verdict: Verdict, component: int, ours: str, theory: str) -> list[str]:
        return [ours, theory]

    def report_summary(self, verdict: Verdict) -> list[str]:
        ideal_free = {True: "yes", False: "no", None: "–"}[verdict.ideal_free]
        return [rounded(verdict.distance, 2, "–"), str(len(verdict.morphs)), ideal_free]

    def report_note(self, model: Model, verdicts: Sequence[Verdict]) -> str:
        return (
            "The value at the end is the effective strategy: the one value that has the effect of "
            "all living morphs together. After branching, or where morphs differ in a trait that "
            "others feel, each is listed. Theory comes from the selection gradient, and distance "
            "is the largest scaled difference from it. An invader is the fittest mutant found "
            "against the replicate's own final community."
        )
