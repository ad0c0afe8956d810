"""Singular strategies under noise and chaos, against values from long independent simulations."""

import pytest
from known import agree, shaken

from evodisp import build_model, evolve, find_ess, follow_ess, load_model


def rough(model):
    return model.with_settings(precision=0.5)


def end_of_run(model, **options):
    comparison = evolve(model, replicates=1, workers=1, **options).compare(workers=1)
    return comparison.to_dict()["replicates"][0], comparison


KNOWN = [
    ("weather", {}, 0.614, 0.001),
    ("weather", {"memory": 0.5}, 0.2714, 0.0005),
    ("weather", {"synchrony": 0.5}, 0.348, 0.001),
    ("catastrophes", {}, 0.2707, 0.0001),
    ("germination", {}, 0.56043956, 0.0),
]


@pytest.mark.parametrize(("name", "values", "known", "error"), KNOWN)
def test_theory_and_a_run_both_find_the_known_ess(name, values, known, error):
    model = rough(load_model(name, values=values))
    (found,), trait = find_ess(model).strategies, model.traits[0].name
    assert (found.kind, found.attracting, found.invader) == ("ess", True, None)
    assert agree(found.traits[trait], found.error[trait], known, error)
    assert found.error[trait] < 0.01 * known
    end, _ = end_of_run(model, mutations=400)
    assert end["verdict"] == "at_ess" and not end["theory_from_endpoint"]
    assert agree(end["theory"][trait], end["theory_error"][trait], known, error)
    assert agree(end["effective"][trait], end["effective_error"][trait], known, error)


def test_where_all_patches_share_their_weather_nobody_should_move():
    model = rough(load_model("weather", values={"synchrony": 1}))
    (found,) = find_ess(model).strategies
    assert (found.kind, found.traits, found.attracting) == ("ess", {"d": 0}, True)
    end, _ = end_of_run(model, mutations=400)
    assert (end["verdict"], end["theory"]) == ("at_ess", {"d": 0})


def test_chaos_branches_into_a_morph_that_stays_and_one_that_moves():
    model = rough(load_model("chaos"))
    (found,) = find_ess(model).strategies
    assert found.kind == "branching" and found.traits["e"] == pytest.approx(0.25, abs=0.005)
    assert found.coalition[0] == {"e": 0} and found.coalition[1]["e"] > 0.5
    end, _ = end_of_run(model)
    rates = sorted(morph["traits"]["e"] for morph in end["morphs"])
    assert end["verdict"] == "branched" and end["distance"] < 0.01
    assert rates[0] < 1e-3 and rates[-1] > 0.5


def test_a_member_of_a_neutral_set_of_coalitions_is_given_no_error():
    """Beside a morph that stays, any that moves enough brings the patches into step."""
    end, _ = end_of_run(rough(load_model("ricker-chaos", values={"d": 0.1})), mutations=1500)
    assert end["verdict"] == "branched"
    assert end["coalition"][0] == {"d": 0} and end["coalition_error"] == [{"d": 0}, {}]


def test_weak_noise_gives_a_kind_to_an_ess_at_which_every_mutant_was_neutral():
    (found,) = find_ess(rough(shaken("perennial", 0.3))).strategies
    assert (found.kind, found.neutral) == ("ess", False)
    assert found.traits["d"] == pytest.approx(0.29670819, abs=1e-3)


def test_a_branching_point_is_seen_where_noise_leaves_no_trace_in_the_gradient():
    (found,) = find_ess(shaken("niches", 0.01).with_settings(precision=0.2)).strategies
    assert (found.kind, found.traits) == ("branching", {"x": 0})
    assert [one["x"] for one in found.coalition] == pytest.approx([-0.340984, 0.340984], abs=1e-3)


def test_errors_are_in_the_text_and_the_table_of_a_comparison():
    end, comparison = end_of_run(load_model("germination").with_settings(precision=0.25))
    row = comparison.to_frame().iloc[0]
    assert row["effective_error"] == end["effective_error"]["g"] > row["theory_error"] > 0
    assert end["verdict"] == "at_ess" and str(comparison).count("±") == 2


def test_the_share_that_germinates_follows_the_chance_of_a_good_year_until_extinction():
    model = load_model("germination").with_settings(precision=0.25)
    diagram = follow_ess(model, "chance", 0.15, 0.9, points=4, seed=2)
    (branch,), (point,) = diagram.branches, diagram.points
    exact = (10 * branch.values - 0.9) / 9.1
    assert branch.kind == "ess" and agree(branch.traits["g"], branch.error["g"], exact).all()
    assert point.kind == "ecology" and point.value == pytest.approx(0.2458, abs=0.015)


def test_under_faint_noise_branching_is_bracketed_where_the_constant_model_has_it():
    model = shaken("local-adaptation", 1e-3).with_settings(precision=0.15)
    diagram = follow_ess(model, "m", 0.4, 0.63, points=2, morphs=1)
    (point,) = diagram.points
    assert [branch.kind for branch in diagram.branches] == ["branching", "ess"]
    assert point.kind == "branching" and abs(point.value - 0.5) < point.within < 0.005


def twin_patches(growth, loss):
    """After Doebeli and Ruxton (1997): chaos that moving brings into step, or into cycles."""
    return build_model(
        time="discrete",
        landscape={"patches": 2},
        species={
            "N": {"growth": growth, "initial": [5, 9], "moves": [{"rate": "d", "loss": loss}]}
        },
        traits={"d": {"species": "N", "initial": 0.05, "max": 0.5}},
    )


@pytest.mark.parametrize("loss", [0, 0.1])
def test_no_ess_is_placed_where_selection_jumps_with_the_attractor(loss):
    found = find_ess(twin_patches("7/(1 + (0.1*N)^7.5)", loss))
    assert not found.strategies and any("selection jumps" in note for note in found.notes)


def test_branching_is_not_followed_through_coalitions_that_have_no_place():
    found = find_ess(twin_patches("20/(1 + (0.1*N)^3.5)", 0.1))
    (point,) = [one for one in found.strategies if one.kind == "branching"]
    assert point.coalition is None and not point.passes_through


def forager(cost, timing=False):
    """It can eat x at most, and finds 2 or 5. The best timing, y, is the mean of food/10."""
    growth = f"min(x, food)*exp(-{cost}*x{' - (y - food/10)^2' * timing})/(1 + N)"
    traits = {"x": {"initial": 1.5, "min": 1.4, "max": 6}}
    traits |= {"y": {"initial": 0.2, "max": 1, "scale": "linear"}} if timing else {}
    return build_model(
        time="discrete",
        landscape={"patches": 1},
        noise={"food": {"values": [2, 5], "probabilities": [0.7, 0.3]}},
        species={"N": {"growth": growth, "initial": 1}},
        traits={name: {"species": "N", **trait} for name, trait in traits.items()},
        run={"precision": 0.5},
    )


@pytest.mark.parametrize(("cost", "kink"), [(0.2, 2), (0.03, 5)])
def test_an_ess_on_a_kink_at_a_value_of_the_noise_is_a_strategy(cost, kink):
    (found,) = find_ess(forager(cost)).strategies
    assert (found.kind, found.attracting, found.at_bound) == ("ess", True, False)
    assert agree(found.traits["x"], found.error["x"], kink, 1e-9) and found.error["x"] < 1e-3


def test_one_trait_is_placed_on_a_kink_and_another_where_its_selection_vanishes():
    (found,) = find_ess(forager(0.03, timing=True)).strategies
    assert found.kind == "ess" and agree(found.traits["x"], found.error["x"], 5)
    assert agree(found.traits["y"], found.error["y"], 0.29)


def two_meadows(moves, traits):
    """Under weather so mild that it hardly matters."""
    return build_model(
        time="discrete",
        landscape={"patches": 2},
        parameters={"K": [90, 30]},
        noise={"e": {"sd": 1e-3, "synchrony": 1}},
        species={"N": {"growth": "exp(0.8*(1 - N/K) + e)", "initial": "K", "moves": moves}},
        traits={name: {"species": "N", "initial": 0.1, "max": 0.5} for name in traits},
        run={"precision": 0.5},
    )


def test_under_a_vanishing_noise_unconditional_dispersal_still_evolves_to_zero():
    (found,) = find_ess(two_meadows([{"rate": "d"}], "d")).strategies
    assert (found.kind, found.traits, found.attracting) == ("ess", {"d": 0}, True)


def test_under_a_vanishing_noise_balanced_dispersal_is_still_a_set():
    moves = [{"from": 1, "to": 2, "rate": "a"}, {"from": 2, "to": 1, "rate": "b"}]
    (found,) = find_ess(two_meadows(moves, "ab")).strategies
    assert (found.kind, found.attracting, found.isolated) == ("ess", True, False)
    assert found.traits["b"] / found.traits["a"] == pytest.approx(3, rel=1e-3)
