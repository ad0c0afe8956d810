"""A verdict rests on the replicate's own final community, and on nothing arbitrary."""

import numpy as np
import pytest
from second_opinion.families import random_case

from evodisp import build_model, evolve, find_ess, invade

SEEDS = range(6)


def ends(model, **options):
    return evolve(model, **{"seed": 3} | options).compare().to_dict()["replicates"]


def end(model, **options):
    return ends(model, **options)[0]


def habitats(best, *, rate, origin=0.0, unit=1.0, start=0.3, names=("N", "z"), extra=None):
    """Adaptation to patches with different optima, with the trait in any unit."""
    species, trait = names
    growth = f"1 - {species} - 0.5*(({trait} - origin)/unit - best)^2"
    keys = {"species": species, "scale": "linear", "step": 0.03 * unit}
    keys |= {"initial": origin + unit * start, "min": origin - 2 * unit, "max": origin + 2 * unit}
    return build_model(
        landscape={"patches": len(best)},
        parameters={"best": list(best), "origin": origin, "unit": unit, "m": rate},
        species={
            species: {
                "growth": growth + (f" + 0*{extra}" if extra else ""),
                "initial": 0.5,
                "moves": [{"rate": "m"}],
            }
        },
        traits={trait: keys} | ({extra: {"species": species, "initial": 1}} if extra else {}),
    )


def dispersal(start, unit=1.0):
    return build_model(
        landscape={"patches": 2},
        parameters={"K": [7, 2], "unit": unit},
        species={"N": {"growth": "1 - N/K", "initial": "K", "moves": [{"rate": "m/unit"}]}},
        traits={"m": {"species": "N", "initial": start * unit}},
    )


def test_a_peak_that_a_distant_mutant_invades_is_only_a_local_ess():
    model = habitats([-1, 1], rate=0.08)
    found = end(model)
    assert found["verdict"] == "at_local_ess"
    assert found["invader"]["traits"]["z"] == pytest.approx(-1, abs=0.01)
    contest = invade(model.with_values(found["effective"]), found["invader"]["traits"])
    assert found["invader"]["fitness"] == pytest.approx(contest.fitness, rel=1e-6)
    assert str(find_ess(model).strategies[0]).startswith("local ess")


def test_a_better_peak_on_a_slanting_ridge_is_found():
    """On the ridge x = 3y = 2z, growth is x - 0.3*(49/36)*x^2, with a top of 30/49."""
    growth = "max(0.6 - x^2 - y^2 - z^2, min(x, 3*y, 2*z) - 0.3*(x^2 + y^2 + z^2)) - N"
    keys = {"species": "N", "initial": 0.1, "scale": "linear", "max": 3}
    model = build_model(
        landscape={"patches": 1},
        species={"N": {"growth": growth, "initial": 1}},
        traits=dict.fromkeys("xyz", keys),
    )
    found = end(model)
    assert found["verdict"] == "at_local_ess"
    assert found["invader"]["fitness"] == pytest.approx(30 / 49 - 0.6, rel=0.01)
    listed = [one.traits["x"] for one in find_ess(model).strategies if one.kind == "ess"]
    assert listed == pytest.approx([0, 60 / 49], abs=1e-6)


def test_a_peak_that_ordinary_mutations_can_leave_is_not_where_a_run_has_arrived():
    """A valley at z = 0.03, less than a step away, parts the bound from higher ground."""
    model = build_model(
        landscape={"patches": 1},
        species={"N": {"growth": "1 + 10*(z - 0.03)^2 - N", "initial": 1}},
        traits={"z": {"species": "N", "initial": 0, "scale": "linear", "max": 1}},
    )
    found = end(model, mutations=1)
    assert (found["verdict"], found["theory"], found["distance"]) == ("approaching", {"z": 0}, 0)


def test_two_morphs_that_are_parting_are_not_at_the_local_ess_that_their_mean_is_near():
    case = random_case("habitat", 521)
    found = evolve(case.model).compare().to_dict()["replicates"][0]
    assert (len(found["morphs"]), found["verdict"]) == (2, "approaching")
    assert found["distance"] < 0.01


def test_at_an_ess_there_is_no_invader_and_no_error():
    found = end(habitats([-0.5, 0.5001], rate=2))
    assert (found["verdict"], found["invader"]) == ("at_ess", None)
    assert found["theory"]["z"] == pytest.approx(5e-5, rel=1e-4)
    assert found["effective_error"] == found["theory_error"] == {"z": 0}
    assert (found["theory_from_endpoint"], found["theory_kind"]) == (False, "deterministic")


def test_a_run_that_began_far_away_has_not_arrived_sooner():
    found = end(dispersal(300), mutations=300)
    assert 0.1 < found["effective"]["m"] < 3
    assert (found["verdict"], found["ideal_free"]) == ("approaching", False)
    # The patches' intrinsic rate is 1, so a rate of movement is its own distance from 0.
    assert found["distance"] == pytest.approx(found["effective"]["m"], rel=1e-3)


def test_a_replicate_is_judged_alike_whatever_came_before_it():
    model = build_model(
        landscape={"patches": 1},
        species={"N": {"growth": "2 - (z^2 - 1)^2 - N", "initial": 1}},
        traits={"z": {"species": "N", "initial": 0, "scale": "linear", "min": -2}},
    )
    many = ends(model, replicates=5, mutations=600)
    assert len({np.sign(one["theory"]["z"]) for one in many}) == 2
    for count in (2, 4):
        assert ends(model, replicates=count, mutations=600)[-1] == many[count - 1]


def test_a_species_that_another_drives_out_has_not_killed_itself():
    model = build_model(
        landscape={"patches": 1},
        species={
            "Grass": {"growth": "vigour - Grass - 0.8*Herb", "initial": 1},
            "Herb": {"growth": "1 - (shape - 2)^2 - Herb - 0.8*Grass", "initial": 1},
        },
        traits={
            "vigour": {"species": "Grass", "initial": 1, "max": 3},
            "shape": {"species": "Herb", "initial": 2},
        },
    )
    found = end(model)
    assert found["verdict"] == "extinct"
    assert "the evolution of Grass drives Herb out" in found["explanation"]
    assert "suicide" not in found["explanation"]


def test_a_species_without_traits_that_is_driven_out_is_named():
    """Herb can grow beside Grass only while 1 - 0.8*vigour is positive."""
    model = build_model(
        landscape={"patches": 1},
        species={
            "Grass": {"growth": "vigour - Grass - 0.8*Herb", "initial": 1},
            "Herb": {"growth": "1 - Herb - 0.8*Grass", "initial": 1},
        },
        traits={"vigour": {"species": "Grass", "initial": 1, "max": 3}},
    )
    run = evolve(model, seed=3)
    (found,) = run.compare().to_dict()["replicates"]
    (event,) = found["events"]
    assert found["verdict"] == "at_ess"
    assert 1.25 < event["traits"]["vigour"] < 1.5
    assert "drove Herb out" in event["text"]
    assert event["text"] in found["explanation"]
    assert event["text"] in " ".join(str(run.compare()).split())


def random_habitats(seed):
    """In turn: an ESS, a branching point and a local ESS."""
    random = np.random.default_rng(seed)
    rate, spread = [(2, 0.6), (0.08, 0.45), (0.05, 1.1)][seed % 3]
    best = spread * np.array([-1, -1, 1, 1]) + random.uniform(-0.01, 0.01, 4)
    return best, {"rate": rate, "start": random.uniform(0.5, 0.8)}


def theory(model):
    return sorted(
        (one.kind, one.attracting, one.invader is None) for one in find_ess(model).strategies
    )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("mutations", [12, 4000])
def test_origin_unit_names_and_order_change_no_verdict(seed, mutations):
    best, keys = random_habitats(seed)
    plain = habitats(best, **keys)
    expected = end(plain, mutations=mutations)
    arrived = ["at_ess", "branched", "at_local_ess"][seed % 3]
    assert expected["verdict"] == ("approaching" if mutations == 12 else arrived)
    for other in (
        habitats(best, origin=273.15, **keys),
        habitats(best, origin=-5, unit=1e-3, **keys),
        habitats(best, unit=1e4, **keys),
        habitats(best[::-1], names=("Vole", "coat"), **keys),
    ):
        found = end(other, mutations=mutations)
        assert found["verdict"] == expected["verdict"]
        assert found["distance"] == pytest.approx(expected["distance"], abs=1e-3)
        assert theory(other) == theory(plain)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_trait_that_does_nothing_changes_no_verdict(seed):
    best, keys = random_habitats(seed)
    expected = end(habitats(best, **keys), mutations=4000)["verdict"]
    assert end(habitats(best, extra="colour", **keys), mutations=8000)["verdict"] == expected


@pytest.mark.parametrize("mutations", [100, 1500])
def test_the_unit_of_a_rate_that_goes_to_zero_changes_no_verdict(mutations):
    found = [end(dispersal(0.5, unit), mutations=mutations) for unit in (1, 1e-6, 365)]
    assert {one["verdict"] for one in found} == {"approaching" if mutations == 100 else "at_ess"}
    assert [one["distance"] for one in found] == pytest.approx([found[0]["distance"]] * 3, abs=1e-6)


@pytest.mark.parametrize("mutations", [10, 4000])
def test_the_order_of_species_and_traits_changes_no_verdict(mutations):
    species = {
        "Hare": {"growth": "2 - (fur - 0.4)^2 - Hare - Lynx", "initial": 1},
        "Lynx": {"growth": "Hare*exp(-(paw + 0.3)^2) - 0.5", "initial": 1},
    }
    traits = {
        "fur": {"species": "Hare", "initial": 0, "scale": "linear", "min": -1},
        "paw": {"species": "Lynx", "initial": 0, "scale": "linear", "min": -1},
    }
    for first, second in ((1, 1), (1, -1), (-1, 1)):
        model = build_model(
            landscape={"patches": 1},
            species=dict(list(species.items())[::first]),
            traits=dict(list(traits.items())[::second]),
        )
        found = end(model, mutations=mutations)
        assert found["verdict"] == ("approaching" if mutations == 10 else "at_ess")
        assert found["theory"] == pytest.approx({"fur": 0.4, "paw": -0.3})


@pytest.mark.parametrize("mutations", [5, 400])
def test_the_phase_of_a_season_changes_no_verdict(mutations):
    def seasonal(phase):
        growth = "1 + 0.8*sin(2*pi*(t - phase)) - (z - 0.3*(1 + cos(2*pi*(t - phase))))^2 - N"
        return build_model(
            period=1,
            landscape={"patches": 1},
            parameters={"phase": phase},
            species={"N": {"growth": growth, "initial": 1}},
            traits={"z": {"species": "N", "initial": 0.8}},
        )

    for phase in np.random.default_rng(0).random(3):
        found = end(seasonal(phase), mutations=mutations)
        assert found["verdict"] == ("approaching" if mutations == 5 else "at_ess")
        assert found["theory"]["z"] == pytest.approx(0.3, rel=1e-6)
