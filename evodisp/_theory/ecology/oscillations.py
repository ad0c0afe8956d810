"""Oscillations that grow too slowly for the engine to see in a large community.

Where no bound proves such a community stable, the engine searches for an unstable mode. One that
barely grows can hide among many that barely fade. So a state that is reported is checked again
here, by all of its eigenvalues, or else it is said to be unchecked.
"""

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.ecology import MOST_LINEARIZED, Ecology, State
from evodisp._model.model import Floats
from evodisp._theory.findings.ecology import Oscillation
from evodisp._theory.findings.note import Note

# Of the largest rate: slower growth can be the error of the eigenvalues, or of a rule's Jacobian.
_NO_GROWTH = 1e-7
_SLOW = 0.1  # of its frequency: the search finds a faster mode, so this is a scattered zero


def oscillation_doubt(ecology: Ecology, state: State) -> Note | None:
    """A finding on slow oscillations. There is none unless the state is an equilibrium that has not
    been proved stable.
    """
    if not ecology.is_stability_unproved(state):
        return None
    try:
        values = _eigenvalues_by_part(ecology.linearize(state).jacobian)
    except InputError:  # it is too large
        return Oscillation.UNCHECKED(limit=MOST_LINEARIZED)
    growth = abs(1 + values) - 1 if ecology.model.time == "discrete" else values.real
    slow = growth < _SLOW * abs(values)
    grows = (slow & (growth > _NO_GROWTH * abs(values).max())).any()
    return Oscillation.GROWS() if grows else None


def _eigenvalues_by_part(matrix: Floats) -> np.ndarray:
    """Taken together, like parts that feed one another would scatter each other's eigenvalues."""
    from scipy.sparse import csgraph

    count, part = csgraph.connected_components(matrix != 0, connection="strong")
    blocks = (matrix[np.ix_(part == k, part == k)] for k in range(count))
    return np.concatenate([np.linalg.eigvals(block) for block in blocks])
