"""Read a run's HDF5 file, a few replicates at a time, and say why when it cannot be read."""

import errno
import json
import os
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path

import h5py
import numpy as np

from evodisp._base.errors import InputError
from evodisp._dynamics.schema import Column, Columns
from evodisp._model.portable import model_from_dict
from evodisp._store import disk, layout
from evodisp._store.batch import Batch
from evodisp._store.study import Study

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_NOT_A_RUN = "Give a file that `evodisp run` wrote."
_MEND = "Copy it again from its source, or repeat the run."
_SUPERBLOCK_BYTES = 96  # no HDF5 file is shorter
_CHUNK_CACHE_BYTES = 1 << 18  # per dataset; small, since a run has many and is read in order
_NO_FAULT_OF_THE_FILE = (errno.ESTALE, errno.EIO, errno.ETIMEDOUT, errno.EACCES)


class RunFile:
    """A run's file. It stays open, and so shows the same results if a writer replaces it."""

    def __init__(self, path: Path, study: Study | None = None) -> None:
        self.path = path
        with ExitStack() as stack:
            self._file = self._open(stack)
            with self._reading():
                self._check_format()
                self.digest = str(self._file.attrs["digest"])
                self.study = study or self._read_study()
                self._schema = self.study.schema
                self._datasets = self._find_datasets()
            self.close = weakref.finalize(self, stack.pop_all().close)

    def table(self) -> Columns:
        """One row per replicate."""
        with self._reading():
            return {
                c.name: self._rows(c, slice(0, self.study.size))
                for c in self._schema.replicate_columns
            }

    @cached_property
    def messages(self) -> dict[int, str]:
        with self._reading():
            replicates = self._file["error_replicate"][:].tolist()
            return dict(zip(replicates, self._file["error_message"].asstr()[:], strict=True))

    def read(self, first: int, last: int) -> Batch:
        with self._reading():
            columns = {
                c.name: self._rows(c, slice(first, last)) for c in self._schema.replicate_columns
            }
            rows = {}
            for name in self._schema.tables:
                start = int(self._datasets[f"{name}_start"][first])
                rows[name] = slice(start, start + int(columns[f"{name}_count"].sum()))
            for column in self._schema.file_columns:
                columns[column.name] = self._rows(column, rows[column.table])
            columns = self._schema.as_in_batch(self.study.model, columns)
        messages = {r: self.messages[r] for r in range(first, last) if r in self.messages}
        return Batch(self._schema, np.arange(first, last), columns, messages)

    def _rows(self, column: Column, rows: slice) -> np.ndarray:
        if column.name in self._datasets:
            return self._datasets[column.name][rows]
        return np.zeros(column.shape(rows.stop - rows.start, self.study.widths), column.dtype)

    def _open(self, stack: ExitStack) -> h5py.File:
        path = self.path
        try:
            if path.exists() and not path.is_file():
                kind = "a folder" if path.is_dir() else "not an ordinary file"
                raise InputError(f"{path}: this is {kind}, so it is not a run. {_NOT_A_RUN}")
            # Through a Python file, HDF5 takes no lock: those fail on many cluster file systems,
            # and would clash with the user's own h5py or xarray.
            raw = stack.enter_context(disk.open_to_read(path))
            start = raw.read(len(_SIGNATURE))
        except FileNotFoundError:
            raise InputError(f"{path}: there is no such file. {_NOT_A_RUN}") from None
        except OSError as error:
            raise disk.unreadable(path, error) from None
        if start != _SIGNATURE:
            what = "is not an HDF5 file" if start else "is empty"
            raise InputError(f"{path}: this {what}, so it is not a run. {_NOT_A_RUN}")
        try:
            return stack.enter_context(h5py.File(raw, "r", rdcc_nbytes=_CHUNK_CACHE_BYTES))
        except (OSError, OverflowError, ValueError) as error:
            self._blame_the_system(error)
            size = os.fstat(raw.fileno()).st_size
            if "truncated" in str(error) or size < _SUPERBLOCK_BYTES:
                raise InputError(
                    f"{path}: the file is truncated; it ends after {size:,} bytes. {_MEND}"
                ) from None
            raise InputError(f"{path}: the file is damaged ({error}). {_MEND}") from None

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
            self._blame_the_system(error)
            raise InputError(f"{self.path}: the file is damaged ({error}). {_MEND}") from None

    def _blame_the_system(self, error: Exception) -> None:
        """Raises if the disk or the network failed, which is no sign that the file is damaged."""
        if isinstance(error, OSError) and error.errno in _NO_FAULT_OF_THE_FILE:
            raise disk.unreadable(self.path, error) from None

    def _check_format(self) -> None:
        name = self._file.attrs.get("format")
        if not isinstance(name, str) or name != layout.FORMAT:
            raise InputError(
                f"{self.path}: this is an HDF5 file, but not a run of evodisp. {_NOT_A_RUN}"
            )
        version = int(self._file.attrs["format_version"])
        if version > layout.VERSION:
            raise InputError(
                f"{self.path}: format version {version} is too new for this evodisp, which reads "
                f"up to version {layout.VERSION}. Upgrade evodisp."
            )
        if version < layout.OLDEST_VERSION:
            raise InputError(
                f"{self.path}: format version {version} is too old for this evodisp, which reads "
                f"from version {layout.OLDEST_VERSION}. Use the evodisp that wrote it, or repeat "
                "the run."
            )

    def _read_study(self) -> Study:
        attributes = self._file.attrs
        model, vary = attributes["model"], attributes["vary"]
        if layout.digest(model, vary) != self.digest:
            raise ValueError("its model does not match its checksum")
        return Study(
            model_from_dict(json.loads(model)),
            {name: tuple(values) for name, values in json.loads(vary).items()},
            json.loads(attributes["versions"]),
        )

    def _find_datasets(self) -> dict[str, h5py.Dataset]:
        lengths = {name: len(self._file[name]) for name in self._schema.tables} | {
            "replicate": self.study.size
        }
        shapes = {
            column.name: column.shape(lengths[column.table], self.study.widths)
            for column in (*self._schema.replicate_columns, *self._schema.file_columns)
            # One that holds no number need not be read, and a file of format 1 may lack it.
            if 0 not in column.shape(1, self.study.widths)
        }
        shapes |= {f"{name}_start": (self.study.size,) for name in self._schema.tables}
        datasets = {name: self._file[name] for name in shapes}
        for name, shape in shapes.items():
            if (found := getattr(datasets[name], "shape", None)) != shape:
                raise ValueError(f"{name} has shape {found} instead of {shape}")
        return datasets
