"""A local ESS and its invader show in the text, the tables, the figures and the report."""

import csv

import numpy as np
import pytest
from drawn import legend, notes, points

import evodisp


def two_peaks(name="far"):
    """From z = 0.1 a lineage climbs the peak at 0. The one at 3 is higher if `far` is above 1."""
    return evodisp.build_model(
        landscape={"patches": 1},
        parameters={name: 1.5},
        species={"N": {"growth": f"exp(-4*z^2) + {name}*exp(-4*(z - 3)^2) - N", "initial": 1}},
        traits={"z": {"species": "N", "initial": 0.1, "scale": "linear", "min": -1, "max": 4}},
    )


def swept(values, replicates, name="far"):
    options = {"seed": 1, "mutations": 400, "workers": 1}
    return evodisp.evolve(two_peaks(name), vary={name: values}, replicates=replicates, **options)


@pytest.fixture(scope="module")
def sweep():
    return swept([0.5, 1.5, 2], 2)


def table_after(caption, text):
    lines = text.split(f"{caption}\n")[1].split("\n\n")[0].splitlines()
    return [line.split() for line in lines]


def test_the_text_names_the_invader_and_counts_the_verdicts_by_point(sweep):
    text = repr(sweep.compare())
    caption, header, first, _, third, *_ = text.splitlines()
    assert "(4 at_local_ess, 2 at_ess)" in caption
    assert (header.split()[-1], first.split()[-2:]) == ("invader", ["at_ess", "-"])
    assert third.endswith("at_local_ess  z = 3, fitness 0.5")
    assert table_after("Verdicts by point", text) == [
        ["far", "at_ess", "at_local_ess"],
        ["0.5", "2", "-"],
        ["1.5", "-", "2"],
        ["2", "-", "2"],
    ]
    assert "Verdicts by point" in sweep.compare()._repr_html_()


def test_one_local_ess_is_not_lost_in_the_middle_of_a_long_sweep():
    values = [*np.linspace(0.1, 0.4, 15), 1.5, *np.linspace(0.5, 0.8, 15)]
    text = repr(swept(values, 1).compare())
    assert "at_local_ess  z = 3, fitness 0.5" in text
    rows = table_after("Verdicts at 5 of 31 points (at_local_ess occurs at 1)", text)
    assert [row[0] for row in rows] == ["far", "0.1", "0.4", "1.5", "0.5", "0.8"]


def test_the_json_and_the_exported_table_hold_the_invader(sweep, tmp_path):
    replicates = sweep.compare().to_dict()["replicates"]
    assert replicates[0]["invader"] is None
    assert replicates[5]["invader"]["traits"] == pytest.approx({"z": 3}, abs=1e-3)
    evodisp.export_run(sweep, tmp_path / "ends.csv", table="comparison")
    first, *_, last = csv.DictReader((tmp_path / "ends.csv").read_text().splitlines())
    assert (first["invader"], first["invader_fitness"], last["verdict"]) == ("", "", "at_local_ess")
    assert [float(last["invader"]), float(last["invader_fitness"])] == pytest.approx([3, 1], 1e-3)


def test_a_varied_parameter_called_invader_keeps_its_column():
    (row,) = swept([1.5], 1, "invader").compare().to_frame().itertuples()
    assert (row.invader, row.verdict_invader) == (1.5, pytest.approx(3, abs=1e-3))


def test_a_sweep_marks_and_counts_the_local_ones_and_shows_their_invaders(sweep):
    ax = evodisp.plot_sweep(sweep)
    assert points(ax, "at_ess")[:, 0].tolist() == [0.5, 0.5]
    assert points(ax, "at_local_ess")[:, 0].tolist() == [1.5, 1.5, 2, 2]
    assert points(ax, "invader")[:, 1] == pytest.approx([3] * 4, abs=1e-3)
    assert ax.get_ylim()[1] > 3
    assert notes(ax) == ["2/2", "2/2"]
    assert {"at a local ESS", "distant invader", "local ESS in 4 of 6"} <= set(legend(ax))


def test_no_figure_calls_a_local_ess_the_ess(sweep):
    ax = evodisp.plot_traits(sweep, replicate=5)
    assert points(ax, "invader") == pytest.approx(np.array([[400, 3]]), abs=1e-3)
    assert legend(ax)[0].startswith("local ESS")
    assert legend(evodisp.plot_traits(sweep))[0].startswith("ESS or local ESS")
    assert "to the local ESS" in legend(evodisp.plot_distance(sweep, replicate=5))
    assert "at a local ESS" in legend(evodisp.plot_endpoints(sweep))
    assert "distant invader" not in legend(evodisp.plot_traits(sweep, replicate=0))


def test_the_report_tells_a_local_ess_from_the_ess(sweep, tmp_path):
    evodisp.write_report(sweep, tmp_path / "run.html")
    page = (tmp_path / "run.html").read_text("utf-8")
    assert "4 of 6 replicates ended at a local ESS" in page
    assert "The fittest invader found has z = 3, fitness 1." in page
    assert "<td>z = 3, fitness 0.5</td>" in page
    assert "Verdicts by point" in page
