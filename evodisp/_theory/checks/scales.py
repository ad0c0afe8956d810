"""How fast a community changes, which tells how long to simulate and what fitness is slight."""

import numpy as np

from evodisp._engine.ecology import State
from evodisp._model.model import Floats, Model
from evodisp._theory.rates import pace_at


def species_totals(model: Model, state: State, density: Floats) -> Floats:
    """From an array that ends in morph by compartment, one that ends in species by compartment."""
    return (state.species == np.arange(len(model.species))[:, None]) @ density


def pace_of(model: Model, state: State) -> float:
    """The rate at which the quickest species' growth responds to the densities, or else 1."""
    totals = species_totals(model, state, state.density) * np.ones(model.compartments)
    paces = [pace_at(model, totals, k, state.traits[k]) for k in range(len(model.species))]
    return max(paces) or 1.0
