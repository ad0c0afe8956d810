"""Traits over evolutionary time, beside theory."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from evodisp._model.model import Floats, Integers, Model
from evodisp._runs.comparison.invaders import invader_strategy
from evodisp._runs.run import Run, contents_of
from evodisp._theory.verdicts.verdict import Verdict
from evodisp._views.figures import choices, style
from evodisp._views.figures.mutations import time_axis
from evodisp._views.figures.runs import clouds, history
from evodisp._views.figures.runs.history import Replicate
from evodisp._views.figures.runs.marks import line_colors, mark_theory, theory_heights
from evodisp._views.figures.style import INK, NORMAL

_MOST_LINES = 2000


def plot_traits(
    run: Run, *, replicate: int | None = None, trait: str | None = None, ax: Axes | None = None
) -> Axes:
    """The effective traits over evolutionary time, in all replicates or one, with theory marked.

    `trait` is a name or a component such as `m[a->b]`; the default is all. A replicate that
    branched is drawn as its morphs, since their mean describes none of them. So is a trait that
    others feel through `total`. A sweep of one component is coloured by the first varied value. At
    a local ESS, the distant mutant that invades is marked at the end.

    A run of individuals is drawn as its cloud of traits and their mean, through model time.
    """
    contents = contents_of(run)
    if contents.study.has_individuals:
        return clouds.draw_traits(contents, replicate, trait, style.prepared(ax))
    components = choices.components_of(run.model, trait)
    every = history.replicates_of(contents, replicate, max(_MOST_LINES // len(components), 1))
    ax, shown = style.prepared(ax), history.started(every)
    if not shown:
        return style.note(ax, history.why_empty(every[0].lineage))
    numbers, verdicts = [one.number for one in shown], [one.verdict for one in shown]
    colors, entries = line_colors(ax, contents, numbers, components, swept=replicate is None)
    paths = [[_paths(run.model, one, component) for component in components] for one in shown]
    heights = [path[:, 1] for row in paths for cell in row for path in cell]
    aims = theory_heights(verdicts, components)
    logarithmic = choices.is_logarithmic(run.model, components)
    invaders = np.array([invaders_drawn(run.model, one.verdict)[components] for one in shown])
    foot = style.fit_axis(ax, "y", [*heights, aims, invaders], logarithmic=logarithmic)
    lines, tints = [], []
    for row, tint in zip(paths, colors, strict=True):
        for cell, color in zip(row, tint, strict=True):
            lines += [np.column_stack([p[:, 0], style.lifted(p[:, 1], foot)]) for p in cell]
            tints += [color] * len(cell)
    look = style.faintness(len(shown) * len(components))
    collection = LineCollection(lines, colors=tints, label="traits", capstyle="round", **look)
    collection.set_rasterized(sum(map(len, lines)) > style.MOST_VECTORS)
    ax.add_collection(collection, autolim=False)
    end = max(one.lineage.mutations for one in shown)
    time_axis(ax, [one.lineage.communities.mutation for one in shown], end)
    entries |= mark_theory(ax, verdicts, components, colors, foot)
    entries |= _events(ax, shown, components, foot)
    ends = np.repeat([one.lineage.mutations for one in shown], len(components))
    entries |= mark_invaders(ax, ends, style.lifted(invaders.ravel(), foot))
    ax.set_ylabel(choices.trait_title(run.model, components), fontsize=NORMAL)
    if replicate is None:
        history.sample_note(ax, contents, len(shown))
    style.legend(ax, entries)
    return ax


def _paths(model: Model, one: Replicate, component: int) -> list[Floats]:
    lineage, morphs = one.lineage, one.lineage.morphs
    felt = model.trait_labels[component].partition("[")[0] in model.interacting_traits
    if not felt and not one.verdict.lists_morphs:
        return [history.staircase(lineage, _known(lineage.communities.effective[:, component]))]
    height, end = morphs.traits[:, component], history.lives(lineage)
    start = np.where(morphs.parent < 0, height, height[morphs.parent])
    corners = np.array([[morphs.birth, start], [morphs.birth, height], [end, height]])
    # One line with gaps, so that a faint one is no darker where its pieces meet.
    pieces = corners.transpose(2, 0, 1)[np.isfinite(height)]
    return [np.pad(pieces, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)]


def _known(values: Floats) -> Floats:
    """A species that died out keeps its last value until the lineage ends."""
    return values[np.maximum.accumulate(np.arange(len(values)) * np.isfinite(values))]


def invaders_drawn(model: Model, verdict: Verdict) -> Floats:
    """The invader of a local ESS, or else NaN. An unfinished lineage's is only its next step."""
    strategy = invader_strategy(model, verdict)
    return strategy if verdict.verdict == "at_local_ess" else np.full_like(strategy, np.nan)


def mark_invaders(ax: Axes, x: Floats, y: Floats) -> dict[str, Any]:
    known = np.isfinite(y)
    if not known.any():
        return {}
    (marks,) = ax.plot(x[known], y[known], "*", c=style.VERMILION, label="invader", zorder=4)
    marks.set(ms=9, mec="white", mew=0.4, clip_on=False)
    marks.set_rasterized(bool(known.sum() > style.MOST_MARKS))
    return {"distant invader": marks}


def _events(
    ax: Axes, shown: Sequence[Replicate], components: Integers, foot: float
) -> dict[str, Any]:
    """Where a lineage ended early, and where its resident first left an equilibrium."""
    spots: dict[tuple[str, str], list[tuple[int, float]]] = {}
    for one in shown:
        communities, stop = one.lineage.communities, one.lineage.stop
        found = []
        if stop not in ("budget", "unfinished"):
            words = "extinction" if stop == "extinct" else f"stopped: {stop}"
            found.append((words, "X" if stop == "extinct" else "s", -1, one.lineage.mutations))
        for change in one.verdict.changes[:1]:
            if change["from"] == "equilibrium" and change["to"] in ("cycle", "aperiodic"):
                row = int(np.searchsorted(communities.mutation, change["mutation"]))
                found.append(("stability lost", "D", row, change["mutation"]))
        for words, marker, row, time in found:
            values = [_known(communities.effective[:, component])[row] for component in components]
            spots.setdefault((words, marker), []).extend((time, value) for value in values)
    entries = {}
    for (words, marker), places in spots.items():
        x, y = np.array(places).T
        (entries[words],) = ax.plot(x, style.lifted(y, foot), marker, c=INK, label=words, zorder=4)
        entries[words].set(ms=6.5 if marker == "X" else 5.5, mec="white", mew=0.5, clip_on=False)
    return entries
