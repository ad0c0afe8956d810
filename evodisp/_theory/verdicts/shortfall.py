"""The verdict on a lineage that has not arrived: where it is, and what kept it."""

from dataclasses import replace

from evodisp._engine.lineage import Stop
from evodisp._model.strategy import named_traits
from evodisp._theory.findings.note import Note
from evodisp._theory.findings.verdicts import Advice, Goal, Shortfall
from evodisp._theory.kinds import SingularKind, VerdictKind
from evodisp._theory.singular.point import Singular
from evodisp._theory.singular.smooth.descent import has_faded
from evodisp._theory.verdicts.endpoint import NEAR
from evodisp._theory.verdicts.evidence import FinalCommunity
from evodisp._theory.verdicts.target import Target
from evodisp._theory.verdicts.verdict import Verdict
from evodisp._theory.words import coalition_text

_IDLE_MUTATIONS = 1000  # without an invader, after which more of them are unlikely to help


def not_arrived(final: FinalCommunity) -> Verdict:
    target = final.target
    if target is None or target.point.kind == SingularKind.UNRESOLVED:
        return _without_target(final, target)
    distance = target.distance(final.seen.effective)
    if target.is_ess and distance > target.tolerance and final.has_stopped_evolving:
        return target.beside(final.seen).noting(Shortfall.STOPPED_ELSEWHERE(strategy=str(target)))
    if target.point.attracting is not False:
        return _approaching(final, target, distance)
    if distance > NEAR:
        return _without_target(final, None)
    return target.beside(final.seen).noting(Shortfall.NEAR_REPELLER(strategy=str(target)))


def _approaching(final: FinalCommunity, target: Target, distance: float) -> Verdict:
    seen = replace(target.beside(final.seen), only_local=target.is_only_local)
    ends = [one.strategy for one in seen.morphs] if seen.interacting else [seen.effective]
    where = coalition_text([named_traits(final.selection.model, one) for one in ends])
    if target.is_ess:
        goal = (Goal.LOCAL_ESS if seen.only_local else Goal.ESS)(strategy=str(target))
        notes = [Shortfall.OF_ESS(where=where, distance=distance, goal=goal)]
    else:
        notes = [Shortfall.OF_BRANCHING(where=where, distance=distance, strategy=str(target))]
    is_close = distance <= target.tolerance
    if seen.invader and is_close:
        notes.append(Shortfall.STILL_INVADED(invader=final.invader_note))
    next_step, error = advice(final, target.point if is_close else None), target.error_distance
    is_within_error = error and distance <= final.selection.model.run.ess_tolerance + error
    if is_within_error and next_step.finding is not Advice.LINEAR_SCALE:
        next_step = Advice.HIGHER_PRECISION()
    return seen.concluded(VerdictKind.APPROACHING, *notes, next_step)


def advice(final: FinalCommunity, near: Singular | None) -> Note:
    """What would take the lineage further. It may be `near` a point at which it has yet to branch.

    More mutations are advised only where some that the run makes do invade.
    """
    selection, lineage, evidence = final.selection, final.lineage, final.evidence
    if near and (trial := near.invader):
        space, own = selection.space, near.resident.position[trial.morph]
        at_zero = space.logarithmic & (space.reported(own) == 0)
        if (at_zero & (trial.positions[trial.best] > space.low + 1)).any():
            return Advice.LINEAR_SCALE()
    if final.has_standard_errors:
        if not (evidence.has_nearby_invader or selection.is_directional(final.resident)):
            return Advice.HIGHER_PRECISION()
    elif not evidence.has_nearby_invader:
        return Advice.LARGER_STEP() if evidence.invader else Advice.LOWER_NEUTRAL()
    last = int(lineage.morphs.birth[-1])
    if lineage.mutations > _IDLE_MUTATIONS + 2 * last:
        return Advice.LONG_UNINVADED(mutation=last) if last else Advice.NEVER_INVADED()
    return Advice.INTERRUPTED() if lineage.stop == Stop.UNFINISHED else Advice.MORE_MUTATIONS()


def _without_target(final: FinalCommunity, doubtful: Target | None) -> Verdict:
    """The verdict where theory has no point ahead, or only one whose kind is in doubt."""
    seen = doubtful.beside(final.seen) if doubtful and doubtful.point.is_placed else final.seen
    if onward := _onward_selection(final, doubtful):
        is_stuck = onward.finding is Shortfall.RAN_AWAY and seen.invader is None
        return seen.concluded(
            VerdictKind.UNRESOLVED if is_stuck else VerdictKind.APPROACHING, onward
        )
    if doubtful:
        return seen.noting(Shortfall.UNCLASSIFIED(doubt=doubtful.point.doubt))
    if final.resident.gradient.is_unresolved.any():
        return seen.noting(Shortfall.HIDDEN())
    return seen.noting(Shortfall.UNKNOWN() if seen.invader else Shortfall.NOT_LOCATED())


def _onward_selection(final: FinalCommunity, doubtful: Target | None) -> Note | None:
    """How selection goes on from the effective strategy, if it does."""
    selection, here = final.selection, final.monomorphic
    if here is None:
        return None
    if has_faded(selection, here):
        return Shortfall.FADED()
    if selection.has_run_away(here):
        return Shortfall.RAN_AWAY()
    # Chance can hide every invader's gain, although the gradient has a sign.
    may_be_invaded = final.evidence.invader is not None or final.has_standard_errors
    if not (may_be_invaded and selection.is_directional(here)):
        return None
    if doubtful:
        return Shortfall.UNCLASSIFIED_AHEAD(strategy=str(doubtful), doubt=doubtful.point.doubt)
    return Shortfall.NOTHING_AHEAD()
