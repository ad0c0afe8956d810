"""The cost of a sweep's point, and of a landscape whose every rate evolves."""

import json
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from harness import Check, Effort, Row, alone
from harness.processes import python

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


def write_ponds(folder: Path) -> Path:
    """Scattered over 5 by 5 km, most of them small and a few large."""
    random = np.random.default_rng(1)
    points, capacity = random.uniform(0, 5, (PONDS, 2)), 1 + random.lognormal(0, 1.5, PONDS)
    rows = [f"p{k},{x},{y},{capacity[k]}" for k, (x, y) in enumerate(points)]
    (folder / "ponds.csv").write_text("\n".join(["pond,x,y,K", *rows]))
    (folder / "ponds.toml").write_text(PONDS_MODEL)
    return folder / "ponds.toml"


def _run(effort: Effort, model: str, options: dict[str, Any]) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        job = json.dumps(
            [model, options, "process_time" if effort.quick else "perf_counter", folder]
        )
        python(effort, "-c", MEASURE, job)
        found = json.loads(Path(folder, "found.json").read_text())
    return found | {"both": found["evolving"] + found["comparing"]}


def _timed(effort: Effort, job: Job) -> Iterator[Row | Check]:
    turns = [_run(effort, job.model, job.options) for _ in range(effort.turns(job.turns))]
    ends = turns[0]["ends"]
    for key in ("evolving", "comparing"):
        yield alone(f"{job.work}: {key}", min(turn[key] for turn in turns) / len(ends))
    yield alone(job.work, min(turn["both"] for turn in turns) / len(ends)).as_headline()
    verdicts = Counter(end["verdict"] for end in ends)
    tally = ", ".join(f"{number} `{verdict}`" for verdict, number in verdicts.most_common())
    yield Check(f"For {job.work}, the verdicts are {tally}.", set(verdicts) == {"at_ess"})


def measure(effort: Effort) -> Iterator[Row | Check]:
    sweep = {"vary": {"eps": np.linspace(0.05, 0.9, POINTS).tolist()}}
    yield from _timed(effort, Job("a sweep's point", "travel-loss", sweep, turns=2))
    with tempfile.TemporaryDirectory() as folder:
        ponds = str(write_ponds(Path(folder)))
        yield from _timed(effort, Job(f"{PONDS * (PONDS - 1)} rates", ponds, {}, turns=1))
