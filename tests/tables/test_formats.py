"""GraphML, the matrices of NumPy and MATLAB, and the formats that are refused by name."""

import gzip

import networkx as nx
import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csc_array

from evodisp._tables import limits

FILE = {"file": "t.csv"}
FLOW = np.array([[9, 0.5], [0, 9]])


def graphml(body, head="", default="directed"):
    return f'{head}<graphml xmlns="x">\n<graph edgedefault="{default}">\n{body}</graph></graphml>'


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("key", ["patches", "links"])
def test_graphml_gives_what_its_graph_gives(resolve, links_of, tmp_path, kind, key):
    graph = kind([("a", "b", {"flow": 1}), ("b", "c", {"flow": 0.5})])
    graph.add_node("lone")
    nx.set_node_attributes(graph, {"a": 1, "b": 2.5, "c": 3, "lone": 4}, "K")
    nx.write_graphml(graph, tmp_path / "t.csv")
    assert links_of("flow", **{key: FILE}) == links_of("flow", links=graph)
    assert resolve(**{key: FILE}).patch_columns["K"].numbers().tolist() == [1, 2.5, 3, 4]


def test_graphml_has_defaults_mixed_directions_and_igraphs_names(links_of):
    nodes = "".join(f'<node id="n{k}"><data key="n">{n}</data></node>' for k, n in enumerate("abc"))
    edges = '<edge source="n0" target="n1"/><edge source="n1" target="n2" directed="false"/>'
    keys = (
        '<key id="n" for="node" attr.name="name"/>'
        '<key id="w" for="edge" attr.name="w"><default>2</default></key>'
    )
    text = graphml(nodes + edges).replace("\n", keys, 1)
    assert links_of("w", text, links=FILE) == {("a", "b"): 2, ("b", "c"): 2, ("c", "b"): 2}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (graphml('<node id="a"/>\n<edge source="a" target="z"/>'), "line 4: the edge's target 'z'"),
        (graphml('<node id="a"/>', default=""), "whether its edges have a direction"),
        (graphml('<node id="a"/><node id="a"/>'), "already at"),
        (graphml('<node id="a"><graph/></node>'), "nested graph"),
        (graphml('<node id="a">'), "not valid XML"),
        (graphml(""), "empty"),
        (graphml('<locator href="other.graphml"/>'), "Only the named file is read"),
        (graphml("", '<!DOCTYPE graphml [<!ENTITY e SYSTEM "other.txt">]>'), "entities"),
        (graphml("", '<!DOCTYPE graphml [<!ENTITY e "a">]>'), "entities"),
        (graphml("", '<!DOCTYPE graphml SYSTEM "other.dtd">'), "entities"),
    ],
)
def test_faulty_graphml_is_refused(refusal, text, words):
    assert words in refusal(text, links=FILE)


@pytest.mark.parametrize("name", ["t.npy", "t.mat", "sparse.mat", "old.mat"])
def test_a_saved_array_is_a_matrix(links_of, tmp_path, name):
    np.save(tmp_path / "t.npy", np.asfortranarray(FLOW))
    savemat(tmp_path / "t.mat", {"C": FLOW, "year": 2020, "note": "ab"}, do_compression=True)
    savemat(tmp_path / "sparse.mat", {"C": csc_array(FLOW)})
    savemat(tmp_path / "old.mat", {"C": FLOW}, format="4")
    assert links_of("weight", links={"matrix": name}) == {("1", "2"): 0.5}
    assert links_of("weight", links={"matrix": name, "transpose": True}) == {("2", "1"): 0.5}


def test_one_of_several_variables_must_be_chosen(links_of, refusal, tmp_path):
    savemat(tmp_path / "t.mat", {"wet": FLOW, "dry": 2 * FLOW})
    assert 'variable = "wet"' in refusal(links={"matrix": "t.mat"})
    assert links_of("weight", links={"matrix": "t.mat", "variable": "dry"}) == {("1", "2"): 1}


def test_a_damaged_matlab_file_is_refused(refusal, tmp_path):
    savemat(tmp_path / "t.mat", {"C": FLOW})
    data = bytearray((tmp_path / "t.mat").read_bytes())
    data[-FLOW.nbytes - 8] = 200  # the type of the numbers
    (tmp_path / "t.mat").write_bytes(data)
    assert "a variable is damaged" in refusal(links={"matrix": "t.mat"})


def test_nan_is_no_link_once_it_is_declared(links_of, refusal, tmp_path):
    np.save(tmp_path / "t.npy", [[0, 1], [np.nan, 0]])
    assert "t.npy, row 2, column 1" in refusal(links={"matrix": "t.npy"})
    assert links_of("weight", links={"matrix": "t.npy", "missing": np.nan}) == {("1", "2"): 1}


def test_pickled_objects_are_never_loaded(refusal, tmp_path):
    np.save(tmp_path / "t.npy", FLOW.astype(object))
    assert "holds object" in refusal(links={"matrix": "t.npy"})


def test_a_huge_array_is_refused_before_it_is_loaded(refusal, tmp_path, monkeypatch):
    with (tmp_path / "t.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    assert "over the limit" in refusal(links={"matrix": "t.npy"})
    savemat(tmp_path / "t.mat", {"C": np.zeros((200, 200))}, do_compression=True)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100_000)
    assert "t.mat, unpacked" in refusal(links={"matrix": "t.mat"})


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("t.rda", gzip.compress(b"RDX3\n", mtime=0), "an R data file.*write.csv"),
        ("t.nc", b"\x89HDF\r\n\x1a\n", "a NetCDF file.*gdal_translate"),
        ("t.dat", b"CDF\x01\0\0", "a NetCDF file"),
        ("t.mat", b"MATLAB 7.3 MAT-file", "version 7.3.*-v7"),
        ("t.kml", b'<?xml version="1.0"?><kml/>', "a KML file.*ogr2ogr"),
        ("t.json", b'{"type": "Topology"}', "not a GeoJSON"),
        ("t.zip", b"PK\x03\x04", "Unpack it"),
    ],
)
def test_another_format_is_named_with_how_to_export_it(resolve, tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=words):
        resolve(patches={"file": name})
