"""What counts as small for a resident, from its biology and not from the units of its traits."""

from dataclasses import replace

import numpy as np

from evodisp._engine.workspace import State
from evodisp._model.errors import InputError
from evodisp._model.model import Floats
from evodisp._theory.selection.selection import Resident, Selection

_CROWDING = 1e-4  # the relative change in a density with which its effect on growth is measured
_DECADES = 12  # on either side of a rate's initial value, in which its yardstick is sought


def pace(selection: Selection, state: State, morph: int) -> float:
    """How strongly a morph's growth responds to the densities, as a rate: r for a logistic."""
    ecology, weights = selection.ecology, state.density[morph] / state.density[morph].sum()
    growth = ecology.rates(state)[0][morph]
    response = np.zeros_like(growth)
    for species in np.unique(state.species):
        density = state.density * (1 + _CROWDING * (state.species == species))[:, None]
        response += abs(ecology.rates(replace(state, density=density))[0][morph] - growth)
    relative_to = growth @ weights if selection.model.time == "discrete" else 1.0
    rate = float(response @ weights / (_CROWDING * relative_to))
    # A cycle is sampled at one moment, at which crowding may happen to be weak.
    return rate if state.kind == "equilibrium" else max(rate, 0.1 / max(state.period, 1.0))


def yardsticks(selection: Selection, resident: Resident, wanted: np.ndarray) -> Floats:
    """Per component: the difference that counts as a distance of 1.

    A rate of 0 on a log scale has no size of its own. For the `wanted` components the yardstick is
    the value at which it changes some growth or movement by the species' pace, or else its `max`.
    """
    space = selection.space
    found = space.yardsticks.copy()
    wanted = wanted & space.logarithmic
    for morph in np.unique(space.owner[wanted]).tolist():
        own_pace = pace(selection, resident.state, morph)
        for component in np.flatnonzero(wanted & (space.owner == morph)).tolist():
            found[component] = _value_of_effect(selection, resident.state, component, own_pace)
    return found


def _value_of_effect(selection: Selection, state: State, component: int, size: float) -> float:
    space = selection.space
    morph, highest = space.owner[component], space.max[component]

    def rates(value: float) -> Floats:
        traits = state.traits.copy()
        traits[morph, component] = value
        growth, leaving = selection.ecology.rates(replace(state, traits=traits))
        return np.append(growth[morph], leaving[morph])

    def effect(value: float) -> float:
        try:
            return float(abs(rates(value) - without).max())
        except InputError:  # so large that it breaks a limit
            return np.inf

    without = rates(state.traits[morph, component])
    value = space.typical[component]
    # Most effects are in proportion to the trait, and then one correction is exact.
    if 0 < (first := effect(value)) < np.inf:
        value = min(value * size / first, highest)
        if abs(effect(value) - size) < 1e-3 * size:
            return float(value)
    low, high = value * 10.0**-_DECADES, min(value * 10.0**_DECADES, highest)
    if not effect(high) > size > 0:
        return float(highest if np.isfinite(highest) else space.typical[component])
    while high > 1.001 * low:
        middle = np.sqrt(low * high)
        low, high = (middle, high) if effect(middle) < size else (low, middle)
    return float(low)
