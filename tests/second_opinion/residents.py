"""The attractor of a community, from its NumPy equations."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.integrate import odeint

from .case import Population

# Long enough for selection of 1e-5 to remove a morph.
TIME_TO_REST = 1e6
TIME_TO_CYCLE = 400
LONGEST_CYCLE = 50
STEPS_IN_A_CYCLE = 200
PERIODS_BEFORE_NEWTON = 12
GENERATIONS_BEFORE_NEWTON = 200
STEPS_TO_DIE_OUT = 3000
NEWTON_STEPS = 15
DIFFERENCE = 1e-7
# Newton's method leaves alone what changes more slowly than this: the shares of neutral morphs.
SLOWEST_MODE = 1e-5
# Per-capita rates of change at which a community has settled fully, and well enough to be used.
SETTLED = 1e-12
NEARLY_SETTLED = 1e-5
# A species below this density has died out.
ABSENT = 1e-9


class NoAttractorError(Exception):
    """The community neither rests nor repeats, as far as this module can tell."""


def runge_kutta(change, densities, start, end):
    length = end - start
    first = change(densities, start)
    second = change(densities + length / 2 * first, start + length / 2)
    third = change(densities + length / 2 * second, start + length / 2)
    fourth = change(densities + length * third, end)
    return densities + length / 6 * (first + 2 * second + 2 * third + fourth)


class Community:
    """Morphs and their dynamics. `morphs` has an array by morph and trait for each species.

    Densities are by (..., morph, patch), with the morphs of all species in one axis. The last
    `rare` morphs are too rare to act on anyone.
    """

    def __init__(self, case, morphs, rare=0):
        self.case = case
        self.morphs = morphs
        self.owners = np.repeat(np.arange(len(morphs)), [len(each) for each in morphs])
        self._membership = 1.0 * (np.arange(len(morphs))[:, None] == self.owners)
        ends = np.cumsum([0, *map(len, morphs)])
        ends[-1] -= rare
        self._membership[:, ends[-1] :] = 0
        self._rows = [slice(*pair) for pair in pairwise(ends)]
        self._living = [pair for pair in zip(case.species, morphs, strict=True) if len(pair[1])]
        self._movement = np.concatenate([one.movement_of(each) for one, each in self._living])

    def totals(self, densities):
        return self._membership @ densities

    def crowd(self, densities):
        pairs = zip(self.morphs, self._rows, strict=True)
        return [
            Population(own[: rows.stop - rows.start], densities[..., rows, :])
            for own, rows in pairs
        ]

    def growth(self, densities, time):
        crowd = self.crowd(densities)
        return np.concatenate([one.growth_of(each, crowd, time) for one, each in self._living], -2)

    def grown(self, densities, time):
        """The change without movement or, in discrete time, the densities before it."""
        if not self.case.species[0].stages:
            return self.growth(densities, time) * densities
        crowd = self.crowd(densities)
        matrices = [one.in_place(each, crowd, time) for one, each in self._living]
        return (np.concatenate(matrices, -3) @ densities[..., None])[..., 0]

    def arrivals(self, densities, time):
        grown = self.grown(densities, time)
        return grown + self.moved(grown)

    def settling(self, arrivals):
        """The share of the arrivals that find a site, by (..., species, patch)."""
        shares = np.ones_like(totals := self.totals(arrivals))
        for index, species in enumerate(self.case.species):
            if species.sites is not None:
                shares[..., index, :] = species.sites / np.maximum(totals[..., index, :], 1e-300)
        return shares

    def moved(self, densities):
        return (self._movement @ densities[..., None])[..., 0]

    def change(self, densities, time):
        return self.grown(densities, time) + self.moved(densities)

    def step(self, densities, start, end):
        """One generation, or one step of the classical Runge-Kutta method."""
        if self.case.discrete:
            arrivals = self.arrivals(densities, start)
            return arrivals * self.settling(arrivals)[..., self.owners, :]
        return runge_kutta(self.change, densities, start, end)

    def follow(self, densities, times):
        """The densities at each of these times, in one step from each to the next."""
        path = [densities]
        for start, end in pairwise(times):
            path.append(self.step(path[-1], start, end))
        return np.array(path)

    def integrate(self, densities, times):
        """The same by LSODA, which picks its own steps: for models that are not forced."""

        def change(flat, time):
            return self.change(flat.reshape(densities.shape), time).ravel()

        path = odeint(change, densities.ravel(), times, rtol=1e-8, atol=1e-14, mxstep=50_000)
        return np.maximum(path, 0).reshape(len(times), *densities.shape)


@dataclass(frozen=True)
class Attractor:
    """Densities by time, morph and patch: at one time at rest, or else through one period.

    `drift` is the per-capita rate at which they still fail to rest or to repeat.
    """

    community: Community
    times: np.ndarray
    densities: np.ndarray
    drift: float

    @property
    def rests(self):
        return len(self.times) == 1

    def mean(self, values):
        """The mean over time of values at `times`."""
        if self.rests:
            return values[0]
        return np.trapezoid(values, self.times, axis=0) / np.ptp(self.times)


def settle(community, densities):
    """The attractor that these densities lead to."""
    case = community.case
    if case.times is not None:
        generations = GENERATIONS_BEFORE_NEWTON // (len(case.times) - 1)
        for _ in range(generations if case.discrete else PERIODS_BEFORE_NEWTON):
            densities = community.follow(densities, case.times)[-1]
        attractor = close_orbit(community, densities, case.times)
    elif case.may_cycle:
        attractor = close_orbit(community, *rough_cycle(community, densities))
    else:
        attractor = come_to_rest(community, densities)
    if not attractor.drift < NEARLY_SETTLED:
        raise NoAttractorError(f"densities still change at the rate {attractor.drift:.2g}")
    return attractor


def long_after(community, densities):
    """The densities at the end of a long plain simulation, in which a species may die out."""
    case = community.case
    if case.times is None:
        end = TIME_TO_CYCLE if case.may_cycle else TIME_TO_REST
        return community.integrate(densities, [0, 1, end])[-1]
    for _ in range(STEPS_TO_DIE_OUT // (len(case.times) - 1)):
        densities = community.follow(densities, case.times)[-1]
    return densities


def come_to_rest(community, densities):
    densities = community.integrate(densities, [0, 1, TIME_TO_REST])[-1]
    drift = abs(community.change(densities, 0)).max() / max(densities.max(), ABSENT)
    return Attractor(community, np.zeros(1), densities[None], drift)


def rough_cycle(community, densities):
    """A point near the cycle, and the times of roughly one period."""
    times = TIME_TO_CYCLE + np.linspace(0, 2 * LONGEST_CYCLE, 5000)
    path = community.integrate(densities, [0, *times])[1:]
    first = path[:, 0, 0]
    rises = np.flatnonzero((first[:-1] < first.mean()) & (first[1:] >= first.mean()))
    if len(rises) < 2:
        raise NoAttractorError("no cycle was found")
    period = times[rises[-1]] - times[rises[-2]]
    return path[rises[-1]], np.linspace(0, period, STEPS_IN_A_CYCLE + 1)


def close_orbit(community, densities, times):
    """Newton's method on the map of one period. Without forcing, the period is unknown too."""
    for _ in range(NEWTON_STEPS):
        # Each morph is measured against its own total, so that rare ones count as well.
        sizes = np.maximum(densities.sum(axis=1, keepdims=True), np.finfo(float).tiny ** 0.5)
        nudges = DIFFERENCE * sizes * np.eye(densities.size).reshape(-1, *densities.shape)
        starts = np.concatenate([densities[None], densities + nudges])
        paths = community.follow(starts, times)
        gaps = ((paths[-1] - starts) / sizes).reshape(len(starts), -1)
        gap, jacobian = gaps[0], (gaps[1:] - gaps[0]).T / DIFFERENCE
        attractor = Attractor(community, times, paths[:, 0], abs(gap).max() / np.ptp(times))
        if attractor.drift < SETTLED:
            break
        if community.case.may_cycle:
            # The first density is held, which fixes the phase. The period takes its place.
            jacobian[:, 0] = (community.change(paths[-1, 0], 0) / sizes).ravel()
        correction = np.linalg.lstsq(jacobian, -gap, rcond=SLOWEST_MODE)[0]
        if abs(correction).max() < SETTLED:
            break
        if community.case.may_cycle:
            times = times * (1 + correction[0] / times[-1])
            correction[0] = 0
        corrected = densities + sizes * correction.reshape(densities.shape)
        # No density falls below a tenth in one step, so that none turns negative.
        densities = np.maximum(corrected, densities / 10)
    return attractor
