"""A verdict for every replicate, with theory worked out once for many."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise, takewhile

import numpy as np

from evodisp._engine.lineage import Lineage
from evodisp._runs.progress import Progress
from evodisp._runs.workers.dispatch import POLL_SECONDS
from evodisp._runs.workers.local import Local
from evodisp._store.batch import Batch, stored_bytes
from evodisp._store.results import Results
from evodisp._store.study import Study
from evodisp._theory.verdicts.judge import Judge
from evodisp._theory.verdicts.verdict import Verdict

# A judge remembers what it has solved, which can show in the last digits. So a new one takes over
# at fixed places, whatever the workers: at each point, and after this many of its replicates.
_BLOCK = 250
_LARGEST_BLOCK_BYTES = 32 << 20


def judge_run(results: Results, workers: int, progress: bool | None) -> list[Verdict]:
    study = results.study
    firsts = np.flatnonzero(np.arange(study.size) % study.repeats % _BLOCK == 0)
    largest = np.add.reduceat(stored_bytes(results.table, study.widths), firsts).max()
    if min(workers, len(firsts)) == 1 or largest > _LARGEST_BLOCK_BYTES:
        return judge_lineages(study, results.lineages(), study.size, progress)
    blocks = pairwise([*firsts.tolist(), study.size])
    pool = Local(_BlockJudge, study, min(workers, len(firsts)))
    verdicts: dict[int, Verdict] = {}
    in_flight = 0
    try:
        with Progress("Comparing", study.size, "replicates", progress) as bar:
            while len(verdicts) < study.size:
                while in_flight < 2 * pool.size() and (block := next(blocks, None)):
                    pool.submit(results.read(*block))
                    in_flight += 1
                if judged := pool.collect(POLL_SECONDS):
                    verdicts.update(judged)
                    in_flight -= 1
                bar.update(len(verdicts))
    finally:
        pool.stop()
    return [verdicts[replicate] for replicate in range(study.size)]


def judge_lineages(
    study: Study, lineages: Iterable[tuple[int, Lineage]], total: int, progress: bool | None
) -> list[Verdict]:
    """In this thread, holding one lineage at a time."""
    verdicts = []
    with Progress("Comparing", total, "replicates", progress) as bar:
        for _, verdict in _judged(study, lineages):
            verdicts.append(verdict)
            bar.update(len(verdicts))
    return verdicts


def _judged(study: Study, lineages: Iterable[tuple[int, Lineage]]) -> Iterator[tuple[int, Verdict]]:
    judge, block = None, None
    for replicate, lineage in lineages:
        point, repeat = divmod(replicate, study.repeats)
        if judge is None or block != (point, repeat // _BLOCK):
            judge, block = Judge(study.model_at(point)), (point, repeat // _BLOCK)
        yield replicate, judge.judge(lineage)


class _BlockJudge:
    def __init__(self, study: Study) -> None:
        self._study, self._wanted = study, True

    def work(self, block: Batch) -> dict[int, Verdict]:
        return dict(_judged(self._study, takewhile(lambda _: self._wanted, block.lineages())))

    def interrupt(self) -> None:
        self._wanted = False
