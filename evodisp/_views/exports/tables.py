"""A run's tables as tidy CSV, written a piece at a time."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import TextIO

import numpy as np
import pandas as pd

from evodisp._dynamics.rows import Rows
from evodisp._dynamics.schema import History
from evodisp._model.model import Model
from evodisp._runs.frames import morph_rows, trajectory_frame, with_parameters
from evodisp._runs.run import Run, contents_of

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"-([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


def pieces(run: Run, table: str, replicate: int | None) -> Iterable[pd.DataFrame]:
    """Parts of the table, all with the same columns. One that the run lacks is refused at once."""
    contents = contents_of(run)
    study = contents.study
    if table == "comparison":
        frame = run.compare().to_frame()
        return [frame if replicate is None else frame[frame["replicate"] == replicate]]
    if table == "trajectory" and replicate is not None:
        return [run.trajectory(replicate)]
    if table == "trajectory":
        return (trajectory_frame(study, [batch]) for batch in contents.results.batches())

    def by_replicate(
        tabulate: Callable[[Model, History], Iterable[Rows]],
    ) -> Iterator[pd.DataFrame]:
        for number, history in contents.histories(replicate):
            for rows in tabulate(study.with_settings_at(number // study.repeats), history):
                numbers = np.full(len(rows["species"]), number)
                yield with_parameters(study, {"replicate": numbers, **rows})

    if table == "lineage":
        return by_replicate(lambda _, history: [morph_rows(study, history, taken=["replicate"])])
    return by_replicate(study.dynamics.tables.long_table(table))


def write_csv(frames: Iterable[pd.DataFrame], file: TextIO) -> None:
    for index, frame in enumerate(frames):
        texts = {
            name: column.map({cell: _as_text(cell) for cell in column.unique()})
            for name, column in frame.items()
            if column.dtype.kind in "OU"
        }
        frame = frame.copy(deep=False)
        for name, column in texts.items():
            frame[name] = column
        header = [_as_text(name) for name in frame.columns] if index == 0 else False
        frame.to_csv(file, header=header, index=False, lineterminator="\r\n")


def _as_text(cell: object) -> object:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell
