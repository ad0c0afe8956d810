"""Hand replicates to workers, in tasks sized by how long they take, and store what comes back."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from evodisp._dynamics.schema import History
from evodisp._engine.lineage import Stop
from evodisp._model.model import Integers
from evodisp._runs.progress import Progress
from evodisp._runs.workers.protocol import Pool
from evodisp._runs.workers.worker import BRIEFEST, Report, Task, failed
from evodisp._store.batch import Batch, blank_history
from evodisp._store.results import Results

POLL_SECONDS = 0.1  # the longest wait for a result, so that progress and Ctrl-C stay prompt
_LARGEST_TASK = 256  # replicates; more would save no overhead worth having
TASK_GROWTH = 4  # at most, from one task to the next, in case the last was quick by chance
# A checkpoint repeats its whole history, so a large one is taken less often.
_CHECKPOINT_BYTES_PER_SECOND = 4e6


class Destination(Protocol):
    @property
    def results(self) -> Results: ...
    def add(self, batch: Batch) -> None: ...
    def tend(self) -> None: ...


def outstanding(results: Results) -> Integers:
    """The replicates that are still to do. One that failed may have met a fault of the machine."""
    return np.flatnonzero(np.isin(results.table["stop"], [Stop.UNFINISHED.code, Stop.ERROR.code]))


class Dispatcher:
    def __init__(self, pool: Pool[Task, Report], destination: Destination) -> None:
        self._pool, self._destination = pool, destination
        self._study = destination.results.study
        self._waiting = outstanding(destination.results)
        self._returned: deque[int] = deque()
        self._under_way: dict[int, History] = {}
        # A dying worker takes its waiting tasks with it. So the replicates that it held run again
        # last, one at a time, and only one that crashes then is blamed.
        self._suspects: deque[int] = deque()
        self._on_trial: Task | None = None
        self._finished = self._study.size - len(self._waiting)
        self._in_flight = 0
        self._task_size = 1

    def run(self, progress: Progress, check: Callable[[], None]) -> None:
        """`check` raises KeyboardInterrupt to stop; what the workers had done is then stored."""
        try:
            while self._finished < self._study.size:
                check()
                workers = self._pool.size()
                # A second task for each worker keeps it busy while this thread writes.
                while self._in_flight < 2 * max(workers, 1) and self._left():
                    self._pool.submit(self._next_task(max(workers, 1)))
                    self._in_flight += 1
                if self._suspects and not self._in_flight:
                    self._on_trial = self._task([self._suspects.popleft()])
                    self._pool.submit(self._on_trial)
                    self._in_flight += 1
                self._destination.tend()
                if report := self._pool.collect(POLL_SECONDS):
                    self._in_flight -= 1
                    self._take(report)
                partly = sum(map(self._study.schema.reached, self._under_way.values()))
                note = "" if workers else ", waiting for workers"
                progress.update(self._finished, partly / self._study.budget, note)
        except KeyboardInterrupt:
            if last := [report.batch for report in self._pool.stop() if report.batch]:
                self._destination.add(Batch.join(last))
            raise
        except BaseException:
            self._pool.stop()
            raise
        self._pool.stop()

    def _left(self) -> int:
        return len(self._returned) + len(self._waiting)

    def _next_task(self, workers: int) -> Task:
        # Tasks shrink towards the end, so that the workers finish together.
        size = max(1, min(self._task_size, self._left() // (2 * workers)))
        if self._returned:
            replicates = [self._returned.popleft()]
            while (
                len(replicates) < size
                and self._returned
                and self._returned[0] == replicates[-1] + 1
            ):
                replicates.append(self._returned.popleft())
        else:
            # Only neighbours share a task, since they are read and stored in one piece.
            head = self._waiting[:size]
            replicates = head[head - head[0] == np.arange(len(head))].tolist()
            self._waiting = self._waiting[len(replicates) :]
        return self._task(replicates)

    def _task(self, replicates: list[int]) -> Task:
        starts = self._starts(replicates)
        held = max((history.nbytes for history in starts.values()), default=0)
        seconds = max(self._pool.slice_seconds, held / _CHECKPOINT_BYTES_PER_SECOND)
        return Task(replicates, starts, seconds)

    def _starts(self, replicates: list[int]) -> dict[int, History]:
        starts = {r: self._under_way[r] for r in replicates if r in self._under_way}
        results = self._destination.results
        first, last = replicates[0], replicates[-1] + 1
        if len(starts) < len(replicates) and results.table["checkpoint_count"][first:last].any():
            for replicate, history in results.read(first, last).histories():
                if len(history.checkpoint):  # one without starts from the beginning
                    starts.setdefault(replicate, replace(history, stop=Stop.UNFINISHED, message=""))
        return starts

    def _take(self, report: Report) -> None:
        trial, self._on_trial = self._on_trial, None
        if report.crash and trial:
            (replicate,) = trial.replicates
            history = trial.starts.get(replicate) or blank_history(self._study)
            blamed = Batch.of(self._study.schema, {replicate: failed(history, report.crash)})
            report = Report(blamed, [], trial.seconds)
        if report.crash:
            self._suspects.extend(report.untouched)
        else:
            self._returned.extendleft(reversed(report.untouched))
        if not (batch := report.batch):
            return
        self._destination.add(batch)
        replicates = batch.replicates.tolist()
        for replicate in self._under_way.keys() & replicates:
            del self._under_way[replicate]
        finished = len(batch)
        if batch.ends_unfinished:
            finished -= 1
            self._under_way[replicates[-1]] = batch.history(finished)
            self._returned.appendleft(replicates[-1])
        self._finished += finished
        fitting = int(finished * self._pool.task_seconds / max(report.seconds, BRIEFEST))
        self._task_size = max(1, min(fitting, TASK_GROWTH * self._task_size, _LARGEST_TASK))
