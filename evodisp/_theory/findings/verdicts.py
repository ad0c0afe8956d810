"""Findings about where a replicate ended, from which its verdict's explanation is made."""

from evodisp._theory.findings.note import Finding, Note


class Unjudged(Finding):
    """Why a replicate was not compared with theory."""

    NOT_STARTED = "The replicate has not started."
    STORED_MESSAGE = "{message}"
    FAILED = "The replicate failed: {message}"
    STOPPED = "Stopped at time {time:.6g}. {message}"
    NO_FOUNDERS = "From the start the resident {fate}."
    NO_RESIDENT = "After mutation {mutation} the resident {fate}."
    UNSTABLE = "The last community is not stable."
    NOT_CONFIRMED = "Checked anew, the last community {fate}."
    NO_THEORY = "Theory could not be worked out: {error}"

    @classmethod
    def not_started(cls, message: str) -> Note:
        """For a replicate without a history: the message that was stored with it, if any."""
        return cls.STORED_MESSAGE(message=message) if message else cls.NOT_STARTED()


class Extinction(Finding):
    """How a species was lost."""

    WITHOUT_INVADER = "After mutation {mutation} {lost} dies out, though no mutant has invaded."
    PERHAPS_BY_CHANCE = (
        "After mutation {mutation} {lost} dies out. Either the evolution of {culprit} brought "
        "that about, or by chance the noise emptied every patch at once."
    )
    SUICIDE = (
        "After mutation {mutation} {culprit} dies out. A mutant of its own, which selection "
        "favoured, brought that about: evolutionary suicide."
    )
    EXCLUSION = "After mutation {mutation} the evolution of {culprit} drives {lost} out: exclusion."

    BY_TIME = "{species} had died out by time {time:.6g}."
    FROM_THE_START = "{species} had no individuals at the start."
    LOCAL = "{species} does not move, and has died out in {lost:,} of its {held:,} patches."


class Change(Finding):
    """What one contest did to the resident's attractor."""

    LOST_STABILITY = (
        "At mutation {mutation} the resident lost stability near {traits}: from there it {fate}."
    )
    OTHER_KIND = "At mutation {mutation} the resident changed near {traits}: from there it {fate}."
    JUMP = (
        "At mutation {mutation} the resident's {kind} ended near {traits}, and it fell to another."
    )
    DIED_OUT = (
        "At mutation {mutation} the resident, which lived at {last}, died out with the mutant "
        "{mutant}."
    )
    EXCLUSION = "At mutation {mutation} the mutant {traits} drove {species} out."


class Goal(Finding):
    """The singular strategy that a run is compared with, as part of a sentence."""

    ESS = "the ESS, {strategy}"
    LOCAL_ESS = "the local ESS, {strategy}"
    A_LOCAL_ESS = "a local ESS, {strategy}"
    ESS_OF_THEORY = "the ESS of {theory} theory, {strategy}"
    BRANCHING_POINT_OF_THEORY = "the branching point of {theory} theory, {strategy}"


class Arrival(Finding):
    """Why an endpoint counts as an ESS."""

    EXACT = "The effective strategy is {goal}, to a distance of {distance:.1g}."
    WITHIN_ERROR = (
        "The effective strategy is {goal}, to a distance of {distance:.2g}. Within {error:.2g}, "
        "selection is lost in its standard error."
    )
    SAME_ENVIRONMENT = (
        "The morphs together make the environment of {goal}, and selection has stopped. They "
        "reach it by other movements, so their mean is not that strategy."
    )
    MIXTURE = "It is a mixture of morphs, since every nearby mutant is neutral there."
    NOT_SELECTED = "But nothing selects for it: its neighbours are as good."
    DISTANT_INVADER = "No nearby mutant invades, but a distant one does: {invader}."


class Branching(Finding):
    """What keeps distinct morphs apart, and where it leads them."""

    DISRUPTIVE = "Disruptive selection has split the population into {kinds} kinds."
    KEPT_APART = "The population has split into {kinds} kinds, which selection keeps apart."
    CLUSTERS = "The population has split into {kinds} clusters."
    ENDS_WITH = (
        "Theory ends with {coalition}; the run is at a distance of {distance:.2g} from that."
    )
    BRANCHES_AGAIN = "Selection leads them to {coalition}, where it is disruptive again."
    ANOTHER_END = "From the branching point, theory's own splits end elsewhere, with {coalition}."
    ANOTHER_END_INVADABLE = (
        "From the branching point, theory's own splits end elsewhere, with {coalition}, which a "
        "distant mutant invades."
    )
    FINISHED = "Evolution has finished: no mutant was found whose gain counts."
    FINISHED_LOCALLY = (
        "Evolution by small steps has finished, but a distant mutant invades: {invader}."
    )
    NOT_FOLLOWED = (
        "No nearby mutant has a gain that counts, but theory could not follow them to a coalition."
    )
    NOT_UNIQUE = "The resident never repeats, so other coalitions may do as well."


class Cycling(Finding):
    """Traits that never settle."""

    UNDAMPED = "The traits keep turning back, by no less than before, and do not settle."
    BY_CHANCE = (
        "On average selection leads to {strategy}, so it is the chance in mutations that keeps "
        "them swinging. A longer run, or a smaller `step`, may end otherwise."
    )


class Shortfall(Finding):
    """Where a lineage ended that has not arrived."""

    OF_ESS = "The run ended at {where}, a distance of {distance:.2g} from {goal}."
    OF_BRANCHING = (
        "The run ended at {where}, a distance of {distance:.2g} from the branching point, "
        "{strategy}, before it branched."
    )
    STILL_INVADED = "A mutant still invades: {invader}."
    STOPPED_ELSEWHERE = (
        "Selection has stopped, but not at the nearest ESS that theory finds, {strategy}."
    )
    NEAR_REPELLER = "The run stayed near {strategy}, which does not attract."
    FADED = "Selection drives a rate ever higher, and has become too weak to follow."
    RAN_AWAY = "The traits have left the range that theory searches."
    NOTHING_AHEAD = (
        "Selection is still directional at the endpoint, and theory finds no singular strategy "
        "ahead."
    )
    UNCLASSIFIED_AHEAD = "Selection still leads towards {strategy}, but {doubt}."
    UNCLASSIFIED = "Theory could not tell what selection does at the endpoint: {doubt}."
    HIDDEN = (
        "Theory could not tell what selection does at the endpoint: fitness is within its "
        "standard error, which a higher run.precision lowers."
    )
    NOT_LOCATED = "No invader was found, but theory could not locate a singular strategy here."
    UNKNOWN = "Theory could not tell what selection does at the endpoint."


class Advice(Finding):
    """What would take a run further."""

    MORE_MUTATIONS = "The mutations ran out: resume with more."
    INTERRUPTED = "The run was interrupted: resume it."
    LARGER_STEP = (
        "No nearby mutant invades, so more mutations will hardly help. A larger `step` would reach "
        "the distant one that does."
    )
    LOWER_NEUTRAL = (
        "No mutant gains more than `run.neutral`, so more mutations will not help: try a lower one."
    )
    LINEAR_SCALE = (
        "The mutants that invade have a rate well above 0, which no mutation on a log scale "
        'reaches. More mutations will not help: set scale = "linear".'
    )
    HIGHER_PRECISION = "Selection there is within its standard error: try a higher run.precision."
    NEVER_INVADED = "No mutant has invaded at all: try a smaller `step` or `run.neutral`."
    LONG_UNINVADED = (
        "No mutant has invaded since mutation {mutation}: try a smaller `step` or `run.neutral`."
    )
    MORE_TIME = "Resume with a later `until`."
    MORE_INDIVIDUALS = "If that was chance, more `individuals` make it rarer."


class Remark(Finding):
    """What else a reader of any verdict should know, and parts of its sentences."""

    OTHER_ATTRACTOR = (
        "The run's last community was no attractor, so the verdict is on the one that it leads to."
    )
    FLAT = "In {theory} theory there is no selection on {traits}, so it predicts no value."
    SET_ASIDE = "Contests set aside, for want of an attractor: {contests}."
    INVADER = "{traits}, with fitness {fitness}"


class MeanTrait(Finding):
    """What the mean over individuals did in the second half of a run."""

    TOO_FEW_SAMPLES = "The second half has fewer than {samples} samples, too few for an error."
    VALUE = "The mean is {mean}."
    ROUGH_ERROR = (
        "The second half is worth few independent values, so the error is rough and may be too "
        "small: compare replicates."
    )
    MOVING = "It is still moving one way."
    MOVING_TOWARDS = "It is still moving, towards {goal}."
    MOVING_AWAY = "It is still moving, away from {goal}."
    HAS_MOVED_TOWARDS = "Over the run it has moved towards {goal}."
    DEPARTS = "It has stopped, and differs by more than its error and spread from {goal}."
    AGREES = "Within its error and spread, that is {goal}."
    NOT_BRANCHED = "It has not branched, which drift can delay or prevent."
    INVADABLE = "In theory, a distant mutant invades it."
    TOO_FEW_MUTANTS = (
        "Too few mutants were born to tell whether it would move to {goal}. Raise `until` or "
        "`mutation_rate`."
    )
    MAY_DRIFT_ON = (
        "That is not {goal}, but the run cannot tell whether it has stopped or drifts on."
    )
    TOO_WIDE = (
        "The traits wander or spread too widely to be placed at {goal}. Drift is weaker with more "
        "`individuals`, and the spread less with a lower `mutation_rate`."
    )
    NO_ATTRACTOR = "Theory finds no singular strategy that attracts it."
    UNPREDICTED_CLUSTERS = (
        "The cloud ends in separate clusters, which theory does not predict, and which drift "
        "alone can make among clones."
    )
