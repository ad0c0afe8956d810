"""Reading a lineage's end: its morphs, and the kinds that they fall into."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from evodisp._base.arrays import Floats, Integers, Mask
from evodisp._engine.ecology import State
from evodisp._engine.lineage import Lineage
from evodisp._model.model import Model
from evodisp._model.strategy import named_traits
from evodisp._theory.rounding import TINY
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection

# Mutational steps between morphs that are plainly not variants of each other, and between those
# that theory can still tell apart.
DISTINCT, BARELY_DISTINCT = 4.0, 0.2
NEAR = 0.05  # the distance within which an endpoint is taken to be at a point, if not exactly
_BETWEEN = np.linspace(0.1, 0.9, 5)  # shares of the way between two morphs, at which a valley shows


@dataclass(frozen=True, eq=False)
class MorphShare:
    """A living morph, and how common it is."""

    id: int
    species: str
    strategy: Floats  # NaN for the traits of other species
    share: float  # of its species, over all patches

    def to_dict(self, model: Model) -> dict[str, Any]:
        traits = named_traits(model, self.strategy)
        return {"traits": traits, "share": self.share, "species": self.species, "id": self.id}


def final_morphs(selection: Selection, lineage: Lineage) -> tuple[MorphShare, ...]:
    """The living morphs of the species that evolve."""
    last = slice(len(lineage.members.morph) - lineage.communities.size[-1], None)
    ids, amounts = lineage.members.morph[last], lineage.members.density[last].sum(axis=1)
    species = lineage.morphs.species[ids]
    return tuple(
        MorphShare(
            int(ids[k]),
            selection.model.species[species[k]].name,
            lineage.morphs.traits[ids[k]],
            float(amounts[k] / amounts[species == species[k]].sum()),
        )
        for k in np.argsort(ids)
        if species[k] in selection.space.owner and amounts[k] > 0
    )


def width(selection: Selection, morphs: tuple[MorphShare, ...]) -> Floats:
    """The steps between the morphs that lie furthest apart, in each component."""
    steps = in_steps(selection, np.array([one.strategy for one in morphs]))
    return np.fmax.reduce(steps) - np.fmin.reduce(steps)


def interact(selection: Selection, morphs: tuple[MorphShare, ...]) -> bool:
    """Whether morphs are distinct in a trait that others feel, so that their mean means nothing."""
    model = selection.model
    felt = [trait.name in model.interacting_traits for trait in model.traits for _ in trait.labels]
    return bool(morphs and any(felt) and (width(selection, morphs)[felt] >= DISTINCT).any())


def merged(state: State, groups: Integers) -> State:
    """A morph for each group, with its members' total density and mean traits."""
    member = groups == np.arange(groups.max() + 1)[:, None]
    first = member.argmax(axis=1)
    weights = member * (state.density.sum(axis=1) + TINY)
    return replace(
        state,
        species=state.species[first],
        traits=weights @ state.traits / weights.sum(axis=1, keepdims=True),
        density=member @ state.density,
        dormant=state.dormant[first],
    )


def resident_with(selection: Selection, state: State, traits: Floats) -> Resident | None:
    """The community with other traits: on the attractor that continues its own, if one does."""
    position = selection.space.position(traits)
    found = selection.environment(state).continued(selection.space.strategy(position))
    if found is None:
        return selection.settle(position, state)[1]
    return selection.measure(position, found)


def monomorphic(selection: Selection, state: State, strategy: Floats) -> Resident | None:
    """The community with one morph of each species, which has this strategy."""
    single = merged(state, state.species)
    return resident_with(selection, single, np.broadcast_to(strategy, single.traits.shape))


def clusters(selection: Selection, community: Resident, gap: float) -> Integers:
    """The group of near relatives that each morph is in. The first are one of each species."""
    return _groups(selection, community.state, community.owned & acting(community), gap)


def parted_by_valleys(selection: Selection, community: Resident) -> Integers:
    """As `clusters`, but parted wherever mutants between two morphs fail, however close they are.

    That is how selection keeps morphs apart, whatever the size of a mutation. Mutants between
    morphs on the two sides of one peak invade, and those within a neutral mixture are neutral.
    """
    state = community.state
    steps = in_steps(selection, state.traits) * acting(community)
    groups = np.arange(len(steps))
    for morph in range(len(selection.model.species), len(steps)):
        earlier = np.flatnonzero(state.species[:morph] == state.species[morph])
        apart = (abs(steps[earlier] - steps[morph]) * community.owned[morph]).max(axis=1)
        other = int(earlier[apart.argmin()])
        if not (_fail_towards(community, morph, other) and _fail_towards(community, other, morph)):
            groups[morph] = groups[other]
    return np.unique(groups, return_inverse=True)[1]


def _fail_towards(community: Resident, parent: int, other: int) -> bool:
    """Whether some of a morph's mutants fail on the way to another, in the traits that act on both.

    Mutants arise where their parent lives, so in separate parts of a landscape the two ways differ.
    """
    ours, theirs = community.state.traits[[parent, other]]
    acts_on_both = (community.gross[[parent, other]] > 0).all(axis=0)
    mutants = ours + np.outer(_BETWEEN, np.where(acts_on_both, theirs - ours, 0.0))
    fitness = community.environment.fitness(parent, np.vstack([ours, mutants]))
    return bool(fitness.widened(abs(fitness.value[0])).is_negative.any())


def acting(community: Resident) -> Mask:
    """Whether each component has an effect on any morph. One that has none only drifts."""
    return community.gross.max(axis=0) > 0


def has_split(selection: Selection, community: Resident, gap: float) -> bool:
    """Whether some morphs are distinct in traits that act on both.

    Parts of a landscape without links between them have morphs of their own, but no branching.
    """
    state, effective = community.state, community.gross > 0
    idle = ~effective.any(axis=1)
    kept = replace(state, species=state.species[~idle], traits=state.traits[~idle])
    groups = _groups(selection, kept, effective[~idle], gap)
    return len(set(groups.tolist())) > len(set(kept.species.tolist()))


def in_steps(selection: Selection, traits: Floats) -> Floats:
    """Traits in units of one mutational step."""
    space = selection.space
    return np.maximum(space.position(traits), space.vanishing) / space.step


def _groups(selection: Selection, state: State, counted: Mask, gap: float) -> Integers:
    steps = in_steps(selection, state.traits)
    groups = list(range(len(steps)))
    for k in range(len(steps)):
        apart = (abs(steps - steps[k]) * (counted & counted[k])).max(axis=1)
        near = (state.species == state.species[k]) & (apart < gap)
        joined = set(compress(groups, near.tolist()))
        groups = [min(joined) if group in joined else group for group in groups]
    return np.searchsorted(sorted(set(groups)), groups)
