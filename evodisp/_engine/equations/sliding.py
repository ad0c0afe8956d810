"""Ideal and myopic movement: ranking the patches, and the flows that keep a tie (Filippov 1988).

While the ranking stands, the dynamics are smooth: patches of equal fitness get exactly the
arrivals that keep them equal. It fails when two ranks meet or when a tie would need more movers
than there are. The integrator stops there, and `regroup` finds the next ranking.
"""

import math

from evodisp._engine.equations.community import residents
from evodisp._engine.equations.description import FITNESS, IDEAL, SUM, Block, Species
from evodisp._engine.equations.ranking import Ranking, Ties, follow_rule
from evodisp._engine.equations.rates import add_up, evaluate_slopes, slopes_of, sum_all_flows
from evodisp._engine.equations.system import System, clock, entries, part, species_of
from evodisp._engine.linalg.matrix import add, begin_matrix, factor, gross_rate, solve
from evodisp._engine.linalg.vectors import NEVER_ZERO, copy, fill, largest, total
from evodisp._engine.native import Indices, Vector, compiled

TIE = 1e-10  # fitness this close, relative to its range of change, is equal
STRAINED = TIE / 4  # a ranking is mended from here on, well before a step would be refused for it
_FIRST_TIE = 10 * TIE  # with no history, what a step may have left of a tie still counts as one
_REPELS = 1e-9  # of a tilt's largest pull: less than this on its own patch is rounding
_SHIFT_BY_PULL, _SHIFT_BY_DRIFT = 1e-15, 1e-30  # make the ties' matrix regular, below rounding
_MENDS_PER_PATCH = 8  # after these, no ranking is taken to hold
_NO_TIE = -1.0  # in place of an overdraft


@compiled
def _is_perceived(species: Species, block: Block) -> bool:
    """Whether a block is the fitness of the stage that follows the rule."""
    return block.role == FITNESS and block.first == species.ruled


@compiled
def _shapes_fitness(species: Species, block: Block) -> bool:
    return block.role == SUM or _is_perceived(species, block)


@compiled
def _ruled(system: System, s: int, values: Vector) -> Vector:
    """The part of some values per compartment that belongs to the stage that follows the rule."""
    first = system.model.species[s].ruled
    return values[first : first + system.model.patches]


@compiled
def _perceived(system: System, s: int) -> Vector:
    return _ruled(system, s, system.community.morphs[s].fitness)


@compiled
def _fitness_change(system: System, s: int, change: Vector, time_change: float) -> None:
    """Set a ranking's `change`: how fast fitness moves when the state and time move as given."""
    blocks, tangent = system.model.species[s].blocks, system.ties.tangent
    out = system.ties.rankings[s].change
    add_up(system, change, tangent)
    tangent[clock(system)] = time_change
    for b in range(len(blocks)):
        block, slopes = blocks[b], slopes_of(system, blocks[b])
        if not _shapes_fitness(system.model.species[s], block):
            continue
        for site in range(block.count):
            out[site] = 0.0
            for place in range(site * block.width, site * block.width + block.environment_width):
                out[site] += slopes[place] * tangent[block.inputs[place]]
        if block.role == SUM:
            tangent[block.first] = total(out)


@compiled
def _first_of(ranking: Ranking, level: int) -> int:
    patch = 0
    while patch < len(ranking.level) and ranking.level[patch] != level:
        patch += 1
    return patch


@compiled
def _tilted_flows(system: System, state: Vector, out: Vector) -> None:
    for k in range(system.community.count):
        species, morph = species_of(system, k), system.community.morphs[k]
        if species.rule:
            follow_rule(species, system.ties.rankings[morph.species], morph)
    sum_all_flows(system, state, out)


@compiled
def _tie_drift(system: System, change: Vector, time_change: float, drift: Vector) -> None:
    """How fast a change of the state and time would pull each tied patch from its tie's first."""
    ties = system.ties
    for s in range(len(ties.rankings)):
        if system.model.species[s].rule:
            _fitness_change(system, s, change, time_change)
    for tilt in range(len(drift)):
        fitness_change = ties.rankings[ties.species[tilt]].change
        drift[tilt] = fitness_change[ties.patch[tilt]] - fitness_change[ties.first[tilt]]


@compiled
def _count_movers(system: System, state: Vector, s: int, movers: Vector) -> None:
    """Count those who leave each patch. An ideal mover's patch adds all it would gain if best."""
    species, morphs = system.model.species[s], system.community.morphs
    fill(movers, 0.0)
    for k in range(residents(system.community)):
        if morphs[k].species != s:
            continue
        density, effort, survival = part(system, state, k), morphs[k].effort, morphs[k].survival
        for i in range(len(movers)):
            movers[i] += effort[species.ruled + i] * density[species.ruled + i]
        if species.rule == IDEAL:
            for route in range(species.rule_first, len(species.sources)):
                i, patch = species.sources[route], species.targets[route] - species.ruled
                movers[patch] += survival[route] * effort[i] * density[i]


@compiled
def _tilt_effect(system: System, s: int, patch: int, change: Vector) -> None:
    """The change in the totals per unit of one patch's tilt, in the founders' places."""
    fill(change[: entries(system)], 0.0)
    ranking, patches = system.ties.rankings[s], system.model.patches
    own = _ruled(system, s, part(system, change, s))
    level, movers, size = ranking.level, ranking.movers, 0
    for i in range(patches):
        size += level[i] == level[patch]
    for i in range(patches):
        if level[i] == level[patch] and system.model.species[s].rule == IDEAL:
            own[i] = movers[i] * ((i == patch) - 1.0 / size)
        elif level[i] == level[patch] and i != patch:
            own[i] = -(movers[i] + movers[patch]) / patches
            own[patch] -= own[i]


@compiled
def _list_ties(system: System, state: Vector) -> int:
    """Reset each ranking, and list the tied patches apart from the first of each tie."""
    ties, count = system.ties, 0
    for s in range(len(ties.rankings)):
        species, ranking = system.model.species[s], ties.rankings[s]
        if not species.rule:
            continue
        for b in range(len(species.blocks)):
            if _shapes_fitness(species, species.blocks[b]):
                evaluate_slopes(system, system.community.morphs[s], species.blocks[b])
        ranking.repelling = False
        fill(ranking.tilt, 0.0)
        _count_movers(system, state, s, ranking.movers)
        for i in range(system.model.patches):
            first = _first_of(ranking, ranking.level[i])
            if first != i and (species.rule != IDEAL or ranking.level[i] == 0):
                ties.species[count], ties.patch[count], ties.first[count] = s, i, first
                count += 1
    return count


@compiled
def sliding_flows(system: System, state: Vector, out: Vector) -> None:
    """Sum all flows, with the movers shared out so that patches of equal fitness stay equal."""
    count, ties = _list_ties(system, state), system.ties
    matrix, drift, pull = ties.matrix, ties.drift[:count], ties.pull[:count]
    _tilted_flows(system, state, out)
    _tie_drift(system, out, 1.0, drift)
    if count == 0:
        return
    begin_matrix(matrix, count, count, True)
    for tilt in range(count):
        _tilt_effect(system, ties.species[tilt], ties.patch[tilt], out)
        _tie_drift(system, out, 0.0, pull)
        for row in range(count):
            add(matrix, row, tilt, pull[row])
        ties.rankings[ties.species[tilt]].repelling |= pull[tilt] > _REPELS * largest(pull)
    for tilt in range(count):
        # A gap that rounding opens closes again at the rate of movement. On the tie this is zero.
        morph = system.community.morphs[ties.species[tilt]]
        fitness = _perceived(system, ties.species[tilt])
        gap = fitness[ties.patch[tilt]] - fitness[ties.first[tilt]]
        drift[tilt] += largest(morph.effort) * gap
    # Where arrivals cannot change fitness, the shift gives a huge tilt, and so ends the tie.
    shift = _SHIFT_BY_PULL * gross_rate(matrix) + _SHIFT_BY_DRIFT * largest(drift) + NEVER_ZERO
    factor(matrix, shift, False)
    solve(matrix, drift)
    for tilt in range(count):
        ties.rankings[ties.species[tilt]].tilt[ties.patch[tilt]] = drift[tilt]
    _tilted_flows(system, state, out)
    _tie_drift(system, out, 1.0, drift)  # for each ranking's `change`


@compiled
def _fitness_range(system: System, s: int) -> float:
    blocks, widest = system.model.species[s].blocks, largest(_perceived(system, s))
    for b in range(len(blocks)):
        inputs, slopes = blocks[b].inputs, slopes_of(system, blocks[b])
        if _is_perceived(system.model.species[s], blocks[b]):
            for place in range(len(inputs)):
                if inputs[place] < system.model.first_driver:
                    widest = max(widest, abs(slopes[place] * system.environment[inputs[place]]))
    return widest + NEVER_ZERO


@compiled
def _overdraft(ties: Ties, ranking: Ranking, rule: int, level: int) -> float:
    """By what share a tie needs more movers than exist. Sets `ties.rises`."""
    size, lean, movers, lowest = 0, 0.0, 0.0, _first_of(ranking, level)
    for i in range(len(ties.rises)):
        ties.rises[i] = ranking.level[i] == level
        if ties.rises[i]:
            size, lean, movers = size + 1, lean + ranking.tilt[i], movers + ranking.movers[i]
            lowest = i if ranking.tilt[i] < ranking.tilt[lowest] else lowest
    if size < 2:
        return _NO_TIE
    if rule == IDEAL:
        ties.rises[lowest] = False
        return -((1.0 - lean) / size + ranking.tilt[lowest])
    return _myopic_overdraft(ties, ranking, level, size, movers)


@compiled
def _myopic_overdraft(ties: Ties, ranking: Ranking, level: int, size: int, movers: float) -> float:
    """No set of myopic patches can gain more than if all the others ranked below it.

    For each number of patches, the set nearest to that limit is found by sorting.
    """
    patches, need, key, worst = len(ties.need), ties.need, ties.key, -math.inf
    for i in range(patches):
        need[i] = 0.0
        for j in range(patches):
            if ranking.level[i] == level and ranking.level[j] == level:
                both = ranking.movers[i] + ranking.movers[j]
                need[i] += both * (ranking.tilt[i] - ranking.tilt[j])
    for count in range(1, size):
        for i in range(patches):
            key[i] = need[i] + count * ranking.movers[i] if ranking.level[i] == level else -math.inf
        excess = -count * movers
        for rank in range(count):
            ties.chosen[rank], value = _take_highest(key)
            excess += value
        excess = excess / movers if movers > 0.0 else largest(ranking.tilt) - 1.0
        if excess > worst:
            worst = excess
            for i in range(patches):
                ties.rises[i] = False
            for rank in range(count):
                ties.rises[ties.chosen[rank]] = True
    return worst


@compiled
def _take_highest(key: Vector) -> tuple[int, float]:
    """The place and value of the highest, which is struck out."""
    best = 0
    for i in range(len(key)):
        best = i if key[i] > key[best] else best
    value, key[best] = key[best], -math.inf
    return best, value


@compiled
def _split(ranking: Ranking, rule: int, level: int, rises: Indices) -> None:
    for i in range(len(rises)):
        # Where arrivals raise fitness, the tilt that would hold a tie opposes the true motion.
        sinks = ranking.level[i] == level and bool(rises[i]) == ranking.repelling
        if sinks or (ranking.level[i] > level and rule != IDEAL):
            ranking.level[i] += 1


@compiled
def _join(ranking: Ranking, rule: int, patch: int) -> None:
    """Raise a patch, and those tied with it, to the rank above."""
    level = ranking.level[patch]
    for i in range(len(ranking.level)):
        if i == patch or (ranking.level[i] >= level and rule != IDEAL):
            ranking.level[i] -= 1


@compiled
def strain(system: System, mend: bool) -> float:
    """How far the ranking is past failing, after `sliding_flows`; at most 0 while it holds.

    With `mend`, the first failure is put right and gives 1, and no failure gives 0.
    """
    ties, worst = system.ties, -1.0
    for s in range(len(ties.rankings)):
        rule, ranking = system.model.species[s].rule, ties.rankings[s]
        if not rule:
            continue
        for level in range(1 if rule == IDEAL else system.model.patches):
            excess = _overdraft(ties, ranking, rule, level)
            if ranking.repelling and excess != _NO_TIE:
                excess = 1.0
            if mend and excess > STRAINED:
                _split(ranking, rule, level, ties.rises)
                return 1.0
            worst = max(worst, excess)
        fitness, fitness_range = _perceived(system, s), _fitness_range(system, s)
        for i in range(system.model.patches):
            if ranking.level[i] > 0:
                above = _first_of(ranking, ranking.level[i] - 1)
                excess = (fitness[i] - fitness[above]) / fitness_range
                if mend and excess > -TIE and ranking.change[i] > ranking.change[above]:
                    _join(ranking, rule, i)
                    return 1.0
                worst = max(worst, excess)
    return 0.0 if mend else worst


@compiled
def regroup(system: System, state: Vector) -> None:
    """Join and split ties until the ranking holds. The morphs must be evaluated at the state."""
    for _ in range(_MENDS_PER_PATCH * system.model.patches):
        sliding_flows(system, state, system.ties.change)
        if strain(system, True) == 0.0:
            return


@compiled
def rank_patches(system: System, state: Vector) -> None:
    """Find the ranking from the state alone."""
    ties = system.ties
    for s in range(len(ties.rankings)):
        species, founder = system.model.species[s], system.community.morphs[s]
        if not species.rule:
            continue
        for b in range(len(species.blocks)):
            evaluate_slopes(system, founder, species.blocks[b])
        copy(_perceived(system, s), ties.key)
        level, last, close = -1, math.inf, _FIRST_TIE * _fitness_range(system, s)
        for _ in range(system.model.patches):
            patch, fitness = _take_highest(ties.key)
            if level < 0 or last - fitness > close:
                level += 1
            ties.rankings[s].level[patch] = min(level, 1) if species.rule == IDEAL else level
            last = fitness
    regroup(system, state)
