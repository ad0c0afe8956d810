"""Solving for an equilibrium without following the way there, where it must be the attractor.

Take one morph that moves at fixed rates, and whose growth per head falls with its own density in
each patch. Then no two solutions ever move apart in the ratio of their densities (Smith 1995), so a
stable equilibrium attracts every state that has the same patches within reach.
"""

import numpy as np

from evodisp._engine.equations.description import Description
from evodisp._engine.equations.rates import evaluate_blocks, observe
from evodisp._engine.equations.reach import flag_occupied, spread
from evodisp._engine.equations.system import System, density_of, species_of
from evodisp._engine.linalg.vectors import largest
from evodisp._engine.native import Indices, compiled
from evodisp._model.expressions.evaluate import evaluate
from evodisp._model.expressions.trend import signs_of
from evodisp._model.model import Model

_MOST_DOUBLINGS = 64  # of a density, to where it stops growing


def has_one_attractor(model: Model, description: Description) -> bool:
    """Whether the model meets those conditions, on a landscape large enough to gain by them."""
    large = description.compartments == description.patches >= description.policy.least_large
    if not (len(model.species) == 1 and large):
        return False
    species = description.species[0]
    steady = not (description.discrete or model.forced or species.routes_vary or species.shared)
    if not (steady and model.run.reseed) or model.species[0].staged:
        return False
    growth = model.species[0].stages[0].growth
    value, slope = signs_of(growth, lambda node: evaluate(node, model.parameters, model.landscape))
    return bool(np.all((slope < 0) | ((slope == 0) & (value < 0))))


@compiled
def crowd(system: System, reached: Indices) -> bool:
    """Raise the densities until nothing grows, from where Newton's method keeps them positive."""
    morph, density = system.community.morphs[0], density_of(system, 0)
    flag_occupied(density, reached)
    spread(system, morph, reached)
    most = largest(density)
    for i in range(len(density)):
        if reached[i] and density[i] == 0.0:
            density[i] = most
    for _ in range(_MOST_DOUBLINGS):
        observe(system, system.community.density, 0.0)
        evaluate_blocks(system, morph, species_of(system, 0).varying)
        growing = False
        for i in range(len(density)):
            if reached[i] and morph.growth[i] > 0.0:
                density[i], growing = 2 * density[i], True
        if not growing:
            return True
    return False
