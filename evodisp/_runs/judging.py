"""A verdict for every replicate, with theory worked out once for many."""

from __future__ import annotations

import time
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise, takewhile
from typing import Any, NamedTuple

import numpy as np

from evodisp._base.activities import Activity, doing
from evodisp._dynamics.schema import History
from evodisp._engine.ecology import Sweep
from evodisp._runs.progress import Progress
from evodisp._runs.workers.dispatch import POLL_SECONDS, TASK_GROWTH
from evodisp._runs.workers.local import Local
from evodisp._runs.workers.protocol import Pool
from evodisp._runs.workers.worker import BRIEFEST
from evodisp._store.batch import Batch, stored_bytes
from evodisp._store.results import Results
from evodisp._store.study import Study
from evodisp._theory.verdicts.verdict import Verdict

# A judge remembers what it has solved, which can show in the last digits. So a new one takes over
# at fixed places, whatever the workers: at each point, and after this many of its replicates.
_BLOCK = 250
_LARGEST_TASK_BYTES = 32 << 20  # a larger block is judged here, one history at a time


class _Block(NamedTuple):
    first: int
    end: int
    size: int  # in bytes


class _Judged(NamedTuple):
    verdicts: dict[int, Verdict]
    seconds: float


@doing(Activity.COMPARING)
def judge_run(
    results: Results, workers: int, progress: bool | None, client: Any = None
) -> list[Verdict]:
    """Judge every replicate. What the cluster of `client` fails to do is done on this machine."""
    study, verdicts = results.study, dict[int, Verdict]()
    firsts = np.flatnonzero(np.arange(study.size) % study.repeats % _BLOCK == 0)
    sizes = np.add.reduceat(stored_bytes(results.table, study), firsts).tolist()
    ends = pairwise([*firsts.tolist(), study.size])
    blocks = [_Block(first, end, size) for (first, end), size in zip(ends, sizes, strict=True)]
    portable = [block for block in blocks if block.size <= _LARGEST_TASK_BYTES]
    with Progress("Comparing", study.size, "replicates", progress) as bar:
        if client is not None:
            from evodisp._runs.workers.cluster import Cluster, ClusterError

            try:
                _share_out(results, portable, Cluster(_BlockJudge, study, client), verdicts, bar)
            except ClusterError as error:
                text = f"The cluster failed ({error.cause}), so this machine ends the comparison."
                warnings.warn(text, stacklevel=1)
        left = [block for block in portable if block.first not in verdicts]
        if (count := min(workers, len(left))) > 1:
            _share_out(results, left, Local(_BlockJudge, study, count), verdicts, bar)
        if len(verdicts) < study.size:
            histories = (pair for pair in results.histories() if pair[0] not in verdicts)
            for replicate, verdict in _judged(study, histories, Sweep()):
                verdicts[replicate] = verdict
                bar.update(len(verdicts))
    return [verdicts[replicate] for replicate in range(study.size)]


@doing(Activity.COMPARING)
def judge_histories(study: Study, histories: Iterable[tuple[int, History]]) -> list[Verdict]:
    """Judge these replicates in this thread, holding one history at a time."""
    return [verdict for _, verdict in _judged(study, histories, Sweep())]


def _share_out(
    results: Results,
    blocks: list[_Block],
    pool: Pool[Batch, _Judged],
    verdicts: dict[int, Verdict],
    bar: Progress,
) -> None:
    """Add to the verdicts, in tasks that grow to the time that the pool asks for."""
    waiting, in_flight, task_size = deque(blocks), 0, 1
    try:
        while waiting or in_flight:
            workers = pool.size()
            tasks = 2 * max(workers, 1)  # a second for each worker keeps it busy
            while waiting and in_flight < tasks:
                # Tasks shrink towards the end, so that the workers finish together.
                most = min(task_size, (results.study.size - waiting[0].first) // tasks)
                pool.submit(results.read(*_next_task(waiting, most)))
                in_flight += 1
            if judged := pool.collect(POLL_SECONDS):
                verdicts.update(judged.verdicts)
                in_flight -= 1
                fitting = len(judged.verdicts) * pool.task_seconds / max(judged.seconds, BRIEFEST)
                task_size = min(int(fitting), TASK_GROWTH * len(judged.verdicts))
            bar.update(len(verdicts), note="" if workers else ", waiting for workers")
    finally:
        pool.stop()


def _next_task(waiting: deque[_Block], most: int) -> tuple[int, int]:
    """Take one block, and its neighbours up to `most` replicates in all."""
    first, end, size = waiting.popleft()
    while waiting and waiting[0].first == end and waiting[0].end - first <= most:
        size += waiting[0].size
        if size > _LARGEST_TASK_BYTES:
            break
        end = waiting.popleft().end
    return first, end


def _judged(
    study: Study, histories: Iterable[tuple[int, History]], sweep: Sweep
) -> Iterator[tuple[int, Verdict]]:
    def block_of(numbered: tuple[int, History]) -> tuple[int, int]:
        point, repeat = divmod(numbered[0], study.repeats)
        return point, repeat // _BLOCK

    for (point, _), block in groupby(histories, block_of):
        judge = study.dynamics.judge(study.model_at(point), sweep)
        for replicate, history in block:
            yield replicate, judge(history)


class _BlockJudge:
    def __init__(self, study: Study) -> None:
        self._study, self._sweep, self._wanted = study, Sweep(), True

    def work(self, blocks: Batch) -> _Judged:
        started = time.perf_counter()
        histories = takewhile(lambda _: self._wanted, blocks.histories())
        verdicts = dict(_judged(self._study, histories, self._sweep))
        return _Judged(verdicts, time.perf_counter() - started)

    def interrupt(self) -> None:
        self._wanted = False
