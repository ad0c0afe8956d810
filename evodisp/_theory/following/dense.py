"""A piece of a branch at the values that were asked for, which mostly lie between its nodes."""

from bisect import bisect

import numpy as np

from evodisp._model.model import Floats
from evodisp._theory.following.chart import CLEAR, Chart, Node
from evodisp._theory.following.corrector import Corrector
from evodisp._theory.numerics.continuation import PARAMETER, length_of
from evodisp._theory.numerics.polynomial import polynomial

_KNOTS = 8  # the nearest nodes, through which a polynomial is laid
_CROWDED = 1e-3  # nodes that are nearer to the next were only steps in the search for an end
_ROUNDING = 1e-9  # of the parameter's coordinate


def tabulated(corrector: Corrector, nodes: list[Node], asked: Floats) -> tuple[Floats, Floats]:
    """The nodes' scaled values and those asked for, ascending, and the strategies at each.

    A value is interpolated where the estimate of its error allows it, and solved elsewhere.
    """
    chart, nodes = corrector.chart, _thinned(nodes)
    if nodes[-1].scaled - nodes[0].scaled < nodes[0].located:
        # At this one value of the parameter a whole stretch of strategies is singular.
        scaled_values = np.array([node.scaled for node in nodes])
        return scaled_values, np.array([chart.strategies(node) for node in nodes])
    rows = {node.scaled: chart.strategies(node) for node in nodes}
    wanted = asked[(asked > nodes[0].scaled) & (asked < nodes[-1].scaled)]
    for scaled in _coarse_to_fine(wanted.tolist()):
        if min(abs(scaled - node.scaled) for node in nodes) < _ROUNDING:
            continue
        if (row := _interpolated(chart, nodes, rows, scaled)) is not None:
            rows[scaled] = row
            continue
        after = bisect([node.scaled for node in nodes], scaled)
        first, second = nodes[after - 1 : after + 1]
        chord = second.coordinates - first.coordinates
        guess = first.coordinates + (scaled - first.scaled) / chord[PARAMETER] * chord
        guess[PARAMETER] = scaled
        node = corrector.solve(guess, first if first.is_solved else second)
        # Next to a fold, the solution may be the one on its other side.
        if node and length_of(node.coordinates - guess) < length_of(chord) / 2:
            nodes.insert(after, node)
            rows[scaled] = chart.strategies(node)
    ordered = sorted(rows)
    return np.array(ordered), np.array([rows[scaled] for scaled in ordered])


def _thinned(nodes: list[Node]) -> list[Node]:
    """The nodes in ascending order, without those that crowd towards an end."""
    first, *rest = nodes if nodes[0].scaled <= nodes[-1].scaled else nodes[::-1]
    kept = [first]
    for node in rest[:-1]:
        room = min(
            abs(node.coordinates - other.coordinates).max() for other in (kept[-1], rest[-1])
        )
        if room > _CROWDED and kept[-1].scaled < node.scaled < rest[-1].scaled:
            kept.append(node)
    return kept + rest[-1:]


def _coarse_to_fine(scaled_values: list[float]) -> list[float]:
    """Every other one comes before those between, which it may then help to interpolate."""
    return _coarse_to_fine(scaled_values[1::2]) + scaled_values[::2] if scaled_values else []


def _interpolated(
    chart: Chart, nodes: list[Node], rows: dict[float, Floats], scaled: float
) -> Floats | None:
    """The strategies at a value, unless leaving out the farthest knots changes them too much."""
    knots: list[float] = []
    for node in sorted(nodes, key=lambda node: abs(node.scaled - scaled)):
        if node.is_solved and all(abs(node.scaled - knot) > CLEAR for knot in knots):
            knots.append(node.scaled)
        if len(knots) == _KNOTS:
            break
    else:
        return None
    values = np.array([rows[knot] for knot in knots])
    best, *rougher = (
        polynomial(np.array(knots[:count]), values[:count], scaled)
        for count in (_KNOTS, _KNOTS - 1, _KNOTS - 2)
    )
    space = chart.space
    share = nodes[0].resident.accuracy.interpolated
    allowed = share * np.where(space.logarithmic, abs(best), space.yardsticks)
    is_off = (abs(rougher - best) > allowed) | (best < space.min) | (best > space.max)
    return None if is_off.any() else best
