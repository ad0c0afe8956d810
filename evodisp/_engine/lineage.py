"""What one replicate leaves behind: plain arrays, complete enough to carry on from."""

from dataclasses import dataclass

from evodisp._base.terms import Term
from evodisp._model.model import Floats, Integers

# The codes of these three are stored, so a new term goes at the end of its list.


class Outcome(Term):
    """How a mutant's contest with the residents ended."""

    FOUNDER = "founder"  # it was there from the start, and had no contest
    FAILS = "fails"
    NEUTRAL = "neutral"
    REPLACES = "replaces"
    COEXISTS = "coexists"
    UNRESOLVED = "unresolved"


class AttractorKind(Term):
    """Where the densities of a community go, with its traits held fixed."""

    EQUILIBRIUM = "equilibrium"
    CYCLE = "cycle"
    APERIODIC = "aperiodic"  # chaos or quasi-periodic motion, without noise
    EXTINCT = "extinct"
    UNBOUNDED = "unbounded"
    UNRESOLVED = "unresolved"
    STOCHASTIC = "stochastic"


class Stop(Term):
    """Why a replicate went no further."""

    UNFINISHED = "unfinished"
    BUDGET = "budget"  # it has had all the mutations, or all the time, that were asked for
    EXTINCT = "extinct"
    UNBOUNDED = "unbounded"
    UNRESOLVED = "unresolved"
    ERROR = "error"


# From a code to its term.
OUTCOMES, ATTRACTORS, STOPS = tuple(Outcome), tuple(AttractorKind), tuple(Stop)


@dataclass(frozen=True, eq=False)
class Morphs:
    """One row per morph, whose id is its row: a founder per species, then every invader."""

    species: Integers  # index into the model's species
    parent: Integers  # -1 for a founder
    birth: Integers  # the mutation that made it, counted from 1; 0 for a founder
    death: Integers  # the mutation whose contest it did not survive; -1 while it lives
    fitness: Floats  # invasion fitness at birth; NaN for a founder
    fitness_error: Floats  # its standard error; 0 unless the resident was aperiodic or stochastic
    outcome: Integers  # index into OUTCOMES
    traits: Floats  # morph by trait component; NaN for the traits of other species


@dataclass(frozen=True, eq=False)
class Communities:
    """One row for the founders' community, then one after each contest."""

    mutation: Integers
    attractor: Integers  # index into ATTRACTORS
    period: Floats  # NaN unless it cycles
    size: Integers  # how many rows of Members are its own
    effective: Floats  # community by trait component; NaN for an extinct species
    fitness_gap: Floats  # distance from an ideal free distribution, relative to the rates


@dataclass(frozen=True, eq=False)
class Members:
    """The morphs of each community, end to end."""

    morph: Integers
    density: Floats  # member by compartment; time means where the community does not rest


@dataclass(frozen=True, eq=False)
class Lineage:
    morphs: Morphs
    communities: Communities
    members: Members
    mutations: int  # tried so far
    failed: int  # of those: no fitness above zero, beyond the tolerance or the standard error
    unestablished: int  # able to invade, but lost by chance
    stop: str  # one of STOPS
    message: str  # the cause, where `stop` is "error"
    checkpoint: Floats  # the engine's state after the last mutation
