"""Verdicts on made-up clouds, whose true course is known."""

import numpy as np
import pytest
from made_up import cloud
from scipy.signal import lfilter

from evodisp import build_model, load_model
from evodisp._theory.verdicts.clouds.averages import average
from evodisp._theory.verdicts.clouds.judge import CloudJudge

STEP = 0.02
NARROW = np.linspace(-0.03, 0.03, 50)
TIMES = np.arange(1001)


def fluctuations(memory, shape, seed=1):
    """Stationary, with variance 1, along the first axis."""
    kept, noise = np.exp(-1 / memory), np.random.default_rng(seed).normal(size=shape)
    noise[1:] *= np.sqrt(1 - kept**2)
    return lfilter([1], [1, -kept], noise, axis=0)


def peaked(origin=0.0, unit=1.0):
    """The ESS is at origin + unit. Two patches with a link are no island model."""
    trait = {"species": "N", "initial": origin, "min": -1e4, "max": 1e4, "scale": "linear"}
    growth = f"2 - ((z - {origin})/{unit} - 1)^2 - N/K"
    return build_model(
        landscape={"patches": 2},
        parameters={"K": [400, 100]},
        species={"N": {"growth": growth, "initial": 250, "moves": [{"rate": 0.1}]}},
        traits={"z": trait | {"step": STEP * unit}},
        run={"individuals": 1},
    )


@pytest.fixture(scope="module")
def judge():
    return CloudJudge(peaked()).judge


@pytest.mark.parametrize("memory", [0.1, 5, 30])
def test_the_error_of_a_mean_is_its_true_scatter_however_long_the_memory(memory):
    found = average(fluctuations(memory, (500, 1000)))
    assert np.median(found.error) == pytest.approx(found.mean.std(), rel=0.12)
    assert (abs(found.mean) > 3 * found.error).mean() < 0.04


def test_a_random_walk_is_seldom_taken_to_have_settled_or_to_have_a_trend():
    found = average(np.random.default_rng(1).normal(size=(500, 1000)).cumsum(axis=0))
    assert (found.independent >= 8).mean() < 0.03
    assert (abs(found.trend) > 2.5).mean() < 0.08


def test_a_cloud_about_the_ess_is_at_it_and_its_mean_is_that_of_the_second_half(judge):
    means = 1 - np.exp(-TIMES / 50) + 0.02 * fluctuations(5, 1001)
    verdict = judge(cloud(means, NARROW))
    assert (verdict.verdict, verdict.theory_kind) == ("at_ess", "deterministic")
    assert verdict.effective == pytest.approx([means[500:].mean()])
    assert verdict.theory == pytest.approx([1])
    assert verdict.fluctuation.spread == pytest.approx([NARROW.std()], rel=0.03)
    assert "rough" not in verdict.explanation


def test_a_long_memory_makes_the_error_rough_and_the_verdict_says_so(judge):
    verdict = judge(cloud(1 + 0.02 * fluctuations(100, 1001), NARROW))
    assert verdict.verdict == "at_ess" and "error is rough" in verdict.explanation


def test_a_cloud_that_settles_elsewhere_departs(judge):
    assert judge(cloud(0.85 + 0.02 * fluctuations(5, 1001), NARROW)).verdict == "departs"


def test_a_cloud_that_holds_the_ess_within_its_spread_does_not_depart(judge):
    assert judge(cloud(0.96 + 0.002 * fluctuations(5, 1001), 3 * NARROW)).verdict == "at_ess"


@pytest.mark.parametrize(("speed", "way"), [(5e-4, "towards"), (-5e-4, "away from")])
def test_a_cloud_on_the_move_is_approaching(judge, speed, way):
    verdict = judge(cloud(speed * TIMES + 0.005 * fluctuations(20, 1001), NARROW))
    assert verdict.verdict == "approaching" and f"moving, {way}" in verdict.explanation


def test_a_cloud_that_passes_the_ess_in_mid_course_is_not_at_it(judge):
    assert judge(cloud(1 + 1e-3 * (TIMES - 750), NARROW)).verdict == "approaching"


def test_a_cloud_that_stands_still_for_want_of_mutants_is_unresolved(judge):
    verdict = judge(cloud(0.5 + 1e-4 * fluctuations(1, 1001), NARROW / 100, substitutions=1))
    assert verdict.verdict == "unresolved" and "Too few mutants" in verdict.explanation


def test_a_cloud_that_drifts_widely_about_the_ess_is_unresolved(judge):
    means = 1 + 0.4 * np.sin(TIMES / 80)
    assert judge(cloud(means, NARROW, substitutions=3000)).verdict == "unresolved"


def test_a_run_of_a_few_samples_has_no_error_and_no_verdict(judge):
    verdict = judge(cloud(np.ones(30), NARROW))
    assert verdict.verdict == "unresolved"
    assert verdict.to_dict(peaked())["effective_error"] == {"z": None}


@pytest.mark.parametrize("centre", [1, 0.85])
def test_a_verdict_does_not_depend_on_the_origin_or_unit_of_a_trait(judge, centre):
    means = centre + 0.02 * fluctuations(5, 1001)
    plain = judge(cloud(means, NARROW))
    other = CloudJudge(peaked(300, 50)).judge(cloud(300 + 50 * means, 50 * NARROW))
    assert other.verdict == plain.verdict
    assert other.distance == pytest.approx(plain.distance, rel=1e-4)


def test_two_clusters_are_branches_only_where_theory_has_a_branching_point(judge):
    pair, still = np.append(NARROW - 0.34, NARROW + 0.34), 0.002 * fluctuations(5, 1001)
    niches = CloudJudge(load_model("niches").with_settings(individuals=1)).judge
    verdict = niches(cloud(still, pair))
    assert verdict.verdict == "branched" and verdict.distance < 0.02
    assert [one.strategy[0] for one in verdict.morphs] == pytest.approx([-0.34, 0.34], abs=0.01)
    assert [one.share for one in verdict.morphs] == pytest.approx([0.5, 0.5], abs=0.01)
    assert niches(cloud(still, NARROW)).verdict == "approaching"
    clumped = judge(cloud(1 + still, pair))
    assert clumped.verdict == "at_ess" and "separate clusters" in clumped.explanation
