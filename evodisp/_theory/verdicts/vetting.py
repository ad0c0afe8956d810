"""Putting the claims about a lineage's end through the checker."""

from dataclasses import replace

import numpy as np

from evodisp._engine.ecology import Ecology, State
from evodisp._engine.lineage import Lineage
from evodisp._model.strategy import named_traits
from evodisp._theory.analyses.curves import Invader
from evodisp._theory.checks import mutants
from evodisp._theory.checks.orbits import check_extinction
from evodisp._theory.checks.record import Check, Claim, Result, Test
from evodisp._theory.checks.scales import pace_of
from evodisp._theory.findings.verdicts import Branching
from evodisp._theory.kinds import VerdictKind
from evodisp._theory.singular.vetting import subject_of
from evodisp._theory.verdicts.evidence import Evidence, FinalCommunity
from evodisp._theory.verdicts.verdict import Verdict


def check_end(final: FinalCommunity, verdict: Verdict) -> tuple[list[Check], Evidence | None]:
    """Try actual mutants against a community that is said to have finished evolving.

    If one invades, the evidence with that mutant in it is returned too.
    """
    findings = {note.finding for note in verdict.notes}
    is_global = verdict.verdict == VerdictKind.AT_ESS or Branching.FINISHED in findings
    is_local = verdict.verdict == VerdictKind.AT_LOCAL_ESS or Branching.FINISHED_LOCALLY in findings
    if not (is_global or is_local):
        return [], None
    selection, resident = final.selection, final.resident
    tolerance = final.target.tolerance if final.target else selection.model.run.ess_tolerance
    subject = replace(
        subject_of(selection, resident, np.zeros_like(resident.position)),
        slight=tolerance**2 * pace_of(selection.model, resident.state),
    )
    found = {Test.NEARBY_MUTANTS: mutants.nearby_invader(subject, steps=1.0)}
    if is_global:
        found[Test.DISTANT_MUTANTS] = mutants.distant_invader(subject)
    checks = [mutants.check_uninvadable(Claim.ARRIVED, test, found[test]) for test in found]
    mutant = next(filter(None, found.values()), None)
    if mutant is None:
        return checks, None
    strategy = np.where(resident.owned[mutant.morph], mutant.strategy, np.nan)
    fitness, error = float(mutant.fitness.value), float(mutant.fitness.standard_error)
    invader = Invader(named_traits(selection.model, strategy), fitness, error)
    is_nearby = found[Test.NEARBY_MUTANTS] is not None
    return checks, Evidence(
        invader, True, is_nearby, is_nearby or final.evidence.has_nearby_invader
    )


def check_loss(ecology: Ecology, lineage: Lineage) -> Check:
    """Simulate the last contest of a lineage that is said to have lost an evolving species.

    The mutant may take very long to become common, so it starts with half of its parent's density,
    and then with all of it. Either may bear the loss out.
    """
    model, lost = ecology.model, np.isnan(lineage.communities.effective[-1])
    owners = {trait.species for trait in model.traits if lost[model.trait_slices[trait.name]].any()}
    is_lost = np.array([species.name in owners or not owners for species in model.species])
    has_contest = lineage.morphs.parent[-1] >= 0
    starts = [_last_contest(ecology, lineage, share) for share in (0.5, 1.0) if has_contest]
    results = {
        check_extinction(ecology, start, np.flatnonzero(is_lost[start.species]).tolist())
        .checks[0]
        .result
        for start in starts or [ecology.founders()]
    }
    # Only in discrete time can one draw of the noise leave nobody, as other draws need not.
    may_be_chance = model.stochastic and model.time == "discrete"
    is_refuted = results == {Result.FAILED} and not may_be_chance
    holds = True if Result.HELD in results else False if is_refuted else None
    return Check(Claim.EXTINCT, Test.PLAIN_SIMULATION, Result.of(holds))


def _last_contest(ecology: Ecology, lineage: Lineage, share: float) -> State:
    """The mean densities before the last contest, with the mutant given a share of its parent's."""
    morphs, sizes = lineage.morphs, lineage.communities.size
    rows = slice(sizes[:-2].sum(), sizes[:-1].sum())
    ids = np.append(lineage.members.morph[rows], len(morphs.parent) - 1)
    density = np.vstack([lineage.members.density[rows], np.zeros(ecology.model.compartments)])
    is_parent = ids == morphs.parent[-1]
    density[-1] = share * density[is_parent].sum(axis=0)
    density[is_parent] *= 1 - share
    traits = np.where(
        np.isnan(morphs.traits[ids]), ecology.model.initial_strategy, morphs.traits[ids]
    )
    return State(morphs.species[ids], traits, density, 0 * density)
