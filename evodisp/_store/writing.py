"""Write a whole HDF5 file in one pass, holding one batch of histories at a time."""

from __future__ import annotations

import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from evodisp._dynamics.schema import Column, Columns
from evodisp._store import disk, layout
from evodisp._store.batch import Batch
from evodisp._store.study import Study

# One replicate is read without much else, and the chunks' index stays small.
_CHUNK_BYTES = 1 << 16
# netCDF's mark for an axis that has a name but no values.
_BARE_AXIS = "This is a netCDF dimension but not a netCDF variable.{:10d}"


class _Sink(io.FileIO):
    """Keeps a failed write from HDF5, which can crash when it cannot close a file."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        length = len(rest)
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return length

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0

    def check(self) -> None:
        if self.failure:
            raise self.failure


def write_file(
    path: Path, study: Study, table: Columns, messages: Mapping[int, str], rows: Iterable[Batch]
) -> None:
    """`table` has a row for each replicate; `rows` are their histories, in order."""
    with _Sink(path, "w+") as sink:
        try:
            # The 1.8 layout has checksums on its metadata, and every HDF5 in use reads it.
            with h5py.File(
                sink, "w", libver=("v108", "v108"), rdcc_nbytes=2 * _CHUNK_BYTES, track_order=True
            ) as file:
                datasets = _lay_out(file, study, table, messages)
                filled = dict.fromkeys(study.schema.tables, 0)
                for batch in rows:
                    columns = study.schema.as_in_file(study.model, batch.columns)
                    for column in study.schema.file_columns:
                        values, first = columns[column.name], filled[column.table]
                        if values.size:
                            datasets[column.name][first : first + len(values)] = values
                    for name in study.schema.tables:
                        filled[name] += batch.edges[name][-1]
                    sink.check()
        finally:
            sink.check()
        disk.flush(sink.fileno())


def _lay_out(
    file: h5py.File, study: Study, table: Columns, messages: Mapping[int, str]
) -> dict[str, h5py.Dataset]:
    file.attrs.update(layout.root_attributes(study))
    axes = {}
    for name, values in layout.coordinates(study).items():
        axes[name] = _create(file, name, values.shape, values.dtype, values)
        axes[name].make_scale(name)
    lengths = {name: int(table[f"{name}_count"].sum()) for name in study.schema.tables}
    for name, length in {**lengths, "error": len(messages)}.items():
        axes[name] = file.create_dataset(name, (length,), "f4")  # never written, so never stored
        axes[name].make_scale(_BARE_AXIS.format(length))

    def add(column: Column, shape: tuple[int, ...], values: Any = None) -> h5py.Dataset:
        dataset = _create(file, column.name, shape, np.dtype(column.dtype), values)
        dimensions, attributes = layout.describe(column)
        for position, dimension in enumerate(dimensions):
            h5py.h5ds.attach_scale(dataset.id, axes[dimension].id, position)
        dataset.attrs.update(attributes)
        return dataset

    for column, values in layout.small_variables(study, table, messages).items():
        add(column, values.shape, values)
    return {
        column.name: add(column, column.shape(lengths[column.table], study.widths))
        for column in study.schema.file_columns
    }


def _create(
    file: h5py.File, name: str, shape: tuple[int, ...], dtype: np.dtype, values: Any = None
) -> h5py.Dataset:
    if dtype.kind == "O":
        return file.create_dataset(name, shape, h5py.string_dtype(), values if shape[0] else None)
    if 0 in shape:
        return file.create_dataset(name, shape, dtype)
    most = max(1, _CHUNK_BYTES // (dtype.itemsize * int(np.prod(shape[1:]))))
    # Equal chunks, since the last one is stored whole however little of it is used.
    pieces = -(-shape[0] // most)
    chunks = (-(-shape[0] // pieces), *shape[1:])
    return file.create_dataset(name, shape, dtype, values, chunks=chunks, fletcher32=True)
