"""Rare mutants of one species, side by side, so that one vector instruction serves several.

Every array is site by mutant. A rare mutant changes nothing, so all share the residents'
environment, and whatever does not depend on a trait is evaluated only for the residents.
"""

import math

import numpy as np

from evodisp._engine.equations.community import Morph, allocate_community
from evodisp._engine.equations.description import (
    GROWTH,
    RATE,
    SUM,
    SURVIVAL,
    TOTAL,
    Block,
    Description,
)
from evodisp._engine.equations.rates import evaluate_blocks, express, is_admissible
from evodisp._engine.equations.system import System, forgive_fault
from evodisp._engine.linalg.vectors import copy, fill
from evodisp._engine.native import Indices, Struct, Table, Vector, compiled
from evodisp._engine.steppers.runge_kutta import STAGES

# Where a mutant stands. One that is too fast for the residents' steps must be followed by itself.
OPEN, MEASURED, INADMISSIBLE, TOO_FAST = range(4)


class Pack(Struct):
    """Rare mutants of one species, with their rates and densities."""

    species: int
    count: int
    morphs: list[Morph]
    numbers: Indices  # of the mutants in their first order, since those that are closed drop out
    status: Indices  # by that number
    forgiving: bool  # whether a mutant with inadmissible rates is only marked, and halts nothing
    shared: list[Block]  # of those that vary: the blocks that are the same for every morph,
    own: list[Block]  # and the rest
    targets: Indices  # of the routes; those who reach the node past the last are lost
    growth: Vector
    rate: Vector
    survival: Vector
    density: Vector
    arriving: Vector  # while the flows are summed: at each node,
    amounts: Vector  # and in the node that is being emptied, before and after growth
    grown: Vector
    stages: Table  # of a Runge-Kutta step


def allocate_pack(model: Description, species: int, capacity: int) -> Pack:
    described = model.species[species]
    varying = described.varying
    own = [block for block in varying if block.width > block.environment_width]
    sums = [block for block in varying + described.inner if block.role in (SUM, TOTAL)]
    if any(block.width > block.environment_width for block in sums):
        own = varying  # since any block may depend on a trait through one of those
    per_mutant = dict.fromkeys(("growth", "arriving"), described.nodes + 1)
    per_mutant |= dict.fromkeys(("rate", "survival"), len(described.sources))
    per_mutant |= {
        "density": model.compartments,
        "numbers": 1,
        "status": 1,
        "amounts": 1,
        "grown": 1,
    }
    return Pack(
        species=species,
        morphs=allocate_community(model, capacity).morphs,
        shared=[block for block in varying if block not in own],
        own=own,
        targets=described.targets.copy(),
        **{name: np.zeros(capacity * count) for name, count in per_mutant.items()},
        stages=np.zeros((0 if model.discrete else STAGES, capacity * model.compartments)),
    )


@compiled
def row(pack: Pack, values: Vector, site: int) -> Vector:
    """The mutants' values at one site."""
    return values[site * pack.count : (site + 1) * pack.count]


@compiled
def is_open(pack: Pack, mutant: int) -> bool:
    return pack.status[pack.numbers[mutant]] == OPEN


@compiled
def close(pack: Pack, mutant: int, status: int) -> None:
    pack.status[pack.numbers[mutant]] = status


@compiled
def _values(morph: Morph, role: int) -> Vector:
    return morph.growth if role == GROWTH else morph.rate if role == RATE else morph.survival


@compiled
def _table(pack: Pack, role: int) -> Vector:
    return pack.growth if role == GROWTH else pack.rate if role == RATE else pack.survival


@compiled
def _gather(pack: Pack, mutant: int, blocks: list[Block]) -> None:
    for b in range(len(blocks)):
        block = blocks[b]
        if block.role in (GROWTH, RATE, SURVIVAL):
            values, table = _values(pack.morphs[mutant], block.role), _table(pack, block.role)
            for site in range(block.first, block.first + block.count):
                table[site * pack.count + mutant] = values[site]


@compiled
def mark_inadmissible(system: System, pack: Pack) -> None:
    """Mark the mutants whose present rates are not admissible, such as a negative rate."""
    for mutant in range(pack.count):
        if is_open(pack, mutant) and not is_admissible(system, pack.morphs[mutant]):
            if not pack.forgiving:
                return
            forgive_fault(system)
            close(pack, mutant, INADMISSIBLE)


@compiled
def express_pack(system: System, pack: Pack) -> None:
    """Work out all that follows from the mutants' traits in the present environment."""
    fill(pack.growth, 0.0)  # no block covers a pool
    for mutant in range(pack.count):
        express(system, pack.morphs[mutant])
        _gather(pack, mutant, system.model.species[pack.species].blocks)
    mark_inadmissible(system, pack)


@compiled
def drop_closed(system: System, pack: Pack) -> None:
    """Remove the mutants that are done with, so that only the others pay for a longer path."""
    morphs, kept = pack.morphs, 0
    for i in range(system.model.compartments):
        for mutant in range(pack.count):
            if is_open(pack, mutant):
                pack.density[kept] = pack.density[i * pack.count + mutant]
                kept += 1
    kept = 0
    for mutant in range(pack.count):
        if is_open(pack, mutant):
            morphs[kept], morphs[mutant] = morphs[mutant], morphs[kept]
            pack.numbers[kept] = pack.numbers[mutant]
            kept += 1
    if kept < pack.count:
        pack.count = kept
        express_pack(system, pack)


@compiled
def meet_environment(system: System, pack: Pack) -> None:
    """Bring the mutants' rates up to date. The residents' must be so already."""
    resident = system.community.morphs[pack.species]
    for b in range(len(pack.shared)):
        block = pack.shared[b]
        if block.role in (GROWTH, RATE, SURVIVAL):
            values, table = _values(resident, block.role), _table(pack, block.role)
            for site in range(block.first, block.first + block.count):
                fill(row(pack, table, site), values[site])
    if len(pack.own) == 0:
        return
    for mutant in range(pack.count):
        if is_open(pack, mutant):
            evaluate_blocks(system, pack.morphs[mutant], pack.own)
            _gather(pack, mutant, pack.own)


@compiled
def _follow_routes(model: Description, pack: Pack, node: int, amounts: Vector) -> None:
    species = model.species[pack.species]
    movers = pack.grown if model.discrete else amounts
    left = row(pack, pack.arriving, species.onward[node])
    for place in range(species.exits[node], species.exits[node + 1]):
        route = species.by_source[place]
        rate, survival = row(pack, pack.rate, route), row(pack, pack.survival, route)
        arrived = row(pack, pack.arriving, pack.targets[route])
        if route < species.first_taking:
            for mutant in range(pack.count):
                arrived[mutant] += rate[mutant] * amounts[mutant]
            continue
        for mutant in range(pack.count):
            taken = rate[mutant] * movers[mutant]
            left[mutant] -= taken
            arrived[mutant] += survival[mutant] * taken


@compiled
def sum_pack_flows(model: Description, pack: Pack, density: Vector, out: Vector) -> None:
    """Sum the mutants' flows, as `pass_through` does for one morph. `out` may be `density`."""
    species, grown = model.species[pack.species], pack.grown
    fill(pack.arriving[: (species.nodes + 1) * pack.count], 0.0)
    for node in range(species.nodes):
        amounts = pack.amounts
        if node < model.compartments:
            amounts = row(pack, density, node)
        else:
            copy(row(pack, pack.arriving, node), amounts)
        growth, onward = (
            row(pack, pack.growth, node),
            row(pack, pack.arriving, species.onward[node]),
        )
        for mutant in range(pack.count):
            grown[mutant] = growth[mutant] * amounts[mutant]
            onward[mutant] += grown[mutant]
        _follow_routes(model, pack, node, amounts)
    copy(pack.arriving[: model.compartments * pack.count], out)


@compiled
def fastest_rates(model: Description, pack: Pack, out: Vector) -> None:
    """Find each mutant's largest gross rate, of growth and of leaving together."""
    species, gross = model.species[pack.species], pack.arriving
    for i in range(pack.count * species.nodes):
        gross[i] = abs(pack.growth[i])
    for route in range(len(species.sources)):
        rate, leaving = row(pack, pack.rate, route), row(pack, gross, species.sources[route])
        for mutant in range(pack.count):
            leaving[mutant] += rate[mutant]
    fill(out[: pack.count], -math.inf)
    for i in range(model.compartments):
        here = row(pack, gross, i)
        for mutant in range(pack.count):
            out[mutant] = max(out[mutant], here[mutant])
