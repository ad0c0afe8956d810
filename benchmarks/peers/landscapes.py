"""Large irregular networks and a dense landscape, against Newton's method."""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from harness import Check, Effort, Row, alone, slowdown
from harness.processes import python
from scipy import linalg

import evodisp

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))

import networks

ARCHIPELAGO, ALL_LINKED, REEFS = 3776, 1500, 321  # patches
RESIDENT, MUTANT, MUTATIONS = 0.5, 0.45, 500
ACCURACY = 1e-9

REEFS_MODEL = """
[landscape]
links = { file = "links.csv" }

[species.N]
growth = "1 - N"
initial = 1
moves = [{ rate = "m * flow" }]

[traits.m]
species = "N"
initial = 0.1
max = 10
"""


def _gap(ours: np.ndarray, theirs: np.ndarray) -> float:
    return abs(ours / theirs - 1).max()


def _archipelago(effort: Effort) -> Iterator[Row | Check]:
    network = networks.currents(ARCHIPELAGO, 1, neighbours=30, upstream=0.02)
    model, ends = network.model(RESIDENT), []

    def run() -> None:
        evolved = evodisp.evolve(model, mutations=MUTATIONS, seed=1, workers=1, progress=False)
        ends.extend(evolved.compare(progress=False).to_dict()["replicates"])

    play = partial(evodisp.invade, model, {"m": MUTANT})
    contest, density = play(), network.equilibrium(RESIDENT)
    ours, theirs = effort.race(play, partial(network.equilibrium, RESIDENT), turns=4)
    peer = ("SciPy's sparse Newton", theirs)
    yield slowdown(f"`invade` on {ARCHIPELAGO:,} patches", ours, *peer, 5).as_headline()
    (whole,) = effort.race(run, turns=1)
    yield slowdown(
        f"{MUTATIONS} mutations there, with the verdict", whole, *peer, 300
    ).as_headline()
    gaps = [
        _gap(evodisp.find_equilibrium(model).densities["N"], density),
        abs(contest.fitness - network.fitness(density, MUTANT)),
    ]
    sizes = np.bincount(network.parts())
    yield Check(
        f"The network has {len(network.flows):,} links and {len(sizes):,} parts, the largest of "
        f"{sizes.max():,} patches. The equilibrium and the mutant's fitness are within "
        f"{max(gaps):.0e} of SciPy's. The run's verdict is `{ends[0]['verdict']}`.",
        max(gaps) <= ACCURACY and ends[0]["verdict"] in ("at_ess", "approaching"),
    )


def _by_lapack(movement: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    density = capacity.copy()
    while True:
        jacobian = movement + np.diag(1 - 2 * density / capacity)
        change = movement @ density + density * (1 - density / capacity)
        factors = linalg.lu_factor(jacobian.T, overwrite_a=True, check_finite=False)
        step = linalg.lu_solve(factors, -change, trans=1, check_finite=False)
        density += step
        if (abs(step) < ACCURACY * density).all():
            return density


def _all_linked(effort: Effort) -> Iterator[Row | Check]:
    network = networks.well_mixed(ALL_LINKED, 1)
    by_us = partial(evodisp.find_equilibrium, network.model(RESIDENT))
    by_lapack = partial(_by_lapack, RESIDENT * network.movement().toarray(), network.capacity)
    gap = _gap(by_us().densities["N"], by_lapack())
    ours, theirs = effort.race(by_us, by_lapack, turns=4)
    work = f"`find_equilibrium` on {ALL_LINKED:,} patches, all linked"
    yield slowdown(work, ours, "Newton with LAPACK", theirs, 1.5).as_headline()
    yield Check(f"With all patches linked, the densities agree within {gap:.0e}.", gap <= ACCURACY)


def _reefs(effort: Effort) -> Iterator[Row | Check]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        links = networks.well_mixed(REEFS, 1, reach=0.35).tables()[1]
        links.to_csv(folder / "links.csv", index=False)
        (folder / "reefs.toml").write_text(REEFS_MODEL)
        output = str(folder / "run.h5")
        command = ("-m", "evodisp", "run", str(folder / "reefs.toml"), "-o", output, "--overwrite")
        python(effort, *command, "--mutations", "1")  # which compiles
        seconds = python(effort, *command, "--seed", "1").seconds
        with evodisp.open_run(output) as run:
            rates = run.trajectory(0).m
    yield alone(
        f"`evodisp run` on {REEFS} patches with {len(links):,} links", seconds
    ).as_headline()
    first, last = rates.iloc[[0, -1]]
    text = f"On {REEFS} patches, the rate of movement falls from {first:g} to {last:.2e}."
    yield Check(text, last < ACCURACY)


def measure(effort: Effort) -> Iterator[Row | Check]:
    yield from _archipelago(effort)
    yield from _all_linked(effort)
    yield from _reefs(effort)
