"""Findings about a resident community, and about a contest in it."""

from evodisp._theory.findings.note import Finding


class Persistence(Finding):
    """What one stretch of noise or chaos cannot show about a species."""

    UNRESOLVED = (
        "Whether {species} persists is unresolved: its growth when rare, {growth}, has no sign. A "
        "higher run.precision may tell."
    )
    AT_RISK = (
        "{species} declines when it is rare, so chance can end it, though it has not done so on "
        "this path."
    )


class Oscillation(Finding):
    """What all the eigenvalues of a large community show."""

    GROWS = "An oscillation about the equilibrium grows, too slowly to be followed to its end."
    UNCHECKED = (
        "Slowly growing oscillations were not checked for: that needs every eigenvalue, which is "
        "limited to {limit:,} populations."
    )


class Invasion(Finding):
    """The course of one contest."""

    NO_RESIDENT = "The resident {fate}, so a mutant has no fitness."
    RESIDENT_DIES_OUT = "The resident dies out."
    RESIDENT_ABSENT = "The resident is absent."
    SAME_AS_RESIDENT = "The mutant is the same as the resident."

    NO_FITNESS = "The mutant's growth could not be worked out."
    DECLINES = "The mutant declines while it is rare."
    NEUTRAL = "The mutant neither grows nor declines while it is rare."
    SIGN_HIDDEN = (
        "Fitness is within {errors:g} standard errors of zero, so it has no sign. A higher "
        "run.precision lowers the error."
    )
    ONLY_BRACKETED = "On a cycle over so many patches, fitness could not be found closely enough."

    DRIVEN_OUT = "The mutant invades, but the resident comes back and drives it out."
    REPLACES = "The mutant invades, and drives the resident out."
    COEXISTS = "The mutant invades, and the two coexist."
    END_UNKNOWN = "The mutant invades, but where the contest ends could not be told."
    DIES_OUT_TOO = "Then it dies out itself."
    COLONISES = "The mutant grows while it is rare, and takes its place."
    COLONISES_AND_THEN = "The mutant grows while it is rare, and then {fate}."

    FOR_DENSITIES = "That is with continuous densities."
    NO_CHANCE_GIVEN = "Among individuals {obstacle}, so no chance is given."
    LINES_LINGER = (
        "Among individuals, a line that has grown to {size:,} or lasted long is still often lost, "
        "so the chance counts only those that get further. One that lingers beside the residents "
        "and is then lost is not counted."
    )
