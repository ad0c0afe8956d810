"""The kinds of theory, of the singular strategies that it finds, and of verdict."""

from evodisp._base.terms import Term


class TheoryKind(Term):
    DETERMINISTIC = "deterministic"  # continuous densities, without kin or drift
    KIN = "kin"


class SingularKind(Term):
    """What selection does around a strategy at which it vanishes, or presses on a bound."""

    ESS = "ess"  # no nearby mutant invades
    BRANCHING = "branching"  # it is convergence stable, and nearby mutants invade
    REPELLER = "repeller"  # evolution leads away from it
    UNRESOLVED = "unresolved"


class VerdictKind(Term):
    """How a replicate ended. docs/verdicts.md gives the conditions for each."""

    AT_ESS = "at_ess"
    AT_LOCAL_ESS = "at_local_ess"
    BRANCHED = "branched"
    APPROACHING = "approaching"
    DEPARTS = "departs"
    CYCLING = "cycling"
    EXTINCT = "extinct"
    UNRESOLVED = "unresolved"
