"""Whether selection keeps a lineage's morphs apart, and where it leads them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from evodisp._base.arrays import Floats, Integers
from evodisp._theory.findings.note import Note
from evodisp._theory.findings.verdicts import Branching
from evodisp._theory.kinds import VerdictKind
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.scales import yardsticks
from evodisp._theory.singular.coalitions import is_too_large
from evodisp._theory.singular.noisy.curvature import has_valley
from evodisp._theory.verdicts import endpoint
from evodisp._theory.verdicts.endpoint import DISTINCT, NEAR
from evodisp._theory.verdicts.evidence import FinalCommunity
from evodisp._theory.verdicts.shortfall import advice
from evodisp._theory.verdicts.target import Coalition
from evodisp._theory.verdicts.verdict import Verdict


def branched(final: FinalCommunity) -> Verdict | None:
    """The verdict on morphs that selection keeps apart, however they arose.

    It is None for a passing or neutral mixture, and for morphs that have only begun to part.
    """
    selection, resident, target = final.selection, final.resident, final.target
    branches = target is not None and target.branches
    if target and target.is_ess and target.point.neutral_inside_bounds and not target.is_only_local:
        return None
    distinct = None
    if endpoint.has_split(selection, resident, DISTINCT):
        distinct = _Kinds(final, endpoint.clusters(selection, resident, DISTINCT))
    if final.has_standard_errors:  # morphs on either side of an ESS can linger under noise
        return distinct.verdict() if distinct and (branches or distinct.has_valley) else None

    groups, parted = endpoint.parted_by_valleys(selection, resident), None
    if groups.max() >= len(selection.model.species):
        is_same = distinct and np.array_equal(groups, distinct.groups)
        parted = distinct if is_same else _Kinds(final, groups)
    if parted and parted.is_near(parted.coalition):
        return parted.verdict()
    if distinct and (branches or distinct.coalition):
        return distinct.verdict()
    if parted is None:
        return None
    # Theory has not confirmed them, so the run's own mutants decide. With large mutations, morphs
    # far apart may be joined by a chain of near relatives.
    width = endpoint.width(selection, final.seen.morphs)[endpoint.acting(resident)]
    is_wide = distinct or (width >= 2 * DISTINCT).any()
    is_lasting = is_wide and (branches or not final.evidence.is_invadable_nearby)
    return parted.verdict() if is_lasting or not final.evidence.has_nearby_invader else None


class _Kinds:
    """The final community, with each group of morphs taken as one."""

    def __init__(self, final: FinalCommunity, groups: Integers) -> None:
        self._final, self._selection, self.groups = final, final.selection, groups
        self._state = endpoint.merged(final.resident.state, groups)
        owned = self._state.species[:, None] == final.selection.space.owner
        counted = owned & endpoint.acting(final.resident)
        self._traits = np.where(counted, self._state.traits, np.nan)[owned.any(axis=1)]
        self._predicted = final.target.coalition if final.target else None

    @cached_property
    def _resident(self) -> Resident | None:
        return endpoint.resident_with(self._selection, self._state, self._state.traits)

    @property
    def has_valley(self) -> bool:
        """Whether a mutant midway between two kinds is seen to fail."""
        return self._resident is not None and has_valley(self._resident)

    @cached_property
    def coalition(self) -> Coalition | None:
        """Where theory says that branching ends, unless these kinds lead somewhere else."""
        final, predicted = self._final, self._predicted
        within = NEAR if final.has_standard_errors else final.selection.model.run.ess_tolerance
        alike = predicted if predicted and len(predicted.members) == len(self._traits) else None
        if self.is_near(alike, within):
            return alike
        is_affordable = not is_too_large(self._selection, self._state)
        own = Coalition.reached_from(self._selection, self._resident) if is_affordable else None
        # One of a set of coalitions cannot be placed, and the kinds may be at another of them.
        if own and (own.is_protected or (alike and not alike.is_placed)):
            is_same = alike and alike.distance(own.members, self._yardsticks(own)) < within
            return alike if is_same else own
        may_get_there = final.evidence.has_nearby_invader or final.has_standard_errors
        return predicted if may_get_there else None

    def _yardsticks(self, coalition: Coalition) -> Floats:
        at_zero = (coalition.members == 0).any(axis=0)
        return yardsticks(self._selection, self._final.resident, at_zero)

    def _distance(self, coalition: Coalition) -> float:
        return coalition.distance(self._traits, self._yardsticks(coalition))

    def is_near(self, coalition: Coalition | None, within: float = NEAR) -> bool:
        return coalition is not None and self._distance(coalition) < within

    def verdict(self) -> Verdict:
        final, target, coalition = self._final, self._final.target, self.coalition
        seen = target.beside(final.seen) if target else final.seen
        invader = seen.invader if final.evidence.is_invadable else None
        cause = Branching.DISRUPTIVE if target and target.branches else Branching.KEPT_APART
        seen = replace(seen, distance=None, invader=invader)
        seen = seen.concluded(VerdictKind.BRANCHED, cause(kinds=len(self._traits)))
        if coalition is None:
            return seen.noting(*self._outlook())
        if coalition.point.invader is not None:
            again = Branching.BRANCHES_AGAIN(coalition=coalition.text())
            return seen.noting(
                again, advice(final, coalition.point if self.is_near(coalition) else None)
            )
        seen = replace(
            seen,
            coalition=coalition.members,
            coalition_error=coalition.errors,
            theory_from_endpoint=seen.theory_from_endpoint or coalition is not self._predicted,
            distance=self._distance(coalition),
            yardsticks=self._yardsticks(coalition),
        )
        ends = Branching.ENDS_WITH(coalition=coalition.text(), distance=seen.distance)
        if final.has_standard_errors:
            return seen.noting(ends, Branching.NOT_UNIQUE())
        return seen.noting(ends, *self._outlook(), *other_end(coalition, self._predicted))

    def _outlook(self) -> Iterator[Note]:
        """Whether evolution has finished, and else what would take it further."""
        final, evidence = self._final, self._final.evidence
        if final.has_standard_errors:
            return
        tolerance = final.selection.model.run.ess_tolerance
        is_there = not evidence.has_nearby_invader
        if self.coalition:
            is_there = self.is_near(self.coalition, tolerance)
        if is_there and not evidence.is_invadable:
            yield Branching.FINISHED()
        elif is_there and not evidence.is_invadable_nearby:
            yield Branching.FINISHED_LOCALLY(invader=final.invader_note)
        elif self.coalition or evidence.is_invadable_nearby:
            yield advice(final, None)
        else:
            yield Branching.NOT_FOLLOWED()


def other_end(coalition: Coalition, predicted: Coalition | None) -> Iterator[Note]:
    """A finding on where theory's own branching ends, if the run's morphs lead elsewhere."""
    if predicted and coalition is not predicted:
        end = Branching.ANOTHER_END_INVADABLE if predicted.is_only_local else Branching.ANOTHER_END
        yield end(coalition=predicted.text())
