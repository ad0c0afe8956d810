"""Workers on a Dask cluster. Everything travels in messages, so they need no shared disk."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from queue import Empty, Queue
from typing import Any, Generic

import evodisp
from evodisp._base.errors import InputError
from evodisp._runs.workers.protocol import Done, Given, MakeWorker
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


@contextmanager
def connect_if_working(scheduler: Any) -> Iterator[Any]:
    """As `connect`, but None if the cluster has gone, or has no workers left."""
    with ExitStack() as stack:
        try:
            client = stack.enter_context(connect(scheduler))
            working = bool(client.nthreads(callback_timeout=2))
        except (InputError, OSError):
            working = False
        yield client if working else None


class ClusterError(OSError):
    def __init__(self, cause: object) -> None:
        super().__init__(
            f"The cluster failed ({cause}). What was stored is whole. Check that the scheduler is "
            f"up and that its workers have evodisp {evodisp.__version__}, then continue with "
            "--resume."
        )
        self.cause = cause


class Cluster(Generic[Given, Done]):
    """`crashed` gives the result of a task with which worker after worker has died."""

    task_seconds = 0.5
    slice_seconds = 3.0

    def __init__(
        self,
        make: MakeWorker[Given, Done],
        study: Study,
        client: Any,
        crashed: Callable[[Given, Exception], Done] | None = None,
    ) -> None:
        self._make, self._client, self._crashed = make, client, crashed
        self._done: Queue[Any] = Queue()
        self._running: dict[Any, Given] = {}
        self._threads, self._counted = 0, -float("inf")
        self._seen = time.monotonic()
        # Sent once, as a task's result: scattered data would die with the worker that holds it.
        try:
            self._shared = client.submit(_receive, study, pure=False)
        except Exception as error:
            raise ClusterError(error) from error

    def size(self) -> int:
        if time.monotonic() - self._counted > 1:
            with suppress(Exception):  # `collect` says so if the scheduler has gone
                self._threads = sum(self._client.nthreads(callback_timeout=2).values())
            self._counted = time.monotonic()
        return self._threads

    def submit(self, task: Given) -> None:
        try:
            future = self._client.submit(
                _work, evodisp.__version__, self._make, self._shared, task, pure=False
            )
        except Exception as error:
            raise ClusterError(error) from error
        self._running[future] = task
        future.add_done_callback(self._done.put)

    def collect(self, timeout: float) -> Done | None:
        from distributed import KilledWorker

        try:
            future = self._done.get(timeout=timeout)
        except Empty:
            if self._client.status == "running":
                self._seen = time.monotonic()
            elif self._client.status == "closed" or time.monotonic() - self._seen > _LOST_SECONDS:
                raise ClusterError("the connection closed") from None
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
            if self._shared.status == "error" or self._crashed is None:
                raise ClusterError(error) from error
            return self._crashed(task, error)
        except Exception as error:
            raise ClusterError(error) from error

    def stop(self) -> Sequence[Done]:
        # A task under way ends with its slice.
        for future in (*self._running, self._shared):
            future.release()
        return []


def _receive(study: Study) -> Study:
    return study


def _work(release: str, make: MakeWorker[Given, Done], study: Study, task: Given) -> Done:
    if release != evodisp.__version__:
        raise RuntimeError(f"a worker has evodisp {evodisp.__version__}")
    if getattr(_local, "job", None) != (make, study):
        _local.worker, _local.job = make(study), (make, study)
    return _local.worker.work(task)
