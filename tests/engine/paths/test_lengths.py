"""A path is as long as the noise and the residents need, so that its errors cover the truth."""

import math

import numpy as np
import pytest
from known import agree

from evodisp import build_model, evolve, find_ess, invade, selection_gradient
from evodisp._engine.ecology import Ecology

SHARE = {"species": "N", "initial": 0.4, "max": 1, "scale": "linear", "step": 0.02}


def seed_bank(failure, patches=1):
    """The share x germinates, and yields 4 unless the crop fails. Of the rest, 0.8 survive."""
    moves = [{"rate": 0.2}] if patches > 1 else []
    return build_model(
        time="discrete",
        landscape={"patches": patches},
        noise={"crop": {"values": [0, 4], "probabilities": [failure, 1 - failure]}},
        species={"N": {"growth": "(0.8*(1 - x) + x*crop)/(1 + N)", "initial": 1, "moves": moves}},
        traits={"x": SHARE},
    )


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_an_ess_that_a_rare_failure_keeps_just_inside_its_bound_is_within_its_error(seed):
    (found,) = find_ess(seed_bank(0.004).with_settings(precision=0.5), seed=seed).strategies
    assert found.kind == "ess" and found.error["x"] < 2e-3
    assert agree(found.traits["x"], found.error["x"], 1 - 0.004 * 4 / 3.2)


@pytest.mark.parametrize(("failure", "patches"), [(1e-7, 1), (0.01, 3)])
def test_a_mutant_that_a_very_rare_year_wipes_out_cannot_invade(failure, patches):
    model = seed_bank(failure, patches).with_settings(precision=0.25)
    assert invade(model, {"x": 1}).fitness == -math.inf
    assert invade(model, {"x": 0.99}).outcome == "replaces"


def test_evolution_does_not_give_up_the_seed_bank_between_rare_failures():
    model = seed_bank(0.003).with_settings(precision=0.5)
    run = evolve(model, replicates=1, mutations=600, seed=3, workers=1)
    (end,) = run.compare(workers=1).to_dict()["replicates"]
    assert end["verdict"] == "at_ess"
    assert agree(end["effective"]["x"], end["effective_error"]["x"], 1 - 0.003 * 4 / 3.2)


def test_selection_is_measured_once_a_slow_resident_has_reached_its_attractor():
    """The gradient is 1e-4*(N - x), and the mean of N is (1 - x^2/2)/(3 - x)."""
    model = build_model(
        time="discrete",
        landscape={"patches": 1},
        noise={"e": {"sd": 1e-4}},
        species={"N": {"growth": "exp(e + 1e-4*(1 - x^2/2 - (3 - x)*N))", "initial": 0.001}},
        traits={"x": SHARE},
    )
    found = selection_gradient(model, values=[0.2])
    assert agree(found.gradient[0], found.standard_error[0], 1e-4 * (0.98 / 2.8 - 0.2))
    assert found.standard_error[0] < 2e-7


@pytest.mark.parametrize("memory", [0, 0.998])
def test_mean_densities_have_honest_standard_errors_however_long_the_memory(memory):
    """Next year's density is this year's capacity, which is lognormal."""
    model = build_model(
        time="discrete",
        landscape={"patches": 1},
        noise={"e": {"sd": 0.4, "memory": memory}},
        species={"N": {"growth": "exp(e)/N", "initial": 1}},
    )
    scores = []
    for seed in range(20):
        ecology = Ecology(model.with_settings(seed=seed))
        means = ecology.environment(ecology.settle(ecology.founders())).mean_densities
        scores.append((means.value.item() - math.exp(0.08)) / means.standard_error.item())
        assert means.standard_error.item() < 0.1
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.5
