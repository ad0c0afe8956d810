"""The one writer of a run's file. Killed at any moment, it leaves what was stored whole.

The HDF5 file is never changed in place. New results go to a journal beside it; now and then the
two are written out as a sibling, which takes the file's name once it is safely on disk.
"""

from __future__ import annotations

import errno
import fcntl
import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.lineage import STOPS
from evodisp._store.batch import Batch
from evodisp._store.results import Results, sibling
from evodisp._store.study import Study
from evodisp._store.writing import write_file

_SYNC_SECONDS = 2.0
_FOLD_SECONDS = 5.0
# Each folding waits this many times as long as the last one took, so together they take a fixed
# small share of the run, however large the file grows.
_FOLD_PATIENCE = 50
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Output:
    """Holds the lock on `path` from entry to exit."""

    results: Results  # from `begin` on

    def __init__(self, path: Path, *, resume: bool, overwrite: bool) -> None:
        self.path = path
        self.stored: Results | None = None  # what there is to resume
        self._resume, self._overwrite = resume, overwrite
        self._final = self._working = Path(os.path.realpath(path))
        # A run that overwrites another grows under this name until it is complete.
        self._replacement = sibling(self._final, "replacement")
        self._stack = ExitStack()
        self._check: Callable[[], None] = lambda: None
        self._synced = self._folded = time.monotonic()
        self._fold_cost = 0.0

    def __enter__(self) -> Output:
        with ExitStack() as stack:
            try:
                self._check_place()
                stack.enter_context(_lock(self.path, sibling(self._final, "lock")))
                self._choose_file()
            except OSError as error:
                if error.errno in _FULL:
                    raise self._explain(error) from None
                raise InputError(
                    f"{self.path}: cannot write in {self._final.parent} ({error.strerror}). "
                    "Choose another output."
                ) from None
            self._stack = stack.pop_all()
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        with self._stack:
            if kind is not None and (results := getattr(self, "results", self.stored)):
                results.close()

    @property
    def replacing(self) -> bool:
        return self._working != self._final

    @property
    def source(self) -> Path:
        """The file that holds this run for now."""
        return self._working if self.replacing else self.path

    def begin(self, study: Study, check: Callable[[], None] = lambda: None) -> None:
        """`study` is the stored one, an extension of it, or the first.

        `check` is called while the file is rewritten, and may raise to give that up at no loss.
        """
        self._check = check
        self.results = self.stored or Results(study, None)
        with self._writing():
            if self.stored is None:
                # Whatever has these names belongs to a run that was deleted or given up.
                self._replacement.unlink(missing_ok=True)
                for stale in (self._replacement, self._working):
                    sibling(stale, "journal").unlink(missing_ok=True)
                self._rewrite(study, lambda: None)
            elif self.stored.journalled or study is not self.stored.study:
                self._rewrite(study, check)
            else:
                sibling(self._working, "journal").unlink(missing_ok=True)

    def add(self, batch: Batch) -> None:
        with self._writing():
            if not self.results.journalled:
                journal = sibling(self._working, "journal")
                self.results.begin_journal(journal.open("x+b", buffering=0))
                _copy_mode(self._final, journal)
            self.results.add(batch)
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                self.results.sync()
                self._synced = time.monotonic()

    def tend(self) -> None:
        """Fold the journal in, if it is time."""
        if time.monotonic() - self._folded > max(_FOLD_SECONDS, _FOLD_PATIENCE * self._fold_cost):
            self.fold()

    def fold(self, check: Callable[[], None] | None = None) -> None:
        """Bring the HDF5 file up to date."""
        if self.results.journalled:
            with self._writing():
                self._rewrite(self.results.study, check or self._check)

    def finish(self) -> Results:
        """Put the complete run in place. Its results stay open."""
        self.fold()
        if self.replacing:
            self.results.close()
            with self._writing():
                sibling(self._final, "journal").unlink(missing_ok=True)
                _replace(self._working, self._final)
            self._working = self._final
            self.results = Results.open(self._final, self.results.study)
        return self.results

    def _check_place(self) -> None:
        if not self._final.parent.is_dir():
            raise InputError(
                f"{self.path}: the folder {self.path.parent} does not exist. Make it first, or "
                "choose another output."
            )
        if self._final.exists() and not self._final.is_file():
            kind = "a folder" if self._final.is_dir() else "not an ordinary file"
            raise InputError(f"{self.path}: this is {kind}. Give the name of a file, like run.h5.")

    def _choose_file(self) -> None:
        exists = self._final.exists()
        if exists and not (self._resume or self._overwrite):
            raise InputError(
                f"{self.path}: the file exists. Choose another output, continue it with --resume, "
                "or replace it with --overwrite (in Python, resume=True or overwrite=True)."
            )
        if self._resume and self._replacement.exists():
            self._working = self._replacement
            self.stored = Results.open(self._working)
        elif self._resume and exists:
            self.stored = Results.open(self.path)
        elif exists:
            self._working = self._replacement
        sibling(self._final, "partial").unlink(missing_ok=True)
        # A name too long for the file system fails now, and not hours into the run.
        with suppress(FileNotFoundError):
            sibling(self._replacement, "journal").stat()

    def _rewrite(self, study: Study, check: Callable[[], None]) -> None:
        old, started = self.results, time.monotonic()
        points, repeats = np.divmod(np.arange(old.study.size), old.study.repeats)
        numbers = points * study.repeats + repeats
        table = Results(study, None).table
        for name, values in old.table.items():
            table[name][numbers] = values
        extended = (table["stop"] == STOPS.index("budget")) & (table["mutations"] < study.budget)
        table["stop"][extended] = STOPS.index("unfinished")
        messages = {int(numbers[replicate]): text for replicate, text in old.messages.items()}

        def rows() -> Iterator[Batch]:
            for batch in old.batches():
                check()
                yield batch

        partial = sibling(self._final, "partial")
        try:
            write_file(partial, study, table, messages, rows())
            _copy_mode(self._final, partial)
            _replace(partial, self._working)
        finally:
            partial.unlink(missing_ok=True)
        sibling(self._working, "journal").unlink(missing_ok=True)
        old.close()
        self.results = Results.open(self._working, study)
        self._folded = time.monotonic()
        self._fold_cost = self._folded - started

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._explain(error) from None

    def _explain(self, error: OSError) -> OSError:
        full = error.errno in _FULL
        cause = "the disk is full, or a quota is reached" if full else "cannot write"
        explained = OSError(
            f"{self.path}: {cause} ({error.strerror or error}). What was stored is whole. "
            f"{'Make room' if full else 'Mend that'}, then continue with --resume."
        )
        explained.errno = error.errno
        return explained


@contextmanager
def _lock(output: Path, path: Path) -> Iterator[None]:
    """The system releases the lock when its holder dies, so a leftover file blocks nobody."""
    while True:
        with path.open("ab") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"{output}: another process is writing this file. Wait for it to end, or "
                    "choose another output."
                ) from None
            except OSError as error:
                # Some cluster file systems are mounted without locks.
                if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
                    raise
            try:
                # The last holder may have removed the file between our opening and locking it.
                if not os.path.samestat(os.fstat(file.fileno()), path.stat()):
                    continue
            except FileNotFoundError:
                continue
            try:
                yield
            finally:
                with suppress(OSError):
                    path.unlink()
            return


def _copy_mode(source: Path, target: Path) -> None:
    with suppress(OSError):
        shutil.copymode(source, target)


def _replace(source: Path, target: Path) -> None:
    source.replace(target)
    # The new name must be on disk before the journal goes. Not every file system can say so.
    with suppress(OSError):
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
