"""What counts as small for a resident, from its biology and not from the units of its traits."""

import numpy as np

from evodisp._engine.ecology import Environment
from evodisp._model.model import Floats
from evodisp._theory.rates import pace_at, rates_at
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection

_SIZES = 10.0 ** np.arange(-12, 12.1, 0.5)  # times its initial value: where a yardstick is sought


def _by_species(selection: Selection, environment: Environment) -> Floats:
    """The mean densities, species by compartment."""
    members = environment.state.species == np.arange(len(selection.model.species))[:, None]
    return members @ environment.mean_densities.value * np.ones(selection.model.compartments)


def pace(selection: Selection, environment: Environment, morph: int) -> float:
    """How strongly a morph's growth responds to the densities, as a rate: r for a logistic."""
    state = environment.state
    species, densities = int(state.species[morph]), _by_species(selection, environment)
    return pace_at(selection.model, densities, species, state.traits[morph])


def fastest_rates(
    selection: Selection, environment: Environment, morph: int, strategies: Floats
) -> Floats:
    """For each mutant of a morph, the largest of its rates of growth, death and movement."""
    densities, species = _by_species(selection, environment), int(environment.state.species[morph])
    rates = rates_at(selection.model, densities, species, strategies)
    return np.nan_to_num(abs(rates)).max(axis=(1, 2))


def yardsticks(selection: Selection, resident: Resident, wanted: np.ndarray) -> Floats:
    """For each component, the difference that counts as a distance of 1.

    A rate of 0 on a log scale has no size of its own. For the `wanted` components the yardstick is
    the value that changes some growth, rate or loss by the species' pace, or else the `max`.
    """
    space, environment = selection.space, resident.environment
    found, wanted = space.yardsticks.copy(), wanted & space.logarithmic
    for species in np.unique(space.owner[wanted]).tolist():
        densities, own_pace = (
            _by_species(selection, environment),
            pace(selection, environment, species),
        )
        for c in np.flatnonzero(wanted & (space.owner == species)).tolist():
            values = np.unique(np.minimum(_SIZES * space.typical[c], space.max[c]))
            strategies = np.tile(resident.state.traits[species], (len(values), 1))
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
