"""A real Dask scheduler and real worker processes, all on loopback."""

import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from evodisp import InputError, evolve, open_run
from evodisp._cli.main import execute
from evodisp._runs.workers import cluster
from evodisp._theory.verdicts.judge import Judge

distributed = pytest.importorskip("distributed")

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
WORKER = """
import asyncio, distributed, os
distributed.utils._get_ip = lambda *_, **__: "127.0.0.1"
from evodisp._engine.evolver import Evolver
{prelude}
async def main():
    async with distributed.Worker({address!r}, nthreads=1, dashboard=False, **{options}) as worker:
        await worker.finished()
asyncio.run(main())
"""


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """Whatever its `host`, Dask aims a socket at a public address to learn the machine's own."""
    monkeypatch.setattr(distributed.utils, "_get_ip", lambda *_, **__: "127.0.0.1")


@pytest.fixture
def client():
    options = {"scheduler_kwargs": {"dashboard": False}, **LOOPBACK}
    with (
        distributed.LocalCluster(n_workers=0, protocol="tcp", silence_logs=50, **options) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def start_worker(client, python, tmp_path_factory):
    def start(prelude=""):
        script = WORKER.format(address=client.scheduler.address, options=LOOPBACK, prelude=prelude)
        return python(script, cwd=tmp_path_factory.mktemp("worker"), stderr=subprocess.DEVNULL)

    return start


def test_a_cluster_evolves_and_judges_the_same_individuals(client, start_worker, contents):
    start_worker()
    study = {"vary": {"individuals": [1, 2]}, "until": 100, "replicates": 2}
    there, here = evolve("travel-loss", scheduler=client, **study), evolve("travel-loss", **study)
    assert contents(there) == contents(here)
    assert there.compare().to_dict() == here.compare().to_dict()


def test_the_command_line_sends_a_run_to_a_scheduler(client, start_worker, tmp_path, contents):
    start_worker()
    path, address = tmp_path / "run.h5", client.scheduler.address
    with distributed.get_task_stream(client) as tasks:
        assert execute(["run", "travel-loss", "-o", str(path), "--scheduler", address]) == 0
    assert tasks.data
    assert contents(open_run(path)) == contents(evolve("travel-loss"))


def test_a_study_that_loses_a_worker_midway_gives_the_local_result(
    client, start_worker, tmp_path, contents
):
    study = {"replicates": 20, "mutations": 1000, "vary": {"eps": [0.1, 0.2, 0.3]}}
    local = contents(evolve("travel-loss", **study))
    # Both workers stall past the first point until one is dead, so that it dies with work in hand.
    dead = tmp_path / "dead"
    stalling = (
        "import time\n"
        "advance = Evolver.advance\n"
        "def stall(self, lineage, stream, until):\n"
        f"    while stream.spawn_key[0] and not os.path.exists({str(dead)!r}):\n"
        "        print('stalled', flush=True); time.sleep(0.2)\n"
        "    return advance(self, lineage, stream, until)\n"
        "Evolver.advance = stall"
    )
    doomed, _ = start_worker(stalling), start_worker(stalling)
    client.wait_for_workers(2, timeout=120)
    with ThreadPoolExecutor(1) as pool:
        path, address = tmp_path / "run.h5", client.scheduler.address
        running = pool.submit(evolve, "travel-loss", output=path, scheduler=address, **study)
        running.add_done_callback(lambda _: doomed.kill())
        try:
            assert doomed.stdout.readline() == "stalled\n"
            assert set(open_run(path).replicates["stop"]) == {"budget", "unfinished"}
            doomed.kill()
            doomed.wait()
        finally:
            dead.touch()
        assert contents(running.result(timeout=120)) == local
    long = {"replicates": 2, "mutations": 50}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cluster.Cluster, "slice_seconds", 0.0)
        remote = evolve("travel-loss", scheduler=client, **long)
    assert contents(remote) == contents(evolve("travel-loss", **long))
    assert client.status == "running"


def test_a_replicate_that_kills_its_workers_is_recorded_and_the_others_go_on(client, start_worker):
    client.cluster.scheduler.allowed_failures = 0
    fatal = (
        "advance = Evolver.advance\n"
        "Evolver.advance = lambda self, lineage, stream, until: (\n"
        "    os._exit(1) if stream.spawn_key == (0, 9) else advance(self, lineage, stream, until))"
    )
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(evolve, "travel-loss", scheduler=client, replicates=30, mutations=50)
        worker, deadline = start_worker(fatal), time.monotonic() + 120
        while not running.done():
            if time.monotonic() > deadline:
                client.close()
            if worker.poll() is not None:
                worker = start_worker(fatal)
            time.sleep(0.05)
    table = running.result().replicates
    assert table["stop"].tolist() == ["budget"] * 9 + ["error"] + ["budget"] * 20
    assert table["message"][9].startswith("KilledWorker")


SWEEP = {"replicates": 2, "mutations": 300, "seed": 1, "vary": {"eps": [0.1, 0.2, 0.3, 0.4]}}


def test_a_run_is_compared_on_its_cluster_with_the_local_verdicts(
    client, start_worker, monkeypatch
):
    local = evolve("travel-loss", **SWEEP).compare().to_dict()
    start_worker()
    run = evolve("travel-loss", scheduler=client, **SWEEP)
    monkeypatch.delattr(Judge, "judge")  # in this process alone
    assert run.compare().to_dict() == local


def test_a_run_is_compared_here_once_its_cluster_has_failed_or_gone(client, start_worker):
    local = evolve("travel-loss", **SWEEP).compare().to_dict()
    start_worker("from evodisp._theory.verdicts.judge import Judge; del Judge.judge")
    first, second = (evolve("travel-loss", scheduler=client, **SWEEP) for _ in range(2))
    with pytest.warns(UserWarning, match="The cluster failed"):
        assert first.compare().to_dict() == local
    client.close()
    assert second.compare().to_dict() == local


def test_a_lost_scheduler_gives_a_clear_error_and_a_file_that_resumes(client, tmp_path):
    path = tmp_path / "run.h5"
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(
            evolve, "travel-loss", output=path, scheduler=client.scheduler.address
        )
        while not (client.cluster.scheduler.tasks or running.done()):
            time.sleep(0.05)
        client.cluster.close()
        with pytest.raises(OSError, match="The cluster failed"):
            running.result(timeout=120)
    assert set(evolve("travel-loss", output=path, resume=True).replicates["stop"]) == {"budget"}


def test_a_scheduler_that_does_not_answer_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match=f"cannot reach {address}"):
            evolve("travel-loss", scheduler=address, output=tmp_path / "run.h5")
    assert not list(tmp_path.iterdir())
