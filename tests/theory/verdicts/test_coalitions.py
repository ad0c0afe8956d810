"""Morphs that selection keeps apart are `branched`, and the verdict says truly what is left."""

import numpy as np
import pytest
from made_up import cloud

from evodisp import build_model, evolve, find_ess
from evodisp._theory.verdicts.clouds.judge import CloudJudge
from evodisp._theory.verdicts.target import Coalition

FINISHED = "Evolution has finished"
# In the second patch a higher peak, at 1.5, lies across a valley from the one at 0.3.
TWO_PEAKS = "max(-(z - best)^2, far - 4*(z - 1.5)^2)"


def habitats(best, *, step, rate=0.0, fit="-(z - best)^2", start=0.1, scale="linear", **parameters):
    moves = [{"rate": rate}] if rate else []
    trait = {"initial": start, "min": -2 if scale == "linear" else 0, "max": 2, "scale": scale}
    return build_model(
        landscape={"patches": len(best)},
        parameters={"best": best, **parameters},
        species={"N": {"growth": f"2 + {fit} - N", "initial": 1, "moves": moves}},
        traits={"z": {"species": "N", "step": step, **trait}},
    )


def end(model, mutations=4000):
    run = evolve(model, seed=1, replicates=1, mutations=mutations, workers=1)
    return run.compare(workers=1).to_dict()["replicates"][0]


def coalition(found):
    return [one["z"] for one in found["coalition"]]


def assert_finished_at(found, expected):
    assert (found["verdict"], found["by_morph"], found["invader"]) == ("branched", True, None)
    assert coalition(found) == pytest.approx(expected, abs=1e-5)
    assert f"into {len(expected)} kinds" in found["explanation"]
    assert FINISHED in found["explanation"] and "resume" not in found["explanation"]


@pytest.mark.parametrize("step", [0.3, 0.8])
def test_specialists_that_arose_by_a_leap_from_a_local_ess_have_branched(step):
    """They are at ±sqrt(1 - rate²/4), which is less than four of the larger steps apart."""
    model = habitats([-1, 1], rate=0.16, step=step, start=0.9)
    specialist = np.sqrt(1 - 0.16**2 / 4)
    assert_finished_at(end(model), [-specialist, specialist])


@pytest.mark.parametrize(
    ("best", "scale"),
    [([0.4, 0.404], "linear"), ([0.4, 0.404], "log"), ([-0.6, 0.5, 0.52], "linear")],
)
def test_specialists_count_however_much_closer_they_are_than_a_step(best, scale):
    assert_finished_at(end(habitats(best, step=0.05, scale=scale), 8000), best)


def test_separate_patches_with_one_optimum_have_not_branched():
    assert end(habitats([0.4, 0.4], step=0.05))["verdict"] == "at_ess"


def test_morphs_that_theory_cannot_follow_are_judged_by_their_own_mutants(monkeypatch):
    monkeypatch.setattr(Coalition, "reached_from", lambda *_: None)
    found = end(habitats([-1, 1], rate=0.16, step=0.4, start=0.9), 200)
    assert (found["verdict"], found["coalition"], found["by_morph"]) == ("branched", None, True)
    assert "could not follow" in found["explanation"] and "resume" not in found["explanation"]


def test_a_coalition_that_only_a_distant_mutant_invades_has_finished_by_small_steps():
    found = end(habitats([-0.3, 0.3], step=0.02, fit=TWO_PEAKS, far=[-9, 0.2]))
    assert found["verdict"] == "branched"
    assert coalition(found) == pytest.approx([-0.3, 0.3], abs=1e-5)
    assert found["invader"]["traits"]["z"] == pytest.approx(1.5, abs=0.01)
    assert "by small steps has finished" in found["explanation"]


def test_a_run_is_compared_with_the_coalition_that_it_reached():
    model = habitats([-0.3, 0.3], step=0.5, fit=TWO_PEAKS, far=[-9, 0.2])
    found = end(model, 8000)
    assert_finished_at(found, [-0.3, 1.5])
    assert found["distance"] < 0.01 and found["theory_from_endpoint"]
    assert "z = -0.3 and z = 0.3, which a distant mutant invades" in found["explanation"]


def test_clusters_are_compared_with_the_coalition_that_they_reached():
    model = habitats([-0.3, 0.3], step=0.02, rate=1e-4, fit=TWO_PEAKS, far=[-9, 0.2])
    narrow = np.linspace(-0.03, 0.03, 50)
    made = cloud(np.full(1001, 0.6), np.append(narrow - 0.9, narrow + 0.9))
    verdict = CloudJudge(model.with_settings(individuals=1000)).judge(made)
    assert verdict.verdict == "branched" and verdict.distance < 0.02
    assert verdict.coalition.ravel() == pytest.approx([-0.3, 1.5], abs=1e-3)


def test_branches_on_their_way_are_told_to_go_on_and_then_finish():
    model = habitats([-0.5, 0.5], rate=0.1, step=0.03)
    early = end(model, 60)
    assert early["verdict"] == "branched" and "resume with more" in early["explanation"]
    assert FINISHED not in early["explanation"]
    assert_finished_at(end(model), [one["z"] for one in find_ess(model).strategies[0].coalition])


def test_more_mutations_are_not_advised_where_none_can_invade():
    model = habitats([0.5], step=0.002).with_settings(neutral=0.1)
    found = end(model, 50)
    assert (found["verdict"], found["effective"]) == ("approaching", {"z": 0.1})
    assert "resume" not in found["explanation"]
    assert end(model, 2000)["effective"] == found["effective"]
