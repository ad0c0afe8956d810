"""One lineage from inside: its tree of descent, and its morphs' shares."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from evodisp._base.arrays import Mask
from evodisp._dynamics.invasions.schema import lineage_of
from evodisp._engine.lineage import Lineage, Morphs
from evodisp._model.model import Floats, Integers, Model
from evodisp._runs.contents import Contents
from evodisp._theory.kinds import VerdictKind
from evodisp._theory.verdicts.endpoint import DISTINCT
from evodisp._views.figures import choices, style
from evodisp._views.figures.mutations import time_axis
from evodisp._views.figures.runs import history
from evodisp._views.figures.runs.invasions import lineages
from evodisp._views.figures.runs.marks import elbows, mark_theory
from evodisp._views.figures.style import BLUE, GREY, INK, NORMAL, VERMILION

_MOST_COMMUNITIES = 2000
_CROWDED_BRANCHES, _CROWDED_TIPS = 500, 200  # from here on they are drawn finer, to stay apart


def draw_tree(contents: Contents, replicate: int, trait: str | None, ax: Axes) -> Axes:
    model, lineage = contents.model, lineage_of(contents.history(replicate))
    components = choices.components_of(model, trait)
    morphs = lineage.morphs
    if not lineages.has_resident(lineage):
        return style.note(ax, lineages.why_empty(lineage))
    verdict, shown = contents.verdict(replicate), _of_species(model, morphs, components)
    entries = {}
    if len(components) == 1:
        height = morphs.traits[:, components[0]]
        theory = history.distinct([verdict.theory, verdict.coalition], components)
        logarithmic = choices.is_logarithmic(model, components)
        foot = style.fit_axis(ax, "y", [height, theory], logarithmic=logarithmic)
        height = style.lifted(height, foot)
        entries = mark_theory(ax, [verdict], components, [[INK]], foot)
        ax.set_ylabel(choices.trait_title(model, components), fontsize=NORMAL)
    else:
        height = _tree_order(morphs.parent, shown)
        style.fit_axis(ax, "y", [height], logarithmic=False)
        founders = np.flatnonzero(shown & (morphs.parent < 0))
        names = [style.plain(model.species[kind].name, 12) for kind in morphs.species[founders]]
        ax.set_yticks(height[founders], names)
        ax.set_ylabel("Morphs, in order of descent", fontsize=NORMAL)

    end, (ancestral, handover, splits) = lineages.lives(lineage), _ancestry(morphs)
    start = np.where(morphs.parent < 0, height, height[morphs.parent])

    def draw(chosen: Mask, until: Integers, color: str, width: float) -> None:
        lines = list(elbows(morphs.parent, morphs.birth, until, height)[chosen])
        style.add_lines(ax, lines, colors=color, lw=width, capstyle="round", joinstyle="round")

    draw(shown, end, GREY, 1.0 if shown.sum() < _CROWDED_BRANCHES else 0.4)
    if (ancestral & shown).any():
        draw(ancestral & shown, np.where(morphs.death < 0, end, handover), BLUE, 1.4)
        entries["ancestry of survivors"] = style.line(BLUE)
    tips = shown & (morphs.death >= 0) & ~np.isin(np.arange(len(end)), morphs.parent)
    if tips.any():
        few = tips.sum() < _CROWDED_TIPS
        (crosses,) = ax.plot(end[tips], height[tips], "x", c=INK if few else GREY, zorder=1)
        crosses.set(label="extinction", ms=4 if few else 2, mew=0.7, clip_on=False)
        crosses.set_rasterized(tips.sum() > style.MOST_MARKS)
        entries["extinction"] = crosses
    if verdict.verdict == VerdictKind.BRANCHED:  # near twins live side by side on every branch
        splits = splits[_lead_apart(model, morphs, splits)]
    if len(splits := splits[shown[splits]]):
        # Morphs that share an ESS split too, but no selection drives them apart.
        name = "branching" if verdict.verdict == VerdictKind.BRANCHED else "split"
        look: Any = {"c": VERMILION, "ms": 5, "mec": "white", "mew": 0.6, "label": name}
        entries[name] = ax.plot(morphs.birth[splits], start[splits], "o", **look)[0]
    # An empty line that is not clipped would count as lying at the figure's corner.
    if (alive := shown & (morphs.death < 0)).any():
        ax.plot(end[alive], height[alive], "o", c=BLUE, label="alive", ms=3.5, clip_on=False)
    time_axis(ax, [lineage.communities.mutation], lineage.mutations)
    style.legend(ax, entries)
    return ax


def _of_species(model: Model, morphs: Morphs, components: Integers) -> Mask:
    names = {trait.species for trait in choices.owners(model, components)}
    return np.array([species.name in names for species in model.species])[morphs.species]


def _ancestry(morphs: Morphs) -> tuple[Mask, Integers, Integers]:
    """Who lives or has living descendants, when each bore its last such child, and the children
    at whose birth two surviving lines part."""
    ancestral, handover = (morphs.death < 0).tolist(), morphs.birth.copy()
    parents, splits = morphs.parent.tolist(), []
    for morph in reversed(range(len(parents))):
        if ancestral[morph] and (parent := parents[morph]) >= 0:
            if ancestral[parent]:
                splits.append(morph)
            else:
                ancestral[parent], handover[parent] = True, morphs.birth[morph]
    return np.array(ancestral), handover, np.array(splits, np.int64)


def _lead_apart(model: Model, morphs: Morphs, splits: Integers) -> Mask:
    """For each split, whether the survivors of its two lines are distinct in their traits."""
    step = np.array([trait.step for trait in model.traits for _ in trait.labels])
    logarithmic = np.array([trait.scale == "log" for trait in model.traits for _ in trait.labels])
    with np.errstate(all="ignore"):
        steps = np.where(logarithmic, np.log(morphs.traits), morphs.traits) / step
    least = np.where((morphs.death < 0)[:, None], steps, np.nan)
    most, spread = least.copy(), np.zeros(len(steps))
    for morph in reversed(range(len(steps))):  # each parent gathers its children, youngest first
        if (parent := morphs.parent[morph]) >= 0:
            least[parent] = np.fmin(least[parent], least[morph])
            most[parent] = np.fmax(most[parent], most[morph])
            spread[morph] = np.fmax.reduce(most[parent] - least[parent])
    return spread[splits] >= DISTINCT


def _tree_order(parents: Integers, shown: Mask) -> Floats:
    """Heights at which no lines cross: each clade is one block, later children nearer."""
    sizes = shown.astype(int).tolist()
    for morph in reversed(range(len(parents))):
        if parents[morph] >= 0:
            sizes[parents[morph]] += sizes[morph]
    heights, tops, used = np.full(len(parents), np.nan), np.zeros(len(parents)), 0
    for morph in np.flatnonzero(shown).tolist():
        if (parent := int(parents[morph])) < 0:
            heights[morph], used = used, used + sizes[morph]
        else:
            tops[parent] -= sizes[morph]
            heights[morph] = tops[parent]
        tops[morph] = heights[morph] + sizes[morph]
    return heights


def draw_shares(contents: Contents, replicate: int, trait: str | None, ax: Axes) -> Axes:
    model, lineage = contents.model, lineage_of(contents.history(replicate))
    components = choices.components_of(model, trait)
    traits = choices.owners(model, components)
    components = components[[one.species == traits[0].species for one in traits]]
    if not lineages.has_resident(lineage):
        return style.note(ax, lineages.why_empty(lineage))
    shown = _of_species(model, lineage.morphs, components)
    if len(components) == 1:
        values, title = (
            lineage.morphs.traits[:, components[0]],
            choices.trait_title(model, components),
        )
    else:
        values, title = lineage.morphs.birth.astype(float), "Born at mutation"
    key = values if len(components) == 1 else _tree_order(lineage.morphs.parent, shown)
    morph, (left, right, bottom, top) = _blocks(lineage, shown, key)
    if not len(morph):
        return style.note(ax, "The species did not persist")
    logarithmic = len(components) == 1 and choices.is_logarithmic(model, components)
    colors = style.ramp(values[morph], logarithmic=logarithmic)
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    faces = colors.to_rgba(values[morph])
    blocks = PolyCollection(list(corners.transpose(2, 0, 1)), fc=faces, ec=faces, lw=0.3)
    blocks.set_rasterized(True)  # as vectors they show pale seams, which look like borders
    ax.add_collection(blocks, autolim=False)
    # Morphs that share an ESS have nearly the same colour.
    inner = bottom > 0
    borders = ax.hlines(bottom[inner], left[inner], right[inner], colors="white", lw=0.6)
    borders.set_rasterized(len(morph) > style.MOST_RULES)
    time_axis(ax, [lineage.communities.mutation], lineage.mutations)
    ax.set_ylim(0, 1)
    ax.set_ylabel(f"Share of {style.plain(traits[0].species)}", fontsize=NORMAL)
    style.colorbar(ax, colors, title)
    return ax


def _blocks(lineage: Lineage, shown: Mask, key: Floats) -> tuple[Integers, Floats]:
    """A rectangle for each morph of each community, stacked in order of `key`."""
    communities, members = lineage.communities, lineage.members
    rows = lineages.thinned(len(communities.size), _MOST_COMMUNITIES)
    times = np.append(communities.mutation[rows], max(lineage.mutations, 1))
    slots = np.full(len(communities.size), -1)
    slots[rows] = np.arange(len(rows))
    slot, size = np.repeat(slots, communities.size), members.density.sum(axis=1)
    kept = np.flatnonzero((slot >= 0) & shown[members.morph] & (size > 0) & np.isfinite(size))
    kept = kept[np.lexsort((key[members.morph[kept]], slot[kept]))]
    slot = slot[kept]
    share = size[kept] / np.bincount(slot, size[kept])[slot]
    below = np.cumsum(share) - share
    bottom = below - below[np.searchsorted(slot, slot)]
    return members.morph[kept], np.array([times[slot], times[slot + 1], bottom, bottom + share])
