"""The values of a driver's keys, once its formulas are worked out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evodisp._base.arrays import Floats, Mask
from evodisp._base.errors import InputError
from evodisp._base.wording import shown


@dataclass(frozen=True)
class Keys:
    value: Callable[[str], Floats]
    place: str
    patches: tuple[str, ...]
    discrete: bool

    def per_patch(self, key: str) -> Floats:
        return np.full(len(self.patches), self.value(key))

    def single(self, key: str) -> float:
        values = self.value(key)
        if values.min() != values.max():
            raise InputError(f"{self.place}.{key}: it differs between patches. Give one for all.")
        return float(values.min())

    def every(self) -> float:
        every = self.single("every")
        if every <= 0:
            raise InputError(
                f"{self.place}.every: {shown(every)} is not above 0. Give the time for which a "
                "value holds."
            )
        if self.discrete and not every.is_integer():
            raise InputError(
                f"{self.place}.every: {shown(every)} is not a whole number, and time is discrete. "
                "Give the number of steps for which a value holds."
            )
        return every

    def first(self, values: Floats, bad: Mask) -> str:
        """The first bad value, with its patch if the patches differ."""
        patch = int(bad.argmax())
        where = f" in patch {self.patches[patch]}" * bool(values.min() != values.max())
        return f"{shown(float(values[patch]))}{where}"
