"""Reading a lineage's end: its morphs, its effective strategy, and its clusters."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from evodisp._engine.ecology import Ecology, State
from evodisp._engine.lineage import Lineage
from evodisp._model.model import Floats, Integers
from evodisp._theory.rounding import TINY
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection

# Mutational steps between morphs that are plainly not variants of each other, and between those
# that theory can still tell apart.
DISTINCT, BARELY_DISTINCT = 4.0, 0.2
NEAR = 0.05  # the distance within which an endpoint is taken to be at a point, if not exactly
# Matching the flux is Gauss and Newton's method. SciPy's takes longer to import than a run takes.
_MATCHED = 8  # components; more are rates per patch or link, for which the mean is exact
_ROUNDS = 5  # from the mean, which is close: more rounds mean that no one strategy matches
_SAME_FLUX = 1e-10  # relative
_NUDGE = 1e-6  # for the slopes, which are therefore only so exact


@dataclass(frozen=True, eq=False)
class MorphShare:
    id: int
    species: str
    strategy: Floats  # NaN for the traits of other species
    share: float  # of its species, over all patches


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


def interact(selection: Selection, morphs: tuple[MorphShare, ...]) -> bool:
    """Whether morphs are distinct in a trait that others feel, so that their mean means nothing."""
    model = selection.model
    if not morphs or not model.interacting_traits:
        return False
    felt = [trait.name in model.interacting_traits for trait in model.traits for _ in trait.labels]
    steps = in_steps(selection, np.array([one.strategy for one in morphs]))[:, felt]
    return bool((np.fmax.reduce(steps) - np.fmin.reduce(steps) >= DISTINCT).any())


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


def clusters(selection: Selection, state: State, gap: float) -> Integers:
    """Per morph: its group of near relatives. The first groups are one of each species."""
    owned = state.species[:, None] == selection.space.owner
    return _groups(selection, state, owned & acting(selection, state), gap)


def acting(selection: Selection, state: State) -> np.ndarray:
    """Per component: whether it has an effect on any morph. One that has none only drifts."""
    space = selection.space
    position = space.position(state.traits)
    resident = selection.measure(position, state) if not state.is_irregular else None
    if resident is None:
        return np.ones(len(space.owner), bool)
    return resident.gross.max(axis=0) > 0


def has_split(selection: Selection, state: State, gap: float) -> bool:
    """Whether some morphs are distinct in traits that act on both.

    Parts of a landscape without links between them have morphs of their own, but no branching.
    """
    founders, space = len(selection.model.species), selection.space
    owned = state.species[:, None] == space.owner
    if len(owned) == founders or _groups(selection, state, owned, gap).max() < founders:
        return False
    resident = selection.measure(space.position(state.traits), state)
    if resident is None:
        return True
    effective = resident.gross > 0
    idle = ~effective.any(axis=1)
    kept = replace(state, species=state.species[~idle], traits=state.traits[~idle])
    groups = _groups(selection, kept, effective[~idle], gap)
    return len(set(groups.tolist())) > len(set(kept.species.tolist()))


def is_wide(selection: Selection, state: State) -> bool:
    """Whether two morphs are twice as far apart as distinct ones, in a trait that acts."""
    counted = (state.species[:, None] == selection.space.owner) & acting(selection, state)
    steps = np.where(counted, in_steps(selection, state.traits), np.nan)
    return bool((np.fmax.reduce(steps) - np.fmin.reduce(steps) >= 2 * DISTINCT).any())


def in_steps(selection: Selection, traits: Floats) -> Floats:
    space = selection.space
    return np.maximum(space.position(traits), space.vanishing) / space.step


def _groups(selection: Selection, state: State, counted: np.ndarray, gap: float) -> Integers:
    steps = in_steps(selection, state.traits)
    groups = list(range(len(steps)))
    for k in range(len(steps)):
        apart = (abs(steps - steps[k]) * (counted & counted[k])).max(axis=1)
        near = (state.species == state.species[k]) & (apart < gap)
        joined = set(compress(groups, near.tolist()))
        groups = [min(joined) if group in joined else group for group in groups]
    return np.searchsorted(sorted(set(groups)), groups)


def matching_flux(selection: Selection, ecology: Ecology, state: State, mean: Floats) -> Floats:
    """The one strategy that moves as many along each link as the morphs do, if there is one.

    For a rate in proportion to its trait that is the weighted `mean`, which stands otherwise.
    """
    space = selection.space
    if (
        len(state.species) == len(selection.model.species)
        or state.kind != "equilibrium"
        or len(mean) > _MATCHED
    ):
        return mean
    model, single = selection.model, merged(state, state.species)
    if model.time == "discrete" and any(one.staged for one in model.species):
        return mean  # those who move are not those counted at the start of a step
    sources = slice(None) if model.landscape.pool else model.landscape.sources

    def flux(community: State) -> Floats:
        present = model.by_stage(community.density)[..., sources]
        return ecology.rates(community)[1] * present.reshape(len(present), -1)

    target = (state.species == np.arange(len(single.species))[:, None]) @ flux(state)
    used = target > 0

    def mismatch(position: Floats) -> Floats:
        traits = np.broadcast_to(space.strategy(position), single.traits.shape)
        return flux(replace(single, traits=traits))[used] / target[used] - 1

    position = space.position(mean)
    for attempt in range(_ROUNDS):
        residual = mismatch(position)
        if abs(residual).max(initial=0.0) < _SAME_FLUX:
            return space.strategy(position) if attempt else mean
        nudges = np.diag(np.where(position + _NUDGE < space.high, _NUDGE, -_NUDGE))
        slopes = np.array(
            [(mismatch(position + nudge) - residual) / nudge.sum() for nudge in nudges]
        )
        step = np.linalg.lstsq(slopes.T, residual, rcond=10 * _NUDGE)[0]
        position = np.clip(position - np.clip(step, -0.5, 0.5), space.low, space.high)
    return mean
