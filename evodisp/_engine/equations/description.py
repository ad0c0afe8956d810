"""A model as compiled code reads it. `building` makes these records, and nothing changes them."""

from collections.abc import Callable

from evodisp._engine.equations.drivers import Measured, NoiseLaw
from evodisp._engine.equations.elimination import Elimination
from evodisp._engine.native import Indices, Struct, Vector
from evodisp._engine.policy import Policy

# What a block of expressions computes.
SUM, TOTAL, GROWTH, FITNESS, RATE, SURVIVAL, EFFORT = range(7)

NO_RULE, IDEAL, MYOPIC = range(3)


class Block(Struct):
    """Expressions of one form, at `count` sites: nodes or routes."""

    form: int
    role: int
    count: int
    first: int  # the first node or route; for a sum or a total, its place in the environment
    varies: bool  # with densities or time
    constants: Vector  # site by constant
    inputs: Indices  # site by input: places in the environment, then in the strategy
    width: int
    environment_width: int
    slopes_start: int  # where its derivatives lie in `System.slopes`, site by input
    flows: Indices  # the flows that depend on it,
    flow_sites: Indices  # and on which site each does
    # Of a total alone:
    summed: int  # the species
    patches: Indices  # per site
    inner_start: int  # its part of `Species.inner`
    inner_end: int
    weighted: bool  # whether each morph's term is its density times a weight that traits alone set
    weights_start: int  # where that lies in a row of `Morph.weights`
    column: int  # of an inner total: which input it is to the one round it
    # Of individuals alone, who need one site at a time:
    skipped: int  # the kernels leave out the sites before this one


class Species(Struct):
    """The expressions of one species, and the nodes and routes of its flows."""

    blocks: list[Block]  # each sum and total comes before its uses
    inconstant: list[Block]  # those that depend on anything at all
    varying: list[Block]  # those that movement and growth need anew at each state
    inner: list[Block]  # totals that depend on the morph that the total round them is summing
    stages: int
    nodes: int  # the compartments, and then the transit nodes
    onward: Indices  # per node: where those go who take none of its routes
    homes: Indices  # per node: the compartment that it stands for; -1 for a pool
    sequence: Indices  # the nodes in their order of elimination
    sources: Indices  # per route: a route is one move along one link, or one step of a life cycle
    targets: Indices
    exits: Indices  # per node and one more: where its routes start in `by_source`
    by_source: Indices
    first_taking: int  # the routes before this one take nobody: births, and landings from a pool
    first_move: int  # those before this one are not moves either
    direct: bool  # it has neither transit nodes nor births
    arrivals: int  # the place in the environment of those who compete for sites; 0 without sites
    routes_vary: bool
    has_fixed_limits: bool  # whether its traits alone decide if its rates and losses are admissible
    moves: bool  # whether it has routes
    grows_alike: bool  # whatever its traits
    conserved: bool  # it neither grows nor loses travellers, so each morph's total is fixed
    growth_tells: bool  # whether growth alone says how it fares in a patch
    evolves: bool
    shared: bool  # then it lives in the first patch alone
    judged: bool  # whether its distribution counts towards being ideal free
    components: Indices  # its part of a strategy
    rule: int
    rule_first: int  # the routes from here on follow the rule
    ruled: int  # the first compartment of the stage that does


class Forcing(Struct):
    """How the model depends on time, and what keeps steps and samples from missing any of it."""

    timed: bool  # whether expressions use t or a series
    period: float  # 0 where there is none
    stops: Vector  # the times at which a step must end, in each period; ascending
    longest_step: float
    instant: float  # the length of a step across a jump; 0 where there is none
    uneven: bool  # whether evenly spaced samples of an orbit could miss something


class Settings(Struct):
    """The user's settings, from the model's `run` table."""

    shortcuts: bool
    reseed: bool
    inoculum: float
    extinction: float
    neutral: float
    rtol: float


class Description(Struct):
    """A whole model."""

    values: Callable[[Block, Vector, Vector, Vector], None]  # from the environment and the traits
    slopes: Callable[[Block, Vector, Vector, Vector], None]
    patches: int
    compartments: int  # of a morph: where it has a density. Each is a stage in a patch
    nodes: int  # the most that a species has
    components: int  # of a strategy
    environment_size: int
    summed_densities: int  # where the morph that a total is summing lies in the environment
    summed_traits: int
    slope_count: int  # of all blocks
    weight_count: int  # in a row of `Morph.weights`
    species: list[Species]
    discrete: bool
    conserves: bool  # whether some species is conserved
    has_rules: bool
    has_totals: bool
    has_sites: bool
    forcing: Forcing
    first_driver: int  # the place in the environment from which on the outside world sets it
    series: list[Measured]
    noises: list[NoiseLaw]
    elimination: Elimination
    settings: Settings
    policy: Policy
