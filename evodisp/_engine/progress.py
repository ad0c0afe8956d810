"""A lineage while it grows."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from evodisp._base.arrays import Floats, Integers, Mask
from evodisp._engine.evolution.contest import UNDECIDED
from evodisp._engine.lineage import Communities, Lineage, Members, Morphs, Stop
from evodisp._engine.state import State


@dataclass(eq=False)
class Progress:
    """The pieces of a lineage so far, with the present community and the counts of mutants."""

    pieces: list[tuple[Morphs, Communities, Members]]
    state: State
    ids: Integers  # of its morphs
    mutations: int
    failed: int
    unestablished: int
    next_id: int
    last_contest: int  # its mutation
    stalled: int  # how many contests in a row have found no attractor
    stop: str = Stop.UNFINISHED

    @classmethod
    def of(cls, lineage: Lineage, state: State, ids: Integers) -> "Progress":
        return cls(
            pieces=[(lineage.morphs, lineage.communities, lineage.members)],
            state=state,
            ids=ids,
            mutations=lineage.mutations,
            failed=lineage.failed,
            unestablished=lineage.unestablished,
            next_id=len(lineage.morphs.parent),
            last_contest=int(lineage.communities.mutation[-1]),
            stalled=int(set_aside(lineage.morphs)[::-1].cumprod().sum()),
        )

    def add(self, morphs: Morphs, communities: Communities, members: Members) -> None:
        """Add some contests: the mutant of each, and the community after it."""
        if len(morphs.birth):
            self.pieces.append((morphs, communities, members))
            self.next_id += len(morphs.birth)
            self.last_contest = int(morphs.birth[-1])

    def means(self) -> Floats:
        """The mean densities of its present morphs, from the census of the last community."""
        _, communities, members = self.pieces[-1]
        last = slice(len(members.morph) - communities.size[-1], None)
        return (self.ids[:, None] == members.morph[last]) @ members.density[last]

    def amend(self, community: Communities, its_members: Members) -> None:
        """Put another community in the place of the last."""
        morphs, communities, members = self.pieces.pop()
        members = _joined((_without_last(members, communities.size[-1]), its_members))
        self.pieces.append((morphs, _joined((_without_last(communities, 1), community)), members))

    def lineage(self, checkpoint: Floats) -> Lineage:
        morphs, communities, members = (_joined(rows) for rows in zip(*self.pieces, strict=True))
        counts = self.mutations, self.failed, self.unestablished
        morphs = with_deaths(morphs, communities, members)
        return Lineage(morphs, communities, members, *counts, self.stop, "", checkpoint)


def set_aside(morphs: Morphs) -> Mask:
    """For each morph, whether its contest found no attractor, and was undone."""
    return (morphs.outcome == UNDECIDED) & (morphs.death == morphs.birth)


def _joined(pieces: tuple[Any, ...]) -> Any:
    columns = (field.name for field in fields(pieces[0]))
    return type(pieces[0])(
        *(np.concatenate([getattr(p, name) for p in pieces]) for name in columns)
    )


def _without_last(rows: Any, count: int) -> Any:
    columns = (getattr(rows, field.name) for field in fields(rows))
    return type(rows)(*(column[: len(column) - count] for column in columns))


def with_deaths(morphs: Morphs, communities: Communities, members: Members) -> Morphs:
    """A morph dies in the contest after the last community that held it."""
    death = morphs.birth.copy()
    death[members.morph] = np.repeat(np.append(communities.mutation[1:], -1), communities.size)
    return replace(morphs, death=death)
