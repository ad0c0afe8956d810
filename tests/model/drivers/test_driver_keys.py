"""Noise and series in a model: their keys, their storage, and what is refused."""

import json

import pytest

import evodisp
from evodisp import InputError
from evodisp._model.portable import model_difference, model_from_dict

TWO = {"values": [0, 1], "probabilities": [0.1, 0.9]}


def model(growth="exp(e)/(1 + N)", move=None, time="discrete", **keys):
    species = {"N": {"growth": growth, "initial": 1, "moves": [move or {"rate": 0.1}]}}
    return evodisp.build_model(time=time, landscape={"patches": 3}, species=species, **keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sd": -1}, r"noise.e.sd: -1 is negative"),
        ({"sd": [1, -1, 1]}, r"noise.e.sd: -1 in patch 2 is negative"),
        ({"sdd": 1}, r"noise.e.sdd: unknown key.*sd"),
        ({"sd": "N"}, r"noise.e.sd.*N is a species"),
        ({"mean": "e"}, r"noise.e.mean.*e is a noise"),
        ({"memory": 1}, r"noise.e.memory: 1 is not"),
        ({"synchrony": -0.6}, r"noise.e.synchrony: -0.6 is impossible.*-1/2 to 1"),
        ({"synchrony": 1.1}, r"noise.e.synchrony: 1.1 is impossible"),
        ({"every": 0.5}, r"noise.e.every: 0.5 is not a whole number"),
        ({"every": 0}, r"noise.e.every: 0 is not above 0"),
        (TWO | {"probabilities": [0.1, 0.8]}, r"noise.e.probabilities: they sum to 0.9,"),
        (TWO | {"probabilities": [-0.1, 1.1]}, r"noise.e.probabilities\[1\]: -0.1 is negative"),
        (TWO | {"probabilities": [1]}, r"noise.e.probabilities: the list has length 1"),
        ({"values": [0, 1]}, r"noise.e.probabilities: this key is missing"),
        (TWO | {"sd": 1}, r"noise.e.sd: a noise is either normal"),
        (TWO | {"synchrony": 0.5}, r"noise.e.synchrony: 0.5 is impossible with values"),
        (TWO | {"memory": -0.5}, r"noise.e.memory: -0.5 is not"),
    ],
)
def test_an_impossible_noise_is_refused_with_its_key(keys, message):
    with pytest.raises(InputError, match=message):
        model(noise={"e": keys})


@pytest.mark.parametrize(
    ("growth", "move", "message"),
    [
        ("1 + e", None, r"growth: .*noise.e is -.*negative multiplier"),
        ("1", {"rate": "0.1*(1 + e)"}, r"moves\[1\].rate: .*noise.e is -.* is negative"),
        ("1", {"rate": "0.03*(3 + there.e - e)"}, r"rate: .*here and .* there.* is negative"),
        ("1", {"rate": "0.2*exp(e)"}, r"fractions in patch . .*noise.e is.* above 1"),
        ("1", {"rate": 0.1, "loss": "abs(e)"}, r"loss: .*noise.e is.* outside 0 to 1"),
        ("sqrt(e)", None, r"noise.e is -.*square root"),
        ("1", None, r"noise.e: no expression uses e"),
    ],
)
def test_noise_that_can_break_a_limit_is_refused(growth, move, message):
    with pytest.raises(InputError, match=message):
        model(growth, move, noise={"e": {"sd": 0.3}})


@pytest.mark.parametrize(
    ("rate", "keys"),
    [
        ("0.5*exp(e)/(1 + exp(e))", {}),
        ("exp(there.e)/sum(exp(e))", {}),
        ("0.1 + there.e - e", {"synchrony": 1}),
        ("0.1*e", {"values": [-1, 1, 2], "probabilities": [0, 0.5, 0.5]}),
    ],
)
def test_noise_that_keeps_to_the_limits_is_accepted(rate, keys):
    assert model("1", {"rate": rate}, noise={"e": keys}).stochastic


def test_every_row_of_a_series_is_checked():
    values = [1.0] * 500
    values[317] = -1
    with pytest.raises(InputError, match=r"growth: T is -1 in patch 1 at t = 634,"):
        model("T", series={"T": {"values": values, "every": 2}})


def test_a_shared_species_takes_only_noise_that_all_patches_share():
    def shared(synchrony):
        return evodisp.build_model(
            landscape={"patches": 2},
            noise={"e": {"synchrony": synchrony}},
            species={"P": {"growth": "e - P", "initial": 1, "shared": True}},
        )

    assert shared(1).stochastic
    with pytest.raises(InputError, match="e has one value per patch"):
        shared(0)


def test_drivers_follow_parameters_and_are_stored_whole():
    first = model(
        "T*g*exp(e)/(1 + N)",
        parameters={"s": 0.5, "p": 0.2, "step": 2},
        noise={"e": {"sd": ["s", 1, "2*s"]}, "g": TWO | {"probabilities": ["p", "1 - p"]}},
        series={"T": {"values": [[1, 2, 3], [4, 5, 6]], "every": "step"}},
    )
    second = first.with_values({"s": 0.1, "p": 0.4, "step": 3})
    assert second.noises[0].sd.tolist() == [0.1, 1, 0.2]
    assert second.noises[1].mean == pytest.approx(0.6)
    assert (first.period, second.period) == (4, 6)
    again = model_from_dict(json.loads(json.dumps(second.to_dict())))
    assert again.to_dict() == second.to_dict()
    assert model_difference(again, second) is None
    changed = second.to_dict()
    changed["series"]["T"]["values"][1][1] = 7
    assert model_difference(model_from_dict(changed), second) == "series.T.values differs"


def test_noise_and_series_stay_usable_as_names_and_are_stored_only_when_used():
    plain = model("noise*series", parameters={"noise": 1, "series": 2})
    assert not {"noise", "series"} & set(plain.to_dict())
    assert not plain.stochastic


def test_series_and_a_period_share_the_shortest_common_one():
    series = {"A": {"values": [1, 2, 3, 4], "every": "1/3"}, "B": {"values": [1, 2], "every": 0.25}}
    assert model("A + B - N", time="continuous", series=series).period == 4
    seasonal = {"growth": "A + B*sin(2*pi*t/3) - N", "time": "continuous", "series": series}
    assert model(**seasonal, period=3).period == 12
    assert model(**seasonal).period is None
    with pytest.raises(InputError, match=r"series.A: .* no common period"):
        model("A + B*sin(t) - N", time="continuous", series=series, period="2*pi")
