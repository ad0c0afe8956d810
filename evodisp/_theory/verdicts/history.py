"""What happened on the way: changes of attractor, and species that were driven out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evodisp._base.arrays import Floats
from evodisp._engine.ecology import State
from evodisp._engine.lineage import ATTRACTORS, AttractorKind, Lineage
from evodisp._model.strategy import named_traits
from evodisp._theory.findings.note import Note
from evodisp._theory.findings.verdicts import Change
from evodisp._theory.numerics.bisection import Bracket, bisect
from evodisp._theory.rounding import TINY
from evodisp._theory.selection.jumps import has_jumped, last_before_jump
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.verdicts.endpoint import in_steps
from evodisp._theory.words import Traits, attractor_text, traits_text

_LISTED_CHANGES = 10
# A contest is suspected of a jump if it changed a mean density by this share, and by so many times
# as much as the contests around it. The largest few are replayed, in so many stops each.
_LEAST_LEAP, _SUDDEN, _MOST_SUSPECTS, _REPLAY_STOPS = 1e-3, 5.0, 3, 12
_AROUND = 5  # contests on either side, with which one is compared
_LEAST_STEP = 1e-3  # a mutant that was lost in the fall has moved the traits by nothing
_HALVINGS = 20  # of a mutation's step, to find where an equilibrium gives way
_REPEATING = [AttractorKind.EQUILIBRIUM.code, AttractorKind.CYCLE.code]
_NO_COMMUNITY = AttractorKind.EXTINCT, AttractorKind.UNBOUNDED, AttractorKind.UNRESOLVED


@dataclass(frozen=True)
class Event:
    """A contest after which the community had another attractor, or had lost a species."""

    mutation: int
    before: AttractorKind
    after: AttractorKind
    traits: Traits  # at which the change came
    note: Note

    def to_dict(self) -> dict[str, Any]:
        kinds = {"from": str(self.before), "to": str(self.after)}
        return {"mutation": self.mutation, **kinds, "traits": self.traits, "text": str(self.note)}


class Events(NamedTuple):
    first: tuple[Event, ...]  # of any kind, in order
    exclusions: list[Event]


def events(selection: Selection, lineage: Lineage) -> Events:
    contests = _Contests(selection, lineage)
    exclusions = list(contests.exclusions())
    every = [*contests.changes_of_kind(), *contests.jumps(), *exclusions]
    every.sort(key=lambda event: event.mutation)
    return Events(tuple(every[:_LISTED_CHANGES]), exclusions)


class _Contests:
    """A lineage's contests, each known by the row of the community that it led to."""

    def __init__(self, selection: Selection, lineage: Lineage) -> None:
        self._selection, self._model = selection, selection.model
        self._communities, self._mutants = lineage.communities, lineage.morphs.traits
        members, size = lineage.members, lineage.communities.size
        # The mean densities, as community by species by compartment.
        self._totals = np.zeros((len(size), len(self._model.species), members.density.shape[1]))
        places = np.repeat(np.arange(len(size)), size), lineage.morphs.species[members.morph]
        np.add.at(self._totals, places, members.density)

    def changes_of_kind(self) -> Iterator[Event]:
        for row in np.flatnonzero(np.diff(self._communities.attractor))[:_LISTED_CHANGES] + 1:
            (before, after), mutant = self._kinds(row), self._mutant(row)
            change, edge = Change.OTHER_KIND, mutant
            if before == AttractorKind.EQUILIBRIUM:
                change, edge = Change.LOST_STABILITY, self._end_of_equilibrium(row)
            if after == AttractorKind.EXTINCT:
                last, fatal = self._text(self._communities.effective[row - 1]), self._text(mutant)
                yield self._event(row, edge, Change.DIED_OUT, last=last, mutant=fatal)
            else:
                yield self._event(row, edge, change, fate=attractor_text(after))

    def exclusions(self) -> Iterator[Event]:
        """Each species without traits that evolution drove out for good, while the run went on."""
        present = self._totals.max(axis=2) > 0
        for k in np.flatnonzero(present.any(axis=0) & ~present[-1]).tolist():
            row, name = int(np.flatnonzero(present[:, k])[-1]) + 1, self._model.species[k].name
            if k not in self._selection.space.owner and self._kinds(row)[1] not in _NO_COMMUNITY:
                yield self._event(row, self._mutant(row), Change.EXCLUSION, species=name)

    def jumps(self) -> Iterator[Event]:
        """Falls to another attractor of the same kind, such as from one cycle to another.

        A leap in the mean densities raises the suspicion. It is confirmed by following one resident
        along the lineage's effective strategies, and finding that it cannot be led back.
        """
        selection, resident, reached = self._selection, self._selection.start()[1], 0

        def led(resident: Resident, strategy: Floats) -> Resident | None:
            position = selection.space.position(strategy)
            return selection.move(np.broadcast_to(position, resident.position.shape), resident)

        for row in self._leaps():
            for stop in np.unique(np.linspace(reached, row - 1, _REPLAY_STOPS).astype(int)):
                resident = resident and led(resident, self._communities.effective[stop])
            # The mutant that brings the fall about may itself be lost in it.
            after = resident and led(resident, self._mutant(row))
            if resident is None or after is None:
                return
            if has_jumped(selection, resident, after) and (
                edge := last_before_jump(selection, resident, after)
            ):
                kind = self._kinds(row)[1]
                yield self._event(row, selection.strategy_of(edge), Change.JUMP, kind=kind)
            resident, reached = after, row

    def _event(self, row: int, strategy: Floats, change: Change, **details: str) -> Event:
        mutation = int(self._communities.mutation[row])
        note = change(mutation=mutation, traits=self._text(strategy), **details)
        return Event(mutation, *self._kinds(row), named_traits(self._model, strategy), note)

    def _text(self, strategy: Floats) -> str:
        return traits_text(named_traits(self._model, strategy), 4)

    def _kinds(self, row: int) -> tuple[AttractorKind, AttractorKind]:
        """The attractors before and after a contest."""
        before, after = self._communities.attractor[row - 1 : row + 1].tolist()
        return ATTRACTORS[before], ATTRACTORS[after]

    def _mutant(self, row: int) -> Floats:
        """The invader's strategy, with the other species' traits as they were."""
        mutant = self._mutants[len(self._model.species) + row - 1]
        return np.where(np.isnan(mutant), self._communities.effective[row - 1], mutant)

    def _end_of_equilibrium(self, row: int) -> Floats:
        """Where the equilibrium gives way, between the residents' strategy and the invader's."""
        selection, density = self._selection, self._totals[row - 1]

        def continued(strategy: Floats, near: State) -> State | None:
            traits = np.broadcast_to(strategy, near.traits.shape)
            return selection.environment(near).continued(traits)

        founders, kind = selection.start()[0], AttractorKind.EQUILIBRIUM
        state = replace(founders, density=density, dormant=0 * density, attractor=kind.code)
        way = Bracket(self._communities.effective[row - 1], self._mutant(row), state)
        return bisect(way, continued, halvings=_HALVINGS).outside

    def _leaps(self) -> list[int]:
        """The contests that changed the mean densities far more, for their step, than others did.

        Under noise or chaos the means leap by chance, so those are left out.
        """
        totals, kinds = self._totals, self._communities.attractor
        largest = np.maximum(totals[1:], totals[:-1]).max(axis=2, keepdims=True, initial=TINY)
        change = (abs(np.diff(totals, axis=0)) / largest).max(axis=(1, 2), initial=0.0)
        suspects = np.isin(kinds[1:], _REPEATING) & (np.diff(kinds) == 0) & (change > _LEAST_LEAP)
        if not suspects.any():
            return []
        steps = abs(np.diff(in_steps(self._selection, self._communities.effective), axis=0))
        per_step = change / steps.max(axis=1, initial=_LEAST_STEP)
        around = sliding_window_view(np.pad(per_step, _AROUND, "reflect"), 2 * _AROUND + 1)
        leaps = np.flatnonzero(suspects & (per_step > _SUDDEN * np.median(around, axis=1))).tolist()
        return sorted(k + 1 for k in sorted(leaps, key=lambda k: -change[k])[:_MOST_SUSPECTS])
