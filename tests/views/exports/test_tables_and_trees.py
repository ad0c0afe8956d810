import csv
import errno
from itertools import combinations

import dendropy
import numpy as np
import pandas as pd
import pytest

from evodisp import InputError, build_model, evolve, export_run, find_equilibrium

PATCHES = ["=1+1", "@home, 'the' \"pit\"", "-7"]
SPECIES = "λ_big"


@pytest.fixture(scope="module")
def run():
    model = build_model(
        landscape={"patches": PATCHES},
        parameters={"K": [1, 2, 3], "r": 1},
        species={SPECIES: {"growth": f"r - {SPECIES}/K", "initial": 1, "moves": [{"rate": "m"}]}},
        traits={"m": {"species": SPECIES, "initial": 0.1, "per": "link", "max": 1}},
    )
    return evolve(model, seed=1, mutations=150, vary={"r": [1, 2]}, workers=1)


def table(run, folder, **options):
    export_run(run, folder / "out.csv", **options)
    return pd.read_csv(folder / "out.csv")


def test_the_table_of_morphs_has_every_replicate_with_its_parameters_and_all_digits(run, tmp_path):
    found = table(run, tmp_path)
    for replicate, r in enumerate([1, 2]):
        rows, lineage = found[found["replicate"] == replicate], run.lineage(replicate)
        assert set(rows["r"]) == {r}
        assert len(rows) == len(lineage) > 10
        for name in ("birth", "parent", "death", "fitness", *run.model.trait_labels):
            np.testing.assert_allclose(rows[name], lineage[name].astype(float), rtol=1e-12)


def test_the_trajectory_reads_back_as_it_was(run, tmp_path):
    found = table(run, tmp_path, table="trajectory")
    pd.testing.assert_frame_equal(found, run.trajectory(), check_dtype=False, rtol=1e-12, atol=0)


def test_the_last_community_has_a_row_for_each_morph_and_patch(run, tmp_path):
    found = table(run, tmp_path, table="communities", replicate=1)
    last, community = found[found["mutation"] == found["mutation"].max()], run.community(1)
    assert last["morph"].tolist() == np.repeat(community["morph"], 3).tolist()
    densities = community.filter(like="density[").to_numpy().ravel()
    np.testing.assert_allclose(last["density"], densities, rtol=1e-12)


@pytest.mark.parametrize("name", ["lineage", "trajectory", "communities", "comparison"])
def test_one_replicate_can_be_picked_from_each_table(run, tmp_path, name):
    assert set(table(run, tmp_path, table=name, replicate=1)["replicate"]) == {1}


def test_no_name_of_a_patch_becomes_a_formula_in_a_spreadsheet(run, tmp_path):
    export_run(run, tmp_path / "out.csv", table="communities")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["patch"] for row in rows[:3]] == ["'=1+1", f"'{PATCHES[1]}", "-7"]
    assert rows[0]["species"] == SPECIES


def test_a_table_has_a_byte_order_mark_only_where_a_spreadsheet_needs_one(run, tmp_path):
    export_run(run, tmp_path / "greek.csv")
    export_run(evolve("travel-loss", mutations=5, replicates=1), tmp_path / "plain.csv")
    assert (tmp_path / "greek.csv").read_bytes().startswith(b"\xef\xbb\xbfreplicate,")
    assert (tmp_path / "plain.csv").read_bytes().startswith(b"replicate,")


def test_dendropy_reads_back_each_morph_at_its_death_and_forked_from_its_parent(run, tmp_path):
    export_run(run, tmp_path / "out.nwk")
    trees = dendropy.TreeList.get(
        path=tmp_path / "out.nwk", schema="newick", rooting="force-rooted"
    )
    assert len(trees) == 2
    for replicate, tree in enumerate(trees):
        lineage = run.lineage(replicate)
        tips = {leaf.taxon.label: leaf for leaf in tree.leaf_node_iter()}
        assert len(tips) == len(lineage)
        for row in lineage.itertuples():
            label = f"{SPECIES}.{row.morph}"
            assert tips[label].distance_from_root() == (150 if pd.isna(row.death) else row.death)
            if not pd.isna(row.parent):
                fork = tree.mrca(taxon_labels=[label, f"{SPECIES}.{row.parent}"])
                assert fork.distance_from_root() == row.birth


def read_trees(path):
    return dendropy.TreeList.get(path=path, schema="newick", rooting="force-rooted")


@pytest.mark.parametrize("model", ["travel-loss", "ricker-chaos"])
def test_the_tree_of_the_survivors_is_the_whole_tree_without_the_dead(run, tmp_path, model):
    for number, one in enumerate([run, evolve(model, mutations=40, replicates=2, seed=1)]):
        export_run(one, tmp_path / f"all{number}.nwk")
        export_run(one, tmp_path / f"alive{number}.nwk", survivors=True)
        pairs = zip(
            *(read_trees(tmp_path / f"{n}{number}.nwk") for n in ("all", "alive")), strict=True
        )
        for replicate, (whole, cut) in enumerate(pairs):
            lineage = one.lineage(replicate)
            alive = lineage[lineage["death"].isna()]
            tips = {leaf.taxon.label: leaf for leaf in cut.leaf_node_iter()}
            living = {f"{row.species}.{row.morph}" for row in alive.itertuples()}
            assert set(tips) == living & {leaf.taxon.label for leaf in whole.leaf_node_iter()}
            assert {tip.distance_from_root() for tip in tips.values()} == {one.model.run.mutations}
            for pair in combinations(tips, 2):
                forks = [tree.mrca(taxon_labels=pair).distance_from_root() for tree in (whole, cut)]
                assert forks[0] == forks[1]


def test_a_tree_too_deep_for_other_programs_comes_with_the_way_out(tmp_path):
    model = build_model(
        landscape={"patches": 2},
        parameters={"K": [1, 2]},
        species={"N": {"growth": "1 - N/K", "initial": 1, "moves": [{"rate": "m"}]}},
        traits={"m": {"species": "N", "initial": 1, "step": 0.001}},
    )
    long = evolve(model, mutations=6000, replicates=1, seed=1)
    with pytest.warns(UserWarning, match=r"all.nwk: a tree is \d,\d+ forks deep.*--survivors"):
        export_run(long, tmp_path / "all.nwk")
    with pytest.raises(RecursionError):
        read_trees(tmp_path / "all.nwk")
    export_run(long, tmp_path / "alive.nwk", survivors=True)
    assert len(read_trees(tmp_path / "alive.nwk")[0]) == long.lineage(0)["death"].isna().sum()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("out.xlsx", {}, r"must be one of \.csv"),
        ("out.csv", {"table": "lineages"}, "Did you mean lineage"),
        ("out.nwk", {"table": "trajectory"}, "Newick holds trees"),
        ("out.csv", {"survivors": True}, "cuts down a tree"),
        ("out.csv", {"replicate": 2}, "numbered 0 to 1"),
        ("nowhere/out.csv", {}, "does not exist"),
    ],
)
def test_a_refused_export_leaves_no_file(run, tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        export_run(run, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_an_export_replaces_a_file_only_when_asked(run, tmp_path):
    (tmp_path / "out.csv").write_text("mine")
    with pytest.raises(InputError, match="exists"):
        export_run(run, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == "mine"
    assert "morph" in table(run, tmp_path, overwrite=True)


def test_a_table_that_windows_keeps_open_is_left_as_it_is(run, tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    (tmp_path / "out.csv").write_text("mine")
    monkeypatch.setattr("pathlib.Path.replace", refuse)
    with pytest.raises(PermissionError, match=r"another program has this file open.*out\.csv"):
        export_run(run, tmp_path / "out.csv", overwrite=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_shared_species_is_exported_with_its_one_density_in_every_patch(tmp_path):
    shared = evolve("inducible-defence", mutations=5, replicates=1)
    rows = table(shared, tmp_path, table="communities").query("species == 'C' and mutation == 0")
    expected = find_equilibrium("inducible-defence").densities["C"]
    assert rows["density"].tolist() == pytest.approx(expected)
