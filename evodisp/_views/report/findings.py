"""What a run found, for reading: the verdict in plain words, and the comparison as a table."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from evodisp._base.wording import count, rounded
from evodisp._engine.lineage import AttractorKind, Stop
from evodisp._model.model import Floats, Model
from evodisp._runs.comparison.invaders import invader_fitness, invader_text
from evodisp._runs.comparison.pairs import aims_of, differences, pairs_of
from evodisp._runs.comparison.points import counts_by_point
from evodisp._runs.contents import Contents
from evodisp._runs.text import some
from evodisp._theory.kinds import VerdictKind
from evodisp._theory.verdicts.verdict import Verdict
from evodisp._views.figures.runs.history import numbered
from evodisp._views.report.markup import Markup, joined, table, tag

# The verdicts whose words are the same for every kind of dynamics.
_OUTCOMES: dict[str, str] = {
    VerdictKind.AT_LOCAL_ESS: "ended at a local ESS: no nearby mutant invades it, but a distant "
    "one does",
    VerdictKind.DEPARTS: "settled away from the strategy that theory predicts",
    VerdictKind.CYCLING: "kept cycling in trait space",
    VerdictKind.EXTINCT: "died out",
    VerdictKind.UNRESOLVED: "could not be judged",
}
_MOST_ROWS = 20
_MOST_COMPONENTS = 6  # of one replicate, in the table
_MOST_EVENTS = 3  # told of one replicate, as an example


def verdict_section(contents: Contents) -> Markup:
    verdicts, parts = contents.verdicts(), []
    outcomes = {**_OUTCOMES, **contents.study.dynamics.wording.outcomes}
    if unfinished := contents.stops().count(Stop.UNFINISHED):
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
        events = [one.note for one in own[0].history[:_MOST_EVENTS] if one.note not in own[0].notes]
        example = f"Replicate {numbered(contents, first)}: " * (len(verdicts) > 1)
        parts.append(
            tag(
                "div",
                tag("p", f"{who} {outcomes[word]}.", class_="headline"),
                tag("p", _in_all(contents.model, own)),
                tag("p", example + " ".join([*map(str, events), own[0].explanation])),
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
        AttractorKind.CYCLE: "cycle",
        AttractorKind.APERIODIC: "fluctuate without repeating",
        AttractorKind.STOCHASTIC: "fluctuate at random",
    }
    for kind, words in motions.items():
        if number := sum(verdict.attractor == kind for verdict in verdicts):
            sentences.append(
                f"At the end the densities {words}{f' in {number:,}' * (number < total)}."
            )
    return " ".join(sentences)


def comparison_section(contents: Contents) -> Markup:
    verdicts, labels = contents.verdicts(), contents.model.trait_labels
    columns = contents.study.dynamics.comparison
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
        after = [*columns.report_summary(verdict), verdict.verdict]
        if invaded:
            after.append(invader_text(contents.model, verdict) or "–")
        for component in _furthest(verdict):
            cells = columns.report_cells(verdict, component, *_values(verdict, component))
            rows.append([*before, labels[component], *cells, *after])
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
        *columns.report_headings,
        "Verdict",
        *(["Invader"] if invaded else []),
    ]
    meaning = columns.report_note(contents.model, verdicts)
    return joined(tag("p", meaning), table(header, rows, more=" ".join(notes)))


def _representative(verdicts: Sequence[Verdict], most: int) -> list[int]:
    """An even sample, and the first replicate with each verdict."""
    first = {verdict.verdict: k for k, verdict in reversed(list(enumerate(verdicts)))}
    sample = np.linspace(0, len(verdicts) - 1, min(most, len(verdicts))).round().astype(int)
    return sorted({*sample.tolist(), *first.values()})


def _furthest(verdict: Verdict) -> list[int]:
    theory = verdict.effective if verdict.theory is None else verdict.theory
    apart = differences(verdict, verdict.effective, theory)
    return sorted(np.argsort(-apart, kind="stable")[:_MOST_COMPONENTS].tolist())


def _values(verdict: Verdict, component: int) -> list[str]:
    """The run's value of one component, and theory's."""
    if not verdict.lists_morphs:
        (pair,) = pairs_of(verdict)
        sides = (pair.effective, pair.effective_error), (pair.theory, pair.theory_error)
        return [rounded(value[component], 6, "–", error[component]) for value, error in sides]
    coalition = aims_of(verdict)[:, component]
    return [_list(np.array([one.strategy[component] for one in verdict.morphs])), _list(coalition)]


def _list(values: Floats) -> str:
    known = np.sort(values[np.isfinite(values)])
    return some([rounded(value, 6) for value in known], 4) or "–"
