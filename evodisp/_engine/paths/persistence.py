"""Whether a species that has dwindled will come back. Its growth when rare decides, and not how
low chance has taken it, since densities recover from any depth.
"""

from dataclasses import dataclass, replace

import numpy as np

from evodisp._engine.invasion.exponents import NO_PARENT
from evodisp._engine.paths.path import Effort, Measurement, Mutants, Path
from evodisp._engine.state import State
from evodisp._model.model import Floats, Integers, Model

DWINDLED = 1e-3  # of its initial density: below it a species must show that it can grow
_LONGEST = 16.0  # usual paths, for as long as that growth has no sign


@dataclass(frozen=True, eq=False)
class Prospects:
    grows: bool  # some morph of it is seen to
    declines: bool  # all are seen to


def relative_size(model: Model, state: State, species: int) -> float:
    """Of all its morphs, against its initial density."""
    initial = model.species[species].initial.sum() or 1.0
    return float(state.density[state.species == species].sum() / initial)


def growth_when_rare(path: Path, state: State, morphs: Integers, homes: Floats) -> Measurement:
    """Of morphs of one species, in the community without it, until one is seen to grow."""
    others = scaled(state, state.species[morphs[0]], 0.0)
    parents, starts = np.full(len(morphs), NO_PARENT), homes / homes.sum(axis=1, keepdims=True)
    mutants = Mutants(state.species[morphs], state.traits[morphs], parents, starts)
    return path.measure(others, mutants, Effort(_LONGEST, first_only=True))


def prospects(path: Path, state: State, species: int) -> Prospects:
    morphs = np.flatnonzero(state.lives & (state.species == species))
    growth = growth_when_rare(path, state, morphs, state.density[morphs]).fitness
    return Prospects(bool(growth.is_positive.any()), bool(growth.is_negative.all()))


def is_dying_out(path: Path, state: State, species: int) -> bool:
    has_dwindled = relative_size(path.space.model, state, species) < DWINDLED
    return has_dwindled and prospects(path, state, species).declines


def scaled(state: State, species: int, factor: float) -> State:
    factors = np.where(state.species == species, factor, 1.0)
    return replace(state, density=state.density * factors[:, None])
