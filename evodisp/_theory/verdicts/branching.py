"""Whether selection keeps a lineage's morphs apart, and where it leads them."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from evodisp._base.arrays import Floats, Integers
from evodisp._theory.findings.verdicts import Advice, Branching
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.scales import yardsticks
from evodisp._theory.singular.coalitions import is_too_large
from evodisp._theory.singular.local import classify, descend
from evodisp._theory.singular.noisy.curvature import has_valley
from evodisp._theory.verdicts import endpoint
from evodisp._theory.verdicts.endpoint import BARELY_DISTINCT, DISTINCT, NEAR
from evodisp._theory.verdicts.evidence import FinalCommunity
from evodisp._theory.verdicts.target import Coalition
from evodisp._theory.verdicts.verdict import Verdict, VerdictKind


def branched(final: FinalCommunity) -> Verdict | None:
    """The verdict on distinct kinds of morph, or None if they are a passing or neutral mixture."""
    selection, target = final.selection, final.target
    is_ess, branches = bool(target and target.is_ess), bool(target and target.branches)
    if target and is_ess and target.point.neutral and not target.is_only_local:
        return None
    distinct = _kinds(final, DISTINCT)
    if final.has_standard_errors:  # morphs on either side of an ESS can linger under noise
        return distinct.verdict() if distinct and (branches or distinct.has_valley) else None
    if distinct and distinct.coalition:
        return distinct.verdict()
    close = None if is_ess else _kinds(final, BARELY_DISTINCT)
    if close and close.is_near(close.coalition):
        return close.verdict()
    if distinct and branches:
        return distinct.verdict()
    # With large mutations, morphs far apart may be joined by a chain of near relatives.
    width = endpoint.width(selection, final.seen.morphs)[endpoint.acting(final.resident)]
    is_chain = branches and (width >= 2 * DISTINCT).any()
    return close.verdict() if close and is_chain else None


def _kinds(final: FinalCommunity, gap: float) -> "_Kinds | None":
    """The groups of morphs that lie so many steps apart, if a species has several."""
    if not endpoint.has_split(final.selection, final.resident, gap):
        return None
    return _Kinds(final, endpoint.clusters(final.selection, final.resident, gap))


class _Kinds:
    """The final community, with each group of morphs taken as one."""

    def __init__(self, final: FinalCommunity, groups: Integers) -> None:
        self._final, self._selection = final, final.selection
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
        predicted = self._predicted
        if predicted is None or len(predicted.members) != len(self._traits):
            own = self._own_coalition()
            return own if own and own.point.is_placed and not own.point.neutral else predicted
        # One of a set of coalitions cannot be placed, and the kinds may be at another of them.
        is_of_set = np.isnan(predicted.errors[~np.isnan(predicted.members)]).any()
        if is_of_set and not self.is_near(predicted):
            return self._own_coalition() or predicted
        return predicted

    def _own_coalition(self) -> Coalition | None:
        """Where selection takes these kinds, if it keeps them all, and keeps them apart."""
        selection = self._selection
        start = None if is_too_large(selection, self._state) else self._resident
        end = start and descend(selection, start)
        if end is None:
            return None
        groups = endpoint.clusters(selection, end, BARELY_DISTINCT)
        has_merged = groups.max() + 1 < len(groups)
        return None if has_merged else Coalition(selection, classify(selection, end))

    def _yardsticks(self, coalition: Coalition) -> Floats:
        at_zero = (coalition.members == 0).any(axis=0)
        return yardsticks(self._selection, self._final.resident, at_zero)

    def _distance(self, coalition: Coalition) -> float:
        return coalition.distance(self._traits, self._yardsticks(coalition))

    def is_near(self, coalition: Coalition | None) -> bool:
        return coalition is not None and self._distance(coalition) < NEAR

    def verdict(self) -> Verdict:
        final, target, coalition = self._final, self._final.target, self.coalition
        seen = target.beside(final.seen) if target else final.seen
        invader = seen.invader if final.evidence.is_invadable else None
        cause = Branching.DISRUPTIVE if target and target.branches else Branching.KEPT_APART
        seen = replace(seen, distance=None, invader=invader)
        seen = seen.concluded(VerdictKind.BRANCHED, cause(kinds=len(self._traits)))
        if coalition is None:
            return seen
        if coalition.point.invader is not None:
            again = Branching.BRANCHES_AGAIN(coalition=coalition.text())
            return seen.noting(again, Advice.MORE_MUTATIONS())
        seen = replace(
            seen,
            coalition=coalition.members,
            coalition_error=coalition.errors,
            theory_from_endpoint=seen.theory_from_endpoint or coalition is not self._predicted,
            distance=self._distance(coalition),
            yardsticks=self._yardsticks(coalition),
        )
        seen = seen.noting(Branching.ENDS_WITH(coalition=coalition.text(), distance=seen.distance))
        return seen.noting(Branching.NOT_UNIQUE()) if final.has_standard_errors else seen
