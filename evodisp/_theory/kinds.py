"""The kinds of theory, and of the singular strategies that it finds."""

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
