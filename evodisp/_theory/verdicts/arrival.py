"""Whether a lineage has come to an ESS."""

from dataclasses import replace

from evodisp._theory.findings.verdicts import Arrival, Goal
from evodisp._theory.kinds import VerdictKind
from evodisp._theory.verdicts.endpoint import DISTINCT, has_split, merged
from evodisp._theory.verdicts.evidence import FinalCommunity, favours_alike
from evodisp._theory.verdicts.target import Target
from evodisp._theory.verdicts.verdict import Verdict


def arrived(final: FinalCommunity) -> Verdict | None:
    """`at_ess` or `at_local_ess`, if both the distance and the mutants say so."""
    target, evidence = final.target, final.evidence
    if target is None or not target.is_ess or evidence.is_invadable_nearby:
        return None
    distance = target.distance(final.seen.effective)
    is_close = distance <= target.tolerance
    if not (is_close or _makes_environment_of(final, target)) or _is_unlike_its_mean(final, target):
        return None
    is_local = evidence.invader is not None and target.is_only_local
    if evidence.is_invadable and not is_local:
        return None

    goal = (Goal.A_LOCAL_ESS if is_local else Goal.ESS)(strategy=str(target))
    how = Arrival.WITHIN_ERROR if target.error_distance else Arrival.EXACT
    notes = [how(goal=goal, distance=distance, error=target.error_distance)]
    if not is_close:
        notes = [Arrival.SAME_ENVIRONMENT(goal=goal)]
    elif target.point.neutral_inside_bounds and len(final.seen.morphs) > len(
        set(final.selection.space.owner)
    ):
        notes.append(Arrival.MIXTURE())
    if target.point.neutral_inside_bounds and not target.point.attracting:
        notes.append(Arrival.NOT_SELECTED())
    seen = target.beside(final.seen)
    if is_local:
        notes.append(Arrival.DISTANT_INVADER(invader=final.invader_note))
        return seen.concluded(VerdictKind.AT_LOCAL_ESS, *notes)
    return replace(seen, invader=None).concluded(VerdictKind.AT_ESS, *notes)


def _is_unlike_its_mean(final: FinalCommunity, target: Target) -> bool:
    """Morphs that feel each other's traits may make another environment than their mean does."""
    selection, resident = final.selection, final.resident
    if not (selection.model.interacting_traits and has_split(selection, resident, DISTINCT)):
        return False
    return not favours_alike(selection, resident, target.point.resident)


def _makes_environment_of(final: FinalCommunity, target: Target) -> bool:
    """Whether selection has stopped, in a community that mutants cannot tell from the target."""
    resident, state = final.resident, final.resident.state
    if not final.has_stopped_evolving:
        return False
    if final.selection.model.interacting_traits:  # equal densities would not show it
        return favours_alike(final.selection, resident, target.point.resident)
    means = replace(state, density=resident.environment.mean_densities.value)
    theirs = target.point.resident.environment.mean_densities
    return bool((abs(merged(means, state.species).density - theirs.value) <= theirs.error).all())
