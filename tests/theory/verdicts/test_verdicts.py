"""What is said of where a run ended."""

import numpy as np
import pytest
import reference
from known import published, value

from evodisp import build_model, evolve, find_ess


def ends(model, **options):
    run = evolve(model, **({"seed": 1, "replicates": 1} | options))
    return run.compare().to_dict()["replicates"]


def end(model, **options):
    return ends(model, **options)[0]


def logistic(rates, **landscape):
    return {
        "landscape": landscape,
        "species": {"N": {"growth": "1 - N/K", "initial": "K", "moves": rates}},
    }


def test_a_short_run_is_still_approaching():
    found = end("travel-loss", mutations=10)
    assert (found["verdict"], found["theory"]) == ("approaching", {"m21": pytest.approx(0.00374)})
    assert found["distance"] == pytest.approx(found["effective"]["m21"] / 0.00374 - 1)


def test_a_run_on_a_line_of_esss_is_compared_with_the_nearest():
    found = ends("balanced-dispersal", replicates=3)
    assert {(one["verdict"], one["ideal_free"]) for one in found} == {("at_ess", True)}
    assert max(one["distance"] for one in found) < 1e-6
    assert len({one["theory"]["m12"] for one in found}) == 3


def test_local_adaptation_branches_into_the_coalition_of_theory():
    found = end("local-adaptation")
    assert found["verdict"] == "branched"
    theory = [published("beyond-adaptation-low"), published("beyond-adaptation-high")]
    assert [one["z"] for one in found["coalition"]] == theory
    for morph in found["morphs"]:
        assert abs(morph["traits"]["z"]) == pytest.approx(value("beyond-adaptation-high"), rel=0.01)


def test_runs_with_seasons_end_within_two_percent_of_the_ess():
    for found in ends("seasons", replicates=2):
        assert (found["verdict"], found["attractor"]) == ("at_ess", "cycle")
        assert found["effective"]["d"] == pytest.approx(value("beyond-seasons-ess"), rel=0.02)


def test_holts_predator_evolves_out_of_stability():
    found = end("holt-predator")
    first = found["events"][0]
    assert (first["from"], first["to"]) == ("equilibrium", "cycle")
    assert first["traits"]["eps"] == pytest.approx(value("1985-figure5-hopf-low"), rel=1e-3)
    assert found["verdict"] == "extinct" and "evolutionary suicide" in found["explanation"]


def test_evolutionary_suicide_is_extinction_with_the_lineage_kept():
    """Each consumer gains by grazing harder, until the resource falls below its Allee threshold."""
    model = build_model(
        landscape={"patches": 1},
        species={
            "R": {"growth": "(R - 1)*(1 - R/5) - P", "initial": 4},
            "P": {"growth": "a*R - 1 - P", "initial": 0.2},
        },
        traits={"a": {"species": "P", "initial": 0.25}},
    )
    run = evolve(model, seed=1, replicates=1)
    assert run.compare().to_dict()["replicates"][0]["verdict"] == "extinct"
    assert len(run.lineage()) > 10
    assert sum("Selection leads to a = " in note for note in find_ess(model).notes) == 1


def test_a_trait_that_keeps_tipping_its_environment_is_cycling():
    """Emigrants tip S between a low state, which rewards them, and a high one, which does not."""
    model = build_model(
        landscape={"patches": 2},
        parameters={"home": [1, 0]},
        species={
            "N": {
                "growth": "home*(2 - N + m*(1.2 - 0.1*S)) - 1",
                "initial": 1,
                "moves": [{"from": 1, "to": 2, "rate": "m"}],
            },
            "S": {"growth": "(N[2] - 1 - (S - 1)*(S - 2)*(S - 3))/S", "initial": 1, "shared": True},
        },
        traits={"m": {"species": "N", "initial": 0.8}},
    )
    assert end(model, mutations=1000)["verdict"] == "cycling"


def test_selection_that_fades_without_end_makes_no_ess():
    model = build_model(
        **logistic([{"rate": "m"}, {"from": 1, "to": 2, "rate": 1}], patches=2),
        parameters={"K": [2, 1]},
        traits={"m": {"species": "N", "initial": 1}},
    )
    found = end(model, mutations=3000)
    assert (found["verdict"], found["theory"]) == ("approaching", {})
    assert not find_ess(model).strategies


def test_every_rate_that_is_enough_to_stay_ideal_free_is_an_ess():
    model = build_model(
        **logistic([{"rate": "m", "rule": "ideal"}, {"rate": 0.1}], patches=3),
        parameters={"K": [3, 2, 1]},
        traits={"m": {"species": "N", "initial": 0.01}},
    )
    (found,) = find_ess(model).strategies
    # The poorest patch gains 0.1*(3 + 2 - 2*1) by mistakes, and loses m*1 when nobody chooses it.
    assert found.traits["m"] == pytest.approx(0.3, rel=1e-6)
    assert (found.kind, found.isolated, found.ideal_free) == ("ess", False, True)
    assert end(model, mutations=600)["verdict"] == "at_ess"


def test_a_population_that_creeps_to_zero_is_not_at_an_ess():
    model = build_model(
        landscape={"patches": 2},
        species={"N": {"growth": "-N^3", "initial": [1, 2], "moves": [{"rate": "m"}]}},
        traits={"m": {"species": "N", "initial": 0.1}},
    )
    assert end(model, mutations=10)["verdict"] == "extinct"


def test_an_ideal_free_mixture_that_stops_selection_is_not_called_approaching():
    model = build_model(
        **logistic([{"rate": "m"}], patches=2),
        parameters={"K": [11, 3]},
        traits={"m": {"species": "N", "initial": 0.12, "scale": "linear"}},
    )
    found = ends(model, replicates=4, mutations=500)
    assert {(one["verdict"], one["ideal_free"]) for one in found} == {("at_ess", True)}


def test_an_isolated_patch_does_not_make_a_run_branched():
    moves = [
        {"from": 1, "to": 2, "rate": 0.1, "loss": 0.1},
        {"from": 2, "to": 1, "rate": "m", "loss": 0.1},
    ]
    model = build_model(
        **logistic(moves, patches=3),
        parameters={"K": [5, 3, 4]},
        traits={"m": {"species": "N", "initial": 1}},
    )
    found = end(model, mutations=5000)
    assert (found["verdict"], found["distance"]) == ("at_ess", pytest.approx(0, abs=1e-6))


def test_free_rates_on_every_link_end_ideal_free():
    capacity = [3, 9, 5, 4, 20, 1]
    model = build_model(
        **logistic([{"rate": "m"}], patches=6, links="ring"),
        parameters={"K": capacity},
        traits={"m": {"species": "N", "initial": 0.1, "per": "link"}},
    )
    run = evolve(model, seed=1, replicates=1, mutations=4000)
    found = run.compare().to_dict()["replicates"][0]
    assert (found["verdict"], found["ideal_free"]) == ("at_ess", True)
    assert run.community().filter(like="density").sum().tolist() == pytest.approx(capacity)


def test_a_river_ends_at_an_ess_that_scipy_cannot_invade():
    count, random = 8, np.random.default_rng(0)
    moves = [
        {"rate": "0.1*max(there.place - here.place, 0)", "loss": 0.05},
        {"rate": "up*max(here.place - there.place, 0)", "loss": 0.05},
    ]
    model = build_model(
        **logistic(moves, patches=count, links="chain"),
        parameters={"K": random.uniform(5, 15, count).tolist(), "place": list(range(count))},
        traits={"up": {"species": "N", "initial": 0.05, "per": "patch", "max": 10}},
    )
    ess, found = np.array(find_ess(model).strategies[0].traits["up"]), end(model, mutations=3000)
    assert found["verdict"] == "at_ess"
    assert found["effective"]["up"][1:] == pytest.approx(ess[1:], rel=1e-6)
    community = reference.Community(model.with_values({"up": ess.tolist()}))
    densities = reference.settle(community).densities
    for mutant in ess * random.lognormal(0, 1, (50, count)):
        assert reference.invasion_fitness(community, densities, 0, mutant) < 1e-8
