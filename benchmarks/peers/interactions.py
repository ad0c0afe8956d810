"""A radiation under Gaussian competition against a SciPy script, and the cost of a pool."""

import math
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from harness import Check, Effort, Row, duration, megabytes, speedup
from scipy.integrate import odeint, solve_ivp

from evodisp import Model, build_model, load_model
from evodisp._engine.ecology import Ecology
from evodisp._engine.evolver import FIRST_NORMAL, Evolver
from evodisp._model.model import Floats

SIGMA, MUTATIONS = 0.2, 5000
NEUTRAL, EXTINCT = 1e-8, 1e-7  # the script's thresholds: for fitness, and for a morph's share
HORIZON = 600.0  # times 1/fitness, as for the other runs
TOLERANCES = {"rtol": 1e-6, "atol": 1e-12}
KIND = 0.05  # morphs closer than this are of one kind
SAME_END = 5e-3  # half a mutational step
POOLS, RESIDENT, MUTANT, LOSS = (1_000, 10_000), 0.1, 0.095, 0.05


def _competition(focal: Floats, others: Floats) -> Floats:
    return np.exp(-(np.subtract.outer(focal, others) ** 2) / (2 * SIGMA**2))


def _change(density: Floats, t: float, growth: Floats, competition: Floats) -> Floats:
    return density * (growth - competition @ density)


def _jacobian(density: Floats, t: float, growth: Floats, competition: Floats) -> Floats:
    return np.diag(growth - competition @ density) - density[:, None] * competition


def _by_odeint(density: Floats, until: float, terms: tuple[Floats, Floats]) -> Floats:
    return odeint(_change, density, [0, until], terms, _jacobian, mxstep=10**6, **TOLERANCES)[1]


def _by_solve_ivp(density: Floats, until: float, terms: tuple[Floats, Floats]) -> Floats:
    path = solve_ivp(lambda t, y: _change(y, t, *terms), (0, until), density, "LSODA", **TOLERANCES)
    return path.y[:, -1]


SOLVERS = {"a script on `solve_ivp`": _by_solve_ivp, "`odeint` with the Jacobian": _by_odeint}


def _scipy_script(model: Model, draws: Floats, solver: Callable) -> tuple[Floats, Floats]:
    """The traits and densities at the end."""

    def integrate(traits: Floats, density: Floats, until: float) -> Floats:
        return solver(density, until, (1 - traits**2, _competition(traits, traits)))

    traits, step, inoculum = model.initial_strategy, model.traits[0].step, model.run.inoculum
    density = integrate(traits, np.array([0.5]), 1e3)
    for draw in draws:
        parent = np.searchsorted(np.cumsum(density), draw[1] * density.sum())
        radius = math.sqrt(-2 * math.log(1 - draw[FIRST_NORMAL]))
        mutant = traits[parent] + step * radius * math.cos(2 * math.pi * draw[FIRST_NORMAL + 1])
        fitness = 1 - mutant**2 - _competition(mutant, traits) @ density
        if fitness > NEUTRAL:
            traits = np.append(traits, mutant)
            density = np.append(density, inoculum * density[parent])
            density = integrate(traits, density, HORIZON / fitness)
            alive = density > EXTINCT * density.sum()
            traits, density = traits[alive], density[alive]
    return traits, density


def _kinds(traits: Floats, density: Floats) -> Floats:
    """The mean trait of each group of near relatives."""
    order = np.argsort(traits)
    groups = np.split(order, np.flatnonzero(np.diff(traits[order]) > KIND) + 1)
    return np.array([np.average(traits[group], weights=density[group]) for group in groups])


def _radiation(effort: Effort) -> Iterator[Row | Check]:
    model = load_model("niches", values={"sigma": SIGMA})
    evolver, seed = Evolver(model), np.random.SeedSequence(1, spawn_key=(0, 0))
    draws = np.random.default_rng(seed).random((MUTATIONS, FIRST_NORMAL + 2))

    def run() -> tuple[Floats, Floats]:
        lineage = evolver.advance(evolver.found(), seed, MUTATIONS)
        last = slice(-lineage.communities.size[-1], None)
        members = lineage.members
        return lineage.morphs.traits[members.morph[last], 0], members.density[last, 0]

    scripts = [partial(_scipy_script, model, draws, solver) for solver in SOLVERS.values()]
    own, *peers = effort.race(run, *scripts, turns=2)
    for name, theirs in zip(SOLVERS, peers, strict=True):
        yield speedup(f"a run of `niches` at sigma {SIGMA}, in memory", own, name, theirs, 100)
    ours, ends = _kinds(*run()), [_kinds(*script()) for script in scripts]
    gap = max(abs(ours - end).max() if len(ours) == len(end) else math.inf for end in ends)
    text = f"All sides end with {len(ours)} kinds, whose traits agree within {gap:.0e}."
    yield Check(text, gap < SAME_END)


class _Pool:
    """Logistic patches of random capacity, with a settled resident, and one contest played."""

    def __init__(self, patches: int) -> None:
        capacity = np.random.default_rng(1).uniform(0.5, 1.5, patches)
        moves = [{"rate": "m", "loss": LOSS}]
        tracemalloc.start()
        self.model = build_model(
            landscape={"patches": patches, "links": "pool"},
            parameters={"K": capacity},
            species={"N": {"growth": "1 - N/K", "initial": "K", "moves": moves}},
            traits={"m": {"species": "N", "initial": RESIDENT}},
        )
        self.outcome = self.play()
        self.allocated = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()

    def play(self) -> str:
        ecology = Ecology(self.model)
        state = ecology.settle(ecology.founders())
        fitness = ecology.environment(state).fitness(0, [MUTANT]).value[0]
        return ecology.environment(state).contest(0, [MUTANT], fitness)[0]


def _pools(effort: Effort) -> Iterator[Row | Check]:
    _Pool(100)  # so that imports and compiling do not count as a pool's memory
    pools = [_Pool(patches) for patches in POOLS]
    times = effort.race(*(pool.play for pool in pools), turns=3)
    sizes = [pool.allocated for pool in pools]
    for what, (small, large), text in (("time", times, duration), ("memory", sizes, megabytes)):
        work, against = f"{what} on a pool of {POOLS[1]:,} patches", f"{POOLS[0]:,} patches"
        yield Row(work, text(large), against, text(small), large / small, most=15)
    replaced = all(pool.outcome == "replaces" for pool in pools)
    yield Check("The slower mutant replaces the resident in both pools.", replaced)


def measure(effort: Effort) -> Iterator[Row | Check]:
    yield from _radiation(effort)
    yield from _pools(effort)
