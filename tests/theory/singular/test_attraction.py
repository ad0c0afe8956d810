"""`attracting` says what the run's own mutations do."""

import numpy as np
import pytest

from evodisp import build_model, evolve, find_ess


def spiral(push, **run):
    """Two species whose rates turn round (1, 1). Each rate shows in the share of its emigrants.

    The gradients are 0.4*(-(x - 1) + 3*(y - 1)) and 0.05*(-3*(x - 1) + push*(y - 1)).
    """
    x, y = "(A[2]/A[1] - 1)", "(B[2]/B[1] - 1)"
    gradients = {"A": f"0.4*(3*{y} - {x})", "B": f"0.05*({push}*{y} - 3*{x})"}
    keys = {"initial": 1.02, "scale": "linear", "min": 0.7, "max": 1.3, "step": 2e-4}
    return build_model(
        landscape={"patches": 2},
        parameters={"home": [1, 0]},
        species={
            name: {
                "growth": f"home*(4 - {name} + {rate} + ({rate} - {own} - 1)*{gradients[name]}"
                f" - ({rate} - {own} - 1)^2) - 1",
                "initial": 3,
                "moves": [{"from": 1, "to": 2, "rate": rate}],
            }
            for name, rate, own in (("A", "x", x), ("B", "y", y))
        },
        traits={
            "x": {"species": "A", **keys},
            "y": {"species": "B", **keys},
        },
        run=run,
    )


def centre_attracts(model):
    points = find_ess(model).strategies
    (centre,) = (one for one in points if one.traits == pytest.approx({"x": 1, "y": 1}))
    return centre.attracting


def run_closes_in(model, mutations):
    path = evolve(model, seed=1, mutations=mutations).trajectory()[["x", "y"]].to_numpy()
    return bool(np.abs(path[-len(path) // 5 :] - 1).max() < 0.02)


@pytest.mark.parametrize(("push", "attracts"), [(0.3, True), (2.5, False)])
def test_where_every_invader_establishes_the_strength_of_selection_does_not_count(push, attracts):
    """By the canonical equation both attract, since selection on x is eight times as strong."""
    model = spiral(push)
    assert centre_attracts(model) is run_closes_in(model, 30000) is attracts
    assert centre_attracts(spiral(push, establishment=1)) is True
