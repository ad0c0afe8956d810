"""A copy of what some records hold, from which they can be put back as they were."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from evodisp._engine.native.declarations import Struct

# Larger arrays are left alone. They are room for work, of which numbers say how much is filled.
_LARGEST_BYTES = 2**16


class Memory:
    """Of the records that can be reached from `roots` without passing through `but`."""

    def __init__(self, roots: Iterable[Struct], but: Struct) -> None:
        self._attributes: list[tuple[Any, Any]] = []  # dicts and lists, each with its copy
        self._buffers: list[tuple[memoryview, bytes]] = []
        seen: set[int] = {id(but)}
        pending: list[Any] = list(roots)
        while pending:
            value = pending.pop()
            if id(value) not in seen:
                seen.add(id(value))
                pending += self._note(value)

    def restore(self) -> None:
        for present, saved in self._attributes:
            present.clear()
            if isinstance(present, dict):
                present.update(saved)
            else:
                present.extend(saved)
        for buffer, content in self._buffers:
            buffer[:] = content

    def _note(self, value: Any) -> Iterable[Any]:
        """Returns what it refers to."""
        if isinstance(value, Struct):
            return [vars(value)]
        if isinstance(value, dict | list):
            self._attributes.append((value, value.copy()))
            return value.values() if isinstance(value, dict) else value
        if isinstance(value, np.ndarray | memoryview):
            buffer = memoryview(value)  # type: ignore[arg-type]
            if 0 < buffer.nbytes <= _LARGEST_BYTES and not buffer.readonly:
                self._buffers.append((buffer.cast("B"), buffer.tobytes()))
        return value if isinstance(value, tuple) else ()
