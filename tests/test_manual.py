"""The manual's examples, run page by page in an empty folder.

A `python` block is run, with the names of the page's earlier blocks. In a `console` block each
line after `$ ` is run, and must succeed and print the lines shown below it, in order: `...` stands
for anything, and numbers may differ by 1% or 1e-6. A block with a `title` is saved as that file.
"""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

import evodisp
from evodisp._cli.main import execute

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")


class Block(NamedTuple):
    language: str
    title: str | None
    text: str
    line: int


def blocks(page):
    text = page.read_text("utf-8")
    return [Block(*m.groups(), text.count("\n", 0, m.start(3))) for m in FENCE.finditer(text)]


def is_shown_by(shown, printed):
    start, dots, _ = " ".join(shown.split()).partition("...")
    ours, theirs = NUMBER.split(start), NUMBER.split(" ".join(printed.split()))
    if dots and len(theirs) >= len(ours):
        theirs[len(ours) - 1 :] = [theirs[len(ours) - 1][: len(ours[-1])]]
    numbers = pytest.approx([float(x) for x in theirs[1::2]], rel=0.01, abs=1e-6)
    return ours[::2] == theirs[::2] and [float(x) for x in ours[1::2]] == numbers


def output_of(command, capsys):
    words = shlex.split(command, comments=True)
    if words[0] == "evodisp" and not {"|", ">", "&&"} & set(words):
        capsys.readouterr()
        status, (out, err) = execute(words[1:]), capsys.readouterr()
    elif words[0] in ("evodisp", "python") or shutil.which(words[0]):
        python = f"PYTHONPATH={shlex.quote(str(ROOT))} {shlex.quote(sys.executable)}"
        script = f'python() {{ {python} "$@"; }}; evodisp() {{ python -m evodisp "$@"; }}'
        done = subprocess.run(f"{script}; {command}", shell=True, capture_output=True, text=True)
        status, out, err = done.returncode, done.stdout, done.stderr
    else:
        pytest.skip(f"{words[0]} is not installed")
    assert status == 0, f"{command}\n{err}"
    return out


def run_console(text, capsys):
    for example in re.split(r"^\$ ", text.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        command, *shown = example.splitlines()
        out = output_of(command, capsys)
        printed = iter(out.splitlines())
        for line in shown:
            if line.strip() not in ("", "..."):
                found = any(is_shown_by(line, other) for other in printed)
                assert found, f"{command}\ndoes not print\n{line}\nbut\n{out}"


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if {"python", "console"} & {block.language for block in blocks(page)}],
    ids=lambda page: page.name,
)
def test_the_examples_of_a_page_run_and_print_what_it_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for block in blocks(page):
        if block.title:
            Path(block.title).write_text(block.text, "utf-8")
        elif block.language == "python":
            exec(compile("\n" * block.line + block.text, page, "exec"), names)
        elif block.language == "console":
            run_console(block.text, capsys)


def test_an_example_that_shows_another_result_fails(capsys):
    run_console("$ evodisp ess travel-loss\ness: m21 = 0.00374\nattracting, ...", capsys)
    for shown in ("ess: m21 = 0.0039", "repeller: m21 = 0.00374", "repelling, ..."):
        with pytest.raises(AssertionError, match="does not print"):
            run_console(f"$ evodisp ess travel-loss\n{shown}", capsys)


def test_every_link_in_the_manual_leads_to_a_file():
    broken = [
        f"{page.name}: {target}"
        for page in PAGES
        for target in re.findall(r"\]\(([\w./-]+)[#)]", FENCE.sub("", page.read_text("utf-8")))
        if not (page.parent / target).exists()
    ]
    assert not broken


def test_the_reference_has_every_public_name():
    page = (ROOT / "docs/api.md").read_text("utf-8")
    assert sorted(re.findall(r"^::: evodisp\.(\w+)$", page, re.MULTILINE)) == evodisp.__all__


def test_the_citation_names_this_release():
    assert f"\nversion: {evodisp.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_page_of_the_catalog_is_current():
    page = runpy.run_path(str(ROOT / "docs/make_catalog.py"))["page"]()
    assert (ROOT / "docs/catalog.md").read_text("utf-8") == page, "Run python docs/make_catalog.py"


@pytest.mark.parametrize(
    ("page", "folder"), [("spreadsheet.md", "valley"), ("raster.md", "meadow")]
)
def test_a_worked_example_shows_the_files_of_its_landscape(page, folder):
    shown = {block.title: block.text for block in blocks(ROOT / "docs" / page)}
    for path in (ROOT / "data" / folder).iterdir():
        assert shown[path.name] == path.read_text("utf-8")


def test_the_spreadsheet_experiment_ends_at_the_ess(capsys):
    runpy.run_path(str(ROOT / "experiments/spreadsheet.py"))["main"]()
    assert "Verdict: at_ess\n" in capsys.readouterr().out
