"""Singular strategies where a rate is 0, where selection is flat, and after branching."""

import numpy as np
import pytest

import evodisp
from evodisp._engine.policy import overridden
from evodisp._theory.selection.selection import Selection


def nursery(season):
    """Young may leave for a roomy second patch, from which they return to breed."""
    young = {
        "growth": "-0.1 - young/K",
        "initial": [1, 0],
        "becomes": [{"stage": "old", "rate": 0.4}],
        "moves": [{"from": "home", "to": "away", "rate": "out", "loss": 0.2}],
    }
    old = {
        "growth": -0.25,
        "initial": [1, 0],
        "births": [{"stage": "young", "rate": f"2*breeds*{season}"}],
        "moves": [{"from": "away", "to": "home", "rate": 1, "loss": 0.1}],
    }
    return evodisp.build_model(
        landscape={"patches": ["home", "away"]},
        parameters={"breeds": [1, 0], "K": [1, 10]},
        species={"fish": {"stages": {"young": young, "old": old}}},
        traits={"out": {"species": "fish", "initial": 0, "max": 3, "scale": "linear"}},
        period=None if season == "1" else 1,
    )


@pytest.mark.parametrize("season", ["1", "(1 + 0.5*sin(2*pi*t))"])
def test_selection_on_a_rate_of_0_counts_the_places_that_only_mutants_reach(season):
    model = nursery(season)
    slope = evodisp.invade(model, {"out": 1e-4}).fitness / 1e-4
    assert slope > 0.01
    assert evodisp.selection_gradient(model, values=[0]).gradient == pytest.approx([slope], 0.02)
    assert [one.traits["out"] > 0 for one in evodisp.find_ess(model).strategies] == [True]


@pytest.mark.parametrize("years", [[[3, 1]], [[6, 1], [1, 2], [2, 5]]])
def test_selection_on_a_rate_of_0_is_that_on_a_mutant_which_joins_the_patches(years):
    model = evodisp.build_model(
        time="discrete",
        landscape={"patches": 2},
        series={"crop": {"values": years}} if len(years) > 1 else None,
        parameters={} if len(years) > 1 else {"crop": years[0]},
        species={
            "N": {
                "growth": "crop",
                "initial": 1,
                "sites": 1,
                "moves": [{"from": "1", "rate": "d", "loss": 0.4}, {"from": "2", "rate": "d/3"}],
            }
        },
        traits={"d": {"species": "N", "initial": 0, "max": 1, "scale": "linear"}},
    )
    slope = evodisp.invade(model, {"d": 1e-6}).fitness / 1e-6
    found = evodisp.selection_gradient(model, values=[0])
    assert abs(found.gradient[0] - slope) < found.error[0] + 1e-4 < abs(slope) / 10


def test_a_rate_that_falls_to_0_on_a_cycle_is_isolated_by_either_method():
    model = evodisp.build_model(
        time="discrete",
        landscape={"patches": 4, "links": "ring"},
        parameters={"b": [2, 3, 4, 2.5]},
        series={"year": {"values": [0.8, 1.3]}},
        species={
            "N": {"growth": "b*year/(1 + N)", "initial": 1, "moves": [{"rate": "d/2", "loss": 0.2}]}
        },
        traits={"d": {"species": "N", "initial": 0.3, "max": 1}},
    )
    with overridden(most_for_monodromy=1):
        (large,) = evodisp.find_ess(model).strategies
    (small,) = evodisp.find_ess(model).strategies
    assert (large.traits, large.isolated) == (small.traits, small.isolated) == ({"d": 0}, True)


def test_a_short_neutral_stretch_at_the_end_of_the_range_is_a_set():
    model = evodisp.build_model(
        landscape={"patches": 1},
        species={"N": {"growth": "min(x, 9.5) - N", "initial": 1}},
        traits={"x": {"species": "N", "initial": 2, "min": 0.1, "max": 10}},
    )
    found = evodisp.find_ess(model)
    assert [one.isolated for one in found.strategies] == [False]
    assert found.notes == ("There is no selection on x from 9.5 to 10.",)


def test_mutants_that_lose_by_leaving_a_bound_are_not_neutral():
    model = evodisp.build_model(
        landscape={"patches": 2},
        species={
            "N": {"growth": "1 - N + 0*idle", "initial": 1, "moves": [{"rate": "d", "loss": 0.3}]}
        },
        traits={
            "d": {"species": "N", "initial": 0.2, "max": 1},
            "idle": {"species": "N", "initial": 0.2, "max": 1},
        },
    )
    best = evodisp.find_ess(model).strategies[0]
    assert (best.traits["d"], best.neutral) == (0, False)


@pytest.mark.parametrize(("sigma", "is_invadable"), [(0.445, True), (0.46, False)])
def test_a_distant_mutant_that_invades_a_coalition_is_named(sigma, is_invadable):
    (centre,) = evodisp.find_ess(evodisp.load_model("niches", values={"sigma": sigma})).strategies
    assert (centre.coalition_invader is not None) == is_invadable
    if is_invadable:
        x = centre.coalition[1]["x"]
        each = (1 - x**2) / (1 + np.exp(-2 * x**2 / sigma**2))
        fitness = 1 - 2 * each * np.exp(-(x**2) / (2 * sigma**2))
        assert centre.coalition_invader["traits"]["x"] == pytest.approx(0, abs=1e-4)
        assert centre.coalition_invader["fitness"] == pytest.approx(fitness, 1e-5)
        assert "a distant mutant invades" in str(centre)


def test_branching_is_followed_where_only_very_close_branches_coexist():
    growth = "1 - x^2 - 0.8*x^3 - total(N, exp(-(x - other.x)^2/0.9))"
    trait = {"species": "N", "initial": 0.2, "min": -0.7, "max": 0.7, "scale": "linear"}
    coalitions = [
        evodisp.find_ess(
            evodisp.build_model(
                landscape={"patches": 1},
                species={"N": {"growth": growth, "initial": 0.5}},
                traits={"x": trait | {"step": step}},
            )
        )
        .strategies[0]
        .coalition
        for step in (0.005, 0.3)
    ]
    fine, coarse = ([morph["x"] for morph in coalition] for coalition in coalitions)
    assert coarse == pytest.approx(fine, abs=1e-6)


def test_a_resident_that_lives_on_is_not_said_to_be_lost(monkeypatch):
    model = evodisp.build_model(
        landscape={"patches": 1},
        species={"N": {"growth": "2 - x - N", "initial": 1}},
        traits={"x": {"species": "N", "initial": 1, "min": 0, "max": 1.5, "scale": "linear"}},
    )
    measure = Selection.measure

    def blind_below(self, position, state):
        return None if state.traits[0, 0] < 0.5 else measure(self, position, state)

    monkeypatch.setattr(Selection, "measure", blind_below)
    notes = " ".join(evodisp.find_ess(model).notes)
    assert "Beyond it the resident lives on" in notes
    assert "is lost" not in notes


def one_trait(growth):
    return evodisp.build_model(
        landscape={"patches": 1},
        species={"N": {"growth": growth, "initial": 1}},
        traits={"x": {"species": "N", "initial": 0.3, "min": -2, "max": 2, "scale": "linear"}},
    )


def test_nothing_attracts_where_there_is_no_selection_at_all():
    (anywhere,) = evodisp.find_ess(one_trait("1 - N + 0*x")).strategies
    assert (anywhere.attracting, anywhere.isolated) == (False, False)


def test_two_plateaus_of_one_height_are_two_sets():
    found = evodisp.find_ess(one_trait("1 + min(x^2, 1) - N")).strategies
    assert sorted(round(one.traits["x"]) for one in found if one.kind == "ess") == [-1, 1]
