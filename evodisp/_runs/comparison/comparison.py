"""The endpoints of a run beside theory."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from evodisp._base.wording import count, rounded
from evodisp._dynamics.rows import Rows
from evodisp._engine.lineage import Stop
from evodisp._model.model import Floats
from evodisp._runs.comparison.invaders import invader_fitness, invader_strategy, invader_text
from evodisp._runs.comparison.pairs import pairs_of
from evodisp._runs.comparison.points import counts_by_point
from evodisp._runs.contents import Contents
from evodisp._runs.text import html_table, printable, tally, text_table
from evodisp._theory.kinds import VerdictKind
from evodisp._theory.verdicts.verdict import Verdict

if TYPE_CHECKING:
    import pandas as pd

_SHOWN_REPLICATES = 12
_SHOWN_MORPHS = 8
_SHOWN_TRAITS = 4
_BRANCHED = (
    "A branched replicate lists its morphs, each beside the nearest member of the coalition that "
    "theory ends with."
)


class Comparison:
    """Each replicate's endpoint, the theory's, their distance and a verdict. From `Run.compare`."""

    def __init__(self, contents: Contents, verdicts: Sequence[Verdict]) -> None:
        self._contents, self._verdicts = contents, verdicts
        self._stops, self._columns = contents.stops(), contents.study.dynamics.comparison

    def to_dict(self) -> dict[str, Any]:
        """What `evodisp compare --json` prints, in plain JSON types."""
        contents = self._contents
        return {
            "path": contents.path and str(contents.path),
            "seed": contents.study.seed,
            "replicates": [
                {
                    "replicate": replicate,
                    "parameters": contents.parameters(replicate),
                    **verdict.to_dict(contents.model),
                    "stop": self._stops[replicate].value,
                }
                for replicate, verdict in enumerate(self._verdicts)
            ],
        }

    def to_frame(self) -> pd.DataFrame:
        """One tidy table: a row for each replicate and trait component.

        A branched replicate has such rows for each morph, with its id and share. `effective` is
        then the morph's own value, and `theory` that of the nearest member of theory's coalition.
        `invader` and `invader_fitness` are NaN where no mutant was found to invade. A run of
        individuals also has `spread`, `deterministic_theory` and `theory_kind`.
        Morphs are also listed where they differ in a trait that others feel through `total`.
        """
        import pandas as pd

        from evodisp._runs.frames import with_parameters

        verdicts, study = self._verdicts, self._contents.study
        pairs, owners, expected = [], [], []
        for replicate in range(len(self)):
            if replicate % study.repeats == 0:
                expected.append(self._expected(replicate))
            found = pairs_of(verdicts[replicate])
            pairs += found
            owners += [replicate] * len(found)
        sizes = [len(pair.components) for pair in pairs]
        replicates = np.repeat(owners, sizes)
        components = np.concatenate([pair.components for pair in pairs])

        def each(values: Sequence[object], dtype: type = object) -> np.ndarray:
            return np.array(values, dtype)[replicates]

        columns: Rows = {
            "replicate": replicates,
            "trait": np.array(study.model.trait_labels, object)[components],
            "effective": np.concatenate([pair.effective[pair.components] for pair in pairs]),
            "theory": np.concatenate([pair.theory[pair.components] for pair in pairs]),
            "expected": np.array(expected)[replicates // study.repeats, components],
            "distance": each([one.distance for one in verdicts], float),
            "verdict": each([str(one.verdict) for one in verdicts]),
            "morph": pd.array([pair.morph for pair in pairs], dtype="Int64").repeat(sizes),
            "share": np.repeat([pair.share for pair in pairs], sizes),
            "ideal_free": pd.array(each([one.ideal_free for one in verdicts]), dtype="boolean"),
            "morphs": each([len(one.morphs) for one in verdicts], np.int64),
            "attractor": each([str(one.attractor) for one in verdicts]),
            "stop": each([stop.value for stop in self._stops]),
        }
        invaders = np.array([invader_strategy(study.model, one) for one in verdicts])
        added = {
            "invader": invaders[replicates, components],
            "invader_fitness": each([invader_fitness(one) for one in verdicts], float),
            "effective_error": np.concatenate([p.effective_error[p.components] for p in pairs]),
            "theory_error": np.concatenate([p.theory_error[p.components] for p in pairs]),
        }
        for name, values in self._columns.further_columns(verdicts).items():
            added[name] = values[replicates, components]
        # Release 0.1.0 gave these names to varied values, which therefore keep them.
        for name, values in added.items():
            columns[f"verdict_{name}" if name in study.vary else name] = values
        return with_parameters(study, columns)

    def __len__(self) -> int:
        return len(self._verdicts)

    def __repr__(self) -> str:
        lines = [printable(self._caption()), text_table(self._rows())]
        if counts := counts_by_point(self._contents.study, self._verdicts):
            lines += ["", counts.caption, text_table(counts.rows)]
        if notes := self._notes():
            lines += ["", *map(printable, notes)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        notes = "".join(
            f'<p class="tex2jax_ignore mathjax_ignore">{escape(note)}</p>' for note in self._notes()
        )
        tables = html_table(self._caption(), self._rows(), header=True)
        if counts := counts_by_point(self._contents.study, self._verdicts):
            tables += html_table(counts.caption, counts.rows, header=True)
        return tables + notes

    def _expected(self, replicate: int) -> Floats:
        return np.concatenate(
            [
                np.full(len(trait.labels), np.nan) if trait.expected is None else trait.expected
                for trait in self._contents.model_of(replicate).traits
            ]
        )

    def _caption(self) -> str:
        verdicts = tally(one.verdict for one in self._verdicts)
        unfinished = self._stops.count(Stop.UNFINISHED)
        note = f"; {unfinished:,} unfinished" if unfinished else ""
        return f"{self._contents.title}: {count(len(self), 'replicate')} ({verdicts}{note})"

    def _notes(self) -> list[str]:
        """Explain the first replicate with each verdict but `at_ess`, and tell of one event."""
        first: dict[str, str] = {}
        for replicate, one in enumerate(self._verdicts):
            if one.verdict != VerdictKind.AT_ESS and one.verdict not in first:
                first[one.verdict] = f"Replicate {replicate}, {one.verdict}: {one.explanation}"
            elif one.verdict == VerdictKind.AT_ESS and one.history:
                event = one.history[0].note
                first.setdefault("event", f"Replicate {replicate}, on the way: {event}")
        notes = [*first.values(), *([_BRANCHED] if VerdictKind.BRANCHED in first else [])]
        return notes + self._columns.printed_notes(self._contents.model, self._verdicts)

    def _shown(self) -> list[int]:
        """All replicates or, of many, the first and last few and the first with each verdict."""
        every, half = range(len(self)), _SHOWN_REPLICATES // 2
        first_with = {self._verdicts[replicate].verdict: replicate for replicate in reversed(every)}
        return sorted({*every[:half], *every[-half:], *first_with.values()})

    def _rows(self) -> list[list[str]]:
        contents, shown = self._contents, self._shown()
        by_morph = any(self._verdicts[replicate].lists_morphs for replicate in shown)
        invaded = any(self._verdicts[replicate].invader for replicate in shown)
        inner = ["morph", "share", "trait", *self._columns.printed_headings, "theory"]
        left_out = 0 if by_morph else 2
        last = ["distance", "verdict", "invader"] if invaded else ["distance", "verdict"]
        rows = [["replicate", *contents.study.vary, *inner[left_out:], *last]]
        for previous, replicate in pairwise([-1, *shown]):
            if replicate > previous + 1:
                rows.append(["...", *[""] * (len(rows[0]) - 1)])
            verdict = self._verdicts[replicate]
            before = [str(replicate), *(f"{v:g}" for v in contents.parameters(replicate).values())]
            after = [rounded(verdict.distance, 2), verdict.verdict]
            if invaded:
                after.append(invader_text(contents.model, verdict) or "-")
            for cells in self._cells(replicate):
                rows.append([*before, *cells[left_out:], *after])
                before, after = [""] * len(before), [""] * len(after)
        return rows

    def _cells(self, replicate: int) -> list[list[str]]:
        """Rows of the morph, its share, the trait, the run's value of it, and theory's."""
        verdict, blanks = self._verdicts[replicate], [""] * len(self._columns.printed_headings)
        labels, pairs, rows = self._contents.model.trait_labels, pairs_of(verdict), []
        for pair in pairs[:_SHOWN_MORPHS]:
            morph = ["", ""] if pair.morph is None else [str(pair.morph), rounded(pair.share, 2)]
            for k in pair.components[:_SHOWN_TRAITS]:
                value, error = pair.effective[k], pair.effective_error[k]
                ours = self._columns.printed_cells(verdict, k, value, error)
                theirs = rounded(pair.theory[k], 6, error=pair.theory_error[k])
                rows.append([*morph, labels[k], *ours, theirs])
                morph = ["", ""]
            if (more := len(pair.components) - _SHOWN_TRAITS) > 0:
                rows.append(["", "", f"{more:,} more", *blanks, ""])
        if (more := len(pairs) - _SHOWN_MORPHS) > 0:
            rows.append([f"{more:,} more", "", "", *blanks, ""])
        return rows
