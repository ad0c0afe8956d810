import numpy as np
import pytest
from scipy.optimize import brentq

from evodisp import build_model, invade


def model_of(species, initial=1.0, landscape=None, precision=0.3, **keys):
    return build_model(
        landscape=landscape or {"patches": 1},
        species={"N": {"initial": 1} | species},
        traits={"b": {"species": "N", "initial": initial, "scale": "linear"}},
        run={"precision": precision},
        **keys,
    )


def agrees(contest, exact):
    """Within an error that is small enough to mean something."""
    error = contest.establishment_error
    return error < 0.17 * exact and abs(contest.establishment - exact) < 3 * error


@pytest.mark.parametrize("links", ["pool", "ring"])
def test_a_neutral_mutant_is_fixed_with_probability_one_over_n(links):
    species = {"growth": "b", "initial": 3, "sites": 3, "moves": [{"rate": 0.2}]}
    model = model_of(species, landscape={"patches": 4, "links": links}, time="discrete")
    assert agrees(invade(model, {"b": 1}, individuals=1), 1 / 12)


def test_a_rare_mutant_establishes_with_probability_one_minus_death_over_birth():
    model = model_of({"growth": "b - N", "death": "N"}, precision=0.3)
    assert agrees(invade(model, {"b": 1.5}, individuals=20_000), 1 - 1 / 1.5)


def test_so_does_one_that_would_coexist_through_a_total():
    crowding = "total(N, exp(-(b - other.b)^2))"
    model = model_of({"growth": f"1 - {crowding}", "death": crowding})
    contest = invade(model, {"b": 2}, individuals=500)
    assert contest.outcome == "coexists"
    assert agrees(contest, 1 - np.exp(-1))


def test_so_does_one_without_a_resident():
    model = model_of({"growth": "b - 1 - N", "death": "1 + N"}, initial=0.5)
    assert agrees(invade(model, {"b": 2}, individuals=1000), 1 - 1 / 2)


@pytest.mark.parametrize("species", [{"growth": "b", "sites": 1}, {"growth": "2*b/(1 + N)"}])
def test_in_discrete_time_it_establishes_as_a_poisson_branching_process_does(species):
    exact = brentq(lambda p: 1 - np.exp(-1.2 * p) - p, 0.01, 1)
    model = model_of(species, time="discrete", precision=0.1)
    assert agrees(invade(model, {"b": 1.2}, individuals=100_000), exact)


@pytest.mark.parametrize("links", ["pool", "all"])
def test_a_mutant_on_two_small_islands_is_fixed_as_their_markov_chain_says(links):
    share = 2 if links == "all" else 1  # a link takes half of what goes through a pool
    moves = [{"rate": f"b/{share}"}]
    species = {"growth": "1 + 3*b", "sites": 1, "moves": moves}
    model = model_of(species, 0.2, {"patches": 2, "links": links}, time="discrete")
    rates, chain = np.array([0.2, 0.8]), np.zeros((4, 4))
    for state, kinds in enumerate(np.ndindex(2, 2)):
        own = rates[list(kinds)]
        arrivals = (1 + 3 * own) * np.where(np.eye(2), 1 - own / 2, own / 2)  # target by source
        first, second = arrivals @ kinds / arrivals.sum(axis=1)
        chain[state] = np.outer([1 - first, first], [1 - second, second]).ravel()
    assert agrees(invade(model, {"b": 0.8}, individuals=1), np.linalg.matrix_power(chain, 99)[1, 3])


def test_there_is_no_chance_to_give_where_the_residents_do_not_last():
    model = model_of({"growth": "5*b/(1 + 4*N^2)"}, time="discrete")
    contest = invade(model, {"b": 2}, individuals=1)
    assert contest.establishment is None
    assert "soon lose a species" in contest.explanation
    assert invade(model, {"b": 2}).to_dict()["establishment"] is None


def test_lines_that_linger_and_are_then_lost_are_said_not_to_count():
    """Hawks among 100 doves rise to about ten, and chance soon takes them back to none."""
    model = build_model(
        time="discrete",
        landscape={"patches": 1},
        species={"N": {"growth": "exp(s*(0.5 - 5*total(N, other.s)))", "initial": 1, "sites": 1}},
        traits={"s": {"species": "N", "initial": 0, "max": 1, "scale": "linear"}},
        run={"precision": 0.1},
    )
    assert "is not counted" in invade(model, {"s": 1}, individuals=100).explanation
    assert "is not counted" not in invade(model, {"s": 1}, individuals=1000).explanation


def boom_and_bust(gain):
    """A mutant with b = 1 multiplies by e^8 in 4 years, and loses all but `gain` in 32 more."""
    seasons = np.array([2.0] * 4 + [(gain - 8) / 32] * 32)
    series = {"season": {"values": seasons.tolist()}}
    species = {"growth": "2*exp(b*season)/(1 + N)"}
    return seasons, model_of(species, 0.0, precision=0.2, time="discrete", series=series)


def test_a_line_that_booms_and_is_lost_in_the_lean_years_has_not_taken_hold():
    contest = invade(boom_and_bust(-2)[1], {"b": 1}, individuals=1e10)
    assert contest.fitness < 0
    assert contest.establishment <= 2 * contest.establishment_error < 0.005


def test_through_lean_years_a_line_establishes_as_a_seasonal_branching_process_does():
    seasons, model = boom_and_bust(3)
    chances = [1.0]
    for season in np.tile(seasons, 20)[::-1]:
        chances.append(1 - np.exp(-np.exp(season) * chances[-1]))
    assert agrees(invade(model, {"b": 1}, individuals=1e10), np.mean(chances[-len(seasons) :]))


def test_a_line_that_thrives_until_a_rare_catastrophe_has_not_taken_hold():
    noise = {"luck": {"values": [0.2, -60], "probabilities": [0.98, 0.02]}}
    model = model_of({"growth": "2*exp(b*luck)/(1 + N)"}, 0.0, time="discrete", noise=noise)
    contest = invade(model, {"b": 1}, individuals=1e9)
    assert contest.establishment < 0.03
