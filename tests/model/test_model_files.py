import json
import pickle

import numpy as np
import pytest

from evodisp import InputError, init_model, list_catalog, load_model
from evodisp._model.portable import model_difference, model_from_dict
from evodisp._model.strategy import named_traits, strategy_from

PONDS = "pond,x,y,Area,depth\nMill,0,0,1000,2\nReed,3,4,3000,\nDry,6,8,0,1\n"
MODEL = """
title = "Ponds"

[landscape]
patches = { file = "ponds.csv", id = "pond", x = "x", y = "y" }
links = "chain"

[parameters]
K = "base + Area/1000"
base = 1

[species.x]
growth = "1 - x/K - z^2"
initial = "K"
moves = [{ rate = "m/distance" }]

[traits.m]
species = "x"
initial = 0.1
max = 10
per = "link"

[traits.z]
species = "x"
initial = 0.5
expected = "1/base"
"""


@pytest.fixture
def load(tmp_path):
    def write_and_load(text=MODEL, table=PONDS, encoding="utf-8", **options):
        (tmp_path / "ponds.csv").write_text(table, encoding="utf-8")
        (tmp_path / "ponds.toml").write_text(text, encoding=encoding)
        try:
            return load_model(tmp_path / "ponds.toml", **options)
        finally:
            (tmp_path / "ponds.csv").unlink()

    return write_and_load


def test_a_gap_matters_only_in_a_column_that_is_used(load):
    assert load().parameters["K"].tolist() == [2, 4, 1]
    with pytest.raises(InputError, match=r"ponds\.csv, line 3.*depth"):
        load(MODEL.replace("Area/1000", "depth"))


def test_a_pond_of_area_zero_is_named_with_its_line(load):
    message = (
        r"ponds\.csv, line 4 \(Dry\): K = Area/1000 is 0, and species\.x\.growth divides by it"
    )
    with pytest.raises(InputError, match=message):
        load(MODEL.replace("base + ", ""))


def test_values_apply_before_the_checks(load):
    model = load(MODEL.replace("base + ", ""), values={"K[Dry]": 5})
    assert model.parameters["K"].tolist() == [1, 3, 5]


def test_a_parameter_may_not_hide_a_column_of_data(load):
    with pytest.raises(InputError, match=r"Area is both in \[parameters\] and a column"):
        load(MODEL.replace("base = 1", "base = 1\nArea = 2"))


def test_a_column_called_t_is_not_taken_for_time(load):
    with pytest.raises(InputError, match="t means time, but it is also a column"):
        load(MODEL.replace("z^2", "z^2*t"), table=PONDS.replace("depth", "t"))


def test_a_column_matches_in_any_letter_case_but_under_one_spelling(load):
    assert model_difference(load(), load(table=PONDS.replace("Area", "AREA"))) is None
    with pytest.raises(InputError, match="A and a are different names"):
        load(MODEL.replace("Area", "a*A"), table=PONDS.replace("Area", "a"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_greek_key_needs_no_quotes_in_any_encoding(load, encoding):
    text = MODEL.replace("base", "λ").replace("z", "ζ").replace('"Ponds"', '"é = 1" # ü = 2')
    model = load(text, encoding=encoding)
    assert (model.parameters["λ"], model.traits[1].name, model.title) == (1, "ζ", "é = 1")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("base = 0,5", "Decimals take a point"),
        ("base = .5", "digit on both sides"),
        ("base = 2*a", "in quotes"),
        ("base = “1”", "straight quotes"),
        ("K = 1", "given twice"),
    ],
)
def test_bad_toml_is_refused_with_its_line_and_the_usual_cause(load, line, message):
    with pytest.raises(InputError, match=rf"ponds\.toml, line 10: .*{message}"):
        load(MODEL.replace("base = 1", line))


def test_whatever_depends_on_a_value_follows_it(load):
    model = load()
    changed = model.with_values({"base": "4", "Area[Mill]": 2000})
    assert changed.parameters["K"].tolist() == [6, 7, 4]
    assert changed.species[0].initial.tolist() == [6, 7, 4]
    assert changed.traits[1].expected.tolist() == [0.25]
    assert model.parameters["K"].tolist() == [2, 4, 1]


def test_setting_one_patch_leaves_the_others_to_their_formula(load):
    model = load().with_values({"K[2]": 9}).with_values({"base": 2})
    assert model.parameters["K"].tolist() == [3, 9, 2]


def test_a_component_wins_over_the_whole_in_either_order(load):
    model = load().with_values({"m[Reed -> 1]": 2, "m": np.float64(1)})
    assert model.traits[0].initial.tolist() == [1, 2, 1, 1]


def test_an_expected_value_that_becomes_undefined_blocks_nothing(load):
    model = load().with_values({"base": 0, "K": 1})
    assert model_from_dict(model.to_dict()).traits[1].expected is None


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"bsae": 1}, "Did you mean base"),
        ({"base": 0}, r"\(Dry\): K = base \+ Area/1000 is 0"),
        ({"base": float("nan")}, "finite"),
        ({"m": 11}, "outside 0 to 10"),
        ({"m[Mill->Dry]": 1}, "no such link"),
        ({"z[1]": 1}, "z is one number"),
        ({"K": [1, 2]}, "needs 3"),
        ({"x": 1}, "It is a species"),
    ],
)
def test_new_values_are_checked(load, values, message):
    with pytest.raises(InputError, match=message):
        load().with_values(values)


def test_settings_are_checked_and_outlast_new_values(load):
    model = load().with_settings(mutations=np.int64(7), seed=2**63 - 1).with_values({"base": 2})
    assert (model.run.mutations, model.run.seed) == (7, 2**63 - 1)
    with pytest.raises(InputError, match=r"run\.contest"):
        model.with_settings(contest="fast")


def test_the_stored_form_stands_alone_and_still_takes_new_values(load):
    model = load().with_settings(rtol=1e-6)
    again = model_from_dict(json.loads(json.dumps(model.to_dict(), allow_nan=False)))
    assert again.to_dict() == model.to_dict()
    assert model_difference(again.with_values({"base": 3}), model.with_values({"base": 3})) is None


def test_a_difference_is_named_in_words(load):
    model = load()
    assert model_difference(model, model.with_settings(mutations=1, replicates=9)) is None
    assert model_difference(model, load(MODEL.replace("x/K", "x / (K)"))) is None
    assert model_difference(model, model.with_values({"z": 0.25})) == (
        "traits.z.initial is 0.5 in the first and 0.25 in the second"
    )
    assert "moves[1].rate" in model_difference(model, load(MODEL.replace("m/dist", "m*dist")))
    assert "distance" in model_difference(model, load(table=PONDS.replace("6,8", "6,9")))
    assert "formula" in model_difference(model, model.with_values({"z": "base/2"}))


@pytest.mark.parametrize("protocol", [4, 5])
def test_a_model_is_read_only_also_after_pickling(load, protocol):
    model = pickle.loads(pickle.dumps(load(), protocol))
    assert model.with_values({"base": 2}).parameters["K"].tolist() == [3, 5, 2]
    land, species = model.landscape, model.species[0]
    arrays = [*model.parameters.values(), land.sources, land.link_parameters["distance"]]
    arrays += [species.initial, species.moves[0].links, model.traits[0].initial]
    assert not any(array.flags.writeable for array in arrays)
    with pytest.raises(TypeError):
        model.parameters["K"] = 1


def test_a_strategy_goes_from_names_to_a_vector_and_back(load):
    model = load()
    strategy = strategy_from(model, {"m[Dry->Reed]": 0, "z": "2"})
    assert named_traits(model, strategy) == {"m": [0.1, 0.1, 0.1, 0], "z": 2}
    assert strategy_from(model, {"m": 1, "z": 2}).tolist() == [1, 1, 1, 1, 2]
    assert named_traits(model, np.array([np.nan] * 4 + [1])) == {"z": 1}
    for bad in ({"m": 11}, {"z": -1}, {"K": 1}, {"z": "nan"}, {"m": [1, 2]}):
        with pytest.raises(InputError):
            strategy_from(model, bad)


def test_an_unknown_model_lists_the_catalog():
    assert "travel-loss" in [entry.name for entry in list_catalog()]
    with pytest.raises(InputError, match=r"Did you mean travel-loss\? The catalog has .*seasons"):
        load_model("travel-los")


def test_init_copies_a_catalog_model_and_overwrites_only_when_asked(tmp_path):
    path = init_model("travel-loss", output=tmp_path / "mine.toml")
    with pytest.raises(InputError, match="the file exists"):
        init_model("seasons", output=path)
    assert model_difference(load_model(path), load_model("travel-loss")) is None
    assert load_model(init_model("seasons", output=path, overwrite=True)).forced
