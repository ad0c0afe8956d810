"""Findings of the search for singular strategies, and about the theory that it used."""

from evodisp._theory.findings.note import Finding


class SearchFinding(Finding):
    """What a search met besides singular strategies."""

    NONE_FOUND = "No singular strategy found."
    NONE_CLASSIFIED = (
        "unresolved: there may be a singular strategy, but its kind could not be told."
    )

    NO_INITIAL_RESIDENT = "With the initial strategy the resident {fate}."
    NO_SELECTION = "There is no selection on {trait} anywhere in its range."
    SELECTION_HIDDEN = (
        "There is no selection on {trait} beyond its standard error, anywhere in its range."
    )
    NO_RESIDENT = (
        "{where} the resident dies out or has no attractor that could be found, so selection is "
        "not defined."
    )
    NOT_FOLLOWED = (
        "Selection leads to {trait} = {value:.3g}. Beyond it the resident lives on, but selection "
        "could not be followed."
    )
    FAINT_SET = (
        "Near {where} selection decides only a combination of the traits. Along that set it is too "
        "faint for a path to show, and may still move them very slowly."
    )
    NEUTRAL_STRETCH = "There is no selection on {trait} from {low:.6g} to {high:.6g}."
    LEADS_TO_LOSS = "Selection leads to {trait} = {value:.3g}, where the resident is lost."
    ATTRACTOR_ENDS = (
        "The resident's attractor ends near {trait} = {value:.3g}, where it moves to another. "
        "Selection was followed on both."
    )
    RUNS_AWAY = "Selection drives {trait} on without end, past {trait} = {value:.6g}."
    REVERSES = "Selection reverses at {trait} = {value:.6g} without vanishing."
    ONE_START = "The search followed selection from the initial strategy only."
    LEADS_NOWHERE = "From the initial strategy, selection led to no singular strategy."
    SET_CHANGES_KIND = "A set of singular strategies changes from {before} to {after} near {where}."
    UNCLASSIFIED = "Selection vanishes near {where}, but {doubt}."
    UNPLACED = "A singular strategy may lie near {where}, but {doubt}."
    NO_END = "Branching seemed to end as {where}, but {doubt}."
    MAY_BE_UNSTABLE = "The resident at {where} may not be stable. {doubt}"


class Doubt(Finding):
    """Why the kind of a singular point is unresolved, in words that follow "but"."""

    SLOPE_HIDDEN = (
        "selection jumps there, or its slope is within its standard error, which a higher "
        "run.precision lowers"
    )
    FITNESS_HIDDEN = (
        "nearby mutants' fitness is within its standard error, which a higher run.precision lowers"
    )
    ATTRACTION_UNKNOWN = "theory cannot tell whether evolution leads there"
    TOO_MANY_DIRECTIONS = "on a cycle there are too many traits to try mutants in every direction"


class Scope(Finding):
    """For a model with individuals: which theory it gets, and what that leaves out."""

    DENSITIES = "This is for continuous densities: run.individuals plays no part in it."
    WITHOUT_KIN = (
        "This is the deterministic theory, without kin or drift. Kin theory does not apply, "
        "because {reason}."
    )
    KIN = "This is kin theory, which takes the {patches:,} patches as infinitely many."
    NO_COALITIONS = "Kin theory does not follow the morphs after branching."
    RESIDENTS_LEFT_OUT = "Kin theory leaves out some values of the traits, because {reason}."
    INADMISSIBLE = "Some values of the traits are left out: {error}"
    MUTANTS_LEFT_OUT = (
        "Kin theory could not work out the fitness of some distant mutants, such as those that "
        "fill a patch with more than {limit} individuals."
    )
