"""Tells Linux's `perf` the names of compiled routines, which lie in memory that no file backs."""

import os
import struct
from collections.abc import Callable, Iterator
from typing import NamedTuple

# The parts that we read of a 64-bit ELF object file, as the System V ABI lays them out.
_HEADER = struct.Struct("=40xQ12xH")  # where the table of sections starts, and their number
_SECTION = struct.Struct("=4xI16xQQI20x")  # type, start, size and the section linked to
_SYMBOL = struct.Struct("=IB3xQQ")  # where the name starts, kind, offset and size
_SYMBOL_TABLE = 2
_LOCAL_FUNCTION = 0x02
_GLOBAL_FUNCTION = 0x12


class _Function(NamedTuple):
    name: str
    offset: int
    size: int
    exported: bool


def write_map(code: bytes, address_of: Callable[[str], int]) -> None:
    """Add a loaded object file's functions to this process's map."""
    functions = list(_functions(code))
    # The linker knows only the exported functions, but all lie in one section.
    known = next(function for function in functions if function.exported)
    origin = address_of(known.name) - known.offset
    path = f"/tmp/perf-{os.getpid()}.map"  # perf looks nowhere else
    flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND | os.O_NOFOLLOW
    with os.fdopen(os.open(path, flags, 0o600), "w", encoding="utf-8") as file:
        for function in functions:
            file.write(f"{origin + function.offset:x} {function.size:x} {function.name}\n")


def _functions(code: bytes) -> Iterator[_Function]:
    table, count = _HEADER.unpack_from(code)
    sections = [_SECTION.unpack_from(code, table + k * _SECTION.size) for k in range(count)]
    _, start, length, linked = next(part for part in sections if part[0] == _SYMBOL_TABLE)
    names = sections[linked][1]
    for name_start, kind, offset, size in _SYMBOL.iter_unpack(code[start : start + length]):
        if kind in (_LOCAL_FUNCTION, _GLOBAL_FUNCTION):
            name = code[names + name_start : code.index(b"\0", names + name_start)].decode()
            yield _Function(name, offset, size, exported=kind == _GLOBAL_FUNCTION)
