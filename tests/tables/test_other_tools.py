"""Tables and matrices as Circuitscape, NumPy and their like write them."""

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("error")
FILE, MATRIX = {"file": "t.csv"}, {"matrix": "t.csv"}
RESISTANCES = "0 1 2 5\n1 0 4.5 7.25\n2 4.5 0 2.5\n5 7.25 2.5 0\n"


def test_labels_beside_a_corner_of_0_are_labels_and_are_warned_of(resolve):
    with pytest.warns(UserWarning, match="line 1: .* read as labels"):
        assert resolve(RESISTANCES, links=MATRIX).landscape.patches == ("1", "2", "5")
    assert len(resolve(RESISTANCES, links={**MATRIX, "labels": True}).landscape.patches) == 3
    assert len(resolve(RESISTANCES, links={**MATRIX, "labels": False}).landscape.patches) == 4


def test_whole_distances_from_the_first_patch_stay_values_and_are_warned_of(resolve):
    with pytest.warns(UserWarning, match="read as values"):
        assert len(resolve("0 2 3\n2 0 3.6\n3 3.6 0\n", links=MATRIX).landscape.patches) == 3


@pytest.mark.parametrize(
    "text", ["1,2,4\n0,0.5,0.2\n0.5,0,0.3\n0.2,0.3,0\n", "1,0,0.5,0.2\n2,0.5,0,0.3\n4,0.2,0.3,0\n"]
)
def test_ids_with_gaps_label_one_side_of_a_matrix(resolve, text):
    with pytest.warns(UserWarning, match="read as labels"):
        assert resolve(text, links=MATRIX).landscape.patches == ("1", "2", "4")


@pytest.mark.parametrize(
    ("corner", "keys", "link"),
    [
        ("to\\from", {}, ("up", "down")),
        ("Sink \\ Source", {"transpose": True}, ("up", "down")),
        ("", {"transpose": True}, ("up", "down")),
        ("from\\to", {}, ("down", "up")),
        ("to", {"transpose": False}, ("down", "up")),
    ],
)
def test_the_corner_or_transpose_gives_the_direction(links_of, corner, keys, link):
    text = f"{corner},up,down\nup,0,0\ndown,0.5,0\n"
    assert links_of("weight", text, links=MATRIX | keys) == {link: 0.5}


@pytest.mark.parametrize(
    ("corner", "keys"), [("to", {}), ("to/from", {}), ("to\\from", {"transpose": False})]
)
def test_a_direction_in_doubt_is_warned_of(links_of, corner, keys):
    with pytest.warns(UserWarning, match="transpose"):
        found = links_of("weight", f"{corner},a,b\na,0,0\nb,0.5,0\n", links=MATRIX | keys)
    assert found == {("b", "a"): 0.5}


def test_the_axes_of_a_pivoted_frame_give_its_direction(links_of):
    frame = pd.DataFrame({"from": ["a", "b"], "to": ["b", "a"], "flow": [1.0, 2.0]})
    wide = frame.pivot(index="to", columns="from", values="flow")
    assert links_of("weight", links={"matrix": wide}) == {("a", "b"): 1, ("b", "a"): 2}


def test_columns_name_a_list_that_numpy_wrote(links_of, refusal, tmp_path):
    np.savetxt(tmp_path / "t.csv", [[0, 1, 0.5], [1, 10, 2]])
    assert 'columns = ["from", "to", "value1"]' in refusal(links=FILE)
    found = links_of("flow", links={**FILE, "columns": ["from", "to", "flow"]})
    assert found == {("0", "1"): 0.5, ("1", "10"): 2}
    found = links_of(None, "1.0,2.0\n", links={**FILE, "columns": ["from", "to"]})
    assert list(found) == [("1", "2")]


@pytest.mark.parametrize(
    ("text", "columns", "words"),
    [
        ("site,area\na,1\nb,2\n", ["id", "K"], "line 1: this row looks like a header"),
        ("1,2,3\n4,5,6\n", ["id", "K"], "line 1: the row has 3 cells"),
        ("1,2\n", ["id", "id"], "its own name"),
        ("Survey,\n1,2\n", ["id", "K"], "looks like a title"),
        ("1,2\n", "id", "does not name the columns"),
    ],
)
def test_columns_that_do_not_fit_are_refused(refusal, text, columns, words):
    assert words in refusal(text, patches={**FILE, "columns": columns})


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("id,2019,2020\na,1.5,0\nb,3,1\n", "_2019"),
        ("2020,2019,id\n0,1.5,a\n1,3,b\n", "_2019"),
        ("#\xa0id, K\n#\xa0In hectares, roughly\na,1.5\nb,3\n", "K"),
        ("lake,2019,2020\na,1.5,0\nb,3,1\n", "_2019"),
        ("# id, K\n# In hectares, from the second survey\n# One, two, three\na,1.5\nb,3\n", "K"),
        ("# In hectares, from the second survey\nid,K\na,1.5\n# later, by boat\nb,3\n", "K"),
        ("id,Area （m2）\na,1.5\nb,3\n", "Area"),
    ],
)
def test_years_comments_and_wide_brackets_are_understood(resolve, text, column):
    assert resolve(text, patches=FILE).patch_columns[column].numbers().tolist() == [1.5, 3]


def test_a_first_row_of_years_above_more_years_is_no_header(refusal):
    assert "columns = " in refusal("a,2019,2020\nb,2018,2021\n", patches=FILE)


@pytest.mark.parametrize("mark", ["-9999", "-999", "-3.4028235e+38"])
def test_a_common_mark_in_a_column_is_caught_with_its_place(refusal, resolve, mark):
    text = f"id,K\na,1.5\nb,{mark}\n"
    found = refusal(text, patches=FILE, use="K")
    assert f"line 3 (b), column K: {mark} marks a missing value" in found
    kept = resolve(text, patches={**FILE, "missing": []})
    assert kept.patch_columns["K"].numbers()[1] == float(mark)


def test_a_depth_of_999_among_other_depths_is_a_value(resolve):
    assert resolve("id,z\na,-999\nb,-640\n", patches=FILE).patch_columns["z"].numbers()[0] == -999


def test_a_declared_mark_is_never_a_patchs_value(refusal):
    assert "line 2" in refusal("id,K\na,-1\nb,2\n", patches={**FILE, "missing": -1}, use="K")


@pytest.mark.parametrize(("mark", "declared"), [("-1", -1), ("-9999", -9999), ("NA", "NA")])
def test_a_mark_in_a_matrix_is_refused_until_it_is_declared(refusal, links_of, mark, declared):
    text = f",a,b,c\na,0,2.5,{mark}\nb,2.5,0,{mark}\nc,{mark},{mark},0\n"
    found = refusal(text, links=MATRIX)
    assert "line 2, column" in found and "missing = " in found
    kept = links_of("weight", text, links={**MATRIX, "missing": declared})
    assert kept == {("a", "b"): 2.5, ("b", "a"): 2.5}


def test_a_matrix_of_signs_keeps_its_minus_ones(links_of):
    assert links_of("weight", ",a,b\na,0,1\nb,-1,0\n", links=MATRIX)["b", "a"] == -1


def test_a_resistance_of_0_beside_declared_marks_is_warned_of(resolve):
    with pytest.warns(UserWarning, match="2 cells off the diagonal are 0"):
        resolve(",a,b,c\na,0,0,-1\nb,0,0,2\nc,-1,2,0\n", links={**MATRIX, "missing": -1})


def test_a_marked_row_of_a_list_is_no_link(resolve, links_of):
    text = "from,to,cost\na,b,2.5\nb,c,-1\n"
    assert "line 3, column cost: -1 marks" in resolve(text, links=FILE).lookup().link_faults["cost"]
    assert links_of("cost", text, links={**FILE, "missing": -1}) == {("a", "b"): 2.5}
