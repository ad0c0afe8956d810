"""A verdict for every replicate, with theory worked out once for each point."""

from __future__ import annotations

from collections.abc import Iterable

from evodisp._engine.lineage import Lineage
from evodisp._runs.progress import Progress
from evodisp._store.study import Study
from evodisp._theory.verdict import Judge, Verdict


def judge_all(
    study: Study, lineages: Iterable[tuple[int, Lineage]], total: int, progress: bool | None
) -> list[Verdict]:
    verdicts = []
    judge, judged_point = None, -1
    with Progress("Comparing", total, "replicates", progress) as bar:
        for replicate, lineage in lineages:
            point = replicate // study.repeats
            if judge is None or point != judged_point:
                judge, judged_point = Judge(study.model_at(point)), point
            verdicts.append(judge.judge(lineage))
            bar.update(len(verdicts))
    return verdicts
