"""An expression at its sites, which are patches or links, taken apart into a form and data."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evodisp._engine.equations.building.constants import Constants
from evodisp._engine.equations.building.places import Places
from evodisp._engine.equations.kernels import Form, Shape
from evodisp._model.expressions import tree
from evodisp._model.model import Integers, Model


class Sites(NamedTuple):
    """The form of an expression, with its constants and the places of its inputs at each site."""

    shape: Shape
    constants: Constants
    inputs: Integers  # site by input

    def only(self, chosen: Integers | None) -> "Sites":
        if chosen is None:
            return self
        return Sites(self.shape, replace(self.constants, chosen=chosen), self.inputs[chosen])


def take_apart(node: tree.Node, model: Model, places: Places, links: Integers | None) -> Sites:
    variables = list(dict.fromkeys(_variables(node)))
    traits = [leaf for leaf in variables if isinstance(leaf, tree.TraitValue)]
    leaves = [leaf for leaf in variables if not isinstance(leaf, tree.TraitValue)] + traits
    columns = {leaf: column for column, leaf in enumerate(leaves)}
    fixed: list[tree.Node] = []

    def form_of(part: tree.Node) -> Form:
        if tree.is_constant(part):
            fixed.append(part)
            return ("constant", len(fixed) - 1)
        if not isinstance(part, tree.Apply):
            return ("input", columns[part])
        first, last = part.arguments[0], part.arguments[-1]
        if part.operation == "^" and last == tree.Number(2):
            return ("^", form_of(first), ("whole", 2))
        operation = part.operation
        if operation == "/" and not tree.is_constant(last):
            operation = "share"
        return (operation, *map(form_of, part.arguments))

    form = form_of(node)
    count = len(model.landscape.patches if links is None else links)
    inputs = np.empty((count, len(leaves)), np.int64)
    for column, leaf in enumerate(leaves):
        inputs[:, column] = places.of(leaf, links)
    shape = (form, len(fixed), len(leaves) - len(traits), len(traits))
    return Sites(shape, Constants(fixed, links, count), inputs)


def _variables(node: tree.Node) -> list[tree.Node]:
    if isinstance(node, tree.Apply):
        return [leaf for part in node.arguments for leaf in _variables(part)]
    return [] if tree.is_constant(node) else [node]
