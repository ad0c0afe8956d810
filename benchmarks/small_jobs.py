"""Does the small jobs of `small.py` as they are asked for, in whichever release is imported."""

import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import evodisp
from evodisp._engine.ecology import Ecology
from evodisp._engine.evolver import Evolver

FORAGER, RESIDENTS, MUTANTS, SCREENED = 1, 10, 16, 4000
TABLES = {"1": ("travel-loss", [0.0038]), "B1": ("travel-loss-three", [0.095, 0.33])}
_TURN = 0.03  # seconds: so short that both releases meet the same load

Job = tuple[Callable[[], object], int]  # with how many times it does what is timed


def _contests(table: str, mode: str) -> Job:
    """Those of `contests.py`."""
    name, last = TABLES[table]
    model = evodisp.load_model(name).with_settings(contest=mode)
    ecology, random, rounds = Ecology(model), np.random.default_rng(1), []
    for resident in np.geomspace(model.initial_strategy, last, RESIDENTS):
        state = ecology.settle(ecology.founders(resident))
        steps = model.traits[0].step * random.standard_normal((10 * MUTANTS, len(resident)))
        mutants = resident * np.exp(steps)
        fitness = ecology.fitness(state, FORAGER, mutants)
        rounds.append((state, FORAGER, mutants[fitness.value > fitness.band][:MUTANTS]))
    return lambda: [ecology.contests(*one) for one in rounds], RESIDENTS * MUTANTS


def _run() -> Job:
    evolver = Evolver(evodisp.load_model("travel-loss"))
    return lambda: evolver.advance(evolver.found(), np.random.SeedSequence(1), 2000), 1


def _screening(patches: int) -> Job:
    model = evodisp.build_model(
        landscape={"patches": patches},
        parameters={"K": np.linspace(1, 3, patches)},
        species={"N": {"growth": "1 - N/K", "initial": 1, "moves": [{"rate": "m", "loss": 0.1}]}},
        traits={"m": {"species": "N", "initial": 0.1}},
    )
    ecology, failing = Ecology(model), np.linspace(0.101, 0.11, SCREENED)[:, None]
    return partial(ecology.contests, ecology.settle(ecology.founders()), 0, failing), SCREENED


JOBS = {
    **{
        f"a contest on table {table}, `{mode}`": partial(_contests, table, mode)
        for table in TABLES
        for mode in ("auto", "integrate")
    },
    "a run, in memory": _run,
    **{f"screening, {patches} patches": partial(_screening, patches) for patches in (2, 10)},
}


def main() -> None:
    """Each line of input names a job, and is answered by its best time in seconds."""
    jobs = {name: make() for name, make in JOBS.items()}
    for line in sys.stdin:
        (work, count), times = jobs[line.strip()], []
        while sum(times) < _TURN:
            started = time.perf_counter()
            work()
            times.append(time.perf_counter() - started)
        print(min(times) / count, flush=True)


if __name__ == "__main__":
    main()
