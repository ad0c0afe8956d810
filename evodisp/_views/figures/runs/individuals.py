"""The figures of a run of individuals."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch

from evodisp._dynamics.individuals.schema import cloud_of
from evodisp._engine.cloud import LEVELS, Cloud, Samples
from evodisp._model.model import Floats, Integers
from evodisp._runs.comparison.pairs import distances
from evodisp._runs.contents import Contents
from evodisp._theory.kinds import VerdictKind
from evodisp._theory.verdicts.clouds.averages import late_densities
from evodisp._theory.verdicts.clouds.survivors import counts_by_morph
from evodisp._theory.verdicts.verdict import Verdict
from evodisp._views.figures import choices, style
from evodisp._views.figures.landscape.maps import draw_densities
from evodisp._views.figures.runs import history
from evodisp._views.figures.runs.marks import (
    early_end_mark,
    elbows,
    ended_early,
    line_colors,
    mark_theory,
    theory_heights,
)
from evodisp._views.figures.runs.protocol import Figures, refused
from evodisp._views.figures.style import BLUE, COLORS, GREY, INK, NORMAL

_MOST_LINES = 200  # each has a thousand points, and its cloud is held in memory
_MOST_SHADINGS = 12  # of different colours; more would hide each other
_CELLS = 256, 200  # along time, and along the trait
_DARKEST, _SATURATED = 0.7, 0.97  # the greatest opacity, and the quantile of cells that has it
_CAPTIONS = {
    "sweep": "Each replicate's mean over its second half, with its standard error, against the "
    "varied value. Lines are theory.",
    "traits": "The traits of the individuals through time, beside theory. Darker values are more "
    "common, and each ragged line is one replicate's mean.",
    "endpoints": "Each component's mean over the second half, against theory's value for it.",
    "abundance": "The densities through time.",
    "tree": "The ancestry of the survivors of replicate {}. A larger dot has more individuals.",
    "map": "The landscape in replicate {}, with mean densities over the second half.",
}


class Population(NamedTuple):
    """A replicate of individuals."""

    number: int
    cloud: Cloud
    verdict: Verdict


def _populations(contents: Contents, replicate: int | None, most: int) -> list[Population]:
    """The replicates to draw, without those that have not started."""
    sample = history.sample(contents, replicate, most)
    return [
        Population(k, cloud_of(stored), verdict) for k, stored, verdict in sample if stored.nbytes
    ]


def _draw_traits(contents: Contents, replicate: int | None, trait: str | None, ax: Axes) -> Axes:
    """Shading is the share of individuals with a value, over all replicates of one colour."""
    model = contents.model
    components = choices.components_of(model, trait)
    shown = _populations(contents, replicate, max(_MOST_LINES // len(components), 1))
    if not shown:
        return style.note(ax, history.NOT_STARTED)
    numbers, verdicts = [one.number for one in shown], [one.verdict for one in shown]
    colors, entries = line_colors(ax, contents, numbers, components, swept=replicate is None)
    heights = [one.cloud.samples.quantiles[:, components][..., [0, -1]] for one in shown]
    heights.append(theory_heights(verdicts, components))
    foot = style.fit_axis(ax, "y", heights, logarithmic=choices.is_logarithmic(model, components))
    _time_axis(ax, contents, shown, sampled=replicate is None)
    shadings: dict[tuple[float, ...], list[tuple[Samples, int]]] = {}
    lines, tints = [], []
    for one, own in zip(shown, colors, strict=True):
        samples = one.cloud.samples
        for component, color in zip(components, own, strict=True):
            shadings.setdefault(to_rgba(color), []).append((samples, component))
            lines.append(np.column_stack([samples.time, samples.mean[:, component]]))
            tints.append(color)
    ink = tints[0] if len(shadings) == 1 else GREY
    if len(shadings) <= _MOST_SHADINGS:
        for color, parts in shadings.items():
            _shade(ax, parts, color)
        entries["individuals"] = Patch(color=ink, alpha=0.4, lw=0)
        # The mean of two branches is a strategy that nobody has.
        unbranched = [one.verdict != VerdictKind.BRANCHED for one in verdicts]
        whole = np.repeat(unbranched, len(components))
        lines, tints = (
            [x for x, kept in zip(xs, whole, strict=True) if kept] for xs in (lines, tints)
        )
    if lines:
        _add_lines(ax, lines, tints, "traits")
        entries["mean"] = style.line(ink, width=0.9)
    entries |= mark_theory(ax, verdicts, components, colors, foot)
    entries |= _early_ends(ax, shown, components)
    ax.set_ylabel(choices.trait_title(model, components), fontsize=NORMAL)
    style.legend(ax, entries)
    return ax


def _shade(ax: Axes, parts: Sequence[tuple[Samples, int]], color: Any) -> None:
    """Shade the axes by the share of individuals that have each value at each time."""
    spaced = np.geomspace if ax.get_yscale() == "log" else np.linspace
    borders = spaced(*ax.get_ylim(), _CELLS[1] + 1)
    columns = min(_CELLS[0], max(len(samples.time) for samples, _ in parts))
    times = np.linspace(*ax.get_xlim(), columns + 1)
    shares = np.zeros((columns, _CELLS[1]))
    for samples, component in parts:
        middles = (times[1:] + times[:-1]) / 2
        middles = middles[middles <= samples.time[-1]]
        rows = np.interp(middles, samples.time, np.arange(len(samples.time))).round().astype(int)
        for column, quantiles in enumerate(samples.quantiles[rows, component]):
            if np.isfinite(quantiles).all():
                shares[column] += np.diff(np.interp(borders, quantiles, LEVELS, 0, 1))
    if not shares.any():
        return
    image = np.tile(color, (*shares.T.shape, 1))
    image[..., 3] = _DARKEST * np.minimum(shares.T / np.quantile(shares[shares > 0], _SATURATED), 1)
    ax.pcolormesh(times, borders, image, rasterized=True, zorder=0, label="individuals")


def _early_ends(ax: Axes, shown: Sequence[Population], components: Integers) -> dict[str, Any]:
    entries = {}
    for one in shown:
        stop, means = one.cloud.stop, one.cloud.samples.mean[:, components]
        known = means[np.isfinite(means).all(axis=1)]
        if ended_early(stop) and len(known):
            words, marker = early_end_mark(stop)
            times = np.full(len(components), one.cloud.time)
            (entries[words],) = ax.plot(times, known[-1], marker, c=INK, label=words, zorder=4)
            entries[words].set(ms=6, mec="white", mew=0.5, clip_on=False)
    return entries


def _draw_distance(contents: Contents, replicate: int | None, ax: Axes) -> Axes:
    """The distance of the mean traits from the theory that the verdict uses."""
    shown = _populations(contents, replicate, _MOST_LINES)
    lines = [
        np.column_stack(
            [cloud.samples.time, distances(verdict, cloud.samples.mean, verdict.theory)]
        )
        for _, cloud, verdict in shown
        if verdict.theory is not None and verdict.verdict != VerdictKind.BRANCHED
    ]
    if not lines:
        return style.note(
            ax, "No one strategy stands for the end" if shown else history.NOT_STARTED
        )
    style.fit_axis(ax, "y", [*(line[:, 1] for line in lines), np.zeros(1)], logarithmic=False)
    ax.set_ylim(bottom=0)
    name = f"to the {history.theory_name(one.verdict for one in shown)}"
    _add_lines(ax, lines, BLUE, name)
    _time_axis(ax, contents, shown, sampled=replicate is None)
    ax.set_ylabel("Relative distance of the mean", fontsize=NORMAL)
    style.legend(ax, {name: style.line(BLUE)})
    return ax


def _draw_abundance(
    contents: Contents, replicate: int | None, species: str | None, ax: Axes
) -> Axes:
    model = contents.model
    if species is not None:
        choices.chosen_species([one.name for one in model.species], species)
    shown = _populations(contents, replicate, _MOST_LINES)
    if not shown:
        return style.note(ax, history.NOT_STARTED)
    stages = [
        (stage.population, owner, slot)
        for owner, one in enumerate(model.species)
        for slot, stage in enumerate(one.stages)
        if species in (None, one.name)
    ]
    entries, heights = {}, []
    for order, (name, owner, slot) in enumerate(stages):
        every = [one.cloud.samples for one in shown]
        lines = [np.column_stack([one.time, one.abundance[:, owner, slot]]) for one in every]
        color = COLORS[order % len(COLORS)]
        _add_lines(ax, lines, color, name)
        entries[style.plain(name, 24)] = style.line(color)
        heights += [line[:, 1] for line in lines]
    style.fit_axis(ax, "y", [*heights, np.zeros(1)], logarithmic=False)
    ax.set_ylim(bottom=0)
    _time_axis(ax, contents, shown, sampled=replicate is None)
    ax.set_ylabel("Density, summed over patches", fontsize=NORMAL)
    style.legend(ax, entries if len(entries) <= len(COLORS) else {})
    return ax


def _draw_ancestry(contents: Contents, replicate: int, trait: str | None, ax: Axes) -> Axes:
    """Each ancestor is a line from its birth to that of its last child with living descendants."""
    model = contents.model
    components = choices.components_of(model, trait)[:1]
    shown = _populations(contents, replicate, 1)
    if not shown:
        return style.note(ax, history.NOT_STARTED)
    ((_, cloud, verdict),) = shown
    ancestry, counts = cloud.ancestry, counts_by_morph(cloud)
    height = ancestry.traits[:, components[0]]
    alive = (counts > 0) & np.isfinite(height)
    if not alive.any():
        return style.note(ax, "The species died out")
    born, end = ancestry.parent >= 0, np.where(alive, cloud.time, ancestry.birth)
    np.maximum.at(end, ancestry.parent[born], ancestry.birth[born])
    lines = list(elbows(ancestry.parent, ancestry.birth, end, height)[np.isfinite(height)])
    heights = [height, theory_heights([verdict], components)]
    foot = style.fit_axis(ax, "y", heights, logarithmic=choices.is_logarithmic(model, components))
    style.add_lines(ax, lines, colors=BLUE, lw=0.7, label="ancestry", capstyle="round")
    areas = 4 + 40 * counts[alive] / counts[alive].max()
    dots = ax.scatter(end[alive], height[alive], areas, INK, lw=0, alpha=0.6, zorder=3)
    dots.set(label="alive", clip_on=False, rasterized=bool(alive.sum() > style.MOST_MARKS))
    entries = {"ancestry of survivors": style.line(BLUE), "alive": style.mark("o", INK, size=4)}
    entries |= mark_theory(ax, [verdict], components, [[INK]], foot)
    _time_axis(ax, contents, shown, sampled=False)
    ax.set_ylabel(choices.trait_title(model, components), fontsize=NORMAL)
    style.legend(ax, entries)
    return ax


def _draw_map(contents: Contents, replicate: int, population: str, ax: Axes) -> Axes:
    cloud = cloud_of(contents.history(replicate))
    if not len(cloud.maps.time):
        return style.note(ax, history.NOT_STARTED)
    return draw_densities(ax, contents.model_of(replicate), late_densities(cloud), population)


def _add_lines(ax: Axes, lines: Sequence[Floats], colors: Any, label: str) -> None:
    look = style.faintness(len(lines))
    look["linewidth"] *= 0.6  # they are ragged, and would run together
    style.add_lines(ax, lines, colors=colors, label=label, **look)


def _time_axis(ax: Axes, contents: Contents, shown: Sequence[Population], *, sampled: bool) -> None:
    ax.set_xlim(0, max(one.cloud.time for one in shown) or contents.study.budget)
    ax.locator_params(axis="x", nbins=5)
    ax.set_xlabel("Time", fontsize=NORMAL)
    if sampled:
        history.sample_note(ax, contents, len(shown))


CLOUD_FIGURES = Figures(
    traits=_draw_traits,
    tree=_draw_ancestry,
    shares=refused(
        "shares: a run of individuals keeps its morphs only at the end. The `traits` figure "
        "shows which values were common at each time."
    ),
    distance=_draw_distance,
    abundance=_draw_abundance,
    invasibility=refused(
        "invasibility: a run of individuals is no sequence of invasions, so it has no line on "
        "this plot. Draw its `traits`, or the model's own plot with `pip`."
    ),
    map=_draw_map,
    beside_traits="abundance",
    follows_theory=False,
    captions=_CAPTIONS,
)
