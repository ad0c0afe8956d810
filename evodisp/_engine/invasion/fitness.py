"""The growth rate of a rare morph, on an equilibrium, a cycle or an aperiodic orbit.

The rare morph is always the community's first spare one. `System.marks` says where it starts.
"""

import math

from evodisp._engine.equations.jacobian import ALWAYS_DENSE, DENSE_ADVANTAGE, DENSE_LIMIT
from evodisp._engine.equations.rates import entries, express, part
from evodisp._engine.equations.reach import spread
from evodisp._engine.equations.records import APERIODIC, CYCLE, NO_ROOM, Morph, System
from evodisp._engine.invasion.resident_cycle import lap_on_track
from evodisp._engine.linalg.matrix import add, begin_matrix, finish_matrix, gross_rate
from evodisp._engine.linalg.perron import dominant_root, root_exceeds
from evodisp._engine.linalg.vectors import copy, fill, largest, scale, total
from evodisp._engine.native import Vector, compiled, entry
from evodisp._engine.steppers.orbit import begin_orbit, travel

MONODROMY_LIMIT = 64  # patches; beyond it a cycle's exponent comes from many laps in a row
SIGNIFICANT = 3.0  # standard errors
_ON_ORBITS = 1e-10  # the least tolerance for neutrality where fitness comes from an integration
_STEPS = 10_000_000


@compiled
def spare(system: System) -> Morph:
    return system.community.morphs[system.community.count]


@entry
def copy_to_spare(system: System, k: int) -> None:
    model, morph = system.community.morphs[k], spare(system)
    morph.species = model.species
    copy(model.traits, morph.traits)


@compiled
def mark_home(system: System, parent: int) -> None:
    density = part(system, system.community.density, parent)
    for i in range(system.patches):
        system.marks[i] = density[i] > 0.0


@compiled
def _assemble_plainly(system: System, morph: Morph) -> None:
    """The common case, which is most of the cost of screening a mutant."""
    species, order = system.species[morph.species], system.patches
    values, gross, rate, survival = (
        system.invasion.entries,
        system.invasion.gross,
        morph.rate,
        morph.survival,
    )
    exits, by_source, targets = species.exits, species.by_source, species.targets
    for source in range(order):
        leaving = 0.0
        for place in range(exits[source], exits[source + 1]):
            route = by_source[place]
            target, arriving = targets[route], rate[route] * survival[route]
            leaving += rate[route]
            values[target * order + source] += arriving
            gross[target] += arriving
        values[source * (order + 1)] = morph.growth[source] - leaving
        gross[source] += abs(morph.growth[source]) + abs(leaving)


@compiled
def assemble_invasion(system: System, morph: Morph, transposed: bool) -> None:
    """The matrix of a rare morph's change, in the marked patches. Marks become unknowns plus 1."""
    species, marks, matrix = system.species[morph.species], system.marks, system.invasion
    order = 0
    for i in range(system.patches):
        if marks[i]:
            order += 1
            marks[i] = order
    cheaper = order <= DENSE_LIMIT and order**3 < 3 * DENSE_ADVANTAGE * system.patch_work
    begin_matrix(matrix, order, order, order <= ALWAYS_DENSE or (cheaper and species.moves))
    if matrix.dense and order == system.patches and not (transposed or system.discrete):
        _assemble_plainly(system, morph)
        return
    for i in range(system.patches):
        if marks[i]:
            add(matrix, marks[i] - 1, marks[i] - 1, morph.growth[i])
            if system.discrete:
                add(matrix, marks[i] - 1, marks[i] - 1, -1.0)
    for route in range(len(species.sources)):
        source, target = marks[species.sources[route]] - 1, marks[species.targets[route]] - 1
        if source >= 0:
            leaving = morph.rate[route]
            if system.discrete:
                leaving *= morph.growth[species.sources[route]]
            add(matrix, source, source, -leaving)
            if target >= 0:
                row, column = (source, target) if transposed else (target, source)
                add(matrix, row, column, leaving * morph.survival[route])
    if not matrix.dense:
        count = 0
        for p in range(system.patches):
            if marks[system.patch_order[p]]:
                matrix.sparse.sequence[count] = marks[system.patch_order[p]] - 1
                count += 1
    finish_matrix(matrix)


@compiled
def invasion_root(system: System) -> float:
    root = dominant_root(system.invasion, system.eigenvector, system.iterate)
    if system.invasion.sparse.full:
        system.halt = NO_ROOM
    return root


@compiled
def ghost_travel(system: System, state: Vector, start: float, until: float) -> bool:
    """Carry a state that has the spare morph as its last part, from one time to another."""
    community = system.community
    community.count, community.ghost = community.count + 1, True
    begin_orbit(system, state, start)
    done = travel(system, state, until, _STEPS)
    community.count, community.ghost = community.count - 1, False
    return done


@compiled
def _floquet_exponent(system: System, confined: bool) -> float:
    """From the monodromy matrix, a lap per column. `confined` keeps to the marked patches."""
    community, state, columns = system.community, system.orbit.state, system.columns
    ghost, patches, order = part(system, state, community.count), system.reached, 0
    for i in range(system.patches):
        if system.marks[i]:
            patches[order], order = i, order + 1
    done, highest, scales = 0, -math.inf, system.orbit.batches
    tracked = lap_on_track(system, spare(system))
    while done < order:
        if tracked:
            copy(part(system, system.track.columns, patches[done]), ghost)
            for i in range(system.patches):
                ghost[i] = max(ghost[i], 0.0)
            system.orbit.ghost_scale = 0.0
        else:
            copy(community.density[: entries(system)], state)
            fill(ghost, 0.0)
            ghost[patches[done]] = 1.0
            if not ghost_travel(system, state, 0.0, community.period):
                return math.nan
        top = max(largest(ghost), 1e-300)
        scale(ghost, 1.0 / top)
        copy(ghost, columns[done])
        scales[done] = system.orbit.ghost_scale + math.log(top)
        highest, done = max(highest, scales[done]), done + 1
        for i in range(0 if confined else system.patches):
            known = False
            for j in range(order):
                known |= patches[j] == i
            if ghost[i] > 0.0 and not known:
                patches[order], order = i, order + 1
    begin_matrix(system.invasion, order, order, True)
    for column in range(order):
        weight = math.exp(scales[column] - highest)
        for row in range(order):
            add(system.invasion, row, column, weight * columns[column, patches[row]])
    return (highest + math.log(invasion_root(system))) / community.period


@compiled
def _lyapunov_exponent(system: System, parent: int) -> float:
    """Mean growth over batches that double in length until its sign is clear, with its error.

    Growth is taken relative to the parent's, where there is one. That leaves the mean as it is,
    and takes out most of the noise.
    """
    community, state, batches = system.community, system.orbit.state, system.orbit.batches[:32]
    ghost = part(system, state, community.count)
    copy(community.density[: entries(system)], state)
    for i in range(system.patches):
        ghost[i] = state[parent * system.patches + i] if parent >= 0 else system.marks[i]
    cycling = community.attractor == CYCLE
    length = community.period * (1 if cycling else 64 if system.discrete else 4)
    doublings = 4 if cycling else 7 if system.discrete else 4
    filled, mean = -2, 0.0  # the first two batches only let the ghost spread out
    for doubling in range(doublings + system.orbit.effort + 1):
        while filled < len(batches):
            scale(ghost, 1.0 / total(ghost))
            before = total(part(system, state, parent)) if parent >= 0 else 1.0
            if not ghost_travel(system, state, 0.0, length):
                return math.nan
            if total(ghost) == 0.0:
                return -math.inf
            after = total(part(system, state, parent)) if parent >= 0 else 1.0
            if filled >= 0:
                batches[filled] = system.orbit.ghost_scale + math.log(total(ghost) * before / after)
            filled += 1
        mean, squares = total(batches) / len(batches), 0.0
        for b in range(len(batches)):
            squares += (batches[b] - mean) ** 2
        system.fitness_error = math.sqrt(squares / (len(batches) * (len(batches) - 1))) / length
        mean /= length
        if (
            abs(mean) > 2 * SIGNIFICANT * system.fitness_error
            and doubling >= 2 * system.orbit.effort
        ):
            break
        filled, length = len(batches) // 2, 2 * length
        for b in range(filled):
            batches[b] = batches[2 * b] + batches[2 * b + 1]
    return mean


@compiled
def rare_growth(system: System, parent: int) -> float:
    """The spare morph's growth rate, or log multiplier. Without a parent (-1) it is a population
    that dropped out, and only the marked patches count.
    """
    morph, attractor = spare(system), system.community.attractor
    system.fitness_error = 0.0
    express(system, morph)
    if attractor == CYCLE and system.patches <= MONODROMY_LIMIT:
        return _floquet_exponent(system, parent < 0)
    if attractor in (CYCLE, APERIODIC):
        return _lyapunov_exponent(system, parent)
    if parent >= 0:
        spread(system, morph, system.marks)
    assemble_invasion(system, morph, False)
    root = invasion_root(system)
    return math.log1p(max(root, -1.0)) if system.discrete else root


@compiled
def neutral_band(system: System) -> float:
    """How far from zero the last growth rate must be to count."""
    pace = system.species[spare(system).species].pace
    if system.community.attractor in (CYCLE, APERIODIC):
        least = max(system.settings.neutral, _ON_ORBITS) * max(pace, 1.0 / system.community.period)
        return max(least, SIGNIFICANT * system.fitness_error)
    return system.settings.neutral * max(pace, gross_rate(system.invasion))


@compiled
def invasion_fitness(system: System, parent: int) -> float:
    """Of the spare morph, born where its parent lives. The environment must be the community's."""
    if largest(part(system, system.community.density, parent)) == 0.0:  # then it may be anywhere
        for i in range(system.patches):
            system.marks[i] = i == 0 or not system.species[spare(system).species].shared
        return rare_growth(system, -1)
    mark_home(system, parent)
    return rare_growth(system, parent)


@compiled
def fitness_of_invader(system: System, parent: int) -> float:
    """As `invasion_fitness`, but 0 for any mutant that cannot invade, which is quicker to tell."""
    if system.community.attractor in (CYCLE, APERIODIC):
        fitness = invasion_fitness(system, parent)
        return fitness if fitness > neutral_band(system) else 0.0
    morph, system.fitness_error = spare(system), 0.0
    express(system, morph)
    mark_home(system, parent)
    spread(system, morph, system.marks)
    assemble_invasion(system, morph, False)
    if not root_exceeds(system.invasion, neutral_band(system)):
        return 0.0
    root = invasion_root(system)
    return math.log1p(root) if system.discrete else root


@entry
def express_spare(system: System) -> None:
    express(system, spare(system))
