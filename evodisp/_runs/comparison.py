"""The endpoints of a run beside theory."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from evodisp._model.model import Floats
from evodisp._runs.text import count, html_table, printable, tally, text_table

if TYPE_CHECKING:
    import pandas as pd

    from evodisp._runs.run import Run
    from evodisp._theory.verdict import Verdict

_SHOWN_REPLICATES = 12
_SHOWN_TRAITS = 4


class Comparison:
    """Each replicate's endpoint, the theory's, their distance and a verdict. From `Run.compare`."""

    def __init__(self, run: Run, verdicts: Sequence[Verdict]) -> None:
        self._run, self._verdicts = run, verdicts
        self._stops = run._stops()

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
        """One tidy table: a row for each replicate and trait component."""
        import pandas as pd

        from evodisp._runs.frames import with_parameters

        verdicts, study = self._verdicts, self._run._study
        labels = study.model.trait_labels
        unknown = np.full(len(labels), np.nan)

        def each(values: Any, dtype: Any = object) -> Any:
            return np.repeat(np.array(values, dtype), len(labels))

        expected = [self._expected(point * study.repeats) for point in range(study.points)]
        columns = {
            "replicate": each(range(len(verdicts)), np.int64),
            "trait": np.tile(np.array(labels, object), len(verdicts)),
            "effective": np.concatenate([one.effective for one in verdicts]),
            "theory": np.concatenate([unknown if v.theory is None else v.theory for v in verdicts]),
            "expected": np.repeat(expected, study.repeats, axis=0).ravel(),
            "distance": each([one.distance for one in verdicts], float),
            "verdict": each([one.verdict for one in verdicts]),
            "ideal_free": pd.array(each([one.ideal_free for one in verdicts]), dtype="boolean"),
            "morphs": each([len(one.morphs) for one in verdicts], np.int64),
            "attractor": each([one.attractor for one in verdicts]),
            "stop": each(self._stops),
        }
        return with_parameters(study, columns)

    def __len__(self) -> int:
        return len(self._verdicts)

    def __repr__(self) -> str:
        return f"{printable(self._caption())}\n{text_table(self._rows())}"

    def _repr_html_(self) -> str:
        return html_table(self._caption(), self._rows(), header=True)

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

    def _rows(self) -> list[list[str]]:
        run, labels = self._run, self._run.model.trait_labels
        header = ["replicate", *run.vary, "trait", "effective", "theory", "distance", "verdict"]
        shown = list(range(len(self)))
        if len(shown) > _SHOWN_REPLICATES:
            shown = [*shown[: _SHOWN_REPLICATES // 2], -1, *shown[-_SHOWN_REPLICATES // 2 :]]
        rows = [header]
        for replicate in shown:
            if replicate < 0:
                rows.append(["...", *[""] * (len(header) - 1)])
                continue
            verdict = self._verdicts[replicate]
            theory = [None] * len(labels) if verdict.theory is None else verdict.theory
            before = [str(replicate), *(f"{v:g}" for v in run._parameters(replicate).values())]
            after = [_number(verdict.distance, 2), verdict.verdict]
            for k, label in enumerate(labels[:_SHOWN_TRAITS]):
                values = [_number(verdict.effective[k], 6), _number(theory[k], 6)]
                rows.append([*before, label, *values, *after])
                before, after = [""] * len(before), ["", ""]
            if len(labels) > _SHOWN_TRAITS:
                rows.append([*before, f"{len(labels) - _SHOWN_TRAITS:,} more", "", "", *after])
        return rows


def _number(value: float | None, digits: int) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:.{digits}g}"
