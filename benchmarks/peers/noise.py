"""Runs on chaotic and random residents, against a numba script."""

import math
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numba
import numpy as np
from harness import Check, Effort, Row, alone, duration
from harness.processes import python

import evodisp

MUTATIONS, RECORDED, PLAYED = 5000, 20_000, 50_000
STEP, INOCULUM, EXTINCT = 0.05, 1e-2, 1e-2  # the last two are shares of the population
NEUTRAL = 1e-4  # a contest with less fitness would not end in time, and morphs would pile up
CHAIN_MUTATIONS = 100
BETWEEN_RESCALINGS = 50  # generations
CAPACITY = np.array([100.0, 50.0])

# The food chain of Hastings and Powell (1991), whose herbivore moves between two unequal patches.
_CHAIN = """
import pathlib, sys, time, evodisp
species = {
    "X": {"growth": "1 - X/K - 5*Y/(1 + 3*X)", "initial": [0.8, 0.5]},
    "Y": {"growth": "5*X/(1 + 3*X) - 0.1*Z/(1 + 2*Y) - 0.4", "initial": 0.2},
    "Z": {"growth": "0.1*Y/(1 + 2*Y) - 0.01", "initial": 8},
}
species["Y"]["moves"] = [{"rate": "d", "loss": 0.05}]
model = evodisp.build_model(
    landscape={"patches": 2},
    parameters={"K": [1, 1.05]},
    species=species,
    traits={"d": {"species": "Y", "initial": 0.002, "max": 1}},
)
assert evodisp.find_equilibrium(model).kind == "aperiodic"
evodisp.evolve(model, seed=1, mutations=1, workers=1)
started = time.process_time()
evodisp.evolve(model, seed=1, mutations=int(sys.argv[1]), workers=1)
pathlib.Path(sys.argv[2]).write_text(str(time.process_time() - started))
"""


@numba.njit
def _ricker(total, patch):
    return math.exp(3 * (1 - total / CAPACITY[patch]))


@numba.njit
def _weather(total, patch):
    return 2 * math.exp(0.8 * np.random.standard_normal()) / (1 + total)  # noqa: NPY002


def _script(growth_in: Callable, founders: list[float], survival: float) -> Callable:
    """The run. A morph's trait is the share of its young that settles in any patch at random."""
    first, patches = np.array([founders]), len(founders)
    arriving = survival / patches  # in each patch, of those who leave

    @numba.njit
    def play(densities, rates, record, generations):
        """The record keeps the growth of the last generations."""
        for t in range(generations):
            row = (t - generations) % RECORDED
            for i in range(patches):
                total = 0.0
                for k in range(len(rates)):
                    total += densities[k, i]
                record[row, i] = growth_in(total, i)
            for k in range(len(rates)):
                young = 0.0
                for i in range(patches):
                    densities[k, i] *= record[row, i]
                    young += densities[k, i]
                for i in range(patches):
                    densities[k, i] += rates[k] * (arriving * young - densities[k, i])

    @numba.njit
    def exponent(record, rate):
        density, logarithm = np.ones(patches), 0.0
        for start in range(0, RECORDED, BETWEEN_RESCALINGS):
            for t in range(start, start + BETWEEN_RESCALINGS):
                young = 0.0
                for i in range(patches):
                    density[i] *= record[t, i]
                    young += density[i]
                for i in range(patches):
                    density[i] = (1 - rate) * density[i] + rate * arriving * young
            logarithm += math.log(density.sum())
            density /= density.sum()
        return logarithm / RECORDED

    @numba.njit
    def run(seed):
        np.random.seed(seed)  # noqa: NPY002
        densities, rates, record = first.copy(), np.array([0.1]), np.empty((RECORDED, patches))
        play(densities, rates, record, PLAYED)
        own = np.array([exponent(record, rate) for rate in rates])
        for _ in range(MUTATIONS):
            bounds = np.cumsum(densities.sum(axis=1))
            parent = np.searchsorted(bounds, np.random.random() * bounds[-1])  # noqa: NPY002
            rate = min(rates[parent] * math.exp(STEP * np.random.standard_normal()), 1.0)  # noqa: NPY002
            if exponent(record, rate) > own[parent] + NEUTRAL:
                densities = np.vstack((densities, INOCULUM * densities[parent : parent + 1]))
                rates = np.append(rates, rate)
                play(densities, rates, record, PLAYED)
                alive = densities.sum(axis=1) > EXTINCT * densities.sum()
                densities, rates = densities[alive], rates[alive]
                own = np.array([exponent(record, rate) for rate in rates])
        return rates, densities.sum(axis=1)

    return run


def _beside_script(effort: Effort, name: str, script: Callable) -> tuple[list[Row], dict]:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "run.h5")

        def ours() -> dict:
            options = {"mutations": MUTATIONS, "replicates": 1, "workers": 1}
            with evodisp.evolve(name, output=output, overwrite=True, **options) as run:
                return run.compare(workers=1).to_dict()["replicates"][0]

        end, _ = ours(), script(1)
        own, theirs = effort.race(ours, lambda: script(1), turns=3)
        flags = f"--mutations {MUTATIONS} --replicates 1 --workers 1 --overwrite".split()
        command = ("-m", "evodisp", "run", name, "-o", str(output), *flags)
        whole = min(python(effort, *command).seconds for _ in range(effort.turns(3)))
    rows = [
        Row(work, duration(time), "numba script", duration(theirs), time / theirs, most=5)
        for work, time in ((f"`{name}`", own), (f"`evodisp run {name}`, with its start", whole))
    ]
    return rows, end


def _chain(effort: Effort) -> float:
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "seconds")
        python(effort, "-c", _CHAIN, str(CHAIN_MUTATIONS), str(answer))
        return float(answer.read_text())


def measure(effort: Effort) -> Iterator[Row | Check]:
    script = _script(_ricker, [90.0, 60.0], 1.0)
    rows, end = _beside_script(effort, "chaos", script)
    yield from rows
    ours, (theirs, _) = [morph["traits"]["e"] for morph in end["morphs"]], script(1)
    split = all(min(rates) < 0.05 and max(rates) > 0.5 for rates in (ours, theirs))
    text = "On `chaos` both sides end with a morph below 0.05 and one above 0.5."
    yield Check(text, split and end["verdict"] == "branched")

    script = _script(_weather, [1.0] * 4, 0.9)
    rows, end = _beside_script(effort, "weather", script)
    yield from rows
    rates, amounts = script(1)
    ours, theirs = end["effective"]["d"], np.average(rates, weights=amounts)
    text = f"On `weather` the run ends at d = {ours:.3f}, and the script at {theirs:.3f}."
    yield Check(text, abs(ours - theirs) < 0.03 and end["verdict"] == "at_ess")

    yield alone(f"{CHAIN_MUTATIONS} mutations of a chaotic food chain", _chain(effort))
