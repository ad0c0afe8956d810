"""A run's tables as tidy CSV, written a piece at a time."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

import numpy as np
import pandas as pd

from evodisp._engine.lineage import Lineage
from evodisp._model.model import Model
from evodisp._runs.cloud_frames import samples_frame
from evodisp._runs.frames import (
    density_columns,
    lineage_frame,
    named_columns,
    trajectory_frame,
    with_parameters,
)
from evodisp._runs.run import Run, contents_of
from evodisp._views.exports.clouds import ancestry_table, densities_table, survivors_table

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"-([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_ROWS_AT_ONCE = 200_000
_OF_INDIVIDUALS = {
    "lineage": ancestry_table,
    "communities": survivors_table,
    "densities": densities_table,
}


def pieces(
    run: Run, table: str, histories: Iterable[tuple[int, Any]], replicate: int | None
) -> Iterator[pd.DataFrame]:
    """Parts of the table, all with the same columns."""
    contents = contents_of(run)
    study = contents.study
    if table == "comparison":
        frame = run.compare().to_frame()
        yield frame if replicate is None else frame[frame["replicate"] == replicate]
    elif table == "trajectory" and replicate is not None:
        yield run.trajectory(replicate)
    elif table == "trajectory":
        frame_of = samples_frame if study.has_individuals else trajectory_frame
        yield from (frame_of(study, [batch]) for batch in contents.results.batches())
    else:
        tabulate: Any = _lineage if table == "lineage" else _communities
        if study.has_individuals:
            tabulate = _OF_INDIVIDUALS[table]
        for number, history in histories:
            model = contents.model_of(number) if study.has_individuals else run.model
            for columns in tabulate(model, history):
                numbers = np.full(len(columns["species"]), number)
                yield with_parameters(study, {"replicate": numbers, **columns})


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


def _as_text(cell: Any) -> Any:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def _lineage(model: Model, lineage: Lineage) -> Iterator[dict[str, Any]]:
    frame = lineage_frame(model, lineage)
    facts = frame.iloc[:, : frame.shape[1] - len(model.trait_labels)]
    columns = {name: column.array for name, column in facts.items()}
    taken = ["replicate", *columns]
    yield columns | named_columns(model.trait_labels, lineage.morphs.traits, "trait_", taken)


def _communities(model: Model, lineage: Lineage) -> Iterator[dict[str, Any]]:
    """A row for each patch of each morph, at the start and after each contest.

    Beside `density` is a column for each stage.
    """
    members, patches = lineage.members, np.array(model.landscape.patches, object)
    species = np.array([one.name for one in model.species], object)
    mutations = np.repeat(lineage.communities.mutation, lineage.communities.size)
    step = max(_ROWS_AT_ONCE // len(patches), 1)
    for start in range(0, max(len(members.morph), 1), step):
        rows = slice(start, start + step)
        morphs = np.repeat(members.morph[rows], len(patches))
        densities = density_columns(
            model, lineage.morphs.species[members.morph[rows]], members.density[rows]
        )
        yield {
            "mutation": np.repeat(mutations[rows], len(patches)),
            "morph": morphs,
            "species": species[lineage.morphs.species[morphs]],
            "patch": np.tile(patches, len(members.morph[rows])),
            **{name: values.ravel() for name, values in densities.items()},
        }
