"""The value of a constant expression, in patches or on links."""

from collections.abc import Mapping

import numpy as np

from evodisp._base.arrays import Floats, Integers
from evodisp._model.expressions import tree
from evodisp._model.landscape.landscape import Landscape
from evodisp._model.operators.table import Operator


def value_of(operator: Operator, operands: list[Floats]) -> Floats:
    """As the `apply` of a fold, this gives an expression's value."""
    return operator.value(*operands)


def patches_at(at: tree.At, landscape: Landscape, links: Integers | None) -> Integers:
    """The patch that `at` means in each patch, or on each of `links`."""
    here = np.arange(len(landscape.patches)) if links is None else landscape.sources[links]
    if at == "here":
        return here
    if at == "there":
        return landscape.targets[links]
    return np.full(len(here), at)


def evaluate(
    node: tree.Node,
    parameters: Mapping[str, Floats],
    landscape: Landscape,
    links: Integers | None = None,
) -> Floats:
    """One value per patch, or per link of `links`; a single number where none differ by form."""

    def leaf(part: tree.Node) -> Floats:
        match part:
            case tree.Number(value):
                return np.asarray(value, dtype=np.float64)
            case tree.Parameter(name, at):
                values = parameters[name]
                return values if values.ndim == 0 else values[patches_at(at, landscape, links)]
            case tree.LinkParameter(name):
                return landscape.link_parameters[name][links]
            case tree.Sum(term):
                terms = evaluate(term, parameters, landscape)
                return np.asarray(np.broadcast_to(terms, len(landscape.patches)).sum())
        raise TypeError(f"{part} is not constant")

    if not isinstance(node, tree.Apply):  # most are single numbers, and `errstate` is slow
        return leaf(node)
    with np.errstate(all="ignore"):
        return np.asarray(tree.fold(node, leaf, value_of))
