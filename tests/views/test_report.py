import json
import os
import re
import shlex
import shutil
import subprocess
from html import unescape
from xml.etree import ElementTree

import pytest
from spelling import spelt

import evodisp
from evodisp import InputError
from evodisp._cli.main import execute
from evodisp._runs.run import contents_of
from evodisp._views.report.equations import model_section
from evodisp._views.report.findings import comparison_section, verdict_section
from evodisp._views.report.mathml import equation, mi

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
)
# The report allows no script, so a page around it measures it, at the width of a phone.
PROBE = """<!DOCTYPE html><meta charset="utf-8">
<iframe src="report.html" width="400"></iframe><pre id="found"></pre><script>
onload = () => {
  const page = frames[0].document, all = name => [...page.querySelectorAll(name)];
  const top = node => node.getBoundingClientRect().top;
  document.getElementById("found").textContent = JSON.stringify({
    title: page.title,
    text: page.body.innerText,
    headings: all("h2").map(node => node.innerText),
    widths: all("img").map(node => node.naturalWidth),
    stacked: all("mfrac").map(node => top(node.children[0]) < top(node.children[1])),
    foreign: all("script, i, link, [href], [src]:not([src^='data:'])").length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  });
};
</script>"""


def words(markup):
    return " ".join(unescape(re.sub("<[^>]*>", " ", markup)).split())


@pytest.fixture(scope="module")
def page(travel_loss, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    evodisp.write_report(travel_loss, path)
    return path.read_text(encoding="utf-8")


@pytest.mark.skipif(CHROMIUM is None, reason="needs chromium on PATH")
def test_a_browser_shows_figures_equations_and_users_text_from_the_one_file(awkward, tmp_path):
    evodisp.write_report(awkward, tmp_path / "report.html")
    (tmp_path / "probe.html").write_text(PROBE)
    command = [CHROMIUM, *FLAGS.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    dump = subprocess.run(
        [*command, (tmp_path / "probe.html").as_uri()],
        capture_output=True,
        encoding="utf-8",
        timeout=120,
        check=True,
    )
    found = json.loads(unescape(re.search('id="found">(.*?)</pre>', dump.stdout, re.S)[1]))
    model = awkward.model
    assert found["title"] == model.title
    for text in (model.title, model.description, model.citation, *model.landscape.patches):
        assert text in found["text"]
    assert found["headings"][:4] == ["Verdict", "Comparison with theory", "Figures", "Model"]
    assert [width > 300 for width in found["widths"]] == [True] * 6
    assert found["stacked"] == [True, True]
    assert (found["foreign"], found["overflow"]) == (0, 0)


def test_the_page_gives_the_verdict_the_comparison_and_the_source(page, travel_loss):
    text = words(page)
    assert "All 3 replicates ended at an evolutionarily stable strategy" in text
    assert "not ideal free" in text
    assert re.search(r"2 m21 0\.00374 0\.00374 \S+ 2 no at_ess", text)
    assert "DeAngelis et al. (2011)" in text
    assert f"evodisp {evodisp.__version__} (3 replicates of 400 mutations, seed 1)" in text
    assert str(travel_loss.path.parent) not in page


def test_both_recipes_on_the_page_repeat_the_run(page, travel_loss, tmp_path, monkeypatch):
    python, shell = map(unescape, re.findall("<pre><code>(.*?)</code>", page, re.S))
    shutil.copy(travel_loss.path, tmp_path)
    monkeypatch.chdir(tmp_path)
    exec(python, names := {})
    assert not execute(shlex.split(shell)[1:])
    for again in (names["again"], evodisp.open_run("again.h5")):
        assert again.trajectory().equals(travel_loss.trajectory())


def test_each_outcome_has_its_own_words(branching, suicide):
    assert "The one replicate branched" in words(verdict_section(contents_of(branching)))
    assert "-0.489898, 0.489898" in words(comparison_section(contents_of(branching)))
    assert "died out" in words(verdict_section(contents_of(suicide)))
    assert "ideal free" not in words(verdict_section(contents_of(suicide)))


def test_a_report_has_no_empty_figure(suicide, doomed, tmp_path):
    evodisp.write_report(suicide, tmp_path / "late.html")
    evodisp.write_report(doomed, tmp_path / "early.html")
    late, early = ((tmp_path / f"{name}.html").read_text("utf-8") for name in ("late", "early"))
    assert "The descent of the morphs" in late
    assert "The landscape at the end" not in late
    assert "<img" not in early


def test_a_long_table_is_cut_and_says_so(many_traits):
    table = comparison_section(contents_of(many_traits))
    assert table.count("<tr>") == 7
    assert "Of 506 components, those furthest from theory" in table


def test_a_report_does_not_replace_a_file_unasked(travel_loss, tmp_path):
    (tmp_path / "report.html").write_text("old")
    with pytest.raises(InputError, match="exists"):
        evodisp.write_report(travel_loss, tmp_path / "report.html")


@pytest.mark.parametrize(
    ("growth", "shown"),
    [
        ("a*(1 - N/K)", "a·(1−{N_i}/{K_i})"),
        ("a - (N - a) + -N", "a−(N_i−a)+(−N_i)"),
        ("-(a + N)*N", "−(a+N_i)·N_i"),
        ("(-N)^2 - N^2^a - (N/a)^2", "(−N_i)^{2}−N_i^{2^{a}}−({N_i}/{a})^{2}"),
        ("sum(K + N)*a - sum(K*N) - N[2]", "(∑_h (K_h+N_h))·a−∑_h K_h·N_h−N_2"),
        ("N^2.5e-7 - max(N, pi)", "N_i^{2.5×10^{−7}}−max(N_i,π)"),
    ],
)
def test_an_equation_keeps_the_brackets_that_its_meaning_needs(growth, shown):
    model = evodisp.build_model(
        landscape={"patches": 2},
        parameters={"a": 2, "K": [1, 2]},
        species={"N": {"growth": growth, "initial": 1}},
    )
    markup = equation(mi("g"), model.species[0].stages[0].growth, model)
    assert spelt(ElementTree.fromstring(markup)) == f"g={shown}"


def test_in_discrete_time_the_equation_has_growth_before_movement():
    page = ElementTree.fromstring(f"<p>{model_section(evodisp.load_model('ricker'))}</p>")
    assert (
        "N_k,i(t+1)=growth_i·N_k,i−∑_j rate_i→j·growth_i·N_k,i+∑_j rate_j→i·growth_j·N_k,j"
        in map(spelt, page.iter("math"))
    )


def test_every_model_of_the_catalog_has_an_equation_for_each_stage():
    for entry in evodisp.list_catalog():
        model = evodisp.load_model(entry.name)
        page = ElementTree.fromstring(f"<p>{model_section(model)}</p>")
        growths = [math for math in page.iter("math") if spelt(math).startswith("growth")]
        assert len(growths) == sum(len(one.stages) for one in model.species), entry.name
