"""The value of a model's formulas for many strategies at once, whether lawful or not."""

import numpy as np

from evodisp._model.expressions import tree
from evodisp._model.expressions.evaluate import patches_at
from evodisp._model.model import Floats, Integers, Model
from evodisp._model.probe import Probe

_CROWDING = 1e-4  # the relative change in a density with which its effect on growth is measured
_MOMENTS = 24  # of the period, over which a forced model's rates are averaged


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


def rates_at(
    model: Model, densities: Floats, species: int, strategies: Floats, *, moves: bool = True
) -> Floats:
    """Strategy by moment by site: growth in each patch, then the rate and loss of each move.

    `densities` are species by patch.
    """
    moments = np.zeros(1)
    if model.forced and model.period:
        moments = np.arange(_MOMENTS) * model.period / _MOMENTS
        moments = np.unique(moments // 1) if model.time == "discrete" else moments
    at = Strategies(model, np.repeat(strategies, len(moments), axis=0))
    at.time = np.tile(moments, len(strategies))[:, None]
    at.densities = {one.name: row for one, row in zip(model.species, densities, strict=True)}
    own = model.species[species]
    with np.errstate(all="ignore"):
        tables = [at.table(own.growth, None)]
        for move in own.moves if moves else ():
            tables += [at.table(move.rate, move.links), at.table(move.loss, move.links)]
    return np.hstack(tables).reshape(len(strategies), len(moments), -1)


def pace_at(model: Model, densities: Floats, species: int, strategy: Floats) -> float:
    """How strongly a species' growth responds to the densities, as a rate."""
    weights = densities[species] if densities[species].any() else np.ones(densities.shape[1])

    def growth(densities: Floats) -> Floats:
        rates = rates_at(model, densities, species, strategy[None], moves=False)
        return np.where(np.isfinite(rates[0]), rates[0], 0.0)

    def mean(values: Floats) -> float:
        return float((values.sum(axis=0) / len(values) * weights).sum() / weights.sum())

    usual = growth(densities)
    crowded = 1 + _CROWDING * np.eye(len(densities))[:, :, None]
    response = sum(mean(abs(growth(densities * factors) - usual)) for factors in crowded)
    # In discrete time growth is a factor, and fitness its logarithm.
    return response / _CROWDING / ((mean(usual) or 1.0) if model.time == "discrete" else 1.0)
