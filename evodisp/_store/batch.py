"""Lineages laid end to end in flat tables: the form in which they travel and are stored."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evodisp._engine.lineage import (
    ATTRACTORS,
    OUTCOMES,
    STOPS,
    Communities,
    Lineage,
    Members,
    Morphs,
)
from evodisp._model.model import Integers

Columns = dict[str, NDArray[Any]]


class Column(NamedTuple):
    table: str
    field: str
    dtype: str
    meaning: str
    across: str = ""  # the further axes, separated by spaces
    words: tuple[str, ...] = ()  # what its codes stand for
    absent: float | None = None  # its value in a file or journal that is older than the column

    @property
    def name(self) -> str:
        return self.field if self.table == "replicate" else f"{self.table}_{self.field}"

    def shape(self, rows: int, widths: Mapping[str, int]) -> tuple[int, ...]:
        return (rows, *(widths[axis] for axis in self.across.split()))

    def filled(self, rows: int, widths: Mapping[str, int]) -> NDArray[Any]:
        """Its rows where they were not stored."""
        return np.full(self.shape(rows, widths), self.absent or 0, self.dtype)


TABLES = ("morph", "community", "member", "checkpoint")
_COUNTERS = ("mutations", "failed", "unestablished")

REPLICATE_COLUMNS = (
    Column("replicate", "stop", "i1", "why the replicate stopped", words=STOPS),
    Column("replicate", "mutations", "<i8", "mutants tried"),
    Column("replicate", "failed", "<i8", "mutants with no fitness above zero"),
    Column("replicate", "unestablished", "<i8", "mutants able to invade but lost by chance"),
    *(Column("replicate", f"{table}_count", "<i8", f"rows along {table}") for table in TABLES),
)
ROW_COLUMNS = (
    Column("morph", "species", "<i4", "index along species"),
    Column("morph", "parent", "<i4", "id of the parent; -1 for a founder"),
    Column("morph", "birth", "<i8", "the mutation that made it; 0 for a founder"),
    Column("morph", "death", "<i8", "the mutation that it did not survive; -1 if alive"),
    Column("morph", "fitness", "<f8", "invasion fitness at birth"),
    Column("morph", "fitness_error", "<f8", "standard error of the invasion fitness"),
    Column("morph", "outcome", "i1", "outcome of its contest", words=OUTCOMES),
    Column("morph", "traits", "<f8", "trait values", "trait"),
    Column("community", "mutation", "<i8", "the mutation whose contest led to it"),
    Column("community", "attractor", "i1", "where the ecology settled", words=ATTRACTORS),
    Column("community", "period", "<f8", "period of the cycle"),
    Column("community", "size", "<i4", "rows along member"),
    Column("community", "effective", "<f8", "effective strategy", "trait"),
    Column("community", "fitness_gap", "<f8", "distance from an ideal free distribution"),
    Column("member", "morph", "<i4", "id of the morph"),
    Column("member", "density", "<f8", "density, or its time mean", "compartment"),
    Column("checkpoint", "state", "<f8", "the engine's state, for resuming"),
)
_PARTS = {"morph": "morphs", "community": "communities", "member": "members"}


@dataclass(frozen=True, eq=False)
class Batch:
    replicates: Integers
    columns: Columns
    messages: dict[int, str]  # by replicate, where it stopped with an error

    @classmethod
    def of(cls, lineages: Mapping[int, Lineage]) -> Batch:
        each = list(lineages.values())
        pieces: dict[str, list[Any]] = {"checkpoint_state": [one.checkpoint for one in each]}
        for column in ROW_COLUMNS:
            if part := _PARTS.get(column.table):
                pieces[column.name] = [getattr(getattr(one, part), column.field) for one in each]
        columns: Columns = {
            column.name: np.concatenate(pieces[column.name]).astype(column.dtype, copy=False)
            for column in ROW_COLUMNS
        }
        values = {name: [getattr(one, name) for one in each] for name in _COUNTERS}
        values["stop"] = [STOPS.index(one.stop) for one in each]
        for table, name in {column.table: column.name for column in ROW_COLUMNS}.items():
            values[f"{table}_count"] = [len(piece) for piece in pieces[name]]
        for column in REPLICATE_COLUMNS:
            columns[column.name] = np.array(values[column.name], column.dtype)
        messages = {replicate: one.message for replicate, one in lineages.items() if one.message}
        return cls(np.array(list(lineages), np.int64), columns, messages)

    @classmethod
    def blank(cls, replicates: Integers, widths: Mapping[str, int]) -> Batch:
        """Replicates that have not started."""
        columns = {c.name: np.zeros(len(replicates), c.dtype) for c in REPLICATE_COLUMNS}
        columns |= {c.name: np.zeros(c.shape(0, widths), c.dtype) for c in ROW_COLUMNS}
        return cls(replicates, columns, {})

    @classmethod
    def join(cls, batches: Sequence[Batch]) -> Batch:
        if len(batches) == 1:
            return batches[0]
        return cls(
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
    def nbytes(self) -> int:
        return sum(values.nbytes for values in self.columns.values())

    @cached_property
    def edges(self) -> dict[str, list[int]]:
        """In each table, where each replicate's rows begin, and where the last one's end."""
        return {t: [0, *np.cumsum(self.columns[f"{t}_count"]).tolist()] for t in TABLES}

    def part(self, first: int, last: int) -> Batch:
        """The replicates at positions `first` up to `last`."""
        columns = {c.name: self.columns[c.name][first:last] for c in REPLICATE_COLUMNS}
        for column in ROW_COLUMNS:
            edges = self.edges[column.table]
            columns[column.name] = self.columns[column.name][edges[first] : edges[last]]
        replicates = self.replicates[first:last]
        messages = {r: self.messages[r] for r in replicates.tolist() if r in self.messages}
        return Batch(replicates, columns, messages)

    def lineage(self, position: int) -> Lineage:
        fields: dict[str, dict[str, Any]] = {table: {} for table in TABLES}
        for column in ROW_COLUMNS:
            edges = self.edges[column.table]
            rows = self.columns[column.name][edges[position] : edges[position + 1]]
            # A copy, in the types that compiled code expects.
            wide = np.float64 if column.dtype == "<f8" else np.int64
            fields[column.table][column.field] = rows.astype(wide)
        return Lineage(
            morphs=Morphs(**fields["morph"]),
            communities=Communities(**fields["community"]),
            members=Members(**fields["member"]),
            stop=STOPS[self.columns["stop"][position]],
            message=self.messages.get(int(self.replicates[position]), ""),
            checkpoint=fields["checkpoint"]["state"],
            **{name: int(self.columns[name][position]) for name in _COUNTERS},
        )

    def lineages(self) -> Iterator[tuple[int, Lineage]]:
        for position, replicate in enumerate(self.replicates.tolist()):
            yield replicate, self.lineage(position)


def blank_lineage(widths: Mapping[str, int]) -> Lineage:
    return Batch.blank(np.zeros(1, np.int64), widths).lineage(0)


def stored_bytes(columns: Columns, widths: Mapping[str, int]) -> Integers:
    """The size of each replicate's rows."""
    total = np.zeros(len(columns["stop"]), np.int64)
    for column in ROW_COLUMNS:
        row = np.dtype(column.dtype).itemsize * math.prod(column.shape(1, widths))
        total += row * columns[f"{column.table}_count"]
    return total


def stretches(labels: NDArray[Any]) -> Iterator[tuple[int, int]]:
    """The beginning and end of each stretch of equal rows."""
    changes = (labels[1:] != labels[:-1]).any(axis=1)
    return pairwise([0, *(np.flatnonzero(changes) + 1).tolist(), len(labels)])
