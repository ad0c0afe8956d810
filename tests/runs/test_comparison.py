from dataclasses import replace

import numpy as np
import pytest

from evodisp import Comparison, build_model, evolve
from evodisp._runs.run import contents_of

SPECIALIST = 0.48989795


@pytest.fixture(scope="module")
def branched():
    return evolve("local-adaptation", replicates=1, vary={"m": [0.1, 2]})


def test_a_branched_replicate_is_tabled_as_its_morphs_beside_the_coalition(branched):
    table = branched.compare().to_frame()
    split, whole = table.query("m == 0.1"), table.query("m == 2")
    assert set(split["verdict"]) == {"branched"}
    assert sorted(split["morph"]) == sorted(branched.community(0)["morph"])
    assert split["theory"].unique() == pytest.approx([-SPECIALIST, SPECIALIST])
    assert split["share"].groupby(split["theory"]).sum().tolist() == pytest.approx([0.5] * 2, 0.01)
    np.testing.assert_allclose(split["effective"], split["theory"], rtol=1e-2)
    assert whole["theory"].tolist() == [0] and whole[["morph", "share"]].isna().all(axis=None)


def test_the_closing_table_shows_the_branches_and_not_their_mean(branched):
    _, header, *rest = repr(branched.compare()).splitlines()
    rows = rest[: rest.index("") - 1]
    shown = {
        name: [float(row[header.index(name) :].split()[0]) for row in rows]
        for name in ("effective", "theory")
    }
    assert set(shown["theory"]) == {-0.489898, 0.489898}
    assert shown["effective"] == pytest.approx(shown["theory"], rel=1e-2)
    assert "-0.489898" in branched.compare()._repr_html_()


@pytest.mark.parametrize(
    ("coalition", "theory"),
    [(None, []), (np.array([[-0.49], [0.49], [0.9]]), [-0.49, 0.49, 0.9])],
    ids=["none", "one member more"],
)
def test_all_of_theorys_coalition_is_tabled_and_nothing_in_its_place(branched, coalition, theory):
    contents = contents_of(branched)
    verdicts = [
        replace(contents.verdict(0), coalition=coalition, coalition_error=None),
        contents.verdict(1),
    ]
    table = Comparison(contents, verdicts).to_frame().query("replicate == 0")
    assert table["theory"].dropna().unique().tolist() == theory
    assert table["effective"].isna().tolist() == (table["theory"] == 0.9).tolist()


def test_a_morph_is_set_beside_the_coalition_of_its_own_species():
    trait = {"scale": "linear", "step": 0.02, "initial": 0.1, "min": -1, "max": 1}
    model = build_model(
        landscape={"patches": 2},
        parameters={"optimum": [-0.5, 0.5]},
        species={
            "A": {"growth": "1 - (a - optimum)^2 - A", "initial": 1, "moves": [{"rate": 0.1}]},
            "B": {"growth": "1 - (b - 0.45)^2 - B", "initial": 1},
        },
        traits={"a": {"species": "A", **trait}, "b": {"species": "B", **trait}},
    )
    table = evolve(model, seed=1, mutations=3000).compare().to_frame()
    theory = table.groupby("trait")["theory"].unique()
    assert theory["a"] == pytest.approx([-SPECIALIST, SPECIALIST])
    assert theory["b"] == pytest.approx([0.45])
    np.testing.assert_allclose(table["effective"], table["theory"], rtol=0.02)


def test_the_closing_table_says_why_the_ess_was_not_reached():
    short = evolve("travel-loss", mutations=20, replicates=2, vary={"d": [0.1, 10]})
    *_, approaching, extinct = repr(short.compare()).splitlines()
    assert approaching.startswith("Replicate 0, approaching: ")
    assert "The mutations ran out" in approaching
    assert extinct.startswith("Replicate 2, extinct: From the start")


def test_the_plain_data_of_a_comparison_holds_only_the_types_of_json(branched):
    def types_in(value):
        parts = [*value, *value.values()] if isinstance(value, dict) else value
        inner = map(types_in, parts) if isinstance(value, dict | list) else ()
        return {type(value)}.union(*inner)

    assert types_in(branched.compare().to_dict()) <= {dict, list, str, int, float, bool, type(None)}
