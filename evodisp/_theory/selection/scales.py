"""What counts as small for a resident, from its biology and not from the units of its traits."""

from weakref import WeakKeyDictionary

import numpy as np

from evodisp._engine.ecology import State
from evodisp._model.model import Floats
from evodisp._theory.rounding import CYCLE_SAMPLES
from evodisp._theory.selection.selection import Resident, Selection
from evodisp._theory.selection.strategies import pace_at, rates_at

_SIZES = 10.0 ** np.arange(-12, 12.1, 0.5)  # times its initial value: where a yardstick is sought
_MEANS: WeakKeyDictionary[State, Floats] = WeakKeyDictionary()  # each costs a pass over an orbit


def _mean_densities(selection: Selection, state: State) -> Floats:
    """Morph by patch."""
    if state.kind == "equilibrium":
        return state.density
    if state not in _MEANS:
        _MEANS[state] = selection.ecology.summary(state, CYCLE_SAMPLES).density
    return _MEANS[state]


def _by_species(selection: Selection, state: State) -> Floats:
    """Species by patch: the mean densities."""
    members = state.species == np.arange(len(selection.model.species))[:, None]
    return members @ _mean_densities(selection, state) * np.ones(selection.model.compartments)


def pace(selection: Selection, state: State, morph: int) -> float:
    """How strongly a morph's growth responds to the densities, as a rate: r for a logistic."""
    species, densities = int(state.species[morph]), _by_species(selection, state)
    return pace_at(selection.model, densities, species, state.traits[morph])


def fastest_rates(selection: Selection, state: State, morph: int, strategies: Floats) -> Floats:
    """Per strategy of a morph's mutants: the largest of its rates of growth, death and movement."""
    densities, species = _by_species(selection, state), int(state.species[morph])
    rates = rates_at(selection.model, densities, species, strategies)
    return np.nan_to_num(abs(rates)).max(axis=(1, 2))


def yardsticks(selection: Selection, resident: Resident, wanted: np.ndarray) -> Floats:
    """Per component: the difference that counts as a distance of 1.

    A rate of 0 on a log scale has no size of its own. For the `wanted` components the yardstick is
    the value that changes some growth, rate or loss by the species' pace, or else the `max`.
    """
    space, state = selection.space, resident.state
    found, wanted = space.yardsticks.copy(), wanted & space.logarithmic
    for species in np.unique(space.owner[wanted]).tolist():
        densities, own_pace = _by_species(selection, state), pace(selection, state, species)
        for c in np.flatnonzero(wanted & (space.owner == species)).tolist():
            values = np.unique(np.minimum(_SIZES * space.typical[c], space.max[c]))
            strategies = np.tile(state.traits[species], (len(values), 1))
            strategies[:, c] = values
            rates = rates_at(selection.model, densities, species, strategies)
            effects = np.nan_to_num(abs(rates - rates[0]).mean(axis=1)).max(axis=1)
            if (enough := np.flatnonzero(effects > own_pace)).size and effects[enough[0] - 1] > 0:
                pair = [enough[0] - 1, enough[0]]  # between these, as for a power law
                logs = np.log(effects[pair]), np.log(values[pair])
                found[c] = np.exp(np.interp(np.log(own_pace), *logs))
            elif enough.size:  # the effect sets in at a threshold
                found[c] = values[enough[0]]
            elif np.isfinite(space.max[c]):
                found[c] = space.max[c]
    return found
