"""Large communities in which one oscillation barely grows, among many that barely fade."""

import numpy as np
import pytest

from evodisp import build_model, evolve, find_equilibrium, invade

HOPF = 6.0  # the capacity above which an unlinked patch cycles


def predators_and_prey(patches, richest):
    """Every patch starts on its own equilibrium. All but the first are just short of cycling."""
    random = np.random.default_rng(1)
    capacity = np.append(richest, HOPF - random.uniform(1e-3, 1e-2, patches - 1))
    moves = [{"rate": "m", "loss": 0.5}]
    return build_model(
        landscape={"patches": patches, "links": "chain"},
        parameters={"K": capacity, "r": random.uniform(0.5, 2, patches)},
        species={
            "R": {"growth": "r*(1 - R/K) - N/(3 + R)", "initial": 1.5},
            "N": {"growth": "0.6*R/(3 + R) - 0.2", "initial": "4.5*r*(1 - 1.5/K)", "moves": moves},
        },
        traits={"m": {"species": "N", "initial": 1e-7}},
    )


def test_a_slowly_growing_oscillation_among_200_populations_is_no_equilibrium():
    model = predators_and_prey(100, HOPF + 5e-4)
    found = find_equilibrium(model)
    assert found.kind == "unresolved"
    assert "grows, too slowly" in repr(found)
    assert invade(model, {"m": 2e-7}).outcome == "unresolved"
    (end,) = evolve(model, mutations=1, seed=1, workers=1).compare().to_dict()["replicates"]
    assert end["verdict"] == "unresolved"
    assert "grows, too slowly" in end["explanation"]


def test_slowly_fading_oscillations_leave_an_equilibrium_in_no_doubt():
    found = find_equilibrium(predators_and_prey(100, HOPF - 5e-4))
    assert (found.kind, found.notes) == ("equilibrium", ())
    assert found.densities["R"] == pytest.approx(1.5, rel=1e-4)


def test_above_1000_populations_slow_oscillations_are_said_to_be_unchecked():
    model = predators_and_prey(501, HOPF - 5e-4)
    assert "not checked" in find_equilibrium(model).notes[0]
    assert invade(model, {"m": 2e-7}).explanation.count("not checked") == 1
