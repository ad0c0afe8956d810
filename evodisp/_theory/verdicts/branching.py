"""Whether disruptive selection keeps a replicate's morphs apart."""

from dataclasses import replace

import numpy as np

from evodisp._engine.ecology import State
from evodisp._model.model import Floats
from evodisp._model.strategy import named_traits
from evodisp._theory.selection.scales import yardsticks
from evodisp._theory.selection.selection import Resident, Selection
from evodisp._theory.singular.classification import classify, members
from evodisp._theory.singular.descent import descend
from evodisp._theory.verdicts import endpoint
from evodisp._theory.verdicts.endpoint import BARELY_DISTINCT, DISTINCT, NEAR
from evodisp._theory.verdicts.target import Target
from evodisp._theory.verdicts.verdict import Verdict
from evodisp._theory.words import coalition_text

_LOST_IN_NOISE = 1e-4  # of its yardstick: on an aperiodic resident a rate stops this short of 0


def branched(
    selection: Selection, seen: Verdict, community: Resident, target: Target | None
) -> Verdict | None:
    """The verdict on distinct groups of morphs, or None if they are a passing or neutral mix."""
    state, kind = community.state, target and target.point.kind
    if target and kind == "ess" and target.point.neutral and not target.is_only_local:
        return None
    unconfirmed = None
    for gap in (DISTINCT,) if kind == "ess" else (DISTINCT, BARELY_DISTINCT):
        if not endpoint.has_split(selection, state, gap):
            continue
        grouped = endpoint.merged(state, endpoint.clusters(selection, state, gap))
        owned = grouped.species[:, None] == selection.space.owner
        present = np.where(owned, grouped.traits, np.nan)[owned.any(axis=1)]
        text = f"Disruptive selection has split the population into {len(present)} kinds."
        if kind != "branching":
            text = (
                f"The population has split into {len(present)} kinds, which selection keeps apart."
            )
        found = replace(seen, verdict="branched", explanation=text, distance=None)
        coalition = seen.coalition
        if coalition is None or len(coalition) != len(present):
            own = _coalition_from(selection, grouped)
            coalition = coalition if own is None else own
            found = replace(
                found, theory_from_endpoint=seen.theory_from_endpoint or own is not None
            )
        if coalition is None:
            unconfirmed = found if gap == DISTINCT and kind == "branching" else unconfirmed
            continue
        noisy = state.is_irregular
        sizes = yardsticks(selection, community, (coalition == 0).any(axis=0) | noisy)
        goal = coalition * (abs(coalition) > _LOST_IN_NOISE * sizes) if noisy else coalition
        acting = np.where(endpoint.acting(selection, state), present, np.nan)
        apart = np.nan_to_num(selection.space.distance(acting[:, None], goal, sizes), nan=np.inf)
        distance = float(max(apart.min(axis=0).max(), apart.min(axis=1).max()))
        if gap == DISTINCT or distance < NEAR:
            ends = [named_traits(selection.model, one) for one in coalition]
            text += f" Theory ends with {coalition_text(ends)};"
            text += f" the run is at a distance of {distance:.2g} from that."
            if noisy:
                text += " The resident never repeats, so other coalitions may do as well."
            return replace(
                found, explanation=text, coalition=coalition, distance=distance, yardsticks=sizes
            )
    return unconfirmed


def _coalition_from(selection: Selection, grouped: State) -> Floats | None:
    """Where selection takes these morphs, if it keeps them all, and keeps them apart."""
    start = endpoint.resident_with(selection, grouped, grouped.traits)
    end = start and descend(selection, start)
    if end is None:
        return None
    apart = endpoint.clusters(selection, end.state, BARELY_DISTINCT)
    if apart.max() + 1 < len(apart) or classify(selection, end).neutral:
        return None
    return members(selection, end)
