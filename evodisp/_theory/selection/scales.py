"""What counts as small for a resident, from its biology and not from the units of its traits."""

from weakref import WeakKeyDictionary

import numpy as np

from evodisp._engine.ecology import State
from evodisp._model.model import Floats
from evodisp._theory.rounding import CYCLE_SAMPLES
from evodisp._theory.selection.selection import Resident, Selection
from evodisp._theory.selection.strategies import Strategies

_CROWDING = 1e-4  # the relative change in a density with which its effect on growth is measured
_MOMENTS = 24  # of the period, over which a forced model's rates are averaged
_SIZES = 10.0 ** np.arange(-12, 12.1, 0.5)  # times its initial value: where a yardstick is sought
_MEANS: WeakKeyDictionary[State, Floats] = WeakKeyDictionary()  # each costs a pass over an orbit


def _mean_densities(selection: Selection, state: State) -> Floats:
    """Morph by patch."""
    if state.kind == "equilibrium":
        return state.density
    if state not in _MEANS:
        _MEANS[state] = selection.ecology.summary(state, CYCLE_SAMPLES).density
    return _MEANS[state]


def _rates(
    selection: Selection, state: State, densities: Floats, species: int, strategies: Floats
) -> Floats:
    """Strategy by moment by site: growth in each patch, then the rate and loss of each move."""
    model = selection.model
    moments = np.zeros(1)
    if model.forced and model.period:
        moments = np.arange(_MOMENTS) * model.period / _MOMENTS
        moments = np.unique(moments // 1) if model.time == "discrete" else moments
    at = Strategies(model, np.repeat(strategies, len(moments), axis=0))
    at.time = np.tile(moments, len(strategies))[:, None]
    at.densities = {
        one.name: densities[state.species == k].sum(axis=0) for k, one in enumerate(model.species)
    }
    own = model.species[species]
    with np.errstate(all="ignore"):
        tables = [at.table(own.growth, None)]
        tables += [
            at.table(part, move.links) for move in own.moves for part in (move.rate, move.loss)
        ]
    return np.hstack(tables).reshape(len(strategies), len(moments), -1)


def pace(selection: Selection, state: State, morph: int) -> float:
    """How strongly a morph's growth responds to the densities, as a rate: r for a logistic."""
    densities = _mean_densities(selection, state)
    patches, species = densities.shape[1], int(state.species[morph])

    def growth(densities: Floats) -> Floats:
        rates = _rates(selection, state, densities, species, state.traits[[morph]])
        return np.nan_to_num(rates[0, :, :patches], posinf=0.0, neginf=0.0)

    def mean(values: Floats) -> float:
        return float(np.average(values.mean(axis=0), weights=densities[morph]))

    usual = growth(densities)
    response = sum(
        mean(abs(growth(densities * (1 + _CROWDING * (state.species == k))[:, None]) - usual))
        for k in range(len(selection.model.species))
    )
    # In discrete time growth is a factor, and fitness its logarithm.
    return response / _CROWDING / (mean(usual) if selection.model.time == "discrete" else 1.0)


def fastest_rates(selection: Selection, state: State, morph: int, strategies: Floats) -> Floats:
    """Per strategy of a morph's mutants: the largest of its rates of growth, death and movement."""
    densities, species = _mean_densities(selection, state), int(state.species[morph])
    rates = _rates(selection, state, densities, species, strategies)
    return np.nan_to_num(abs(rates)).max(axis=(1, 2))


def yardsticks(selection: Selection, resident: Resident, wanted: np.ndarray) -> Floats:
    """Per component: the difference that counts as a distance of 1.

    A rate of 0 on a log scale has no size of its own. For the `wanted` components the yardstick is
    the value that changes some growth, rate or loss by the species' pace, or else the `max`.
    """
    space, state = selection.space, resident.state
    found, wanted = space.yardsticks.copy(), wanted & space.logarithmic
    for species in np.unique(space.owner[wanted]).tolist():
        densities, own_pace = _mean_densities(selection, state), pace(selection, state, species)
        for c in np.flatnonzero(wanted & (space.owner == species)).tolist():
            values = np.unique(np.minimum(_SIZES * space.typical[c], space.max[c]))
            strategies = np.tile(state.traits[species], (len(values), 1))
            strategies[:, c] = values
            rates = _rates(selection, state, densities, species, strategies)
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
