"""Transcritical points, where a population enters an equilibrium or leaves it.

In log densities such a point is infinitely far along the branch that has the population. So the
gap between the two branches is jumped. Distances in the parameter are in `Family.unit`.
"""

from typing import NamedTuple

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._theory.bifurcation.equilibria import Equilibria, Equilibrium
from evodisp._theory.bifurcation.family import VALUE_UNIT
from evodisp._theory.numerics.continuation import PARAMETER, length_of
from evodisp._theory.rounding import TINY

_CLEAR = 1e-6  # from the point: far enough for the population's growth to have a sign
_NEAR = 1e-4  # near enough for no other change to lie in between
_ROUNDING = 1e-15  # a point that is nearer to 0 is at 0
_PAST_ROOT = 1e-8  # of the pace: the shift that makes inverse iteration give the entering mode
_SEEDED = 1e-4  # of that mode's largest entry: smaller ones are rounding, and get no seed
_FIRST_SEED, _LARGEST_SEED = 1e-6, 1e-3  # of the ordinary density: rare enough to be linear
_SEED_CHANGE = (1e-4, 1e3)  # the factors by which one try may correct the seed
_SEED_TRIES = 6
_PATIENT_ROUNDS = 40  # of Newton's method, which is slow where two branches cross
_FALLING = 0.05  # the slope along the branch of a population that is on its way out
_BARELY_MOVED = 1e-2  # the step that the others may take when such a population is removed


class Exchange(NamedTuple):
    threshold: Equilibrium  # the transcritical point itself
    first: Equilibrium  # on the other branch
    tangent: Floats  # there, away from the point


def with_entering(equilibria: Equilibria, threshold: Equilibrium, rate: float) -> Exchange | None:
    """Go on with the populations that become able to grow here, and soon do so at this rate."""
    family, pace = equilibria.family, max(threshold.pace, rate)
    shift = max(threshold.invasion_rate, 0.0) + _PAST_ROOT * pace
    count = len(threshold.invasion)
    mode = np.linalg.solve(shift * np.eye(count) - threshold.invasion, np.ones(count))
    seed = np.zeros_like(threshold.density)
    seed[threshold.absent] = mode * (mode > _SEEDED * mode.max()) / mode.max()
    size, best, aim = _FIRST_SEED, None, np.sqrt(_CLEAR * _NEAR)
    held = int(seed.argmax())
    for _ in range(_SEED_TRIES):
        density = threshold.density + size * seed * equilibria.ordinary
        while (fed := equilibria.at(threshold.value, density)).influx.any():
            density[fed.absent] = fed.influx * equilibria.ordinary[fed.absent] / pace
        found = equilibria.solve(threshold.value, density, held, _PATIENT_ROUNDS)
        away = (
            abs(found.value - threshold.value) / family.unit(threshold.value) if found else np.inf
        )
        if found and away < _NEAR and family.contains(found.value):
            tangent = equilibria.tangent(found, held, 1.0)
            best = best if tangent is None else Exchange(threshold, found, tangent)
            if away > _CLEAR or size >= _LARGEST_SEED:
                break
        size *= np.clip(aim / max(away, TINY), *_SEED_CHANGE)
    return best


def without_leaving(equilibria: Equilibria, last: Equilibrium, heading: Floats) -> Exchange | None:
    """Go on without the populations that are about to reach 0, if there are any."""
    family, unit = equilibria.family, equilibria.family.unit(last.value)
    leaving = (heading[:PARAMETER] < -_FALLING).reshape(last.density.shape)
    threshold = equilibria.solve(last.value, last.density * ~leaving) if leaving.any() else None
    if threshold is None:
        return None
    staying = np.append(threshold.present, True)
    if length_of((threshold.coordinates - last.coordinates)[staying]) > _BARELY_MOVED:
        return None
    sign = np.sign(heading[PARAMETER]) or 1.0
    for _ in range(2):  # Newton's method for the value at which they could just grow
        nudge, rate = -_CLEAR * unit * sign, threshold.return_rate(leaving)
        other = equilibria.solve(threshold.value + nudge, threshold.density)
        if other is None or other.return_rate(leaving) == rate:
            return None
        slope = (other.return_rate(leaving) - rate) / nudge
        value, sign = threshold.value - rate / slope, -np.sign(slope)
        value = value if abs(value) > _ROUNDING * unit else 0.0
        if not abs(value - last.value) < _NEAR * unit:
            return None
        if (threshold := equilibria.solve(value, threshold.density)) is None:
            return None
    beyond = family.clipped(threshold.value + sign * _NEAR * VALUE_UNIT * unit)
    first = equilibria.solve(beyond, threshold.density)
    tangent = None if first is None else equilibria.tangent(first, PARAMETER, sign)
    return None if first is None or tangent is None else Exchange(threshold, first, tangent)
