"""Whether an expression falls with the density in its own patch, at every density above zero.

It is read from the expression's form, by the rules of signs. A sign is 1, 0 or -1 for each patch,
and NaN where the form does not tell.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._model.expressions import tree

_UNKNOWN, _ZERO, _POSITIVE = np.array(np.nan), np.array(0.0), np.array(1.0)


class Signs(NamedTuple):
    value: Floats
    slope: Floats


def _of_sum(first: Floats, second: Floats) -> Floats:
    return np.where(first == 0, second, np.where((second == 0) | (first == second), first, np.nan))


def _of_product(first: Floats, second: Floats) -> Floats:
    return np.where((first == 0) | (second == 0), 0.0, first * second)


def _multiplied(first: Signs, second: Signs) -> Signs:
    terms = _of_product(first.slope, second.value), _of_product(first.value, second.slope)
    return Signs(_of_product(first.value, second.value), _of_sum(*terms))


def _inverted(signs: Signs) -> Signs:
    value = np.where(signs.value == 0, np.nan, signs.value)  # only then has it no pole
    return Signs(value, _of_product(-signs.slope, abs(value)))


def _applied(operation: str, first: Signs, last: Signs) -> Signs:
    positive = np.where(first.value == 1, 1.0, np.nan)
    match operation:
        case "+":
            return Signs(_of_sum(first.value, last.value), _of_sum(first.slope, last.slope))
        case "-":
            return Signs(_of_sum(first.value, -last.value), _of_sum(first.slope, -last.slope))
        case "neg":
            return Signs(-first.value, -first.slope)
        case "*":
            return _multiplied(first, last)
        case "/":
            return _multiplied(first, _inverted(last))
        case "exp":
            return Signs(_POSITIVE, first.slope)
        case "log":
            return Signs(_UNKNOWN, _of_product(first.slope, positive))
        case "sqrt":
            return Signs(positive, _of_product(first.slope, positive))
        case "^":
            slope = _of_product(first.slope, positive * last.value)
            return Signs(positive, np.where(last.slope == 0, slope, np.nan))
    return Signs(_UNKNOWN, np.where((first.slope == 0) & (last.slope == 0), 0.0, np.nan))


def signs_of(node: tree.Node, constant: Callable[[tree.Node], Floats]) -> Signs:
    """For a model with one population in each patch. `constant` evaluates a constant node."""
    if tree.is_constant(node):
        return Signs(np.sign(constant(node)), _ZERO)
    match node:
        case tree.Density(at="here"):
            return Signs(_POSITIVE, _POSITIVE)
        case tree.TraitValue():
            return Signs(_UNKNOWN, _ZERO)
        case tree.Apply(operation, arguments):
            signs = [signs_of(argument, constant) for argument in arguments]
            return _applied(operation, signs[0], signs[-1])
    return Signs(_UNKNOWN, _UNKNOWN)
