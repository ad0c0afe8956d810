"""Whether an expression falls with the density in its own patch, at every density above zero.

It is read from the expression's form, by the rules of signs. A sign is 1, 0 or -1 for each patch,
and NaN where the form does not tell.
"""

from collections.abc import Callable

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._model.expressions import tree
from evodisp._model.operators.signs import POSITIVE, UNKNOWN, ZERO, Signs


def signs_of(node: tree.Node, constant: Callable[[tree.Node], Floats]) -> Signs:
    """The signs of an expression and of its slope, where each patch has one population.

    `constant` gives the value of a constant node.
    """

    def leaf(part: tree.Node) -> Signs:
        if tree.is_constant(part):
            return Signs(np.sign(constant(part)), ZERO)
        if isinstance(part, tree.Density) and part.at == "here":
            return Signs(POSITIVE, POSITIVE)
        return Signs(UNKNOWN, ZERO if isinstance(part, tree.TraitValue) else UNKNOWN)

    return tree.fold(node, leaf, lambda operator, signs: operator.signs(*signs), tree.is_constant)
