"""What was claimed, how it was tested, and what came of it."""

from collections.abc import Iterable
from dataclasses import dataclass

from evodisp._base.terms import Term


class Claim(Term):
    """Something that a user would quote."""

    ATTRACTOR = "attractor"
    EXTINCT = "extinct"
    FITNESS = "fitness"  # a mutant has this invasion fitness, within its error
    UNINVADABLE = "uninvadable"
    INVADABLE = "invadable"
    ATTRACTING = "attracting"
    NOT_ATTRACTING = "not_attracting"
    ISOLATED = "isolated"
    ONE_OF_A_SET = "one_of_a_set"
    COALITION = "coalition"  # branching ends here, since no nearby mutant invades
    ARRIVED = (
        "arrived"  # no mutant has more than a slight gain against a replicate's last community
    )


class Test(Term):
    RESIDUAL = "residual"  # a simulation from the attractor stays on it
    RESIDENT_FITNESS = "resident_fitness"  # every living morph has fitness 0
    ABSENT_POPULATIONS = "absent_populations"  # what has dropped out does not grow when seeded
    NUDGED_ORBIT = "nudged_orbit"  # a simulation from just beside it does not leave
    PLAIN_SIMULATION = "plain_simulation"
    SECOND_PATH = "second_path"  # under noise or chaos, another path gives the same
    NEARBY_MUTANTS = "nearby_mutants"
    DISTANT_MUTANTS = "distant_mutants"
    NAMED_INVADER = "named_invader"
    NEIGHBOURING_RESIDENTS = "neighbouring_residents"  # mutants of residents on either side


class Result(Term):
    HELD = "held"
    FAILED = "failed"
    SKIPPED = "skipped"  # the test does not apply, could not tell, or would take too long

    @classmethod
    def of(cls, holds: bool | None) -> "Result":
        return cls.SKIPPED if holds is None else cls.HELD if holds else cls.FAILED


@dataclass(frozen=True)
class Check:
    claim: Claim
    test: Test
    result: Result

    def to_dict(self) -> dict[str, str]:
        return {"claim": self.claim.value, "test": self.test.value, "result": self.result.value}


def first_failure(checks: Iterable[Check]) -> Check | None:
    return next((check for check in checks if check.result == Result.FAILED), None)
