"""The columns in which a finite population is set beside theory, with its errors and spreads."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from evodisp._base.arrays import Floats, Mask
from evodisp._base.wording import rounded
from evodisp._dynamics.protocol import ComparisonColumns
from evodisp._dynamics.schema import Columns
from evodisp._model.model import Model
from evodisp._model.strategy import named_traits
from evodisp._theory.kinds import TheoryKind, VerdictKind

if TYPE_CHECKING:
    from evodisp._theory.verdicts.verdict import Verdict


class CloudColumns(ComparisonColumns):
    printed_headings = ("effective", "error", "spread")
    report_headings = (
        *("Effective", "Error", "Spread"),
        *("Kin theory", "Deterministic theory", "Distance"),
    )

    def further_columns(self, verdicts: Sequence[Verdict]) -> Columns:
        theory_kinds = [[str(one.theory_kind)] * len(one.effective) for one in verdicts]
        return {
            "spread": np.array([_scatter(one)[1] for one in verdicts]),
            "deterministic_theory": np.array([_deterministic(one) for one in verdicts]),
            "theory_kind": np.array(theory_kinds, object),
        }

    def printed_cells(
        self, verdict: Verdict, component: int, value: float, error: float
    ) -> list[str]:
        return [rounded(value, 6), *_scatter_cells(verdict, component)]

    def printed_notes(self, model: Model, verdicts: Sequence[Verdict]) -> list[str]:
        return [self.report_note(model, verdicts)]

    def report_cells(self, verdict: Verdict, component: int, ours: str, theory: str) -> list[str]:
        theories = ["–", theory]
        if verdict.theory_kind == TheoryKind.KIN:
            theories = [theory, rounded(_deterministic(verdict)[component], 6, "–")]
        if not verdict.lists_morphs:  # without its error, which has a column of its own
            ours = rounded(verdict.effective[component], 6, "–")
        return [ours, *_scatter_cells(verdict, component), *theories]

    def report_summary(self, verdict: Verdict) -> list[str]:
        return [rounded(verdict.distance, 2, "–")]

    def report_note(self, model: Model, verdicts: Sequence[Verdict]) -> str:
        from evodisp._theory.words import traits_text

        text = (
            "The effective value is the mean over individuals in the second half of the run, and "
            "the spread is their standard deviation."
        )
        if any(_is_rough(one).any() for one in verdicts):
            text += " An error with ~ rests on few independent values, and may be too small."
        kinds = {one.theory_kind for one in verdicts if one.theory is not None}
        if kinds == {TheoryKind.DETERMINISTIC}:
            return f"{text} Theory is deterministic: it knows nothing of kin or drift."
        if kinds == {TheoryKind.KIN}:
            text += " Theory is kin theory."
            others = {traits_text(named_traits(model, _deterministic(one)), 4) for one in verdicts}
            if len(others - {""}) == 1:
                text += f" Without kin, it would give {max(others)}."
        elif kinds:
            text += " Theory is kin theory at some points, and deterministic at others."
        return text


def _scatter(verdict: Verdict) -> tuple[Floats, Floats]:
    """The error and the spread. NaN after branching, where they describe none of the clusters."""
    has_branched = verdict.verdict == VerdictKind.BRANCHED
    if has_branched or not verdict.fluctuation or verdict.effective_error is None:
        return np.full_like(verdict.effective, np.nan), np.full_like(verdict.effective, np.nan)
    return verdict.effective_error, verdict.fluctuation.spread


def _scatter_cells(verdict: Verdict, component: int) -> list[str]:
    error, spread = (rounded(values[component], 2) for values in _scatter(verdict))
    return [f"~{error}" if _is_rough(verdict)[component] else error, spread]


def _is_rough(verdict: Verdict) -> Mask:
    """For each component, whether its error rests on few independent values."""
    from evodisp._theory.verdicts.clouds.course import SETTLED

    assert verdict.fluctuation is not None, "the judge of individuals always gives it"
    return np.isfinite(_scatter(verdict)[0]) & (verdict.fluctuation.independent < SETTLED)


def _deterministic(verdict: Verdict) -> Floats:
    """The strategy that theory gives without kin, or NaN where it gives none."""
    strategy = verdict.fluctuation.deterministic if verdict.fluctuation else None
    return np.full_like(verdict.effective, np.nan) if strategy is None else strategy
