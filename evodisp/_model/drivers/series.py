"""A measured series, which repeats, and the period that it shares with other forcing."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from evodisp._base.arrays import Floats, ReadOnlyArrays
from evodisp._base.errors import InputError
from evodisp._base.wording import shown

_MOST_REPEATS = 1000  # of the longer of two periods, before they must be in step again
_IN_STEP = 1e-13  # relative: the rounding of a formula such as 1/12


@dataclass(frozen=True, eq=False)
class Series(ReadOnlyArrays):
    """Row k holds from the time k * every up to the next row's. After the last comes the first."""

    name: str
    values: Floats  # row by patch, or with one column for all
    every: float

    @property
    def period(self) -> float:
        return len(self.values) * self.every

    @property
    def is_uniform(self) -> bool:
        """Whether it is always the same in every patch."""
        return bool((self.values == self.values[:, :1]).all())

    def extreme_times(self) -> Floats:
        """The times at which it is least and greatest in each patch."""
        rows = np.union1d(self.values.argmin(axis=0), self.values.argmax(axis=0))
        return rows.astype(np.float64) * self.every

    def at(self, time: Floats) -> Floats:
        """The row for one time, or a row for each of a column of times; NaN where the time is."""
        rows = np.floor(np.nan_to_num(time) / self.every) % len(self.values)
        values = self.values[rows.astype(np.int64).reshape(time.shape[:1])]
        return np.where(np.isnan(time), np.nan, values)


def common_period(periods: Mapping[str, float], model: str) -> float:
    """The shortest time after which all repeat together. `periods` are by key of the model file."""
    (first, common), *others = sorted(periods.items(), key=lambda item: -item[1])
    for key, period in others:
        ratio = Fraction(common / period).limit_denominator(_MOST_REPEATS)
        if abs(ratio * period / common - 1) > _IN_STEP:
            raise InputError(
                f"{model}, {key}: it repeats after {shown(period)}, and {first} after "
                f"{shown(periods[first])}, so they have no common period. Make one a multiple of "
                'the other; every may be a formula, such as "1/12".'
            )
        common *= ratio.denominator
    return common
