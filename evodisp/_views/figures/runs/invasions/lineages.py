"""The lineages that a figure draws, and their course along the axis of mutations."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evodisp._dynamics.invasions.schema import lineage_of
from evodisp._engine.lineage import Lineage, Stop
from evodisp._model.model import Floats, Integers
from evodisp._runs.contents import Contents
from evodisp._theory.verdicts.verdict import Verdict
from evodisp._theory.words import attractor_text
from evodisp._views.figures.runs import history
from evodisp._views.figures.runs.marks import ended_early

_MOST_CORNERS = 400  # of one line: about as many as a panel can show


class Replicate(NamedTuple):
    number: int
    lineage: Lineage
    verdict: Verdict


def replicates_of(
    contents: Contents, replicate: int | None, most: int = history.MOST_REPLICATES
) -> list[Replicate]:
    """One replicate or all; of more than `most`, an even sample."""
    sample = history.sample(contents, replicate, most)
    return [Replicate(number, lineage_of(stored), verdict) for number, stored, verdict in sample]


def started(replicates: Sequence[Replicate]) -> list[Replicate]:
    return [one for one in replicates if has_resident(one.lineage)]


def has_resident(lineage: Lineage) -> bool:
    """Whether the founders settled, so that there is something to draw."""
    return bool(len(lineage.communities.mutation)) and (
        lineage.mutations > 0 or not ended_early(lineage.stop)
    )


def why_empty(lineage: Lineage) -> str:
    if lineage.stop == Stop.ERROR:
        return "The replicate failed at its founding"
    if not ended_early(lineage.stop):
        return history.NOT_STARTED
    return f"From the start the resident\n{attractor_text(lineage.stop)}"


def staircase(lineage: Lineage, values: Floats) -> Floats:
    """The corners of a line that holds each community's value until the next contest."""
    times = lineage.communities.mutation
    rows = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    if len(rows) > _MOST_CORNERS:
        rows = rows[thinned(len(rows), _MOST_CORNERS)]
    x = np.append(np.repeat(times[rows], 2)[1:], lineage.mutations)
    return np.column_stack([x, np.repeat(values[rows], 2)])


def thinned(count: int, most: int) -> Integers:
    """At most `most` of `count` rows, with both ends, and enough early ones for a log axis."""
    if count <= most:
        return np.arange(count)
    spread = [np.linspace(0, count - 1, most // 2), np.geomspace(1, count - 1, most // 2)]
    return np.unique(np.concatenate(spread).round().astype(np.int64))


def lives(lineage: Lineage) -> Integers:
    """The mutation at which each morph's life ends, or the last one tried."""
    return np.where(lineage.morphs.death < 0, lineage.mutations, lineage.morphs.death)
