"""Whether a replicate ended where theory says, or why not."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evodisp._engine.ecology import IDEAL_FREE
from evodisp._engine.evolver import final_state, set_aside
from evodisp._engine.lineage import ATTRACTORS, Lineage
from evodisp._engine.workspace import State
from evodisp._model.errors import InputError
from evodisp._model.model import Floats, Model
from evodisp._model.strategy import named_traits
from evodisp._theory.selection.classification import Singular, classify, coalition_after, members
from evodisp._theory.selection.selection import Resident, Selection
from evodisp._theory.selection.singular import descend, has_faded
from evodisp._theory.verdicts import endpoint
from evodisp._theory.verdicts.endpoint import BARELY_DISTINCT, DISTINCT
from evodisp._theory.verdicts.verdict import Verdict
from evodisp._theory.words import attractor_text, traits_text


@dataclass(frozen=True, eq=False)
class _Target:
    """A singular point, with what a verdict needs of it."""

    point: Singular
    strategy: Floats
    ideal_free: bool
    coalition: Floats | None


class Judge:
    """Judges the replicates of one model.

    Theory is first solved from the model's initial strategy, knowing nothing of any replicate.
    Only an endpoint far from that solution, or on a set of them, starts another search.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._selection = model, Selection(model)

    @cached_property
    def _targets(self) -> list[_Target]:
        target = self._solve(self._selection.start()[1])
        return [] if target is None else [target]

    def _solve(self, start: Resident | None, *, repellers: bool = False) -> _Target | None:
        selection = self._selection
        end = start and descend(selection, start, repellers=repellers)
        if end is None:
            return None
        point = classify(selection, end)
        after = coalition_after(selection, point) if point.kind == "branching" else None
        free = selection.is_ideal_free(end)
        coalition = members(selection, after.resident) if after else None
        return _Target(point, selection.strategy_of(end), free, coalition)

    def judge(self, lineage: Lineage) -> Verdict:
        if len(lineage.communities.size) == 0:
            unknown = np.full(len(self._model.initial_strategy), np.nan)
            return Verdict(
                "unresolved", lineage.message or "The replicate has not started.", unknown
            )
        communities = lineage.communities
        seen = Verdict(
            "unresolved",
            "",
            communities.effective[-1],
            ATTRACTORS[communities.attractor[-1]],
            morphs=endpoint.final_morphs(self._selection, lineage),
            changes=endpoint.attractor_changes(self._selection, lineage),
        )
        if lineage.stop not in ("budget", "unfinished"):
            return self._ended_early(seen, lineage)
        seen = replace(seen, ideal_free=bool(communities.fitness_gap[-1] < IDEAL_FREE))
        try:
            seen = self._compare(seen, lineage, final_state(self._model, lineage)[0])
        except InputError as error:
            return replace(seen, explanation=f"Theory could not be worked out: {error}")
        if aside := int(set_aside(lineage.morphs).sum()):
            note = f" Contests set aside, for want of an attractor: {aside}."
            return replace(seen, explanation=seen.explanation + note)
        return seen

    def _ended_early(self, seen: Verdict, lineage: Lineage) -> Verdict:
        if lineage.stop == "error":
            return replace(seen, explanation=f"The replicate failed: {lineage.message}")
        when = f"After mutation {lineage.mutations}" if lineage.mutations else "From the start"
        text = f"{when} the resident {attractor_text(lineage.stop)}."
        if lineage.stop == "extinct" and lineage.mutations:
            text += " A mutant that selection favoured brought that about: evolutionary suicide."
        known = lineage.communities.effective[
            np.isfinite(lineage.communities.effective).all(axis=1)
        ]
        return replace(
            seen,
            verdict="extinct" if lineage.stop == "extinct" else "unresolved",
            explanation=" ".join([text, *seen.events[-1:]]),
            effective=known[-1] if len(known) else seen.effective,
            morphs=tuple(one for one in seen.morphs if math.isfinite(one.share)),
        )

    def _compare(self, seen: Verdict, lineage: Lineage, state: State) -> Verdict:
        selection, tolerance = self._selection, self._model.run.ess_tolerance
        founders = selection.start()[0]
        if not founders.is_settled:  # it creeps on, too slowly for a run to have noticed
            return self._ended_early(seen, replace(lineage, stop=founders.kind, mutations=0))
        effective = endpoint.matching_flux(selection, state, seen.effective)
        seen = replace(seen, effective=effective)
        several = endpoint.has_split(selection, state, DISTINCT)
        target, here = self._known_target(effective, several), None
        if target is None:
            here = self._alone(state, effective)
            if endpoint.is_cycling(selection, lineage):
                text = "The traits keep turning back, by no less than before, and do not settle."
                centre = self._solve(here, repellers=True)
                return replace(self._beside(seen, centre), verdict="cycling", explanation=text)
            target = self._solve(here)
            if target is not None and target.point.isolated:
                self._targets.append(target)
        seen = self._beside(seen, target)
        if branched := self._branched(seen, state, target):
            return branched
        if target is None or seen.distance is None or target.point.kind == "unresolved":
            return self._without_theory(seen, here)
        where = traits_text(named_traits(self._model, target.strategy))
        if target.point.kind == "ess" and seen.distance <= tolerance:
            text = f"The effective strategy is the ESS, {where}, to a relative {seen.distance:.1g}."
            if len(seen.morphs) > len(set(selection.space.owner)) and target.point.neutral:
                text += " It is a mixture of morphs, since at this ESS every mutant is neutral."
            if target.point.neutral and not target.point.attracting:
                text += " But nothing selects for it: its neighbours are as good."
            free = bool(seen.ideal_free or target.ideal_free)
            return replace(seen, verdict="at_ess", explanation=text, ideal_free=free)
        if target.point.kind == "ess" and self._is_at_rest(state):
            return self._stopped_short(seen, state, target)
        if not target.point.attracting and seen.distance > 0.05:
            return self._without_theory(seen, here)
        if not target.point.attracting:
            return replace(
                seen, explanation=f"The run stayed near {where}, which does not attract."
            )
        goal = "ESS" if target.point.kind == "ess" else "branching point"
        text = (
            f"The mutations ran out at a relative distance of {seen.distance:.2g} from the {goal}, "
            f"{where}{', before it branched' if goal != 'ESS' else ''}. "
        )
        if lineage.mutations > 1000 + 2 * (last := lineage.morphs.birth[-1]):
            text += (
                f"None has invaded since mutation {last}: try a smaller `step` or `run.neutral`."
            )
        else:
            text += "Resume with more."
        return replace(seen, verdict="approaching", explanation=text)

    def _is_at_rest(self, state: State) -> bool:
        """Whether the morphs, as they are, are under no directional selection."""
        selection = self._selection
        if state.kind == "aperiodic":
            return False
        resident = selection.measure(selection.space.position(state.traits), state)
        return resident is not None and not selection.is_directional(resident)

    def _stopped_short(self, seen: Verdict, state: State, target: _Target) -> Verdict:
        where = traits_text(named_traits(self._model, target.strategy))
        ours, theirs = (
            self._selection.ecology.summary(one, 256).density
            for one in (state, target.point.resident.state)
        )
        ours = endpoint.merged(replace(state, density=ours), state.species).density
        if (abs(ours - theirs) <= 1e-6 * theirs.max(axis=1, keepdims=True)).all():
            text = (
                f"The morphs together make the environment of the ESS, {where}, and selection "
                "has stopped. They reach it by other movements, so their mean is not that ESS."
            )
            return replace(seen, verdict="at_ess", explanation=text)
        text = f"Selection has stopped, but not at the nearest ESS that theory finds, {where}."
        return replace(seen, explanation=text)

    def _known_target(self, effective: Floats, several: bool) -> _Target | None:
        for target in self._targets:
            near = self._selection.space.distance(effective, target.strategy) < 0.05
            if target.point.isolated and (near or (several and target.point.kind == "branching")):
                return target
        return None

    def _alone(self, state: State, effective: Floats) -> Resident | None:
        """The community with one morph of each species, at the effective strategy."""
        single = endpoint.merged(state, state.species)
        position = np.broadcast_to(self._selection.space.position(effective), single.traits.shape)
        return self._resident(single, position)

    def _resident(self, state: State, position: Floats) -> Resident | None:
        selection = self._selection
        found = selection.ecology.follow(state, selection.space.strategy(position))
        return (
            selection.settle(position, state)[1]
            if found is None
            else selection.measure(position, found)
        )

    def _beside(self, seen: Verdict, target: _Target | None) -> Verdict:
        if target is None:
            return seen
        distance = float(self._selection.space.distance(seen.effective, target.strategy))
        return replace(
            seen,
            theory=target.strategy,
            kind=target.point.kind,
            distance=distance,
            coalition=target.coalition,
        )

    def _branched(self, seen: Verdict, state: State, target: _Target | None) -> Verdict | None:
        """The verdict on distinct groups of morphs, if disruptive selection keeps them apart."""
        selection, kind = self._selection, target and target.point.kind
        if target is not None and target.point.neutral and kind == "ess":
            return None
        unconfirmed = None
        for gap in (DISTINCT,) if kind == "ess" else (DISTINCT, BARELY_DISTINCT):
            if not endpoint.has_split(selection, state, gap):
                continue
            grouped = endpoint.merged(state, endpoint.clusters(selection, state, gap))
            owned = grouped.species[:, None] == selection.space.owner
            present = np.where(owned, grouped.traits, np.nan)[owned.any(axis=1)]
            text = f"Disruptive selection has split the population into {len(present)} kinds."
            found = replace(seen, verdict="branched", explanation=text, distance=None)
            coalition = seen.coalition
            if coalition is None or len(coalition) != len(present):
                own = self._coalition_from(grouped)
                coalition = coalition if own is None else own
            if coalition is None:
                unconfirmed = found if gap == DISTINCT and kind == "branching" else unconfirmed
                continue
            # On an aperiodic resident, noise stops a rate short of 0.
            goal = coalition * (abs(coalition) > 1e-4 * selection.space.typical)
            apart = np.nan_to_num(selection.space.distance(present[:, None], goal), nan=np.inf)
            distance = float(max(apart.min(axis=0).max(), apart.min(axis=1).max()))
            if gap == DISTINCT or distance < 0.05:
                ends = [traits_text(named_traits(self._model, one)) for one in coalition]
                text += f" Theory ends with {' and '.join(ends)};"
                text += f" the run is a relative {distance:.2g} from that."
                return replace(found, explanation=text, coalition=coalition, distance=distance)
        return unconfirmed

    def _coalition_from(self, grouped: State) -> Floats | None:
        """Where selection takes these morphs, if it keeps them all, and keeps them apart."""
        selection = self._selection
        start = self._resident(grouped, selection.space.position(grouped.traits))
        end = start and descend(selection, start)
        if end is None:
            return None
        apart = endpoint.clusters(selection, end.state, BARELY_DISTINCT)
        if apart.max() + 1 < len(apart) or classify(selection, end).neutral:
            return None
        return members(selection, end)

    def _without_theory(self, seen: Verdict, here: Resident | None) -> Verdict:
        seen = replace(seen, theory=None, kind=None, distance=None)
        if here is not None and has_faded(self._selection, here):
            text = "Selection drives a rate ever higher, and has become too weak to follow."
            return replace(seen, verdict="approaching", explanation=text)
        if here is not None and self._selection.is_directional(here):
            text = (
                "The mutations ran out while selection was still directional, and theory finds "
                "no singular strategy ahead."
            )
            return replace(seen, verdict="approaching", explanation=text)
        text = "Theory could not tell what selection does at the endpoint"
        if seen.attractor == "aperiodic":
            text += ": the resident is aperiodic, and fitness is within its standard error"
        return replace(seen, explanation=text + ".")
