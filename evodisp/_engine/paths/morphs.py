"""Taking morphs out of a community, putting them in, and telling how alike they are."""

from dataclasses import replace

import numpy as np

from evodisp._engine.state import State
from evodisp._engine.workspace import Workspace
from evodisp._model.model import Floats, Integers


def survivors(state: State) -> Integers:
    """The morphs that live, one of each species first. A species that is gone keeps its first."""
    alive, species = state.lives.tolist(), state.species.tolist()
    firsts = [
        next((k for k, own in enumerate(species) if own == one and alive[k]), one)
        for one in range(max(species) + 1)
    ]
    return np.array(firsts + [k for k, lives in enumerate(alive) if lives and k not in firsts])


def only(state: State, morphs: Integers) -> State:
    """The community of just these morphs, in this order."""
    return replace(
        state,
        species=state.species[morphs],
        traits=state.traits[morphs],
        density=state.density[morphs],
        dormant=state.dormant[morphs],
    )


def among(whole: State, morphs: Integers, part: State) -> State:
    """The inverse of `only`, once the part has changed."""
    density, dormant = np.zeros((2, *whole.density.shape))
    density[morphs], dormant[morphs] = part.density, part.dormant
    return replace(
        part, species=whole.species, traits=whole.traits, density=density, dormant=dormant
    )


def with_mutant(state: State, parent: int, traits: Floats) -> State:
    """The community with a mutant as its last morph, which has no density yet."""
    state = only(state, np.append(np.arange(len(state.species)), parent))
    state.traits[-1], state.density[-1] = traits, 0.0
    return state


def moved(state: State, source: int, target: int, share: float) -> State:
    """The community with a share of one morph's density given to another."""
    density = state.density.copy()
    density[target] += share * density[source]
    density[source] *= 1.0 - share
    return replace(state, density=density)


def steps_apart(space: Workspace, species: int, ours: Floats, theirs: Floats) -> Floats:
    """The distance between strategies of a species: the most mutational steps in any component."""
    mutation, own = space.mutation, space.description.species[species].components
    with np.errstate(divide="ignore", invalid="ignore"):
        apart = np.where(mutation.logarithmic, np.log(theirs / ours), theirs - ours)
    steps = np.where(theirs == ours, 0.0, abs(apart) / mutation.step)
    return steps[..., own].max(axis=-1, initial=0.0)
