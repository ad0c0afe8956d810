"""A matrix that NumPy or MATLAB saved. Its size is checked from the header, before it is read."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from evodisp._base.errors import InputError
from evodisp._tables.cells import listing
from evodisp._tables.limits import check_bytes, check_cells
from evodisp._tables.objects import is_sparse
from evodisp._tables.text import read_bytes

_NUMERIC = ("double", "single", "logical", "sparse", "int", "uint")  # how MATLAB's classes start
# In version 5 of MATLAB's format: a header, then a tag of type and length before each variable.
_HEADER_BYTES, _TAG_BYTES, _COMPRESSED = 128, 8, 15
_FLAG_BYTES = 16  # of the first part of a variable, whatever its tag says
_PART_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16}  # integers, floats and UTF-8
_PIECE = 1 << 14  # packed bytes, which unpack to at most a thousand times as many


def read_npy(path: Path, source: str) -> Any:
    file, layout = io.BytesIO(read_bytes(path)), np.lib.format
    with _reading(source, "NumPy"):
        is_first_version = layout.read_magic(file) == (1, 0)
        header = layout.read_array_header_1_0 if is_first_version else layout.read_array_header_2_0
        shape, _, dtype = header(file)
        if dtype.kind not in "biuf":
            raise InputError(
                f"{source}: the array holds {dtype}, and only real numbers are read. Save it with "
                "numpy.save(name, matrix.astype(float)), after toarray() if it is sparse."
            )
        check_cells(math.prod(shape), source)
        file.seek(0)
        return np.load(file, allow_pickle=False)


def read_mat(path: Path, source: str, variable: str | None) -> Any:
    from scipy.io.matlab import loadmat, matfile_version, whosmat

    data = read_bytes(path)
    with _reading(source, "MATLAB"):
        is_version_4 = matfile_version(io.BytesIO(data))[0] == 0
        variables = [] if is_version_4 else list(_variables(data, source))
        listed = whosmat(io.BytesIO(data))
        found = {name: (shape, kind) for name, shape, kind in listed if kind.startswith(_NUMERIC)}
        variable = _choose(found, variable, source)
        shape, kind = found[variable]
        # MATLAB calls a sparse matrix of true and false `logical`, like a full one.
        check_cells(max(shape) if kind in ("sparse", "logical") else math.prod(shape), source)
        if variables:
            chosen = variables[listed.index((variable, shape, kind))]
            _check_parts(data, chosen)
            data = data[:_HEADER_BYTES] + chosen
        matrix = loadmat(io.BytesIO(data), variable_names=[variable])[variable]
        if is_sparse(matrix) and matrix.format == "csc":
            matrix.check_format()
        return matrix


def _choose(found: dict[str, Any], variable: str | None, source: str) -> str:
    squares = [name for name, (shape, _) in found.items() if shape[0] == shape[-1] > 1]
    if variable is not None and variable in found:
        return variable
    if variable is None and len(squares) == 1:
        return squares[0]
    if not squares:
        raise InputError(
            f"{source}: no variable is a square matrix of numbers. Save one by itself, outside "
            "any struct or cell."
        )
    fault = f"there is no matrix {variable!r}, only" if variable else "the matrix could be any of"
    raise InputError(
        f'{source}: {fault} {listing(squares)}. Write variable = "{squares[0]}", or another, '
        "beside the file name."
    )


def _variables(data: bytes, source: str) -> Iterator[bytes]:
    """Each variable of a version 5 file, unpacked, with its tag."""
    start, total = _HEADER_BYTES, 0
    while start + _TAG_BYTES <= len(data):
        kind, length = _tag(data, data, start)
        body, end = start + _TAG_BYTES, min(start + _TAG_BYTES + length, len(data))
        if kind == _COMPRESSED:
            pieces, stream = [], zlib.decompressobj()
            for first in range(body, end, _PIECE):
                pieces.append(stream.decompress(data[first : min(first + _PIECE, end)]))
                total += len(pieces[-1])
                check_bytes(total, f"{source}, unpacked")
            yield b"".join(pieces)
        else:
            yield data[start:end]
        start = end


def _check_parts(header: bytes, variable: bytes) -> None:
    """SciPy crashes on a part of an unknown type, which one damaged byte can make."""
    start = _TAG_BYTES + _FLAG_BYTES
    while start + _TAG_BYTES <= len(variable):
        word, length = _tag(header, variable, start)
        inline_bytes, kind = divmod(word, 1 << 16)  # a short part lies within its own tag
        if kind not in _PART_TYPES:
            raise ValueError("a variable is damaged")
        start += _TAG_BYTES * (1 if inline_bytes else 1 + math.ceil(length / _TAG_BYTES))


def _tag(header: bytes, data: bytes, start: int) -> tuple[int, int]:
    order = "<" if header[:_HEADER_BYTES].endswith(b"IM") else ">"
    kind, length = struct.unpack_from(f"{order}II", data, start)
    return kind, length


@contextmanager
def _reading(source: str, program: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # NumPy, SciPy and zlib each have their own
        raise InputError(
            f"{source}: this is not a readable {program} file ({error}). Save the matrix again."
        ) from None
