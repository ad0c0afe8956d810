"""Whether a replicate ended where theory says, or why not.

A verdict rests on two things: what can invade the replicate's own final community (`evidence`),
and how far that is from the singular point that selection leads to (`target`).
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from evodisp._base.errors import InputError
from evodisp._base.wording import figure_text
from evodisp._engine.ecology import State, Sweep, is_ideal_free
from evodisp._engine.evolver import final_state, set_aside
from evodisp._engine.lineage import ATTRACTORS, Lineage
from evodisp._model.model import Floats, Model
from evodisp._model.strategy import named_traits
from evodisp._theory.ecology.oscillations import GROWS, checked
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.selection.space import TraitSpace
from evodisp._theory.singular.local import descend
from evodisp._theory.singular.smooth.descent import has_faded
from evodisp._theory.theories.deterministic import DeterministicTheory
from evodisp._theory.verdicts import endpoint, history
from evodisp._theory.verdicts.branching import branched
from evodisp._theory.verdicts.cycling import is_cycling
from evodisp._theory.verdicts.early_end import ended_early
from evodisp._theory.verdicts.endpoint import DISTINCT, NEAR
from evodisp._theory.verdicts.evidence import Evidence, favours_alike, gather
from evodisp._theory.verdicts.target import Target
from evodisp._theory.verdicts.verdict import Verdict
from evodisp._theory.words import coalition_text, fate, traits_text

_SAME_POINT = 1e-6  # the distance within which two searches have found one point
_MOST_BLUR = 0.2  # four steps: however large the errors, no endpoint further off has arrived
_SHORT = (
    2.0  # of its paths' errors: about how far short of an ESS a run loses the sign of selection
)
_IDLE_MUTATIONS = 1000  # without an invader, after which more of them are unlikely to help
_SAME_ENVIRONMENT = 1e-6  # of a species' largest density


class Judge:
    """Judges the replicates of one model, each without regard to the others.

    Theory is first solved from the model's initial strategy, knowing nothing of any replicate.
    Only an endpoint far from that solution, or on a set of them, starts another search.
    """

    def __init__(self, model: Model, sweep: Sweep | None = None) -> None:
        space, theory = TraitSpace(model), DeterministicTheory(model, sweep)
        self._model, self._selection, self._ecology = (
            model,
            Selection(theory, space),
            theory.ecology,
        )
        self._tolerance = model.run.ess_tolerance

    @cached_property
    def _initial_target(self) -> Target | None:
        """Theory from the initial strategy, if it is a single point."""
        start = self._selection.start()[1]
        target = Target.reached_from(self._selection, start, from_endpoint=False)
        return target if target and target.point.isolated else None

    def judge(self, lineage: Lineage) -> Verdict:
        communities = lineage.communities
        if len(communities.size) == 0:
            unknown = np.full(len(self._model.initial_strategy), np.nan)
            return Verdict(
                "unresolved", lineage.message or "The replicate has not started.", unknown
            )
        events = history.events(self._selection, lineage)
        morphs = endpoint.final_morphs(self._selection, lineage)
        seen = Verdict(
            "unresolved",
            "",
            communities.effective[-1],
            ATTRACTORS[communities.attractor[-1]],
            morphs=morphs,
            interacting=endpoint.interact(self._selection, morphs),
            logarithmic=self._selection.space.logarithmic,
            changes=events.first,
        )
        if lineage.stop not in ("budget", "unfinished"):
            return ended_early(self._model, seen, lineage)
        try:
            _, doubts = checked(self._ecology, final_state(self._model, lineage)[0])
            if GROWS in doubts:
                return replace(seen, explanation=f"The last community is not stable. {GROWS}")
            seen = self._examine(seen, lineage)
        except InputError as error:
            return replace(seen, explanation=f"Theory could not be worked out: {error}")
        notes = [*doubts, *(change["text"] for change in events.exclusions)]
        if aside := int(set_aside(lineage.morphs).sum()):
            notes.append(f"Contests set aside, for want of an attractor: {aside}.")
        return replace(seen, explanation=" ".join([seen.explanation, *notes]))

    def _examine(self, seen: Verdict, lineage: Lineage) -> Verdict:
        """The first verdict that fits: branched, at an ESS, cycling, or on the way.

        `seen` holds what is known so far. It stays `unresolved` unless another verdict is set.
        """
        selection = self._selection
        founders = selection.start()[0]
        if not founders.is_settled:  # it creeps on, too slowly for a run to have noticed
            return ended_early(self._model, seen, replace(lineage, stop=founders.kind, mutations=0))
        state, gap = self._final_state(lineage)
        community = selection.measure(selection.space.position(state.traits), state)
        if community is None:
            return replace(seen, explanation=f"Checked anew, the last community {fate(state)}.")
        seen = replace(
            seen, effective=endpoint.matching_flux(selection, self._ecology, state, seen.effective)
        )
        target = self._target_for(state, seen.effective)
        evidence = gather(selection, community, self._reach(target))
        seen = replace(
            seen,
            effective_error=history.effective_error(lineage) if state.is_irregular else None,
            ideal_free=is_ideal_free(gap),
            invader=evidence.invader,
        )
        seen = _with_theory(seen, target)
        split = branched(selection, seen, community, target)
        if split and not evidence.is_invadable:
            split = replace(split, invader=None)
        # Under chaos or noise the kinds' shares wander, which would pass for traits that cycle.
        if split and (state.is_irregular or (split.distance is not None and split.distance < NEAR)):
            return split
        if target and not split and (verdict := self._arrived(seen, community, evidence, target)):
            return verdict
        if is_cycling(selection, lineage, endpoint.acting(selection, state), split is not None):
            return self._cycling(seen, state)
        if split:
            return split
        if target is None or target.point.kind == "unresolved":
            return self._without_theory(seen, community, target)
        return self._on_the_way(seen, lineage, community, target)

    def _cycling(self, seen: Verdict, state: State) -> Verdict:
        here = self._monomorphic(state, seen.effective)
        centre = Target.reached_from(self._selection, here, repellers=True)
        text = "The traits keep turning back, by no less than before, and do not settle."
        if centre and centre.point.attracting:
            text += (
                f" On average selection leads to {centre}, so it is the chance in mutations that "
                "keeps them swinging. A longer run, or a smaller `step`, may end otherwise."
            )
        return replace(_with_theory(seen, centre), verdict="cycling", explanation=text)

    def _reach(self, target: Target | None) -> float:
        """The largest distance at which an endpoint has arrived."""
        return self._tolerance + (min(target.blur, _MOST_BLUR) if target else 0.0)

    def _final_state(self, lineage: Lineage) -> tuple[State, float]:
        """The last community and its fitness gap. A stored cycle is checked before it is used."""
        state, ecology = final_state(self._model, lineage)[0], self._ecology
        if state.is_irregular or not self._model.forced:
            return state, lineage.communities.fitness_gap[-1]
        state = ecology.environment(state).continued(state.traits) or ecology.settle(state)
        gap = ecology.environment(state).fitness_gap if state.is_settled else np.nan
        return state, gap

    def _monomorphic(self, state: State, effective: Floats) -> Resident | None:
        """The community with one morph of each species, at the effective strategy."""
        single = endpoint.merged(state, state.species)
        traits = np.broadcast_to(effective, single.traits.shape)
        return endpoint.resident_with(self._selection, single, traits)

    def _target_for(self, state: State, effective: Floats) -> Target | None:
        """The singular point that selection leads to from the endpoint, or that it branched at."""
        selection, known = self._selection, self._initial_target
        if known and known.point.resident.state.kind == state.kind:
            parted = known.point.kind == "branching" and endpoint.has_split(
                selection, state, DISTINCT
            )
            if parted or known.distance(effective) <= self._reach(known):
                return known
        here = self._monomorphic(state, effective)
        end = here and descend(selection, here)
        if end is None:
            return None
        # Noise lets two searches for one point end further apart.
        same = max(NEAR, 2 * self._reach(known)) if state.is_irregular else _SAME_POINT
        if known and known.distance(selection.strategy_of(end)) < same:
            return known
        return Target(selection, end, from_endpoint=True)

    def _arrived(
        self, seen: Verdict, community: Resident, evidence: Evidence, target: Target
    ) -> Verdict | None:
        """`at_ess` or `at_local_ess`, if both the distance and the mutants say so."""
        if target.point.kind != "ess" or evidence.is_invadable_nearby:
            return None
        distance = target.distance(seen.effective)
        close = distance <= self._reach(target)
        if not (close or self._makes_environment_of(community, target)):
            return None
        if self._is_unlike_its_mean(community, target):
            return None
        local = evidence.invader is not None and target.is_only_local
        if evidence.is_invadable and not local:
            return None
        goal = f"{'a local' if local else 'the'} ESS, {target}"
        text = f"The effective strategy is {goal}, to a distance of {distance:.1g}."
        if target.blur:
            text = f"The effective strategy is {goal}, to a distance of {distance:.2g}."
            text += f" Within {target.blur:.2g}, selection is lost in its standard error."
        if not close:
            text = (
                f"The morphs together make the environment of {goal}, and selection has stopped. "
                "They reach it by other movements, so their mean is not that strategy."
            )
        elif len(seen.morphs) > len(set(self._selection.space.owner)) and target.point.neutral:
            text += " It is a mixture of morphs, since every nearby mutant is neutral there."
        if target.point.neutral and not target.point.attracting:
            text += " But nothing selects for it: its neighbours are as good."
        if local:
            text += f" No nearby mutant invades, but a distant one does: {_invader_text(seen)}."
            return replace(seen, verdict="at_local_ess", explanation=text)
        return replace(seen, verdict="at_ess", explanation=text, invader=None)

    def _is_unlike_its_mean(self, community: Resident, target: Target) -> bool:
        """Morphs that feel each other's traits may make another environment than their mean."""
        selection = self._selection
        if not self._model.interacting_traits:
            return False
        split = endpoint.has_split(selection, community.state, DISTINCT)
        return split and not favours_alike(selection, community, target.point.resident)

    def _has_stopped_evolving(self, community: Resident) -> bool:
        """Whether the morphs, as they are, are under no directional selection."""
        return not community.state.is_irregular and not self._selection.is_directional(community)

    def _makes_environment_of(self, community: Resident, target: Target) -> bool:
        if not self._has_stopped_evolving(community):
            return False
        if self._model.interacting_traits:  # equal densities would not make equal environments
            return favours_alike(self._selection, community, target.point.resident)
        state = community.state
        ours, theirs = (
            self._selection.environment(one).mean_densities.value
            for one in (state, target.point.resident.state)
        )
        ours = endpoint.merged(replace(state, density=ours), state.species).density
        return bool(
            (abs(ours - theirs) <= _SAME_ENVIRONMENT * theirs.max(axis=1, keepdims=True)).all()
        )

    def _on_the_way(
        self, seen: Verdict, lineage: Lineage, community: Resident, target: Target
    ) -> Verdict:
        """The verdict on an endpoint that has not arrived, with what kept it."""
        point, distance = target.point, target.distance(seen.effective)
        close = distance <= self._reach(target)
        if point.kind == "ess" and not close and self._has_stopped_evolving(community):
            text = f"Selection has stopped, but not at the nearest ESS that theory finds, {target}."
            return replace(seen, explanation=text)
        if point.attracting is False and distance > NEAR:
            return self._without_theory(seen, community, None)
        if point.attracting is False:
            text = f"The run stayed near {target}, which does not attract."
            return replace(seen, explanation=text)
        goal = "branching point"
        if point.kind == "ess":
            seen = replace(seen, only_local=target.is_only_local)
            goal = "local ESS" if seen.only_local else "ESS"
        where = traits_text(named_traits(self._model, seen.effective))
        if seen.interacting:
            where = coalition_text([named_traits(self._model, one.strategy) for one in seen.morphs])
        text = f"The run ended at {where}, a distance of {distance:.2g} from the {goal}, {target}"
        text += "." if point.kind == "ess" else ", before it branched."
        if seen.invader and close:
            text += f" A mutant still invades: {_invader_text(seen)}."
        text += " " + self._hindrance(lineage, target, distance)
        return replace(seen, verdict="approaching", explanation=text)

    def _hindrance(self, lineage: Lineage, target: Target, distance: float) -> str:
        """What kept the replicate from its target, and what to do about it."""
        space, point = self._selection.space, target.point
        at_zero = space.logarithmic & (target.strategy == 0)
        if point.invader is not None and distance <= self._reach(target):
            lifted = point.invader.positions[point.invader.best] > space.low + 1
            if (lifted & at_zero).any():
                return (
                    "The mutants that invade have a rate well above 0, which no mutation on a log "
                    'scale reaches. More mutations will not help: set scale = "linear".'
                )
        if distance <= self._tolerance + target.blur and target.blur:
            return "Selection there is within its standard error: try a higher run.precision."
        last_invasion = lineage.morphs.birth[-1]
        if lineage.mutations > _IDLE_MUTATIONS + 2 * last_invasion:
            since = f"since mutation {last_invasion}" if last_invasion else "at all"
            return f"No mutant has invaded {since}: try a smaller `step` or `run.neutral`."
        return "The mutations ran out: resume with more."

    def _without_theory(self, seen: Verdict, community: Resident, target: Target | None) -> Verdict:
        """The verdict where theory has no point that it trusts to lie ahead."""
        is_located = target and target.error is not None and target.point.is_placed
        seen = _with_theory(seen, target if is_located else None)
        here = self._monomorphic(community.state, seen.effective)
        may_go_on = seen.invader is not None or community.state.is_irregular
        if here is not None and has_faded(self._selection, here):
            text = "Selection drives a rate ever higher, and has become too weak to follow."
            return replace(seen, verdict="approaching", explanation=text)
        if here is not None and self._selection.has_run_away(here):
            text = "The traits have left the range that theory searches."
            return replace(
                seen, verdict="approaching" if seen.invader else "unresolved", explanation=text
            )
        if here is not None and may_go_on and self._selection.is_directional(here):
            text = (
                "Selection is still directional at the endpoint, and theory finds no singular "
                "strategy ahead."
            )
            if target is not None:
                text = f"Selection still leads towards {target}, but {target.point.doubt}."
            return replace(seen, verdict="approaching", explanation=text)
        text = "Theory could not tell what selection does at the endpoint"
        if target is None and seen.invader is None and not community.state.is_irregular:
            text = "No invader was found, but theory could not locate a singular strategy here"
        elif target is not None:
            text += f": {target.point.doubt}"
        elif community.state.is_irregular:
            text += ": fitness is within its standard error, which a higher run.precision lowers"
        return replace(seen, explanation=text + ".")


def _invader_text(seen: Verdict) -> str:
    assert seen.invader is not None, "only called where a mutant invades"
    fitness = figure_text(seen.invader.fitness, seen.invader.error, 3)
    return f"{traits_text(seen.invader.traits)}, with fitness {fitness}"


def _with_theory(seen: Verdict, target: Target | None) -> Verdict:
    """The verdict with theory's side filled in, or emptied."""
    if target is None:
        emptied = ("theory", "theory_error", "kind", "distance", "coalition", "coalition_error")
        nothing: dict[str, Any] = dict.fromkeys(emptied)
        return replace(seen, **nothing, theory_from_endpoint=False)
    scatter, least = seen.effective_error, _SHORT * target.resolution
    return replace(
        seen,
        effective_error=None if scatter is None else np.maximum(scatter, least),
        theory=target.strategy,
        theory_error=target.error,
        theory_from_endpoint=target.from_endpoint,
        kind=target.point.kind,
        distance=target.distance(seen.effective),
        yardsticks=target.yardsticks,
        coalition=target.coalition,
        coalition_error=target.coalition_error,
    )
