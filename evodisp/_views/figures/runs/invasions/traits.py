"""The traits of lineages over their mutations, beside theory."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from evodisp._engine.lineage import AttractorKind
from evodisp._model.model import Floats, Integers, Model
from evodisp._runs.contents import Contents
from evodisp._views.figures import choices, style
from evodisp._views.figures.mutations import time_axis
from evodisp._views.figures.runs import history
from evodisp._views.figures.runs.invasions import lineages
from evodisp._views.figures.runs.invasions.lineages import Replicate
from evodisp._views.figures.runs.marks import (
    early_end_mark,
    elbows,
    ended_early,
    invaders_drawn,
    line_colors,
    mark_invaders,
    mark_theory,
    theory_heights,
)
from evodisp._views.figures.style import INK, NORMAL

_MOST_LINES = 2000
_OSCILLATING = (AttractorKind.CYCLE, AttractorKind.APERIODIC)


def draw_traits(contents: Contents, replicate: int | None, trait: str | None, ax: Axes) -> Axes:
    components = choices.components_of(contents.model, trait)
    every = lineages.replicates_of(contents, replicate, max(_MOST_LINES // len(components), 1))
    shown = lineages.started(every)
    if not shown:
        return style.note(ax, lineages.why_empty(every[0].lineage))
    numbers, verdicts = [one.number for one in shown], [one.verdict for one in shown]
    colors, entries = line_colors(ax, contents, numbers, components, swept=replicate is None)
    courses = [
        [_courses(contents.model, one, component) for component in components] for one in shown
    ]
    heights = [line[:, 1] for row in courses for cell in row for line in cell]
    aims = theory_heights(verdicts, components)
    logarithmic = choices.is_logarithmic(contents.model, components)
    invaders = np.array([invaders_drawn(contents.model, one.verdict)[components] for one in shown])
    foot = style.fit_axis(ax, "y", [*heights, aims, invaders], logarithmic=logarithmic)
    lines, tints = [], []
    for row, tint in zip(courses, colors, strict=True):
        for cell, color in zip(row, tint, strict=True):
            lines += [np.column_stack([p[:, 0], style.lifted(p[:, 1], foot)]) for p in cell]
            tints += [color] * len(cell)
    look = style.faintness(len(shown) * len(components))
    style.add_lines(ax, lines, colors=tints, label="traits", capstyle="round", **look)
    end = max(one.lineage.mutations for one in shown)
    time_axis(ax, [one.lineage.communities.mutation for one in shown], end)
    entries |= mark_theory(ax, verdicts, components, colors, foot)
    entries |= _events(ax, shown, components, foot)
    ends = np.repeat([one.lineage.mutations for one in shown], len(components))
    entries |= mark_invaders(ax, ends, style.lifted(invaders.ravel(), foot))
    ax.set_ylabel(choices.trait_title(contents.model, components), fontsize=NORMAL)
    if replicate is None:
        history.sample_note(ax, contents, len(shown))
    style.legend(ax, entries)
    return ax


def _courses(model: Model, one: Replicate, component: int) -> list[Floats]:
    lineage, morphs = one.lineage, one.lineage.morphs
    felt = model.trait_labels[component].partition("[")[0] in model.interacting_traits
    if not felt and not one.verdict.lists_morphs:
        return [lineages.staircase(lineage, _known(lineage.communities.effective[:, component]))]
    height = morphs.traits[:, component]
    # One line with gaps, so that a faint one is no darker where its pieces meet.
    pieces = elbows(morphs.parent, morphs.birth, lineages.lives(lineage), height)[
        np.isfinite(height)
    ]
    return [np.pad(pieces, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)]


def _known(values: Floats) -> Floats:
    """A species that died out keeps its last value until the lineage ends."""
    return values[np.maximum.accumulate(np.arange(len(values)) * np.isfinite(values))]


def _events(
    ax: Axes, shown: Sequence[Replicate], components: Integers, foot: float
) -> dict[str, Any]:
    """Where a lineage ended early, and where its resident first left an equilibrium."""
    spots: dict[tuple[str, str], list[tuple[int, float]]] = {}
    for one in shown:
        communities, stop = one.lineage.communities, one.lineage.stop
        found = []
        if ended_early(stop):
            found.append((*early_end_mark(stop), -1, one.lineage.mutations))
        for event in one.verdict.history[:1]:
            if event.before == AttractorKind.EQUILIBRIUM and event.after in _OSCILLATING:
                row = int(np.searchsorted(communities.mutation, event.mutation))
                found.append(("stability lost", "D", row, event.mutation))
        for words, marker, row, time in found:
            values = [_known(communities.effective[:, component])[row] for component in components]
            spots.setdefault((words, marker), []).extend((time, value) for value in values)
    entries = {}
    for (words, marker), places in spots.items():
        x, y = np.array(places).T
        (entries[words],) = ax.plot(x, style.lifted(y, foot), marker, c=INK, label=words, zorder=4)
        entries[words].set(ms=6.5 if marker == "X" else 5.5, mec="white", mew=0.5, clip_on=False)
    return entries
