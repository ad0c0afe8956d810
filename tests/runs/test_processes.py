"""Long work moves from threads to processes. Here it moves at once."""

import signal
import sys
import threading
import time

import psutil
import pytest

from evodisp import evolve, open_run
from evodisp._runs import judging
from evodisp._runs.run import contents_of
from evodisp._runs.workers import child, local
from evodisp._runs.workers.child import Child
from evodisp._runs.workers.worker import Task, Worker

STUDY = {"replicates": 6, "mutations": 1000, "vary": {"eps": [0.1, 0.4, 0.7]}}
# The child gets a task that would take days, and its id and starting point are printed.
ENDLESS = """
import evodisp
from evodisp._runs.workers import child, local
local._MOVE_AFTER, work = 0, child.Child.work
def endless(self, task):
    (replicate,) = task.replicates
    print(self._process.pid, replicate, task.starts[replicate].counters["mutations"], flush=True)
    return work(self, type(task)(task.replicates, task.starts, 1e6))
child.Child.work = endless
evodisp.evolve("travel-loss", output="run.h5", mutations=10**12, replicates=2, workers=2)
"""


@pytest.fixture(scope="module")
def alone():
    return evolve("travel-loss", workers=1, **STUDY)


@pytest.fixture
def children(monkeypatch):
    """The child of each task that one finished. A worker waits for its child to start."""
    finished, work, is_ready = [], Child.work, Child.is_ready

    def noted(self, task):
        result = work(self, task)
        finished.append(self)
        return result

    def awaited(self):
        self._starting.join(120)
        return is_ready(self)

    monkeypatch.setattr(local, "_MOVE_AFTER", 0)
    monkeypatch.setattr(Child, "work", noted)
    monkeypatch.setattr(Child, "is_ready", awaited)
    return finished


def test_processes_give_the_same_lineages_and_leave_none_behind(children, alone, contents):
    assert contents(evolve("travel-loss", workers=2, **STUDY)) == contents(alone)
    assert children and children[0]._process.poll() is not None


def test_processes_give_the_same_individuals(children, contents):
    study = {"vary": {"individuals": [1, 2]}, "until": 100, "replicates": 4}
    shared = evolve("travel-loss", workers=2, **study)
    assert children
    assert contents(shared) == contents(evolve("travel-loss", workers=1, **study))


def test_verdicts_do_not_depend_on_the_workers(children, tmp_path, monkeypatch):
    monkeypatch.setattr(judging, "_BLOCK", 4)
    short = STUDY | {"mutations": 60}  # far from the ESS, where a judge solves afresh
    one = evolve("travel-loss", workers=1, output=tmp_path / "run.h5", **short).compare()
    assert not children
    assert open_run(tmp_path / "run.h5").compare(workers=2).to_dict() == one.to_dict()
    assert children


def test_a_process_that_dies_costs_only_time(children, alone, contents, monkeypatch):
    killed, work = [], Child.work

    def fatal(self, task):
        killed.append(self._process.kill())
        return work(self, task)

    monkeypatch.setattr(Child, "work", fatal)
    assert contents(evolve("travel-loss", workers=2, **STUDY)) == contents(alone)
    assert len(killed) == 1 and not children


def test_threads_do_the_work_where_no_process_can_start(children, alone, contents, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/no/such/python")
    assert contents(evolve("travel-loss", workers=2, **STUDY)) == contents(alone)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot signal a thread")
def test_a_signal_handled_late_does_not_prolong_the_wait_for_workers(alone):
    pool = local.Local(Worker, contents_of(alone).study, 1)
    before = signal.signal(signal.SIGUSR1, lambda *_: time.sleep(0.3))
    sender = threading.Timer(0.05, signal.pthread_kill, [threading.get_ident(), signal.SIGUSR1])
    rescue = threading.Timer(20, pool.submit, [Task([], {}, 0)])
    try:
        sender.start()
        rescue.start()
        assert pool.collect(0.2) is None
    finally:
        rescue.cancel()
        sender.join()
        signal.signal(signal.SIGUSR1, before)
        pool.stop()


def test_a_process_works_although_the_site_prints_as_it_starts(
    children, alone, contents, monkeypatch
):
    monkeypatch.setattr(child, "_START", f"print('Welcome', end='', flush=True); {child._START}")
    assert contents(evolve("travel-loss", workers=2, **STUDY)) == contents(alone)
    assert children


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("how", ["Ctrl-C", "kill"])
def test_a_busy_process_ends_with_its_parent(python, press_ctrl_c, tmp_path, alone, how):
    parent = python(ENDLESS, interruptible=True)
    pid, replicate, began = map(int, parent.stdout.readline().split())
    time.sleep(0.7)
    assert is_running(pid)
    if how == "Ctrl-C":
        press_ctrl_c(parent)
    else:
        parent.kill()
    parent.communicate(timeout=60)
    deadline = time.monotonic() + 60
    while is_running(pid):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    if how == "Ctrl-C":
        assert open_run(tmp_path / "run.h5").replicates["mutations"][replicate] > began
