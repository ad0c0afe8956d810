"""What was written against release 0.1.0 keeps working, and what it stored opens whole."""

import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import evodisp

RELEASE = Path(__file__).with_name("release-0.1.0")
STORING = runpy.run_path(str(RELEASE / "store_runs.py"))
CALLS, fingerprints = STORING["CALLS"], STORING["fingerprints"]
VERDICTS = {"sweep": ["at_ess", "extinct"], "seasonal": ["approaching"]}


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


def test_a_users_script_runs_and_gets_every_key_and_column_that_it_got(tmp_path):
    environment = os.environ | {"PYTHONPATH": str(Path(evodisp.__file__).parents[1])}
    script = [sys.executable, RELEASE / "script.py"]
    done = subprocess.run(script, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    then, now = (json.loads((at / "answers.json").read_text()) for at in (RELEASE, tmp_path))
    assert set(then) - set(now) == set()


@pytest.mark.parametrize("name", CALLS)
def test_a_stored_run_gives_every_value_that_its_own_release_read(name):
    then = json.loads(Path("runs.json").read_text())[name]
    with evodisp.open_run(f"{name}.h5") as run:
        now = fingerprints(run)
    assert {key: now.get(key) for key in then} == then


@pytest.mark.parametrize("name", VERDICTS)
def test_a_stored_run_is_compared_with_theory(name):
    replicates = evodisp.open_run(f"{name}.h5").compare(workers=1).to_dict()["replicates"]
    assert [one["verdict"] for one in replicates] == VERDICTS[name]


@pytest.mark.parametrize("name", CALLS)
def test_a_stored_run_is_drawn_beside_theory(name):
    evodisp.plot_run(evodisp.open_run(f"{name}.h5")).savefig("run.png", dpi=30)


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
