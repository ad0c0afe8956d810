"""Where theory has no selection it predicts nothing, and does not repeat what the run did."""

import numpy as np
import pytest
from made_up import cloud

from evodisp import build_model, evolve
from evodisp._theory.verdicts.clouds.judge import CloudJudge

NARROW = np.linspace(-0.03, 0.03, 50)
WAVER = 0.01 * np.random.default_rng(1).normal(size=1001)


def model_with(growth, names="z", scale="linear"):
    trait = {"species": "N", "initial": 0.5, "max": 3, "scale": scale, "step": 0.02}
    return build_model(
        landscape={"patches": 2},
        parameters={"K": [2, 1]},
        species={"N": {"growth": growth, "death": 1, "initial": 1, "moves": [{"rate": 0.1}]}},
        traits=dict.fromkeys(names, trait),
    )


def judged(model, means):
    return CloudJudge(model.with_settings(individuals=500)).judge(cloud(means, NARROW))


@pytest.mark.parametrize("scale", ["linear", "log"])
@pytest.mark.parametrize("growth", ["1 - N/K + 0*z", "z*(1 - N)"])
@pytest.mark.parametrize("means", [0.5 + WAVER, 1.7 + WAVER, np.linspace(0.5, 2, 1001) + WAVER])
def test_flat_theory_has_no_value_for_individuals(growth, scale, means):
    verdict = judged(model_with(growth, scale=scale), means)
    assert (verdict.verdict, verdict.theory, verdict.distance) == ("unresolved", None, None)
    assert verdict.fluctuation.deterministic is None
    assert "no selection on z" in verdict.explanation


def test_a_plateau_that_selection_leads_to_is_a_prediction():
    verdict = judged(model_with("min(z, 1) - N/K"), 1.7 + WAVER)
    assert verdict.verdict == "at_ess" and verdict.theory == pytest.approx([1.7], abs=0.01)


def test_a_flat_trait_beside_a_selected_one_is_left_out_of_theory():
    model = model_with("1 - 4*(z - 0.6)^2 + 0*y - N/K", names="zy")
    run = evolve(model, individuals=300, until=400, mutation_rate=0.05, seed=1, replicates=1)
    (found,) = run.compare(workers=1).to_dict()["replicates"]
    assert (found["verdict"], found["theory"]) == ("at_ess", {"z": pytest.approx(0.6)})
    assert found["deterministic_theory"] == found["theory"]
    assert "no selection on y" in found["explanation"]


def test_a_lineage_under_no_selection_is_not_at_an_ess():
    run = evolve(model_with("z*(1 - N)"), mutations=50, seed=1, replicates=1)
    (found,) = run.compare(workers=1).to_dict()["replicates"]
    assert (found["verdict"], found["theory"]) == ("unresolved", {})
    assert "no selection on z" in found["explanation"]
