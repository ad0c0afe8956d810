"""The value of a constant expression, in patches or on links."""

from collections.abc import Callable, Mapping

import numpy as np

from evodisp._base.arrays import Floats, Integers
from evodisp._model.expressions import tree
from evodisp._model.landscape.landscape import Landscape

OPERATIONS: dict[str, Callable[..., Floats]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "neg": np.negative,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
}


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
    match node:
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
        case tree.Apply(operation, arguments):
            operands = [evaluate(part, parameters, landscape, links) for part in arguments]
            with np.errstate(all="ignore"):
                return np.asarray(OPERATIONS[operation](*operands))
    raise TypeError(f"{node} is not constant")
