"""A rare mutant's growth rate on a cycle, where each column of its monodromy matrix is costly.

The growth of any positive distribution over one period brackets the multiplier, between its least
and its greatest in a compartment (Collatz 1942). Where patches mix well, a few periods close that
bracket. Where they do not, too many would be needed, and the whole matrix is made.
"""

import math

from evodisp._engine.equations.community import mutant_of
from evodisp._engine.equations.reach import number_flagged, spread
from evodisp._engine.equations.system import System, entries, part
from evodisp._engine.invasion.exponents import Invasion, travel_with_mutant
from evodisp._engine.invasion.matrix import invasion_root
from evodisp._engine.linalg.matrix import add, begin_matrix
from evodisp._engine.linalg.perron import LEAST_ENTRY
from evodisp._engine.linalg.vectors import NEVER_ZERO, copy, fill, largest
from evodisp._engine.native import Vector, compiled
from evodisp._engine.tolerances import PERIOD_ERROR

_COLUMNS_PER_PERIOD = 4  # so periods that come to nothing add a quarter to the cost of the matrix
_MOST_PERIODS = 1000  # where the matrix would be too large


@compiled
def _go_round(system: System, invasion: Invasion, start: Vector) -> Vector:
    """The mutant's descendants after a period, less `orbit.mutant_scale`, or NaN on failure."""
    community, state = system.community, invasion.orbit.state
    mutant = part(system, state, community.count)
    copy(community.density[: entries(system)], state)
    copy(start[: len(mutant)], mutant)
    if not travel_with_mutant(system, invasion.orbit, 0.0, community.period):
        fill(mutant, math.nan)
    return mutant


@compiled
def _reach(system: System, invasion: Invasion, confined: bool) -> float:
    """Mark the mutant present wherever it can get to, with one individual in each such place.

    Returns the log of the most that any of them holds a period later.
    """
    present, start = invasion.rare.present, invasion.rare.vector
    while True:
        if not confined:
            spread(system, mutant_of(system.community), present)
        for i in range(len(present)):
            start[i] = 1.0 if present[i] else 0.0
        end, further = _go_round(system, invasion, start), False
        for i in range(len(present)):
            if end[i] > 0.0 and not (confined or present[i]):  # by a route that opens in season
                present[i], further = True, True
        if not further:
            top = max(largest(end), NEVER_ZERO)
            return math.nan if math.isnan(end[0]) else invasion.orbit.mutant_scale + math.log(top)


@compiled
def _bracket(system: System, invasion: Invasion, periods: int) -> tuple[float, float]:
    """Bounds on the log of the multiplier, from up to so many periods after that of `_reach`."""
    present, start = invasion.rare.present, invasion.rare.vector
    end = part(system, invasion.orbit.state, system.community.count)
    low, high = -math.inf, math.inf
    for _ in range(periods):
        least, most, top = math.inf, 0.0, 0.0
        for i in range(len(present)):
            if present[i]:
                ratio = max(end[i], 0.0) / start[i]
                least, most, top = min(least, ratio), max(most, ratio), max(top, end[i])
        if most == 0.0:
            return -math.inf, -math.inf
        low = max(low, invasion.orbit.mutant_scale + math.log(least) if least > 0.0 else low)
        high = min(high, invasion.orbit.mutant_scale + math.log(most))
        if high - low < PERIOD_ERROR or (invasion.screening and high < 0.0):
            break
        for i in range(len(present)):
            start[i] = max(end[i] / top, LEAST_ENTRY) if present[i] else 0.0
        if math.isnan(_go_round(system, invasion, start)[0]):
            return math.nan, math.nan
    return low, high


@compiled
def _from_whole_matrix(system: System, invasion: Invasion, order: int, highest: float) -> float:
    """The log of the multiplier. No entry of the matrix has a log above `highest`."""
    rare, start = invasion.rare, invasion.rare.vector
    begin_matrix(rare.matrix, order, order, True)
    for source in range(len(rare.present)):
        if not rare.present[source]:
            continue
        fill(start, 0.0)
        start[source] = 1.0
        end = _go_round(system, invasion, start)
        if math.isnan(end[0]):
            return math.nan
        weight = math.exp(invasion.orbit.mutant_scale - highest)
        for i in range(len(end)):
            if rare.present[i] and end[i] > 0.0:
                add(rare.matrix, rare.slot[i], rare.slot[source], weight * end[i])
    return highest + math.log(max(invasion_root(system, rare), NEVER_ZERO))


@compiled
def exponent_on_many_patches(system: System, invasion: Invasion, confined: bool) -> float:
    """The mutant's Floquet exponent. With `confined`, only where it is present at first.

    Where the matrix is too large and the bracket stays open, half its width is the error.
    """
    highest, period = _reach(system, invasion, confined), system.community.period
    if math.isnan(highest):
        return math.nan
    order = number_flagged(invasion.rare.present, invasion.rare.slot, 0)
    fits = order <= system.model.policy.most_dense
    periods = 1 + order // _COLUMNS_PER_PERIOD if fits else _MOST_PERIODS
    low, high = _bracket(system, invasion, periods)
    if math.isnan(high) or high == -math.inf or (invasion.screening and high < 0.0):
        return high / period
    if high - low >= PERIOD_ERROR:
        if fits:
            return _from_whole_matrix(system, invasion, order, highest) / period
        if low == -math.inf:
            return math.nan
        invasion.error = (high - low) / (2 * period)
    return (low + high) / (2 * period)
