"""Whether a lineage ended where theory says, or why not.

A verdict rests on two things: what can invade the replicate's own final community (`evidence`),
and how far that is from the singular point that selection leads to (`target`).
"""

from dataclasses import replace

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._base.errors import InputError
from evodisp._engine.ecology import State, Sweep, is_ideal_free
from evodisp._engine.evolver import final_state, set_aside
from evodisp._engine.lineage import ATTRACTORS, Lineage, Stop
from evodisp._model.model import Model
from evodisp._theory.checks.record import Result
from evodisp._theory.findings.checks import Withdrawn, reason_for
from evodisp._theory.findings.verdicts import Remark, Unjudged
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.selection.space import TraitSpace
from evodisp._theory.theories.deterministic import DeterministicTheory
from evodisp._theory.verdicts import endpoint, history
from evodisp._theory.verdicts.arrival import arrived
from evodisp._theory.verdicts.branching import branched
from evodisp._theory.verdicts.cycling import cycling
from evodisp._theory.verdicts.early_end import ended_early
from evodisp._theory.verdicts.effective import effective_error, matching_flux
from evodisp._theory.verdicts.evidence import FinalCommunity, gather
from evodisp._theory.verdicts.shortfall import not_arrived
from evodisp._theory.verdicts.target import Target, Targets
from evodisp._theory.verdicts.verdict import Verdict
from evodisp._theory.verdicts.vetting import check_end, check_loss
from evodisp._theory.words import fate


class Judge:
    """Judges the lineages of one model, each without regard to the others."""

    def __init__(self, model: Model, sweep: Sweep | None = None) -> None:
        space, theory = TraitSpace(model), DeterministicTheory(model, sweep)
        self._model, self._ecology = model, theory.ecology
        self._selection = Selection(theory, space)
        self._targets = Targets(self._selection)

    def judge(self, lineage: Lineage) -> Verdict:
        selection, communities = self._selection, lineage.communities
        if len(communities.size) == 0:
            unknown = np.full(len(self._model.initial_strategy), np.nan)
            return Verdict(effective=unknown).noting(Unjudged.not_started(lineage.message))
        events = history.events(selection, lineage)
        morphs = endpoint.final_morphs(selection, lineage)
        seen = Verdict(
            effective=communities.effective[-1],
            attractor=ATTRACTORS[communities.attractor[-1]],
            morphs=morphs,
            interacting=endpoint.interact(selection, morphs),
            logarithmic=selection.space.logarithmic,
            history=events.first,
        )
        if lineage.stop not in (Stop.BUDGET, Stop.UNFINISHED):
            return self._ended_early(seen, lineage)
        try:
            verdict = self._examine(seen, lineage)
        except InputError as error:
            verdict = seen.noting(Unjudged.NO_THEORY(error=str(error)))
        remarks = [event.note for event in events.exclusions]
        if contests := int(set_aside(lineage.morphs).sum()):
            remarks.append(Remark.SET_ASIDE(contests=contests))
        return verdict.noting(*remarks)

    def _examine(self, seen: Verdict, lineage: Lineage) -> Verdict:
        """The verdict on a lineage that lived to the end of its run."""
        selection = self._selection
        founders = selection.start()[0]
        if not founders.is_settled:  # it creeps on, too slowly for a run to have noticed
            return ended_early(self._model, seen, replace(lineage, stop=founders.kind, mutations=0))
        stored = final_state(self._model, lineage)[0]
        state, fitness_gap = self._confirmed(stored, lineage.communities.fitness_gap[-1])
        last = selection.theory.vetted(state)
        remarks = list(last.notes)
        if state.is_settled and not last.state.is_settled:
            return seen.noting(Unjudged.UNSTABLE(), *remarks).checked(*last.checks)
        resident = selection.measure(selection.space.position(last.state.traits), last.state)
        if resident is None:
            return seen.noting(Unjudged.NOT_CONFIRMED(fate=fate(last.state)), *remarks)
        if last.state is not state:
            fitness_gap = resident.environment.fitness_gap
            remarks.append(Remark.OTHER_ATTRACTOR())
        final = self._measured(
            replace(seen, ideal_free=is_ideal_free(fitness_gap)), lineage, resident
        )
        return _vetted_conclusion(final).noting(*remarks).checked(*last.checks)

    def _ended_early(self, seen: Verdict, lineage: Lineage) -> Verdict:
        if lineage.stop != Stop.EXTINCT:
            return ended_early(self._model, seen, lineage)
        check = check_loss(self._ecology, lineage)
        if check.result != Result.FAILED:
            return ended_early(self._model, seen, lineage).checked(check)
        note = Withdrawn.EXTINCTION(mutation=lineage.mutations, reason=reason_for(check))
        return seen.noting(note).checked(check)

    def _confirmed(self, state: State, fitness_gap: float) -> tuple[State, float]:
        """The last community and its fitness gap. A stored cycle may have missed a brief pulse."""
        ecology = self._ecology
        if not (self._model.forced and ecology.environment(state).accuracy.is_smooth):
            return state, fitness_gap
        state = ecology.environment(state).continued(state.traits) or ecology.settle(state)
        return state, ecology.environment(state).fitness_gap if state.is_settled else np.nan

    def _measured(self, seen: Verdict, lineage: Lineage, resident: Resident) -> FinalCommunity:
        selection = self._selection
        effective = matching_flux(selection, self._ecology, resident.state, seen.effective)
        target = self._target_for(resident, effective)
        tolerance = target.tolerance if target else self._model.run.ess_tolerance
        evidence = gather(selection, resident, tolerance)
        error = effective_error(lineage, target) if resident.gradient.standard_error.any() else None
        seen = replace(seen, effective=effective, effective_error=error, invader=evidence.invader)
        return FinalCommunity(selection, lineage, resident, evidence, target, seen)

    def _target_for(self, resident: Resident, effective: Floats) -> Target | None:
        """The singular point that selection leads to from the endpoint, or that it branched at."""
        selection, known = self._selection, self._targets.initial
        if known and known.point.resident.state.kind == resident.state.kind:
            parted = known.branches and endpoint.has_split(selection, resident, endpoint.DISTINCT)
            if parted or known.distance(effective) <= known.tolerance:
                return known
        start = endpoint.monomorphic(selection, resident.state, effective)
        return self._targets.reached_from(start)


def _vetted_conclusion(final: FinalCommunity) -> Verdict:
    """The conclusion, drawn anew if the checker finds an invader that the search has missed."""
    verdict = _conclusion(final)
    checks, evidence = check_end(final, verdict)
    if evidence is not None:
        final = replace(
            final, evidence=evidence, seen=replace(final.seen, invader=evidence.invader)
        )
        verdict = _conclusion(final)
        checks, _ = check_end(final, verdict)
    return verdict.checked(*checks)


def _conclusion(final: FinalCommunity) -> Verdict:
    """The first verdict that fits. Every claim about a living lineage is made here."""
    target = final.target
    if (
        target
        and not final.evidence.invader
        and target.point.neutral_inside_bounds
        and target.is_flat.all()
    ):
        return final.seen.noting(target.flat_note)
    split = branched(final)
    if split is None:
        return arrived(final) or cycling(final, split=False) or not_arrived(final)
    is_at_coalition = split.distance is not None and split.distance < endpoint.NEAR
    # Under chaos or noise the kinds' shares wander, which would pass for traits that cycle.
    if is_at_coalition or final.has_standard_errors:
        return split
    return cycling(final, split=True) or split
