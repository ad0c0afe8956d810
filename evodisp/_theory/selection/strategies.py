"""The value of a model's formulas for many strategies at once, whether lawful or not."""

import numpy as np

from evodisp._model.expressions import tree
from evodisp._model.expressions.evaluate import patches_at
from evodisp._model.model import Floats, Integers, Model
from evodisp._model.probe import Probe


class Strategies(Probe):
    """Values have a row for each strategy, and a column for each patch or link."""

    def __init__(self, model: Model, strategies: Floats) -> None:
        traits, first = {}, 0
        for trait in model.traits:
            traits[trait.name] = strategies[:, first : first + len(trait.labels)]
            first += len(trait.labels)
        super().__init__(model._definition, model.parameters, traits=traits)
        self.count = len(strategies)

    def value(self, node: tree.Node, links: Integers | None = None) -> Floats:
        if not isinstance(node, tree.TraitValue):
            return super().value(node, links)
        values = self.traits[node.name]
        trait = next(trait for trait in self.definition.traits if trait.name == node.name)
        if trait.links is not None and links is not None:
            return values[:, np.searchsorted(trait.links, links)]
        if trait.per:
            return values[:, patches_at(node.at, self.definition.landscape, links)]
        return values

    def table(self, node: tree.Node, links: Integers | None) -> Floats:
        return self.value(node, links) + np.zeros((self.count, self.width(links)))
