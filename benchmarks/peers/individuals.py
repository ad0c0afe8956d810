"""Individuals, against a vectorised NumPy script and against rebop, and how their cost grows."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import rebop
from harness import Check, Effort, Row, duration, megabytes, speedup
from harness.processes import python

import evodisp

PATCHES, PLACES, COST, STEP, MUTATION_RATE = 500, 4, 0.2, 0.02, 0.01
GENERATIONS = 20_000
CAPACITY, LOSS, MORPHS = [1.0, 2.0], 0.1, {"slow": 0.1, "fast": 0.3}
INDIVIDUALS, LENGTH = 10_000, 50.0

_MEASURE = """
import json, sys, time, tracemalloc
from pathlib import Path
import evodisp

keys, clock, path = json.loads(sys.argv[1])
model, clock = evodisp.build_model(**keys), getattr(time, clock)
evodisp.evolve(model, until=1, seed=1, workers=1, progress=False)
started = clock()
evodisp.evolve(model, seed=1, workers=1, progress=False)
seconds = clock() - started
tracemalloc.start()
evodisp.evolve(model, seed=1, workers=1, progress=False)
Path(path).write_text(json.dumps([seconds, tracemalloc.get_traced_memory()[1]]))
"""


def _islands(
    patches: int = PATCHES, individuals: int = 1, until: int = GENERATIONS
) -> dict[str, Any]:
    moves = [{"rate": "d", "loss": COST}]
    trait = {"species": "N", "initial": 0.2, "max": 1, "scale": "linear", "step": STEP}
    return {
        "time": "discrete",
        "landscape": {"patches": patches, "links": "pool"},
        "species": {"N": {"growth": 1, "initial": PLACES, "sites": PLACES, "moves": moves}},
        "traits": {"d": trait},
        "run": {"individuals": individuals, "mutation_rate": MUTATION_RATE, "until": until},
    }


def _ring(patches: int = 50, individuals: int = 40, until: int = 500) -> dict[str, Any]:
    moves = [{"rate": "d", "loss": LOSS}]
    return {
        "landscape": {"patches": patches, "links": "ring"},
        "species": {"N": {"growth": "1 - N", "death": "N", "initial": 1, "moves": moves}},
        "traits": {"d": {"species": "N", "initial": 0.2}},
        "run": {"individuals": individuals, "mutation_rate": MUTATION_RATE, "until": until},
    }


def _islands_script(generations: int) -> float:
    """An array of patch by place holds each individual's trait. Returns the late mean."""
    random, shape = np.random.default_rng(1), (PATCHES, PLACES)
    traits, means, rows = np.full(shape, 0.2), [], np.arange(PATCHES)[:, None]
    for _ in range(generations):
        staying, pool = np.cumsum(1 - traits, axis=1), np.cumsum(traits)
        landing = (1 - COST) * pool[-1] / PATCHES
        spot = random.random(shape) * (staying[:, -1:] + landing)
        parent = (spot[:, :, None] >= staying[:, None, :]).sum(axis=2)
        young, foreign = traits[rows, np.minimum(parent, PLACES - 1)], parent == PLACES
        chosen = np.searchsorted(pool, random.random(foreign.sum()) * pool[-1])
        young[foreign] = traits.ravel()[chosen]
        mutants = random.random(shape) < MUTATION_RATE
        young[mutants] = np.clip(young[mutants] + random.normal(0, STEP, mutants.sum()), 0, 1)
        traits = young
        means.append(traits.mean())
    return float(np.mean(means[generations // 2 :]))


def _race_on_islands(effort: Effort) -> Iterator[Row | Check]:
    model, found = evodisp.build_model(**_islands()), {}

    def ours() -> None:
        found["run"] = evodisp.evolve(model, seed=1, workers=1, progress=False)

    ours()
    times = effort.race(ours, lambda: found.update(script=_islands_script(GENERATIONS)), turns=3)
    first, second = (time / (PATCHES * PLACES * GENERATIONS) for time in times)
    yield speedup("islands: an individual's generation", first, "NumPy", second, least=10)
    mean = found["run"].compare(progress=False).to_dict()["replicates"][0]["effective"]["d"]
    text = f"On the islands, the mean trait is {mean:.3f} here and {found['script']:.3f} by NumPy."
    yield Check(text, abs(mean - found["script"]) < 0.04)


def _contest() -> evodisp.Model:
    """Each of the two morphs is a species, as it is for rebop."""
    crowding = f"({' + '.join(MORPHS)})/K"
    species = {
        name: {
            "growth": f"1 - {crowding}",
            "death": crowding,
            "initial": "K/2",
            "moves": [{"rate": rate, "loss": LOSS}],
        }
        for name, rate in MORPHS.items()
    }
    return evodisp.build_model(
        landscape={"patches": 2}, parameters={"K": CAPACITY}, species=species
    )


def _reactions() -> tuple[rebop.Gillespie, dict[str, int]]:
    """By mass action, which is rebop's quicker form."""
    system, start = rebop.Gillespie(), {}
    for name, rate in MORPHS.items():
        for patch, capacity in enumerate(CAPACITY):
            own, size = f"{name}{patch}", capacity * INDIVIDUALS
            start[own] = round(size / 2)
            system.add_reaction(1.0, [own], [own, own])
            for rival in MORPHS:
                system.add_reaction(1 / size, [own, f"{rival}{patch}"], [f"{rival}{patch}"])
            system.add_reaction(rate * (1 - LOSS), [own], [f"{name}{1 - patch}"])
            system.add_reaction(rate * LOSS, [own], [])
    return system, start


def _race_in_contest(effort: Effort) -> Iterator[Row | Check]:
    model, (system, start) = _contest(), _reactions()

    def ours() -> dict[str, np.ndarray]:
        return evodisp.simulate(model, until=LENGTH, seed=1, individuals=INDIVIDUALS).densities

    def theirs(sparse: bool) -> Any:
        return system.run(start, LENGTH, 200, rng=1, sparse=sparse)

    densities, sparse = ours(), effort.fastest((False, True), theirs)
    # At rest, births and deaths each have a rate of about 1 per head.
    rate = sum((2 + MORPHS[name]) * one.sum(axis=1).mean() for name, one in densities.items())
    events = rate * INDIVIDUALS * LENGTH
    first, second = (time / events for time in effort.race(ours, lambda: theirs(sparse)))
    yield speedup("a contest of two morphs: an event", first, "rebop", second, least=1)
    here = densities["slow"].sum(axis=1).mean()
    found = theirs(sparse)
    there = float((found["slow0"] + found["slow1"]).mean()) / INDIVIDUALS
    text = f"In the contest, the slow morph's mean is {here:.2f} here and {there:.2f} by rebop."
    yield Check(text, abs(here - there) < 0.1)


def _cost(effort: Effort, keys: dict[str, Any]) -> tuple[float, float]:
    """The time of a run, and the most that it allocates.

    The process's own peak would be mostly the interpreter's, or the compiler's.
    """
    with tempfile.TemporaryDirectory() as folder:
        path, clock = Path(folder, "cost"), "process_time" if effort.quick else "perf_counter"
        python(effort, "-c", _MEASURE, json.dumps([keys, clock, str(path)]))
        seconds, allocated = json.loads(path.read_text())
        return seconds, allocated


def _scaling(effort: Effort) -> Iterator[Row]:
    cases = {
        "islands": [_islands(*size, 5000) for size in ((500, 1), (500, 10), (5000, 1))],
        "a ring": [_ring(*size) for size in ((50, 40), (50, 400), (500, 40))],
    }
    for name, models in cases.items():
        small, *larger = (_cost(effort, keys) for keys in models)
        for what, large in zip(("individuals", "patches"), larger, strict=True):
            for k, (cost, text) in enumerate((("time", duration), ("memory", megabytes))):
                values = text(large[k]), "a tenth of them", text(small[k])
                work = f"{name}, ten times the {what}: {cost}"
                yield Row(work, *values, large[k] / small[k], most=15)


def measure(effort: Effort) -> Iterator[Row | Check]:
    yield from _scaling(effort)
    yield from _race_on_islands(effort)
    yield from _race_in_contest(effort)
