"""The one writer of a run's file. Killed at any moment, it leaves what was stored whole.

The HDF5 file is never changed in place. New results go to a journal beside it; now and then the
two are written out as a sibling, which takes the file's name once it is safely on disk.
"""

from __future__ import annotations

import errno
import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np

from evodisp._base.errors import InputError
from evodisp._base.locks import Locked, lock
from evodisp._engine.lineage import Stop
from evodisp._store import disk
from evodisp._store.batch import Batch
from evodisp._store.results import Results, sibling
from evodisp._store.study import Study
from evodisp._store.windows import InUse
from evodisp._store.writing import write_file

_SYNC_SECONDS = 2.0
_FOLD_SECONDS = 5.0
# Each folding waits this many times as long as the last one took, so together they take a fixed
# small share of the run, however large the file grows.
_FOLD_PATIENCE = 50
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Output:
    """A run's file while it is written. It is locked from entering to leaving the `with`."""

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
                stack.enter_context(lock(sibling(self._final, "lock")))
                self._choose_file()
            except Locked:
                raise InputError(
                    f"{self.path}: another process is writing this file. Wait for it to end, or "
                    "choose another output."
                ) from None
            except OSError as error:
                if error.errno in _FULL:
                    raise self._explain(error) from None
                raise InputError(
                    f"{self.path}: cannot write in {self._final.parent} ({disk.cause(error)}). "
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
                disk.remove(self._replacement)
                for stale in (self._replacement, self._working):
                    disk.remove(sibling(stale, "journal"))
                self._rewrite(study, lambda: None)
            elif self.stored.journalled or study is not self.stored.study:
                self._rewrite(study, check)
            else:
                disk.remove(sibling(self._working, "journal"))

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
            # The journal keeps everything until the other program lets go.
            with suppress(InUse):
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
                disk.check_replaceable(self._final)  # before its journal is given up
                disk.remove(sibling(self._final, "journal"))
                disk.replace(self._working, self._final)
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
        disk.recover(self._final)
        disk.recover(self._replacement)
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
        disk.remove(sibling(self._final, "partial"))
        # A name too long for the file system fails now, and not hours into the run.
        as_long_as_any = sibling(self._replacement, "partial")
        as_long_as_any.touch()
        disk.remove(as_long_as_any)

    def _rewrite(self, study: Study, check: Callable[[], None]) -> None:
        started = time.monotonic()
        try:
            self._write_anew(study, check)
        finally:
            self._folded = time.monotonic()
            self._fold_cost = self._folded - started

    def _write_anew(self, study: Study, check: Callable[[], None]) -> None:
        old = self.results
        points, repeats = np.divmod(np.arange(old.study.size), old.study.repeats)
        numbers = points * study.repeats + repeats
        table = Results(study, None).table
        for name, values in old.table.items():
            table[name][numbers] = values
        short = table[study.schema.progress] < study.budget
        extended = short & (table["stop"] == Stop.BUDGET.code)
        table["stop"][extended] = Stop.UNFINISHED.code
        messages = {int(numbers[replicate]): text for replicate, text in old.messages.items()}

        def rows() -> Iterator[Batch]:
            for batch in old.batches():
                check()
                yield batch

        partial = sibling(self._final, "partial")
        try:
            write_file(partial, study, table, messages, rows())
            _copy_mode(self._final, partial)
            with old.file_closed():  # Windows replaces a file in one step only if it is closed
                disk.replace(partial, self._working)
        finally:
            disk.remove(partial)
        old.close()
        try:
            disk.remove(sibling(self._working, "journal"))
        except InUse as error:
            raise OSError(error.errno, error.strerror) from None  # too late to carry on without
        self.results = Results.open(self._working, study)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._explain(error) from None

    def _explain(self, error: OSError) -> OSError:
        kind: type[OSError] = OSError
        if isinstance(error, InUse):
            kind, cause, remedy = InUse, "another program has the file open", "Close it there"
        elif error.errno in _FULL:
            cause, remedy = "the disk is full, or a quota is reached", "Make room"
        else:
            cause, remedy = "cannot write", "Mend that"
        explained = kind(
            f"{self.path}: {cause} ({error.strerror or error}). What was stored is whole. "
            f"{remedy}, then continue with --resume."
        )
        explained.errno = error.errno
        return explained


def _copy_mode(source: Path, target: Path) -> None:
    with suppress(OSError):
        shutil.copymode(source, target)
