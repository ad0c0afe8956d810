"""How far a lineage is from theory, and from an ideal free distribution."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from evodisp._engine.lineage import ATTRACTORS, Lineage
from evodisp._model.model import Floats
from evodisp._runs.comparison.pairs import aims_of, distances
from evodisp._runs.run import Run, contents_of
from evodisp._views.figures import style
from evodisp._views.figures.mutations import time_axis
from evodisp._views.figures.runs import clouds, history
from evodisp._views.figures.runs.history import Replicate
from evodisp._views.figures.style import BLUE, NORMAL, VERMILION

_ROUNDING = 1e-16  # smaller distances, and 0, are drawn here


def plot_distance(run: Run, *, replicate: int | None = None, ax: Axes | None = None) -> Axes:
    """The distances to the ESS and to an ideal free distribution over time, on a log scale.

    The first is measured as the verdict's distance is; after branching, it is that of the morphs
    from theory's coalition. The second is how far fitness falls short of the best patch's,
    relative to the species' rates. It is left out with a life cycle or sites.

    A run of individuals has the distance of its mean from theory.
    """
    contents = contents_of(run)
    if contents.study.has_individuals:
        return clouds.draw_distance(contents, replicate, style.prepared(ax))
    every = history.replicates_of(contents, replicate)
    ax, shown = style.prepared(ax), history.started(every)
    if not shown:
        return style.note(ax, history.why_empty(every[0].lineage))
    compared = [one for one in shown if one.verdict.distance is not None]
    names = {_aim(one) for one in compared}
    curves = {
        f"to the {names.pop()}" if len(names) == 1 else "to theory": (
            BLUE,
            [_curve(one.lineage, _to_theory(one)) for one in compared],
        ),
        "to an ideal free distribution": (
            VERMILION,
            [_curve(one.lineage, _to_ideal_free(one.lineage)) for one in shown],
        ),
    }
    heights = [line[:, 1] for _, lines in curves.values() for line in lines]
    if not any(np.isfinite(height).any() for height in heights):
        return style.note(ax, "There is no distance to draw")
    style.fit_axis(ax, "y", heights, logarithmic=True)
    entries: dict[str, Any] = {}
    for name, (color, lines) in curves.items():
        if any(np.isfinite(line[:, 1]).any() for line in lines):
            collection = LineCollection(lines, colors=color, **style.faintness(len(lines)))
            collection.set(label=name, rasterized=sum(map(len, lines)) > style.MOST_VECTORS)
            ax.add_collection(collection, autolim=False)
            entries[name] = style.line(color)
    end = max(one.lineage.mutations for one in shown)
    time_axis(ax, [one.lineage.communities.mutation for one in shown], end)
    ax.set_ylabel("Relative distance", fontsize=NORMAL)
    if replicate is None:
        history.sample_note(ax, contents, len(shown))
    style.legend(ax, entries)
    return ax


def _aim(one: Replicate) -> str:
    branched = one.verdict.verdict == "branched"
    return "final coalition" if branched else history.theory_name([one.verdict])


def _curve(lineage: Lineage, heights: Floats) -> Floats:
    return history.staircase(lineage, np.maximum(heights, _ROUNDING))


def _to_ideal_free(lineage: Lineage) -> Floats:
    """A community with no attractor has no distribution to judge."""
    communities = lineage.communities
    settled = communities.attractor < ATTRACTORS.index("extinct")
    settled |= communities.attractor == ATTRACTORS.index("stochastic")
    return np.where(settled, communities.fitness_gap, np.nan)


def _to_theory(one: Replicate) -> Floats:
    """Per community."""
    verdict = one.verdict
    communities, members = one.lineage.communities, one.lineage.members
    aims = aims_of(verdict)
    if not verdict.lists_morphs:
        return distances(verdict, communities.effective, aims[0])
    # Every morph must be near some member of the coalition, and every member near some morph.
    apart = distances(verdict, one.lineage.morphs.traits[:, None], aims)[members.morph]
    filled = communities.size > 0
    starts = (np.cumsum(communities.size) - communities.size)[filled]
    furthest = np.full(len(filled), np.nan)
    furthest[filled] = np.fmax(
        np.fmax.reduceat(np.fmin.reduce(apart, axis=1), starts),
        np.fmax.reduce(np.fmin.reduceat(apart, starts), axis=1),
    )
    return furthest
