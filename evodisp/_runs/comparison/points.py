"""The verdicts of a sweep, counted at each of its points."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from evodisp._store.study import Study
from evodisp._theory.kinds import VerdictKind
from evodisp._theory.verdicts.verdict import Verdict

_MOST_POINTS = 24


class PointCounts(NamedTuple):
    caption: str
    rows: list[list[str]]  # the first is the header


def counts_by_point(study: Study, verdicts: Sequence[Verdict]) -> PointCounts | None:
    """Count the verdicts at each point of a sweep, unless there is none or they all agree."""
    words = [verdict.verdict for verdict in verdicts]
    columns = list(dict.fromkeys(words))
    if not study.vary or len(columns) == 1:
        return None
    firsts = range(0, len(words), study.repeats)
    counts = [Counter(words[first : first + study.repeats]) for first in firsts]
    shown = _telling_points(counts)
    rows = [
        [f"{value:g}" for value in study.values_at(point).values()]
        + [f"{counts[point][word]:,}" if counts[point][word] else "-" for word in columns]
        for point in shown
    ]
    caption = "Verdicts by point"
    if len(shown) < len(counts):
        caption = f"Verdicts at {len(shown)} of {len(counts):,} points"
        if local := sum(VerdictKind.AT_LOCAL_ESS in one for one in counts):
            caption += f" (at_local_ess occurs at {local:,})"
    return PointCounts(caption, [[*study.vary, *columns], *rows])


def _telling_points(counts: Sequence[Counter[VerdictKind]]) -> list[int]:
    """All points or, of too many, the two ends and those between which the verdicts change."""
    if len(counts) <= _MOST_POINTS:
        return list(range(len(counts)))
    first_with = {word: point for point in reversed(range(len(counts))) for word in counts[point]}
    wanted = [0, len(counts) - 1, *first_with.values()]
    for point in range(1, len(counts)):
        if counts[point].keys() != counts[point - 1].keys():
            wanted += [point - 1, point]
    return sorted(list(dict.fromkeys(wanted))[:_MOST_POINTS])
