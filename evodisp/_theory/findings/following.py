"""Findings from following equilibria, cycles and singular strategies along a parameter."""

from evodisp._theory.findings.note import Finding


class Attractors(Finding):
    """What `follow_stability` could not settle."""

    NO_EQUILIBRIUM = "No isolated equilibrium was found to follow."
    ONLY_STABLE = "Under ideal or myopic movement, only stable equilibria are followed."
    NEUTRAL = "Over a stretch, disturbances neither grow nor fade. That is counted as stable."
    JUMP = "Stability changes at {where} by a jump, on a kink of min, max or abs."
    UNBOUNDED = "The equilibrium grows without bound towards {where}."
    EQUILIBRIUM_LOST = "The equilibrium could not be followed past {where}."
    EQUILIBRIUM_REFUSED = "The equilibrium could not be followed past {where}. {error}"
    STABLE_EQUILIBRIUM_LOST = "The stable equilibrium was lost at {where}."
    CYCLE_LOST = "The cycle could not be followed past {where}."


class Strategies(Finding):
    """What `follow_ess` could not settle. `what` is a strategy or a coalition."""

    FROM_SEARCH = "With {where}: {note}"
    TOO_MANY = "Only {most} branches were followed. Narrow the range."
    SET = (
        "Some singular strategies form a set. One path through it is shown, and others may change "
        "kind elsewhere."
    )
    TOO_MANY_MORPHS = (
        "From {low} to {high:.6g} a branch is invaded, but coalitions of more than {most} morphs "
        "are not followed. Raise --morphs (morphs= in Python)."
    )
    NO_COALITION = (
        "From {low} to {high:.6g} a branch is invaded, and no singular coalition was found that "
        "this leads to."
    )

    UNCLASSIFIED = "From {low} to {high:.6g} a branch is singular, but {doubt}."
    UNCLASSIFIED_AT = "At {where} a branch is singular, but {doubt}."
    SHORT_PIECE = "A short piece of a branch near {where} could not be classified."
    APPROXIMATE = (
        "The {kind} point near {where} is only approximate: it is where the tests of a strategy's "
        "kind first tell the difference."
    )

    UNBOUNDED = "A singular {what} grows without bound towards {where}."
    LOST = "A singular {what} could not be followed past {where}."
    REFUSED = "{lost} {error}"
    NO_ATTRACTOR_BEYOND = "{lost} Beyond it the resident {fate}."
    RESIDENT_ENDS = "A branch ends at {where}. At {beyond} the resident {fate}."
    ATTRACTOR_CHANGES = "Where the resident changes its attractor at {where}, a branch ends."

    NOT_FOLLOWED = "With {where} a singular point is not followed: {reason}."
    FOLLOWED_AS_FAR = "A singular {what} was followed as far as {where}. At {beyond} {reason}."


class Obstacle(Finding):
    """Under noise or chaos, why no strategy at a value continues the one before."""

    TOO_WEAK = "selection is within its standard error, which a higher run.precision lowers"
    REFUSED = "{error}"
    MORPH_DIES_OUT = "a morph dies out"
    NO_RESIDENT = "the resident {fate}"
    NO_POINT = "no singular point was found beside it"
    REPEATS = "the resident rests or cycles"
    JUMPS = "selection leads to another"
