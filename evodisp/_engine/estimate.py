"""A computed value with its error."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from evodisp._base.arrays import Floats, Mask
from evodisp._engine.invasion.exponents import SIGNIFICANT


@dataclass(eq=False, slots=True)
class Estimate:
    """An array of values, each of which knows its sign or that it has none.

    An error has two sources. The `tolerance` is what rounding and the integrator leave, and a value
    within it is zero for all purposes. The `standard_error` comes from averaging over a finite
    stretch of noise or chaos, and more work would lower it.
    """

    value: Floats
    tolerance: Floats
    standard_error: Floats
    # For a mean over a path: the mean over each of its stretches, along one more axis.
    batches: Floats | None = None
    error: Floats = field(init=False)  # the true value is taken to lie within this

    def __post_init__(self) -> None:
        self.error = np.maximum(self.tolerance, SIGNIFICANT * self.standard_error)

    @classmethod
    def within(cls, value: Floats, tolerance: Floats) -> "Estimate":
        """Values that owe nothing to chance."""
        return cls(value, tolerance, np.zeros(value.shape))

    def __getitem__(self, index: Any) -> "Estimate":
        batches = None if self.batches is None else self.batches[index]
        parts = self.value[index], self.tolerance[index], self.standard_error[index]
        return Estimate(*parts, batches)

    def widened(self, allowance: Floats | float) -> "Estimate":
        """The same values, with this added to their error."""
        return replace(self, tolerance=self.error + allowance)

    @property
    def sign(self) -> Floats:
        """1 or -1 where the value is beyond its error, 0 where it is not, and NaN for NaN."""
        return np.sign(self.value) * (abs(self.value) > self.error)

    @property
    def is_positive(self) -> Mask:
        return self.value > self.error

    @property
    def is_negative(self) -> Mask:
        return self.value < -self.error

    @property
    def is_unresolved(self) -> Mask:
        """Whether chance hides the sign. Any other value without a sign is neutral."""
        by_chance = (self.standard_error > 0) & (SIGNIFICANT * self.standard_error >= self.error)
        return by_chance & (abs(self.value) <= self.error)
