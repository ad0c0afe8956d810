"""Singular strategies, from theory alone."""

import numpy as np
import pytest
import reference
from known import catalog_model, published, value

from evodisp import build_model, find_equilibrium, find_ess, find_invader, selection_gradient


def best(model):
    return find_ess(model).strategies[0]


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("travel-loss", {}, {"m21": "2011-ess-m21"}),
        ("travel-loss-immigration", {}, {"m12": "2011-immigration-m12"}),
        ("travel-loss-no-predator", {}, {"m21": "2011-no-predator-m21"}),
        ("travel-loss-three", {}, {"m21": "2011-three-m21", "m31": "2011-three-m31"}),
        (
            "travel-loss-three",
            {"m23": 0.4},
            {"m21": "2011-boundary-m21", "m31": "2011-boundary-m31"},
        ),
        ("holt-logistic", {}, {"eps": "1985-logistic-ess"}),
        ("seasons", {}, {"d": "beyond-seasons-ess"}),
    ],
)
def test_the_ess_is_the_known_one(name, values, expected):
    found = best(catalog_model(name, **values))
    assert (found.kind, found.attracting, found.invader) == ("ess", True, None)
    assert found.traits == {trait: published(row, 1e-11) for trait, row in expected.items()}
    assert found.at_bound == any(value(row) == 0 for row in expected.values())


def test_the_ess_with_travel_loss_is_neutral_and_not_ideal_free():
    found = best("travel-loss")
    assert (found.neutral, found.isolated, found.ideal_free) == (True, True, False)


def test_at_the_three_patch_ess_patch_two_is_a_sink():
    rest = find_equilibrium(catalog_model("travel-loss-three", **best("travel-loss-three").traits))
    assert list(rest.densities["M"]) == [published(f"2011-three-M{k}") for k in (1, 2, 3)]
    assert rest.fitness["P"][1] == published("2011-three-fitness2")


@pytest.mark.parametrize("start", [(0.1, 0.1), (0.01, 0.4), (0.5, 0.02)])
def test_balanced_rates_are_a_line_of_ideal_free_esss(start):
    found = best(catalog_model("balanced-dispersal", m12=start[0], m21=start[1]))
    assert (found.kind, found.isolated, found.ideal_free) == ("ess", False, True)
    assert found.traits["m12"] / found.traits["m21"] == pytest.approx(50 / 100, rel=1e-9)


def test_rates_that_all_cost_go_to_zero_together():
    model = build_model(
        landscape={"patches": 4, "links": "ring"},
        parameters={"K": [3, 9, 5, 4]},
        species={"N": {"growth": "1 - N/K", "initial": 1, "moves": [{"rate": "m", "loss": 0.1}]}},
        traits={"m": {"species": "N", "initial": 0.3, "per": "link"}},
    )
    found = best(model)
    assert (found.kind, found.at_bound, found.ideal_free) == ("ess", True, True)
    assert not np.any(found.traits["m"])


def test_a_rate_that_selection_lifts_from_zero_is_no_ess_there():
    assert len(find_ess("travel-loss-three-no-predator").strategies) == 1


def test_a_generalist_branches_into_the_known_specialists():
    (found,) = find_ess(catalog_model("local-adaptation", m=0.2)).strategies
    assert (found.kind, found.traits) == ("branching", {"z": 0})
    found = find_ess("local-adaptation").strategies
    assert [one.kind for one in found] == ["branching", "branching", "repeller"]
    assert found[2].traits["z"] == published("beyond-adaptation-branching")
    ends = [published("beyond-adaptation-low"), published("beyond-adaptation-high")]
    assert [one["z"] for one in found[0].coalition] == ends


def test_with_little_movement_scipy_too_finds_that_the_generalist_repels():
    model = catalog_model("local-adaptation", z=0.02)
    community = reference.Community(model)
    densities = reference.settle(community).densities
    assert reference.invasion_fitness(community, densities, 0, [0.0201]) > 0
    assert reference.invasion_fitness(community, densities, 0, [0.0199]) < 0


@pytest.mark.parametrize(("drift", "sign"), [(0.3, -1), (1 / 3, 0), (0.37, 1)])
def test_a_current_turns_selection_on_dispersal_at_one_third(drift, sign):
    found = selection_gradient(catalog_model("drift", q=drift), values=[1])
    assert np.sign(found.gradient[0]) * (abs(found.gradient[0]) > found.error[0]) == sign


def test_a_distant_invader_of_a_local_ess_is_found():
    model = build_model(
        landscape={"patches": 1},
        species={"N": {"growth": "exp(-50*z^2) + 1.2*exp(-200*(z - 0.8)^2) - N", "initial": 1}},
        traits={"z": {"species": "N", "initial": 0, "min": -0.3, "max": 1, "scale": "linear"}},
    )
    near, far, between = find_ess(model).strategies
    assert (near.kind, far.kind, between.kind) == ("ess", "ess", "repeller")
    assert near.invader["z"] == pytest.approx(0.8, abs=1e-4)
    assert far.invader is None
    assert find_invader(model).fitness == pytest.approx(0.2, abs=1e-6)
    assert find_invader(model.with_values(far.traits)) is None
