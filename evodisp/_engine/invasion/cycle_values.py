"""Reproductive values on a cycle, from where the ancestors of today's individuals lived.

Followed back period by period, the place of an individual's ancestor is a Markov chain. Its limit
is the share of each compartment in the ancestry of the distant future: density times reproductive
value (Taylor 1990). Unlike the monodromy matrix, the chain has a root of exactly 1. So neither the
integrator's error nor a tiny density can tip the balance between weakly linked parts.

Matrices here have a row for each source, and a column for where its descendants are.
"""

from functools import reduce

import numpy as np

from evodisp._base.arrays import Floats, Mask
from evodisp._engine.tolerances import ROUNDING

_SQUARINGS = 40  # give 1e12 periods. Parts that do not mix in these are linked only by rounding
_DECLINE = 1e-4  # a density that falls by this share in a period is a remnant, and not on the cycle


def values_on_cycle(carriers: Floats, density: Floats, weights: Floats) -> Floats:
    """The reproductive values at the start of the cycle, or NaN if there are none.

    Each sample has a matrix that carries the morph to the next, and its weight in a mean over time.
    Cohorts or places that do not mix count by their mean density over the cycle.
    """
    monodromy, lives = reduce(np.matmul, carriers), density > 0
    living, values = density[lives], np.zeros(len(lives))
    ancestry = _distant_ancestry(monodromy[np.ix_(lives, lives)], living)
    values[lives] = ancestry.sum(axis=0) / living
    if not np.allclose(ancestry, ancestry[:1], rtol=ROUNDING, atol=0):  # there are several parts
        descendants = _mean_descendants(carriers, weights, values > 0)
        values[lives] = (living * descendants[lives]) @ ancestry / living
    if not lives.all():
        values[~lives] = _values_where_empty(monodromy[~lives], values, ~lives)
    return values / (values @ density)


def _distant_ancestry(monodromy: Floats, density: Floats) -> Floats:
    """For an individual in each compartment, the chance that its distant ancestor was in each.

    A remnant has no such ancestors. Its lines end in one more state, which is then left out.
    """
    count, arrivals = len(density), (density[:, None] * monodromy).T
    later = arrivals.sum(axis=1)
    chain = np.eye(count + 1)
    chain[:count, :count] = arrivals
    chain[:count, count] = np.where(later < (1 - _DECLINE) * density, density - later, 0.0)
    # A chain that may also stay put has the same limit, and reaches it where cohorts take turns.
    chain = np.eye(count + 1) + chain / chain.sum(axis=1, keepdims=True)
    for _ in range(_SQUARINGS):
        chain = chain @ chain
        chain /= chain.sum(axis=1, keepdims=True)
    return chain[:count, :count]


def _mean_descendants(carriers: Floats, weights: Floats, has_future: Mask) -> Floats:
    """The mean number over the cycle that descend from one individual in each compartment.

    Those in a sink from which nobody returns are not counted, as at an equilibrium.
    """
    descendants = np.zeros(len(has_future))
    for carrier, weight in zip(carriers[::-1], weights[::-1], strict=True):
        has_future = carrier @ has_future > 0
        descendants = carrier @ descendants + weight * has_future
    return descendants


def _values_where_empty(monodromy: Floats, values: Floats, is_empty: Mask) -> Floats:
    """One who got to an empty place would be worth all whom its line sends back, in any period.

    `monodromy` has the rows of those places. The sum is infinite if the line thrives there.
    """
    staying, worth = monodromy[:, is_empty], monodromy @ values
    returns = worth > 0
    for _ in range(len(worth)):
        returns |= staying @ returns > 0
    staying = staying * returns
    for _ in range(_SQUARINGS):
        worth, staying = worth + staying @ worth, staying @ staying
    return worth
