"""A verdict for every replicate, with theory worked out once for each point."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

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
            failure = f"The replicate failed at mutation {lineage.mutations}: {lineage.message}"
            if not len(lineage.communities.mutation):
                why = failure if lineage.stop == "error" else "The replicate has not started."
                verdict = _unresolved(study, why)
            else:
                if judge is None or point != judged_point:
                    judge, judged_point = Judge(study.model_at(point)), point
                verdict = judge.judge(lineage)
                if lineage.stop == "error":
                    verdict = replace(verdict, verdict="unresolved", explanation=failure)
            verdicts.append(verdict)
            bar.update(len(verdicts))
    return verdicts


def _unresolved(study: Study, explanation: str) -> Verdict:
    return Verdict(
        verdict="unresolved",
        effective=np.full(study.widths["trait"], np.nan),
        theory=None,
        distance=None,
        ideal_free=None,
        morphs=(),
        coalition=None,
        attractor="unresolved",
        explanation=explanation,
        events=(),
    )
