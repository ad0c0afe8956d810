"""Count how often two standard errors cover the true value of a fitness, and of an ESS.

python trials/honest_errors.py --seeds 200
"""

import argparse
import math
import sys
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from evodisp import Model, build_model, find_ess, invade, load_model

HONEST = (0.90, 0.99)  # of the seeds; 0.954 is expected
GOOD, SURVIVAL, SEEDS, RESIDENT, MUTANT = 0.6, 0.9, 10, 0.2, 0.1
Estimate = Callable[[int], tuple[float, float]]  # from a seed, a value and its standard error


def seed_bank(memory: float) -> Model:
    """The catalog's `germination`. Its true values do not depend on the order of the years."""
    growth = f"({SURVIVAL}*(1 - g) + {SEEDS}*g*good)/(1 + N)"
    return build_model(
        time="discrete",
        landscape={"patches": 1},
        noise={"good": {"values": [0, 1], "probabilities": [1 - GOOD, GOOD], "memory": memory}},
        species={"N": {"growth": growth, "initial": 1}},
        traits={"g": {"species": "N", "initial": RESIDENT, "max": 0.8}},
    )


def mean_log_growth(g: float) -> float:
    waiting = SURVIVAL * (1 - g)
    return GOOD * math.log(waiting + SEEDS * g) + (1 - GOOD) * math.log(waiting)


def fitness(model: Model, mutant: dict[str, float], seed: int) -> tuple[float, float]:
    found = invade(model, mutant, seed=seed)
    return math.nan if found.fitness is None else found.fitness, found.error


def ess(model: Model, seed: int) -> tuple[float, float]:
    """NaN, which counts as a miss, unless there is just one strategy and it is an ESS."""
    found, name = find_ess(model, seed=seed).strategies, model.traits[0].name
    if [one.kind for one in found] != ["ess"]:
        return math.nan, math.nan
    return found[0].traits[name], found[0].error[name]


def cases() -> Iterator[tuple[str, Estimate, float]]:
    exact_fitness = mean_log_growth(MUTANT) - mean_log_growth(RESIDENT)
    exact_ess = (GOOD * SEEDS - SURVIVAL) / (SEEDS - SURVIVAL)
    for memory, precision in ((0.0, 1.0), (0.7, 0.5)):
        model = seed_bank(memory).with_settings(precision=precision)
        name = f"seed bank, memory {memory:g}, precision {precision:g}"
        yield f"{name}: fitness", partial(fitness, model, {"g": MUTANT}), exact_fitness
        yield f"{name}: ESS", partial(ess, model), exact_ess
    # These values come from long simulations, so the paths are kept short enough to be less exact.
    model = load_model("weather").with_settings(precision=0.25)
    yield "weather, precision 0.25: fitness", partial(fitness, model, {"d": 0.3}), 0.0487
    yield "weather, precision 0.25: ESS", partial(ess, model), 0.614


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    seeds, failures = range(parser.parse_args().seeds), 0
    for name, estimate, truth in cases():
        values, errors = np.transpose([estimate(seed) for seed in seeds])
        covered = (abs(values - truth) <= 2 * errors).mean()
        failures += not HONEST[0] <= covered <= HONEST[1]
        print(
            f"{name}: {covered:.1%} covered; mean error {np.nanmean(errors):.2g}, "
            f"true error {np.sqrt(np.nanmean((values - truth) ** 2)):.2g}; "
            f"{np.isnan(values).sum()} without an answer",
            flush=True,
        )
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
