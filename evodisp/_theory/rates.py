"""The value of a model's formulas for many strategies at once, whether admissible or not."""

import numpy as np

from evodisp._model.expressions import tree
from evodisp._model.expressions.evaluate import patches_at
from evodisp._model.model import Floats, Integers, Model
from evodisp._model.probe import Probe

_CROWDING = 1e-4  # the relative change in a density with which its effect on growth is measured
_MOMENTS = 24  # of the period, over which a forced model's rates are averaged


class Strategies(Probe):
    """A probe whose values have a row for each strategy, and a column for each patch or link."""

    def __init__(self, model: Model, strategies: Floats) -> None:
        traits = {name: strategies[:, part] for name, part in model.trait_slices.items()}
        super().__init__(model._definition, model.parameters, traits=traits)
        self.count = len(strategies)

    def _trait(self, node: tree.TraitValue | tree.OtherTrait, links: Integers | None) -> Floats:
        values = self.traits[node.name]
        trait = next(trait for trait in self.definition.traits if trait.name == node.name)
        if trait.links is not None and links is not None:
            return values[:, np.searchsorted(trait.links, links)]
        if trait.per:
            return values[:, patches_at(node.at, self.definition.landscape, links)]
        return values

    def table(self, node: tree.Node, links: Integers | None) -> Floats:
        return self.value(node, links) + np.zeros((self.count, self.width(links)))


def _at_moments(model: Model, densities: Floats, strategies: Floats) -> Strategies:
    """Each strategy at moments across the period. It is its own resident in any total."""
    moments = np.zeros(1)
    if model.forced and model.period:
        moments = np.arange(_MOMENTS) * model.period / _MOMENTS
        moments = np.unique(moments // 1) if model.time == "discrete" else moments
    at = Strategies(model, np.repeat(strategies, len(moments), axis=0))
    at.time = np.tile(moments, len(strategies))[:, None]
    at.densities = model.populations(densities)
    return at


def rates_at(model: Model, densities: Floats, species: int, strategies: Floats) -> Floats:
    """Each growth, rate and loss at the given densities, as strategy by moment by site."""
    at = _at_moments(model, densities, strategies)
    acting = [one for one in model.species[species].expressions() if one.role != "fitness"]
    with np.errstate(all="ignore"):
        table = np.hstack([at.table(one.node, one.links) for one in acting])
    return table.reshape(len(strategies), -1, table.shape[1])


def pace_at(model: Model, densities: Floats, species: int, strategy: Floats) -> float:
    """How strongly a species' growth and life cycle respond to the densities, as a rate."""
    own = model.species[species]
    weights = densities[species] if densities[species].any() else np.ones(densities.shape[1])
    local = [
        (node, weight / weights.sum(), kind != "becomes")
        for stage, weight in zip(own.stages, model.by_stage(weights), strict=False)
        for kind, _, node, _ in stage.expressions()
        if kind in ("growth", "becomes", "births")
    ]

    def weighted(densities: Floats) -> Floats:
        """Expression by moment by patch."""
        at = _at_moments(model, densities, strategy[None])
        with np.errstate(all="ignore"):
            rates = np.array([at.table(node, None) * weight for node, weight, _ in local])
        return np.where(np.isfinite(rates), rates, 0.0) / at.count

    usual = weighted(densities)
    crowded = 1 + _CROWDING * np.eye(len(densities))[:, :, None]
    response = sum(abs(weighted(densities * factors) - usual).sum() for factors in crowded)
    pace = float(response / _CROWDING)
    if model.time == "discrete":  # growth is a factor, and fitness its logarithm
        pace /= float(usual[[adds for _, _, adds in local]].sum()) or 1.0
    # Where sites are fixed, twice as many rivals halve everybody's chances.
    return pace + (own.sites is not None)
