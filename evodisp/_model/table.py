"""Columns of a table, which become numbers only when the model asks for them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evodisp._model.errors import InputError
from evodisp._model.model import Floats


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    source: str
    cells: Sequence[str]

    def numbers(self) -> Floats:
        try:
            return np.array([float(cell) for cell in self.cells])
        except ValueError as error:
            raise InputError(f"{self.source}, column {self.name}: {error}.") from None
