"""Workers on this machine's cores.

They start as threads, which cost nothing, and compiled code runs without Python's lock. But the
Python around it does hold the lock, and would keep many cores idle. So once work proves long,
each worker but the first moves to a process of its own.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Sequence
from numbers import Integral
from pickle import UnpicklingError
from queue import Empty, Queue
from typing import TYPE_CHECKING, Any, Generic

from evodisp._base.cores import usable_cores
from evodisp._base.errors import InputError
from evodisp._runs.workers.protocol import Done, Given, MakeWorker
from evodisp._store.study import Study

if TYPE_CHECKING:
    from evodisp._runs.workers.child import Child

_MOST_WORKERS = 1024
_MOVE_AFTER = 1.0  # seconds; about what it costs to start a process
# A thread that is still compiling cannot be interrupted, and has nothing to hand in.
_PATIENCE = 2.0
_INTERRUPT_EVERY = 0.02  # seconds; a worker may miss an interruption between two calls


def worker_count(workers: Any) -> int:
    """The number asked for, or else every core that this process may use."""
    if workers is None:
        return usable_cores()
    whole = isinstance(workers, Integral) and not isinstance(workers, bool)
    if not (whole and 1 <= workers <= _MOST_WORKERS):
        raise InputError(
            f"workers: {workers!r} is not a whole number from 1 to {_MOST_WORKERS}. Leave it out "
            "to use every core."
        )
    return int(workers)


def require_one_pool(workers: object, scheduler: object) -> None:
    if workers is not None and scheduler is not None:
        raise InputError(
            "workers counts this machine's cores, and a scheduler brings its own. Give one of them."
        )


class Local(Generic[Given, Done]):
    task_seconds = 0.1
    slice_seconds = 0.5

    def __init__(self, make: MakeWorker[Given, Done], study: Study, workers: int) -> None:
        self._tasks: Queue[Given | None] = Queue()
        # Not a SimpleQueue, whose timed wait never ends if a signal is handled past its deadline.
        self._results: Queue[Done | BaseException] = Queue()
        moving = time.monotonic() + _MOVE_AFTER
        self._workers = [_Movable(make, study, moving if k else math.inf) for k in range(workers)]
        self._threads = [
            threading.Thread(target=self._serve, args=[worker], name="evodisp", daemon=True)
            for worker in self._workers
        ]
        for thread in self._threads:
            thread.start()

    def size(self) -> int:
        return len(self._workers)

    def submit(self, task: Given) -> None:
        self._tasks.put(task)

    def collect(self, timeout: float) -> Done | None:
        try:
            result = self._results.get(timeout=timeout)
        except Empty:
            return None
        if isinstance(result, BaseException):
            raise result
        return result

    def stop(self) -> Sequence[Done]:
        deadline = time.monotonic() + _PATIENCE
        for _ in self._threads:
            self._tasks.put(None)
        try:
            while time.monotonic() < deadline and (
                alive := [thread for thread in self._threads if thread.is_alive()]
            ):
                for worker in self._workers:
                    worker.interrupt()
                alive[0].join(_INTERRUPT_EVERY)
        finally:
            for worker in self._workers:
                worker.close()
        waiting = [self._results.get() for _ in range(self._results.qsize())]
        return [result for result in waiting if not isinstance(result, BaseException)]

    def _serve(self, worker: _Movable[Given, Done]) -> None:
        while (task := self._tasks.get()) is not None:
            try:
                self._results.put(worker.work(task))
            except BaseException as error:
                self._results.put(error)


class _Movable(Generic[Given, Done]):
    """Works in this process until its own is ready, and again if that one fails to start or dies.

    A task's result does not depend on where it is worked out, so nobody else need know.
    """

    def __init__(self, make: MakeWorker[Given, Done], study: Study, moving: float) -> None:
        self._make, self._study, self._moving = make, study, moving
        self._here = make(study)
        self._child: Child[Given, Done] | None = None
        self._interrupted = False

    def work(self, task: Given) -> Done:
        if self._interrupted:
            return self._here.work(task)
        try:
            if time.monotonic() >= self._moving:
                from evodisp._runs.workers.child import Child

                self._moving = math.inf
                self._child = Child(self._make, self._study)
            if self._child and self._child.is_ready():
                self._here = self._make(self._study)  # frees the memory of the one that worked
                return self._child.work(task)
        except (OSError, EOFError, UnpicklingError):
            self.close()
            self._child = None
        return self._here.work(task)

    def interrupt(self) -> None:
        self._interrupted = True
        self._here.interrupt()
        if child := self._child:
            child.interrupt()

    def close(self) -> None:
        if child := self._child:
            child.close()
