"""The selection gradient, from the densities u and the reproductive values v: v'(dA)u / v'u."""

from evodisp._engine.equations.dynamics import enter_state
from evodisp._engine.equations.rates import entries, express, part
from evodisp._engine.equations.reach import is_one_population, spread
from evodisp._engine.equations.records import EFFORT, GROWTH, RATE, SUM, SURVIVAL, Morph, System
from evodisp._engine.invasion.fitness import (
    assemble_invasion,
    copy_to_spare,
    ghost_travel,
    invasion_root,
    mark_home,
    spare,
)
from evodisp._engine.linalg.perron import dominant_vector
from evodisp._engine.linalg.vectors import copy, dot, fill, scale
from evodisp._engine.native import Table, Vector, compiled, entry


@compiled
def _site_worth(
    system: System, morph: Morph, role: int, site: int, u: Vector, v: Vector
) -> tuple[float, float]:
    """What one more unit of a site's value adds to v'Au: the gain, and the loss."""
    species = system.species[morph.species]
    if role in (RATE, SURVIVAL):
        source, target = species.sources[site], species.targets[site]
        moving = u[source] * (morph.growth[source] if system.discrete else 1.0)
        if role == SURVIVAL:
            return moving * morph.rate[site] * v[target], 0.0
        return moving * morph.survival[site] * v[target], moving * v[source]
    gain, loss = v[site] if role == GROWTH else 0.0, 0.0
    if role == EFFORT or system.discrete:
        for place in range(species.exits[site], species.exits[site + 1]):
            route = species.by_source[place]
            share = morph.rate[route]
            if role == EFFORT:
                share = share / morph.effort[site] if route >= species.rule_first and share else 0.0
            gain += share * morph.survival[route] * v[species.targets[route]]
            loss += share * v[site]
    return u[site] * gain, u[site] * loss


@entry
def accumulate(
    system: System, morph: Morph, u: Vector, v: Vector, net: Vector, gross: Vector
) -> None:
    """Set the gradient of v'Au, and the size of the terms that cancel in it."""
    blocks, worth_of_sum = system.species[morph.species].blocks, system.tangent
    fill(worth_of_sum, 0.0)
    fill(net, 0.0)
    fill(gross, 0.0)
    for b in range(len(blocks) - 1, -1, -1):
        block = blocks[b]
        if block.role not in (SUM, GROWTH, RATE, SURVIVAL, EFFORT):
            continue
        system.slopes(block, system.environment, morph.traits)
        for site in range(block.count if block.width else 0):
            if block.role == SUM:
                gain, loss = worth_of_sum[block.first], 0.0
            else:
                gain, loss = _site_worth(system, morph, block.role, block.first + site, u, v)
            for j in range(block.width):
                slope, place = (
                    block.slopes[site * block.width + j],
                    block.inputs[site * block.width + j],
                )
                if j < block.environment_width:
                    worth_of_sum[place] += (gain - loss) * slope
                else:
                    net[place] += (gain - loss) * slope
                    gross[place] += (abs(gain) + abs(loss)) * abs(slope)


@compiled
def _eigenvector(system: System, root: float, vector: Vector) -> None:
    """Turn a guess per patch into the invasion matrix's eigenvector per patch."""
    marks, packed = system.marks, system.eigenvector
    for i in range(system.patches):
        if marks[i]:
            packed[marks[i] - 1] = max(vector[i], 1e-200)
    dominant_vector(system.invasion, root, packed, system.iterate)
    for i in range(system.patches):
        vector[i] = packed[marks[i] - 1] if marks[i] else 0.0


@entry
def resting_gradient(
    system: System, parent: int, u: Vector, v: Vector, net: Vector, gross: Vector
) -> bool:
    """The gradient of the spare morph's fitness in its own traits, at an equilibrium.

    Returns whether it forms one population; if not, the weight of each is left to rounding.
    """
    morph = spare(system)
    express(system, morph)
    mark_home(system, parent)
    spread(system, morph, system.marks)
    assemble_invasion(system, morph, False)
    root = invasion_root(system)
    copy(part(system, system.community.density, parent), u)
    _eigenvector(system, root, u)
    assemble_invasion(system, morph, True)
    fill(v, 1.0)
    _eigenvector(system, root, v)
    scale(v, 1.0 / (dot(u, v) * (1.0 + root if system.discrete else 1.0)))
    accumulate(system, morph, u, v, net, gross)
    return is_one_population(system, morph, part(system, system.community.density, parent))


@entry
def sample_orbit(system: System, k: int, times: Vector, states: Table, carriers: Table) -> bool:
    """States at the times, each with the matrix (by source) that carries morph k onwards."""
    state, count, patches = system.orbit.state, entries(system), system.patches
    ghost = part(system, state, system.community.count)
    copy_to_spare(system, k)
    copy(system.community.density[:count], states[0])
    for sample in range(len(carriers)):
        for source in range(patches):
            copy(states[sample], state)
            fill(ghost, 0.0)
            ghost[source] = 1.0
            if not ghost_travel(system, state, times[sample], times[sample + 1]):
                return False
            # Where the morph does not live it may thrive, but that is nothing to its fitness.
            scale(ghost, 1.0 if states[sample, k * patches + source] > 0.0 else 0.0)
            copy(ghost, part(system, carriers[sample], source))
        copy(state[:count], states[sample + 1])
    return True


@entry
def orbit_gradient(
    system: System,
    k: int,
    times: Vector,
    states: Table,
    carriers: Table,
    v: Vector,
    net: Table,
    gross: Table,
) -> None:
    """The gradient at each sample, carrying the reproductive values `v` back from the last."""
    morph, later = system.community.morphs[k], system.eigenvector
    for sample in range(len(carriers) - 1, -1, -1):
        u = part(system, states[sample], k)
        copy(v, later)
        for source in range(system.patches):
            v[source] = dot(later, part(system, carriers[sample], source))
        worth = dot(u, v)
        scale(v, 1.0 / worth)
        scale(later, 1.0 / worth)
        enter_state(system, states[sample], times[sample])
        express(system, morph)
        accumulate(system, morph, u, later if system.discrete else v, net[sample], gross[sample])
