"""A model's expressions at any densities, without the engine."""

import numpy as np

from evodisp._engine.ecology import State
from evodisp._model.expressions import tree
from evodisp._model.expressions.evaluate import evaluate
from evodisp._model.model import Floats, Model, Species, Stage
from evodisp._model.probe import Probe

_NUDGE = 1e-5  # for central differences


def value_at(model: Model, node: tree.Node, density: Floats, strategy: Floats) -> Floats:
    """An expression in each patch, with one morph of each species.

    The densities are species by compartment.
    """
    densities = model.populations(model.in_every_patch(np.arange(len(density)), density))
    traits = {name: strategy[part] for name, part in model.trait_slices.items()}
    with np.errstate(all="ignore"):
        value = Probe(model._definition, model.parameters, densities, traits).value(node)
    return np.broadcast_to(value, len(model.landscape.patches))


def growth_of(species: Species) -> tree.Node:
    """The growth of a species that has no life cycle."""
    (stage,) = species.stages
    return stage.growth


def response(model: Model, state: State, k: int, nudged: tuple[int, ...]) -> Floats:
    """The change in a species' growth per relative change in some densities."""
    sides = []
    for sign in (1, -1):
        density = state.density.copy()
        density[nudged] *= 1 + sign * _NUDGE
        sides.append(value_at(model, growth_of(model.species[k]), density, state.traits[k]))
    return (sides[0] - sides[1]) / (2 * _NUDGE)


def turnover(model: Model, state: State, k: int) -> Floats:
    """The size of the terms that make up a species' growth, in each patch."""
    size = np.zeros(len(model.landscape.patches))
    for other, species in enumerate(model.species):
        if reads(growth_of(model.species[k]), species.name):
            size += np.nan_to_num(abs(response(model, state, k, (other,))))
    return size


def reads(node: tree.Node, species: str) -> list[tree.Density]:
    parts = tree.walk(node)
    densities = [part for part in parts if isinstance(part, tree.Density)]
    return [part for part in densities if part.population.partition(".")[0] == species]


def is_local(node: tree.Node, species: str) -> bool:
    """Whether it reads the species' density in no patch but the one at hand."""
    summed = any(reads(part, species) for part in tree.walk(node) if isinstance(part, tree.Sum))
    return not summed and all(part.at == "here" for part in reads(node, species))


def is_lossless(model: Model, species: Species) -> bool:
    return all(
        tree.is_constant(move.loss)
        and not evaluate(move.loss, model.parameters, model.landscape, move.valued_on).any()
        for move in species.moves
    )


def is_conserved(model: Model, species: Species) -> bool:
    """Whether it only moves and changes stage, so that its total never changes."""

    def replaces_itself(stage: Stage) -> bool:
        if stage.births or not tree.is_constant(stage.growth):
            return False
        growth = evaluate(stage.growth, model.parameters, model.landscape)
        return bool((growth == (model.time == "discrete")).all())

    steady = species.sites is None and all(map(replaces_itself, species.stages))
    return steady and is_lossless(model, species)
