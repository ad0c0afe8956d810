"""What happened on the way: changes of attractor, and species that were driven out."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from evodisp._engine.lineage import ATTRACTORS, Lineage
from evodisp._model.model import Floats
from evodisp._model.strategy import named_traits
from evodisp._theory.rounding import TINY
from evodisp._theory.selection.jumps import has_jumped, last_before_jump
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.verdicts.endpoint import in_steps
from evodisp._theory.words import attractor_text, traits_text

_LISTED_CHANGES = 10
# A contest is suspected of a jump if it changed a mean density by this share, and by so many times
# as much as the contests around it. The largest few are replayed, in so many stops each.
_LEAST_LEAP, _SUDDEN, _MOST_SUSPECTS, _REPLAY_STOPS = 1e-3, 5.0, 3, 12
_AROUND = 5  # contests on either side, with which one is compared
_LEAST_STEP = 1e-3  # a mutant that was lost in the fall has moved the traits by nothing
_HALVINGS = 20  # of a mutation's step, to find where an equilibrium gives way
_SETTLED, _MOMENTS = 0.75, 64  # after which share of the mutations, and how often, scatter is read


class Events(NamedTuple):
    """Contests after which the community had another attractor, or had lost a species."""

    first: tuple[dict[str, Any], ...]  # of either kind
    exclusions: list[dict[str, Any]]


def events(selection: Selection, lineage: Lineage) -> Events:
    totals = _totals(selection, lineage)
    lost = list(_exclusions(selection, lineage, totals))
    changes = [*_changes_of_kind(selection, lineage), *_jumps(selection, lineage, totals), *lost]
    changes.sort(key=lambda change: change["mutation"])
    return Events(tuple(changes[:_LISTED_CHANGES]), lost)


def _mutant_before(selection: Selection, lineage: Lineage, row: int) -> Floats:
    """The invader whose contest led to a community, with the other species' traits as they were."""
    mutant = lineage.morphs.traits[len(selection.model.species) + row - 1]
    return np.where(np.isnan(mutant), lineage.communities.effective[row - 1], mutant)


def _changes_of_kind(selection: Selection, lineage: Lineage) -> Iterator[dict[str, Any]]:
    communities = lineage.communities
    for row in np.flatnonzero(np.diff(communities.attractor))[:_LISTED_CHANGES] + 1:
        before, after = (ATTRACTORS[code] for code in communities.attractor[row - 1 : row + 1])
        strategy = _mutant_before(selection, lineage, row)
        if before == "equilibrium":
            strategy = _last_stable(selection, lineage, row - 1, strategy)
        traits = named_traits(selection.model, strategy)
        lost = "lost stability" if before == "equilibrium" else "changed"
        text = (
            f"At mutation {communities.mutation[row]} the resident {lost} near "
            f"{traits_text(traits, 4)}: from there it {attractor_text(after)}."
        )
        mutation = int(communities.mutation[row])
        if after == "extinct":
            last = named_traits(selection.model, communities.effective[row - 1])
            fatal = named_traits(selection.model, _mutant_before(selection, lineage, row))
            text = (
                f"At mutation {mutation} the resident, which lived at {traits_text(last, 4)}, died "
                f"out with the mutant {traits_text(fatal, 4)}."
            )
        yield {"mutation": mutation, "from": before, "to": after, "traits": traits, "text": text}


def _jumps(selection: Selection, lineage: Lineage, totals: Floats) -> Iterator[dict[str, Any]]:
    """Falls to another attractor of the same kind, such as from one cycle to another.

    A leap in the mean densities raises the suspicion. It is confirmed by following one resident
    along the lineage's effective strategies, and finding that it cannot be led back.
    """
    communities, resident, reached = lineage.communities, selection.start()[1], 0

    def led(resident: Resident, strategy: Floats) -> Resident | None:
        position = selection.space.position(strategy)
        return selection.move(np.broadcast_to(position, resident.position.shape), resident)

    for row in _leaps(selection, lineage, totals):
        for stop in np.unique(np.linspace(reached, row - 1, _REPLAY_STOPS).astype(int)):
            resident = resident and led(resident, communities.effective[stop])
        # The mutant that brings the fall about may itself be lost in it.
        after = resident and led(resident, _mutant_before(selection, lineage, row))
        if resident is None or after is None:
            return
        if has_jumped(selection, resident, after) and (
            edge := last_before_jump(selection, resident, after)
        ):
            kind, mutation = ATTRACTORS[communities.attractor[row]], int(communities.mutation[row])
            traits = named_traits(selection.model, selection.strategy_of(edge))
            text = (
                f"At mutation {mutation} the resident's {kind} ended near "
                f"{traits_text(traits, 4)}, and it fell to another."
            )
            yield {"mutation": mutation, "from": kind, "to": kind, "traits": traits, "text": text}
        resident, reached = after, row


def _totals(selection: Selection, lineage: Lineage) -> Floats:
    """Community by species by patch: the mean densities."""
    communities, members = lineage.communities, lineage.members
    count, species = len(communities.size), lineage.morphs.species[members.morph]
    totals = np.zeros((count, len(selection.model.species), members.density.shape[1]))
    np.add.at(totals, (np.repeat(np.arange(count), communities.size), species), members.density)
    return totals


def _exclusions(selection: Selection, lineage: Lineage, totals: Floats) -> Iterator[dict[str, Any]]:
    """Each species without traits that evolution drove out for good, while the run went on."""
    communities, present = lineage.communities, totals.max(axis=2) > 0
    for k in np.flatnonzero(present.any(axis=0) & ~present[-1]).tolist():
        row = int(np.flatnonzero(present[:, k])[-1]) + 1
        before, after = (ATTRACTORS[code] for code in communities.attractor[row - 1 : row + 1])
        if k in selection.space.owner or after in ("extinct", "unbounded", "unresolved"):
            continue
        mutation, name = int(communities.mutation[row]), selection.model.species[k].name
        traits = named_traits(selection.model, _mutant_before(selection, lineage, row))
        text = f"At mutation {mutation} the mutant {traits_text(traits, 4)} drove {name} out."
        yield {"mutation": mutation, "from": before, "to": after, "traits": traits, "text": text}


def _leaps(selection: Selection, lineage: Lineage, totals: Floats) -> list[int]:
    """The contests that changed the mean densities far more, for their step, than those before."""
    communities = lineage.communities
    largest = np.maximum(totals[1:], totals[:-1]).max(axis=2, keepdims=True, initial=TINY)
    change = (abs(np.diff(totals, axis=0)) / largest).max(axis=(1, 2), initial=0.0)
    regular = communities.attractor < ATTRACTORS.index("aperiodic")
    suspects = regular[1:] & (np.diff(communities.attractor) == 0) & (change > _LEAST_LEAP)
    if not suspects.any():
        return []
    steps = abs(np.diff(in_steps(selection, communities.effective), axis=0)).max(axis=1, initial=0)
    per_step = change / np.maximum(steps, _LEAST_STEP)
    leaps = np.flatnonzero(suspects & (per_step > _SUDDEN * _running_median(per_step))).tolist()
    return sorted(k + 1 for k in sorted(leaps, key=lambda k: -change[k])[:_MOST_SUSPECTS])


def _running_median(values: Floats) -> Floats:
    """Of each value and those around it, mirrored at the ends. NaN where any of them is."""
    there_and_back = np.concatenate([values, values[-2:0:-1]])
    places = np.arange(len(values))[:, None] + np.arange(-_AROUND, _AROUND + 1)
    around = np.sort(there_and_back.take(places, mode="wrap"), axis=1)
    return np.where(np.isnan(around[:, -1]), np.nan, around[:, _AROUND])


def effective_error(lineage: Lineage) -> Floats:
    """The standard error of the effective strategy on an aperiodic resident.

    Noise keeps the traits wandering. The endpoint is one draw from that, so its error is their
    standard deviation over the last quarter of the mutations.
    """
    communities = lineage.communities
    moments = np.linspace(_SETTLED * lineage.mutations, lineage.mutations, _MOMENTS)
    rows = np.searchsorted(communities.mutation, moments, "right") - 1
    return communities.effective[rows].std(axis=0)


def _last_stable(selection: Selection, lineage: Lineage, row: int, beyond: Floats) -> Floats:
    """Between a community's effective strategy and another: where its equilibrium gives way."""
    first = lineage.communities.size[:row].sum()
    rows = slice(first, first + lineage.communities.size[row])
    state = selection.start()[0]
    density = np.zeros_like(state.density)
    np.add.at(
        density, lineage.morphs.species[lineage.members.morph[rows]], lineage.members.density[rows]
    )
    state, stable = (
        replace(state, density=density, dormant=0 * density, attractor=0),
        lineage.communities.effective[row],
    )
    for _ in range(_HALVINGS):
        middle = (stable + beyond) / 2
        found = selection.environment(state).continued(np.broadcast_to(middle, state.traits.shape))
        state, stable, beyond = (
            (state, stable, middle) if found is None else (found, middle, beyond)
        )
    return beyond
