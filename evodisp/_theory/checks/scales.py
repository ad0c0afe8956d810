"""How fast a community changes, which tells how long to simulate and what fitness is slight."""

from weakref import WeakKeyDictionary

import numpy as np

from evodisp._engine.ecology import State
from evodisp._model.model import Floats, Model
from evodisp._theory.rates import pace_at

# Every check of a community asks for its pace, which on a small model takes longer than the check.
_PACES: WeakKeyDictionary[State, tuple[Model, float]] = WeakKeyDictionary()


def species_totals(model: Model, state: State, density: Floats) -> Floats:
    """From an array that ends in morph by compartment, one that ends in species by compartment."""
    return (state.species == np.arange(len(model.species))[:, None]) @ density


def pace_of(model: Model, state: State) -> float:
    """The rate at which the quickest species' growth responds to the densities, or else 1."""
    known = _PACES.get(state)
    if known is None or known[0] is not model:
        known = _PACES[state] = model, _fastest_response(model, state)
    return known[1]


def _fastest_response(model: Model, state: State) -> float:
    totals = species_totals(model, state, state.density) * np.ones(model.compartments)
    paces = [pace_at(model, totals, k, state.traits[k]) for k in range(len(model.species))]
    return max(paces) or 1.0
