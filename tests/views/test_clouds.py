"""Figures, exports and the report of a run of individuals."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
from gis_files import write_tiff

import evodisp
from evodisp import InputError

STAGED = Path(__file__).parents[1] / "store" / "format-2-individuals.h5"


@pytest.fixture(scope="module")
def islands():
    return evodisp.evolve("islands", until=200, replicates=1, vary={"cost": [0.2, 0.5]}, workers=1)


@pytest.fixture(scope="module")
def staged():
    with evodisp.open_run(STAGED) as run:
        yield run


def labelled(ax, label):
    return [artist for artist in ax.get_children() if artist.get_label() == label]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_cloud_is_drawn_where_the_individuals_are_beside_both_theories(islands):
    ax = evodisp.plot_traits(islands, replicate=0)
    assert legend(ax) == ["individuals", "mean", "kin ESS, 0.4642", "deterministic theory, 0"]
    (mesh,) = labelled(ax, "individuals")
    shaded = mesh.get_coordinates()[:-1, 0, 1][mesh.get_array()[:, -1, 3] > 0]
    alive = islands.community(0)["d"]
    assert [shaded.min(), shaded.max()] == pytest.approx([alive.min(), alive.max()], abs=0.01)


def test_a_sweep_has_a_line_for_each_theory(islands):
    ax = evodisp.plot_sweep(islands)
    assert {"kin theory", "deterministic theory"} <= set(legend(ax))
    kin, deterministic = (line.get_ydata() for line in labelled(ax, "theory"))
    assert kin[0] == pytest.approx(0.46416628) and not deterministic.any()


@pytest.mark.parametrize("kind", ["traits", "tree", "distance", "map", "sweep", "abundance"])
def test_a_figure_is_drawn_of_stages_and_of_a_population_that_died_out(staged, kind):
    assert evodisp.plot_run(staged, kind=kind).axes[0].has_data()
    dead = evodisp.evolve("travel-loss", vary={"individuals": [0.03]}, until=999, replicates=1)
    ax = evodisp.plot_run(dead, kind=kind).axes[0]
    assert ax.has_data() or ax.texts


@pytest.mark.parametrize("kind", ["shares", "invasibility"])
def test_a_figure_that_needs_invasions_is_refused_by_name(islands, kind):
    with pytest.raises(InputError, match=f"^{kind}: a run of individuals"):
        evodisp.plot_run(islands, kind=kind)


def test_what_needs_individuals_is_refused_for_a_run_of_invasions(travel_loss, tmp_path):
    with pytest.raises(InputError, match="only a run of individuals"):
        evodisp.plot_run(travel_loss, kind="abundance")
    with pytest.raises(InputError, match="only a run of individuals"):
        evodisp.export_run(travel_loss, tmp_path / "table.csv", table="densities")


def test_the_exported_tables_agree_with_each_other(staged, tmp_path):
    tables = {}
    for name in ("lineage", "trajectory", "communities", "densities", "comparison"):
        evodisp.export_run(staged, tmp_path / f"{name}.csv", table=name)
        tables[name] = pd.read_csv(tmp_path / f"{name}.csv").query("replicate == 1")
    seeds = [tables[name].query("stage == 'seed'") for name in ("communities", "densities")]
    abundance = tables["trajectory"]["abundance[plant.seed]"]
    assert seeds[0]["density"].sum() == pytest.approx(abundance.iloc[-1])
    assert seeds[1].groupby("time")["density"].sum().tolist() == pytest.approx(abundance.tolist())
    assert tables["lineage"]["individuals"].sum() == tables["communities"]["individuals"].sum()
    assert tables["comparison"]["spread"].item() > 0


def test_the_exported_tree_has_a_tip_for_each_survivor_at_the_last_time(islands, tmp_path):
    evodisp.export_run(islands, tmp_path / "tree.nwk", replicate=0)
    text = (tmp_path / "tree.nwk").read_text()
    assert (
        sorted(map(int, re.findall(r"N\.(\d+):", text))) == islands.community(0)["morph"].tolist()
    )
    heights = [0.0]  # read from the root, which is at the end of the text
    for token in reversed(re.findall(r"\(|[)\d]:[\d.]+", text)[1:]):
        if token == "(":
            heights.pop()
        elif token[0] == ")":
            heights.append(heights[-1] + float(token[2:]))
        else:
            assert heights[-1] + float(token[2:]) == pytest.approx(200)


def test_a_raster_gets_the_individuals_at_the_end(tmp_path):
    model = evodisp.build_model(
        time="discrete",
        landscape={"patches": {"file": write_tiff(tmp_path / "in.tif"), "name": "K"}},
        species={"N": {"growth": "2/(1 + N/K)", "initial": 1, "moves": [{"rate": "m"}]}},
        traits={"m": {"species": "N", "initial": 0.1, "max": 0.2}},
    )
    run = evodisp.evolve(model, individuals=20, until=30, seed=1)
    evodisp.export_run(run, tmp_path / "out.tif")
    with rasterio.open(tmp_path / "out.tif") as file:
        bands = dict(zip(file.descriptions, file.read(), strict=True))
    last = run.trajectory().iloc[-1]
    assert np.nansum(bands["density_N"]) == pytest.approx(last["abundance[N]"])
    weighted = np.nansum(bands["density_N"] * bands["trait_m"])
    assert weighted / last["abundance[N]"] == pytest.approx(last["m"])


def test_the_report_gives_both_theories_and_the_command_that_repeats_the_run(islands, tmp_path):
    evodisp.write_report(islands, tmp_path / "run.html")
    page = (tmp_path / "run.html").read_text("utf-8")
    for text in (
        "Kin theory",
        "Deterministic theory",
        "0.464166",
        "--until 200",
        "--individuals 1",
    ):
        assert text in page
    assert page.count("<figure>") == 5 and "could not be drawn" not in page
    assert "--mutations" not in page
