"""A huge flow into a place that gives little back does not blur a mutant's fitness."""

import numpy as np
import pytest

import evodisp


def chain_with_a_barren_end(patches):
    return evodisp.build_model(
        time="discrete",
        landscape={"patches": patches, "links": "chain"},
        parameters={"crop": [2] * (patches - 1) + [0]},
        species={
            "N": {
                "growth": "crop",
                "initial": 1,
                "sites": 1,
                "moves": [{"rate": "m/2", "loss": 0.25}],
            }
        },
        traits={"m": {"species": "N", "initial": 0, "max": 1, "scale": "linear"}},
    )


@pytest.mark.parametrize("patches", [3, 5, 40])
@pytest.mark.parametrize("rate", [0.1, 0.9])
def test_a_mutant_gains_nothing_by_filling_the_sites_of_a_barren_patch(patches, rate):
    fertile = patches - 1
    links = np.eye(fertile, k=1) + np.eye(fertile, k=-1)
    stays = np.diag([1 - rate / 2] + [1 - rate] * (fertile - 1))
    multiplier = np.linalg.eigvalsh(stays + 0.75 * rate / 2 * links).max()
    contest = evodisp.invade(chain_with_a_barren_end(patches), {"m": rate})
    assert contest.outcome == "fails"
    assert contest.fitness == pytest.approx(np.log(multiplier), rel=1e-12)
