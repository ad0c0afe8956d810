import copy
import math

import numpy as np
import pandas as pd
import pytest

from evodisp import InputError, build_model

BASE = {
    "landscape": {"patches": ["a", "b", "c"]},
    "parameters": {"K": [1, 2, 4]},
    "species": {"N": {"growth": "1 - N/K", "initial": 1, "moves": [{"rate": "m"}]}},
    "traits": {"m": {"species": "N", "initial": 0.1}},
    "run": {},
}
DISCRETE = {"time": "discrete", "species.N.growth": "exp(1 - N/K)"}
IDEAL = {"move.rule": "ideal"}


def model_with(changes):
    keys = copy.deepcopy(BASE)
    for path, value in changes.items():
        *parents, last = path.split(".")
        table = keys
        for parent in parents:
            table = keys["species"]["N"]["moves"][0] if parent == "move" else table[parent]
        table[last] = value
    return build_model(**keys)


def pairs(model, links):
    land = model.landscape
    return [land.patches[land.sources[k]] + land.patches[land.targets[k]] for k in links]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"move.los": 0}, r"species\.N\.moves\[1\]\.los: unknown key\. Did you mean loss\?.*from"),
        ({"species.P": {"grwoth": 1, "initial": 1}}, r"P\.grwoth: .*Did you mean growth"),
        ({"species.P": {"growth": 1}}, r"species\.P\.initial: this key is missing"),
        ({"traits.m.period": 4}, "belongs at the top of the file"),
        ({"species": {}}, "there is none"),
        ({"time": "weekly"}, "'continuous' or 'discrete'"),
        ({"parameters.K": True}, "found true where a number"),
        ({"parameters.K": [1, math.nan, 2]}, "entry 2, nan"),
        ({"parameters.K": math.inf}, "must be finite"),
        ({"parameters.K": [1, 2]}, "length 2, but needs 3"),
        ({"parameters.K": {"a": 1, "b": 2}}, "no value for c"),
        ({"parameters.K": {"a": 1, "b": 2, "d": 3}}, "no patch 'd'"),
        ({"parameters.K": "L", "parameters.L": "2*K"}, "K needs L needs K|L needs K needs L"),
        ({"parameters.K": [1, 0, 1]}, r"K is 0 in patch b, and species\.N\.growth divides by it"),
        ({"parameters.N": 1}, "N is already a parameter"),
        ({"parameters.t": 1}, "t is already time"),
        ({"parameters.exp": 1}, "already a function"),
        ({"parameters.a-b": 1}, "cannot be a name"),
        ({"species.N.initial": [1, -1, 1]}, "-1 in patch b is negative"),
        ({"species.N.growth": "1/(N - 1)"}, "N - 1 is 0 in patch a at the start"),
        ({"species.N.growth": "fitness"}, "only in a move"),
        ({"move.loss": 15}, r"loss: 15 is outside 0 to 1\. For 15%, write 0\.15\."),
        ({"move.loss": "m", "traits.m.max": 2}, "when m reaches its max"),
        ({"move.rate": "m*(3 - K)"}, "is -0.1 on the link c->a, which is negative"),
        ({"move.rate": "m - 0.05"}, r"Raise traits\.m\.min"),
        ({"move.rate": "m*(there.fitness - fitness)"}, "at the initial densities"),
        ({"move.rate": "m*distance"}, "no distances"),
        ({"move.from": "d"}, r"moves\[1\]\.from: there is no patch 'd'"),
        ({"move.from": "a", "move.to": "a"}, "both a"),
        ({"move.from": 1, "move.to": 3, "landscape.links": "chain"}, "no link from a to c"),
        ({"move.from": 1, "move.to": [2, 3], "landscape.links": "chain"}, "no link from a to c"),
        ({"move.rate": 1}, "nothing selects on it"),
        ({"species.P": {"growth": "m", "initial": 1}}, "m is a trait of N"),
        ({"traits.m.species": "n"}, "Did you mean N"),
        ({"traits.m.initial": 0}, "logarithmic"),
        ({"traits.m.min": -1}, 'scale = "linear"'),
        ({"traits.m.max": 0.05}, "m = 0.1 is outside 0 to 0.05"),
        ({"traits.m.initial": "K"}, "differs between patches"),
        ({"traits.m.initial": [1, 2, 3]}, "m is one number"),
        ({"traits.m.step": 0}, "not above 0"),
        ({"traits.m.expected": "1/(K[1] - 1)"}, "expected divides by it"),
        ({"traits.m.per": "link", "species.N.growth": "m"}, "one value per link"),
        ({"run.mutation": 5}, "Did you mean mutations"),
        ({"run.mutations": 2.5}, "not a whole number"),
        ({"run.seed": 2**63}, r"run\.seed"),
        ({"run.seed": True}, r"run\.seed"),
        ({"run.extinction": 1e-3}, "not below the inoculum"),
        ({"time": "discrete", "species.N.initial": 2}, "-1 in patch a .* negative multiplier"),
        (DISCRETE | {"traits.m.initial": 0.6}, "fractions in patch a sum to 1.2, above 1"),
        (DISCRETE | {"traits.m.max": 1}, "sum to 2, above 1, when m reaches its max"),
        ({"period": 4}, "no expression uses t"),
        ({"period": 6.28, "species.N.growth": "sin(t) - N"}, "does not repeat every 6.28"),
        ({"period": 1, "species.N.growth": "min(t, 50) - N"}, "does not repeat"),
        ({"period": 1, "species.N.growth": "N*t", "species.N.initial": 0}, "does not repeat"),
        ({"period": 1, "move.rate": "m*sin(2*pi*t)"}, "at t = 0.5.* is negative"),
        (DISCRETE | {"period": 2.5}, "not a whole number of steps"),
        ({"species.N.shared": True}, "cannot move"),
        ({"species.P": {"growth": "N", "initial": 1, "shared": True}}, r"inside sum\(\)"),
        ({"species.P": {"growth": "K", "initial": 1, "shared": True}}, r"as in K\[a\]"),
        ({"species.P": {"growth": 0, "initial": "K", "shared": True}}, "Give one number"),
        (IDEAL | DISCRETE, "needs continuous time"),
        (IDEAL | {"landscape.links": "chain"}, "every pair must be linked"),
        (IDEAL | {"move.from": "a"}, "Remove from and to"),
        (IDEAL | {"move.rate": "m*there.N"}, "only values of the source patch"),
        (IDEAL | {"traits.m.per": "link"}, "only values of the source patch"),
        (IDEAL | {"species.N.growth": "1 - N - m"}, r"Set species\.N\.fitness"),
        (IDEAL | {"landscape.patches": 201, "parameters.K": 1}, "limit for a rule is 200"),
        ({"move.rule": "myopic", "move.loss": 0.1}, "has no loss"),
        ({"species.N.moves": [{"rate": "m", "rule": "ideal"}] * 2}, r"\[2\]\.rule: N already"),
    ],
)
def test_a_faulty_model_is_refused_with_the_place_and_the_cause(changes, message):
    with pytest.raises(InputError, match=message):
        model_with(changes)


def test_parameters_may_refer_to_each_other_in_any_order():
    model = model_with({"parameters": {"K": "2*L", "L": "M/sum(M)", "M": {"c": 2, "a": 1, "b": 1}}})
    assert model.parameters["K"].tolist() == [0.5, 0.5, 1]


def test_arrays_go_by_position_and_a_labelled_series_by_label():
    for given in (np.array([1, 2, 3]), pd.Series([1, 2, 3]), pd.Series({"c": 3, "b": 2, "a": 1})):
        assert model_with({"parameters.K": given}).parameters["K"].tolist() == [1, 2, 3]
    with pytest.raises(InputError, match="no patch '2'"):
        model_with({"parameters.K": pd.Series([3, 1, 2]).sort_values().iloc[[1, 0, 2]]})


def test_from_and_to_select_among_the_links():
    model = model_with({"landscape.links": "chain", "move.from": ["a", "b"], "move.to": [2, 3]})
    assert pairs(model, model.species[0].moves[0].links) == ["ab", "bc"]


def test_a_per_link_trait_has_a_component_on_each_link_that_uses_it():
    changes = {"move.to": "a", "traits.m.per": "link", "traits.m.initial": "here.K/there.K"}
    trait = model_with(changes).traits[0]
    assert trait.labels == ("m[b->a]", "m[c->a]")
    assert trait.initial.tolist() == [2, 4]


def test_the_default_budget_grows_with_the_number_of_components():
    assert model_with({}).run.mutations == 5000
    many = {"landscape.patches": 10, "parameters.K": 1, "traits.m.per": "link"}
    assert model_with(many).run.mutations == 9000


def test_what_an_absent_species_would_do_may_be_undefined():
    model = model_with({"move.rate": "m*there.N/sum(N)", "species.N.initial": 0})
    assert not model.species[0].initial.any()
    with pytest.raises(InputError, match="divides by it"):
        model_with({"move.rate": "m/there.N", "species.N.initial": [1, 0, 1]})


@pytest.mark.parametrize(
    ("growth", "period", "expected"),
    [
        ("sin(t) - N", "2*pi", 2 * math.pi),
        ("sin(t) - N", 6.283185, 6.283185),
        ("abs(sin(pi*t))^0.1 - N", 1, 1),
        ("1e-9*(sin(2*pi*t/1e9) - N)", 1e9, 1e9),
        ("t - N", None, None),
    ],
)
def test_a_forced_model_loads_with_its_true_period_or_with_none(growth, period, expected):
    model = model_with({"species.N.growth": growth, "period": period})
    assert model.forced
    assert model.period == expected
    assert not model_with({}).forced


def test_fractions_may_sum_to_exactly_one():
    model = model_with(DISCRETE | {"traits.m.initial": 0.5, "traits.m.max": 0.5})
    assert model.initial_strategy.tolist() == [0.5]


def test_a_shared_species_repeats_its_one_density():
    shared = {"growth": "sum(N/K) + N[a] - P", "initial": "sum(K)", "shared": True}
    assert model_with({"species.P": shared}).species[1].initial.tolist() == [7, 7, 7]
