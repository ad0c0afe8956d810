"""Known answers on stages, totals and sites, by theory and by runs.

They were worked out with SciPy, apart from evodisp. Those on `niches` and `arms-race` are also
printed in the documentation of Klausmeier's EcoEvo.
"""

from itertools import pairwise

import pytest
from known import catalog_model
from pytest import approx

from evodisp import evolve, find_equilibrium, find_ess, follow_ess, invade
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.coalitions import coalitions_after
from evodisp._theory.singular.ess import singular_points

FLIGHT, NICHE, SPECIALIST = 0.31764706, 0.34098418877421, 0.85855964
SINGLE = [("mayflies", "flight", FLIGHT), ("perennial", "d", 0.29670819), ("virulence", "v", 0.2)]
PAIRS = [("niches", NICHE), ("soft-selection", SPECIALIST)]


def end_of(model, **options):
    return evolve(model, replicates=1, **options).compare().to_dict()["replicates"][0]


def values_of(morphs, trait):
    return sorted(morph[trait] for morph in morphs if trait in morph)


def test_mayflies_settle_stage_by_stage_and_a_stronger_flier_invades():
    densities = find_equilibrium("mayflies").to_dict()["densities"]
    assert densities["mayfly.larva"] == approx([248.77476551, 160.5548961], abs=1e-7)
    assert densities["mayfly.adult"] == approx([130.22574261, 72.97949823], abs=1e-7)
    assert invade("mayflies", {"flight": 0.2}).fitness == approx(0.00800305189, abs=1e-11)
    at_ess = find_equilibrium(catalog_model("mayflies", flight=FLIGHT)).to_dict()["densities"]
    assert at_ess["mayfly.larva"] == approx([270, 140], abs=1e-5)


@pytest.mark.parametrize(("name", "trait", "known"), SINGLE)
def test_theory_and_a_run_both_find_the_ess(name, trait, known):
    (strategy,) = find_ess(name).strategies
    assert (strategy.kind, strategy.traits[trait]) == ("ess", approx(known, abs=1e-8))
    end = end_of(name)
    assert (end["verdict"], end["effective"][trait]) == ("at_ess", approx(known, rel=1e-3))


@pytest.mark.parametrize("death", [0.05, 0.3])
def test_virulence_evolves_to_the_death_rate_of_the_hosts(death):
    assert find_ess(catalog_model("virulence", d=death)).strategies[0].traits["v"] == approx(death)


@pytest.mark.parametrize(("name", "known"), PAIRS)
def test_a_generalist_branches_into_the_known_pair(name, known):
    (strategy,) = find_ess(name).strategies
    assert (strategy.kind, strategy.traits["x"]) == ("branching", approx(0, abs=1e-9))
    assert values_of(strategy.coalition, "x") == approx([-known, known], abs=1e-8)
    end = end_of(name)
    assert end["verdict"] == "branched"
    ends = [morph["traits"]["x"] for morph in end["morphs"]]
    assert [abs(x) for x in ends] == approx([known] * len(ends), abs=1e-3)
    assert min(ends) < 0 < max(ends)


def test_each_of_two_niches_holds_the_known_density():
    community = evolve("niches", replicates=1).community(0)
    sides = community.groupby(community["x"] > 0)["density[1]"].sum()
    assert sides.tolist() == approx([0.63372978] * 2, abs=1e-4)


def test_narrower_competition_makes_room_for_a_second_morph_and_then_a_third():
    diagram = follow_ess("niches", "sigma", 0.445, 0.8, points=2)
    changes = [(point.kind, point.value) for point in diagram.points]
    assert changes == [
        ("invadable", approx(0.4520686, abs=1e-7)),
        ("branching", approx(0.5**0.5, abs=1e-7)),
    ]


def test_gaussian_competition_passes_through_the_known_first_pair():
    (strategy,) = find_ess("gaussian-competition").strategies
    assert values_of(strategy.passes_through[0], "x") == approx([-0.44202688, 0.44202688], abs=1e-8)


def test_an_arms_race_passes_through_two_prey_and_one_predator():
    (strategy,) = find_ess("arms-race").strategies
    (coalition,) = strategy.passes_through
    assert values_of(coalition, "x") == approx([-0.62817421257, 0.62817421257], abs=1e-9)
    assert values_of(coalition, "y") == approx([0], abs=1e-9)


def test_the_coalition_of_the_arms_race_has_the_known_densities():
    selection = Selection.of(catalog_model("arms-race"))
    (centre,) = singular_points(selection, [])
    state = next(coalitions_after(selection, centre)).resident.state
    assert state.density[state.species == 0, 0] == approx([0.11008234626] * 2, abs=1e-9)
    assert state.density[state.species == 1, 0] == approx([1.08019320487], abs=1e-9)


def test_the_arms_race_is_branched_although_the_mean_of_its_morphs_keeps_swinging():
    end = end_of("arms-race")
    assert end["verdict"] == "branched"
    traits = [morph["traits"] for morph in end["morphs"]]
    for trait in "xy":
        ends, theory = values_of(traits, trait), values_of(end["coalition"], trait)
        assert [ends[0], ends[-1]] == approx(theory, abs=0.06)  # three of the predator's steps


def test_lines_that_wander_within_a_radiation_are_no_cycle():
    ends = evolve("gaussian-competition").compare().to_dict()["replicates"]
    assert {end["verdict"] for end in ends} == {"branched"}


def test_a_chase_that_never_ends_is_cycling():
    assert end_of("red-queen", mutations=12000)["verdict"] == "cycling"


def test_a_radiation_into_more_than_twenty_morphs_is_branched():
    end = end_of(catalog_model("niches", sigma=0.08), mutations=3000)
    traits = sorted(morph["traits"]["x"] for morph in end["morphs"])
    gaps = [upper - lower for lower, upper in pairwise(traits)]
    assert end["verdict"] == "branched"
    assert sum(gap > 0.03 for gap in gaps) + 1 >= 20
