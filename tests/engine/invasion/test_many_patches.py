"""Cycles, rest and coexistence on landscapes that are too large for the methods of small ones."""

import networkx
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from evodisp import build_model, find_equilibrium, invade
from evodisp._engine.ecology import Ecology


def along_a_line(count, forwards, backwards):
    """The change that moving brings, for rates per link and no loss."""
    arrivals = forwards * np.eye(count, k=-1) + backwards * np.eye(count, k=1)
    return arrivals - np.diag(arrivals.sum(axis=0))


def line(count, growth, parameters, *, initial="K", resident=0.1, **more):
    return build_model(
        landscape={"patches": count, "links": "chain"},
        parameters={name: list(values) for name, values in parameters.items()},
        species={"N": {"growth": growth, "initial": initial, "moves": [{"rate": "d"}]}},
        traits={"d": {"species": "N", "initial": resident, "max": 0.5}},
        **more,
    )


@pytest.mark.parametrize("mutant", [0.05, 0.099, 0.11, 0.3])
def test_fitness_on_a_cycle_of_weakly_mixed_patches_is_the_floquet_exponent(mutant):
    capacity = np.random.default_rng(7).uniform(0.5, 2, 100)
    model = line(100, "exp(2.2*(1 - N/K))", {"K": capacity}, initial="K/2", time="discrete")
    own, theirs = (np.eye(100) + along_a_line(100, d, d) for d in (0.1, mutant))
    density, lap = capacity / 2, np.eye(100)
    for generation in range(3002):
        growth = np.exp(2.2 * (1 - density / capacity))
        density = own @ (growth * density)
        lap = theirs @ (growth[:, None] * lap) if generation >= 3000 else lap
    found = fitness_of(model, mutant)
    assert found == pytest.approx(np.log(abs(np.linalg.eigvals(lap)).max()) / 2, abs=1e-9)


def fitness_of(model, mutant):
    ecology = Ecology(model)
    state = ecology.settle(ecology.founders())
    found = ecology.environment(state).fitness(0, [[mutant]])
    assert state.kind == "cycle" and found.standard_error[0] == 0
    return found.value[0]


@pytest.mark.parametrize("links", ["chain", "all"])
def test_fitness_under_seasons_on_many_patches_is_the_floquet_exponent(links):
    """Where all patches are linked, a few laps are enough; along a chain they are not."""
    count, rng = 70, np.random.default_rng(3)
    capacity, phase = rng.uniform(0.5, 2, count), rng.uniform(0, 6, count)
    model = build_model(
        period=5,
        landscape={"patches": count, "links": links},
        parameters={"K": list(capacity), "phase": list(phase)},
        species={
            "N": {
                "growth": "1 + 0.8*sin(2*pi*t/5 + phase) - N/K",
                "initial": "K",
                "moves": [{"rate": "d"}],
            }
        },
        traits={"d": {"species": "N", "initial": 0.02}},
    )
    moves = along_a_line(count, 1, 1) if links == "chain" else 1 - count * np.eye(count)

    def change(time, state):
        state = state.reshape(count, -1)
        growth = 1 + 0.8 * np.sin(2 * np.pi * time / 5 + phase) - state[:, 0] / capacity
        rates = np.append(0.02, np.full(state.shape[1] - 1, 0.015))
        return (growth[:, None] * state + moves @ state * rates).ravel()

    options = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-13}
    resident = solve_ivp(change, (0, 50), capacity, **options).y[:, -1]
    start = np.column_stack([resident, np.eye(count)]).ravel()
    lap = solve_ivp(change, (0, 5), start, **options).y[:, -1].reshape(count, -1)[:, 1:]
    exact = np.log(abs(np.linalg.eigvals(lap)).max()) / 5
    assert fitness_of(model, 0.015) == pytest.approx(exact, abs=1e-9)


def linked(sources, targets, **columns):
    rows = zip(sources, targets, *columns.values(), strict=True)
    graph = networkx.DiGraph()
    graph.add_nodes_from(range(1, max(sources) + 2))
    for source, target, *values in rows:
        graph.add_edge(int(source) + 1, int(target) + 1, **dict(zip(columns, values, strict=True)))
    return {"links": graph}


@pytest.mark.parametrize("seed", [0, 1])
def test_a_front_that_comes_to_rest_is_no_cycle(seed):
    """An invasion that is pinned by an Allee effect (Keitt, Lewis and Holt 2001)."""
    count, rng = 300, np.random.default_rng(seed)
    places, threshold = rng.random((count, 2)), rng.uniform(0.15, 0.5, count)
    near = np.linalg.norm(places[:, None] - places, axis=2).argsort(axis=1).argsort(axis=1) <= 4
    links = (near | near.T) & ~np.eye(count, dtype=bool)
    model = build_model(
        landscape=linked(*links.nonzero()),
        parameters={"A": list(threshold), "n": list(1.0 * (places[:, 0] < 0.3))},
        species={"N": {"growth": "(1 - N)*(N - A)", "initial": "n", "moves": [{"rate": 0.03}]}},
    )
    found = find_equilibrium(model)
    density = found.densities["N"]
    moving = 0.03 * (links @ density - links.sum(axis=1) * density)
    change = density * (1 - density) * (density - threshold) + moving
    assert found.kind == "equilibrium" and abs(change).max() < 1e-12


@pytest.mark.parametrize("seed", [2, 4])
def test_a_morph_that_is_a_trace_in_most_of_a_river_hides_no_invader(seed):
    count, rng = 400, np.random.default_rng(seed)
    upper = np.arange(1, count)
    lower = rng.integers(np.maximum(upper - 20, 0), upper)
    drift = np.append(rng.uniform(0.1, 0.4, count - 1), np.zeros(count - 1))
    moves = [{"rate": "drift"}, {"rate": "u*up", "loss": 0.02}]
    model = build_model(
        landscape=linked([*upper, *lower], [*lower, *upper], drift=drift, up=1.0 * (drift == 0)),
        parameters={
            "r": list(rng.uniform(0.5, 1.5, count)),
            "K": list(rng.lognormal(3, 0.5, count)),
        },
        species={"N": {"growth": "r*(1 - N/K)", "initial": "K", "moves": moves}},
        traits={"u": {"species": "N", "initial": 0.07}},
    )
    ecology = Ecology(model)
    alone = ecology.settle(ecology.founders())
    fitness = ecology.environment(alone).fitness(0, [[0.09]]).value[0]
    outcome, both = ecology.environment(alone).contest(0, np.array([0.09]), fitness)
    assert outcome == "coexists" and both.density[0].min() < 1e-15
    found = ecology.environment(both).fitness(1, [[0.1]])
    assert found.error[0] < 1e-11 < found.value[0]


def test_a_cycle_too_large_for_its_matrix_gives_no_sign_that_it_cannot_show():
    capacity = np.random.default_rng(7).uniform(0.5, 2, 2100)
    model = line(2100, "exp(2.2*(1 - N/K))", {"K": capacity}, initial="K/2", time="discrete")
    found = invade(model, {"d": 0.099})
    assert found.outcome == "unresolved" and "so many patches" in found.explanation
    ecology = Ecology(model)
    assert np.isnan(
        ecology.environment(ecology.settle(ecology.founders())).gradient(0).net.error
    ).all()
