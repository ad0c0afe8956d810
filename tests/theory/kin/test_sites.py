"""Kin theory where each patch has a fixed number of places."""

import numpy as np
import pytest
from islands import SHARE, best_dispersal, hamilton_may, islands, lottery_r_m, only_strategy

import evodisp

WIPED_OUT = {"spared": {"values": [0, 1], "probabilities": [0.1, 0.9]}}


def exactly(value):
    return pytest.approx(value, abs=1e-8)


@pytest.mark.parametrize(
    ("n", "cost", "ess"), [(4, 0.2, 0.46416628), (1, 0.5, 2 / 3), (10, 0.1, 0.38874497)]
)
def test_kin_competition_favours_costly_dispersal(n, cost, ess):
    strategy = only_strategy(hamilton_may(n, cost))
    assert (strategy.kind, strategy.attracting, strategy.invader) == ("ess", True, None)
    assert strategy.traits["d"] == exactly(ess)


@pytest.mark.parametrize(("n", "cost"), [(2, 0.9), (3, 0.01), (60, 0.4)])
def test_the_ess_and_the_relatedness_there_have_their_closed_forms(n, cost):
    strategy = only_strategy(hamilton_may(n, cost))
    d, r = strategy.traits["d"], strategy.relatedness
    native = (1 - d) / (1 - cost * d)
    assert d == exactly(best_dispersal(n, cost))
    assert r == exactly(1 / (n - (n - 1) * native**2))
    assert d == exactly((r - cost) / (r - cost**2))


def test_places_are_sites_times_individuals():
    strategy = only_strategy(hamilton_may(0.5, 0.2, individuals=8))
    assert strategy.traits["d"] == exactly(best_dispersal(4, 0.2))


def test_everyone_leaves_if_that_costs_nothing():
    strategy = only_strategy(hamilton_may(4, 0))
    assert (strategy.kind, strategy.traits["d"]) == ("ess", exactly(1))


def test_a_log_scale_gives_the_same_ess():
    species = {"growth": 1, "sites": 4, "moves": [{"rate": "d", "loss": 0.2}]}
    strategy = only_strategy(islands(species, {"d": {"initial": 1e-3, "max": 1}}))
    assert strategy.traits["d"] == exactly(best_dispersal(4, 0.2))


def test_catastrophes_add_to_kin_competition():
    strategy = only_strategy(hamilton_may(10, 0.3, "spared", noise=WIPED_OUT))
    assert strategy.traits["d"] == exactly(0.38537652)


def test_with_many_places_catastrophes_alone_set_the_ess():
    few, many = (
        only_strategy(hamilton_may(n, 0.3, "spared", noise=WIPED_OUT)).traits["d"] - 0.1 / 0.37
        for n in (50, 100)
    )
    assert few > many > 0
    assert 2 * many - few == pytest.approx(0, abs=1e-3)  # the excess falls as 1/n


def test_a_noise_that_hardly_remembers_acts_as_one_that_does_not():
    noise = {"spared": {**WIPED_OUT["spared"], "memory": 1e-9}}
    assert only_strategy(hamilton_may(10, 0.3, "spared", noise=noise)).traits["d"] == exactly(
        0.38537652
    )


def test_with_one_place_a_lasting_noise_has_the_fitness_of_a_two_state_matrix():
    good, memory, resident, mutant = np.array([0.2, 1.0]), 0.7, 0.3, 0.6
    noise = {"good": {"values": list(good), "probabilities": [0.4, 0.6], "memory": memory}}
    onward = memory * np.eye(2) + (1 - memory) * np.array([0.4, 0.6])
    pool = 0.8 * resident * good @ [0.4, 0.6]
    keeps = good * (1 - mutant) / (good * (1 - mutant) + pool)
    wins = np.array([0.4, 0.6]) / (good * (1 - resident) + pool)
    matrix = (np.diag(keeps) + np.outer(0.8 * mutant * good, wins)) @ onward
    found = evodisp.fitness_landscape(hamilton_may(1, 0.2, "good", noise=noise), values=[mutant])
    assert found.fitness[0] == exactly(np.log(np.linalg.eigvals(matrix).max()))


def test_losing_the_sites_is_the_same_catastrophe_as_losing_the_offspring():
    strategy = only_strategy(hamilton_may(10, 0.3, sites="n*spared", noise=WIPED_OUT))
    assert strategy.traits["d"] == exactly(0.38537652)


@pytest.mark.parametrize("leaving", [0.05, 0.6])
def test_competition_among_kin_cancels_the_benefit_of_helping_them(leaving):
    """Taylor (1992): help to others in the patch is no reason to leave one's own optimum."""
    growth = "2 - (h - 0.4)^2 + 3*(total(N, other.h) - h)/(N - 1)"
    species = {"growth": growth, "initial": 5, "sites": 5, "moves": [{"rate": leaving}]}
    strategy = only_strategy(islands(species, {"h": SHARE}))
    assert (strategy.kind, strategy.traits["h"]) == ("ess", exactly(0.4))


def public_good(individuals, traits=None, rate=0.3):
    growth = "2 - (h - 0.4)^2 + 0.8*total(N, other.h)/N"
    species = {"growth": growth, "sites": 1, "moves": [{"rate": rate, "loss": 0.2}]}
    return islands(species, {"h": SHARE, **(traits or {})}, individuals=individuals)


def test_with_many_individuals_a_public_good_falls_to_the_deterministic_ess():
    (deterministic,) = evodisp.find_ess(public_good(None)).strategies
    for n in (2, 40):
        excess = only_strategy(public_good(n)).traits["h"] - deterministic.traits["h"]
        assert excess == exactly(0.4 / n)  # what comes back to the giver


def test_helping_and_dispersal_evolve_together():
    path = evodisp.canonical_equation(public_good(4, {"d": SHARE}, "d"), mutations=400_000)
    ends = path.traits["h"][-1], path.traits["d"][-1]
    assert ends == pytest.approx((0.5, best_dispersal(4, 0.2)), abs=1e-5)


@pytest.mark.parametrize(("leaving", "kind"), [(0.9, "branching"), (0.05, "ess")])
def test_relatedness_prevents_branching(leaving, kind):
    def fecundity(z, j, mutant):
        rivals = (5 - j) * np.exp(-2 * (z - 0.5) ** 2) + j * np.exp(-2 * (z - mutant) ** 2)
        return np.exp(-((z - 0.5) ** 2)) / rivals

    growth = "exp(-(z - 0.5)^2)/total(N, exp(-2*(z - other.z)^2))"
    species = {"growth": growth, "sites": 5, "moves": [{"rate": leaving}]}
    found = evodisp.find_ess(islands(species, {"z": SHARE}))
    (strategy,) = found.strategies
    r_m = lottery_r_m(5, leaving, lambda j: (fecundity(0.5, j, 0.51), fecundity(0.51, j, 0.51)))
    assert (strategy.kind, strategy.traits["z"]) == (kind, exactly(0.5))
    assert (r_m > 1) == (kind == "branching")
    assert any("after branching" in note for note in found.notes) == (kind == "branching")


def test_specialists_on_lasting_habitats_lie_beside_a_repeller_and_invade_each_other():
    noise = {"best": {"values": [0, 1], "probabilities": [0.5, 0.5], "memory": 0.99}}
    species = {"growth": "exp(-4*(z - best)^2)", "sites": 4, "moves": [{"rate": 0.1}]}
    low, high, middle = evodisp.find_ess(islands(species, {"z": SHARE}, noise=noise)).strategies
    assert (low.kind, high.kind, middle.kind) == ("ess", "ess", "repeller")
    assert (low.traits["z"] + high.traits["z"], middle.traits["z"]) == exactly((1, 0.5))
    assert low.invader["z"] > 0.9 > 0.1 > high.invader["z"]


def test_an_ess_on_a_corner_is_found():
    species = {"growth": "2 - abs(z - 0.6)", "sites": 3, "moves": [{"rate": 0.2}]}
    strategy = only_strategy(islands(species, {"z": SHARE}))
    assert (strategy.kind, strategy.traits["z"]) == ("ess", exactly(0.6))
