"""Values that stand for no data: those that the user declares, and the common ones."""

from dataclasses import dataclass

import numpy as np

from evodisp._base.arrays import Floats, Mask
from evodisp._tables.cells import Cell, read_number

_COMMON_MARKS = (-999.0, -999.9, -9999.0, -9999.9, -32767.0, -32768.0, -99999.0, -2147483648.0)
_LOWEST_FLOAT = -3.4e38  # GIS programs write the lowest 32-bit float, rounded in many ways
_APART = 10  # a mark is this many times as far below 0 as any true value
_SINGLE_PRECISION = 1e-6  # relative: a mark that was saved as a 32-bit float still matches
IF_TRUE = "If it is a true value, add missing = [] beside the file name."


@dataclass(frozen=True)
class Missing:
    """What the key `missing` declares. Without the key, the common marks are `suspected`."""

    numbers: tuple[float, ...] = ()
    words: tuple[str, ...] = ()  # in lower case
    suspected: bool = False

    def among(self, values: Floats) -> Mask:
        found = np.zeros(values.shape, dtype=bool)
        for mark in self.numbers:
            is_exact = mark.is_integer() and mark > _LOWEST_FLOAT
            tolerance = 0 if is_exact else _SINGLE_PRECISION
            found |= np.isclose(values, mark, rtol=tolerance, atol=0, equal_nan=True)
        return found

    def marks(self, cell: Cell) -> bool:
        if isinstance(cell, str) and cell.lower() in self.words:
            return True
        return any(read_number(cell, mark) in self.numbers for mark in ".,")

    def first_suspect(self, values: Floats) -> int | None:
        """The first common mark, if no other value comes near it."""
        if not self.suspected:
            return None
        common = Missing(_COMMON_MARKS).among(values) | (values <= _LOWEST_FLOAT)
        if not common.any() or values[~common].min(initial=0) < values[common].max() / _APART:
            return None
        return int(common.argmax())

    def first_minus_one(self, values: Floats) -> int | None:
        """The first -1 among amounts. Where all values are 1, 0 or -1, they are signs."""
        negative = values < 0
        if not self.suspected or not negative.any() or (values[negative] != -1).any():
            return None
        return None if np.isin(values, (-1, 0, 1)).all() else int(negative.argmax())
