"""The change that a stepper follows, per unit of time, generation or period, and its Jacobian."""

import math

from evodisp._engine.equations.community import residents
from evodisp._engine.equations.dynamics import dynamics, enter_state
from evodisp._engine.equations.jacobian.assembly import assemble_jacobian, number_entries
from evodisp._engine.equations.system import NO_ROOM, System, entries, part, species_of
from evodisp._engine.linalg.matrix import add, begin_matrix, factor, solve
from evodisp._engine.linalg.vectors import TINY, add_multiple, copy, dot, fill, largest, scatter
from evodisp._engine.native import Vector, compiled, entry
from evodisp._engine.steppers.krylov import add_direction, begin_solving
from evodisp._engine.steppers.records import Stepper
from evodisp._engine.tolerances import NUDGE, TRACE, VANISHED

# Errors in a population count relative to its size, down to this share of its morph's largest. In a
# source the floor is a trace, or long implicit steps could erase a population that can grow. It is
# lower still where rates depend on density, since arrivals may be in proportion to the few left.
_FLOOR_IN_SINKS = 1e-9
# A patch that is all but empty has any number of arrivals per head, but a step of a map is only
# one generation. Without this cap on its pace, all selection would seem neutral.
_FASTEST_MAP = 100.0
# The nudge of a density below this share of its morph's largest would be lost in rounding where it
# acts on the others. Over a period, though, a deep trough can grow into anything.
_LEAST_NUDGED = 1e-2
_SOLVED = 1e-6  # of the right-hand side: the residual that a solve without a matrix may leave
_STAGNANT = 0.9  # a residual that keeps more of its length than this gives no new direction


@compiled
def velocity(system: System, stepper: Stepper, state: Vector, time: float, out: Vector) -> None:
    if stepper.per_period:
        stepper.go_round(system, stepper.orbit, state, out)
    else:
        dynamics(system, state, time, out)
    if stepper.per_period or system.model.discrete:
        add_multiple(out[: entries(system)], -1.0, state)


@compiled
def set_sizes(system: System, stepper: Stepper, state: Vector) -> None:
    """Set each population's floor and unit, with the morphs evaluated at the state."""
    compartments, replacement = system.model.compartments, 1.0 if system.model.discrete else 0.0
    for k in range(system.community.count):
        growth, species = system.community.morphs[k].growth, species_of(system, k)
        top = largest(part(system, state, k)) if species.moves else 0.0
        attracted, own = species.routes_vary and not species.rule, part(system, state, k)
        # Errors in a sink are passed on to the sources that it feeds, however few live there.
        in_sinks, in_sources = _FLOOR_IN_SINKS * top, TRACE * top
        for i in range(compartments):
            if 0.0 < own[i] < in_sinks and (growth[i] > replacement or not species.growth_tells):
                in_sinks = max(own[i], in_sources)
        for i in range(compartments):
            growing = own[i] > 0.0 and (growth[i] > replacement or not species.growth_tells)
            floor = in_sources if growing else in_sinks
            floor = max(TINY, VANISHED * top if attracted and own[i] > 0.0 else floor)
            stepper.floor[k * compartments + i] = floor
            stepper.size[k * compartments + i] = max(floor, own[i])


@compiled
def _difference(system: System, stepper: Stepper, state: Vector, order: int) -> None:
    """Make the Jacobian by central differences, since a period or a rule has no exact one."""
    count, size, slot = entries(system), stepper.size, stepper.jacobian.slot
    matrix, point = stepper.jacobian.matrix, stepper.differences.point
    above, below = stepper.differences.above, stepper.differences.below
    begin_matrix(matrix, order, order, True)
    copy(state[:count], point)
    for column in range(count):
        if slot[column] < 0:
            continue
        top = largest(part(system, state, column // system.model.compartments))
        nudge = NUDGE * max(size[column], 0.0 if stepper.per_period else _LEAST_NUDGED * top)
        high, low = state[column] + nudge, max(state[column] - nudge, 0.0)
        point[column] = high
        velocity(system, stepper, point, stepper.time, above)
        point[column] = low
        velocity(system, stepper, point, stepper.time, below)
        point[column] = state[column]
        for row in range(count):
            if slot[row] >= 0:
                slope = (above[row] - below[row]) / size[row] * (size[column] / (high - low))
                add(matrix, slot[row], slot[column], slope)
    if stepper.per_period:  # a period turns every population over, however little it changes
        for row in range(order):
            matrix.gross[row] += 1.0
    velocity(system, stepper, state, stepper.time, above)  # leave the morphs as they were found


@compiled
def apply_jacobian(system: System, stepper: Stepper, x: Vector) -> None:
    """Replace x, which is by unknown, by J x: a central difference at the community's state."""
    slot, size, sides = stepper.jacobian.slot, stepper.size, stepper.differences
    state, nudge = system.community.density, NUDGE / largest(x)
    for up in range(2):
        for i in range(entries(system)):
            change = nudge * x[slot[i]] * size[i] if slot[i] >= 0 else 0.0
            sides.point[i] = max(state[i], abs(change)) + (change if up else -change)
        velocity(system, stepper, sides.point, stepper.time, sides.above if up else sides.below)
    for i in range(entries(system)):
        if slot[i] >= 0:
            x[slot[i]] = (sides.above[i] - sides.below[i]) / (2 * nudge * size[i])


@compiled
def _begin_without_matrix(system: System, stepper: Stepper, order: int) -> None:
    """Estimate each population's gross rate over a period, from one disturbance of them all."""
    stepper.jacobian.matrix.order, gross = order, stepper.jacobian.matrix.gross[:order]
    if len(stepper.krylov.diagonal) < order:
        stepper.krylov.full, system.halt = True, NO_ROOM
        return
    fill(stepper.krylov.diagonal[:order], 0.0)
    for row in range(order):
        gross[row] = math.copysign(1.0, scatter(row))
    apply_jacobian(system, stepper, gross)
    for row in range(order):
        gross[row] = 1.0 + max(abs(gross[row]), 1.0)
    velocity(system, stepper, system.community.density, 0.0, stepper.differences.above)


@compiled
def _solve_without_matrix(system: System, stepper: Stepper, shift: float, x: Vector) -> None:
    """Replace b by the solution of (shift - J) x = b, or by NaN if that is not found."""
    krylov, goal = stepper.krylov, _SOLVED * math.sqrt(dot(x, x))
    length, earlier = begin_solving(krylov, x), math.inf
    for _ in range(2 * len(krylov.images)):
        if not length > goal:
            return
        if krylov.count == len(krylov.images):
            krylov.count, earlier = 0, math.inf
        direction, image = krylov.directions[krylov.count], krylov.images[krylov.count][: len(x)]
        stagnant = length > _STAGNANT * earlier
        copy((krylov.images[krylov.count - 1] if stagnant else krylov.residual)[: len(x)], image)
        copy(image, direction)
        apply_jacobian(system, stepper, image)
        for i in range(len(x)):
            image[i] = (shift - krylov.diagonal[i]) * direction[i] - image[i]
        earlier, length = length, add_direction(krylov, x)
    fill(x, math.nan)


@compiled
def _gross_rate(system: System, stepper: Stepper, state: Vector, k: int) -> float:
    """The fastest turnover among a morph's populations, apart from mere traces.

    Until those have settled, they may have any number of arrivals per head.
    """
    slot = stepper.jacobian.slot[k * system.model.compartments :]
    size = part(system, stepper.size, k)
    top = largest(part(system, state, k)) if species_of(system, k).moves else 0.0
    least, fastest = _FLOOR_IN_SINKS * top, 0.0
    for i in range(len(size)):
        if slot[i] >= 0 and size[i] >= least:
            fastest = max(fastest, stepper.jacobian.matrix.gross[slot[i]])
    return fastest


@entry
def linearize(system: System, stepper: Stepper, state: Vector, dense: bool) -> None:
    """Set the stepper's velocity and Jacobian at a state; `dense` asks for a dense one."""
    if stepper.per_period:
        enter_state(system, state, 0.0)
    else:
        velocity(system, stepper, state, stepper.time, stepper.velocity)
    set_sizes(system, stepper, state)
    order = number_entries(system, stepper.jacobian, state)
    if stepper.per_period:
        velocity(system, stepper, state, 0.0, stepper.velocity)
        system.community.period = stepper.orbit.duration
    large = order > system.model.policy.most_for_cycle_matrix
    stepper.matrix_free = stepper.per_period and large and not dense
    if stepper.matrix_free:
        _begin_without_matrix(system, stepper, order)
    elif stepper.per_period or system.model.has_rules:
        _difference(system, stepper, state, order)
    else:
        assemble_jacobian(system, stepper.jacobian, state, stepper.size, order, dense)
    stepper.pace = TINY
    for k in range(system.community.count):
        stepper.pace = max(stepper.pace, _gross_rate(system, stepper, state, k))


@compiled
def add_to_diagonal(stepper: Stepper, unknown: int, value: float) -> None:
    if not stepper.matrix_free:
        add(stepper.jacobian.matrix, unknown, unknown, value)
    elif not stepper.krylov.full:
        stepper.krylov.diagonal[unknown] += value


@compiled
def factor_jacobian(system: System, stepper: Stepper, shift: float) -> bool:
    if stepper.matrix_free:
        stepper.krylov.count = 0
        return not stepper.krylov.full
    regular = factor(stepper.jacobian.matrix, shift, False)
    if stepper.jacobian.matrix.sparse.full:
        system.halt = NO_ROOM
    return regular


@compiled
def solve_jacobian(system: System, stepper: Stepper, shift: float, x: Vector) -> None:
    """Replace b by the solution of (shift - J) x = b, in ordinary units."""
    slot, size, unknowns = stepper.jacobian.slot, stepper.size, stepper.jacobian.unknowns
    for index in range(entries(system)):
        if slot[index] >= 0:
            unknowns[slot[index]] = x[index] / size[index]
    if stepper.matrix_free:
        _solve_without_matrix(system, stepper, shift, unknowns[: stepper.jacobian.matrix.order])
    else:
        solve(stepper.jacobian.matrix, unknowns)
    for index in range(entries(system)):
        x[index] = unknowns[slot[index]] * size[index] if slot[index] >= 0 else x[index] / shift


@compiled
def set_paces(system: System, stepper: Stepper) -> None:
    """Note each species' largest gross rate, after `linearize` at the community's state."""
    community = system.community
    fill(system.paces, 0.0)
    for k in range(residents(community)):
        morph, gross = community.morphs[k], _gross_rate(system, stepper, community.density, k)
        pace = max(system.paces[morph.species], largest(morph.growth[: system.model.compartments]))
        gross = min(gross, _FASTEST_MAP) if system.model.discrete else gross
        system.paces[morph.species] = max(pace, gross)
