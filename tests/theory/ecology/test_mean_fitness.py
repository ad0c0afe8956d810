"""A patch's fitness, as a mean over a cycle or a path."""

import numpy as np
import pytest

from evodisp import build_model, find_equilibrium


def source_and_sink(driver, **keys):
    """Patch 2 multiplies by 2 and by 0.32, which average above 1 and multiply to 0.8 a year."""
    chances = {"probabilities": [0.5, 0.5]} if driver == "noise" else {}
    return build_model(
        time="discrete",
        landscape={"patches": 2},
        parameters={"sink": [0, 1]},
        species={
            "N": {
                "growth": "(1 - sink)*3/(1 + N) + sink*year",
                "initial": 1,
                "moves": [{"from": 1, "to": 2, "rate": 0.1}],
                **keys,
            }
        },
        **{driver: {"year": {"values": [2, 0.32], **chances}}},
    )


@pytest.mark.parametrize(("driver", "error"), [("series", 1e-9), ("noise", 0.02)])
def test_in_discrete_time_a_sink_shows_the_factor_that_it_multiplies_by(driver, error):
    found = find_equilibrium(source_and_sink(driver))
    assert found.fitness["N"] == pytest.approx([1 / 0.9, 0.8], abs=error)
    assert not found.ideal_free


def test_a_fitness_that_is_no_multiplier_has_its_plain_mean():
    found = find_equilibrium(source_and_sink("series", fitness="year - 2"))
    assert found.fitness["N"] == pytest.approx([-0.84, -0.84])


@pytest.mark.parametrize(("swing", "is_free"), [([1, 1], True), ([1, -1], False)])
def test_patches_that_replace_themselves_are_ideal_free_only_if_they_do_so_in_step(swing, is_free):
    model = build_model(
        time="discrete",
        period=2,
        landscape={"patches": 2},
        parameters={"K": [1, 3], "swing": swing},
        species={"N": {"growth": "exp(r + 0.5*swing*cos(pi*t) - N/K)", "initial": 1}},
        traits={"r": {"species": "N", "initial": 1}},
    )
    found = find_equilibrium(model)
    assert found.fitness["N"] == pytest.approx(np.ones(2))
    assert found.ideal_free == is_free
