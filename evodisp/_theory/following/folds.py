"""Where a branch turns back along the parameter: at a fold, or at the tip of a pitchfork."""

from dataclasses import replace

import numpy as np

from evodisp._theory.following.chart import CLEAR, Node
from evodisp._theory.following.corrector import Corrector
from evodisp._theory.numerics.continuation import PARAMETER
from evodisp._theory.numerics.polynomial import polynomial


def cut_at_turns(corrector: Corrector, nodes: list[Node]) -> tuple[list[list[Node]], list[Node]]:
    """Stretches along which the parameter runs one way, and the folds between them.

    The branch also turns where it leaves another at a pitchfork. That is no fold: the strategies
    on its two sides are of one kind, and the change belongs to the other branch.
    """
    least = nodes[0].located
    stretches, folds, sign = [[nodes[0]]], [], 0.0
    for node in nodes[1:]:
        current = stretches[-1]
        change = node.scaled - current[-1].scaled
        if abs(change) > least and change * sign < 0 and node.is_solved:
            before, middle = current[-2], current.pop()
            three, across = [before, middle, node], node.coordinates - before.coordinates
            held = int(abs(across[:PARAMETER]).argmax())
            if _orientation(corrector, before) * _orientation(corrector, node) <= 0:
                folds.append(turn := _fold(corrector, three, held, sign))
            else:
                turn = _tip(three, held)
            offset = (middle.coordinates - turn.coordinates)[held] * np.sign(across[held])
            current += [middle, turn] if offset < -CLEAR else [turn]
            stretches.append([turn, middle] if offset > CLEAR else [turn])
        sign = np.sign(change) if abs(change) > least else sign
        stretches[-1].append(node)
    return stretches, folds


def _fold(corrector: Corrector, three: list[Node], held: int, sign: float) -> Node:
    """The node that is farthest along the parameter."""
    from scipy.optimize import minimize_scalar

    before, middle, _ = three
    points, found = np.array([node.coordinates for node in three]), [middle]

    def shortfall(coordinate: float) -> float:
        node = corrector.solve(polynomial(points[:, held], points, coordinate), middle, held)
        found.extend([node] if node else [])
        return -sign * (node or before).scaled

    # The parameter is flat at a fold, so its error is the square of the trait's.
    closely = np.sqrt(middle.tolerance)
    minimize_scalar(shortfall, bounds=np.sort(points[[0, -1], held]), options={"xatol": closely})
    return max(found, key=lambda node: sign * node.scaled)


def _tip(three: list[Node], held: int) -> Node:
    """A pitchfork's tip, by a parabola, since a solution there may be on either branch."""
    points = np.array([node.coordinates for node in three])
    knots = points[:, held]
    square, slope, _ = np.polyfit(knots - knots[1], points[:, PARAMETER], 2)
    vertex = np.clip(knots[1] - slope / (2 * square), knots.min(), knots.max())
    return replace(three[1], coordinates=polynomial(knots, points, vertex), is_solved=False)


def _orientation(corrector: Corrector, node: Node) -> float:
    """The sign of the determinant of the gradient's slopes, which changes at a fold."""
    slopes = corrector.slopes(node, np.flatnonzero(node.free).tolist())
    return 0.0 if slopes is None else float(np.linalg.slogdet(slopes)[0])
