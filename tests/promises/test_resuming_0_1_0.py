"""What release 0.1.0 stored resumes and extends."""

import runpy
import shutil
from pathlib import Path

import pytest

import evodisp

RELEASE = Path(__file__).with_name("release-0.1.0")
CALLS = runpy.run_path(str(RELEASE / "store_runs.py"))["CALLS"]


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "copy"))


def resumed(name, **more):
    return evodisp.evolve(**{"workers": 1} | CALLS[name] | more, output=f"{name}.h5", resume=True)


def assert_carries_on(old, new, replicate, renumbered):
    """The stored rows are all there, and the next invader is a child of the last community."""
    before, after = old.lineage(replicate), new.lineage(renumbered)
    if not len(before):  # it had not begun
        return
    assert after[: len(before)].drop(columns="death").equals(before.drop(columns="death"))
    last = int(old.replicates["mutations"][replicate])
    community = old.community(replicate)
    assert new.community(renumbered, mutation=last).equals(community)
    for _, invader in after[len(before) :].head(1).iterrows():
        assert invader["birth"] > last
        assert invader["parent"] in community["morph"].tolist()


def test_resuming_a_finished_run_leaves_its_file_as_it_was():
    resumed("finished").close()
    assert Path("finished.h5").read_bytes() == (RELEASE / "finished.h5").read_bytes()


def test_a_killed_run_resumes_from_its_journal_and_reaches_the_ess():
    old, new = evodisp.open_run(RELEASE / "interrupted.h5"), resumed("interrupted")
    assert old.replicates["stop"].tolist() == ["unfinished", "budget", "unfinished"]
    assert old.replicates["mutations"].tolist() == [600, 900, 0]
    for replicate in range(3):
        assert_carries_on(old, new, replicate, replicate)
    assert new.replicates["mutations"].tolist() == [900] * 3
    assert new.compare().to_frame()["effective"].tolist() == pytest.approx([0.00374] * 3, 1e-3)
    assert new.to_dict()["versions"]["evodisp"] == f"0.1.0, {evodisp.__version__}"


@pytest.mark.parametrize("name", ["finished", "sweep", "seasonal"])
def test_a_stored_run_extends_from_its_last_community(name):
    old = evodisp.open_run(RELEASE / f"{name}.h5")
    repeats, budget = old.model.run.replicates, old.model.run.mutations
    new = resumed(name, mutations=2 * budget, replicates=repeats + 1)
    for replicate in range(len(old)):
        assert_carries_on(old, new, replicate, replicate + replicate // repeats)
    assert new.replicates["mutations"][: repeats + 1].tolist() == [2 * budget] * (repeats + 1)


def test_an_extended_seasonal_run_reaches_the_ess():
    (end,) = resumed("seasonal", mutations=500).compare().to_dict()["replicates"]
    assert (end["verdict"], end["effective"]["d"]) == ("at_ess", pytest.approx(0.457, abs=5e-3))


def test_a_stored_run_resumes_on_a_cluster():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.Client(**options, protocol="tcp://") as client:
        run = resumed("interrupted", scheduler=client, workers=None)
    assert run.replicates["stop"].tolist() == ["budget"] * 3
