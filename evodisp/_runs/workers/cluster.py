"""Workers on a Dask cluster. Everything travels in messages, so they need no shared disk."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import Empty, Queue
from typing import Any

import evodisp
from evodisp._base.errors import InputError
from evodisp._runs.workers.worker import Report, Task, Worker
from evodisp._store.study import Study

_CONNECT_SECONDS = 10
_LOST_SECONDS = 30
_local = threading.local()


@contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """A client for `scheduler`. The user's own client is left open."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "scheduler: this needs Dask, which is not installed. Install evodisp with its extra "
            "`cluster`, or leave the scheduler out to use this machine's cores."
        ) from None
    if isinstance(scheduler, Client):
        if scheduler.status != "running":
            raise InputError(f"scheduler: this client is {scheduler.status}. Make a new one.")
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(
            f"scheduler: {scheduler!r} is neither an address, like tcp://HOST:8786, nor a "
            "distributed.Client. For a cluster object, pass Client(cluster)."
        )
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, OverflowError) as error:
        raise InputError(
            f"scheduler: cannot reach {scheduler} ({error}). Give the address that `dask "
            "scheduler` printed, like tcp://HOST:8786."
        ) from None
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=2)


class Cluster:
    task_seconds = 0.5
    slice_seconds = 3.0

    def __init__(self, study: Study, client: Any) -> None:
        self._study, self._client = study, client
        self._done: Queue[Any] = Queue()
        self._running: dict[Any, Task] = {}
        self._threads, self._counted = 0, -float("inf")
        self._seen = time.monotonic()
        # Sent once, as a task's result: scattered data would die with the worker that holds it.
        self._shared = client.submit(_receive, study, pure=False)

    def size(self) -> int:
        if time.monotonic() - self._counted > 1:
            with suppress(Exception):  # `collect` says so if the scheduler has gone
                self._threads = sum(self._client.nthreads(callback_timeout=2).values())
            self._counted = time.monotonic()
        return self._threads

    def submit(self, task: Task) -> None:
        try:
            future = self._client.submit(_work, self._shared, task, pure=False)
        except Exception as error:
            raise self._lost(error) from error
        self._running[future] = task
        future.add_done_callback(self._done.put)

    def collect(self, timeout: float) -> Report | None:
        from distributed import KilledWorker

        try:
            future = self._done.get(timeout=timeout)
        except Empty:
            if self._client.status == "running":
                self._seen = time.monotonic()
            elif self._client.status == "closed" or time.monotonic() - self._seen > _LOST_SECONDS:
                raise self._lost("the connection closed") from None
            return None
        task = self._running.pop(future)
        try:
            # A result that died with its worker is computed again, and so is waited for again.
            return future.result(timeout=1)
        except TimeoutError:
            self._running[future] = task
            self._done.put(future)
            return None
        except KilledWorker as error:
            if self._shared.status == "error":
                raise self._lost(error) from error
            return Report(None, task.replicates, 0.0, crash=error)
        except Exception as error:
            raise self._lost(error) from error

    def stop(self) -> list[Report]:
        # A task under way ends with its slice.
        for future in (*self._running, self._shared):
            future.release()
        return []

    def _lost(self, cause: object) -> OSError:
        return OSError(
            f"The cluster failed ({cause}). What was stored is whole. Check that the scheduler is "
            f"up and that its workers have evodisp {evodisp.__version__}, then continue with "
            "--resume."
        )


def _receive(study: Study) -> Study:
    return study


def _work(study: Study, task: Task) -> Report:
    if study.latest_release != evodisp.__version__:
        raise RuntimeError(f"a worker has evodisp {evodisp.__version__}")
    if not hasattr(_local, "worker") or _local.worker.study is not study:
        _local.worker = Worker(study)
    return _local.worker.work(task)
