"""Whether the residents were at their stationary distribution all along a path.

If so, their own growth is 0 and their density in one batch says little about that in the next. It
is otherwise while they are on their way to their attractor, are dying out, or return from a
disturbance more slowly than a batch lasts. A mean over such a path is biased, and its standard
error is too small.
"""

from dataclasses import dataclass

import numpy as np

from evodisp._base.arrays import Floats, Mask
from evodisp._engine.linalg.vectors import TINY

DWINDLED = 1e-3  # of a density: a population that falls to this share of it may be dying out
BOUNDLESS = 1e30  # no population lives at this many times its initial density, or as many below
# The serial correlation of 32 independent batches exceeds this once in about 10,000 paths.
_CORRELATED = 0.6
_STILL = 1e-6  # a relative change in density that the integrator's error could make


@dataclass(frozen=True, eq=False)
class Course:
    """The total densities of some populations along a path, as shares of their initial ones."""

    batches: Floats  # batch by population
    last: Floats  # at the end of the path

    @property
    def is_drifting(self) -> Mask:
        """Whether each batch follows on from the last, by von Neumann's (1941) ratio."""
        logs = np.log(np.maximum(self.batches, TINY))
        spread = ((logs - logs.mean(axis=0)) ** 2).sum(axis=0)
        steps = ((logs[1:] - logs[:-1]) ** 2).sum(axis=0) / 2
        return np.asarray((steps < (1 - _CORRELATED) * spread) & (spread > len(logs) * _STILL**2))

    @property
    def has_sunk(self) -> Mask:
        """Whether it ends far below where it has been."""
        return np.asarray(
            self.last < np.maximum(DWINDLED * self.batches.max(axis=0), 1 / BOUNDLESS)
        )

    @property
    def has_dwindled(self) -> Mask:
        """Whether it is far below its initial density, and does not hold its own there."""
        is_low = self.last < DWINDLED
        return is_low & (self.has_sunk | self.is_drifting) if is_low.any() else is_low

    def needs_longer(self, extinction: float) -> bool:
        """Whether some population is drifting, and has not sunk to where its fate is decided."""
        drifting = self.is_drifting
        return bool(
            drifting.any() and (drifting & ~(self.has_sunk & (self.last < extinction))).any()
        )
