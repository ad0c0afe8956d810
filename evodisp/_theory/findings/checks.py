"""What is said when a claim has failed its check, and no safer method has mended it."""

from evodisp._theory.checks.record import Check, Claim, Test
from evodisp._theory.findings.note import Finding, Note


class Refuted(Finding):
    """What the checker saw, in words that follow "but"."""

    NO_ATTRACTOR = "its resident does not stay on the attractor that it was taken to have"
    LEADS_ELSEWHERE = "checked anew, selection leads from there to another point"
    DRIFTS = "a plain simulation does not stay there"
    RESIDENT_NOT_NEUTRAL = "a living morph grows or declines there"
    ABSENT_RETURNS = "a population that is absent there grows when it is seeded"
    ORBIT_LEAVES = "a nudged orbit leaves it"
    SURVIVES = "in a plain simulation it lives on"
    GROWS_OTHERWISE = "in a plain simulation the mutant grows at another rate"
    PATHS_DISAGREE = "another path gives another value, beyond both errors"
    MUTANT_INVADES = "a nearby mutant invades it"
    INVADER_FAILS = "the mutant that seemed to invade it does not"
    NEIGHBOURS_DISAGREE = "actual mutants of the residents beside it lead the other way"


class Withdrawn(Finding):
    ATTRACTOR = "The search ended on a community that {fate}, but {reason}."
    EXTINCTION = "After mutation {mutation} the run lost an evolving species, but {reason}."
    FITNESS = "The mutant's fitness is not given: it was worked out as {fitness}, but {reason}."


_REASONS = {
    Test.RESIDUAL: Refuted.DRIFTS,
    Test.RESIDENT_FITNESS: Refuted.RESIDENT_NOT_NEUTRAL,
    Test.ABSENT_POPULATIONS: Refuted.ABSENT_RETURNS,
    Test.NUDGED_ORBIT: Refuted.ORBIT_LEAVES,
    Test.PLAIN_SIMULATION: Refuted.SURVIVES,
    Test.SECOND_PATH: Refuted.PATHS_DISAGREE,
    Test.NEARBY_MUTANTS: Refuted.MUTANT_INVADES,
    Test.DISTANT_MUTANTS: Refuted.MUTANT_INVADES,
    Test.NAMED_INVADER: Refuted.INVADER_FAILS,
    Test.NEIGHBOURING_RESIDENTS: Refuted.NEIGHBOURS_DISAGREE,
}


def reason_for(failure: Check) -> Note:
    if (failure.claim, failure.test) == (Claim.FITNESS, Test.PLAIN_SIMULATION):
        return Refuted.GROWS_OTHERWISE()
    return _REASONS[failure.test]()
