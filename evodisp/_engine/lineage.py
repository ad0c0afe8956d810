"""What one replicate leaves behind: plain arrays, complete enough to carry on from."""

from dataclasses import dataclass

from evodisp._model.model import Floats, Integers

# The words behind the integer codes, which are stored: add to the ends only.
OUTCOMES = ("founder", "fails", "neutral", "replaces", "coexists", "unresolved")
ATTRACTORS = (
    *("equilibrium", "cycle", "aperiodic", "extinct", "unbounded", "unresolved"),
    "stochastic",
)
STOPS = ("unfinished", "budget", "extinct", "unbounded", "unresolved", "error")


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
