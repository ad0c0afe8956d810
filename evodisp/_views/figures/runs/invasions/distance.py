"""How far a lineage is from theory, and from an ideal free distribution."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from evodisp._engine.lineage import AttractorKind, Lineage
from evodisp._model.model import Floats
from evodisp._runs.comparison.pairs import aims_of, distances
from evodisp._runs.contents import Contents
from evodisp._theory.kinds import VerdictKind
from evodisp._views.figures import style
from evodisp._views.figures.mutations import time_axis
from evodisp._views.figures.runs import history
from evodisp._views.figures.runs.invasions import lineages
from evodisp._views.figures.runs.invasions.lineages import Replicate
from evodisp._views.figures.style import BLUE, NORMAL, VERMILION

_ROUNDING = 1e-16  # smaller distances, and 0, are drawn here
_NO_ATTRACTOR = (AttractorKind.EXTINCT, AttractorKind.UNBOUNDED, AttractorKind.UNRESOLVED)


def draw_distance(contents: Contents, replicate: int | None, ax: Axes) -> Axes:
    every = lineages.replicates_of(contents, replicate)
    shown = lineages.started(every)
    if not shown:
        return style.note(ax, lineages.why_empty(every[0].lineage))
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
            style.add_lines(ax, lines, colors=color, label=name, **style.faintness(len(lines)))
            entries[name] = style.line(color)
    end = max(one.lineage.mutations for one in shown)
    time_axis(ax, [one.lineage.communities.mutation for one in shown], end)
    ax.set_ylabel("Relative distance", fontsize=NORMAL)
    if replicate is None:
        history.sample_note(ax, contents, len(shown))
    style.legend(ax, entries)
    return ax


def _aim(one: Replicate) -> str:
    branched = one.verdict.verdict == VerdictKind.BRANCHED
    return "final coalition" if branched else history.theory_name([one.verdict])


def _curve(lineage: Lineage, heights: Floats) -> Floats:
    return lineages.staircase(lineage, np.maximum(heights, _ROUNDING))


def _to_ideal_free(lineage: Lineage) -> Floats:
    """A community with no attractor has no distribution to judge."""
    communities = lineage.communities
    unsettled = np.isin(communities.attractor, [kind.code for kind in _NO_ATTRACTOR])
    return np.where(unsettled, np.nan, communities.fitness_gap)


def _to_theory(one: Replicate) -> Floats:
    """The distance from theory of each of the lineage's communities."""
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
