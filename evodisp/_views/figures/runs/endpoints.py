"""Where the replicates ended, against theory."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from evodisp._base.errors import InputError
from evodisp._base.wording import listed, shown
from evodisp._model.model import Floats, Integers
from evodisp._runs.comparison.pairs import pairs_of, without_kin
from evodisp._runs.run import Run, contents_of
from evodisp._theory.kinds import VerdictKind
from evodisp._theory.verdicts.verdict import Verdict
from evodisp._views.figures import choices, style
from evodisp._views.figures.runs.marks import component_colors, invaders_drawn, mark_invaders
from evodisp._views.figures.runs.plots import figures_of
from evodisp._views.figures.runs.sweep_curves import MOST_SERIES, draw_curves, followed, is_covered
from evodisp._views.figures.style import DASH_DOTTED, DASHED, INK

# The shape of a replicate's mark, and whether it is filled.
_MARKS = {
    VerdictKind.AT_ESS: ("o", True),
    VerdictKind.AT_LOCAL_ESS: ("v", False),
    VerdictKind.BRANCHED: ("^", True),
    VerdictKind.APPROACHING: ("o", False),
    VerdictKind.DEPARTS: ("P", True),
    VerdictKind.CYCLING: ("D", False),
    VerdictKind.EXTINCT: ("X", True),
    VerdictKind.UNRESOLVED: ("s", False),
}
_WORDS = {VerdictKind.AT_ESS: "at the ESS", VerdictKind.AT_LOCAL_ESS: "at a local ESS"}
_MOST_COUNTS = 14  # that fit side by side above a sweep

# A mark: its verdict, x, y and colour.
Spot = tuple[str, float, float, Any]
_WIDE_RANGE = 30  # endpoints that span this factor may get a log axis
_SAME_THEORY = 1e-3  # relative: closer values would be drawn as one line anyway


def plot_sweep(
    run: Run, *, parameter: str | None = None, trait: str | None = None, ax: Axes | None = None
) -> Axes:
    """Each replicate's endpoint against a varied value, by default the first, with theory as lines.

    The lines are the branches of `follow_ess` or, for a large model or a set of ESSs, theory's
    value for each replicate. A mark's shape is the verdict. Its colour is the component or, if
    there is only one, the next varied value. Where replicates stopped at a local ESS, the value is
    shaded, they are counted, and the distant mutants that invade them are marked.
    """
    contents = contents_of(run)
    parameter, components = _varied(run, parameter), choices.components_of(run.model, trait)
    ax, verdicts = style.prepared(ax), contents.verdicts()
    values = contents.study.values_of(np.arange(len(run)))
    column = list(run.vary).index(parameter)
    x, others = values[:, column], np.delete(values, column, axis=1)
    colors, entries = component_colors(run.model, components)
    tints: Any = [colors] * len(run)
    if others.size and len(components) == 1:
        ramp = style.ramp(others[:, 0], logarithmic=style.looks_logarithmic(others[:, 0]))
        style.colorbar(ax, ramp, style.plain(next(n for n in run.vary if n != parameter)))
        tints = ramp.to_rgba(others[:, :1])
    spots = [
        (verdict.verdict, at, value, color)
        for verdict, at, tint in zip(verdicts, x, tints, strict=True)
        for strategy in _ends(verdict)
        for value, color in zip(strategy[components], tint, strict=True)
    ]
    aims = [_aims(verdict)[:, components] for verdict in verdicts]
    invaders = np.array([invaders_drawn(run.model, verdict)[components] for verdict in verdicts])
    heights = [np.array([spot[2] for spot in spots]), *aims, invaders]
    if not np.isfinite(heights[0]).any():
        return style.note(ax, "No replicate has an endpoint")
    deterministic = np.array([without_kin(verdict)[components] for verdict in verdicts])
    heights.append(deterministic)
    series = _series(others)
    curves = [
        followed(contents.model_of(int(rows[0])), parameter, x, components)
        if len(series) <= MOST_SERIES and figures_of(contents).follows_theory
        else []
        for rows in series
    ]
    heights += [curve.heights for own in curves for curve in own if curve.branch.attracting]
    every = np.concatenate([part.ravel() for part in heights])
    least = np.min(every[every > 0], initial=np.inf)
    wide = np.nanmax(every) > _WIDE_RANGE * least and not (every == 0).any()
    style.fit_axis(
        ax, "y", heights, logarithmic=wide and choices.is_logarithmic(run.model, components)
    )
    style.fit_axis(ax, "x", [x], logarithmic=style.looks_logarithmic(x))
    for rows, own in zip(series, curves, strict=True):
        inks = [INK] if len(components) == 1 and not others.size else tints[rows[0]]
        entries |= draw_curves(ax, own, inks)
        covered = [value for value in np.unique(x[rows]) if is_covered(own, value)]
        bare = rows[~np.isin(x[rows], covered)]
        for c, color in enumerate(inks if len(bare) else []):
            _theory_curve(ax, x[bare], [aims[row][:, c] for row in bare], color)
        if any(np.isfinite(aims[row]).any() for row in bare):
            entries[_theory_words(verdicts)] = style.line(INK, width=0.9)
        for c, color in enumerate(inks if np.isfinite(deterministic[rows]).any() else []):
            _theory_curve(ax, x[rows], list(deterministic[rows, c, None]), color, DASH_DOTTED)
            entries["deterministic theory"] = style.line(INK, DASH_DOTTED, 0.9)
    style.label(ax, style.plain(parameter), _final_title(run, components))
    entries |= _scatter(ax, spots)
    for verdict, at in zip(verdicts, x, strict=True):
        if verdict.effective_error is not None and verdict.verdict != VerdictKind.BRANCHED:
            ends, errors = verdict.effective[components], verdict.effective_error[components]
            entries |= style.error_bars(ax, at, ends, up=errors)
    entries |= mark_invaders(ax, np.repeat(x, len(components)), invaders.ravel())
    is_local = np.array([one.verdict == VerdictKind.AT_LOCAL_ESS for one in verdicts])
    entries |= _count_local(ax, x, is_local)
    style.legend(ax, entries)
    return ax


def _theory_words(verdicts: Sequence[Verdict]) -> str:
    """The legend's name for theory, which says which one it is if there could be two."""
    kinds = {one.theory_kind for one in verdicts if one.fluctuation and one.theory is not None}
    return f"{kinds.pop()} theory" if len(kinds) == 1 else "theory"


def _series(others: Floats) -> list[Integers]:
    """The replicates that share each combination of the other varied values."""
    if not others.size:
        return [np.arange(len(others))]
    numbers = np.unique(others, axis=0, return_inverse=True)[1].ravel()
    return [np.flatnonzero(numbers == number) for number in np.unique(numbers)]


def _count_local(ax: Axes, x: Floats, local: np.ndarray) -> dict[str, Any]:
    """Shade each value at which replicates stopped at a local ESS, and say how many did."""
    if not local.any():
        return {}
    places, place_of, totals = np.unique(x, return_inverse=True, return_counts=True)
    counts = np.bincount(place_of[local], minlength=len(places))
    limits = ax.get_xlim()
    borders = style.edges(places, logarithmic=ax.get_xscale() == "log")
    counted = len(places) <= _MOST_COUNTS
    for k in np.flatnonzero(counts):
        depth = 0.08 + 0.17 * counts[k] / totals[k]
        band = ax.axvspan(
            borders[k], borders[k + 1], color=style.ORANGE, alpha=depth, lw=0, zorder=0
        )
        if counted:
            above = ax.get_xaxis_transform()
            text = ax.text(places[k], 0.99, f"{counts[k]}/{totals[k]}", transform=above)
            text.set(ha="center", va="top", size=style.SMALL, color=INK)
    ax.set_xlim(limits)
    if counted:
        style.raise_top(ax, 0.07)
    return {f"local ESS in {local.sum():,} of {len(local):,}": band}


def _final_title(run: Run, components: Integers) -> str:
    return choices.trait_title(run.model, components).replace("Trait", "Final trait", 1)


def _varied(run: Run, parameter: str | None) -> str:
    if not run.vary:
        raise InputError(
            f"{run.path or 'this run'}: nothing was varied, so there is no sweep to draw. Run with "
            "--vary (vary= in Python), or draw its endpoints."
        )
    if parameter is not None and parameter not in list(run.vary):
        raise InputError(
            f"parameter: {shown(parameter)} was not varied. Choose from {listed(run.vary)}."
        )
    return parameter or next(iter(run.vary))


def _ends(verdict: Verdict) -> Floats:
    if verdict.lists_morphs:
        return np.array([morph.strategy for morph in verdict.morphs])
    return verdict.effective[None]


def _aims(verdict: Verdict) -> Floats:
    """What theory expects at the end: a coalition, one strategy, or none."""
    if verdict.coalition is not None:
        return verdict.coalition
    return np.reshape(
        [] if verdict.theory is None else verdict.theory, (-1, len(verdict.effective))
    )


def _theory_curve(
    ax: Axes, x: Floats, aims: Sequence[Floats], color: Any, dashes: Any = "-"
) -> None:
    """Draw theory's values, and join neighbours that have equally many, but no set of ESSs."""
    places, columns = np.unique(x), []
    for place in places:
        rows = np.flatnonzero(x == place).tolist()
        own = [np.sort(aims[row][np.isfinite(aims[row])]) for row in rows]
        own = [values for values in own if len(values)] or own
        agreed = all(len(v) == len(own[0]) and np.allclose(v, own[0], _SAME_THEORY, 0) for v in own)
        columns.append((own[0] if agreed else np.concatenate(own), agreed))
    keys = [len(values) if agreed else -1 - k for k, (values, agreed) in enumerate(columns)]
    for stretch in np.split(np.arange(len(places)), np.flatnonzero(np.diff(keys)) + 1):
        table = np.array([columns[k][0] for k in stretch])
        look = {"c": color, "lw": 0.9, "ms": 12, "mew": 0.9, "label": "theory", "zorder": 1}
        if len(stretch) > 1 and table.size:
            ax.plot(places[stretch], table, ls=dashes, **look)
        elif table.size:
            ax.plot(np.repeat(places[stretch], table.size), table.ravel(), "_", **look)


def _scatter(ax: Axes, spots: Sequence[Spot]) -> dict[str, Any]:
    entries, size = {}, float(np.clip(9 * len(spots) ** -0.15, 2, 5.5))
    for verdict, (marker, filled) in _MARKS.items():
        if own := [spot[1:] for spot in spots if spot[0] == verdict and np.isfinite(spot[2])]:
            x, y, colors = zip(*own, strict=True)
            faces = list(colors) if filled else "none"
            marks = ax.scatter(x, y, size**2, marker=marker, facecolors=faces, edgecolors=colors)
            marks.set(lw=0.8 * (not filled), label=str(verdict), clip_on=False)
            marks.set_rasterized(len(x) > style.MOST_MARKS)
            entries[_WORDS.get(verdict, str(verdict))] = style.mark(marker, INK, filled=filled)
    return entries


def plot_endpoints(
    run: Run, *, replicate: int | None = None, trait: str | None = None, ax: Axes | None = None
) -> Axes:
    """Each component at the end against theory's value for it. They agree on the diagonal."""
    contents = contents_of(run)
    components = choices.components_of(run.model, trait)
    verdicts = contents.verdicts() if replicate is None else [contents.verdict(replicate)]
    ax = style.prepared(ax)
    colors, entries = component_colors(run.model, components)
    entries = entries if len(entries) > 1 else {}
    spots = [
        (verdict.verdict, aim, value, color)
        for verdict in verdicts
        if verdict.distance is not None
        for pair in pairs_of(verdict)
        for aim, value, color in zip(
            pair.theory[components], pair.effective[components], colors, strict=True
        )
        if np.isfinite(aim + value)
    ]
    if not spots:
        return style.note(ax, "Theory has no value to compare with")
    both = [np.array([spot[1:3] for spot in spots])]
    for which in "xy":
        foot = style.fit_axis(
            ax, which, both, logarithmic=choices.is_logarithmic(run.model, components)
        )
    lifted = style.lifted(both[0], foot).tolist()
    spots = [(spot[0], x, y, spot[3]) for spot, (x, y) in zip(spots, lifted, strict=True)]
    diagonal = ax.plot([0, 1], [0, 1], c=INK, ls=DASHED, lw=0.9, transform=ax.transAxes, zorder=0)
    uncertain = [one for one in verdicts if one.effective_error is not None]
    for pair in (pair for one in uncertain if one.distance is not None for pair in pairs_of(one)):
        across, up = pair.theory_error[components], pair.effective_error[components]
        x, y = pair.theory[components], pair.effective[components]
        entries |= style.error_bars(ax, x, y, across=across, up=up)
    zero = " (0 on the edge)" if foot and not both[0].all() else ""
    style.label(ax, f"Theory{zero}", _final_title(run, components))
    style.legend(ax, {**entries, "agreement": diagonal[0], **_scatter(ax, spots)})
    return ax
