"""The selection gradient on a cycle, where a population falls into parts that do not mix."""

from dataclasses import replace

import numpy as np
import pytest

from evodisp import build_model, find_ess
from evodisp._engine.ecology import Ecology
from evodisp._engine.environments.gradients import gradient_on_cycle
from evodisp._engine.policy import overridden

LINEAR = {"species": "N", "min": -3, "max": 3, "scale": "linear"}


def carried_gradient(model, density=None):
    """The gradient from reproductive values, with no falling back on differences."""
    ecology = Ecology(model)
    state, space = ecology.settle(ecology.founders()), ecology.workspace
    assert state.kind == "cycle"
    state = state if density is None else replace(state, density=density(state.density))
    return space.call(state, lambda system: gradient_on_cycle(system, space.orbit, 0)).net.value


def biennial(optima, z, patches=1):
    """Seedlings are selected in one year, and flower and die in the next."""
    seedling = {
        "growth": "0.4*exp(-(z - best)^2)/(1 + seedling)",
        "initial": 1,
        "becomes": [{"stage": "adult", "rate": 1}],
    }
    adult = {"growth": 0, "initial": 1, "births": [{"stage": "seedling", "rate": 10}]}
    return build_model(
        time="discrete",
        landscape={"patches": patches},
        series={"best": {"values": optima}},
        species={"N": {"stages": {"seedling": seedling, "adult": adult}}},
        traits={"z": {"initial": z, **LINEAR}},
    )


@pytest.mark.parametrize("optima", [[-0.2, 0.6], [0.6, -0.2]])
def test_cohorts_count_by_their_mean_density_whichever_year_comes_first(optima):
    z, best = 0.05, np.array(optima)
    seedlings = 4 * np.exp(-((z - best) ** 2)) - 1  # and a tenth as many adults
    expected = np.average(-2 * (z - best), weights=seedlings) / 2
    assert carried_gradient(biennial(optima, z)) == pytest.approx([expected], rel=1e-8)


def test_on_many_patches_cohorts_count_as_they_do_on_one():
    ecology = Ecology(biennial([-0.2, 0.6], 0.05, patches=40))
    found = ecology.environment(ecology.settle(ecology.founders())).gradient(0).net
    assert found.value == pytest.approx(carried_gradient(biennial([-0.2, 0.6], 0.05)), rel=1e-8)


def test_selection_between_two_equal_cohorts_vanishes_midway():
    points = find_ess(biennial([-0.2, 0.6], 0.05)).strategies
    assert [one.traits["z"] for one in points if one.attracting] == pytest.approx([0.2], abs=1e-6)


@pytest.mark.parametrize("remnant", [0, 1e-200, 1e-15])
def test_a_cohort_that_is_dying_out_does_not_count(remnant):
    model = biennial([0.3, 2.5], 0.1)
    found = carried_gradient(model, lambda density: np.where(density > 1e-6, density, remnant))
    assert found == pytest.approx([-2 * (0.1 - 0.3) / 2], rel=1e-8)


def test_separate_patches_count_by_their_mean_density_but_a_sink_below_one_does_not():
    """The mean of a logistic density is the mean of its rate of growth, whatever the season."""
    model = build_model(
        period=3,
        landscape={"patches": 3},
        parameters={"r": [2, 1, -1], "best": [1, -0.5, 2], "swing": [3, -2, 0]},
        species={
            "N": {
                "growth": "r + swing*sin(2*pi*t/3) - (z - best)^2/2 - N",
                "initial": 1,
                "moves": [{"from": 1, "to": 3, "rate": 0.4}],
            }
        },
        traits={"z": {"initial": 0, **LINEAR}},
    )
    expected = np.average([1, -0.5], weights=[2 - 0.5 - 0.4, 1 - 0.125])
    assert carried_gradient(model) == pytest.approx([expected], rel=1e-7)


@pytest.mark.parametrize("rate", [1e-6, 1e-10])
def test_weakly_linked_patches_count_by_the_square_of_their_density(rate):
    model = build_model(
        period=1,
        landscape={"patches": 2},
        parameters={"r": [2.5, 1.5], "best": [1, -1]},
        species={
            "N": {
                "growth": "r - (z - best)^2/2 - N",
                "initial": 1,
                "moves": [{"rate": rate}],
            },
            "other": {"growth": "1 + sin(2*pi*t) - other", "initial": 1},
        },
        traits={"z": {"initial": 0, **LINEAR}},
    )
    assert carried_gradient(model) == pytest.approx([(4 - 1) / (4 + 1)], rel=1e-5)


@pytest.mark.parametrize("safe", [0.3, 0.65599973, 0.6560001, 0.69])
@pytest.mark.parametrize("trace", [0, 2e-15])
def test_where_everybody_leaves_rounding_does_not_feed_the_other_cohort(safe, trace):
    """All are in the good patch of each year. One who stays behind is as good as lost."""
    model = build_model(
        time="discrete",
        landscape={"patches": 2},
        parameters={"sign": [1, -1]},
        series={"year": {"values": [1, -1]}},
        species={
            "N": {
                "growth": "2*(1 + 0.7*sign*year)/(1 + N)",
                "initial": 1,
                "moves": [{"rate": "safe", "loss": 0.05}, {"rate": "risky", "loss": 0.2}],
            }
        },
        traits={
            "safe": {"species": "N", "initial": safe},
            "risky": {"species": "N", "initial": 1 - safe},
        },
    )
    survival = np.array([0.95, 0.8])
    found = carried_gradient(model, lambda density: np.where(density > 1e-6, density, trace))
    assert found == pytest.approx(survival / (survival @ [safe, 1 - safe]), rel=1e-7)


def test_an_empty_seed_bank_is_worth_what_would_come_out_of_it():
    plant = {
        "growth": "3*year/(1 + plant)",
        "initial": 1,
        "becomes": [{"stage": "seed", "rate": "z"}],
    }
    seed = {"growth": 0.8, "initial": 0, "becomes": [{"stage": "plant", "rate": 0.5}]}
    model = build_model(
        time="discrete",
        landscape={"patches": 1},
        series={"year": {"values": [0.3, 2, 1]}},
        species={"N": {"stages": {"plant": plant, "seed": seed}}},
        traits={"z": {"initial": 0, **LINEAR, "min": 0, "max": 1}},
    )
    density, growth = 1.0, []
    for year in [0.3, 2, 1] * 100:
        growth.append(3 * year / (1 + density))
        density *= growth[-1]
    z, monodromy = 1e-7, np.eye(2)
    for young in growth[-3:]:
        monodromy = np.array([[young * (1 - z), 0.4], [young * z, 0.4]]) @ monodromy
    slope = np.log(abs(np.linalg.eigvals(monodromy)).max()) / 3 / z
    assert carried_gradient(model) == pytest.approx([slope], rel=1e-5)


def test_the_error_of_a_gradient_by_differences_covers_the_curvature_of_fitness():
    model = build_model(
        period=1,
        landscape={"patches": 1},
        species={"N": {"growth": "1 + sin(2*pi*t) + exp(4*z) - N", "initial": 1}},
        traits={"z": {"initial": 0, "step": 0.5, **LINEAR}},
    )
    with overridden(most_for_monodromy=0):
        ecology = Ecology(model)
        found = ecology.environment(ecology.settle(ecology.founders())).gradient(0).net
    assert 1e-3 < abs(found.value[0] - 4) < found.error[0] < 0.05
