"""Carry replicates forward for a slice of time. Local and cluster workers both run this."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from evodisp._base.errors import CompileError
from evodisp._engine.lineage import Lineage
from evodisp._store.batch import Batch, blank_lineage
from evodisp._store.study import Study

if TYPE_CHECKING:
    from evodisp._engine.evolver import Evolver, Sweep

_CALL_SECONDS = 0.25  # in the engine at a time, between looks at the deadline
_CALLS_PER_TASK = 12  # at most: each call copies the lineage, and a large one has long tasks
_FIRST_STEP = 16  # mutations in the first call, before their cost is known
_STEP_GROWTH = 8  # at most, from one call to the next, since later mutations may cost more
BRIEFEST = 1e-6  # seconds: stands in for a time too short for the clock


@dataclass(frozen=True, eq=False)
class Task:
    replicates: list[int]
    starts: dict[int, Lineage]  # of those that have begun
    seconds: float  # when to report back, finished or not


@dataclass(frozen=True, eq=False)
class Report:
    batch: Batch | None  # only its last replicate can be unfinished
    untouched: list[int]
    seconds: float
    crash: Exception | None = None  # set where worker after worker died holding the task


class Worker:
    """Belongs to one thread, but any thread may interrupt it."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self._point = -1
        self._evolver: Evolver | None = None
        self._sweep: Sweep | None = None
        self._founders: Lineage | None = None
        self._quick_on: int | None = None  # the attractor on which the last replicate was quick
        self._interrupted = False

    def interrupt(self) -> None:
        self._interrupted = True
        if evolver := self._evolver:
            evolver.interrupt()

    def work(self, task: Task) -> Report:
        started = time.perf_counter()
        deadline = started + task.seconds
        lineages: dict[int, Lineage] = {}
        for replicate in task.replicates:
            if self._interrupted or (lineages and time.perf_counter() > deadline):
                break
            try:
                lineage = self._carry(replicate, task, deadline)
            except KeyboardInterrupt:  # how the engine says that founding was interrupted
                break
            lineages[replicate] = lineage
            if lineage.stop == "unfinished":
                break
        batch = Batch.of(lineages) if lineages else None
        return Report(batch, task.replicates[len(lineages) :], time.perf_counter() - started)

    def _carry(self, replicate: int, task: Task, deadline: float) -> Lineage:
        lineage = task.starts.get(replicate)
        call_seconds = max(_CALL_SECONDS, task.seconds / _CALLS_PER_TASK)
        try:
            evolver = self._evolver_at(replicate // self.study.repeats)
            if lineage is None:
                lineage = self._founders = self._founders or evolver.found()
        except CompileError:
            raise  # no fault of this replicate's, and every other would meet it too
        except Exception as error:
            return failed(lineage or blank_lineage(self.study.widths), error)
        budget, stream = self.study.budget, self.study.stream(replicate)
        fresh = lineage.mutations == 0
        # The last replicate's speed says nothing of one whose resident has another attractor.
        attractor = int(lineage.communities.attractor[-1])
        step, growth = budget if attractor == self._quick_on else _FIRST_STEP, _STEP_GROWTH
        began = now = time.perf_counter()
        while lineage.stop == "unfinished" and lineage.mutations < budget:
            step = min(step, budget - lineage.mutations)
            try:
                lineage = evolver.advance(lineage, stream, lineage.mutations + step)
            except Exception as error:
                if step == 1:
                    return failed(lineage, error)
                # Close in on the mutation that fails, so that what is kept does not depend on
                # how the work happened to be cut.
                step //= 2
                growth = 1
                continue
            before, now = now, time.perf_counter()
            if self._interrupted or now > deadline:
                break
            fitting = call_seconds / max(now - before, BRIEFEST)
            step = max(1, int(step * min(growth, fitting)))
        if lineage.stop == "unfinished" and lineage.mutations >= budget:
            lineage = replace(lineage, stop="budget")
        # Where a whole replicate is quick, the next takes one call.
        quick = fresh and lineage.stop == "budget" and now - began < _CALL_SECONDS
        self._quick_on = attractor if quick else None
        return lineage

    def _evolver_at(self, point: int) -> Evolver:
        from evodisp._engine.evolver import Evolver, Sweep

        if self._evolver is None or point != self._point:
            self._evolver, self._sweep = None, self._sweep or Sweep()
            self._evolver = Evolver(self.study.model_at(point), self._sweep)
            self._point, self._founders = point, None
        return self._evolver


def crashed(task: Task, error: Exception) -> Report:
    return Report(None, task.replicates, 0.0, crash=error)


def failed(lineage: Lineage, error: BaseException) -> Lineage:
    return replace(lineage, stop="error", message=f"{type(error).__name__}: {error}".rstrip(": "))
