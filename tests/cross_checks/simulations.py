"""Where a plain simulation goes."""

import numpy as np

import evodisp

_BATCHES = 8
_SAMPLES = 2400  # in continuous time; in discrete time every generation is one
_MOST_VALUES = 4e6


class Simulation:
    """Its second half stands for the attractor. Arrays are by time, compartment and patch."""

    def __init__(self, model, compartments, length=1, seed=1):
        if model.time == "discrete":
            most = _MOST_VALUES / len(compartments) / len(model.landscape.patches)
            until = int(min(2400 * length, most)) // 1200 * 1200
            points = until + 1
        else:  # the times must not fall on the same phases of a season
            until, points = 600 * length, _SAMPLES + 2
        series = evodisp.simulate(model, until=until, points=points, seed=seed)
        self.until, self.stopped = until, series.stopped
        self.whole = np.stack([series.densities[name] for name in compartments], axis=1)
        self.late = self.whole[len(self.whole) // 2 + 1 :]
        self.end = dict(zip(compartments, self.whole[-1], strict=True))
        if self.stopped:
            return
        self.means, self.largest = self.late.mean(axis=0), self.late.max()
        batches = np.array([one.mean(axis=0) for one in np.array_split(self.late, _BATCHES)])
        self.error = batches.std(axis=0, ddof=1) / np.sqrt(_BATCHES)
        self.swing = np.ptp(self.late, axis=0).max()
        earlier, later = (half.max(axis=0) for half in np.array_split(self.late, 2))
        climbs = (np.diff(batches, axis=0) > 1e-6 * batches[1:]).all(axis=0)
        falls = (np.diff(batches, axis=0) < -1e-6 * batches[1:]).all(axis=0)
        # A rare population that still grows, or a common one that still falls, is on its way.
        rare = later < 1e-6 * max(self.largest, 1e-3)
        is_moving = climbs | (falls & ~rare) | (rare & (later > 3 * earlier) & ~model.stochastic)
        self.is_steady = not is_moving.any()

    @property
    def is_at_rest(self):
        return self.is_steady and self.largest > 1e-6 and self.swing < 1e-7 * self.largest

    @property
    def keeps_swinging(self):
        earlier, later = (np.ptp(half, axis=0).max() for half in np.array_split(self.late, 2))
        return self.is_steady and later > max(0.98 * earlier, 0.01 * self.largest, 1e-6)

    @property
    def keeps_its_range(self):
        """Whether every stretch of the second half has the same extremes, as on an attractor."""
        batches = np.array_split(self.late, _BATCHES)
        extremes = np.array([[one.min(axis=0), one.max(axis=0)] for one in batches])
        return self.keeps_swinging and np.ptp(extremes, axis=0).max() < 0.02 * self.swing

    def lag_gap(self, lag):
        """How far the last generations are from repeating after `lag`, relative to the largest."""
        last = self.late[-2 * lag - 200 :]
        return abs(last[lag:] - last[:-lag]).max() / max(self.largest, 1e-300)

    def holds(self, rows):
        """Whether these compartments together are still common at the end."""
        return self.late[-len(self.late) // 4 :, rows].max() > 1e-4
