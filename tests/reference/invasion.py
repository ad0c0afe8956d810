"""A rare mutant's fitness, and its contest with the residents."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from reference.community import SEED, Community
from reference.settling import settle

INOCULUM = 1e-4


def _invasion_matrices(community, path, mutant):
    """At times 0, 1, 2 and so on, from the residents' densities then."""
    both = Community(community.model, [*community.morphs, mutant], rare=1)
    return [both.matrices(np.vstack([now, 0 * now[0]]), float(t))[-1] for t, now in enumerate(path)]


def _reached(matrix, home):
    for _ in range(len(home)):
        home = home | (matrix[:, home] > 0).any(axis=1)
    return home


def invasion_fitness(community, densities, parent, strategy):
    """The growth rate (log multiplier) at an equilibrium of a rare mutant of morph `parent`."""
    (matrix,) = _invasion_matrices(community, [densities], (community.morphs[parent][0], strategy))
    reached = _reached(matrix, densities[parent] > 0)
    leading = np.linalg.eigvals(matrix[np.ix_(reached, reached)]).real.max()
    with np.errstate(divide="ignore"):
        return float(np.log(max(leading, 0)) if community.discrete else leading)


def growth_along(community, densities, parent, strategy, interval, count=100):
    """A rare mutant's mean growth rate, simulated beside its residents for `count` intervals.

    The mean is weighted by a smooth bump, which forgets the start and needs no whole number of
    cycles. Along a cycle the error then falls faster than any power of `count`.
    """
    mutant = (community.morphs[parent][0], strategy)
    both = Community(community.model, [*community.morphs, mutant], rare=1)
    now, gains = np.vstack([densities, densities[parent]]), []
    total = now[-1].sum()
    for k in range(count):
        now = both.simulate(now, [k * interval, (k + 1) * interval])[-1]
        gains.append(np.log(now[-1].sum() / total))
        now[-1] *= total / now[-1].sum()
    position = (np.arange(count) + 0.5) / count
    return float(np.average(gains, weights=np.exp(-1 / (position * (1 - position)))) / interval)


def floquet_exponent(community, densities, parent, strategy, period, home=None):
    """A rare mutant's growth rate on a cycle, from a lap that starts in each compartment."""
    mutant = (community.morphs[parent][0], strategy)
    home = (densities[parent] if home is None else home) > 0
    if community.discrete:
        return _exponent_of_steps(community, densities, mutant, int(period), home)
    unknown, slots = community.unknown[parent], community.slots[parent]
    starts = slots[unknown, None] == slots
    everyone = Community(community.model, community.morphs + [mutant] * len(starts), len(starts))
    size = community.size[parent, 0]
    end = everyone.simulate(np.vstack([densities, size * starts]), [0, period], 1e-10)[-1]
    lap = end[len(densities) :, unknown].T / size
    reached = _reached(lap, home[unknown])
    return float(np.log(abs(np.linalg.eigvals(lap[np.ix_(reached, reached)])).max()) / period)


def _exponent_of_steps(community, densities, mutant, steps, home):
    """The lap is scaled back after each step, since a few steps on empty sites would overflow."""
    matrices = _invasion_matrices(community, community.simulate(densities, range(steps)), mutant)
    reached = _reached(reduce(np.matmul, [matrix > 0 for matrix in reversed(matrices)]), home)
    lap, gain = np.eye(len(home))[:, reached], 0.0
    for matrix in matrices:
        lap = matrix @ lap
        gain += np.log(lap.max())
        lap /= lap.max()
    return float((gain + np.log(abs(np.linalg.eigvals(lap[reached])).max())) / steps)


class Contest(NamedTuple):
    outcome: str  # "fails", "neutral", "replaces", "coexists" or "unresolved"
    kind: str  # as in `Settled`
    densities: np.ndarray  # the mutant is the last row


def contest(community, densities, parent, strategy, budget=50_000, dropped=False):
    """Add a mutant of morph `parent` at `INOCULUM` of its density, and integrate to the end."""
    fitness = np.inf
    # A neutral mutant neither grows nor dies out, or does so like 1/t: no integration would end.
    if community.rests(densities):
        fitness = invasion_fitness(community, densities, parent, strategy)
        if abs(fitness) < 1e-11 * community.pace(densities):
            return Contest("neutral", "equilibrium", np.vstack([densities, 0 * densities[parent]]))
    both = Community(community.model, [*community.morphs, (community.morphs[parent][0], strategy)])
    seeded = np.where(dropped, SEED * community.size, densities)
    # Only a mutant that invades where its parent lives comes to where its species dropped out.
    inoculum = INOCULUM * (seeded if fitness > 0 else densities)[parent]
    kind, end, _ = settle(both, np.vstack([seeded, inoculum]), budget)
    if not end[-1].any():
        return Contest("fails", kind, end)
    if not end[parent].any():
        return Contest("replaces", kind, end)
    return Contest("coexists" if kind in ("equilibrium", "cycle") else "unresolved", kind, end)
