"""Carry replicates forward for a slice of time. Local and cluster workers both run this."""

from __future__ import annotations

import math
import time
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from evodisp._base.errors import CompileError
from evodisp._dynamics.protocol import Engine
from evodisp._dynamics.schema import History
from evodisp._engine.lineage import Stop
from evodisp._store.batch import Batch, blank_history
from evodisp._store.study import Study

if TYPE_CHECKING:
    from evodisp._engine.evolver import Sweep

_CALL_SECONDS = 0.25  # in the engine at a time, between looks at the deadline
_CALLS_PER_TASK = 12  # at most: each call copies the history, and a large one has long tasks
_WORK_PER_OVERHEAD = 10  # at least, in a call or a task: a large population is slow to take up
_FIRST_STEP = 16  # ticks in the first call, before their cost is known
_STEP_GROWTH = 8  # at most, from one call to the next, since later ticks may cost more
BRIEFEST = 1e-6  # seconds: stands in for a time too short for the clock


@dataclass(frozen=True, eq=False)
class Task:
    replicates: list[int]
    starts: dict[int, History]  # of those that have begun
    seconds: float  # when to report back, finished or not


@dataclass(frozen=True, eq=False)
class Report:
    batch: Batch | None  # only its last replicate can be unfinished
    untouched: list[int]
    seconds: float
    crash: Exception | None = None  # set where worker after worker died holding the task


class Worker:
    """Evolves replicates of any kind. It belongs to one thread, but any may interrupt it."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self._point = -1
        self._engine: Engine | None = None
        self._sweep: Sweep | None = None
        self._founders: History | None = None
        self._quick_class: Hashable = None  # that of the last replicate, if that was quick
        self._interrupted = False

    def interrupt(self) -> None:
        self._interrupted = True
        if engine := self._engine:
            engine.interrupt()

    def work(self, task: Task) -> Report:
        started = time.perf_counter()
        deadline = started + task.seconds
        histories: dict[int, History] = {}
        for replicate in task.replicates:
            if self._interrupted or (histories and time.perf_counter() > deadline):
                break
            try:
                history = self._carry(replicate, task, deadline)
            except KeyboardInterrupt:  # how the engine says that founding was interrupted
                break
            histories[replicate] = history
            if history.stop == Stop.UNFINISHED:
                break
        batch = Batch.of(self.study.schema, histories) if histories else None
        return Report(batch, task.replicates[len(histories) :], time.perf_counter() - started)

    def _carry(self, replicate: int, task: Task, deadline: float) -> History:
        study, history = self.study, task.starts.get(replicate)
        call_seconds = max(_CALL_SECONDS, task.seconds / _CALLS_PER_TASK)
        try:
            engine = self._engine_at(replicate // study.repeats)
            if history is None:
                history = self._founders = self._founders or engine.found()
        except CompileError:
            raise  # no fault of this replicate's, and every other would meet it too
        except Exception as error:
            return failed(history or blank_history(study), error)
        budget, stream, reached = study.budget, study.stream(replicate), study.schema.reached
        fresh, tick, cost_class = reached(history) == 0, engine.tick, engine.cost_class(history)
        ticks = math.ceil(budget / tick)
        # The speed of the last replicate says nothing of one in another class.
        step, growth = ticks if cost_class == self._quick_class else _FIRST_STEP, _STEP_GROWTH
        began = now = time.perf_counter()
        while history.stop == Stop.UNFINISHED and reached(history) < budget:
            done = int(reached(history) // tick)
            step = min(step, ticks - done)
            try:
                history = engine.advance(history, stream, min((done + step) * tick, budget))
            except Exception as error:
                if step == 1:
                    return failed(history, error)
                # Close in on the tick that fails, so that what is kept does not depend on how the
                # work happened to be cut.
                step //= 2
                growth = 1
                continue
            before, now = now, time.perf_counter()
            worthwhile = _WORK_PER_OVERHEAD * engine.overhead
            deadline = max(deadline, began + worthwhile)
            if self._interrupted or now > deadline:
                break
            fitting = max(call_seconds, worthwhile) / max(now - before, BRIEFEST)
            step = max(1, int(step * min(growth, fitting)))
        if history.stop == Stop.UNFINISHED and reached(history) >= budget:
            history = replace(history, stop=Stop.BUDGET)
        # Where a whole replicate is quick, the next takes one call.
        quick = fresh and history.stop == Stop.BUDGET and now - began < _CALL_SECONDS
        self._quick_class = cost_class if quick else None
        return history

    def _engine_at(self, point: int) -> Engine:
        from evodisp._engine.evolver import Sweep

        if self._engine is None or point != self._point:
            self._engine, self._sweep = None, self._sweep or Sweep()
            self._engine = self.study.dynamics.engine(self.study.model_at(point), self._sweep)
            self._point, self._founders = point, None
        return self._engine


def crashed(task: Task, error: Exception) -> Report:
    return Report(None, task.replicates, 0.0, crash=error)


def failed(history: History, error: BaseException) -> History:
    return replace(
        history, stop=Stop.ERROR, message=f"{type(error).__name__}: {error}".rstrip(": ")
    )
