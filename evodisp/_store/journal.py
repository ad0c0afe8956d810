"""The append-only file that holds new results until they are folded into the HDF5 file.

A header names the study. Each record is a length, a CRC-32 and one batch, so a record that a
kill cut short is recognised, and costs only itself. A record of version 2 begins with the names of
its columns, so that a later format can add some. One of version 1 has the same columns, unnamed.
"""

import json
import math
import os
import struct
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np

from evodisp._store import disk
from evodisp._store.batch import Batch
from evodisp._store.study import Study

_VERSION = 2
_FRAME = struct.Struct("<QI")
_COUNT = struct.Struct("<Q")
_LARGEST_READ = 1 << 30  # bytes; some systems refuse 2 GB in one call


class Journal:
    """A record is known by its offset. `file` must be unbuffered."""

    def __init__(self, file: IO[bytes], digest: str, study: Study) -> None:
        self._file = file
        self._digest = digest
        self._version = _VERSION
        self._schema, self._widths = study.schema, study.widths
        self._columns = (*self._schema.replicate_columns, *self._schema.row_columns)
        self._names = " ".join(column.name for column in self._columns).encode() + b"\n"
        self._seeking = threading.Lock()  # threads share the position in the file

    def begin(self) -> None:
        self._write(self._header(_VERSION))

    def append(self, batch: Batch) -> int:
        payload = b"".join(
            [
                self._names,
                _COUNT.pack(len(batch)),
                batch.replicates.astype("<i8").tobytes(),
                *(batch.columns[c.name].tobytes() for c in self._columns),
                json.dumps(batch.messages).encode(),
            ]
        )
        with self._seeking:
            offset = self._file.seek(0, os.SEEK_END)
            self._write(_FRAME.pack(len(payload), zlib.crc32(payload)))
            self._write(payload)
        return offset

    def records(self) -> Iterator[tuple[int, Batch]]:
        """Every whole record; none if this is the journal of another study."""
        offset = len(self._header(_VERSION))
        versions = {self._header(version): version for version in range(1, _VERSION + 1)}
        if (header := self._read(0, offset)) not in versions:
            return
        self._version = versions[header]
        while (payload := self._payload(offset)) is not None:
            yield offset, self._decode(payload)
            offset += _FRAME.size + len(payload)

    def record(self, offset: int) -> Batch:
        payload = self._payload(offset)
        if payload is None:
            raise OSError(f"{self._file.name} changed while it was being read.")
        return self._decode(payload)

    def sync(self) -> None:
        disk.flush(self._file.fileno())

    def close(self) -> None:
        self._file.close()

    def _header(self, version: int) -> bytes:
        return f"evodisp journal {version}\n{self._digest}\n".encode()

    def _write(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]

    def _read(self, offset: int, length: int) -> bytes:
        pieces = []
        with self._reading():
            self._file.seek(offset)
            while length and (piece := self._file.read(min(length, _LARGEST_READ))):
                pieces.append(piece)
                length -= len(piece)
        return b"".join(pieces)

    def _size(self) -> int:
        with self._reading():
            return self._file.seek(0, os.SEEK_END)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with self._seeking:
                yield
        except OSError as error:
            raise disk.unreadable(self._file.name, error) from None

    def _payload(self, offset: int) -> bytes | None:
        frame = self._read(offset, _FRAME.size)
        if len(frame) < _FRAME.size:
            return None
        length, checksum = _FRAME.unpack(frame)
        # A power cut can leave zeros, which would pass as an empty record.
        if not 0 < length <= self._size() - offset - _FRAME.size:
            return None
        payload = self._read(offset + _FRAME.size, length)
        return payload if zlib.crc32(payload) == checksum else None

    def _decode(self, payload: bytes) -> Batch:
        offset = payload.index(b"\n") + 1 if self._version > 1 else 0
        (count,) = _COUNT.unpack_from(payload, offset)
        replicates = np.frombuffer(payload, "<i8", count, offset + _COUNT.size)
        offset += _COUNT.size + replicates.nbytes
        columns: dict[str, np.ndarray] = {}
        for column in self._columns:
            per_replicate = column.table == "replicate"
            rows = count if per_replicate else int(columns[f"{column.table}_count"].sum())
            shape = column.shape(rows, self._widths)
            values = np.frombuffer(payload, column.dtype, math.prod(shape), offset)
            columns[column.name] = values.reshape(shape)
            offset += values.nbytes
        messages = {int(key): text for key, text in json.loads(payload[offset:]).items()}
        return Batch(self._schema, replicates, columns, messages)
