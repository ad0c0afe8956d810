"""A mutant's fitness on a cycle, against `solve_ivp`."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from harness import Check, Effort, Row, named, speedup
from scipy.integrate import solve_ivp

from evodisp import Model, build_model, load_model
from evodisp._engine.ecology import Ecology
from evodisp._model.model import Floats

SETTINGS = list(product(("DOP853", "LSODA"), 10.0 ** np.arange(-5, -14, -1)))
REFERENCE = ("DOP853", 3e-14)
FACTORS = np.geomspace(0.5, 2.0, 12)  # the mutants' rates, relative to the resident's
FINEST = 1e-12  # the peer need not be more accurate than this, whatever evodisp reaches


def _seasons(t: float, state: Floats, rate: float) -> list[float]:
    """As in `_predators`: the residents, then the mutant's fundamental matrix by columns."""
    north, south, a, b, c, d = state.tolist()
    season, arriving = 0.8 * math.sin(math.pi * t / 2), 0.95 * rate
    first, second = 1 + season - north, 1 - season - south
    return [
        (first - 0.1) * north + 0.095 * south,
        (second - 0.1) * south + 0.095 * north,
        (first - rate) * a + arriving * b,
        (second - rate) * b + arriving * a,
        (first - rate) * c + arriving * d,
        (second - rate) * d + arriving * c,
    ]


def _predators(t: float, state: Floats, rate: float) -> list[float]:
    """In plain floats, which on so few numbers are faster than arrays."""
    x1, x2, y1, y2, a, b, c, d = state.tolist()
    attack1, attack2 = 1 / (1 + 0.1 * x1), 1 / (1 + 0.1 * x2)
    first, second = 1.5 * (1 - x1 / 25) - attack1 * y1, 0.5 * (1 - x2 / 20) - attack2 * y2
    return [
        first * x1 + 0.5 * (x2 - x1),
        second * x2 + 0.5 * (x1 - x2),
        (0.15 * attack1 * x1 - 0.4) * y1 + y2 - y1,
        (0.1 * attack2 * x2 - 0.2) * y2 + y1 - y2,
        first * a + rate * (b - a),
        second * b + rate * (a - b),
        first * c + rate * (d - c),
        second * d + rate * (c - d),
    ]


def _predator_model() -> Model:
    """Equation 13 of Cressman and Křivan (2013), with prey that move fast enough to cycle."""
    prey, predator = "a*(1 - x/K) - y/(1 + 0.1*x)", "e*x/(1 + 0.1*x) - m"
    return build_model(
        landscape={"patches": 2},
        parameters={"a": [1.5, 0.5], "K": [25, 20], "e": [0.15, 0.1], "m": [0.4, 0.2]},
        species={
            "x": {"growth": prey, "initial": [4, 3], "moves": [{"rate": "delta"}]},
            "y": {"growth": predator, "initial": [1.5, 0.5], "moves": [{"rate": 1}]},
        },
        traits={"delta": {"species": "x", "initial": 0.5}},
    )


def _measure_model(
    effort: Effort, name: str, model: Model, change: Callable
) -> Iterator[Row | Check]:
    ecology = Ecology(model)
    state = ecology.settle(ecology.founders())
    mutants = np.outer(FACTORS, model.initial_strategy)
    start = np.append(state.density, np.eye(2))

    def ours() -> Floats:
        # A copy is a new resident to the engine, which keeps nothing from the last call.
        return ecology.environment(replace(state)).fitness(0, mutants).value

    def by_scipy(setting: tuple[str, float]) -> Floats:
        (method, rtol), multipliers = setting, []
        for rate in mutants.ravel().tolist():
            period = solve_ivp(
                change, (0, state.period), start, method, args=(rate,), rtol=rtol, atol=rtol / 100
            )
            multipliers.append(abs(np.linalg.eigvals(period.y[-4:, -1].reshape(2, 2))).max())
        return np.log(multipliers) / state.period

    exact = by_scipy(REFERENCE)
    error = abs(ours() - exact).max()
    errors = {one: abs(by_scipy(one) - exact).max() for one in SETTINGS}
    best = effort.fastest((one for one in SETTINGS if errors[one] <= max(error, FINEST)), by_scipy)
    own, theirs = np.array(effort.race(ours, lambda: by_scipy(best))) / len(mutants)
    peer = named(f"`solve_ivp`, {best[0]}", best[1:])
    yield speedup(f"Floquet fitness, {name}", own, peer, theirs, 50)
    yield Check(
        f"On {name}, the error in fitness is {error:.0e} for evodisp and {errors[best]:.0e} for "
        "the peer.",
        state.kind == "cycle" and error < 1e-8,
    )


def measure(effort: Effort) -> Iterator[Row | Check]:
    yield from _measure_model(effort, "`seasons`", load_model("seasons"), _seasons)
    yield from _measure_model(effort, "Rosenzweig-MacArthur", _predator_model(), _predators)
