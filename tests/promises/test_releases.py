"""What was written against any release keeps working, and what it stored opens whole."""

import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import evodisp

FOLDERS = {path.name[len("release-") :]: path for path in Path(__file__).parent.glob("release-*")}
STORING = {name: runpy.run_path(str(path / "store_runs.py")) for name, path in FOLDERS.items()}
RUNS = [(release, name) for release in sorted(FOLDERS) for name in STORING[release]["CALLS"]]
VERDICTS = {
    ("0.1.0", "sweep"): ["at_ess", "extinct"],
    ("0.1.0", "seasonal"): ["approaching"],
    ("0.2.0", "stages"): ["at_ess", "at_ess"],
    ("0.2.0", "branched"): ["branched"],
    ("0.2.0", "noisy"): ["at_ess"],
}


@pytest.fixture
def copy(release, tmp_path):
    return shutil.copytree(FOLDERS[release], tmp_path / "copy")


@pytest.mark.parametrize("release", sorted(FOLDERS))
def test_a_users_script_runs_and_gets_every_key_and_column_that_it_got(release, tmp_path):
    environment = os.environ | {"PYTHONPATH": str(Path(evodisp.__file__).parents[1])}
    script = [sys.executable, FOLDERS[release] / "script.py"]
    done = subprocess.run(script, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    then, now = (
        json.loads((folder / "answers.json").read_text()) for folder in (FOLDERS[release], tmp_path)
    )
    assert set(then) - set(now) == set()


@pytest.mark.parametrize(("release", "name"), RUNS)
def test_a_stored_run_gives_every_value_that_its_own_release_read(release, name, copy):
    then = json.loads((copy / "runs.json").read_text())[name]
    with evodisp.open_run(copy / f"{name}.h5") as run:
        now = STORING[release]["fingerprints"](run)
    assert {key: now.get(key) for key in then} == then


@pytest.mark.parametrize(("release", "name"), VERDICTS)
def test_a_stored_run_is_compared_with_theory(release, name, copy):
    replicates = evodisp.open_run(copy / f"{name}.h5").compare(workers=1).to_dict()["replicates"]
    assert [one["verdict"] for one in replicates] == VERDICTS[release, name]


@pytest.mark.parametrize(("release", "name"), RUNS)
def test_a_stored_run_is_drawn_beside_theory(name, copy):
    evodisp.plot_run(evodisp.open_run(copy / f"{name}.h5")).savefig(copy / "run.png", dpi=30)
