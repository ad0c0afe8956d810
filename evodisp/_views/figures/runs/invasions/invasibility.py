"""The invasibility plot around a lineage, with the lineage's way across it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from evodisp._dynamics.invasions.schema import lineage_of
from evodisp._engine.lineage import Lineage
from evodisp._model.model import Floats
from evodisp._runs.contents import Contents
from evodisp._theory.analyses.invasibility import Invasibility, invasibility
from evodisp._views.figures import choices, style
from evodisp._views.figures.runs import history
from evodisp._views.figures.runs.invasions import lineages
from evodisp._views.figures.style import VERMILION
from evodisp._views.figures.theory.invasibility import draw_regions

# Around the values seen: a share of their range, but within these numbers of mutational steps.
_MARGIN, _FEWEST_STEPS, _MOST_STEPS = 0.3, 10, 40


def draw_invasibility(
    contents: Contents, replicate: int, trait: str | None, mutual: bool, ax: Axes
) -> Axes:
    lineage = lineage_of(contents.history(replicate))
    component = choices.components_of(contents.model, trait)[0]
    if not lineages.has_resident(lineage):
        return style.note(ax, lineages.why_empty(lineage))
    entries = draw_regions(ax, _around(contents, replicate, lineage, component), mutual)
    if len(contents.model.trait_labels) > 1:
        ax.set_xlabel(f"{ax.get_xlabel()}\nOther traits at their final values", size=style.NORMAL)
    style.legend(ax, entries | _trajectory(ax, lineage, component))
    return ax


def _around(contents: Contents, replicate: int, lineage: Lineage, component: int) -> Invasibility:
    model, verdict = contents.model_of(replicate), contents.verdict(replicate)
    trait = choices.owners(model, np.array([component]))[0]
    aims = history.distinct([verdict.theory, verdict.coalition], np.array([component]))
    seen = np.append(lineage.morphs.traits[:, component], aims)
    logarithmic = trait.scale == "log"
    seen = np.log(seen[seen > 0]) if logarithmic else seen[np.isfinite(seen)]
    margin = max(min(_MARGIN * np.ptp(seen), _MOST_STEPS * trait.step), _FEWEST_STEPS * trait.step)
    ends = np.array([seen.min() - margin, seen.max() + margin])
    low, high = np.clip(np.exp(ends) if logarithmic else ends, trait.min, trait.max).tolist()
    if len(verdict.effective) > 1:
        final = np.where(np.isfinite(verdict.effective), verdict.effective, model.initial_strategy)
        values = {}
        for one in model.traits:
            own = np.clip(final[model.trait_slices[one.name]], one.min, one.max).tolist()
            values[one.name] = own if one.per else own[0]
        model = model.with_values(values)
    return invasibility(model, trait=model.trait_labels[component], low=low, high=high)


def _extremes(lineage: Lineage, component: int) -> Floats:
    """The least and greatest living morph of each community that has the species."""
    values = lineage.morphs.traits[lineage.members.morph, component]
    values[~lineage.members.density.any(axis=1)] = np.nan
    sizes = lineage.communities.size
    starts = (np.cumsum(sizes) - sizes)[sizes > 0]
    pairs = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
    return pairs[np.isfinite(pairs[:, 0])]


def _trajectory(ax: Axes, lineage: Lineage, component: int) -> dict[str, Any]:
    way = _extremes(lineage, component)
    if not len(way):
        return {}
    look: dict[str, Any] = {"c": VERMILION, "clip_on": False, "zorder": 3}
    return {
        "lineage": ax.plot(*way.T, ".-", lw=1.1, ms=3, label="lineage", **look)[0],
        "start": ax.plot(*way[0], "s", mfc="white", ms=5, **look)[0],
        "end": ax.plot(*way[-1], "o", mfc="none", mew=1.3, ms=10, **look)[0],
    }
