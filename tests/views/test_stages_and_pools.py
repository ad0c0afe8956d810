"""Life cycles, pools, sites and totals in figures, tables and the report."""

import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pyogrio
import pytest
from drawn import legend, lines, notes, points
from matplotlib.patches import FancyArrowPatch
from small import insect, lottery
from spelling import spelt

import evodisp
from evodisp._runs.comparison.comparison import Comparison
from evodisp._runs.run import contents_of
from evodisp._views.report.equations import model_section
from evodisp._views.report.findings import verdict_section

ONCE = {"seed": 1, "replicates": 1, "workers": 1}


def equations(model):
    page = ElementTree.fromstring(f"<p>{model_section(model)}</p>")
    rows = (div.iter("math") for div in page.iter("div"))
    return ["".join(map(spelt, row)) for row in rows]


@pytest.fixture(scope="module")
def flies(tmp_path_factory):
    table = tmp_path_factory.mktemp("flies") / "ponds.csv"
    table.write_text("name,x,y\na,0,0\nb,1,0\n")
    return evodisp.evolve(
        insect(landscape={"patches": {"file": table, "id": "name", "x": "x", "y": "y"}}),
        mutations=30,
        **ONCE,
    )


def test_a_map_shows_a_species_or_one_of_its_stages():
    assert notes(evodisp.plot_map(insect(K=1))) == ["patch 1 2.1", "patch 2 2.1"]
    ax = evodisp.plot_map(insect(K=1), species="fly.adult")
    assert notes(ax) == ["patch 1 0.7", "patch 2 0.7"]
    assert legend(ax) == ["gains = losses"]


def test_a_pool_lies_between_its_patches_with_an_arrow_for_each():
    ax = evodisp.plot_map(lottery())
    assert points(ax, "pool").tolist() == [[0, 0]]
    assert (len(points(ax, "source")), len(points(ax, "sink"))) == (2, 1)
    # The middle patch sends out just the mean.
    assert sum(isinstance(child, FancyArrowPatch) for child in ax.get_children()) == 2


def test_a_large_pool_is_named_and_not_drawn():
    model = insect(landscape={"patches": 30, "links": "pool"}, K=np.linspace(1, 2, 30))
    ax = evodisp.plot_map(model)
    assert "pool, which is not drawn" in ax.get_xlabel()
    assert "no net flow" not in ax.get_xlabel()
    assert len(points(ax, "source")) + len(points(ax, "sink")) == 30


def test_a_time_series_draws_the_stages_and_their_sum_on_request():
    series = evodisp.simulate(insect(), until=1)
    assert legend(evodisp.plot_analysis(series))[:2] == ["fly.larva", "fly.adult"]
    assert lines(evodisp.plot_analysis(series, species="fly"), "fly")[0][0].tolist() == [0, 1.5]


def test_no_view_of_a_life_cycle_says_whether_it_is_ideal_free(flies):
    assert flies.compare().to_dict()["replicates"][0]["ideal_free"] is None
    assert "ideal free" not in verdict_section(contents_of(flies))
    assert legend(evodisp.plot_distance(flies)) == ["to the ESS"]


def test_a_map_for_a_gis_has_each_stage(flies, tmp_path):
    evodisp.export_run(flies, tmp_path / "map.gpkg")
    table, end = pyogrio.read_dataframe(tmp_path / "map.gpkg"), flies.community()
    for name in ("fly.larva", "fly.adult"):
        stored = end[[f"{name}[a]", f"{name}[b]"]].sum().tolist()
        assert table[f"density_{name}"].tolist() == pytest.approx(stored)
    stages = table["density_fly.larva"] + table["density_fly.adult"]
    assert table["density_fly"].tolist() == pytest.approx(stages.tolist())


def test_distinct_morphs_that_feel_each_other_are_listed_whatever_kept_them_from_an_ess():
    run = evodisp.evolve(evodisp.load_model("niches", values={"sigma": 0.5}), mutations=600, **ONCE)
    verdict = contents_of(run).verdict(0)
    comparison = Comparison(contents_of(run), [replace(verdict, verdict="cycling")])
    (found,) = comparison.to_dict()["replicates"]
    values = sorted(morph["traits"]["x"] for morph in found["morphs"])
    assert found["by_morph"]
    assert comparison.to_frame()["effective"].tolist() == values
    assert re.search(r"morph +share", repr(comparison))
    assert not replace(verdict, verdict="cycling", interacting=False).lists_morphs


def test_the_effective_strategy_is_weighed_by_the_stage_that_moves():
    run = evodisp.evolve("mayflies", mutations=600, **ONCE)
    end, (found,) = run.community(), run.compare().to_dict()["replicates"]
    assert len(end) > 1
    mean = np.average(end["flight"], weights=end["mayfly.adult[lower]"])
    assert found["effective"]["flight"] == pytest.approx(mean, rel=1e-9)


def test_the_equation_of_a_stage_has_those_who_enter_it_and_leave_it():
    assert {
        "{dlarva_k,i}/{dt}=growth_larva,i·larva_k,i−becomes_larva→adult,i·larva_k,i"
        "+births_adult→larva,i·adult_k,i",
        "{dadult_k,i}/{dt}=growth_adult,i·adult_k,i+becomes_larva→adult,i·larva_k,i"
        "−∑_j rate_i→j·adult_k,i+∑_j (1−loss_j→i)·rate_j→i·adult_k,j",
        "births_adult→larva,i=eggs",
    } <= set(equations(insect()))


def test_in_discrete_time_survivors_change_stage_and_then_move():
    assert {
        "adult′_k,i=growth_adult,i·adult_k,i+becomes_larva→adult,i·growth_larva,i·larva_k,i",
        "adult_k,i(t+1)=adult′_k,i−∑_j rate_i→j·adult′_k,i+∑_j (1−loss_j→i)·rate_j→i·adult′_k,j",
    } <= set(equations(insect(time="discrete")))


def test_arrivals_from_a_pool_share_the_sites():
    assert {
        "arrivals_k,i=growth_i·N_k,i−rate_i·growth_i·N_k,i"
        "+{1}/{3}∑_j (1−loss_j)·rate_j·growth_j·N_k,j",
        "N_k,i(t+1)=sites_i·{arrivals_k,i}/{∑_l arrivals_l,i}",
        "sites_i=room_i",
    } <= set(equations(lottery()))


def test_each_total_has_its_own_index_and_noise_depends_on_time():
    model = evodisp.build_model(
        landscape={"patches": 1},
        noise={"e": {}},
        species={
            "N": {"growth": "e - total(P, other.y/total(N, other.x + other.y))*x", "initial": 1},
            "P": {"growth": "y - P", "initial": 1},
        },
        traits={"x": {"species": "N", "initial": 1}, "y": {"species": "P", "initial": 1}},
    )
    assert "growth_i=e_i(t)−(∑_l P_l,i·{y_l}/{∑_l′ N_l′,i·(x_l′+y_l)})·x" in equations(model)
