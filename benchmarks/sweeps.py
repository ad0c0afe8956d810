"""A sweep's point, and a landscape whose every rate evolves, beside release 0.1.0."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from harness import Check, Effort, Row, speedup
from processes import python
from release import RELEASE, released

POINTS, PONDS = 200, 29

MEASURE = """
import json, sys, time
import evodisp

model, options, clock, folder = json.loads(sys.argv[1])
clock, options = getattr(time, clock), options | {"seed": 1, "workers": 1, "progress": False}
evodisp.evolve(model, replicates=1, mutations=10, workers=1, progress=False)
evodisp.evolve("travel-loss", replicates=1).compare()
started = clock()
run = evodisp.evolve(model, replicates=1, output=folder + "/run.h5", overwrite=True, **options)
evolved = clock()
ends = run.compare(progress=False).to_dict()["replicates"]
found = {"evolving": evolved - started, "comparing": clock() - evolved, "ends": ends}
with open(folder + "/found.json", "w") as file:
    json.dump(found, file)
"""

PONDS_MODEL = """
[landscape]
patches = { file = "ponds.csv", id = "pond", x = "x", y = "y" }

[species.N]
growth = "1 - N/K"
initial = "K"
moves = [{ rate = "m * exp(-distance)" }]

[traits.m]
species = "N"
initial = 0.1
max = 10
per = "link"
"""


class Job(NamedTuple):
    work: str
    model: str
    options: dict[str, Any]  # of `evolve`
    turns: int
    least: float  # the target


def write_ponds(folder: Path) -> Path:
    """Scattered over 5 by 5 km, most of them small and a few large."""
    random = np.random.default_rng(1)
    points, capacity = random.uniform(0, 5, (PONDS, 2)), 1 + random.lognormal(0, 1.5, PONDS)
    rows = [f"p{k},{x},{y},{capacity[k]}" for k, (x, y) in enumerate(points)]
    (folder / "ponds.csv").write_text("\n".join(["pond,x,y,K", *rows]))
    (folder / "ponds.toml").write_text(PONDS_MODEL)
    return folder / "ponds.toml"


def _run(effort: Effort, model: str, options: dict[str, Any], side: dict[str, str]) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        job = json.dumps(
            [model, options, "process_time" if effort.quick else "perf_counter", folder]
        )
        python(effort, "-c", MEASURE, job, **side)
        found = json.loads(Path(folder, "found.json").read_text())
    return found | {"both": found["evolving"] + found["comparing"]}


def _race(effort: Effort, job: Job, old: dict[str, str]) -> Iterator[Row | Check]:
    work, model, options, turns, least = job
    pairs = [
        [_run(effort, model, options, side) for side in ({}, old)]
        for _ in range(effort.turns(turns))
    ]
    ends = [side["ends"] for side in pairs[0]]
    for key in ("evolving", "comparing", "both"):
        ours, theirs = (min(pair[side][key] for pair in pairs) / len(ends[0]) for side in (0, 1))
        if key == "both":
            yield speedup(work, ours, RELEASE, theirs, least).as_headline()
        else:
            yield speedup(f"{work}: {key}", ours, RELEASE, theirs)
    same = sum(new["verdict"] == before["verdict"] for new, before in zip(*ends, strict=True))
    count = len(ends[0])
    yield Check(f"For {work}, {same} of {count} verdicts are the same.", same == count)


def measure(effort: Effort) -> Iterator[Row | Check]:
    sweep = {"vary": {"eps": np.linspace(0.05, 0.9, POINTS).tolist()}}
    with released() as old, tempfile.TemporaryDirectory() as folder:
        yield from _race(effort, Job("a sweep's point", "travel-loss", sweep, 2, least=3), old)
        ponds = str(write_ponds(Path(folder)))
        yield from _race(effort, Job(f"{PONDS * (PONDS - 1)} rates", ponds, {}, 1, least=10), old)
