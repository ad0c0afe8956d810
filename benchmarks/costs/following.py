"""Following singular strategies over 100 values, against a search at each of them."""

from collections.abc import Iterator

import numpy as np
from harness import Check, Effort, Row, speedup

import evodisp

VALUES = 100
SEARCHED = slice(5, None, 10)  # every tenth is timed, and stands for ten
CASES = (
    ("travel-loss", "eps", 0.05, 0.9),
    ("travel-loss-three", "m23", 0.1, 0.5),
    ("local-adaptation", "m", 0.05, 0.8),
)


def _gap(diagram, value: float, strategy) -> float:
    """From a strategy that a search found to the nearest branch of its kind."""
    return min(
        max(abs(branch.traits[name][row] - one) for name, one in strategy.traits.items())
        for branch in diagram.branches
        if branch.kind == strategy.kind and branch.morphs == 1
        for row in np.flatnonzero(np.isclose(branch.values, value, rtol=1e-10))
    )


def _case(effort: Effort, name: str, parameter: str, low: float, high: float) -> tuple[Row, float]:
    model, values = evodisp.load_model(name), np.linspace(low, high, VALUES)[SEARCHED]

    def follow():
        return evodisp.follow_ess(model, parameter, low, high, points=VALUES)

    def search():
        return [evodisp.find_ess(model.with_values({parameter: value})) for value in values]

    diagram = follow()
    gap = max(
        _gap(diagram, value, strategy)
        for value, found in zip(values, search(), strict=True)
        for strategy in found.strategies
    )
    ours, theirs = effort.race(follow, search, turns=3)
    theirs *= VALUES / len(values)
    return speedup(f"`{name}` along {parameter}", ours, f"{VALUES} searches", theirs, 10), gap


def measure(effort: Effort) -> Iterator[Row | Check]:
    rows, gaps = zip(*(_case(effort, *case) for case in CASES), strict=True)
    yield from rows
    text = f"Every strategy that the searches found is on a branch, within {max(gaps):.0e}."
    yield Check(text, max(gaps) < 1e-6)
