"""The records that compiled code works on. `allocation.py` makes them.

A state is one Vector of densities: morph by morph, patch by patch. An entry is one of them.
"""

from __future__ import annotations

from collections.abc import Callable

from evodisp._engine.linalg.records import Matrix, Spectrum
from evodisp._engine.native import Indices, Struct, Table, Vector

# Attractors and outcomes, in the order of their words in `lineage.py`.
EQUILIBRIUM, CYCLE, APERIODIC, EXTINCT, UNBOUNDED, UNRESOLVED = range(6)
FOUNDER, FAILS, NEUTRAL, REPLACES, COEXISTS, UNDECIDED = range(6)

# What a block of expressions computes.
SUM, GROWTH, FITNESS, RATE, SURVIVAL, EFFORT = range(6)

NO_RULE, IDEAL, MYOPIC = range(3)

# Why compiled code gave up. From NEGATIVE_RATE on, the model is at fault.
INTERRUPTED, NO_ROOM, NEGATIVE_RATE, BAD_LOSS, NEGATIVE_MULTIPLIER, TOO_MANY_LEAVE = range(1, 7)


class Block(Struct):
    """Expressions of one form, at `count` sites: patches or routes."""

    form: int
    role: int
    count: int
    first: int  # the first route; for a sum, its place in the environment
    varies: bool  # with densities or time
    constants: Vector  # site by constant
    inputs: Indices  # site by input: places in the environment, then in the strategy
    width: int
    environment_width: int
    slopes: Vector  # site by input: the derivatives


class Species(Struct):
    blocks: list[Block]  # each sum comes before its uses
    inconstant: list[Block]  # those that depend on anything at all
    varying: list[Block]  # those that movement and growth need anew at each state
    sources: Indices  # per route: a route is one move along one link
    targets: Indices
    exits: Indices  # per patch and one more: where its routes start in `by_source`
    by_source: Indices
    routes_vary: bool
    has_fixed_limits: bool  # whether its traits alone decide if its rates and losses are lawful
    moves: bool
    grows_alike: bool  # whatever its traits
    conserved: bool  # it neither grows nor loses travellers, so each morph's total is fixed
    evolves: bool
    shared: bool  # then it lives in the first patch alone
    judged: bool  # whether its distribution counts towards being ideal free
    components: Indices  # its part of a strategy
    rule: int
    rule_first: int  # the routes from here on follow the rule
    level: Indices  # per patch: its rank by fitness, from 0 at the top; ties share one
    tilt: Vector  # per patch: how a tie leans towards it
    movers: Vector  # per patch: the flow that the rule directs
    change: Vector  # per patch: the rate at which fitness changes
    repelling: bool  # whether arrivals raise fitness in tied patches
    pace: float  # its largest gross rate, the yardstick for neutrality


class Morph(Struct):
    id: int
    species: int
    filled: int  # one more than the species whose constant blocks it holds
    traits: Vector
    growth: Vector  # per patch
    fitness: Vector
    effort: Vector  # per patch: the rate of the move that follows a rule
    rate: Vector  # per route
    survival: Vector


class Community(Struct):
    morphs: list[Morph]  # with spare ones at the end
    count: int
    ghost: bool  # whether the last morph is a rare invader, which affects nobody
    density: Vector
    dormant: Vector  # per entry: the density to reseed with; 0 where it is absent for good
    attractor: int
    period: float  # of a cycle; the typical time between peaks of aperiodic motion
    marker: int  # the total whose peak ends a lap of an unforced cycle
    gap: float  # the share of the period between that peak and the one before


class Snapshot(Struct):
    """A community's state, set aside."""

    density: Vector
    dormant: Vector
    attractor: int
    period: float
    marker: int
    gap: float


class Stepper(Struct):
    """An integration in progress."""

    lapped: bool  # whether it follows the change per lap, instead of the equations themselves
    time: float
    step: float
    rtol: float
    velocity: Vector  # at the current state
    trial: Vector  # the state after the step being tried
    previous: Vector
    stages: Table
    point: Vector
    floor: Vector  # per entry: below this, errors count as absolute
    size: Vector  # per entry: the unit of its unknown
    slot: Indices  # per entry: its unknown, or -1 where it is absent
    unknowns: Vector
    jacobian: Matrix
    pace: float  # the largest gross rate
    stiff: bool
    stiffness: int  # how many recent steps hinted that the other method would do better
    switches: int  # rises while most steps end on a change of ranking
    regrouped: bool  # whether the last step ended at a change in the ranking of patches


class Orbit(Struct):
    """The last stretch of an accurate integration."""

    stepper: Stepper
    state: Vector
    change: Vector
    first_return: Vector  # per total
    peak: Vector  # per total
    trough: Vector
    rise: Vector
    fall: Vector
    earlier_peak: Vector
    swing: float  # the largest relative amplitude
    duration: float
    spent: int  # steps taken since the search for a cycle began
    ghost_scale: float  # the log of the factor that the ghost was scaled down by
    batches: Vector  # a ghost's growth in each stretch of an aperiodic orbit
    effort: int  # how many more times such an orbit may double in length


class Track(Struct):
    """The environment at every stage of every step of one lap."""

    start: Vector  # the state that it was made from, with the next two
    period: float
    morphs: int
    count: int  # of steps
    times: Vector  # empty where tracks are not used
    totals: Table
    growth: Table  # of the last mutant
    grower: int  # the species whose every mutant needs no more than that; -1 for none
    columns: Vector  # patch by patch, as are the rows of the rest
    point: Vector
    sizes: Vector
    stages: Table


class Settings(Struct):
    shortcuts: bool
    reseed: bool
    inoculum: float
    extinction: float
    neutral: float
    rtol: float


class Timetable(Struct):
    """What keeps steps and samples from missing any of the forcing."""

    stops: Vector  # the times at which a step must end, in each period; ascending
    longest_step: float
    instant: float  # the length of a step across a jump; 0 where there is none
    uneven: bool  # whether evenly spaced samples of an orbit could miss something
    mesh: Vector  # then the times of a lap's steps, to sample by


class System(Struct):
    """A model, a community and the room to work in."""

    values: Callable[[Block, Vector, Vector, Vector], None]
    slopes: Callable[[Block, Vector, Vector], None]
    lap: Callable[[System, Vector, Vector], None]  # by address, since it calls its own callers
    patches: int
    species: list[Species]
    discrete: bool
    forcing: float  # the period; 0 where there is none
    timed: bool  # whether expressions use t
    timetable: Timetable
    conserves: bool  # whether some species is conserved
    has_rules: bool
    patch_order: Indices  # the order of elimination that keeps factors sparse
    patch_work: float  # multiplications to factor a matrix with the landscape's pattern
    patch_fill: float  # entries in one such factor
    settings: Settings
    community: Community
    environment: Vector  # the totals, species by patch; then the sums; then t
    auxiliary: Indices  # per place in the environment: its unknown
    units: Vector  # per place in the environment: the unit of that unknown
    tangent: Vector  # per place in the environment
    reference: Vector  # per total: the density that counts as ordinary
    kick: float  # the relative size of the next push off an unstable state
    threshold: float  # the relative density at which a declining entry is removed
    marks: Indices  # per patch
    queue: Indices
    reached: Indices
    terms: Vector  # per patch: the terms of a sum
    eigenvector: Vector  # per patch
    iterate: Vector
    columns: Table  # of a matrix that is being worked out
    slide: Table  # rows as long as a state, for finding the flows that keep a tie
    before_contest: Snapshot
    before_settling: Snapshot
    before_wandering: Snapshot
    before_relaxing: Snapshot
    before_polishing: Snapshot
    settling: Stepper
    orbit: Orbit
    track: Track
    invasion: Matrix
    ties: Matrix
    tied: Indices  # per unknown of `ties`: species * patches + patch
    spectrum: Spectrum
    fitness_error: float  # of the last invasion fitness
    halt: int
    fault_species: int
    fault_site: int
    fault_value: float


class Census(Struct):
    """A community's summary."""

    density: Vector  # per entry: the time mean
    fitness: Vector
    effective: Vector  # per trait component
    weights: Table
    fitness_gap: float


class Mutation(Struct):
    """How traits mutate."""

    evolving: Indices  # the species with traits
    lowest: Vector  # per trait component
    highest: Vector
    step: Vector
    logarithmic: Indices
    single: Indices  # whether the component is a whole trait
    establishment: float  # 0 where every invader establishes
    within: Vector  # strategies on either side of a limit, while a mutant is put on it
    beyond: Vector
    outward: Vector  # per trait component: the direction across that limit


class Record(Struct):
    """The part of a lineage that is yet to be collected."""

    mutations: int
    failed: int
    unestablished: int
    next_id: int
    stalled: int  # how many contests in a row have found no attractor
    torn: bool  # the community has changed, and the change is not yet recorded
    contests: int
    members: int
    contest_rows: Table
    traits: Table
    effective: Table
    member_ids: Indices
    member_density: Table
    census: Census


# The columns of `Record.contest_rows`.
BIRTH, PARENT, KIND, INVASION, INVASION_ERROR, OUTCOME, ATTRACTOR, PERIOD, SIZE, GAP = range(10)
