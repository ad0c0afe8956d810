"""Times and values of the drivers at which a model's formulas are tried before it is used.

Each trial can really occur, so a fault that one finds is a true one. Interval bounds alone would
also refuse a sound formula that names a noise twice, such as exp(e)/(1 + exp(e)).
"""

from collections.abc import Iterator

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._model.drivers.noise import Noise
from evodisp._model.drivers.series import Series
from evodisp._model.drivers.tables import Drivers

_VALUES = 2_000_000  # of one expression in a batch of trials, which bounds the memory
_FEWEST, _MOST = 16, 512  # trials of the noise


def trials(
    drivers: Drivers, times: Floats, width: int, discrete: bool
) -> Iterator[tuple[Floats, dict[str, Floats]]]:
    """Batches: a column of times, and each noise as trial by patch.

    They cover `times` and every row of every series. `width` is the most sites of a formula.
    """
    times = times.ravel()
    for series in (one for one in drivers.values() if isinstance(one, Series)):
        rows = np.arange(len(series.values)) + (0.0 if discrete else 0.5)
        times = np.union1d(times, rows * series.every)
    noises = [one for one in drivers.values() if isinstance(one, Noise) and not one.is_steady]
    batch = max(_VALUES // width, _FEWEST)
    if noises:
        times = np.resize(times, max(len(times), min(batch, _MOST)))
    random = np.random.default_rng(0) if noises else None
    for first in range(0, len(times), batch):
        column = times[first : first + batch, None]
        yield column, {one.name: one.trials(len(column), random) for one in noises if random}
