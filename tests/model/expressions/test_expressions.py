import math
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest

from evodisp import InputError, build_model
from evodisp._model.expressions import tree
from evodisp._model.expressions.printing import expression_text


def value_of(text, patches=("a", "b", "c d"), **parameters):
    model = build_model(
        landscape={"patches": list(patches)},
        parameters={"x": text, "K": [10, 20, 30], **parameters},
        species={"N": {"growth": "1 - N", "initial": 1}},
    )
    return model.parameters["x"].tolist()


def moving(rate, growth="1 - N/K + sum(N) - N[1]"):
    return build_model(
        landscape={"patches": ["a", "b", "c d"], "links": "chain"},
        parameters={"K": [10, 20, 30]},
        species={"N": {"growth": growth, "initial": 1, "moves": [{"rate": rate}]}},
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 + 3*4", 14),
        ("2^3^2", 512),
        ("2**3**2", 512),
        ("-2^2", -4),
        ("(-2)^2", 4),
        ("2^-1*4", 2),
        ("8/4/2", 1),
        ("8 - 4 - 2", 2),
        ("5 − 2×2", 1),
        ("max(1, 7, 3) - min(4, 2, 9)", 5),
        ("cos(pi) + log(exp(2)) + sqrt(abs(-9))", 4),
        ("tanh(1) + sin(1)", math.tanh(1) + math.sin(1)),
        ("1/(1 + exp(1000))", 0),
        ("K[2] + K[a] + K['c d'] + K[c d]", 90),
        ("K/sum(K)", [1 / 6, 2 / 6, 3 / 6]),
        ("sum(1)", 3),
        ("sum(K*sum(K))", 3600),
    ],
)
def test_an_expression_has_its_mathematical_value(text, expected):
    assert value_of(text) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["lambda", "gamma", "e", "E", "I", "S", "λ", "x̄", "if", "K₁"])
def test_an_ecologists_symbol_is_an_ordinary_name(name):
    assert value_of(f"2*{name}", **{name: 4}) == 8


def test_a_patchs_name_wins_over_its_position():
    assert value_of("K[1]", patches=["3", "1", "2"]) == 20


def test_a_patch_is_found_however_its_accent_is_stored():
    assert value_of("K[e\u0301tang]", patches=["a", "\u00e9tang", "c"]) == 20


def test_a_position_is_refused_where_patches_have_numbers_for_names():
    with pytest.raises(InputError, match="ambiguous"):
        value_of("K[2]", patches=["1", "3", "4"])


def test_a_long_flat_sum_keeps_its_value_and_a_shallow_tree():
    terms = [(-1) ** (k % 3) * k for k in range(5000)]
    text = " ".join(f"{term:+}" for term in terms)
    assert value_of(text) == sum(terms)
    copy = pickle.loads(pickle.dumps(moving("1", growth=text)))
    assert copy.species[0].stages[0].growth == moving("1", growth=text).species[0].stages[0].growth


def test_a_long_product_may_hold_a_zero_after_a_division():
    assert value_of("1" + "/2*2" * 20 + "*0") == 0
    assert value_of("3" + "/2" * 40) == 3 / 2**40


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2*k", r"parameters\.x, column 3 .*k is not defined\. Did you mean K\?"),
        ("2K", r"column 2 .*To multiply, write \*"),
        ("0,5", "Decimals take a point"),
        ("(1 + K", "column 1 .*never closed"),
        ("1 + K)", "column 6 .*never opened"),
        ("1 +", "ends where a number or a name"),
        (" ", "empty"),
        ("ln(2)", r"Write log\(x\)"),
        ("exp(1, 2)", "one argument, not 2"),
        ("max(K)", "two or more"),
        ("K[4]", "no patch '4'"),
        ("K[0]", "no patch '0'"),
        ("9^9^9", "too large"),
        ("1e999", "above the limit"),
        ("nan", "must be finite"),
        ("1/0", "divides by 0"),
        ("exp(-1/(K - 20))", "K - 20 is 0 in patch b, and parameters.x divides by it"),
        ("log(K - 10)", "is 0 in patch a, .* logarithm"),
        ("sqrt(25 - K)", "is -5 in patch c d, .* square root"),
        ("(-K)^0.5", "fractional power"),
        ("0^-1", "negative power"),
        ("__import__('os')", "not a function"),
        ("K.real", "only here, there, other and a species with stages take a dot"),
        ("1 if K else 2", "where an operator should be"),
        ("N", "N is a species"),
        ("t", "t is time"),
        ("here.K", "only in a move"),
        ("x + 1", "x needs x"),
        pytest.param("(" * 10_000 + "1" + ")" * 10_000, "more than 100 deep", id="brackets"),
        pytest.param("-" * 10_000 + "K", "more than 100 deep", id="signs"),
        pytest.param("1^" * 10_000 + "1", "more than 100 deep", id="powers"),
        pytest.param("1+" * 60_000 + "1", "limit is 100,000", id="length"),
    ],
)
def test_a_bad_expression_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        value_of(text)


def test_fitness_in_a_move_is_read_at_the_right_end_but_its_sums_stay():
    model = moving("abs(there.fitness) + abs(fitness) + sum(abs(fitness))")
    here = "abs(1 - N/K + sum(N) - N[a])"
    there = "abs(1 - there.N/there.K + sum(N) - N[a])"
    text = expression_text(model.species[0].moves[0].rate, model.landscape.patches)
    assert text == f"{there} + {here} + sum({here})"


def test_a_bare_name_in_a_move_means_the_source():
    assert moving("K").species[0].moves[0].rate == tree.Parameter("K", "here")


def test_the_limits_apply_once_fitness_is_written_out():
    with pytest.raises(InputError, match="with fitness written out"):
        moving("+".join(["fitness"] * 500), growth="+".join(["N"] * 500))
    with pytest.raises(InputError, match="more than 100 deep"):
        moving("abs(" * 60 + "fitness" + ")" * 60, growth="abs(" * 60 + "N" + ")" * 60)


def test_the_deepest_expression_allowed_can_be_pickled_and_printed():
    text = "abs(" * 99 + "N" + ")" * 99
    model = pickle.loads(pickle.dumps(moving(text)))
    assert expression_text(model.species[0].moves[0].rate, model.landscape.patches) == text


@pytest.mark.parametrize("rate", ["sum(there.N)", "sum(distance)", "there.distance", "there.t"])
def test_a_link_has_no_meaning_inside_a_sum_or_at_a_patch(rate):
    with pytest.raises(InputError, match=r"moves\[1\]\.rate, column"):
        moving(rate)


@pytest.mark.parametrize(
    "text",
    ["N - (K - 1)", "N/(K*2)", "(N^2)^3", "N^2^K", "(-N)^2", "-N^2", "N^-K", "(-2)^N", "N['c d']"],
)
def test_the_printer_keeps_exactly_the_brackets_that_matter(text):
    model = moving("1", growth=f"(({text}))")
    assert expression_text(model.species[0].stages[0].growth, model.landscape.patches) == text


def test_fuzzed_models_end_in_the_right_value_or_a_refusal():
    fuzzer = runpy.run_path(str(Path(__file__).parents[3] / "trials/fuzz_expressions.py"))
    results = np.array([fuzzer["run_case"](0, number)[1] for number in range(400)])
    assert "FINDING" not in results
    assert (results == "accepted").sum() > 60
