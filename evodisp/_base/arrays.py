"""The types of arrays, and records whose arrays cannot be written to."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]


class ReadOnlyArrays:
    """Locks the arrays among an object's attributes when it is made, copied or unpickled."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            for array in value.values() if isinstance(value, Mapping) else (value,):
                if isinstance(array, np.ndarray):
                    array.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()


class Frozen(ReadOnlyArrays, Mapping[str, Floats]):
    """A read-only mapping of read-only arrays that, unlike a mapping proxy, can be pickled."""

    def __init__(self, arrays: Mapping[str, Floats]) -> None:
        self._arrays = dict(arrays)
        self.__post_init__()

    def __getitem__(self, name: str) -> Floats:
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __repr__(self) -> str:
        return repr(self._arrays)


def distinct(indices: Integers) -> Integers:
    """The different indices, in rising order. On millions, `np.unique` takes 100 times as long."""
    return np.flatnonzero(np.bincount(indices))
