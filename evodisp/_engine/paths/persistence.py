"""Whether a species that has dwindled will come back. Its growth when rare decides, and not how
low chance has taken it, since densities recover from any depth.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.equations.community import EXTINCT, STOCHASTIC
from evodisp._engine.invasion.exponents import NO_PARENT
from evodisp._engine.paths.path import Effort, Measurement, Mutants, Path
from evodisp._engine.state import State
from evodisp._model.model import Floats, Integers

_LONGEST = 16.0  # usual paths, for as long as that growth has no sign


@dataclass(frozen=True, eq=False)
class Prospects:
    """What a species does when it is rare. Where chance hides that, neither holds."""

    grows: bool  # some morph of it is seen to
    declines: bool  # all are seen to


def growth_when_rare(
    path: Path, state: State, morphs: Integers, homes: Floats, *, isolated: bool = False
) -> Measurement:
    """The growth of a species' morphs in the community without it, until one is seen to grow."""
    return _growth(path, scaled(state, state.species[morphs[0]], 0.0), morphs, homes, isolated)


def _growth(
    path: Path, state: State, morphs: Integers, homes: Floats, isolated: bool
) -> Measurement:
    """The growth of rare copies of some morphs. If `isolated`, it is that of the best part of the
    landscape by itself (see `washout`).
    """
    parents, starts = np.full(len(morphs), NO_PARENT), homes / homes.sum(axis=1, keepdims=True)
    mutants = Mutants(state.species[morphs], state.traits[morphs], parents, starts)
    return path.measure(state, mutants, Effort(_LONGEST, first_only=True, isolated=isolated))


def without_washed_out(path: Path, state: State) -> State:
    """The community without the species that are only on their way downstream.

    No part of the landscape sustains such a species, either when it is rare or as it now is.
    """
    for species in np.unique(state.species[state.lives]).tolist():
        is_free = path.space.model.species[species].sites is None
        if not (state.attractor == STOCHASTIC and is_free and path.has_one_way_routes(species)):
            continue
        morphs = np.flatnonzero(state.lives & (state.species == species))
        communities = scaled(state, species, 0.0), state
        with suppress(InputError):  # some formula has no value without it
            growths = (
                _growth(path, one, morphs, state.density[morphs], True) for one in communities
            )
            if all(growth.fitness.is_negative.all() for growth in growths):
                state = communities[0]
    return state if state.lives.any() or not state.is_settled else replace(state, attractor=EXTINCT)


def prospects(path: Path, state: State, species: int) -> Prospects:
    morphs = np.flatnonzero(state.lives & (state.species == species))
    growth = growth_when_rare(path, state, morphs, state.density[morphs]).fitness
    return Prospects(bool(growth.is_positive.any()), bool(growth.is_negative.all()))


def is_dying_out(path: Path, found: Measurement, species: int) -> bool:
    """Whether a species has dwindled along a path, and declines when it is rare."""
    has_dwindled = path.course(found).has_dwindled[species]
    return bool(has_dwindled) and prospects(path, found.state, species).declines


def scaled(state: State, species: int, factor: float) -> State:
    """The community with all densities of one species multiplied by a factor."""
    factors = np.where(state.species == species, factor, 1.0)
    return replace(state, density=state.density * factors[:, None])
