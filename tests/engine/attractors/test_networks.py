"""Equilibria and their stability on small and large networks, against NumPy."""

import numpy as np
import pytest
import reference

from evodisp import build_model
from evodisp._engine.ecology import EQUILIBRIUM, Ecology, State


def grid_model(rows, columns, species, **parameters):
    count = rows * columns
    random = np.random.default_rng(count)
    return build_model(
        landscape={"patches": count, "links": {"grid": [rows, columns]}},
        parameters={"K": random.uniform(5, 15, count).tolist(), **parameters},
        species=species,
        traits={"m": {"species": "N", "initial": 0.3}},
    )


LOGISTIC = {"N": {"growth": "1 - N/K", "initial": 3, "moves": [{"rate": "m", "loss": 0.1}]}}


@pytest.mark.parametrize("shape", [(1, 2), (2, 3), (6, 7), (12, 15)])
def test_small_dense_and_large_sparse_networks_agree_with_numpy(shape):
    model = grid_model(*shape, LOGISTIC)
    ecology, community = Ecology(model), reference.Community(model)
    state = ecology.settle(ecology.founders())
    assert state.kind == "equilibrium"
    assert community.rhs(state.density) == pytest.approx(0, abs=1e-11)
    wanted = [reference.invasion_fitness(community, state.density, 0, [m]) for m in (0, 0.2, 5)]
    assert ecology.environment(state).fitness(0, [[0], [0.2], [5]]).value == pytest.approx(
        wanted, abs=1e-12
    )


@pytest.mark.parametrize(("richness", "stable"), [(0.38, True), (0.9, False)])
def test_a_large_network_is_called_stable_only_where_all_its_eigenvalues_are(richness, stable):
    species = {
        "R": {"growth": "1 - R/(rich*K) - N/(3 + R)", "initial": 1.5},
        "N": {"growth": "0.6*R/(3 + R) - 0.2", "initial": 2.5, "moves": [{"rate": "m/30"}]},
    }
    model = grid_model(9, 10, species, rich=0.3)
    ecology = Ecology(model)
    state = ecology.settle(ecology.founders())
    for rich in np.linspace(0.3, richness, 13):
        ecology = Ecology(model.with_values({"rich": rich}))
        last, state = state, ecology.environment(state).continued(state.traits)
        if state is None:
            break
        assert np.linalg.eigvals(ecology.linearize(state).jacobian).real.max() < 0
    assert (state is not None) == stable
    if not stable:
        assert np.linalg.eigvals(ecology.linearize(last).jacobian).real.max() > -0.01


def test_many_nearly_neutral_morphs_are_not_taken_for_an_unstable_mode():
    patches, random = 29, np.random.default_rng(0)
    capacity = random.lognormal(2, 1.5, patches)
    model = build_model(
        landscape={"patches": patches},
        parameters={"K": capacity},
        species={"N": {"growth": "1 - N/K", "initial": "K", "moves": [{"rate": "m"}]}},
        traits={"m": {"species": "N", "initial": 1, "per": "link"}},
    )
    ecology, land = Ecology(model), model.landscape
    link = {ends: k for k, ends in enumerate(zip(land.sources, land.targets, strict=True))}
    random = np.random.default_rng(0)
    for _ in range(8):
        # Each morph is balanced at its own distribution, and together they fill every patch.
        density = random.lognormal(0, 1e-3, (24, patches)) * random.lognormal(0, 2, (24, 1))
        density *= capacity / density.sum(axis=0)
        rates = 30 * density[:, land.targets] / density.sum(axis=1, keepdims=True)
        for morph in np.repeat(range(24), 30):  # a flow round a triangle keeps the balance
            corners = random.permutation(patches)[:3]
            for ends in zip(corners, np.roll(corners, 1), strict=True):
                rates[morph, link[ends]] += (
                    density[morph, corners].min() / 2 / density[morph, ends[0]]
                )
        state = State(np.zeros(24, int), rates, density, 0 * density, EQUILIBRIUM)
        assert ecology.environment(state).continued(rates) is not None
