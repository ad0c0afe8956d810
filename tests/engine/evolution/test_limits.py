"""Evolution reaches the limits that rates imply, and slides along them."""

import numpy as np
import pytest

import evodisp
from evodisp._engine.evolver import Evolver


def evolved(model, mutations):
    """The effective strategy at the end, and every strategy that invaded on the way."""
    evolver = Evolver(model)
    lineage = evolver.advance(evolver.found(), np.random.SeedSequence(1), mutations)
    assert lineage.stop == "unfinished"
    return lineage.communities.effective[-1], lineage.morphs.traits


def alternating(good, moves, traits, **parameters):
    """Each patch is good in every other year, so that all should leave it."""
    return evodisp.build_model(
        time="discrete",
        period=2,
        landscape={"patches": len(good)},
        parameters={"good": good, "K": 1, **parameters},
        species={
            "N": {"growth": "3*(1 + 0.8*good*cos(pi*t))/(1 + N/K)", "initial": 1, "moves": moves}
        },
        traits={name: {"species": "N", **keys} for name, keys in traits.items()},
    )


@pytest.mark.parametrize(
    ("rate", "limit"), [("d", 1), ("4*d^2", 0.5), ("d*(1.5 - 0.5*cos(pi*t))", 0.5)]
)
def test_a_fraction_without_a_max_reaches_1(rate, limit):
    model = alternating([1, -1], [{"rate": rate, "loss": 0.02}], {"d": {"initial": 0.3}})
    end, every = evolved(model, 300)
    assert end == pytest.approx([limit], abs=1e-15)
    assert every.max() <= limit


@pytest.mark.parametrize("scale", ["log", "linear"])
def test_those_who_all_leave_divide_by_the_room_that_they_find(scale):
    moves = [
        {"from": 1, "to": 2, "rate": "a"},
        {"from": 1, "to": 3, "rate": "b"},
        {"from": 2, "to": 1, "rate": 1},
        {"from": 3, "to": 1, "rate": 1},
    ]
    keys = {"scale": scale, "min": 0, "step": 0.05}
    traits = {"a": {"initial": 0.1, **keys}, "b": {"initial": 0.9, **keys}}
    end, every = evolved(alternating([1, -1, -1], moves, traits, K=[4, 3, 1]), 8000)
    assert end == pytest.approx([0.75, 0.25], abs=5e-3)
    assert end.sum() == pytest.approx(1)
    assert every.sum(axis=1).max() <= 1


def test_rates_per_link_slide_along_the_limit():
    traits = {"m": {"initial": 0.2, "per": "link"}}
    model = alternating([1, -1, -1], [{"rate": "m", "loss": 0.02}], traits, K=[4, 3, 1])
    end = dict(zip(model.trait_labels, evolved(model, 5000)[0], strict=True))
    links = ["1->2", "1->3", "2->1", "3->1", "2->3", "3->2"]
    assert [end[f"m[{link}]"] for link in links] == pytest.approx(
        [0.75, 0.25, 1, 1, 0, 0], abs=5e-3
    )


def test_a_rate_that_two_traits_share_stays_at_0():
    model = evodisp.build_model(
        landscape={"patches": 2},
        species={
            "N": {
                "growth": "5 - (x - 1)^2 - (y - 2)^2 - N",
                "initial": 1,
                "moves": [{"rate": "x - y"}],
            }
        },
        traits={
            name: {"species": "N", "initial": initial, "scale": "linear", "step": 0.05}
            for name, initial in (("x", 0.5), ("y", 0.4))
        },
    )
    assert evolved(model, 1500)[0] == pytest.approx([1.5, 1.5], abs=5e-3)
