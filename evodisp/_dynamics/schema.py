"""What a replicate leaves behind, as tables of named columns: the form in which it is stored."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from evodisp._engine.lineage import STOPS, Stop
from evodisp._model.model import Floats, Integers, Model

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Columns = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class History:
    """One replicate of any kind of dynamics, complete enough to carry on from."""

    tables: dict[str, Columns]  # by table, and then by field
    counters: Mapping[str, float]
    stop: Stop
    message: str  # the cause, if something stopped it that the user must know of

    @property
    def nbytes(self) -> int:
        """The size of its tables, which is 0 if it has not begun."""
        return sum(values.nbytes for table in self.tables.values() for values in table.values())

    @property
    def checkpoint(self) -> Floats:
        """What its engine needs to carry it on. It is empty if that cannot be done."""
        return self.tables[CHECKPOINT.table][CHECKPOINT.field]


def as_tables(checkpoint: Floats, **records: DataclassInstance) -> dict[str, Columns]:
    """The tables of a `History`, from an engine's records of arrays. Nothing is copied."""
    tables = {
        table: {field.name: getattr(record, field.name) for field in fields(record)}
        for table, record in records.items()
    }
    return tables | {CHECKPOINT.table: {CHECKPOINT.field: checkpoint}}


class Column(NamedTuple):
    """One field of a table, and how a file stores it."""

    table: str
    field: str
    dtype: str
    meaning: str
    across: str = ""  # the further axes, separated by spaces
    words: tuple[str, ...] = ()  # what its codes stand for
    stored_as: str = ""  # where the field's own name is taken

    @property
    def name(self) -> str:
        own = self.stored_as or self.field
        return own if self.table == "replicate" else f"{self.table}_{own}"

    def shape(self, rows: int, widths: Mapping[str, int]) -> tuple[int, ...]:
        return (rows, *(widths[axis] for axis in self.across.split()))


STOP = Column("replicate", "stop", "i1", "why the replicate stopped", words=STOPS)
CHECKPOINT = Column("checkpoint", "state", "<f8", "the engine's state, for resuming")


class Schema(ABC):
    """The tables of one kind of history. A file holds one kind."""

    counters: tuple[Column, ...]  # the history's own numbers
    progress: str  # the counter that says how far a replicate has come
    limit: str  # the setting that says how far it is to go
    row_columns: tuple[Column, ...]
    file_columns: tuple[Column, ...]  # the same, with compartments as patches and stages

    @cached_property
    def tables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(column.table for column in self.row_columns))

    @cached_property
    def replicate_columns(self) -> tuple[Column, ...]:
        counts = (Column("replicate", f"{t}_count", "<i8", f"rows along {t}") for t in self.tables)
        return (STOP, *self.counters, *counts)

    def reached(self, history: History) -> float:
        """How far a replicate has come: in mutations, or in the model's time."""
        return history.counters[self.progress]

    def budget(self, model: Model) -> float:
        """How far each replicate is to go, in the same unit."""
        return getattr(model.run, self.limit)

    def counts(self, table: Columns) -> Columns:
        """What the user is told of how far each replicate came, from the table of replicates."""
        return {column.name: table[column.name] for column in self.counters}

    def axes(self) -> Columns:
        """The labels along those axes that only this kind has."""
        return {}

    @abstractmethod
    def as_in_file(self, model: Model, columns: Columns) -> Columns:
        """A batch's columns, with each stage beside the sum over stages."""

    @abstractmethod
    def as_in_batch(self, model: Model, columns: Columns) -> Columns:
        """The reverse of `as_in_file`."""


def stage_places(model: Model) -> tuple[Integers, Integers]:
    """For each named stage, its species and its place in their life cycle."""
    owners, slots = np.array(list(model.named_stages.values()), np.int64).reshape(-1, 2).T
    return owners, slots
