"""The errors, the spreads and the second theory of a run of individuals, for tables."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from evodisp._model.model import Floats, Model
from evodisp._model.strategy import named_traits
from evodisp._runs.text import rounded
from evodisp._theory.verdicts.clouds.course import SETTLED
from evodisp._theory.verdicts.verdict import Verdict
from evodisp._theory.words import traits_text


def _scatter(verdict: Verdict) -> tuple[Floats, Floats]:
    """The error and the spread. NaN after branching, where they describe none of the clusters."""
    if verdict.verdict == "branched" or not verdict.fluctuation or verdict.effective_error is None:
        return np.full_like(verdict.effective, np.nan), np.full_like(verdict.effective, np.nan)
    return verdict.effective_error, verdict.fluctuation.spread


def deterministic_of(verdict: Verdict) -> Floats:
    """NaN where that theory has no strategy."""
    strategy = verdict.fluctuation.deterministic if verdict.fluctuation else None
    return np.full_like(verdict.effective, np.nan) if strategy is None else strategy


def fluctuation_columns(verdicts: Sequence[Verdict]) -> dict[str, Floats]:
    """Replicate by component."""
    spreads = np.array([_scatter(one)[1] for one in verdicts])
    deterministic = np.array([deterministic_of(one) for one in verdicts])
    return {"spread": spreads, "deterministic_theory": deterministic}


def scatter_cells(verdict: Verdict, component: int) -> list[str]:
    """A rough error is marked."""
    error, spread = (rounded(values[component], 2) for values in _scatter(verdict))
    return [f"~{error}" if _is_rough(verdict)[component] else error, spread]


def cloud_note(model: Model, verdicts: Sequence[Verdict]) -> str:
    """What the columns mean, and which theory they hold."""
    text = (
        "The effective value is the mean over individuals in the second half of the run, and the "
        "spread is their standard deviation."
    )
    if any(_is_rough(one).any() for one in verdicts):
        text += " An error with ~ rests on few independent values, and may be too small."
    kinds = {one.theory_kind for one in verdicts if one.theory is not None}
    if kinds == {"deterministic"}:
        return f"{text} Theory is deterministic: it knows nothing of kin or drift."
    if kinds == {"kin"}:
        text += " Theory is kin theory."
        others = {traits_text(named_traits(model, deterministic_of(one)), 4) for one in verdicts}
        if len(others - {""}) == 1:
            text += f" Without kin, it would give {max(others)}."
    elif kinds:
        text += " Theory is kin theory at some points, and deterministic at others."
    return text


def _is_rough(verdict: Verdict) -> np.ndarray:
    assert verdict.fluctuation is not None, "only a run of individuals has these columns"
    return np.isfinite(_scatter(verdict)[0]) & (verdict.fluctuation.independent < SETTLED)
