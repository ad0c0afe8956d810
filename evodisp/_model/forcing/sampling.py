"""Where in time a signal has its corners, jumps, spikes and turning points."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from evodisp._base.arrays import Floats, Mask
from evodisp._model.expressions import tree
from evodisp._model.forcing.signals import Signal

INSTANT = 1e-13  # of the span: some hundreds of roundings of t, so nothing briefer can be placed
_FIRST_TIMES = 129  # enough for a plain season, which then needs no second look
_SPLIT = 4  # parts into which a doubtful interval is cut
_LARGEST_MOVE = 1 / 8  # of its swing: how far a signal may stray between neighbouring times
_MOST_TIMES = 2_000_000  # bounds the memory of a sample
# Where t occurs twice, bounds can be far too wide, as in f(t) - f(t). Doubt about more intervals
# than this is put down to that.
_MOST_DOUBTS = 4096
_ROUNDING = 1e-13  # of a signal's size: smaller changes are noise
_HALVINGS = 50  # narrow an interval down to the rounding of t
_DEGREE = 16  # of the polynomial that must follow a signal over a smooth stretch
_MISFIT = 1e-6  # of its swing: the most that the polynomial's last terms may add
_NODES = (1 + chebyshev.chebpts2(_DEGREE + 1)) / 2
_LAST_TERMS = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, _DEGREE))[-2:]


class TooIntricateError(Exception):
    """A signal changes more often than can be listed."""


@dataclass(frozen=True, eq=False)
class Samples:
    """A signal at times so close that it does nothing of note between them."""

    signal: Signal
    times: Floats
    values: Floats  # time by site

    @property
    def span(self) -> float:
        return float(self.times[-1])

    def corners(self) -> Floats:
        """The times of its outermost operator's corners, as when a max changes sides."""
        node = self.signal.node
        if not isinstance(node, tree.Apply) or (corner := node.operator.corner) is None:
            return np.empty(0)
        arguments = [self.signal.of(part) for part in node.arguments]

        def is_ahead(times: Floats) -> Mask:
            return corner(*(argument.at(times) for argument in arguments)) > 0

        ahead = is_ahead(self.times)
        before, site = np.nonzero(ahead[:-1] != ahead[1:])
        early, late = self.times[before], self.times[before + 1]
        for _ in range(_HALVINGS if len(site) else 0):
            middle = (early + late) / 2
            same = is_ahead(middle)[np.arange(len(site)), site] == ahead[before, site]
            early, late = np.where(same, middle, early), np.where(same, late, middle)
        return late

    def jumps(self) -> Floats:
        """The times at which it changes in an instant."""
        return self.times[:-1][_moves_far(np.diff(self.values, axis=0), self.values)]

    def turning_points(self) -> Floats:
        """The times at which it stops rising or falling."""
        rising = np.diff(self.values, axis=0) > 0
        before, site = np.nonzero(rising[:-1] != rising[1:])
        early, late, rows = self.times[before], self.times[before + 2], np.arange(len(site))
        for _ in range(_HALVINGS if len(site) else 0):
            first, second = (2 * early + late) / 3, (early + 2 * late) / 3
            change = self.signal.at(second)[rows, site] - self.signal.at(first)[rows, site]
            onward = (change > 0) == rising[before, site]
            early, late = np.where(onward, first, early), np.where(onward, late, second)
        # The ends have a neighbour on one side only, so a turn beside them would go unseen.
        return np.concatenate([late, self.times[[0, -1]]])

    def excursions(self, *, periodic: bool) -> tuple[Floats, Floats]:
        """When each stay above or below the middle of its range starts, and when it ends."""
        starts, ends = [np.empty(0)], [np.empty(0)]
        for values in self.values.T[np.ptp(self.values, axis=0) > _noise(self.values)]:
            height = values - (values.min() + values.max()) / 2
            before = np.flatnonzero((height[:-1] > 0) != (height[1:] > 0))
            share = height[before] / (height[before] - height[before + 1])
            crossings = self.times[before] + share * np.diff(self.times)[before]
            if periodic:
                crossings = np.append(crossings, crossings[:1] + self.span)
            starts.append(crossings[:-1])
            ends.append(crossings[1:])
        return np.concatenate(starts), np.concatenate(ends)

    def smoothing_cuts(self, edges: Floats) -> Floats:
        """The further edges that make it smooth from each edge to the next."""
        cuts = np.empty(0)
        starts, ends = edges[:-1], edges[1:]
        while (rough := self._is_rough(starts, ends)).any():
            middles = (starts[rough] + ends[rough]) / 2
            cuts = np.append(cuts, middles)
            starts, ends = np.append(starts[rough], middles), np.append(middles, ends[rough])
            if len(cuts) > _MOST_TIMES // len(_NODES):
                raise TooIntricateError
        # Halving closes in on a spike through stretches where nothing happens. Join those again.
        every = np.union1d(edges, cuts)
        values = self._on_stretches(every[:-1], every[1:])
        busy = (np.ptp(values, axis=1) > self._allowed_misfit()).any(axis=1)
        return np.intersect1d(cuts, every[1:-1][busy[:-1] | busy[1:]])

    def _on_stretches(self, starts: Floats, ends: Floats) -> Floats:
        """The signal at each stretch's Chebyshev nodes, as stretch by node by site."""
        times = starts[:, None] + (ends - starts)[:, None] * _NODES
        return _finite_values(self.signal, times.ravel()).reshape(*times.shape, -1)

    def _allowed_misfit(self) -> Floats:
        return _MISFIT * np.ptp(self.values, axis=0) + _noise(self.values)

    def _is_rough(self, starts: Floats, ends: Floats) -> Mask:
        """Whether a polynomial misfits each stretch, or its nodes miss what the samples show."""
        values = self._on_stretches(starts, ends)
        misfits = (abs(_LAST_TERMS @ values).sum(axis=1) > self._allowed_misfit()).any(axis=1)
        order = np.argsort(starts)
        stretch = order[np.maximum(np.searchsorted(starts[order], self.times, "right") - 1, 0)]
        inside = (starts[stretch] < self.times) & (self.times < ends[stretch])
        seen = np.clip(self.values, values.min(axis=1)[stretch], values.max(axis=1)[stretch])
        misfits[stretch[inside & _moves_far(self.values - seen, self.values)]] = True
        return misfits & (ends - starts > _DEGREE**2 * INSTANT * self.span)


def sample(signal: Signal, span: float) -> Samples:
    """Sample a signal from 0 to `span`, cutting intervals until its bounds in each are narrow."""
    times = np.linspace(0, span, _FIRST_TIMES)
    bounds_hold, bounds_are_tight = True, signal.mentions_of_time() == 1
    while True:
        values = _finite_values(signal, times)
        doubtful = _moves_far(np.diff(values, axis=0), values)
        if bounds_hold:
            low, high = signal.between(times[:-1], times[1:])
            wide = _moves_far(high - low, values)
            bounds_hold = bounds_are_tight or (wide & ~doubtful).sum() < _MOST_DOUBTS
            doubtful |= wide
        doubtful &= np.diff(times) > INSTANT * span
        if not doubtful.any():
            return Samples(signal, times, values)
        shares = np.arange(1, _SPLIT) / _SPLIT
        times = np.union1d(
            times, times[:-1][doubtful, None] + np.diff(times)[doubtful, None] * shares
        )
        if len(times) > _MOST_TIMES:
            raise TooIntricateError


def _finite_values(signal: Signal, times: Floats) -> Floats:
    """What is undefined counts as 0 here, and is left for the engine to report."""
    huge = np.sqrt(np.finfo(float).max)  # leaves room for sums and differences
    return np.clip(np.nan_to_num(signal.at(times)), -huge, huge)


def _noise(values: Floats) -> Floats:
    return _ROUNDING * abs(values).max(axis=0)


def _moves_far(changes: Floats, values: Floats) -> Mask:
    """Whether each row of changes has one that is large for its site's values."""
    return (abs(changes) > _LARGEST_MOVE * np.ptp(values, axis=0) + _noise(values)).any(axis=1)
