"""The invasibility plot of table 1, against a SciPy loop."""

from collections.abc import Iterator

import numpy as np
from food_chain import movement, parameters
from harness import Check, Effort, Row, speedup
from scipy.optimize import fsolve

import evodisp
from evodisp._model.model import Floats

POINTS, LOW, HIGH = 500, 0.001, 0.02


def _scipy_loop(model: evodisp.Model, values: Floats) -> Floats:
    """Each resident's equilibrium starts from the last one's; stability is taken on trust."""
    r, K, a, b, d, f, c, dm = parameters(model)

    def per_head(state: Floats, moves: Floats) -> Floats:
        R, M, P = state.reshape(3, 2)
        forager = b * a * R - d - f * M + moves @ P / P
        return np.concatenate([r * (1 - R / K) - a * P, c * f * P - dm, forager])

    state, fitness = np.repeat([50.0, 1000.0, 200.0], 2), np.empty((len(values),) * 2)
    movements = [movement([value]) for value in values]
    for row, resident in enumerate(movements):
        state = fsolve(per_head, state, (resident,), xtol=1e-10)
        growth = np.diag(b * a * state[:2] - d - f * state[2:4])
        for column, mutant in enumerate(movements):
            fitness[row, column] = np.linalg.eigvals(growth + mutant).real.max()
    return fitness


def measure(effort: Effort) -> Iterator[Row | Check]:
    model = evodisp.load_model("travel-loss")

    def ours():
        return evodisp.invasibility(model, low=LOW, high=HIGH, points=POINTS)

    plot = ours()
    own, theirs = effort.race(ours, lambda: _scipy_loop(model, plot.values), turns=2)
    yield speedup(f"`invasibility`, {POINTS} × {POINTS}", own, "SciPy loop", theirs, 100)
    gap = abs(plot.fitness - _scipy_loop(model, plot.values)).max()
    yield Check(f"All {plot.fitness.size:,} values of fitness agree within {gap:.0e}.", gap < 1e-12)
