import errno
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest

import evodisp
from evodisp import InputError
from evodisp._views.figures.saving import save


@pytest.fixture(scope="module")
def figure(travel_loss):
    return evodisp.plot_run(travel_loss, kind="map")


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_the_ending_picks_the_format_and_the_same_run_gives_the_same_bytes(
    travel_loss, tmp_path, name, start
):
    settings, contents = dict(matplotlib.rcParams), []
    for _ in range(2):
        save(evodisp.plot_run(travel_loss, kind="map"), tmp_path / name, overwrite=True)
        contents.append((tmp_path / name).read_bytes())
    assert contents[0].startswith(start)
    assert contents[0] == contents[1]
    assert dict(matplotlib.rcParams) == settings


def test_an_existing_file_is_kept_unless_asked_and_through_a_failed_write(
    figure, tmp_path, monkeypatch
):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "map.svg"
    path.write_text("old")
    with pytest.raises(InputError, match="exists"):
        save(figure, path)
    monkeypatch.setattr(Path, "replace", full)
    with pytest.raises(OSError, match="No space"):
        save(figure, path, overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_names_stay_text_in_a_figure(awkward, tmp_path):
    save(evodisp.plot_run(awkward), tmp_path / "all.svg")
    texts = [node.text for node in ElementTree.parse(tmp_path / "all.svg").iterfind(".//{*}text")]
    assert {awkward.model.title, *awkward.model.landscape.patches} <= set(texts)
