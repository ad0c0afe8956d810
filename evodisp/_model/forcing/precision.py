"""Writes a wave's height above a level in a form that keeps its digits near the crest.

A brief pulse is most often made from `cos(x) - c` with c just below 1. For an hour in a year, that
difference keeps only nine digits, and an integrator would take thousands of steps over the noise.
"""

import math

from evodisp._model.expressions.tree import Apply, Node, Number, uses_time


def with_exact_crests(node: Node) -> Node:
    """The same expression, by cos(x) = 1 - 2 sin(x/2)^2. Sums are left as they are."""
    if not isinstance(node, Apply) or not uses_time(node):
        return node
    parts = tuple(with_exact_crests(part) for part in node.arguments)
    if node.operation == "-":
        if (height := _height(*parts)) is not None:
            return height
        if (height := _height(*parts[::-1])) is not None:
            return Apply("neg", (height,))
    return Apply(node.operation, parts)


def _height(wave: Node, level: Node) -> Node | None:
    if not isinstance(wave, Apply) or wave.operation not in ("sin", "cos") or uses_time(level):
        return None
    angle = wave.arguments[0]
    if wave.operation == "sin":
        angle = Apply("-", (angle, Number(math.pi / 2)))
    sine = Apply("sin", (Apply("*", (Number(0.5), angle)),))
    below_crest = Apply("*", (Number(2.0), Apply("^", (sine, Number(2.0)))))
    return Apply("-", (Apply("-", (Number(1.0), level)), below_crest))
