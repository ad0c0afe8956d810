"""A run of 2,000 mutations on table 1, against a SciPy script and a numba loop.

All sides draw the same random numbers, and so meet the same mutants.
"""

import math
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numba
import numpy as np
from food_chain import (
    MOST_STEPS,
    STANDARD,
    TOLERANCES,
    equations,
    movement,
    parameters,
)
from harness import Check, Effort, Row, named, speedup
from numbalsoda import lsoda
from scipy.integrate import odeint

from evodisp import Model, evolve, load_model
from evodisp._engine.evolver import FIRST_NORMAL, Evolver
from evodisp._engine.lineage import Lineage
from evodisp._model.model import Floats

MUTATIONS, SEEDS, STORED = 2000, (1, 2, 3), 200
NEUTRAL, EXTINCT = 1e-8, 1e-7  # the peers' thresholds: for fitness, and for a morph's share
HORIZON = 600.0  # times 1/fitness; after 60, some contests that end in coexistence are not over
ACCURACY = 1e-6
FIXED, PER_RATE = movement([0.0]), movement([1.0]) - movement([0.0])


def _stream(seed: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=(0, 0))


def _draws(seed: int) -> Floats:
    return np.random.default_rng(_stream(seed)).random((MUTATIONS, FIRST_NORMAL + 2))


def _loop(model: Model, integrate: Callable, dominant: Callable) -> Callable:
    """The peers' run, which numba can also compile. It returns the mutations that invaded, and
    the effective rate.
    """
    _, _, a, b, d, f, _, _ = (row.copy() for row in parameters(model))
    first, step, inoculum = model.initial_strategy[0], model.traits[0].step, model.run.inoculum
    founders = np.concatenate([model.species[k].initial for k in (0, 2, 1)])

    def run(draws, rtol, atol):
        rates, births = np.array([first]), []
        state = integrate(founders.copy(), rates, 1e5, rtol, atol)
        growth, bounds = b * a * state[:2] - d - f * state[2:4], np.ones(1)
        for mutation in range(len(draws)):
            parent = np.searchsorted(bounds, draws[mutation, 1] * bounds[-1])
            radius = math.sqrt(-2 * math.log(1 - draws[mutation, FIRST_NORMAL]))
            normal = radius * math.cos(2 * math.pi * draws[mutation, FIRST_NORMAL + 1])
            rate = rates[parent] * math.exp(step * normal)
            fitness = dominant(growth, rate)
            if fitness > NEUTRAL:
                births.append(mutation + 1)
                home = slice(4 + 2 * parent, 6 + 2 * parent)
                state, rates = np.append(state, inoculum * state[home]), np.append(rates, rate)
                state[home] *= 1 - inoculum
                state = integrate(state, rates, HORIZON / fitness, rtol, atol)
                foragers = state[4:].reshape(-1, 2)
                alive = foragers.sum(axis=1) > EXTINCT * foragers.sum()
                if not alive.any():  # the integration failed
                    return births, np.nan
                state, rates = np.append(state[:4], foragers[alive]), rates[alive]
                growth = b * a * state[:2] - d - f * state[2:4]
                bounds = np.cumsum(foragers[alive].sum(axis=1))
        return births, (rates * state[5::2]).sum() / state[5::2].sum()

    return run


def _scipy_script(model: Model) -> Callable:
    r, K, a, b, d, f, c, dm = parameters(model)

    def change(y, t, moves):
        R, M, P = y[:2], y[2:4], y[4:].reshape(-1, 2)
        foragers = P.sum(axis=0)
        dR, dM = R * (r * (1 - R / K) - a * foragers), M * (c * f * foragers - dm)
        dP = (b * a * R - d - f * M) * P + (moves @ P[:, :, None])[:, :, 0]
        return np.concatenate([dR, dM, dP.ravel()])

    def integrate(state, rates, until, rtol, atol):
        moves = FIXED + rates[:, None, None] * PER_RATE
        return odeint(change, state, [0, until], (moves,), rtol=rtol, atol=atol, mxstep=10**6)[1]

    def dominant(growth, rate):
        return np.linalg.eig(np.diag(growth) + FIXED + rate * PER_RATE)[0].real.max()

    return _loop(model, integrate, dominant)


def _numba_loop(model: Model) -> Callable:
    functions = [equations(model, morphs)[0] for morphs in range(1, 6)]
    addresses = np.array([function.address for function in functions])

    @numba.njit
    def integrate(state, rates, until, rtol, atol):
        if len(rates) > len(addresses):  # a tolerance so loose that morphs pile up
            return np.full_like(state, np.nan)
        moves = FIXED + rates.reshape(-1, 1, 1) * PER_RATE
        address, times = addresses[len(rates) - 1], np.array([0, until])
        return lsoda(address, state, times, moves.ravel(), rtol, atol, MOST_STEPS)[0][1].copy()

    @numba.njit
    def dominant(growth, rate):
        first, second = growth[0] + FIXED[0, 0], growth[1] - rate
        product = FIXED[1, 0] * PER_RATE[0, 1] * rate
        return (first + second) / 2 + math.sqrt((first - second) ** 2 / 4 + product)

    run = numba.njit(_loop(model, integrate, dominant), error_model="numpy")
    run.functions = functions  # an address alone does not keep its code alive
    return run


def measure(effort: Effort) -> Iterator[Row | Check]:
    model = load_model("travel-loss").with_settings(mutations=MUTATIONS)
    script, loop, evolver = _scipy_script(model), _numba_loop(model), Evolver(model)

    def in_memory() -> list[Lineage]:
        lineages = []
        for seed in SEEDS:
            evolver._founded = None  # the peers settle their founders each time too
            lineages.append(evolver.advance(evolver.found(), _stream(seed), MUTATIONS))
        return lineages

    def to_file(replicates: int) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "run.h5")
            evolve(model, replicates=replicates, workers=1, output=path, progress=False).close()

    def by(peer: Callable, tolerance: tuple[float, float]) -> list[tuple[list[int], float]]:
        return [peer(_draws(seed), *tolerance) for seed in SEEDS]

    lineages = in_memory()
    births = [lineage.morphs.birth[3:].tolist() for lineage in lineages]
    endpoints = np.array([lineage.communities.effective[-1, 0] for lineage in lineages])

    def gap(results: list[tuple[list[int], float]]) -> float:
        """In the endpoint; infinite unless the same mutants invaded."""
        invaded, ends = zip(*results, strict=True)
        return abs(ends / endpoints - 1).max() if list(invaded) == births else math.inf

    good = [one for one in TOLERANCES if one == STANDARD or gap(by(loop, one)) <= ACCURACY]
    best = effort.fastest(good, partial(by, loop))
    peers = {
        named("SciPy script", STANDARD): partial(by, script, STANDARD),
        named("numba loop", STANDARD): partial(by, loop, STANDARD),
        named("numba loop", best): partial(by, loop, best),
    }
    worst = np.max([gap(side()) for side in peers.values()])
    to_file(1)
    stores = (partial(to_file, 1), partial(to_file, STORED))
    alone, stored, *times = effort.race(*stores, in_memory, *peers.values(), turns=7)
    own, *others = np.array(times) / len(SEEDS)
    for peer, theirs in zip(peers, others, strict=True):
        yield speedup("a run, in memory", own, peer, theirs, 1000 if "SciPy" in peer else 5)
    against = (next(iter(peers)), others[0])
    among_many = f"a run among {STORED}, by `evolve` to a file"
    yield speedup(among_many, stored / STORED, *against, 200).as_headline()
    yield speedup("a lone run, by `evolve` to a file", alone, *against)
    tried = sum(lineage.failed for lineage in lineages) + sum(map(len, births))
    yield Check(
        f"In {len(SEEDS)} runs evodisp tries {tried:,} mutants. The same {sum(map(len, births))} "
        f"invade on all sides, and the effective rates at the end are within {worst:.0e}.",
        tried == MUTATIONS * len(SEEDS) and worst <= ACCURACY,
    )
