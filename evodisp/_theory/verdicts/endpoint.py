"""Reading a lineage's end: its morphs, its effective strategy, its clusters and its history."""

from dataclasses import dataclass, replace

import numpy as np

from evodisp._engine.evolution import LONGEST
from evodisp._engine.lineage import ATTRACTORS, Lineage
from evodisp._engine.workspace import State
from evodisp._model.model import Floats, Integers
from evodisp._model.strategy import named_traits
from evodisp._theory.selection.selection import Selection
from evodisp._theory.words import attractor_text, traits_text

# Mutational steps between morphs that are plainly not variants of each other, and between those
# that theory can still tell apart.
DISTINCT, BARELY_DISTINCT = 4.0, 0.2
_LISTED_CHANGES = 10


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


def merged(state: State, groups: Integers) -> State:
    """A morph for each group, with its members' total density and mean traits."""
    member = groups == np.arange(groups.max() + 1)[:, None]
    first = member.argmax(axis=1)
    weights = member * (state.density.sum(axis=1) + 1e-300)
    return replace(
        state,
        species=state.species[first],
        traits=weights @ state.traits / weights.sum(axis=1, keepdims=True),
        density=member @ state.density,
        dormant=state.dormant[first],
    )


def clusters(selection: Selection, state: State, gap: float) -> Integers:
    """Per morph: its group of near relatives. The first groups are one of each species."""
    return _groups(selection, state, state.species[:, None] == selection.space.owner, gap)


def has_split(selection: Selection, state: State, gap: float) -> bool:
    """Whether some morphs are distinct in traits that act on both.

    Parts of a landscape without links between them have morphs of their own, but no branching.
    """
    founders, space = len(selection.model.species), selection.space
    if clusters(selection, state, gap).max() < founders:
        return False
    resident = selection.measure(space.position(state.traits), state)
    if resident is None:
        return True
    acting = resident.gross > 0
    idle = ~acting.any(axis=1)
    kept = replace(state, species=state.species[~idle], traits=state.traits[~idle])
    groups = _groups(selection, kept, acting[~idle], gap)
    return len(set(groups.tolist())) > len(set(kept.species.tolist()))


def _steps(selection: Selection, traits: Floats) -> Floats:
    space = selection.space
    return np.maximum(space.position(traits), space.vanishing) / space.step


def _groups(selection: Selection, state: State, counted: np.ndarray, gap: float) -> Integers:
    steps = _steps(selection, state.traits)
    groups = np.arange(len(steps))
    for k in range(len(steps)):
        apart = (abs(steps - steps[k]) * (counted & counted[k])).max(axis=1)
        near = (state.species == state.species[k]) & (apart < gap)
        joined = np.isin(groups, groups[near])
        groups[joined] = groups[joined].min()
    return np.unique(groups, return_inverse=True)[1].astype(np.int64)


def matching_flux(selection: Selection, state: State, mean: Floats) -> Floats:
    """The one strategy that moves as many along each link as the morphs do, if there is one.

    For a rate in proportion to its trait that is the weighted `mean`, which stands otherwise.
    """
    space, ecology = selection.space, selection.ecology
    if (
        len(state.species) == len(selection.model.species)
        or state.kind != "equilibrium"
        or len(mean) > 8
    ):
        return mean
    sources, single = selection.model.landscape.sources, merged(state, state.species)
    flux = ecology.rates(state)[1] * state.density[:, sources]
    target = (state.species == np.arange(len(single.species))[:, None]) @ flux
    used = target > 0

    def mismatch(position: Floats) -> Floats:
        traits = np.broadcast_to(space.strategy(position), single.traits.shape)
        rates = ecology.rates(replace(single, traits=traits))[1]
        return (rates * single.density[:, sources])[used] / target[used] - 1

    position = space.position(mean)
    for attempt in range(5):
        residual = mismatch(position)
        if abs(residual).max(initial=0.0) < 1e-10:
            return space.strategy(position) if attempt else mean
        nudges = np.diag(np.where(position + 1e-6 < space.high, 1e-6, -1e-6))
        slopes = np.array(
            [(mismatch(position + nudge) - residual) / nudge.sum() for nudge in nudges]
        )
        step = np.linalg.lstsq(slopes.T, residual, rcond=1e-5)[0]
        position = np.clip(position - np.clip(step, -0.5, 0.5), space.low, space.high)
    return mean


def is_cycling(selection: Selection, lineage: Lineage) -> bool:
    """Whether some trait keeps turning back, by many steps and by no less than it used to."""
    reach = [
        LONGEST if trait.per else 1.0 for trait in selection.model.traits for _ in trait.labels
    ]
    paths = _steps(selection, lineage.communities.effective) / reach
    late = np.searchsorted(lineage.communities.mutation, 0.6 * lineage.mutations, "right") - 1
    for path in paths.T[:8] if len(paths) > 40 else ():
        swings, turn, extreme, heading = [], path[0], path[0], 0.0
        for value in path.tolist():
            if (value - extreme) * heading > 0:
                extreme = value
            elif abs(value - extreme) > 8:
                swings.append(abs(extreme - turn))
                turn, extreme, heading = extreme, value, np.sign(value - extreme)
        recent = np.ptp(path[late:])
        if len(swings) >= 6 and swings[-1] > 0.7 * swings[-3] and recent > 0.5 * swings[-1]:
            return True
    return False


def attractor_changes(selection: Selection, lineage: Lineage) -> tuple[dict[str, object], ...]:
    """The first contests after which the community had another kind of attractor."""
    communities = lineage.communities
    changes = []
    for row in np.flatnonzero(np.diff(communities.attractor))[:_LISTED_CHANGES] + 1:
        before, after = (ATTRACTORS[code] for code in communities.attractor[row - 1 : row + 1])
        mutant = lineage.morphs.traits[len(selection.model.species) + row - 1]
        strategy = np.where(np.isnan(mutant), communities.effective[row - 1], mutant)
        if before == "equilibrium":
            strategy = _last_stable(selection, lineage, row - 1, strategy)
        traits = named_traits(selection.model, strategy)
        lost = "lost stability" if before == "equilibrium" and after != "extinct" else "changed"
        text = (
            f"At mutation {communities.mutation[row]} the resident {lost} near "
            f"{traits_text(traits, 4)}: from there it {attractor_text(after)}."
        )
        mutation = int(communities.mutation[row])
        changes.append(
            {"mutation": mutation, "from": before, "to": after, "traits": traits, "text": text}
        )
    return tuple(changes)


def _last_stable(selection: Selection, lineage: Lineage, row: int, beyond: Floats) -> Floats:
    """Between a community's effective strategy and another: where its equilibrium gives way."""
    first = lineage.communities.size[:row].sum()
    rows = slice(first, first + lineage.communities.size[row])
    state = selection.ecology.founders()
    density = np.zeros_like(state.density)
    np.add.at(
        density, lineage.morphs.species[lineage.members.morph[rows]], lineage.members.density[rows]
    )
    state, stable = replace(state, density=density, attractor=0), lineage.communities.effective[row]
    for _ in range(20):
        middle = (stable + beyond) / 2
        found = selection.ecology.follow(state, np.broadcast_to(middle, state.traits.shape))
        state, stable, beyond = (
            (state, stable, middle) if found is None else (found, middle, beyond)
        )
    return beyond
