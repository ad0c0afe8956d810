"""The stored results of a study: its HDF5 file, overlaid with what its journal adds."""

from __future__ import annotations

import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np

from evodisp._base.errors import InputError
from evodisp._dynamics.schema import Columns, History
from evodisp._model.model import Integers
from evodisp._store import disk
from evodisp._store.batch import Batch, stored_bytes, stretches
from evodisp._store.journal import Journal
from evodisp._store.study import Study

if TYPE_CHECKING:
    from evodisp._store.reading import RunFile

_BATCH_BYTES = 4 << 20


def sibling(path: Path, ending: str) -> Path:
    return path.with_name(f"{path.name}.{ending}")


class Results:
    def __init__(self, study: Study, file: RunFile | None) -> None:
        self.study = study
        self._file = file
        self._journal: Journal | None = None
        # For each replicate, its latest record in the journal (0 for none) and its place there.
        self._records: Integers | None = None
        self._last_read: tuple[int, Batch] | None = None
        self._closed = False

    @classmethod
    def open(cls, path: Path, study: Study | None = None) -> Results:
        """A caller who has just written the file gives its `study`, which saves parsing it."""
        from evodisp._store.reading import RunFile

        file = RunFile(path, study)
        results = cls(file.study, file)
        beside = sibling(path.resolve(), "journal")
        try:
            journal = results._attach(disk.open_to_read(beside))
        except FileNotFoundError:
            return results
        except OSError as error:
            raise InputError(
                f"{beside}: cannot read it ({error.strerror}), and it holds part of {path}."
            ) from None
        for offset, batch in journal.records():
            results._note(offset, batch)
        return results

    @classmethod
    def scratch(cls, study: Study) -> Results:
        """Results with no name on disk, which go when this object does."""
        results = cls(study, None)
        results.begin_journal(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
        return results

    @property
    def journalled(self) -> bool:
        """Whether the HDF5 file alone lacks something."""
        return self._records is not None

    @cached_property
    def table(self) -> Columns:
        """One row per replicate."""
        self._check_open()
        if self._file:
            return self._file.table()
        columns = self.study.schema.replicate_columns
        return {column.name: np.zeros(self.study.size, column.dtype) for column in columns}

    @property
    def counts(self) -> Columns:
        """What the user is told of how far each replicate came."""
        return self.study.schema.counts(self.table)

    @cached_property
    def messages(self) -> dict[int, str]:
        return dict(self._file.messages) if self._file else {}

    def history(self, replicate: int) -> History:
        return self.read(replicate, replicate + 1).history(0)

    def histories(self) -> Iterator[tuple[int, History]]:
        for batch in self.batches():
            yield from batch.histories()

    def read(self, first: int, last: int) -> Batch:
        """Read the replicates from `first` up to, but without, `last`."""
        self._check_open()
        if self._records is None:
            return self._from_file(first, last)
        offsets, positions = self._records[first:last].T
        shifts = np.where(offsets > 0, positions - np.arange(last - first), 0)
        pieces = []
        for begin, end in stretches(np.column_stack([offsets, shifts])):
            if offsets[begin]:
                record = self._from_journal(int(offsets[begin]))
                pieces.append(record.part(positions[begin], positions[begin] + end - begin))
            else:
                pieces.append(self._from_file(first + begin, first + end))
        return Batch.join(pieces)

    def batches(self) -> Iterator[Batch]:
        """Every replicate in order, a few megabytes at a time."""
        sizes = stored_bytes(self.table, self.study)
        for first, last in stretches((np.cumsum(sizes) // _BATCH_BYTES)[:, None]):
            yield self.read(first, last)

    def begin_journal(self, file: IO[bytes]) -> None:
        self._attach(file).begin()

    def add(self, batch: Batch) -> None:
        assert self._journal is not None
        self._note(self._journal.append(batch), batch)

    def sync(self) -> None:
        if self._journal:
            self._journal.sync()

    @contextmanager
    def file_closed(self) -> Iterator[None]:
        """Close the HDF5 file so that it can be replaced. If that fails, open it again."""
        from evodisp._store.reading import RunFile

        if self._file:
            self._file.close()
        try:
            yield
        except OSError:
            if self._file:
                self._file = RunFile(self._file.path, self.study)
            raise

    def close(self) -> None:
        self._closed = True
        with suppress(AttributeError):  # it may never have been read
            del self.table
        if self._file:
            self._file.close()
        if self._journal:
            self._journal.close()

    def _check_open(self) -> None:
        if self._closed:
            raise InputError("This run was closed. Open it again with open_run.")

    def _attach(self, file: IO[bytes]) -> Journal:
        if self._journal:
            self._journal.close()
        self._journal = Journal(file, self._file.digest if self._file else "", self.study)
        weakref.finalize(self, file.close)
        return self._journal

    def _note(self, offset: int, batch: Batch) -> None:
        if self._records is None:
            self._records = np.zeros((self.study.size, 2), np.int64)
        # A journal can outlive its folding into the file, and must not take a replicate back.
        progress = self.study.schema.progress
        ahead = batch.columns[progress] >= self.table[progress][batch.replicates]
        replicates = batch.replicates[ahead]
        self._records[replicates, 0] = offset
        self._records[replicates, 1] = np.flatnonzero(ahead)
        for name, values in self.table.items():
            values[replicates] = batch.columns[name][ahead]
        if self.messages or batch.messages:
            for replicate in replicates.tolist():
                self.messages.pop(replicate, None)
                if replicate in batch.messages:
                    self.messages[replicate] = batch.messages[replicate]

    def _from_file(self, first: int, last: int) -> Batch:
        if self._file:
            return self._file.read(first, last)
        return Batch.blank(np.arange(first, last), self.study)

    def _from_journal(self, offset: int) -> Batch:
        assert self._journal is not None
        last = self._last_read
        if last is None or last[0] != offset:
            last = self._last_read = offset, self._journal.record(offset)
        return last[1]
