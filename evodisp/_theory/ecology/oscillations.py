"""Oscillations that grow too slowly for the engine to see in a large community.

Where no bound proves such a community stable, the engine searches for an unstable mode. One that
barely grows can hide among many that barely fade. So a state that is reported is checked again
here, by all of its eigenvalues, or else it is said to be unchecked.
"""

from dataclasses import replace

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.ecology import MOST_LINEARIZED, UNRESOLVED, Ecology, State
from evodisp._model.model import Floats

GROWS = "An oscillation about the equilibrium grows, too slowly to be followed to its end."
UNCHECKED = (
    "Slowly growing oscillations were not checked for: that needs every eigenvalue, which is "
    f"limited to {MOST_LINEARIZED:,} populations."
)
# Of the largest rate: slower growth can be the error of the eigenvalues, or of a rule's Jacobian.
_NO_GROWTH = 1e-7
_SLOW = 0.1  # of its frequency: the search finds a faster mode, so this is a scattered zero


def _doubt(ecology: Ecology, state: State) -> str | None:
    """GROWS or UNCHECKED; None if the state is no equilibrium, or is known to be stable."""
    if not ecology.is_stability_unproved(state):
        return None
    try:
        values = _eigenvalues_by_part(ecology.linearize(state).jacobian)
    except InputError:  # it is too large
        return UNCHECKED
    growth = abs(1 + values) - 1 if ecology.model.time == "discrete" else values.real
    slow = growth < _SLOW * abs(values)
    return GROWS if (slow & (growth > _NO_GROWTH * abs(values).max())).any() else None


def checked(ecology: Ecology, state: State) -> tuple[State, tuple[str, ...]]:
    """The state, unresolved if an oscillation grows from it, and what is to be said of that."""
    doubt = _doubt(ecology, state)
    if doubt == GROWS:
        state = replace(state, attractor=UNRESOLVED)
    return state, (doubt,) if doubt else ()


def _eigenvalues_by_part(matrix: Floats) -> np.ndarray:
    """Taken together, like parts that feed one another would scatter each other's eigenvalues."""
    from scipy.sparse import csgraph

    count, part = csgraph.connected_components(matrix != 0, connection="strong")
    blocks = (matrix[np.ix_(part == k, part == k)] for k in range(count))
    return np.concatenate([np.linalg.eigvals(block) for block in blocks])
