"""The scripts behind `make reproduce`, and the page that shows their results."""

import re
from importlib import import_module

import cressman_krivan_2013
import holt_1985
import pytest
from known import ROWS, published, value
from PIL import Image
from reproduce import SCRIPTS
from reproduction import ROOT, Paper, edge, values_table


def test_every_published_value_belongs_to_a_script():
    years = {import_module(script).PAPER.year for script in SCRIPTS}
    assert {key.split("-")[0] for key in ROWS} == years


@pytest.mark.parametrize("script", [one for one in SCRIPTS if "2013" not in one])
def test_a_script_finds_the_published_values(script):
    rows = import_module(script).PAPER.compared()
    assert rows
    assert [row["id"] for row in rows if not row["agrees"]] == []


def test_a_value_that_differs_is_marked():
    ours = {key.removeprefix("2007-"): value(key) for key in ROWS} | {"ricker-N1": 94.8552}
    rows = Paper("2007", [], lambda: ours).compared()
    assert [row["id"] for row in rows if not row["agrees"]] == ["2007-ricker-N1"]
    assert values_table(rows).count("disagrees") == 1


def test_a_search_for_an_edge_refuses_a_range_without_one():
    with pytest.raises(ValueError, match="nothing changes"):
        edge(lambda x: x < 5, 0, 1)


@pytest.mark.parametrize(("r", "C", "eps"), [(6, 0.5, 1), (2, 0.1, 0.1)])
def test_holts_stability_domain_ends_where_his_equation_a3_says(r, C, eps):
    handling = holt_1985.longest_stable_handling(r, C, eps)
    assert holt_1985.fastest_stable_prey(handling, C, eps) == pytest.approx(r, rel=1e-7)


def test_slow_adaptive_prey_turn_the_cycle_into_a_torus():
    assert cressman_krivan_2013.torus_edge(0.1, 1.8) == published("2013-figure3-torus", 2e-4)


def test_a_figure_is_saved_under_its_paper_and_number(tmp_path):
    Paper("1985", [holt_1985.figure_1], dict).draw(tmp_path)
    with Image.open(tmp_path / "1985-figure-1.png") as image:
        assert len(image.getcolors()) > 10


def test_the_manual_shows_every_value_and_every_figure():
    page = (ROOT / "docs" / "papers.md").read_text(encoding="utf-8")
    plain = page.replace("**", "")
    missing = [
        key for key, row in ROWS.items() if "| {quantity} | {value} |".format(**row) not in plain
    ]
    assert missing == []
    papers = [import_module(script).PAPER for script in SCRIPTS]
    drawn = {paper.file_name(figure) for paper in papers for figure in paper.figures}
    assert set(re.findall(r"\(images/(.*?)\)", page)) == drawn
