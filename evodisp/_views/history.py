"""What the figures of a run share: the choice of replicates and traits, and the time axis."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, SymmetricalLogLocator

from evodisp._engine.lineage import Lineage
from evodisp._model.errors import InputError
from evodisp._model.model import Floats, Integers, Model, Trait
from evodisp._model.wording import listed, shown, suggestion
from evodisp._runs.judging import judge_all
from evodisp._runs.run import Run
from evodisp._theory.verdict import Verdict
from evodisp._theory.words import attractor_text
from evodisp._views.style import NORMAL, plain

_MOST_CORNERS = 400  # of one line: about as many as a panel can show
MOST_REPLICATES = 2000


class Replicate(NamedTuple):
    number: int
    lineage: Lineage
    verdict: Verdict


def require_run(run: object) -> None:
    if not isinstance(run, Run):
        raise InputError(
            f"found {type(run).__name__} where a Run should be. Make one with evolve, or read a "
            "run's file with open_run."
        )


def components_of(model: Model, trait: str | None) -> Integers:
    """Those of a trait, or the one with this label, or else all."""
    labels = model.trait_labels
    if trait is None:
        return np.arange(len(labels))
    if isinstance(trait, str) and trait in model.trait_slices:
        return np.arange(len(labels))[model.trait_slices[trait]]
    if trait in labels:
        return np.array([labels.index(trait)])
    known = list(dict.fromkeys([*model.trait_slices, *labels]))
    raise InputError(
        f"{model.name}: there is no trait {shown(trait)}.{suggestion(str(trait), known)} "
        f"The traits are {listed(known)}."
    )


def chosen_species(names: Sequence[str], name: str | None) -> str:
    if name is not None and name not in names:
        raise InputError(
            f"species: there is no species {shown(name)}.{suggestion(str(name), names)} "
            f"The species are {listed(names)}."
        )
    return names[0] if name is None else name


def owners(model: Model, components: Integers) -> list[Trait]:
    """The trait of each component."""
    every = [trait for trait in model.traits for _ in trait.labels]
    return [every[component] for component in components]


def is_logarithmic(model: Model, components: Integers) -> bool:
    return all(trait.scale == "log" for trait in owners(model, components))


def trait_title(model: Model, components: Integers) -> str:
    if len(components) == 1:
        return f"Trait {plain(model.trait_labels[components[0]])}"
    traits = owners(model, components)
    if len({trait.name for trait in traits}) > 1:
        return "Trait value"
    return f"Trait {plain(traits[0].name)}, per {traits[0].per}"


def replicates_of(run: Run, replicate: int | None, most: int = MOST_REPLICATES) -> list[Replicate]:
    """One replicate or all; of more than `most`, an even sample."""
    if replicate is not None:
        return [Replicate(replicate, run._lineage(replicate), run._verdict(replicate))]
    if len(run) <= most:
        return [Replicate(*pair, run._verdicts()[pair[0]]) for pair in run._lineages()]
    sample = np.linspace(0, len(run) - 1, most).round().astype(int).tolist()
    pairs = [(number, run._lineage(number)) for number in sample]
    if len(run) <= MOST_REPLICATES or run._judged:
        verdicts = [run._verdicts()[number] for number in sample]
    else:
        verdicts = judge_all(run._study, pairs, most, False)
    return [Replicate(*pair, verdict) for pair, verdict in zip(pairs, verdicts, strict=True)]


def numbered(run: Run, replicate: int) -> str:
    """A replicate's number, with its varied values."""
    values = [f"{name} = {value:g}" for name, value in run._parameters(replicate).items()]
    return f"{replicate} ({', '.join(values)})" if values else str(replicate)


def started(replicates: Sequence[Replicate]) -> list[Replicate]:
    return [one for one in replicates if has_resident(one.lineage)]


def has_resident(lineage: Lineage) -> bool:
    """Whether the founders settled, so that there is something to draw."""
    return bool(len(lineage.communities.mutation)) and (
        lineage.mutations > 0 or lineage.stop in ("unfinished", "budget")
    )


def sample_note(ax: Axes, run: Run, drawn: int) -> None:
    if drawn < len(run):
        ax.set_xlabel(f"{ax.get_xlabel()}\n{drawn:,} of {len(run):,} replicates", fontsize=NORMAL)


def theory_name(verdicts: Iterable[Verdict]) -> str:
    """What the verdicts' `theory` is: it is called an ESS only where it is known to be one."""

    def name(verdict: Verdict) -> str:
        if verdict.coalition is not None:
            return "branching point"
        nearing = verdict.verdict == "approaching" and "from the ESS" in verdict.explanation
        return "ESS" if nearing or verdict.verdict == "at_ess" else "singular strategy"

    names = {name(verdict) for verdict in verdicts if verdict.theory is not None}
    return names.pop() if len(names) == 1 else "singular strategy"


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


def time_axis(ax: Axes, contests: Sequence[Integers], end: int) -> None:
    """Logarithmic where most of what happened would be squeezed against the left edge."""
    every, end = np.concatenate([np.empty(0), *(times[1:] for times in contests)]), max(end, 1)
    if len(every) > 3 and end >= 100 and np.quantile(every, 0.75) < end / 6:
        ax.set_xscale("symlog", linthresh=10, linscale=0.5)
        ticks = [0, *10 ** np.arange(1, int(np.log10(end)) + 1)]
        ax.set_xticks(ticks)
        ax.xaxis.set_minor_locator(SymmetricalLogLocator(base=10, linthresh=10, subs=range(2, 10)))
        ax.set_xlabel("Mutations (log scale above 10)", fontsize=NORMAL)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
        ax.set_xlabel("Mutations", fontsize=NORMAL)
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _whole(value)))
    ax.set_xlim(0, end)


def _whole(value: float) -> str:
    return f"{value:,.0f}" if value < 1e6 else f"{value / 1e6:g}M"


def lives(lineage: Lineage) -> Integers:
    """The mutation at which each morph's life ends, or the last one tried."""
    return np.where(lineage.morphs.death < 0, lineage.mutations, lineage.morphs.death)
