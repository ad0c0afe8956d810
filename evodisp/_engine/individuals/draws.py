"""Random counts, exact at any size.

A large count is cut down by drawing one of its order statistics, which is a beta or a gamma
variate. Gamma variates are by the method of Marsaglia and Tsang.
"""

import math

import numpy as np

from evodisp._engine.chance.generator import Generator, normal, uniform
from evodisp._engine.native import Indices, Struct, Vector, compiled, entry

NEVER = 2**62  # a count that is not reached

_SMALL_MEAN = 24.0  # up to here, a search from 0 is quicker than a gamma variate
_SHORT_LIST = 6  # up to here, counting is quicker than halving
_DRAWS_PER_BINOMIAL = 4  # single draws that take as long as one binomial


class Deal(Struct):
    """Some outcomes, and how many individuals met each. An outcome may be listed twice."""

    outcome: Indices
    count: Indices


def allocate_deal(outcomes: int) -> Deal:
    outcome, count = np.zeros((2, _DRAWS_PER_BINOMIAL * outcomes), np.int64)
    return Deal(outcome=outcome, count=count)


@compiled
def exponential(generator: Generator) -> float:
    return -math.log(1.0 - uniform(generator))


@compiled
def failures(generator: Generator, chance: float) -> int:
    """A geometric draw: the number of failures before the first success."""
    if chance == 0.0:
        return NEVER
    return int(min(exponential(generator) / -math.log1p(-chance), float(NEVER)))


@compiled
def _gamma(generator: Generator, shape: float) -> float:
    """A gamma draw, for a shape of at least 1."""
    centre = shape - 1.0 / 3.0
    spread = 1.0 / math.sqrt(9.0 * centre)
    while True:
        x = normal(generator)
        root = 1.0 + spread * x
        cube = root * root * root
        if cube > 0.0:
            threshold = -x * x / 2.0 - centre * (1.0 - cube + math.log(cube))
            if exponential(generator) > threshold:
                return centre * cube


@compiled
def _small_binomial(generator: Generator, trials: int, chance: float) -> int:
    odds, term = chance / (1.0 - chance), math.exp(trials * math.log1p(-chance))
    left, successes = uniform(generator) - term, 0
    while left >= 0.0 and successes < trials and term > 0.0:
        term *= odds * (trials - successes) / (successes + 1)
        left -= term
        successes += 1
    return successes


@entry
def binomial(generator: Generator, trials: int, chance: float) -> int:
    successes = 0
    if trials <= _DRAWS_PER_BINOMIAL:
        for _ in range(trials):
            successes += uniform(generator) < chance
        return successes
    while trials * min(chance, 1.0 - chance) > _SMALL_MEAN:
        rank = int(trials * chance)
        below = _gamma(generator, float(rank))
        cut = below / (below + _gamma(generator, float(trials + 1 - rank)))
        if cut < chance:
            successes += rank
            trials -= rank
            chance = (chance - cut) / (1.0 - cut)
        else:
            trials = rank - 1
            chance /= cut
    if chance > 0.5:
        return successes + trials - _small_binomial(generator, trials, max(1.0 - chance, 0.0))
    return successes + _small_binomial(generator, trials, chance)


@entry
def poisson(generator: Generator, mean: float) -> int:
    count = 0
    while mean > _SMALL_MEAN:
        rank = int(mean)
        arrival = _gamma(generator, float(rank))
        if arrival >= mean:
            return count + binomial(generator, rank - 1, mean / arrival)
        count += rank
        mean -= arrival
    term = math.exp(-mean)
    left, more = uniform(generator) - term, 0
    while left >= 0.0 and term > 0.0:
        more += 1
        term *= mean / more
        left -= term
    return count + more


@compiled
def if_below(value: float, limit: float, then: int, otherwise: int) -> int:
    """A choice without a branch, which the processor would guess wrongly half the time.

    LLVM makes a branch of any comparison that it can see, so this goes by the sign.
    """
    all_ones_if_below = int(math.copysign(1.0, value - limit)) >> 1
    return otherwise + ((then - otherwise) & all_ones_if_below)


@compiled
def first_above(cumulative: Vector, value: float) -> int:
    """The index of the first that is above a value, or else of the last."""
    low, size = 0, len(cumulative)
    while size > _SHORT_LIST:
        half = size >> 1
        low += if_below(value, cumulative[low + half - 1], 0, half)
        size -= half
    passed = low
    for k in range(low, low + size - 1):
        passed += cumulative[k] <= value
    return passed


@compiled
def deal(generator: Generator, cumulative: Vector, count: int, out: Deal) -> int:
    """Share individuals out by cumulative weights. Returns how much of `out` is filled."""
    whole = cumulative[len(cumulative) - 1]
    if count <= _DRAWS_PER_BINOMIAL * (len(cumulative) - 1):
        for k in range(count):
            out.outcome[k], out.count[k] = first_above(cumulative, uniform(generator) * whole), 1
        return count
    filled, passed = 0, 0.0
    for outcome in range(len(cumulative)):
        if count > 0 and cumulative[outcome] > passed:
            share = (cumulative[outcome] - passed) / (whole - passed)
            drawn = count if share >= 1.0 else binomial(generator, count, share)
            out.outcome[filled], out.count[filled] = outcome, drawn
            filled += drawn > 0
            count -= drawn
            passed = cumulative[outcome]
    return filled


@compiled
def deal_evenly(generator: Generator, outcomes: int, count: int, out: Deal) -> int:
    """Share individuals out as `deal` does, among outcomes that are equally likely."""
    if count <= _DRAWS_PER_BINOMIAL * outcomes:
        for k in range(count):
            out.outcome[k], out.count[k] = int(uniform(generator) * outcomes), 1
        return count
    filled = 0
    for outcome in range(outcomes):
        drawn = binomial(generator, count, 1.0 / (outcomes - outcome))
        out.outcome[filled], out.count[filled] = outcome, drawn
        filled += drawn > 0
        count -= drawn
    return filled
