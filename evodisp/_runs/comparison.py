"""The endpoints of a run beside theory."""

from __future__ import annotations

import math
from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from evodisp._model.model import Floats, Integers
from evodisp._runs.text import count, html_table, printable, tally, text_table
from evodisp._theory.selection import TraitSpace

if TYPE_CHECKING:
    import pandas as pd

    from evodisp._runs.run import Run
    from evodisp._theory.verdict import Verdict

_SHOWN_REPLICATES = 12
_SHOWN_MORPHS = 8
_SHOWN_TRAITS = 4
_BRANCHED = (
    "A branched replicate lists its morphs, each beside the nearest member of the coalition that "
    "theory ends with."
)


class _Pair(NamedTuple):
    """A strategy of the run beside one of theory. Either may be NaN."""

    components: Integers
    effective: Floats
    theory: Floats
    morph: int | None = None
    share: float = math.nan


class Comparison:
    """Each replicate's endpoint, the theory's, their distance and a verdict. From `Run.compare`."""

    def __init__(self, run: Run, verdicts: Sequence[Verdict]) -> None:
        self._run, self._verdicts = run, verdicts
        self._stops = run._stops()
        self._components = np.arange(len(run.model.trait_labels))
        self._unknown = np.full(len(self._components), np.nan)

    def to_dict(self) -> dict[str, Any]:
        """What `evodisp compare --json` prints, in plain JSON types."""
        run = self._run
        return {
            "path": run.path and str(run.path),
            "seed": run.seed,
            "replicates": [
                {
                    "replicate": replicate,
                    "parameters": run._parameters(replicate),
                    **verdict.to_dict(run._model_of(replicate)),
                    "stop": self._stops[replicate],
                }
                for replicate, verdict in enumerate(self._verdicts)
            ],
        }

    def to_frame(self) -> pd.DataFrame:
        """One tidy table: a row for each replicate and trait component.

        A branched replicate has such rows for each morph, with its id and share. `effective` is
        then the morph's own value, and `theory` that of the nearest member of theory's coalition.
        """
        import pandas as pd

        from evodisp._runs.frames import with_parameters

        verdicts, study = self._verdicts, self._run._study
        pairs, owners, expected = [], [], []
        for replicate in range(len(self)):
            if replicate % study.repeats == 0:
                expected.append(self._expected(replicate))
            found = self._pairs(replicate)
            pairs += found
            owners += [replicate] * len(found)
        sizes = [len(pair.components) for pair in pairs]
        replicates = np.repeat(owners, sizes)
        components = np.concatenate([pair.components for pair in pairs])

        def each(values: Any, dtype: Any = object) -> Any:
            return np.array(values, dtype)[replicates]

        columns = {
            "replicate": replicates,
            "trait": np.array(study.model.trait_labels, object)[components],
            "effective": np.concatenate([pair.effective[pair.components] for pair in pairs]),
            "theory": np.concatenate([pair.theory[pair.components] for pair in pairs]),
            "expected": np.array(expected)[replicates // study.repeats, components],
            "distance": each([one.distance for one in verdicts], float),
            "verdict": each([one.verdict for one in verdicts]),
            "morph": pd.array([pair.morph for pair in pairs], dtype="Int64").repeat(sizes),
            "share": np.repeat([pair.share for pair in pairs], sizes),
            "ideal_free": pd.array(each([one.ideal_free for one in verdicts]), dtype="boolean"),
            "morphs": each([len(one.morphs) for one in verdicts], np.int64),
            "attractor": each([one.attractor for one in verdicts]),
            "stop": each(self._stops),
        }
        return with_parameters(study, columns)

    def __len__(self) -> int:
        return len(self._verdicts)

    def __repr__(self) -> str:
        lines = [printable(self._caption()), text_table(self._rows())]
        if notes := self._notes():
            lines += ["", *map(printable, notes)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        notes = "".join(
            f'<p class="tex2jax_ignore mathjax_ignore">{escape(note)}</p>' for note in self._notes()
        )
        return html_table(self._caption(), self._rows(), header=True) + notes

    def _pairs(self, replicate: int) -> list[_Pair]:
        verdict = self._verdicts[replicate]
        if verdict.verdict != "branched":
            theory = self._unknown if verdict.theory is None else verdict.theory
            return [_Pair(self._components, verdict.effective, theory)]
        # The mean of two branches is a strategy that nobody has, and theory's single strategy is
        # only where they parted. Neither is what the distance measures.
        coalition = np.empty((0, len(self._unknown)))
        coalition = coalition if verdict.coalition is None else verdict.coalition
        space = TraitSpace(self._run._model_of(replicate))
        pairs, unmatched = [], np.ones(len(coalition), bool)
        for morph in sorted(verdict.morphs, key=lambda one: _order(one.strategy)):
            apart, theory = space.distance(morph.strategy, coalition), self._unknown
            if not np.isnan(apart).all():  # NaN is a member of another species
                nearest = np.nanargmin(apart)
                theory, unmatched[nearest] = coalition[nearest], False
            pairs.append(_Pair(_own(morph.strategy), morph.strategy, theory, morph.id, morph.share))
        return pairs + [_Pair(_own(one), self._unknown, one) for one in coalition[unmatched]]

    def _expected(self, replicate: int) -> Floats:
        return np.concatenate(
            [
                np.full(len(trait.labels), np.nan) if trait.expected is None else trait.expected
                for trait in self._run._model_of(replicate).traits
            ]
        )

    def _caption(self) -> str:
        verdicts = tally(one.verdict for one in self._verdicts)
        unfinished = self._stops.count("unfinished")
        note = f"; {unfinished:,} unfinished" if unfinished else ""
        return f"{self._run._title}: {count(len(self), 'replicate')} ({verdicts}{note})"

    def _notes(self) -> list[str]:
        """Why, for the first replicate with each verdict that is not the ESS."""
        first: dict[str, str] = {}
        for replicate, one in enumerate(self._verdicts):
            if one.verdict != "at_ess" and one.verdict not in first:
                first[one.verdict] = f"Replicate {replicate}, {one.verdict}: {one.explanation}"
        return [*first.values(), *([_BRANCHED] if "branched" in first else [])]

    def _rows(self) -> list[list[str]]:
        run, shown = self._run, list(range(len(self)))
        if len(shown) > _SHOWN_REPLICATES:
            shown = [*shown[: _SHOWN_REPLICATES // 2], -1, *shown[-_SHOWN_REPLICATES // 2 :]]
        branched = any(self._verdicts[k].verdict == "branched" for k in shown if k >= 0)
        inner = ["morph", "share", "trait", "effective", "theory"]
        left_out = 0 if branched else 2
        rows = [["replicate", *run.vary, *inner[left_out:], "distance", "verdict"]]
        for replicate in shown:
            if replicate < 0:
                rows.append(["...", *[""] * (len(rows[0]) - 1)])
                continue
            verdict = self._verdicts[replicate]
            before = [str(replicate), *(f"{v:g}" for v in run._parameters(replicate).values())]
            after = [_number(verdict.distance, 2), verdict.verdict]
            for cells in self._cells(replicate):
                rows.append([*before, *cells[left_out:], *after])
                before, after = [""] * len(before), ["", ""]
        return rows

    def _cells(self, replicate: int) -> list[list[str]]:
        """Rows of morph, share, trait, effective and theory."""
        labels, pairs, rows = self._run.model.trait_labels, self._pairs(replicate), []
        for pair in pairs[:_SHOWN_MORPHS]:
            morph = ["", ""] if pair.morph is None else [str(pair.morph), _number(pair.share, 2)]
            for k in pair.components[:_SHOWN_TRAITS]:
                values = [_number(pair.effective[k], 6), _number(pair.theory[k], 6)]
                rows.append([*morph, labels[k], *values])
                morph = ["", ""]
            if (more := len(pair.components) - _SHOWN_TRAITS) > 0:
                rows.append(["", "", f"{more:,} more", "", ""])
        if (more := len(pairs) - _SHOWN_MORPHS) > 0:
            rows.append([f"{more:,} more", "", "", "", ""])
        return rows


def _own(strategy: Floats) -> Integers:
    """A morph's strategy is NaN in the components of other species."""
    return np.flatnonzero(~np.isnan(strategy))


def _order(strategy: Floats) -> list[float]:
    return np.nan_to_num(strategy, nan=np.inf).tolist()


def _number(value: float | None, digits: int) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:.{digits}g}"
