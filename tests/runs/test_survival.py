"""Real processes that are killed, interrupted, crowded out or short of disk."""

import random
import shutil
import sys
import tempfile
import time
from pathlib import Path

import pytest

from evodisp import InputError, evolve, open_run

ENDLESS = "mutations=10**12, replicates=2, workers=2"
# Checkpoints and foldings come fast, so that a short run has many moments to be killed in.
HASTY = """
import evodisp
from evodisp._runs.workers import local, worker
from evodisp._store import output
local.Local.slice_seconds = local.Local.task_seconds = worker._CALL_SECONDS = 0.005
output._FOLD_SECONDS, output._FOLD_PATIENCE = 0.03, 1
"""
# The second worker waits for its process, and says when that has done a task.
ONCE_A_CHILD_HAS_WORKED = """
from evodisp._runs.workers.child import Child
local._MOVE_AFTER, is_ready, work = 0, Child.is_ready, Child.work
Child.is_ready = lambda self: (self._starting.join(), is_ready(self))[1]
Child.work = lambda self, task: (work(self, task), print("worked", flush=True))[0]
"""


def names(folder):
    return [entry.name for entry in folder.iterdir()]


@pytest.fixture(scope="module", autouse=True)
def compiled():
    evolve("travel-loss", mutations=1, replicates=1)


def wait_for(process, condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None, process.communicate()[1]
        assert time.monotonic() < deadline
        time.sleep(0.02)


def mutations_in(path):
    return int(open_run(path).replicates["mutations"].sum()) if path.exists() else 0


@pytest.mark.parametrize(
    "study",
    [
        {"replicates": 200, "vary": {"eps": [0.1, 0.2, 0.3]}},
        {"replicates": 3, "mutations": 1_000_000},
        {"replicates": 2, "individuals": 1, "until": 3000},
    ],
    ids=["many quick replicates", "a few long replicates", "individuals"],
)
def test_a_run_killed_at_random_moments_resumes_to_the_same_data(python, tmp_path, contents, study):
    path, moments, stored = tmp_path / "run.h5", random.Random(1), 0
    script = f"{HASTY}evodisp.evolve('travel-loss', output='run.h5', resume=True, **{study})"
    for _ in range(2):
        process = python(script)
        wait_for(process, lambda stored=stored: mutations_in(path) > stored)
        time.sleep(moments.uniform(0, 0.08))
        assert process.poll() is None
        process.kill()
        process.wait()
        before, stored = stored, mutations_in(path)
        assert stored > before
    assert "unfinished" in open_run(path).replicates["stop"].values
    resumed = evolve("travel-loss", output=path, resume=True, **study)
    assert contents(resumed) == contents(evolve("travel-loss", **study))
    assert names(tmp_path) == ["run.h5"]


def test_a_sweep_on_two_processes_killed_and_resumed_equals_the_unbroken_one(
    python, tmp_path, contents
):
    path = tmp_path / "run.h5"
    study = {"replicates": 4, "mutations": 300_000, "vary": {"eps": [0.1, 0.2, 0.3]}, "seed": 1}
    process = python(
        f"{HASTY}{ONCE_A_CHILD_HAS_WORKED}"
        f"evodisp.evolve('travel-loss', output='run.h5', workers=2, **{study})"
    )
    assert process.stdout.readline() == "worked\n"
    wait_for(process, lambda: mutations_in(path) > 0)
    process.kill()
    process.wait()
    assert "unfinished" in open_run(path).replicates["stop"].values
    resumed = evolve("travel-loss", output=path, resume=True, workers=2, **study)
    assert contents(resumed) == contents(evolve("travel-loss", workers=1, **study))
    assert names(tmp_path) == ["run.h5"]


def test_ctrl_c_stops_compiled_code_and_keeps_what_it_had_done(python, press_ctrl_c, tmp_path):
    path = tmp_path / "run.h5"
    process = python(
        "import evodisp\n"
        "from evodisp._runs.workers import worker\n"
        "worker._FIRST_STEP = 10**12\n"  # one call into compiled code, which would take days
        f"evodisp.evolve('travel-loss', output='run.h5', {ENDLESS})",
        interruptible=True,
    )
    wait_for(process, path.exists)
    time.sleep(1)
    press_ctrl_c(process)
    assert "KeyboardInterrupt: Interrupted. 0 of 2" in process.communicate(timeout=60)[1]
    assert names(tmp_path) == ["run.h5"]
    run = open_run(path)
    assert run.replicates["stop"].tolist() == ["unfinished"] * 2
    done = int(run.replicates["mutations"][0])
    assert run.lineage(0).equals(evolve("travel-loss", replicates=1, mutations=done).lineage(0))


def test_a_second_process_is_kept_out_until_the_first_is_killed(python, tmp_path):
    path = tmp_path / "run.h5"
    process = python(f"import evodisp; evodisp.evolve('travel-loss', output='run.h5', {ENDLESS})")
    wait_for(process, path.exists)
    for options in ({}, {"resume": True}, {"overwrite": True}):
        with pytest.raises(InputError, match="another process is writing"):
            evolve("travel-loss", output=path, **options)
    assert len(open_run(path)) == 2
    process.kill()
    process.wait()
    assert len(evolve("travel-loss", output=path, overwrite=True, replicates=1, mutations=9)) == 1
    assert names(tmp_path) == ["run.h5"]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return evolve("travel-loss", replicates=60, output=tmp_path_factory.mktemp("whole") / "run.h5")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a file's size")
@pytest.mark.parametrize("room", [0.01, 0.5, 0.999], ids=["at the start", "midway", "at the end"])
def test_a_full_disk_gives_a_clear_error_and_the_run_resumes(
    python, tmp_path, contents, whole, room
):
    limit = int(room * whole.path.stat().st_size)
    out, err = python(
        "import evodisp, resource\n"
        "evodisp.evolve('travel-loss', mutations=1)\n"
        f"resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))\n"
        "try: evodisp.evolve('travel-loss', replicates=60, output='run.h5')\n"
        "except OSError as error: print(error)"
    ).communicate(timeout=120)
    assert out.startswith("run.h5: the disk is full") and "Traceback" not in err
    assert (mutations_in(tmp_path / "run.h5") > 0) == (room > 0.01)
    resumed = evolve("travel-loss", replicates=60, output=tmp_path / "run.h5", resume=True)
    assert contents(resumed) == contents(whole)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ignores that a folder is read-only")
def test_a_read_only_folder_is_refused_and_its_run_still_opens(python):
    folder = Path(tempfile.mkdtemp())
    try:
        evolve("travel-loss", mutations=9, output=folder / "run.h5").close()
        (folder / "run.h5").chmod(0o444)
        folder.chmod(0o555)
        out, err = python(
            "import evodisp, os\n"
            "model = evodisp.load_model('travel-loss')\n"
            "evodisp.evolve, evodisp.open_run('run.h5')\n"
            "if os.geteuid() == 0: os.seteuid(65534)\n"  # no folder is read-only to root
            "try: evodisp.evolve(model, output='run.h5', overwrite=True)\n"
            "except evodisp.InputError as error: print(error)\n"
            "print(evodisp.open_run('run.h5').model.run.mutations)",
            cwd=folder,
        ).communicate(timeout=120)
        assert out.startswith("run.h5: cannot write in") and out.endswith("\n9\n"), err
    finally:
        folder.chmod(0o700)
        shutil.rmtree(folder)
