"""How what a replicate leaves behind is cut into tables of named columns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evodisp._engine.cloud import Cloud
from evodisp._engine.lineage import STOPS, Lineage
from evodisp._model.model import Model

Columns = dict[str, NDArray[Any]]
History = Lineage | Cloud  # of one replicate: a sequence of invasions, or individuals through time


class Column(NamedTuple):
    table: str
    field: str
    dtype: str
    meaning: str
    across: str = ""  # the further axes, separated by spaces
    words: tuple[str, ...] = ()  # what its codes stand for
    absent: float | None = None  # its value in a file or journal that is older than the column
    stored_as: str = ""  # where the field's own name is taken

    @property
    def name(self) -> str:
        own = self.stored_as or self.field
        return own if self.table == "replicate" else f"{self.table}_{own}"

    def shape(self, rows: int, widths: Mapping[str, int]) -> tuple[int, ...]:
        return (rows, *(widths[axis] for axis in self.across.split()))

    def filled(self, rows: int, widths: Mapping[str, int]) -> NDArray[Any]:
        """Its rows where they were not stored."""
        return np.full(self.shape(rows, widths), self.absent or 0, self.dtype)


STOP = Column("replicate", "stop", "i1", "why the replicate stopped", words=STOPS)
CHECKPOINT = Column("checkpoint", "state", "<f8", "the engine's state, for resuming")


class Schema(ABC):
    """The tables of one kind of history. A file holds one kind."""

    kind: type[Any]
    parts: Mapping[str, tuple[str, type[Any]]]  # by table: the history's field, and its class
    counters: tuple[Column, ...]  # the history's own numbers
    progress: str  # the counter that says how far a replicate has come
    limit: str  # the setting that says how far it is to go
    row_columns: tuple[Column, ...]
    file_columns: tuple[Column, ...]  # the same, with compartments as patches and stages

    @cached_property
    def tables(self) -> tuple[str, ...]:
        return (*self.parts, CHECKPOINT.table)

    @cached_property
    def replicate_columns(self) -> tuple[Column, ...]:
        counts = (Column("replicate", f"{t}_count", "<i8", f"rows along {t}") for t in self.tables)
        return (STOP, *self.counters, *counts)

    def reached(self, history: History) -> float:
        return getattr(history, self.progress)

    def bulk(self, history: History) -> int:
        """The bytes in its tables."""
        parts = (getattr(history, name) for name, _ in self.parts.values())
        return sum(column.nbytes for part in parts for column in vars(part).values())

    def axes(self) -> Columns:
        """The labels along those axes that only this kind has."""
        return {}

    @abstractmethod
    def as_in_file(self, model: Model, columns: Columns) -> Columns:
        """A batch's columns, with each stage beside the sum over stages."""

    @abstractmethod
    def as_in_batch(self, model: Model, columns: Columns) -> Columns:
        """The reverse of `as_in_file`."""
