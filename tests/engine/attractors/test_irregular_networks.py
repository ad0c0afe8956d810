"""Generated networks, reducible and one-way, with flows over ten decades, against SciPy."""

import networks
import numpy as np
import pytest
from scipy import sparse
from scipy.integrate import solve_ivp

from evodisp import evolve, find_equilibrium, invade
from evodisp._engine.ecology import Ecology

RESIDENT = 0.5
NETWORKS = {
    "currents": networks.currents(100, 1, neighbours=8),
    "many parts": networks.currents(160, 2, neighbours=4, upstream=0.1),
    "one way": networks.currents(60, 3, neighbours=5, upstream=0.0),
    "coast": networks.well_mixed(120, 4, reach=0.2),
    "all linked": networks.well_mixed(70, 5),
}
each_network = pytest.mark.parametrize("network", NETWORKS.values(), ids=NETWORKS)


def contest_by_scipy(network, mutant, until):
    """The densities of the resident and the mutant, long after the mutant has arrived."""
    count, movement = len(network.capacity), network.movement()
    moves = sparse.block_diag([RESIDENT * movement, mutant * movement], "csr")
    capacity = np.tile(network.capacity, 2)

    def growth(state):
        return 1 - np.tile(state[:count] + state[count:], 2) / capacity

    def jacobian(_, state):
        crowding = -state / capacity
        diagonals = [growth(state) + crowding, crowding[:count], crowding[count:]]
        return sparse.diags(diagonals, [0, count, -count], format="csc") + moves

    start = np.outer([1 - 1e-4, 1e-4], network.equilibrium(RESIDENT)).ravel()
    options = {"jac": jacobian, "rtol": 1e-4, "atol": 1e-12}
    path = solve_ivp(lambda _, x: growth(x) * x + moves @ x, (0, until), start, "BDF", **options)
    return path.y[:, -1].reshape(2, count)


def test_the_generator_makes_reducible_networks_with_flows_over_ten_decades():
    network = NETWORKS["many parts"]
    assert 1 < np.bincount(network.parts()).max() < len(network.capacity) / 2
    assert network.flows.max() / network.flows.min() > 1e9


@each_network
def test_the_equilibrium_is_that_of_scipy(network):
    found = find_equilibrium(network.model(RESIDENT))
    assert found.densities["N"] == pytest.approx(network.equilibrium(RESIDENT), rel=1e-10)


@each_network
def test_fitness_is_that_of_scipy_and_screening_has_its_sign(network):
    ecology, mutants = Ecology(network.model(RESIDENT)), [0.05, 0.45, 0.4999, 0.55, 5]
    state, density = ecology.settle(ecology.founders()), network.equilibrium(RESIDENT)
    wanted = np.array([network.fitness(density, rate) for rate in mutants])
    fitness = ecology.environment(state).fitness(0, np.c_[mutants])
    assert fitness.value == pytest.approx(wanted, abs=1e-11)
    invades = np.array(ecology.environment(state).contests(0, np.c_[mutants])) != "fails"
    assert invades.tolist() == (fitness.is_positive).tolist()


@each_network
def test_a_contest_ends_where_scipy_takes_it(network):
    resident, mutant = contest_by_scipy(network, 0.45, 1e13)
    won = mutant > 1e6 * resident  # where nobody leaves or arrives, neither wins
    assert won.mean() > 0.5
    for contest in ("auto", "integrate"):
        found = invade(network.model(RESIDENT), {"m": 0.45}, contest=contest)
        assert found.resident + found.mutant == pytest.approx(resident + mutant, rel=1e-5)
        assert found.mutant[won] == pytest.approx(mutant[won], rel=1e-5)


def test_dispersal_is_lost_on_a_current_that_never_changes():
    run = evolve(NETWORKS["currents"].model(RESIDENT), mutations=600, seed=1, workers=1)
    (end,) = run.compare().to_dict()["replicates"]
    assert (end["verdict"], end["theory"]) == ("at_ess", {"m": 0.0})
