"""A piece of a branch at the values that were asked for, which mostly lie between its nodes."""

from bisect import bisect

import numpy as np

from evodisp._model.model import Floats
from evodisp._theory.following.chart import PLACE, Chart, Node
from evodisp._theory.following.corrector import Corrector
from evodisp._theory.following.precision import CLEAR, precision_of

_KNOTS = 8  # the nearest nodes, through which a polynomial is laid
_CROWDED = 1e-3  # nodes that are nearer to the next were only steps in the search for an end
_ROUNDING = 1e-9  # of a place


def polynomial(knots: Floats, values: Floats, at: float) -> Floats:
    """Lagrange's, through a row of values at each knot. A constant column stays exact."""
    others = ~np.eye(len(knots), dtype=bool)
    ratios = (at - knots) / np.where(others, knots[:, None] - knots, 1.0)
    return values[-1] + np.tensordot(ratios.prod(axis=1, where=others), values - values[-1], 1)


def tabulated(corrector: Corrector, nodes: list[Node], places: Floats) -> tuple[Floats, Floats]:
    """Ascending places, and place by morph by component: at the nodes, and at those asked for.

    A value is interpolated where the estimate of its error allows it, and solved elsewhere.
    """
    chart, nodes = corrector.chart, _thinned(nodes)
    if nodes[-1].place - nodes[0].place < precision_of(nodes[0].resident.state).located:
        # At this one value of the parameter a whole stretch of strategies is singular.
        places = np.array([node.place for node in nodes])
        return places, np.array([chart.strategies(node) for node in nodes])
    rows = {node.place: chart.strategies(node) for node in nodes}
    wanted = places[(places > nodes[0].place) & (places < nodes[-1].place)]
    for place in _coarse_to_fine(wanted.tolist()):
        if min(abs(place - node.place) for node in nodes) < _ROUNDING:
            continue
        if (row := _interpolated(chart, nodes, rows, place)) is not None:
            rows[place] = row
            continue
        after = bisect([node.place for node in nodes], place)
        first, second = nodes[after - 1 : after + 1]
        share = (place - first.place) / (second.place - first.place)
        guess = first.spot + share * (second.spot - first.spot)
        guess[PLACE] = place
        node = corrector.solve(guess, first if first.is_solved else second)
        # Next to a fold, the solution may be the one on its other side.
        if node and abs(node.spot - guess).max() < abs(second.spot - first.spot).max() / 2:
            nodes.insert(after, node)
            rows[place] = chart.strategies(node)
    ordered = sorted(rows)
    return np.array(ordered), np.array([rows[place] for place in ordered])


def _thinned(nodes: list[Node]) -> list[Node]:
    """In ascending order, and without the crowds."""
    first, *rest = nodes if nodes[0].place <= nodes[-1].place else nodes[::-1]
    kept = [first]
    for node in rest[:-1]:
        room = min(abs(node.spot - other.spot).max() for other in (kept[-1], rest[-1]))
        if room > _CROWDED and kept[-1].place < node.place < rest[-1].place:
            kept.append(node)
    return kept + rest[-1:]


def _coarse_to_fine(places: list[float]) -> list[float]:
    """Every other one comes before those between, which it may then help to interpolate."""
    return _coarse_to_fine(places[1::2]) + places[::2] if places else []


def _interpolated(
    chart: Chart, nodes: list[Node], rows: dict[float, Floats], place: float
) -> Floats | None:
    """None if it would change too much without the farthest knot, or without the farthest two."""
    knots: list[float] = []
    for node in sorted(nodes, key=lambda node: abs(node.place - place)):
        if node.is_solved and all(abs(node.place - knot) > CLEAR for knot in knots):
            knots.append(node.place)
        if len(knots) == _KNOTS:
            break
    else:
        return None
    values = np.array([rows[knot] for knot in knots])
    best, *rougher = (
        polynomial(np.array(knots[:count]), values[:count], place)
        for count in (_KNOTS, _KNOTS - 1, _KNOTS - 2)
    )
    space = chart.space
    share = precision_of(nodes[0].resident.state).interpolated
    allowed = share * np.where(space.logarithmic, abs(best), space.yardsticks)
    is_off = (abs(rougher - best) > allowed) | (best < space.min) | (best > space.max)
    return None if is_off.any() else best
