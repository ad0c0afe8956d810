"""The mutant that can still invade a replicate's final community, for tables and figures."""

import numpy as np

from evodisp._base.wording import rounded
from evodisp._model.model import Floats, Model
from evodisp._runs.comparison.pairs import differences
from evodisp._runs.text import some
from evodisp._theory.verdicts.verdict import Verdict

_NAMED_COMPONENTS = 3


def invader_strategy(model: Model, verdict: Verdict) -> Floats:
    """The invader's trait components: NaN for other species', and for all if nothing invades."""
    strategy = np.full(len(verdict.effective), np.nan)
    if verdict.invader is not None:
        for name, values in verdict.invader.traits.items():
            strategy[model.trait_slices[name]] = values
    return strategy


def invader_fitness(verdict: Verdict) -> float:
    return np.nan if verdict.invader is None else verdict.invader.fitness


def invader_text(model: Model, verdict: Verdict) -> str:
    """The invader as "z = -1, fitness 0.844", with its most distant components first."""
    if verdict.invader is None:
        return ""
    strategy, labels = invader_strategy(model, verdict), model.trait_labels
    order = np.argsort(-differences(verdict, strategy, verdict.effective), kind="stable")
    values = [
        f"{labels[k]} = {rounded(strategy[k], 4)}" for k in order if not np.isnan(strategy[k])
    ]
    fitness = rounded(verdict.invader.fitness, 3, error=verdict.invader.error)
    return f"{some(values, _NAMED_COMPONENTS)}, fitness {fitness}"
