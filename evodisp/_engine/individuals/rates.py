"""The value of an expression for one morph at one site.

The environment is that of the deterministic engine, followed by a *place* for each expression at
each of its sites.
"""

from collections.abc import Callable

from evodisp._engine.equations.description import SUM, TOTAL, Block
from evodisp._engine.individuals.crowd import Crowd
from evodisp._engine.linalg.vectors import total
from evodisp._engine.native import Indices, Struct, Table, Vector, compiled

# Where a value is found, unless it is in a column of `Rates.inborn`.
IN_ENVIRONMENT, ON_DEMAND = -1, -2


class Formula(Struct):
    """One expression, at all its sites."""

    role: int  # SUM, TOTAL, or RATE for any other
    block: Block  # of a total, its term
    first: int  # place
    sites: int
    needs: Indices  # the inputs that are worked out on demand, by their column in the block
    program: Indices  # for `intervals`
    constants: int  # per site
    terms: int  # of a sum: the first place of its terms
    # Of a total alone:
    summed: Indices  # per site: the compartment
    species: int
    components: Indices  # those that are read as `other.`
    inner_needs: Indices  # as `needs`, for those that depend on the morph being summed


class Rates(Struct):
    """A model's formulas, and all that they read."""

    kernel: Callable[[Block, Vector, Vector, Vector], None]
    formulas: list[Formula]  # each after those that it needs
    changing: list[Formula]  # those that are kept in the environment, and follow densities or time
    formula_of: Indices  # per place
    found: Indices  # per place: IN_ENVIRONMENT, ON_DEMAND, or a column of `inborn`
    environment: Vector
    crowd: Crowd
    individuals: float  # per unit of density
    traits: Table  # morph by component
    inborn: Table  # morph by column: the values that depend on its traits alone
    inborn_places: Indices  # per column: any one of its places
    summed_traits: int  # the place of the traits of the morph that a total is summing
    summing: Indices  # per species: that morph


@compiled
def _run_kernel(rates: Rates, formula: Formula, start: int, stop: int, morph: int) -> None:
    block, environment = formula.block, rates.environment
    block.skipped, block.count = start, stop
    rates.kernel(block, environment, rates.traits[morph], environment[formula.first :])


@compiled
def _provide(rates: Rates, formula: Formula, columns: Indices, site: int, morph: int) -> None:
    for k in range(len(columns)):
        evaluate(rates, formula.block.inputs[site * formula.block.width + columns[k]], morph)


@compiled
def _show_summed(rates: Rates, formula: Formula, other: int) -> None:
    rates.summing[formula.species] = other
    for k in range(len(formula.components)):
        component = formula.components[k]
        rates.environment[rates.summed_traits + component] = rates.traits[other, component]


@compiled
def _total(rates: Rates, formula: Formula, site: int, morph: int) -> float:
    crowd, compartment = rates.crowd, formula.summed[site]
    outer, start, result = rates.summing[formula.species], crowd.start[compartment], 0.0
    for group in range(start, start + crowd.used[compartment]):
        _show_summed(rates, formula, crowd.morph[group])
        _provide(rates, formula, formula.inner_needs, site, morph)
        _run_kernel(rates, formula, site, site + 1, morph)
        result += crowd.count[group] * rates.environment[formula.first + site]
    _show_summed(rates, formula, outer)
    return result / rates.individuals


@compiled
def evaluate(rates: Rates, place: int, morph: int) -> float:
    """Work a value out anew, and leave it in its place."""
    formula, environment = rates.formulas[rates.formula_of[place]], rates.environment
    if formula.role == SUM:
        terms = rates.formulas[rates.formula_of[formula.terms]]
        if rates.found[terms.first] != IN_ENVIRONMENT:
            evaluate_everywhere(rates, terms, morph)
        environment[place] = total(environment[terms.first : terms.first + terms.sites])
        return environment[place]
    site = place - formula.first
    _provide(rates, formula, formula.needs, site, morph)
    if formula.role == TOTAL:
        environment[place] = _total(rates, formula, site, morph)
    else:
        _run_kernel(rates, formula, site, site + 1, morph)
    return environment[place]


@compiled
def evaluate_everywhere(rates: Rates, formula: Formula, morph: int) -> None:
    if formula.role in (SUM, TOTAL) or len(formula.needs) > 0:
        for site in range(formula.sites):
            evaluate(rates, formula.first + site, morph)
    else:
        _run_kernel(rates, formula, 0, formula.sites, morph)


@compiled
def value_at(rates: Rates, place: int, morph: int) -> float:
    found = rates.found[place]
    if found == IN_ENVIRONMENT:
        return rates.environment[place]
    if found == ON_DEMAND:
        return evaluate(rates, place, morph)
    return rates.inborn[morph, found]


@compiled
def work_out_inborn(rates: Rates, start: int, stop: int) -> None:
    """Work out the values that depend on traits alone, for the morphs from `start` to `stop`."""
    for morph in range(start, stop):
        for column in range(len(rates.inborn_places)):
            rates.inborn[morph, column] = evaluate(rates, rates.inborn_places[column], morph)


@compiled
def observe(rates: Rates) -> None:
    """Show the crowd's densities, and what follows from them for every morph alike."""
    number, environment = rates.crowd.number, rates.environment
    for compartment in range(len(number)):
        environment[compartment] = number[compartment] / rates.individuals
    for k in range(len(rates.changing)):
        evaluate_everywhere(rates, rates.changing[k], 0)
