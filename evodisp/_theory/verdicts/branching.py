"""Whether disruptive selection keeps a replicate's morphs apart."""

from dataclasses import replace

import numpy as np

from evodisp._engine.ecology import State
from evodisp._model.model import Floats
from evodisp._model.strategy import named_traits
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.scales import yardsticks
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.coalitions import is_too_large
from evodisp._theory.singular.local import classify, descend
from evodisp._theory.singular.noisy.curvature import has_valley
from evodisp._theory.singular.point import Singular, member_errors, members
from evodisp._theory.verdicts import endpoint
from evodisp._theory.verdicts.endpoint import BARELY_DISTINCT, DISTINCT, NEAR
from evodisp._theory.verdicts.target import Target
from evodisp._theory.verdicts.verdict import Verdict
from evodisp._theory.words import coalition_text


def branched(
    selection: Selection, seen: Verdict, community: Resident, target: Target | None
) -> Verdict | None:
    """The verdict on distinct groups of morphs, or None if they are a passing or neutral mix."""
    state, kind = community.state, target and target.point.kind
    if target and kind == "ess" and target.point.neutral and not target.is_only_local:
        return None
    unconfirmed, noisy = None, state.is_irregular
    for gap in (DISTINCT,) if kind == "ess" or noisy else (DISTINCT, BARELY_DISTINCT):
        if not endpoint.has_split(selection, state, gap):
            continue
        grouped = endpoint.merged(state, endpoint.clusters(selection, state, gap))
        if noisy and kind != "branching" and not _is_kept_apart(selection, grouped):
            return None
        # With large mutations, morphs far apart may be joined by a chain of near relatives.
        is_chain = kind == "branching" and not unconfirmed and endpoint.is_wide(selection, state)
        is_plain = gap == DISTINCT or is_chain
        owned = grouped.species[:, None] == selection.space.owner
        present = np.where(owned, grouped.traits, np.nan)[owned.any(axis=1)]
        text = f"Disruptive selection has split the population into {len(present)} kinds."
        if kind != "branching":
            text = (
                f"The population has split into {len(present)} kinds, which selection keeps apart."
            )
        found = replace(seen, verdict="branched", explanation=text, distance=None)
        coalition, errors = seen.coalition, seen.coalition_error
        is_other = coalition is None or len(coalition) != len(present)
        of_set = not is_other and _is_far_in_a_set(selection, community, present, seen)
        own = _coalition_from(selection, grouped, of_set) if is_other or of_set else None
        if own:
            coalition, errors = members(selection, own.resident), member_errors(selection, own)
            found = replace(found, theory_from_endpoint=True)
        if coalition is None or errors is None:
            is_shown = noisy or (is_plain and kind == "branching")
            unconfirmed = found if is_shown else unconfirmed
            continue
        distance, sizes = _distance(selection, community, present, coalition)
        if is_plain or distance < NEAR:
            ends, doubts = (
                [named_traits(selection.model, one) for one in rows] for rows in (coalition, errors)
            )
            if own and own.invader is not None:
                text += f" Selection leads them to {coalition_text(ends, errors=doubts)}, where it"
                text += " is disruptive again. The mutations ran out: resume with more."
                return replace(seen, verdict="branched", explanation=text, distance=None)
            text += f" Theory ends with {coalition_text(ends, errors=doubts)};"
            text += f" the run is at a distance of {distance:.2g} from that."
            if noisy:
                text += " The resident never repeats, so other coalitions may do as well."
            found = replace(found, coalition=coalition, coalition_error=errors)
            return replace(found, explanation=text, distance=distance, yardsticks=sizes)
    return unconfirmed


def _distance(
    selection: Selection, community: Resident, present: Floats, coalition: Floats
) -> tuple[float, Floats]:
    """The furthest that a kind is from the coalition, or a member from the kinds; and its units."""
    sizes = yardsticks(selection, community, (coalition == 0).any(axis=0))
    acting = np.where(endpoint.acting(selection, community.state), present, np.nan)
    apart = np.nan_to_num(selection.space.distance(acting[:, None], coalition, sizes), nan=np.inf)
    return float(max(apart.min(axis=0).max(), apart.min(axis=1).max())), sizes


def _is_far_in_a_set(
    selection: Selection, community: Resident, present: Floats, seen: Verdict
) -> bool:
    """Whether theory's coalition is far off, and could not be placed, as one of a set cannot."""
    if seen.coalition is None or seen.coalition_error is None:
        return False
    is_unplaced = bool(np.isnan(seen.coalition_error[~np.isnan(seen.coalition)]).any())
    return is_unplaced and _distance(selection, community, present, seen.coalition)[0] > NEAR


def _is_kept_apart(selection: Selection, grouped: State) -> bool:
    """Under noise, morphs on either side of an ESS can linger long after they have met."""
    kinds = endpoint.resident_with(selection, grouped, grouped.traits)
    return kinds is not None and has_valley(kinds)


def _coalition_from(selection: Selection, grouped: State, of_set: bool) -> Singular | None:
    """Where selection takes these morphs, if it keeps them all, and keeps them apart."""
    if is_too_large(selection, grouped):
        return None
    start = endpoint.resident_with(selection, grouped, grouped.traits)
    end = start and descend(selection, start)
    if end is None:
        return None
    apart = endpoint.clusters(selection, end.state, BARELY_DISTINCT)
    if apart.max() + 1 < len(apart):
        return None
    point = classify(selection, end)
    return point if of_set or (point.is_placed and not point.neutral) else None
