"""Local workers. They are threads, since compiled code runs without Python's lock.

So nothing is spawned or pickled, and a notebook or a script with no `__main__` guard just works.
"""

from __future__ import annotations

import os
import threading
import time
from queue import Empty, SimpleQueue

from evodisp._runs.worker import Report, Task, Worker
from evodisp._store.study import Study

# A thread that is still compiling cannot be interrupted, and has nothing to hand in.
_PATIENCE = 2.0


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Threads:
    task_seconds = 0.1
    slice_seconds = 0.5

    def __init__(self, study: Study, workers: int) -> None:
        self._tasks: SimpleQueue[Task | None] = SimpleQueue()
        self._reports: SimpleQueue[Report | BaseException] = SimpleQueue()
        self._workers = [Worker(study) for _ in range(workers)]
        self._threads = [
            threading.Thread(target=self._serve, args=[worker], name="evodisp", daemon=True)
            for worker in self._workers
        ]
        for thread in self._threads:
            thread.start()

    def size(self) -> int:
        return len(self._workers)

    def submit(self, task: Task) -> None:
        self._tasks.put(task)

    def collect(self, timeout: float) -> Report | None:
        try:
            report = self._reports.get(timeout=timeout)
        except Empty:
            return None
        if isinstance(report, BaseException):
            raise report
        return report

    def stop(self) -> list[Report]:
        deadline = time.monotonic() + _PATIENCE
        for _ in self._threads:
            self._tasks.put(None)
        while (alive := [t for t in self._threads if t.is_alive()]) and time.monotonic() < deadline:
            for worker in self._workers:
                worker.interrupt()
            alive[0].join(0.02)
        waiting = [self._reports.get() for _ in range(self._reports.qsize())]
        return [report for report in waiting if isinstance(report, Report)]

    def _serve(self, worker: Worker) -> None:
        while (task := self._tasks.get()) is not None:
            try:
                self._reports.put(worker.work(task))
            except BaseException as error:
                self._reports.put(error)
