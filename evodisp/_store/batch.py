"""Histories laid end to end in flat tables: the form in which they travel and are stored."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from evodisp._dynamics.schema import Columns, History, Schema
from evodisp._engine.lineage import STOPS, Stop
from evodisp._model.model import Integers
from evodisp._store.study import Study


@dataclass(frozen=True, eq=False)
class Batch:
    schema: Schema
    replicates: Integers
    columns: Columns
    messages: dict[int, str]  # by replicate, where something stopped it that the user must know

    @classmethod
    def of(cls, schema: Schema, histories: Mapping[int, History]) -> Batch:
        each = histories.values()
        values = {c.name: [one.counters[c.field] for one in each] for c in schema.counters}
        values["stop"] = [one.stop.code for one in each]
        columns: Columns = {}
        for column in schema.row_columns:
            pieces = [one.tables[column.table][column.field] for one in each]
            columns[column.name] = np.concatenate(pieces).astype(column.dtype, copy=False)
            values[f"{column.table}_count"] = [len(piece) for piece in pieces]
        for column in schema.replicate_columns:
            columns[column.name] = np.array(values[column.name], column.dtype)
        messages = {replicate: one.message for replicate, one in histories.items() if one.message}
        return cls(schema, np.array(list(histories), np.int64), columns, messages)

    @classmethod
    def blank(cls, replicates: Integers, study: Study) -> Batch:
        """Replicates that have not started."""
        schema, widths = study.schema, study.widths
        columns = {c.name: np.zeros(len(replicates), c.dtype) for c in schema.replicate_columns}
        columns |= {c.name: np.zeros(c.shape(0, widths), c.dtype) for c in schema.row_columns}
        return cls(schema, replicates, columns, {})

    @classmethod
    def join(cls, batches: Sequence[Batch]) -> Batch:
        if len(batches) == 1:
            return batches[0]
        return cls(
            batches[0].schema,
            np.concatenate([batch.replicates for batch in batches]),
            {
                name: np.concatenate([b.columns[name] for b in batches])
                for name in batches[0].columns
            },
            {replicate: text for batch in batches for replicate, text in batch.messages.items()},
        )

    def __len__(self) -> int:
        return len(self.replicates)

    @property
    def ends_unfinished(self) -> bool:
        """Whether its last replicate is still under way."""
        return self.columns["stop"][-1] == Stop.UNFINISHED.code

    @cached_property
    def edges(self) -> dict[str, list[int]]:
        """In each table, where each replicate's rows begin, and where the last one's end."""
        return {t: [0, *np.cumsum(self.columns[f"{t}_count"]).tolist()] for t in self.schema.tables}

    def part(self, first: int, last: int) -> Batch:
        """The replicates at positions `first` up to `last`."""
        columns = {c.name: self.columns[c.name][first:last] for c in self.schema.replicate_columns}
        for column in self.schema.row_columns:
            edges = self.edges[column.table]
            columns[column.name] = self.columns[column.name][edges[first] : edges[last]]
        replicates = self.replicates[first:last]
        messages = {r: self.messages[r] for r in replicates.tolist() if r in self.messages}
        return Batch(self.schema, replicates, columns, messages)

    def history(self, position: int) -> History:
        schema = self.schema
        tables: dict[str, Columns] = {table: {} for table in schema.tables}
        for column in schema.row_columns:
            edges = self.edges[column.table]
            rows = self.columns[column.name][edges[position] : edges[position + 1]]
            # A copy, in the types that compiled code expects.
            wide = np.float64 if column.dtype == "<f8" else np.int64
            tables[column.table][column.field] = rows.astype(wide)
        return History(
            tables,
            {c.field: self.columns[c.name][position].item() for c in schema.counters},
            STOPS[self.columns["stop"][position]],
            self.messages.get(int(self.replicates[position]), ""),
        )

    def histories(self) -> Iterator[tuple[int, History]]:
        for position, replicate in enumerate(self.replicates.tolist()):
            yield replicate, self.history(position)


def blank_history(study: Study) -> History:
    return Batch.blank(np.zeros(1, np.int64), study).history(0)


def stored_bytes(columns: Columns, study: Study) -> Integers:
    """The size of each replicate's rows."""
    total, widths = np.zeros(len(columns["stop"]), np.int64), study.widths
    for column in study.schema.row_columns:
        row = np.dtype(column.dtype).itemsize * math.prod(column.shape(1, widths))
        total += row * columns[f"{column.table}_count"]
    return total


def stretches(labels: np.ndarray) -> Iterator[tuple[int, int]]:
    """The beginning and end of each stretch of equal rows."""
    changes = (labels[1:] != labels[:-1]).any(axis=1)
    return pairwise([0, *(np.flatnonzero(changes) + 1).tolist(), len(labels)])
