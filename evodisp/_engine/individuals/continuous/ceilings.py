"""Bounds on every rate, which hold while densities, traits and time stay in their intervals.

This is rejection-based stochastic simulation (RSSA), with traits and time among the things that
are bounded. When something leaves its interval it gets a new one, and only the bounds that depend
on it are worked out again.
"""

import math

import numpy as np

from evodisp._engine.equations.description import SUM, TOTAL
from evodisp._engine.evolution.mutation import shifted
from evodisp._engine.individuals.intervals import Intervals, product, run_program
from evodisp._engine.individuals.rates import Formula
from evodisp._engine.individuals.world import EXTINCT, NO_BOUND, World, fault
from evodisp._engine.linalg.vectors import total
from evodisp._engine.native import Indices, Struct, Vector, compiled
from evodisp._model.model import Integers

# A number n may stray by the cube root of this times n. Leaving an interval of w takes w² events,
# and the share of proposals that it wastes is about w/n. This balances the two costs.
_STRAY = 10.0
_SUM_MARGIN = 0.02  # relative: the slack round a sum, so that not every patch's change spreads


class Ceilings(Struct):
    """The present bounds on every value, and which of them depend on which."""

    known: Intervals  # per place, and then per trait component
    own_traits: int  # the place of the first of those
    sums_traits: bool  # whether `other.` traits have places too
    stack: Intervals
    inputs: Indices  # those of all formulas, as places in `known`
    first_input: Indices  # per formula
    readers: Indices  # the places that depend on each place, end to end
    first_reader: Indices
    source: Indices  # per place: the compartment whose route has it as its rate, or -1
    fewest: Indices  # per compartment: the interval of its number
    most: Indices
    cumulative: Vector  # per route: the per-capita ceilings in its compartment, up to its own
    tree: Vector  # sums of the compartments' ceilings: node k is over nodes 2k and 2k + 1
    leaves: int
    stale: Indices  # the compartments whose ceilings are out of date
    stale_count: int
    is_stale: Indices
    inhabited: Indices  # per species: how many compartments are
    width: float  # of the intervals, relative to the usual
    bounded: int  # how many bounds have been worked out since something left its interval


def allocate_ceilings(world: World, sums_traits: bool) -> Ceilings:
    rates, routes = world.rates, world.routes
    places, components = len(rates.environment), len(world.heredity.components)
    formulas, compartments = rates.formulas, len(routes.moves)
    inputs = [_inputs(formula, places) for formula in formulas]
    read, readers = np.hstack(list(map(_dependencies, formulas, inputs, [world] * len(inputs))))
    source = np.full(places, -1)
    source[routes.rate] = np.repeat(np.arange(compartments), np.diff(routes.exits))
    leaves = 1 << (compartments - 1).bit_length()
    depth = max(len(formula.program) for formula in formulas)
    return Ceilings(
        known=Intervals(low=np.zeros(places + components), high=np.zeros(places + components)),
        own_traits=places,
        sums_traits=sums_traits,
        stack=Intervals(low=np.zeros(depth), high=np.zeros(depth)),
        inputs=np.concatenate([one.ravel() for one in inputs]),
        first_input=np.cumsum([0, *(one.size for one in inputs)]),
        readers=readers[np.argsort(read, kind="stable")],
        first_reader=np.append(0, np.cumsum(np.bincount(read, minlength=places + components))),
        source=source,
        cumulative=np.zeros(len(routes.kind)),
        tree=np.zeros(2 * leaves),
        leaves=leaves,
        inhabited=np.zeros(len(routes.staged)),
        **{name: np.zeros(compartments) for name in ("fewest", "most", "stale", "is_stale")},
    )


def _inputs(formula: Formula, own_traits: int) -> Integers:
    if formula.role == SUM:
        return np.empty((1, 0), np.int64)
    block = formula.block
    is_trait = np.arange(block.width) >= block.environment_width
    return block.inputs.reshape(formula.sites, block.width) + own_traits * is_trait


def _dependencies(formula: Formula, inputs: Integers, world: World) -> Integers:
    """Two rows: a place, and one that reads it."""
    if formula.role == SUM:
        inputs = formula.terms + np.arange(world.routes.patches)[None]
    if formula.role == TOTAL:
        inputs = np.column_stack([inputs, formula.summed])
    readers = np.repeat(formula.first + np.arange(formula.sites), inputs.shape[1])
    return np.array([inputs.ravel(), readers])


@compiled
def _bound_sum(world: World, ceilings: Ceilings, formula: Formula) -> bool:
    """Bound a sum anew. Returns whether its interval had to change."""
    known, place, stop = ceilings.known, formula.first, formula.terms + world.routes.patches
    low, high = total(known.low[formula.terms : stop]), total(known.high[formula.terms : stop])
    margin = _SUM_MARGIN * ceilings.width
    below = margin * abs(low) if math.isfinite(low) else 0.0
    above = margin * abs(high) if math.isfinite(high) else 0.0
    fits_below = low - 2.0 * below <= known.low[place] <= low
    if fits_below and high <= known.high[place] <= high + 2.0 * above:
        return False
    known.low[place], known.high[place] = low - below, high + above
    return True


@compiled
def _bound(world: World, ceilings: Ceilings, place: int) -> bool:
    """Bound the value in a place anew. Returns whether its interval changed."""
    index, known = world.rates.formula_of[place], ceilings.known
    formula = world.rates.formulas[index]
    if formula.role == SUM:
        return _bound_sum(world, ceilings, formula)
    site = place - formula.first
    constants = formula.block.constants[site * formula.constants :]
    inputs = ceilings.inputs[ceilings.first_input[index] + site * formula.block.width :]
    low, high = run_program(formula.program, constants, inputs, known, ceilings.stack)
    if formula.role == TOTAL:
        density = formula.summed[site]
        low, high = product(low, high, known.low[density], known.high[density])
    known.low[place], known.high[place] = low, high
    return True


@compiled
def _mark(ceilings: Ceilings, compartment: int) -> None:
    if compartment >= 0 and not ceilings.is_stale[compartment]:
        ceilings.is_stale[compartment] = True
        ceilings.stale[ceilings.stale_count] = compartment
        ceilings.stale_count += 1


@compiled
def _spread(world: World, ceilings: Ceilings, place: int) -> None:
    """Bound anew all that depends on a place."""
    for k in range(ceilings.first_reader[place], ceilings.first_reader[place + 1]):
        reader = ceilings.readers[k]
        ceilings.bounded += 1
        if _bound(world, ceilings, reader):
            _mark(ceilings, ceilings.source[reader])
            _spread(world, ceilings, reader)


@compiled
def _ceiling(world: World, ceilings: Ceilings, compartment: int) -> float:
    """The most that the rate of all events in a compartment can be.

    A rate that may be negative is proposed by its size, so that the fault is met as soon as it
    would have made a difference of one event.
    """
    routes, known, per_capita = world.routes, ceilings.known, 0.0
    if ceilings.most[compartment] == 0:
        return 0.0
    for route in range(routes.exits[compartment], routes.exits[compartment + 1]):
        place = routes.rate[route]
        per_capita += max(known.high[place], -known.low[place])
        ceilings.cumulative[route] = per_capita
        if not ceilings.most[compartment] * per_capita < math.inf:
            fault(world, NO_BOUND, place, per_capita)
    return ceilings.most[compartment] * per_capita


@compiled
def _update_stale(world: World, ceilings: Ceilings) -> None:
    tree = ceilings.tree
    for k in range(ceilings.stale_count):
        compartment = ceilings.stale[k]
        ceilings.is_stale[compartment] = False
        node = ceilings.leaves + compartment
        tree[node] = _ceiling(world, ceilings, compartment)
        while node > 1:
            node >>= 1
            tree[node] = tree[2 * node] + tree[2 * node + 1]
    ceilings.stale_count = 0


@compiled
def _surround_number(world: World, ceilings: Ceilings, compartment: int) -> None:
    """An empty compartment is bounded exactly, and any other away from 0, which may be a pole."""
    number = world.crowd.number[compartment]
    stray = int(ceilings.width * (_STRAY * number) ** (1.0 / 3.0))
    fewest, most = max(number - stray, min(number, 1)), number + stray
    species = compartment // world.routes.compartments
    ceilings.inhabited[species] += int(most > 0) - int(ceilings.most[compartment] > 0)
    ceilings.fewest[compartment], ceilings.most[compartment] = fewest, most
    ceilings.known.low[compartment] = fewest / world.rates.individuals
    ceilings.known.high[compartment] = most / world.rates.individuals
    _mark(ceilings, compartment)


@compiled
def follow_number(world: World, ceilings: Ceilings, compartment: int) -> None:
    """Bound a compartment's number anew after it has left its interval, and all that reads it."""
    _surround_number(world, ceilings, compartment)
    species = compartment // world.routes.compartments
    if world.needed[species] and ceilings.inhabited[species] == 0:
        fault(world, EXTINCT, 0, 0.0)
    ceilings.bounded += 1
    _spread(world, ceilings, compartment)
    _update_stale(world, ceilings)


@compiled
def follow_traits(world: World, ceilings: Ceilings, morph: int) -> None:
    """Widen the traits' intervals to hold a new morph, with a mutational step to spare."""
    known, mutation, traits = ceilings.known, world.heredity.mutation, world.rates.traits[morph]
    heredity, species = world.heredity, world.heredity.species[morph]
    for k in range(heredity.first_component[species], heredity.first_component[species + 1]):
        c = heredity.components[k]
        place, spare = ceilings.own_traits + c, ceilings.width * mutation.step[c]
        if known.low[place] <= traits[c] <= known.high[place]:
            continue
        known.low[place] = min(known.low[place], shifted(mutation, c, traits[c], -spare))
        known.high[place] = max(known.high[place], shifted(mutation, c, traits[c], spare))
        _spread(world, ceilings, place)
        if ceilings.sums_traits:
            other = world.rates.summed_traits + c
            known.low[other], known.high[other] = known.low[place], known.high[place]
            _spread(world, ceilings, other)
    _update_stale(world, ceilings)


@compiled
def surround_population(world: World, ceilings: Ceilings) -> None:
    """Give every number a new interval, and every trait the range of the living."""
    known, crowd, heredity = ceilings.known, world.crowd, world.heredity
    low, high = known.low[ceilings.own_traits :], known.high[ceilings.own_traits :]
    for c in range(len(low)):
        low[c], high[c] = math.inf, -math.inf
    for species in range(len(ceilings.inhabited)):
        ceilings.inhabited[species] = 0
    last = -1
    for compartment in range(len(crowd.number)):
        ceilings.most[compartment] = 0
        _surround_number(world, ceilings, compartment)
        start = crowd.start[compartment]
        for group in range(start, start + crowd.used[compartment]):
            morph = crowd.morph[group]
            if morph == last:
                continue
            last, species = morph, heredity.species[morph]
            first = heredity.first_component[species]
            for k in range(first, heredity.first_component[species + 1]):
                c = heredity.components[k]
                low[c] = min(low[c], world.rates.traits[morph, c])
                high[c] = max(high[c], world.rates.traits[morph, c])
    for c in range(len(low)):
        if low[c] > high[c]:  # its species is absent
            low[c] = high[c] = world.rates.traits[0, c]
        if ceilings.sums_traits:
            other = world.rates.summed_traits + c
            known.low[other], known.high[other] = low[c], high[c]


@compiled
def bound_everything(world: World, ceilings: Ceilings, until: float) -> None:
    """Bound every value, from now until a time before which no noise or series changes."""
    known, environment, formulas = ceilings.known, world.drivers.environment, world.rates.formulas
    clock = len(environment) - 1
    for place in range(world.drivers.model.first_driver, clock):
        known.low[place] = known.high[place] = environment[place]
    known.low[clock], known.high[clock] = world.time, until
    for k in range(len(formulas)):
        if formulas[k].role == SUM:  # so that its earlier interval has no say
            known.low[formulas[k].first] = math.nan
        for site in range(formulas[k].sites):
            _bound(world, ceilings, formulas[k].first + site)
    for compartment in range(len(ceilings.most)):
        _mark(ceilings, compartment)
    _update_stale(world, ceilings)
