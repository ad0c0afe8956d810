"""The Jacobian of the entries that are present, in units of their own sizes.

In those units a change in the unit of density changes nothing, a rare morph is solved for as
accurately as a common one, and a row's gross sum is the pace at which its entry turns over.
"""

from evodisp._engine.equations.dynamics import enter_state, set_sizes, velocity
from evodisp._engine.equations.rates import entries, evaluate, part, residents, species_of
from evodisp._engine.equations.reach import spread
from evodisp._engine.equations.records import (
    GROWTH,
    NO_ROOM,
    RATE,
    SUM,
    SURVIVAL,
    Block,
    Stepper,
    System,
)
from evodisp._engine.linalg.matrix import (
    add,
    begin_matrix,
    factor,
    finish_matrix,
    gross_rate,
    solve,
)
from evodisp._engine.linalg.vectors import TINY, copy, largest
from evodisp._engine.native import Vector, compiled, entry

DENSE_LIMIT = 2000  # unknowns
ALWAYS_DENSE = 24
DENSE_ADVANTAGE = 5  # dense multiplications that take as long as a sparse one
# A patch that is all but empty has any number of arrivals per head, but a step of a map is only
# one generation. Without this cap on its pace, all selection would seem neutral.
_FASTEST_MAP = 100.0
_NUDGE = 1e-5  # for central differences


@compiled
def _number_entries(system: System, stepper: Stepper, state: Vector) -> int:
    """Give an unknown to each entry that is above zero or fed by one that is."""
    patches, order = system.patches, 0
    for k in range(system.community.count):
        slot = stepper.slot[k * patches : (k + 1) * patches]
        for i in range(patches):
            slot[i] = state[k * patches + i] > 0.0
        spread(system, system.community.morphs[k], slot)
        for i in range(patches):
            slot[i], order = (order, order + 1) if slot[i] else (-1, order)
    return order


@compiled
def _number_totals(system: System, stepper: Stepper, order: int) -> int:
    """A total that one morph makes up is that morph's unknown; any other gets its own."""
    patches, size, unknown, units = system.patches, order, system.auxiliary, system.units
    for place in range(len(unknown)):
        unknown[place], units[place] = -1, 0.0
    for k in range(residents(system)):
        for i in range(patches):
            slot, place = (
                stepper.slot[k * patches + i],
                system.community.morphs[k].species * patches + i,
            )
            if slot >= 0:
                units[place] += stepper.size[k * patches + i]
                if unknown[place] < 0:
                    unknown[place] = slot
                elif unknown[place] < order:
                    unknown[place], size = size, size + 1
    return size


@compiled
def _couple(
    system: System, stepper: Stepper, block: Block, site: int, row: int, weight: float
) -> None:
    """Add to a row the weighted derivatives of one site's value with respect to the environment."""
    for place in range(site * block.width, site * block.width + block.environment_width):
        column = system.auxiliary[block.inputs[place]]
        if column >= 0:
            value = weight * (block.slopes[place] * system.units[block.inputs[place]])
            add(stepper.jacobian, row, column, value)


@compiled
def _add_sum(system: System, stepper: Stepper, block: Block, unknown: int) -> None:
    unit = TINY
    for site in range(block.count):
        for place in range(site * block.width, site * block.width + block.environment_width):
            unit += abs(block.slopes[place]) * system.units[block.inputs[place]]
    for site in range(block.count):
        _couple(system, stepper, block, site, unknown, 1.0 / unit)
    system.auxiliary[block.first], system.units[block.first] = unknown, unit


@compiled
def _add_morph(system: System, stepper: Stepper, state: Vector, k: int, free: int) -> int:
    """Add a morph's rows. Its sums take unknowns from `free` on; returns the next free one."""
    morph, species, matrix = system.community.morphs[k], species_of(system, k), stepper.jacobian
    slot, size = stepper.slot[k * system.patches :], part(system, stepper.size, k)
    density, discrete = part(system, state, k), system.discrete
    for b in range(len(species.varying)):
        if species.varying[b].role == SUM:  # the environment holds the last morph's sums
            evaluate(system, morph, species.varying[b : b + 1])
        system.slopes(species.varying[b], system.environment, morph.traits)
    for i in range(system.patches):
        if slot[i] >= 0:
            add(matrix, slot[i], slot[i], morph.growth[i])
            if discrete:
                add(matrix, slot[i], slot[i], -1.0)
    for route in range(len(species.sources)):
        source, target = species.sources[route], species.targets[route]
        if slot[source] >= 0:
            leaving = morph.rate[route] * (morph.growth[source] if discrete else 1.0)
            add(matrix, slot[source], slot[source], -leaving)
            if slot[target] >= 0:
                arriving = leaving * morph.survival[route] * (size[source] / size[target])
                add(matrix, slot[target], slot[source], arriving)
    for b in range(len(species.varying)):
        block = species.varying[b]
        if block.role == SUM:
            _add_sum(system, stepper, block, free)
            free += 1
            continue
        if block.role == GROWTH:
            for i in range(system.patches):
                if slot[i] >= 0:
                    _couple(system, stepper, block, i, slot[i], density[i] / size[i])
        # In discrete time it is the grown population that moves, so growth acts on routes too.
        for site in range(len(species.sources) * discrete if block.role == GROWTH else block.count):
            route = block.first + site
            source, target = species.sources[route], species.targets[route]
            if slot[source] < 0:
                continue
            moving = density[source] * (morph.growth[source] if discrete else 1.0)
            if block.role == RATE:
                leaving, arriving = moving, moving * morph.survival[route]
            elif block.role == SURVIVAL:
                leaving, arriving = 0.0, moving * morph.rate[route]
            else:
                leaving = density[source] * morph.rate[route]
                arriving = leaving * morph.survival[route]
            where = source if block.role == GROWTH else site
            _couple(system, stepper, block, where, slot[source], -leaving / size[source])
            if slot[target] >= 0:
                _couple(system, stepper, block, where, slot[target], arriving / size[target])
    return free


@compiled
def _set_sequence(system: System, stepper: Stepper, totals_end: int, by_morph: bool) -> None:
    """Order the elimination patch by patch, after going morph by morph if there are many."""
    matrix, patches, count = stepper.jacobian, system.patches, 0
    sequence, morphs = matrix.sparse.sequence, system.community.morphs
    for k in range(system.community.count if by_morph else 0):
        for p in range(patches if species_of(system, k).evolves else 0):
            slot = stepper.slot[k * patches + system.patch_order[p]]
            if slot >= 0:
                sequence[count], count = slot, count + 1
    for p in range(patches):
        patch = system.patch_order[p]
        for s in range(len(system.species)):
            if (
                system.auxiliary[s * patches + patch] >= matrix.order
                and not system.species[s].shared
            ):
                sequence[count], count = system.auxiliary[s * patches + patch], count + 1
        for k in range(system.community.count):
            species, slot = system.species[morphs[k].species], stepper.slot[k * patches + patch]
            if slot >= 0 and not species.shared and not (by_morph and species.evolves):
                sequence[count], count = slot, count + 1
    # What touches every patch goes last: shared species, and sums.
    for k in range(system.community.count):
        species, slot = system.species[morphs[k].species], stepper.slot[k * patches]
        if species.shared and slot >= 0 and not (by_morph and species.evolves):
            sequence[count], count = slot, count + 1
        if (
            species.shared
            and k < len(system.species)
            and system.auxiliary[k * patches] >= matrix.order
        ):
            sequence[count], count = system.auxiliary[k * patches], count + 1
    for unknown in range(totals_end, matrix.size):
        sequence[count], count = unknown, count + 1


@compiled
def _assemble(system: System, stepper: Stepper, state: Vector, order: int, dense: bool) -> None:
    size = totals_end = _number_totals(system, stepper, order)
    for k in range(system.community.count):
        blocks = species_of(system, k).varying
        for b in range(len(blocks)):
            size += blocks[b].role == SUM
    depth, patches, by_morph = order / system.patches, float(system.patches), False
    if size > ALWAYS_DENSE and not dense:
        by_patches = depth**3 * (system.patch_work + patches / 3)
        by_morphs = depth * (2 * patches * system.patch_fill + patches**3 / 3)
        by_morphs += (len(system.species) * patches) ** 3 / 3
        by_morph = by_morphs < by_patches
        cheaper = float(order) ** 3 / 3 < DENSE_ADVANTAGE * min(by_patches, by_morphs)
        dense = cheaper and size <= DENSE_LIMIT
    matrix = stepper.jacobian
    begin_matrix(matrix, order, size, size <= ALWAYS_DENSE or (dense and size <= DENSE_LIMIT))
    for k in range(residents(system) if totals_end > order else 0):
        for i in range(system.patches):
            index, place = (
                k * system.patches + i,
                system.community.morphs[k].species * system.patches + i,
            )
            if stepper.slot[index] >= 0 and system.auxiliary[place] >= order:
                weight = stepper.size[index] / system.units[place]
                add(matrix, system.auxiliary[place], stepper.slot[index], weight)
    free = totals_end
    for k in range(system.community.count):
        free = _add_morph(system, stepper, state, k, free)
    if not matrix.dense:
        _set_sequence(system, stepper, totals_end, by_morph)
    finish_matrix(matrix)


@compiled
def _difference(system: System, stepper: Stepper, state: Vector, order: int) -> None:
    """Central differences, for a lap and for sliding, where no exact derivative is at hand."""
    count, point, size, slot = entries(system), stepper.point, stepper.size, stepper.slot
    above, below = stepper.stages[0], stepper.stages[1]
    begin_matrix(stepper.jacobian, order, order, True)
    copy(state[:count], point)
    for column in range(count):
        if slot[column] < 0:
            continue
        # A smaller nudge would be lost in rounding where it acts on the other patches. Over a
        # lap, though, a deep trough can grow into anything.
        least = (
            0.0 if stepper.lapped else 1e-2 * largest(part(system, state, column // system.patches))
        )
        high = state[column] + _NUDGE * max(size[column], least)
        low = max(state[column] - _NUDGE * max(size[column], least), 0.0)
        point[column] = high
        velocity(system, stepper, point, stepper.time, above)
        point[column] = low
        velocity(system, stepper, point, stepper.time, below)
        point[column] = state[column]
        for row in range(count):
            if slot[row] >= 0:
                slope = (above[row] - below[row]) / size[row] * (size[column] / (high - low))
                add(stepper.jacobian, slot[row], slot[column], slope)
    for row in range(count):
        if slot[row] >= 0 and stepper.lapped:
            stepper.jacobian.gross[slot[row]] += 1.0
    velocity(system, stepper, state, stepper.time, above)  # leave the morphs as they were found


@entry
def linearize(system: System, stepper: Stepper, state: Vector, dense: bool) -> None:
    """Set the stepper's velocity and Jacobian at a state; `dense` asks for a dense one."""
    if stepper.lapped:
        enter_state(system, state, 0.0)
    else:
        velocity(system, stepper, state, stepper.time, stepper.velocity)
    set_sizes(system, stepper, state)
    order = _number_entries(system, stepper, state)
    if stepper.lapped:
        velocity(system, stepper, state, 0.0, stepper.velocity)
        system.community.period = system.orbit.duration
    if stepper.lapped or system.has_rules:
        _difference(system, stepper, state, order)
    else:
        _assemble(system, stepper, state, order, dense)
    stepper.pace = max(gross_rate(stepper.jacobian), TINY)


@compiled
def factor_jacobian(system: System, stepper: Stepper, shift: float) -> bool:
    regular = factor(stepper.jacobian, shift, False)
    if stepper.jacobian.sparse.full:
        system.halt = NO_ROOM
    return regular


@compiled
def solve_jacobian(system: System, stepper: Stepper, shift: float, x: Vector) -> None:
    """Replace b by the solution of (shift - J) x = b, in ordinary units."""
    slot, size, unknowns = stepper.slot, stepper.size, stepper.unknowns
    for index in range(entries(system)):
        if slot[index] >= 0:
            unknowns[slot[index]] = x[index] / size[index]
    solve(stepper.jacobian, unknowns)
    for index in range(entries(system)):
        x[index] = unknowns[slot[index]] * size[index] if slot[index] >= 0 else x[index] / shift


@compiled
def set_paces(system: System, stepper: Stepper) -> None:
    """Note each species' largest gross rate, after `linearize`."""
    for s in range(len(system.species)):
        system.species[s].pace = 0.0
    for k in range(residents(system)):
        species, slot = species_of(system, k), stepper.slot[k * system.patches :]
        species.pace = max(species.pace, largest(system.community.morphs[k].growth))
        for i in range(system.patches):
            if slot[i] >= 0:
                gross = stepper.jacobian.gross[slot[i]]
                if system.discrete:
                    gross = min(gross, _FASTEST_MAP)
                species.pace = max(species.pace, gross)
