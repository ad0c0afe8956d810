"""What a run found, for reading: the verdict in plain words, and the comparison as a table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from evodisp._model.model import Floats, Model
from evodisp._runs.comparison.fluctuations import cloud_note, deterministic_of, scatter_cells
from evodisp._runs.comparison.invaders import invader_fitness, invader_text
from evodisp._runs.comparison.pairs import aims_of, differences, pairs_of
from evodisp._runs.comparison.points import counts_by_point
from evodisp._runs.contents import Contents
from evodisp._runs.text import count, rounded, some
from evodisp._theory.verdicts.verdict import Verdict
from evodisp._views.figures.runs.history import numbered
from evodisp._views.report.markup import Markup, joined, table, tag

_OUTCOMES = {
    "at_ess": "ended at an evolutionarily stable strategy (ESS), as theory predicts",
    "at_local_ess": "ended at a local ESS: no nearby mutant invades it, but a distant one does",
    "branched": "branched into distinct, lasting morphs",
    "approaching": "ran out of mutations while selection was still directional",
    "cycling": "kept cycling in trait space",
    "extinct": "died out",
    "unresolved": "could not be judged",
}
_WITH_INDIVIDUALS = {
    "at_ess": "fluctuated about an evolutionarily stable strategy (ESS), as theory predicts",
    "branched": "branched into distinct, lasting clusters",
    "approaching": "ran out of time on the way",
    "departs": "settled away from the strategy that theory predicts",
}
_MOST_ROWS = 20
_MOST_COMPONENTS = 6  # of one replicate, in the table
_HEADINGS = ("At the end", "Theory", "Distance", "Morphs", "Ideal free")
_CLOUD_HEADINGS = ("Effective", "Error", "Spread", "Kin theory", "Deterministic theory", "Distance")
_MOST_EVENTS = 3  # told of one replicate, as an example


def verdict_section(contents: Contents) -> Markup:
    verdicts, parts = contents.verdicts(), []
    outcomes = _OUTCOMES | (_WITH_INDIVIDUALS if contents.study.has_individuals else {})
    if unfinished := contents.stops().count("unfinished"):
        text = f"The run is incomplete: {count(unfinished, 'replicate')} had further to go."
        parts.append(tag("p", text, class_="warning"))
    for word, number in Counter(verdict.verdict for verdict in verdicts).most_common():
        own = [verdict for verdict in verdicts if verdict.verdict == word]
        first = next(k for k, verdict in enumerate(verdicts) if verdict.verdict == word)
        who = f"{number:,} of {len(verdicts):,} replicates"
        if number == len(verdicts):
            who = {1: "The one replicate", 2: "Both replicates"}.get(
                number, f"All {number:,} replicates"
            )
        events = [text for text in own[0].events[:_MOST_EVENTS] if text not in own[0].explanation]
        example = f"Replicate {numbered(contents, first)}: " * (len(verdicts) > 1)
        parts.append(
            tag(
                "div",
                tag("p", f"{who} {outcomes[word]}.", class_="headline"),
                tag("p", _in_all(contents.model, own)),
                tag("p", example + " ".join([*events, own[0].explanation])),
                class_=f"verdict {word}",
            )
        )
    if counts := counts_by_point(contents.study, verdicts):
        parts += [tag("h3", counts.caption), table(counts.rows[0], counts.rows[1:])]
    return joined(*parts)


def _in_all(model: Model, verdicts: Sequence[Verdict]) -> str:
    """What holds across the replicates that have one verdict."""
    sentences, total = [], len(verdicts)
    distances = [verdict.distance for verdict in verdicts if verdict.distance is not None]
    if len(distances) > 1:
        sentences.append(f"The largest distance from theory is {max(distances):.2g}.")
    if invaded := [verdict for verdict in verdicts if verdict.invader]:
        fittest = max(invaded, key=invader_fitness)
        sentences.append(f"The fittest invader found has {invader_text(model, fittest)}.")
    if known := [verdict.ideal_free for verdict in verdicts if verdict.ideal_free is not None]:
        if all(known) and len(known) == total:
            sentences.append(
                "The final distribution is ideal free: no patch offers higher fitness."
            )
        elif not any(known) and len(known) == total:
            sentences.append("The final distribution is not ideal free: patches differ in fitness.")
        else:
            sentences.append(f"The final distribution is ideal free in {sum(known):,} of them.")
    motions = {
        "cycle": "cycle",
        "aperiodic": "fluctuate without repeating",
        "stochastic": "fluctuate at random",
    }
    for kind, words in motions.items():
        if number := sum(verdict.attractor == kind for verdict in verdicts):
            sentences.append(
                f"At the end the densities {words}{f' in {number:,}' * (number < total)}."
            )
    return " ".join(sentences)


def comparison_section(contents: Contents) -> Markup:
    verdicts, labels = contents.verdicts(), contents.model.trait_labels
    individuals = contents.study.has_individuals
    most = _MOST_ROWS // min(len(labels), _MOST_COMPONENTS)
    shown = _representative(verdicts, most)
    invaded = any(verdicts[replicate].invader for replicate in shown)
    rows = []
    for replicate in shown:
        verdict = verdicts[replicate]
        before = [
            str(replicate),
            *(f"{value:g}" for value in contents.parameters(replicate).values()),
        ]
        free = {True: "yes", False: "no", None: "–"}[verdict.ideal_free]
        after = [_number(verdict.distance, 2), str(len(verdict.morphs)), free, verdict.verdict]
        if individuals:
            after = [_number(verdict.distance, 2), verdict.verdict]
        if invaded:
            after.append(invader_text(contents.model, verdict) or "–")
        for component in _furthest(verdict):
            rows.append([*before, labels[component], *_beside(verdict, component), *after])
            before, after = [""] * len(before), [""] * len(after)
    notes = []
    if len(shown) < len(verdicts):
        notes.append(f"These are {len(shown)} of {len(verdicts):,} replicates, with every verdict.")
    if len(labels) > _MOST_COMPONENTS:
        notes.append(f"Of {len(labels):,} components, those furthest from theory are shown.")
    if notes:
        notes.append("evodisp export writes the whole table, with --table comparison.")
    header = [
        "Replicate",
        *contents.study.vary,
        "Trait",
        *(_CLOUD_HEADINGS if individuals else _HEADINGS),
        "Verdict",
        *(["Invader"] if invaded else []),
    ]
    if individuals:
        note = cloud_note(contents.model, verdicts)
        return joined(tag("p", note), table(header, rows, more=" ".join(notes)))
    return joined(
        tag(
            "p",
            "The value at the end is the effective strategy: the one value that has the effect of "
            "all living morphs together. After branching, or where morphs differ in a trait that "
            "others feel, each is listed. Theory comes from the selection gradient, and distance "
            "is the largest scaled difference from it. An invader is the fittest mutant found "
            "against the replicate's own final community.",
        ),
        table(header, rows, more=" ".join(notes)),
    )


def _representative(verdicts: Sequence[Verdict], most: int) -> list[int]:
    """An even sample, and the first replicate with each verdict."""
    first = {verdict.verdict: k for k, verdict in reversed(list(enumerate(verdicts)))}
    sample = np.linspace(0, len(verdicts) - 1, min(most, len(verdicts))).round().astype(int)
    return sorted({*sample.tolist(), *first.values()})


def _furthest(verdict: Verdict) -> list[int]:
    theory = verdict.effective if verdict.theory is None else verdict.theory
    apart = differences(verdict, verdict.effective, theory)
    return sorted(np.argsort(-apart, kind="stable")[:_MOST_COMPONENTS].tolist())


def _beside(verdict: Verdict, component: int) -> list[str]:
    ours, theory = _values(verdict, component)
    if verdict.fluctuation is None:
        return [ours, theory]
    theories = ["–", theory]
    if verdict.theory_kind == "kin":
        theories = [theory, _number(deterministic_of(verdict)[component], 6)]
    ours = ours if verdict.lists_morphs else _number(verdict.effective[component], 6)
    return [ours, *scatter_cells(verdict, component), *theories]


def _values(verdict: Verdict, component: int) -> list[str]:
    """The run's, and theory's."""
    if not verdict.lists_morphs:
        (pair,) = pairs_of(verdict)
        sides = (pair.effective, pair.effective_error), (pair.theory, pair.theory_error)
        return [rounded(value[component], 6, "–", error[component]) for value, error in sides]
    coalition = aims_of(verdict)[:, component]
    return [_list(np.array([one.strategy[component] for one in verdict.morphs])), _list(coalition)]


def _list(values: Floats) -> str:
    return some([_number(value, 6) for value in np.sort(values[np.isfinite(values)])], 4) or "–"


def _number(value: float | None, digits: int) -> str:
    return rounded(value, digits, "–")
