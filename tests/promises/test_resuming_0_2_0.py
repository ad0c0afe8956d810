"""What release 0.2.0 stored resumes and extends."""

import runpy
import shutil
from pathlib import Path

import pytest

import evodisp

RELEASE = Path(__file__).with_name("release-0.2.0")
CALLS = runpy.run_path(str(RELEASE / "store_runs.py"))["CALLS"]


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "copy"))


def resumed(name, **more):
    return evodisp.evolve(**CALLS[name] | more, workers=1, output=f"{name}.h5", resume=True)


@pytest.mark.parametrize("name", ["stages", "branched", "noisy"])
def test_a_stored_lineage_extends_and_keeps_its_morphs(name):
    old = evodisp.open_run(RELEASE / f"{name}.h5")
    budget = 2 * old.model.run.mutations
    new = resumed(name, mutations=budget)
    assert new.replicates["mutations"].tolist() == [budget] * len(old)
    before, after = (run.lineage(0).drop(columns="death") for run in (old, new))
    assert after[: len(before)].equals(before)


def test_a_killed_run_of_individuals_resumes_from_its_journal():
    old, new = evodisp.open_run(RELEASE / "interrupted.h5"), resumed("interrupted")
    assert old.replicates["time"].tolist() == [300, 200, 0]
    assert new.replicates["time"].tolist() == [300] * 3
    before = old.trajectory(1)
    assert new.trajectory(1)[: len(before)].equals(before)
    assert new.to_dict()["versions"]["evodisp"] == f"0.2.0, {evodisp.__version__}"


def test_a_stored_run_of_individuals_extends_from_its_survivors():
    old, new = evodisp.open_run(RELEASE / "individuals.h5"), resumed("individuals", until=400)
    before, after = (run.trajectory(0).set_index("time")["d"] for run in (old, new))
    assert after.index[-1] == 400
    assert after[300] == before[300]
