"""What the figures of a run share: its replicates, and their course along the time axis."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from evodisp._engine.cloud import Cloud
from evodisp._engine.lineage import Lineage
from evodisp._model.model import Floats, Integers
from evodisp._runs.contents import Contents
from evodisp._theory.verdicts.verdict import Verdict
from evodisp._theory.words import attractor_text
from evodisp._views.figures.style import NORMAL, SINGULAR

_MOST_CORNERS = 400  # of one line: about as many as a panel can show
MOST_REPLICATES = 2000


class Replicate(NamedTuple):
    number: int
    lineage: Lineage
    verdict: Verdict


class Population(NamedTuple):
    """A replicate of individuals."""

    number: int
    cloud: Cloud
    verdict: Verdict


def replicates_of(
    contents: Contents, replicate: int | None, most: int = MOST_REPLICATES
) -> list[Replicate]:
    """One replicate or all; of more than `most`, an even sample."""
    return [Replicate(*parts) for parts in _sample(contents, replicate, most)]


def populations(contents: Contents, replicate: int | None, most: int) -> list[Population]:
    """The same for a run of individuals, without those that have not started."""
    every = (Population(*parts) for parts in _sample(contents, replicate, most))
    return [one for one in every if len(one.cloud.samples.time)]


def _sample(contents: Contents, replicate: int | None, most: int) -> list[tuple[int, Any, Verdict]]:
    size = contents.study.size
    if replicate is not None:
        return [(*pair, contents.verdict(replicate)) for pair in contents.histories(replicate)]
    if size <= most:
        return [(*pair, contents.verdicts()[pair[0]]) for pair in contents.histories(None)]
    if size <= MOST_REPLICATES:
        contents.verdicts()  # on every core, and kept for the next figure
    sample = np.linspace(0, size - 1, most).round().astype(int).tolist()
    histories = map(contents.results.history, sample)
    return list(zip(sample, histories, contents.verdicts_of(sample), strict=True))


def numbered(contents: Contents, replicate: int) -> str:
    """A replicate's number, with its varied values."""
    values = [f"{name} = {value:g}" for name, value in contents.parameters(replicate).items()]
    return f"{replicate} ({', '.join(values)})" if values else str(replicate)


def started(replicates: Sequence[Replicate]) -> list[Replicate]:
    return [one for one in replicates if has_resident(one.lineage)]


def has_resident(lineage: Lineage) -> bool:
    """Whether the founders settled, so that there is something to draw."""
    return bool(len(lineage.communities.mutation)) and (
        lineage.mutations > 0 or lineage.stop in ("unfinished", "budget")
    )


def sample_note(ax: Axes, contents: Contents, drawn: int) -> None:
    if drawn < (size := contents.study.size):
        ax.set_xlabel(f"{ax.get_xlabel()}\n{drawn:,} of {size:,} replicates", fontsize=NORMAL)


def theory_name(verdicts: Iterable[Verdict]) -> str:
    """What the verdicts' `theory` is: it is called an ESS only where it is known to be one."""
    names = {_theory_name(verdict) for verdict in verdicts if verdict.theory is not None}
    if names == {"ESS", "local ESS"}:
        return "ESS or local ESS"
    return names.pop() if len(names) == 1 else "singular strategy"


def _theory_name(verdict: Verdict) -> str:
    if verdict.verdict == "at_local_ess" or verdict.only_local:
        return "local ESS"
    if verdict.verdict == "branched" and verdict.kind == "ess":
        return "singular strategy"
    kind = verdict.kind
    name = SINGULAR[kind][0] if kind in ("ess", "branching") else "singular strategy"
    return f"{verdict.theory_kind} {name}" if verdict.fluctuation else name


def distinct(values: Iterable[Floats | None], components: Integers) -> Floats:
    """Rows of these components, from strategies or tables of them, without repeats."""
    rows = [np.atleast_2d(one)[:, components] for one in values if one is not None]
    table = np.concatenate([np.empty((0, len(components))), *rows])
    rounded = np.char.mod("%.5g", table + 0.0)
    return table[np.sort(np.unique(rounded, axis=0, return_index=True)[1])] if len(table) else table


def why_empty(lineage: Lineage) -> str:
    if lineage.stop == "error":
        return "The replicate failed at its founding"
    if lineage.stop in ("unfinished", "budget"):
        return "The replicate has not started"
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
