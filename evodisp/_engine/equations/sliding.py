"""Ideal and myopic movement: ranking the patches, and the flows that keep a tie (Filippov 1988).

While the ranking stands, the dynamics are smooth: patches of equal fitness get exactly the
arrivals that keep them equal. It fails when two ranks meet or when a tie would need more movers
than there are. The integrator stops there, and `regroup` finds the next ranking.
"""

import math

from evodisp._engine.equations.rates import add_up, entries, flows, follow_rule, part, residents
from evodisp._engine.equations.records import FITNESS, IDEAL, SUM, Species, System
from evodisp._engine.linalg.matrix import add, begin_matrix, factor, gross_rate, solve
from evodisp._engine.linalg.vectors import copy, fill, largest, total
from evodisp._engine.native import Vector, compiled

TIE = 1e-10  # fitness this close, relative to its range of change, is equal
_BASE, _PROBE, _FLOWS = range(3)  # rows of `System.slide`


@compiled
def _fitness_change(system: System, s: int, change: Vector, clock: float) -> None:
    """Set a species' `change`: how fast fitness moves when the state and time move as given."""
    species, tangent = system.species[s], system.tangent
    add_up(system, change, tangent)
    tangent[len(tangent) - 1] = clock
    for b in range(len(species.blocks)):
        block = species.blocks[b]
        if block.role in (SUM, FITNESS):
            for site in range(block.count):
                species.change[site] = 0.0
                for place in range(
                    site * block.width, site * block.width + block.environment_width
                ):
                    species.change[site] += block.slopes[place] * tangent[block.inputs[place]]
            if block.role == SUM:
                tangent[block.first] = total(species.change)


@compiled
def _first_of(species: Species, level: int) -> int:
    patch = 0
    while patch < len(species.level) and species.level[patch] != level:
        patch += 1
    return patch


@compiled
def _tilted_flows(system: System, state: Vector, out: Vector) -> None:
    community = system.community
    for k in range(community.count):
        if system.species[community.morphs[k].species].rule:
            follow_rule(system, community.morphs[k])
    flows(system, state, out)


@compiled
def _tie_drift(system: System, change: Vector, clock: float, drift: Vector) -> None:
    """How fast a change of the state and time would pull each tied patch from its tie's first."""
    for s in range(len(system.species)):
        if system.species[s].rule:
            _fitness_change(system, s, change, clock)
    for unknown in range(len(drift)):
        species = system.species[system.tied[unknown] // system.patches]
        patch, first = (
            system.tied[unknown] % system.patches,
            system.tied[len(system.tied) // 2 + unknown],
        )
        drift[unknown] = species.change[patch] - species.change[first]


@compiled
def _count_movers(system: System, state: Vector, s: int) -> None:
    """Those that set out from each patch; if ideal, all that it would have by being the best."""
    species, morphs = system.species[s], system.community.morphs
    fill(species.movers, 0.0)
    for k in range(residents(system)):
        if morphs[k].species != s:
            continue
        density, effort, survival = part(system, state, k), morphs[k].effort, morphs[k].survival
        for i in range(system.patches):
            species.movers[i] += effort[i] * density[i]
        for route in range(species.rule_first, len(species.sources) * (species.rule == IDEAL)):
            i = species.sources[route]
            species.movers[species.targets[route]] += survival[route] * effort[i] * density[i]


@compiled
def _tilt_effect(system: System, s: int, patch: int, change: Vector) -> None:
    """The change in the totals per unit of one patch's tilt, in the founders' places."""
    fill(change[: entries(system)], 0.0)
    species, own, size = system.species[s], part(system, change, s), 0
    level, movers = species.level, species.movers
    for i in range(system.patches):
        size += level[i] == level[patch]
    for i in range(system.patches):
        if level[i] == level[patch] and species.rule == IDEAL:
            own[i] = movers[i] * ((i == patch) - 1.0 / size)
        elif level[i] == level[patch] and i != patch:
            own[i] = -(movers[i] + movers[patch]) / system.patches
            own[patch] -= own[i]


@compiled
def _list_ties(system: System, state: Vector) -> int:
    """Reset each rule, and list the tied patches apart from the first of each tie.

    The second half of `tied` holds that first for each.
    """
    count, morphs = 0, system.community.morphs
    for s in range(len(system.species)):
        species = system.species[s]
        if not species.rule:
            continue
        for b in range(len(species.blocks)):
            if species.blocks[b].role in (SUM, FITNESS):
                system.slopes(species.blocks[b], system.environment, morphs[s].traits)
        species.repelling = False
        fill(species.tilt, 0.0)
        _count_movers(system, state, s)
        for i in range(system.patches):
            first = _first_of(species, species.level[i])
            if first != i and (species.rule != IDEAL or species.level[i] == 0):
                system.tied[count], system.tied[len(system.tied) // 2 + count] = (
                    s * system.patches + i,
                    first,
                )
                count += 1
    return count


@compiled
def sliding_flows(system: System, state: Vector, out: Vector) -> None:
    """As `flows`, with the tilts that keep each tie."""
    count, patches, ties = _list_ties(system, state), system.patches, system.ties
    base, probe = system.slide[_BASE][:count], system.slide[_PROBE][:count]
    _tilted_flows(system, state, out)
    _tie_drift(system, out, 1.0, base)
    if count == 0:
        return
    begin_matrix(ties, count, count, True)
    for unknown in range(count):
        s, patch = system.tied[unknown] // patches, system.tied[unknown] % patches
        _tilt_effect(system, s, patch, out)
        _tie_drift(system, out, 0.0, probe)
        for row in range(count):
            add(ties, row, unknown, probe[row])
        system.species[s].repelling |= probe[unknown] > 1e-9 * largest(probe)
    for unknown in range(count):
        # A gap that rounding opens closes again at the rate of movement. On the tie this is zero.
        s, patch = system.tied[unknown] // patches, system.tied[unknown] % patches
        morph = system.community.morphs[s]
        gap = morph.fitness[patch] - morph.fitness[system.tied[len(system.tied) // 2 + unknown]]
        base[unknown] += largest(morph.effort) * gap
    # Where arrivals cannot change fitness, the shift gives a huge tilt, and so ends the tie.
    factor(ties, 1e-15 * gross_rate(ties) + 1e-30 * largest(base) + 1e-300, False)
    solve(ties, base)
    for unknown in range(count):
        place = system.tied[unknown]
        system.species[place // patches].tilt[place % patches] = base[unknown]
    _tilted_flows(system, state, out)
    _tie_drift(system, out, 1.0, probe)


@compiled
def _fitness_range(system: System, s: int) -> float:
    species, spread = system.species[s], largest(system.community.morphs[s].fitness)
    for b in range(len(species.blocks)):
        block = species.blocks[b]
        for place in range(len(block.inputs) if block.role == FITNESS else 0):
            if block.inputs[place] < len(system.environment) - 1:
                value = system.environment[block.inputs[place]]
                spread = max(spread, abs(block.slopes[place] * value))
    return spread + 1e-300


@compiled
def _overdraft(system: System, species: Species, level: int) -> float:
    """By what share a tie needs more movers than exist. Marks the patches that must rank higher."""
    patches, marks, size = system.patches, system.marks, 0
    lean, movers, lowest = 0.0, 0.0, _first_of(species, level)
    for i in range(patches):
        marks[i] = species.level[i] == level
        if marks[i]:
            size, lean, movers = size + 1, lean + species.tilt[i], movers + species.movers[i]
            lowest = i if species.tilt[i] < species.tilt[lowest] else lowest
    if size < 2:
        return -1.0
    if species.rule == IDEAL:
        marks[lowest] = 0
        return -((1.0 - lean) / size + species.tilt[lowest])
    # No set of myopic patches can gain more than if all the others ranked below it. For each
    # number of patches, the set nearest to that limit is found by sorting.
    need, key, worst = system.slide[_BASE], system.slide[_PROBE], -math.inf
    for i in range(patches):
        need[i] = 0.0
        for j in range(patches):
            if species.level[i] == level and species.level[j] == level:
                both = species.movers[i] + species.movers[j]
                need[i] += both * (species.tilt[i] - species.tilt[j])
    for chosen in range(1, size):
        for i in range(patches):
            key[i] = (
                need[i] + chosen * species.movers[i] if species.level[i] == level else -math.inf
            )
        excess = -chosen * movers
        for rank in range(chosen):
            best = 0
            for i in range(patches):
                best = i if key[i] > key[best] else best
            excess, key[best], system.queue[rank] = excess + key[best], -math.inf, best
        excess = excess / movers if movers > 0.0 else largest(species.tilt) - 1.0
        if excess > worst:
            worst = excess
            for i in range(patches):
                marks[i] = 0
            for rank in range(chosen):
                marks[system.queue[rank]] = 1
    return worst


@compiled
def _split(system: System, species: Species, level: int) -> None:
    for i in range(system.patches):
        # Where arrivals raise fitness, the tilt that would hold a tie opposes the true motion.
        sinks = species.level[i] == level and bool(system.marks[i]) == species.repelling
        if sinks or (species.level[i] > level and species.rule != IDEAL):
            species.level[i] += 1


@compiled
def _join(species: Species, patch: int) -> None:
    """Raise a patch, and those tied with it, to the rank above."""
    level = species.level[patch]
    for i in range(len(species.level)):
        if i == patch or (species.level[i] >= level and species.rule != IDEAL):
            species.level[i] -= 1


@compiled
def strain(system: System, mend: bool) -> float:
    """How far the ranking is past failing, after `sliding_flows`; at most 0 while it holds.

    With `mend`, the first failure is put right and gives 1, and no failure gives 0.
    """
    worst = -1.0
    for s in range(len(system.species)):
        species, fitness = system.species[s], system.community.morphs[s].fitness
        if not species.rule:
            continue
        for level in range(1 if species.rule == IDEAL else system.patches):
            excess = _overdraft(system, species, level)
            if species.repelling and excess != -1.0:
                excess = 1.0
            if mend and excess > TIE / 4:
                _split(system, species, level)
                return 1.0
            worst = max(worst, excess)
        spread = _fitness_range(system, s)
        for i in range(system.patches):
            if species.level[i] > 0:
                above = _first_of(species, species.level[i] - 1)
                excess = (fitness[i] - fitness[above]) / spread
                if mend and excess > -TIE and species.change[i] > species.change[above]:
                    _join(species, i)
                    return 1.0
                worst = max(worst, excess)
    return 0.0 if mend else worst


@compiled
def regroup(system: System, state: Vector) -> None:
    """Join and split ties until the ranking holds. The morphs must be evaluated at the state."""
    for _ in range(8 * system.patches):
        sliding_flows(system, state, system.slide[_FLOWS])
        if strain(system, True) == 0.0:
            return


@compiled
def rank_patches(system: System, state: Vector) -> None:
    """Find the ranking from the state alone."""
    for s in range(len(system.species)):
        species, left = system.species[s], system.terms
        if not species.rule:
            continue
        founder = system.community.morphs[s]
        for b in range(len(species.blocks)):
            system.slopes(species.blocks[b], system.environment, founder.traits)
        copy(founder.fitness, left)
        level, last, close = -1, math.inf, 10 * TIE * _fitness_range(system, s)
        for _ in range(system.patches):
            best = 0
            for i in range(system.patches):
                best = i if left[i] > left[best] else best
            level += last - left[best] > close or level < 0
            species.level[best] = min(level, 1) if species.rule == IDEAL else level
            last, left[best] = left[best], -math.inf
    regroup(system, state)
