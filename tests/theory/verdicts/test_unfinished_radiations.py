"""Verdicts on runs that stop while the population is still branching."""

import numpy as np

from evodisp import build_model, evolve, find_ess, load_model


def end_of(model, mutations):
    run = evolve(model, replicates=1, mutations=mutations, seed=1, workers=1)
    return run.compare(workers=1).to_dict()["replicates"][0]


def test_a_coalition_that_branches_again_is_not_given_as_the_end():
    model = load_model("niches", values={"sigma": 0.35})
    (point,) = find_ess(model).strategies
    end = end_of(model, 250)
    assert end["verdict"] == "branched" and "disruptive again" in end["explanation"]
    assert len(end["coalition"]) == len(point.coalition) == 3 and end["distance"] is None


def test_a_chain_of_near_relatives_along_a_cline_has_branched():
    model = build_model(
        landscape={"patches": 12, "links": "chain"},
        parameters={"best": list(np.linspace(-2, 2, 12)), "K": list(np.linspace(0.7, 1.3, 12))},
        species={
            "N": {"growth": "1 - (z - best)^2 - N/K", "initial": 1, "moves": [{"rate": 0.05}]}
        },
        traits={"z": {"species": "N", "initial": 0.3, "min": -2.5, "scale": "linear", "step": 0.2}},
    )
    end = end_of(model, 60)
    traits = np.sort([morph["traits"]["z"] for morph in end["morphs"]])
    assert np.diff(traits).max() < 4 * 0.2 < np.ptp(traits) / 2
    assert end["verdict"] == "branched"
