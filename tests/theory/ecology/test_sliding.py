"""Ideal and myopic movement, and the ideal free distribution that they lead to."""

import chattering
import numpy as np
import pytest
from known import catalog_model, per_patch, value

from evodisp import InputError, find_equilibrium, find_ideal_free, follow_stability, simulate

by_either_rule = pytest.mark.parametrize("rule", ["ideal", "myopic"])
K = np.array([10, 9, 8])


def shares_at_rest(name, **values):
    found = find_equilibrium(catalog_model(name, **values))
    assert found.kind == "equilibrium"
    return (found.densities["N"] / found.densities["N"].sum()).tolist()


@pytest.mark.parametrize(("total", "row"), [(None, "2006-ifd-p"), (3, "2006-ifd-few-p")])
def test_the_ideal_free_distribution_fills_the_best_patches_first(total, row):
    assert find_ideal_free("ideal-animals", total=total).shares.tolist() == per_patch(row, 3)


def test_a_growing_population_is_ideal_free_at_the_capacities():
    assert find_ideal_free("ideal-growth").densities == pytest.approx(K, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("allee", {}, "rises with density"),
        ("seasons", {}, "depends on t"),
        ("competitors", {}, "name the one"),
        ("ideal-animals", {"total": -1}, "total: -1"),
    ],
)
def test_payoffs_that_fix_no_one_distribution_are_refused(name, options, cause):
    with pytest.raises(InputError, match=cause):
        find_ideal_free(name, **options)


@by_either_rule
def test_animals_without_errors_end_ideal_free(rule):
    assert shares_at_rest(f"{rule}-animals", error=0) == per_patch("2006-ifd-p", 3)


def test_ideal_animals_leave_a_poor_patch_empty():
    assert shares_at_rest("ideal-empty-patch") == per_patch("2006-ifd-few-p", 3)


def test_ideal_animals_arrive_in_finite_time_and_stay():
    model, arrival = catalog_model("ideal-animals", error=0), value("2006-ideal-arrival")
    goal = find_ideal_free(model).densities

    def distance(time):
        return abs(simulate(model, until=time, points=2).densities["N"][-1] - goal).max()

    assert distance(arrival - 2e-8) > 1e-8
    assert max(distance(arrival + 2e-8), distance(10), distance(1e6)) < 5e-9


def test_errors_keep_the_ideal_free_distribution_up_to_a_threshold():
    threshold, exact = value("2006-figure2-threshold"), find_ideal_free("ideal-animals").shares
    for error in (0.2, threshold - 1e-8):
        assert shares_at_rest("ideal-animals", error=error) == pytest.approx(exact, abs=1e-10)
    assert shares_at_rest("ideal-animals", error=threshold + 3e-8)[2] > exact[2] + 5e-9


def test_past_that_threshold_the_poorest_patch_holds_only_those_that_err():
    assert shares_at_rest("ideal-animals", error=0.6) == per_patch("2006-figure2-p", 3)


def test_the_equilibrium_of_ideal_animals_is_followed_across_that_threshold():
    found = follow_stability("ideal-animals", "error", 0.1, 0.9)
    assert (found.points, found.stable_ranges) == ((), ((0.1, 0.9),))
    poorest = np.maximum(value("2006-ifd-p3"), found.values / 3)
    assert found.densities["N"][:, 2] / 10 == pytest.approx(poorest, abs=1e-8)


@by_either_rule
@pytest.mark.parametrize("speed", [1e-3, 1e3])
def test_growth_and_movement_end_at_the_capacities_at_any_relative_speed(rule, speed):
    found = find_equilibrium(catalog_model(f"{rule}-growth", **{"lambda": speed}))
    assert found.densities["N"] == pytest.approx(K, rel=1e-9)
    assert found.ideal_free


@by_either_rule
@pytest.mark.parametrize("patches", [2, 7, 14])
def test_on_any_number_of_patches_movement_ends_where_the_payoffs_are_level(rule, patches):
    for seed in (0, 2):
        model = chattering.model("curved", rule, chattering.draw(seed, patches))
        expected = find_ideal_free(model).densities
        assert find_equilibrium(model).densities["x"] == pytest.approx(expected, abs=1e-7)


@by_either_rule
@pytest.mark.parametrize(
    ("kind", "patches"),
    [("movement", 6), ("growth", 4), ("seasons", 3), ("competitors", 3), ("predator", 3)],
)
def test_a_sliding_solution_is_the_limit_of_chattering(kind, patches, rule):
    cases = [chattering.draw(seed, patches) for seed in range(4)]
    series = [simulate(chattering.model(kind, rule, case), until=4, points=11) for case in cases]
    sliding = np.array([list(one.densities.values()) for one in series]).swapaxes(1, 2)
    coarse, fine = (
        abs(chattering.solve(kind, rule, cases, 4, 11, steps) - sliding).max()
        for steps in (500, 4000)
    )
    assert fine < min(coarse / 4, 0.04)


def test_at_rest_an_ideal_animal_stays_as_often_as_its_patch_is_chosen():
    series = simulate(catalog_model("ideal-animals", error=0), until=5, points=2)
    assert series.emigration["N"][0].tolist() == [0, 1, 1]
    assert (1 - series.emigration["N"][-1]).tolist() == per_patch("2006-ifd-p", 3)


def test_myopic_emigration_is_unique_in_a_tie_of_two_and_open_in_a_tie_of_three():
    pair = catalog_model("myopic-animals", r=[1, 0.8, 0.01], K=[20, 18, 8])
    series = simulate(pair, until=100, points=2)
    first, second, _ = series.densities["N"][-1] / 10
    # Each samples the other a third of the time, and between them the tie is won just once.
    assert series.emigration["N"][-1] == pytest.approx([second / 3, first / 3, 2 / 3])
    assert np.isnan(simulate("myopic-animals", until=100, points=2).emigration["N"][-1]).all()
