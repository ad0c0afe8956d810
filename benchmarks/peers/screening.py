"""Telling whether a mutant can invade, against `numpy.linalg.eigvals` in a loop."""

from collections.abc import Iterator

import numpy as np
from harness import Check, Effort, Row, speedup

from evodisp import build_model
from evodisp._engine.ecology import Ecology
from evodisp._model.model import Floats

PATCHES, MUTANTS = (2, 3, 5, 10), 4000
RESIDENT, LOSS = 0.1, 0.1


def _measure_size(effort: Effort, patches: int) -> Iterator[Row | Check]:
    capacity = np.linspace(1, 3, patches)
    model = build_model(
        landscape={"patches": patches},
        parameters={"K": capacity},
        species={"N": {"growth": "1 - N/K", "initial": 1, "moves": [{"rate": "m", "loss": LOSS}]}},
        traits={"m": {"species": "N", "initial": RESIDENT}},
    )
    ecology = Ecology(model)
    state = ecology.settle(ecology.founders())
    growth = np.diag(1 - state.density[0] / capacity)
    movement = np.where(np.eye(patches), 1 - patches, 1 - LOSS)

    def by_numpy(mutants: Floats) -> list[float]:
        rates = mutants.ravel().tolist()
        return [np.linalg.eigvals(growth + rate * movement).real.max() for rate in rates]

    mutants = RESIDENT * np.exp(0.05 * np.random.default_rng(1).standard_normal((2 * MUTANTS, 1)))
    fitness = np.array(by_numpy(mutants))
    # A mutant that passes goes straight on to its contest, so those that fail are the ones timed.
    failing = mutants[fitness < 0]
    screening, valuing, theirs, stacked = effort.race(
        lambda: ecology.environment(state).contests(0, failing),
        lambda: ecology.environment(state).fitness(0, failing),
        lambda: by_numpy(failing),
        lambda: np.linalg.eigvals(growth + failing[:, None] * movement).real.max(axis=1),
        turns=5,
    )
    against = ("`eigvals` in a loop", theirs / len(failing))
    ours = (f"screening, {patches} patches", screening / len(failing))
    yield speedup(*ours, *against, 50)
    yield speedup(*ours, "`eigvals` on a stack", stacked / len(failing))
    yield speedup(f"exact fitness, {patches} patches", valuing / len(failing), *against)

    same = (np.array(ecology.environment(state).contests(0, mutants)) == "fails") == (fitness < 0)
    gap = abs(ecology.environment(state).fitness(0, mutants).value - fitness).max()
    yield Check(
        f"On {patches} patches, {same.sum():,} of {len(same):,} mutants get the same sign, and "
        f"fitness agrees within {gap:.0e}.",
        same.all() and gap < 1e-12,
    )


def measure(effort: Effort) -> Iterator[Row | Check]:
    for patches in PATCHES:
        yield from _measure_size(effort, patches)
