"""Which models are island models."""

from collections.abc import Iterator
from math import prod

import numpy as np

from evodisp._model.expressions import tree
from evodisp._model.expressions.evaluate import evaluate
from evodisp._model.model import Model, Noise

_MOST_OUTCOMES = 200  # of all noises together; with memory, the work grows as their cube


def obstacle(model: Model) -> str | None:
    """Why kin theory does not apply, in words that follow "because"; None if it does."""
    return next(_obstacles(model), None)


def _obstacles(model: Model) -> Iterator[str]:
    species, patches = model.species[0], len(model.landscape.patches)
    stage = species.stages[0]
    if not model.landscape.pool or patches == 1:
        yield 'it needs many patches with links = "pool"'
    if len(model.species) > 1:
        yield "the model has more than one species"
    if species.shared:
        yield f"{species.name} is shared by all patches"
    if stage.name is not None:
        yield f"{species.name} has stages"
    if model.forced:
        yield "the model uses t or a series"
    if any(move.pooled is None or len(move.pooled) < patches for move in species.moves):
        yield "a move does not lead from every patch into the pool"
    for trait in model.traits:
        if trait.per:
            yield f"{trait.name} has a value for each {trait.per}"
    for noise in model.noises:
        yield from _in_noise(model, noise)
    if prod(len(noise.values) for noise in model.noises) > _MOST_OUTCOMES:
        yield f"the noises' values have more than {_MOST_OUTCOMES} combinations"
    if species.sites is not None and tree.uses_densities(species.sites):
        yield f"species.{species.name}.sites depends on a density"
    if model.time == "continuous" and stage.death is None:
        yield f"{stage.key}.death is not given, so births cannot be told from deaths"
    nodes = {one.key: one.node for one in species.expressions() if one.role != "fitness"}
    if stage.death is not None:
        nodes[f"{stage.key}.death"] = stage.death
    for key, node in nodes.items():
        if fault := _unequal(model, node):
            yield f"{key} {fault}"


def _in_noise(model: Model, noise: Noise) -> Iterator[str]:
    key = f"noise.{noise.name}"
    if model.time == "continuous":
        yield f"{key} acts in continuous time"
    if noise.is_normal:
        yield f"{key} is normal, and not a list of values"
    if noise.synchrony:
        yield f"{key} is not independent between patches"
    if noise.every != 1:
        yield f"{key} is not drawn in every step"
    if any((table != table[:, :1]).any() for table in (noise.values, noise.probabilities)):
        yield f"{key} differs between patches"


def _unequal(model: Model, node: tree.Node) -> str | None:
    """How an expression fails to be one function of the state of the patch at hand."""
    if tree.is_constant(node):
        values = evaluate(node, model.parameters, model.landscape)
        return "differs between patches" if len(np.unique(values)) > 1 else None
    if isinstance(node, tree.Sum) or getattr(node, "at", "here") != "here":
        return "depends on other patches"
    return next(filter(None, (_unequal(model, part) for part in tree.parts_of(node))), None)
