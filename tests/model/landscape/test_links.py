import itertools
import math
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

FLOW = {("a", "b"): 0.5, ("b", "a"): 2.0, ("b", "c"): 1e-11}
NUMBERED = {("1", "2"): 0.5, ("2", "1"): 2.0, ("2", "3"): 1e-11}
ARRAY = np.array([[9, 0.5, 0], [2, 0, 1e-11], [0, 0, 0]])
LIST, MATRIX = {"file": "t.csv"}, {"matrix": "t.csv", "name": "flow"}


@pytest.mark.parametrize("count", [1, 2, 3, 6])
@pytest.mark.parametrize(
    ("form", "graph"),
    [("all", nx.complete_graph), ("chain", nx.path_graph), ("ring", nx.cycle_graph)],
)
def test_built_in_links_are_the_textbook_graphs(links_of, count, form, graph):
    edges = graph([str(k + 1) for k in range(count)]).to_directed().edges
    assert set(links_of(None, patches=count, links=form)) == {(a, b) for a, b in edges if a != b}


def test_a_grid_counts_its_patches_row_by_row(links_of):
    edges = nx.grid_2d_graph(2, 3).to_directed().edges
    expected = {tuple(str(3 * row + column + 1) for row, column in edge): 1 for edge in edges}
    assert links_of("distance", links={"grid": [2, 3]}) == expected


def test_within_links_exactly_the_pairs_in_reach(links_of):
    points = np.random.default_rng(1).random((40, 2))
    patches = {"file": pd.DataFrame(points, columns=["E", "N"]), "x": "E", "y": "N"}
    pairs = itertools.permutations(enumerate(points, 1), 2)
    apart = {(str(i), str(j)): math.dist(a, b) for (i, a), (j, b) in pairs}
    expected = {pair: distance for pair, distance in apart.items() if distance <= 0.3}
    assert links_of("distance", patches=patches, links={"within": 0.3}) == pytest.approx(expected)


def test_within_includes_its_bound_despite_rounding(links_of):
    patches = {"file": "t.csv", "x": "x", "y": "y"}
    content = "x\ty\r\n" + "".join(f"{1000 + k / 10}\t0\r\n" for k in range(10)) + "\r\n"
    assert len(links_of(None, content, patches=patches, links={"within": 0.1})) == 18


def test_longitude_and_latitude_give_great_circles_in_km(links_of):
    content = "id,lon,lat\nwest,179.5,0\neast,-179.5,0\npole,0,90\n"
    patches = {"file": "t.csv", "longitude": "lon", "latitude": "lat"}
    found = links_of("distance", content, patches=patches)
    assert found["west", "east"] == pytest.approx(111.19508, rel=1e-7)
    assert found["east", "pole"] == pytest.approx(10007.557, rel=1e-7)
    assert len(links_of(None, patches=patches, links={"within": 111.2})) == 2
    assert len(links_of(None, patches=patches, links={"within": 111.1})) == 0


@pytest.mark.parametrize(
    "content",
    [
        "from,to,flow\nb,c,1e-11\na,b,0.5\nb,a,2\n",
        "Flows\n\nFLOW;Source;Target\n1E-11;B;c\n0,5;a;b\n2;b;a\n",
        "from,to,flow,note\na,a,NA,\nb,c,1e-11,\na,b,0.5,weir\nb,a,2,\n",
    ],
)
def test_a_list_of_links_is_directed(links_of, content):
    name = "FLOW" if "FLOW" in content else "flow"
    assert links_of(name, content, patches=["c", "b", "a"], links=LIST) == FLOW


def test_both_ways_adds_the_opposite_links(links_of):
    content = "from,to,flow\na,b,1\nb,a,1\nb,c,2\n"
    expected = {("a", "b"): 1, ("b", "a"): 1, ("b", "c"): 2, ("c", "b"): 2}
    assert links_of("flow", content, links={**LIST, "both_ways": True}) == expected
    for half in (",a,b,c\na,,,\nb,1,,\nc,0,2,\n", ",c,a,b\na,0,0,1\nb,2,0,0\nc,0,0,0\n"):
        assert links_of("flow", half, links={**MATRIX, "both_ways": True}) == expected


def test_links_name_patches_in_order_of_mention_or_of_number(resolve):
    assert resolve(links=[["z", "a"], ["m", "z"]]).landscape.patches == ("z", "a", "m")
    assert resolve(links=[[10, 2], [1, 2]]).landscape.patches == ("1", "2", "10")


def test_a_gap_among_distances_does_not_yield_to_the_coordinates(resolve):
    patches = {"file": pd.DataFrame({"x": [0, 3], "y": [0, 4]}), "x": "x", "y": "y"}
    resolved = resolve("from,to,Distance (m)\n2,1,\n1,2,7\n", patches=patches, links=LIST)
    assert "distance" not in resolved.landscape.link_parameters
    assert resolved.lookup().link_place(0) == "t.csv, line 3 (1->2)"
    with pytest.raises(ValueError, match=r"line 2, column Distance \(m\)"):
        resolved.link_columns["distance"].numbers()


@pytest.mark.parametrize(
    "content",
    [
        ",a,b,c\na,9,0.5,0\nb,2,0,1e-11\nc,0,0,0\n",
        "from/to,c,a,b\nb,1e-11,2,NA\nc,-,0,0\na,0,,0.5\n",
        '"a" "b" "c"\n"a" 9 0.5 0\n"b" 2 0 1e-11\n"c" 0 0 0\n',
        "Flow in May\n\n;A;B;C\na;9;0,5;0\nb;2;0;1e-11\nc;0;0;0\n",
        "a,b,c\n9,0.5,0\n2,0,1e-11\n0,0,0\n",
        "a,9,0.5,0\nb,2,0,1e-11\nc,0,0,0\n",
    ],
)
def test_a_matrix_is_matched_by_label(links_of, content):
    assert links_of("flow", content, links=MATRIX) == FLOW
    assert links_of("flow", content, patches=["b", "c", "a"], links=MATRIX) == FLOW


@pytest.mark.parametrize("patches", [None, 3])
@pytest.mark.parametrize(
    "content",
    [
        "9\t0.5\t0\r2\t0\t1e-11\r0\t0\t0",
        "NA 0.5 0\n2 NA 1e-11\n0 0 NA\n",
        ",0.5,0\n2,,1e-11\n0,0,\n",
        ",1,2,3\n1,9,0.5,0\n2,2,0,1e-11\n3,0,0,0\n",
        ",1,2,3\n1,,0.5,0\n2,2,,1e-11\n3,0,0,\n",
        ",3,1,2\n2,1e-11,2,0\n1,0,9,0.5\n3,0,0,0\n",
        '"","V1","V2","V3"\n"1",9,0.5,0\n"2",2,0,1e-11\n"3",0,0,0\n',
        '"","X2","X1","X3"\n"1",0.5,9,0\n"2",0,2,1e-11\n"3",0,0,0\n',
        "V1,V2,V3\n9,0.5,0\n2,0,1e-11\n0,0,0\n",
        "1,2,3\n1,9,0.5,0\n2,2,0,1e-11\n3,0,0,0\n",
    ],
)
def test_numbers_as_labels_are_told_from_values(links_of, content, patches):
    assert links_of("flow", content, patches=patches, links=MATRIX) == NUMBERED


@pytest.mark.parametrize(
    "content",
    [
        'from,3,2,\n1"\n1,0.5,41,0\n2,21,0,2\n3,0,6,17\n',
        ";null;Lake\nPit\nPit;0;9;0\nnull;0;25;33\nLake;0;0;0\n",
    ],
)
def test_a_header_broken_over_two_lines_is_not_taken_for_a_title(refusal, content):
    assert "does not label every column" in refusal(content, links=MATRIX)


def test_a_matrix_that_reads_both_ways_needs_a_count_or_a_word(links_of, refusal):
    content = ",1,2\n1,,5\n2,5,\n"
    assert "labels = true" in refusal(content, links=MATRIX)
    for labels, patches, count in [(True, None, 2), (False, None, 6), (None, 2, 2), (None, 3, 6)]:
        assert len(links_of("flow", patches=patches, links={**MATRIX, "labels": labels})) == count


@pytest.mark.parametrize(
    ("content", "spec", "message"),
    [
        (
            "from,to\na,b\nb,a\na,b\n",
            {"links": LIST},
            "line 4: the link from 'a' to 'b' is already",
        ),
        ("from,to\na,b\nB,c\n", {"links": LIST}, "line 3, column from: 'B' may or may not"),
        ("from,to\na,b\nb.,c\n", {"links": LIST}, "'b.' may or may not"),
        ("from,to\n007,7\n", {"patches": ["007", "8"], "links": LIST}, "line 2, column to: '7'"),
        ("from,to,w\na,b,1\nb,a,2\n", {"links": {**LIST, "both_ways": True}}, "differs from"),
        ("from,to,distance\na,b,-1\n", {"links": LIST}, "line 2 (a->b): the distance -1"),
        ("site,K\n1,5\n3,6\n4,7\n", {"patches": LIST, "links": [[1, 3]]}, 'Add id = "site"'),
        (",a,b\na,0,\nb,1,0\n", {"links": MATRIX}, "line 2, column 3 (a to b): the cell is empty"),
        (",a,x\na,0,1\nb,1,0\n", {"links": MATRIX}, "column 3: the column 'x' has no row"),
        (",a,a\na,0,1\nb,1,0\n", {"links": MATRIX}, "'a' is already at"),
        (",a,b\na,0,1\nb,1,0\n", {"patches": list("abc"), "links": MATRIX}, "'c' is not in the"),
        ("0,1\n1,0\n", {"patches": 3, "links": MATRIX}, "2 rows, but there are 3 patches"),
        ("0,1,5\n1,0,7\n", {"links": MATRIX}, "not a square"),
        ("id,1,2,3\n1,0,4,5\n2,6,0,7\n", {"links": MATRIX}, "not a square"),
        ("0,1,2\n1,0\n2,1,0\n", {"links": MATRIX}, "line 2, column 3: the row has 2 cells"),
        ("0,1\n2,0\n", {"links": {**MATRIX, "both_ways": True}}, "1.0 differs from 2.0"),
        ("a,b\n7,91\n", {"patches": {**LIST, "longitude": "a", "latitude": "b"}}, "no latitude"),
        (None, {"patches": 100_000}, "9,999,900,000 links are more than the limit"),
        (None, {"patches": 10**12}, "patches are more than the limit"),
        (None, {"links": {"grid": [10**6, 10**6]}}, "patches are more than the limit"),
        (None, {"links": sparse.coo_array((10**7, 10**7))}, "patches are more than the limit"),
        (None, {"patches": 5, "links": {"grid": [2, 3]}}, "m.toml, landscape.links.grid: 2 by 3"),
        (None, {"patches": 2, "links": {"within": 1}}, "need coordinates"),
        (None, {"patches": 2, "link": "all"}, "Allowed here: patches, links"),
        (None, {"patches": 2, "links": "star"}, '"ring"'),
        (None, {"patches": True}, "does not give patches"),
        (None, {"patches": ["a", "a"]}, "patches[2]: the patch 'a' is already"),
        (None, {"patches": {**LIST, "x": "x"}}, "not a pair"),
        (None, {"links": "chain"}, "patches: missing"),
        (None, {"links": [[1, 2, 3]]}, "entry 1"),
        (None, {"links": np.array([[0, np.nan], [1, 0]])}, "row 1, column 2: nan"),
        (None, {"links": nx.MultiDiGraph([(1, 2), (1, 2)])}, "already at edge 1"),
    ],
)
def test_bad_links_are_refused_with_their_place(refusal, content, spec, message):
    assert message in refusal(content, **spec)


def test_too_long_a_reach_is_refused_before_all_pairs_are_counted(refusal):
    frame = pd.DataFrame(np.random.default_rng(1).random((20_000, 2)), columns=["x", "y"])
    message = refusal(patches={"file": frame, "x": "x", "y": "y"}, links={"within": 2})
    assert "from the first" in message and "shorter distance" in message


@pytest.mark.parametrize("make", [np.array, sparse.csr_array, sparse.coo_matrix, pd.DataFrame])
def test_a_bare_matrix_gives_weights(links_of, make):
    assert links_of("weight", links=make(ARRAY)) == NUMBERED
    spec = {"matrix": make(ARRAY), "name": "flow"}
    assert links_of("flow", patches=list("abc"), links=spec) == FLOW


def test_frames_graphs_and_inline_lists_agree(links_of):
    records = [{"from": a, "to": b, "flow": flow} for (a, b), flow in FLOW.items()]
    labelled = pd.DataFrame(ARRAY, index=list("abc"), columns=list("abc"))[list("cab")]
    graph = nx.DiGraph([(a, b, {"flow": flow}) for (a, b), flow in FLOW.items()])
    for links in (records, pd.DataFrame(records), {"matrix": labelled, "name": "flow"}, graph):
        assert links_of("flow", links=links) == FLOW


def test_a_graph_brings_lone_nodes_and_their_attributes(resolve):
    graph = nx.Graph([("a", "b")])
    graph.add_nodes_from([("a", {"K": 1}), ("b", {"K": 2}), ("c", {"K": 3})])
    for patches, expected in [(None, [1, 2, 3]), (list("bca"), [2, 3, 1])]:
        resolved = resolve(patches=patches, links=graph)
        assert resolved.patch_columns["K"].numbers().tolist() == expected
        assert len(resolved.landscape.sources) == 2


def test_a_frame_is_named_by_its_index_of_words(resolve):
    resolved = resolve(patches=pd.DataFrame({"K": [1, 2], "gap": [1, None]}, index=["a", "b"]))
    assert resolved.landscape.patches == ("a", "b")
    assert resolved.patch_columns["K"].numbers().tolist() == [1, 2]


def test_built_in_forms_import_neither_pandas_nor_scipy():
    code = (
        "import sys; from evodisp._model.landscape.resolve import resolve_landscape as resolve;"
        "resolve({'links': {'grid': [2, 2]}}, folder='.', place='m');"
        "sys.exit(bool({'pandas', 'scipy', 'openpyxl'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
