"""Singular strategies and coalitions along a parameter, against closed forms and known values."""

import json

import numpy as np
import pytest
from known import entry
from pytest import approx
from small import one_species

import evodisp
from evodisp import InputError, build_model, follow_ess


def changes(diagram, kind=None):
    """The distinct values of one kind of point, or every point's kind in order."""
    if kind is None:
        return [point.kind for point in diagram.points]
    return sorted({round(point.value, 9) for point in diagram.points if point.kind == kind})


def branches_at(diagram, value, **wanted):
    return [
        branch
        for branch in diagram.branches
        if branch.values[0] < value < branch.values[-1]
        and all(getattr(branch, name) == one for name, one in wanted.items())
    ]


def optimising(growth, low, high, **keywords):
    """On one patch, where z sets growth and so evolves to the peaks of that formula."""
    z = {"species": "N", "scale": "linear", "step": 0.02, "initial": 0.1, "min": low, "max": high}
    return one_species(growth, 0.7, [], patches=1, traits={"z": z}, a=0.0, **keywords)


@pytest.fixture(scope="module")
def specialists():
    return follow_ess("local-adaptation", "m", 0.05, 0.8)


def test_the_ess_of_travel_loss_follows_equation_14_at_every_value_asked_for():
    diagram = follow_ess("travel-loss", "eps", 0.1, 0.9, points=81)
    (branch,) = diagram.branches
    assert (branch.kind, branch.attracting, branch.invadable) == ("ess", True, False)
    assert set(np.linspace(0.1, 0.9, 81).round(9)) <= set(branch.values.round(9))
    assert branch.traits["m21"] == approx(0.0044 * (1 - branch.values), rel=1e-6)
    assert diagram.points == diagram.notes == ()


def test_on_three_patches_m21_reaches_its_bound_and_m31_goes_on():
    diagram = follow_ess("travel-loss-three", "m23", 0.2, 0.4, points=2)
    assert changes(diagram) == ["bound"]
    assert diagram.points[0].value == approx(0.29145724, abs=1e-8)
    inner, pressed = diagram.branches
    assert (inner.at_bound, pressed.at_bound) == (False, True)
    assert inner.traits["m21"][0] == approx(0.092409525773196)
    assert not pressed.traits["m21"].any()
    assert pressed.traits["m31"][-1] == approx(0.4768971429)


def test_the_generalist_attracts_above_an_eighth_and_is_an_ess_above_a_half(specialists):
    assert changes(specialists) == ["attraction", "branching"]
    assert [point.value for point in specialists.points] == approx([1 / 8, 1 / 2], abs=1e-8)
    generalist = [one for one in specialists.branches if abs(one.traits["z"]).max() < 1e-8]
    assert [one.kind for one in generalist] == ["repeller", "branching", "ess"]


def test_the_arms_of_a_pitchfork_end_on_its_stem(specialists):
    arms = branches_at(specialists, 0.1, kind="branching")
    middle = sorted(np.interp(0.1, arm.values, arm.traits["z"]) for arm in arms)
    assert middle == approx([-0.282412, 0.282412], abs=1e-3)
    assert [(arm.values[-1], arm.traits["z"][-1]) for arm in arms] == [approx((1 / 8, 0))] * 2


def test_the_pair_after_branching_is_followed_until_its_morphs_merge(specialists):
    lower, upper = (one for one in specialists.branches if one.morphs == 2)
    assert lower.coalition == upper.coalition is not None
    assert (upper.kind, upper.invadable) == ("ess", False)
    assert upper.values[[0, -1]] == approx([0.05, 0.5])
    exact = np.sqrt(0.25 - upper.values[:-1] ** 2)
    assert upper.traits["z"] == approx([*exact, 0], abs=1e-6)
    assert lower.traits["z"] == approx(-upper.traits["z"], abs=1e-6)
    assert specialists.notes == ()


def test_a_limit_on_morphs_is_named_where_it_stops_a_coalition():
    diagram = follow_ess("local-adaptation", "m", 0.3, 0.6, morphs=1, points=2)
    assert {branch.morphs for branch in diagram.branches} == {1}
    assert "Raise --morphs" in diagram.notes[0]


def test_between_unequal_patches_a_distant_mutant_invades_before_a_nearby_one():
    keywords = entry("local-adaptation")
    keywords["parameters"]["K"] = [1, 0.8]
    keywords["species"]["N"]["growth"] = "1 - (z - optimum)^2 - N/K"
    model = build_model(**keywords)
    diagram = follow_ess(model, "m", 0.3, 0.7, points=2)
    assert changes(diagram) == ["branching", "invadable"]
    onset = diagram.points[1].value
    below, above = (
        evodisp.find_ess(model.with_values({"m": onset + side})).strategies[0]
        for side in (-1e-3, 1e-3)
    )
    assert below.kind == above.kind == "ess"
    assert below.invader and not above.invader
    assert [one.values[-1] for one in diagram.branches if one.morphs == 2] == [onset] * 2


def test_a_branch_is_followed_round_both_folds_and_on_to_a_bound():
    diagram = follow_ess(optimising("3 + a*z + z^2/2 - z^4/4 - N", -1.2, 1.6), "a", -1, 1, points=2)
    assert changes(diagram, "fold") == approx([-2 / 27**0.5, 2 / 27**0.5], abs=1e-8)
    assert changes(diagram, "bound") == approx([1.2 - 1.2**3], abs=1e-8)
    assert changes(diagram, "invadable") == approx([0], abs=1e-8)  # where the peaks are level
    for branch in (one for one in diagram.branches if not one.at_bound):
        z = branch.traits["z"]
        assert z**3 - z == approx(branch.values, abs=1e-8)
    kinds = {(one.kind, one.invadable) for one in branches_at(diagram, 0.2)}
    assert kinds == {("ess", False), ("ess", True), ("repeller", True)}


def test_a_branch_that_meets_a_bound_under_a_root_is_listed_once():
    """A trade-off that turns from convex to concave. The peak is where its slope is -1/0.8."""
    model = optimising("3 + z + 0.8*(1 - z^(1 + a))^(1/(1 + a)) - N", 0, 1)
    diagram = follow_ess(model, "a", -0.4, 1.3, points=2)
    (inner,) = branches_at(diagram, 1)
    assert np.interp(1, inner.values, inner.traits["z"]) == approx(1.64**-0.5, abs=1e-3)
    assert len(branches_at(diagram, -0.2, kind="ess", invadable=False)) == 1
    assert changes(diagram) == ["bound"] * 2


def test_a_closed_loop_is_followed_once():
    model = optimising("5 + (1 - a^2)*z - z^3/3 - N", -1.1, 1.5)
    diagram = follow_ess(model, "a", -1.7, 2, points=2)
    assert [one.value for one in diagram.points if one.kind == "fold"] == approx([-1, 1], abs=1e-8)
    (repeller,) = (one for one in diagram.branches if one.kind == "repeller")
    assert repeller.traits["z"] ** 2 + repeller.values**2 == approx(1)


def test_a_kink_holds_the_ess_until_selection_pulls_it_off():
    model = optimising("9 - (z - a)^2 - 0.4*abs(z) - N", -1, 1)
    diagram = follow_ess(model, "a", -0.1, 0.6, points=2)
    assert changes(diagram, "bound") == approx([0.2], abs=1e-5)
    held, free = diagram.branches
    assert held.traits["z"] == approx(0, abs=1e-8)
    assert free.traits["z"] == approx(free.values - 0.2, abs=1e-5)


def test_a_kink_that_moves_with_the_density_holds_the_ess_in_the_same_way():
    model = optimising("3 - (z - a)^2 - 0.4*abs(z - N/30) - N", -1, 1)
    diagram = follow_ess(model, "a", 0.2, 0.4, points=2)
    assert changes(diagram, "bound") == approx([0.2 + (3 - 0.2**2) / 30], abs=1e-5)


def test_a_trough_of_fitness_on_a_moving_kink_is_followed_without_sliding_off_it():
    model = optimising("3 + abs(z - a*N/10)/2 - z^2/2 - N", -1, 1)
    diagram = follow_ess(model, "a", 0.2, 1, points=2)
    (trough,) = (one for one in diagram.branches if one.kind != "ess")
    assert trough.kind == "repeller"
    z = trough.traits["z"]
    assert trough.values[[0, -1]].tolist() == [0.2, 1] and diagram.notes == ()
    assert z == approx(trough.values * (3 - z**2 / 2) / 10, abs=1e-8)


def test_with_seasons_dispersal_falls_to_0_as_its_loss_rises():
    keywords = entry("seasons")
    keywords["parameters"]["cost"] = 0.05
    keywords["species"]["N"]["moves"][0]["loss"] = "cost"
    model = build_model(**keywords)
    diagram = follow_ess(model, "cost", 0.05, 0.2, points=2)
    assert {branch.attractor for branch in diagram.branches} == {"cycle"}
    assert diagram.branches[0].traits["d"][0] == approx(0.456927, abs=1e-6)
    # Without movement each patch has 1/N = u, with u' = 1 - r u. Moving pays by the mean of N2/N1.
    t = np.linspace(0, 4, 2000, endpoint=False)
    back = np.linspace(0, 40, 4001)[:, None]
    swing = 0.8 * 2 / np.pi * (np.cos(np.pi * t / 2) - np.cos(np.pi * (t - back) / 2))
    north, south = (np.trapezoid(np.exp(sign * swing - back), back, axis=0) for sign in (1, -1))
    assert changes(diagram, "bound") == approx([1 - 1 / (north / south).mean()], abs=1e-5)


def test_a_predator_s_ess_is_followed_from_its_extinction_into_its_cycles():
    model = build_model(
        landscape={"patches": 1},
        parameters={"K": 2},
        species={
            "R": {"growth": "1 - R/K - P/(1 + R)", "initial": 1},
            "P": {"growth": "z*R/(1 + R) - (1 + z^2)/4", "initial": 0.5},
        },
        traits={"z": {"species": "P", "initial": 0.9, "max": 3}},
    )
    diagram = follow_ess(model, "K", 0.5, 4, points=2)
    # At z = 1 the predator needs R = 1, and the Hopf point is at K = 2 R + 1.
    assert changes(diagram) == ["ecology"] * 2
    assert changes(diagram, "ecology") == approx([1, 3], abs=1e-6)
    assert [branch.attractor for branch in diagram.branches] == ["equilibrium", "cycle"]
    assert all(branch.traits["z"] == approx(1, abs=1e-5) for branch in diagram.branches)
    assert any("the resident dies out" in note for note in diagram.notes)


def test_period_doublings_are_located():
    model = optimising("exp(a - (z - a/4)^2 - N)", -0.2, 1.2, time="discrete")
    diagram = follow_ess(model, "a", 1.5, 2.6, points=2)
    assert changes(diagram, "ecology") == approx([2, 2.526468], abs=1e-5)
    assert all(one.traits["z"] == approx(one.values / 4, abs=1e-6) for one in diagram.branches)


def test_of_a_line_of_esss_one_path_is_followed_and_said_to_be_one():
    diagram = follow_ess("balanced-dispersal", "K[2]", 40, 60, points=2)
    (branch,) = diagram.branches
    assert not branch.isolated and "form a set" in diagram.notes[0]
    assert branch.traits["m12"] / branch.traits["m21"] == approx(branch.values / 100)


def test_the_result_is_strict_json_and_prints_its_points(specialists):
    result = json.loads(json.dumps(specialists.to_dict(), allow_nan=False))
    assert all(len(one["values"]) == len(one["traits"]["z"]) for one in result["branches"])
    assert "attraction at m = 0.125: z = 0" in str(specialists)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("m21", 0.01, 0.1), {}, "this is a trait"),
        (("epz", 0.1, 0.2), {}, "eps"),
        (("eps", 0.5, 0.1), {}, "upwards"),
        (("eps", 0.5, 1.5), {}, "outside 0 to 1"),
        (("eps", 0.1, 0.5), {"morphs": 0}, "morphs"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(arguments, options, message):
    with pytest.raises(InputError, match=message):
        follow_ess("travel-loss", *arguments, **options)


def morphs_of(diagram, count):
    return [branch for branch in diagram.branches if branch.morphs == count]


def test_a_coalition_that_passes_near_a_branching_point_does_not_merge_there():
    """Seed size in three habitats. The pair was solved for with SciPy."""
    plant = {"growth": "10*exp(-need/m)/m", "initial": "S", "sites": "S"}
    model = build_model(
        time="discrete",
        landscape={"patches": 3, "links": "pool"},
        parameters={"h": 3, "need": [1, "h", "h^2"], "S": [1, 2, 1]},
        species={"N": plant | {"moves": [{"rate": 0.5, "loss": 0.2}]}},
        traits={"m": {"species": "N", "initial": 1, "min": 0.2, "max": 60}},
    )
    diagram = follow_ess(model, "h", 1.5, 6, points=2)
    assert changes(diagram) == ["invadable", "branching", "branching"]
    sizes = [np.interp(2.510369, one.values, one.traits["m"]) for one in morphs_of(diagram, 2)]
    assert sizes == approx([1.36996, 1.75379], abs=2e-3)


def test_a_mutant_that_starts_to_invade_just_before_a_bound_is_seen():
    """A trade-off between competition and colonisation (Calcagno et al. 2006)."""
    won, lost = "c/(1 + exp(k*(c - other.c)))", "other.c/(1 + exp(k*(other.c - c)))"
    model = build_model(
        landscape={"patches": 1},
        parameters={"k": 2},
        species={"N": {"growth": f"c*(1 - N) - 1 + total(N, {won} - {lost})", "initial": 0.3}},
        traits={"c": {"species": "N", "initial": 2, "min": 0.5, "max": 20}},
    )
    diagram = follow_ess(model, "k", 0.1, 3, points=2, morphs=3)
    assert {one.invadable for one in branches_at(diagram, 0.547, morphs=3)} == {False}
    assert {one.invadable for one in branches_at(diagram, 0.5483, morphs=3)} == {True}
