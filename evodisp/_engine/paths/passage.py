"""The residents go on along their path, and rare mutants grow or shrink beside them.

A mutant's growth is taken relative to its parent's. That leaves the mean as it is, and makes the
error shrink with the difference between the two, so that a path of one length tells the sign of
selection for a mutation of any size.
"""

import math

import numpy as np

from evodisp._engine.chance.path import NoisePath
from evodisp._engine.equations.community import mutant_of, residents
from evodisp._engine.equations.dynamics import enter_state
from evodisp._engine.equations.rates import still_admissible
from evodisp._engine.equations.system import System, entries, forgive_fault, part
from evodisp._engine.invasion.exponents import NO_PARENT
from evodisp._engine.linalg.vectors import TINY, add_multiple, copy, fill, scale, total
from evodisp._engine.native import Indices, Struct, Table, Vector, compiled, entry
from evodisp._engine.paths.batches import (
    BATCHES,
    Estimates,
    allocate_estimates,
    estimate,
    invades,
    is_hopeless,
    pair_up,
)
from evodisp._engine.paths.carrying import Carrier, allocate_carrier, carry
from evodisp._engine.paths.pack import (
    INADMISSIBLE,
    MEASURED,
    OPEN,
    Pack,
    close,
    drop_closed,
    express_pack,
    is_open,
    mark_inadmissible,
    row,
)
from evodisp._engine.steppers.depths import keep_afloat
from evodisp._engine.steppers.orbit import (
    MUTANT_HIGHEST,
    MUTANT_LOWEST,
    begin_on_copy,
    begin_orbit,
    has_exploded,
    step_in_noise,
)
from evodisp._engine.steppers.records import Orbit

ARRIVED, EXPLODED, LOST = range(3)  # how a passage ends
_STEPS_BETWEEN_CHECKS = 11  # a prime, to meet every season; in so few nothing in range can overflow
_MOST_STEPS = 10_000_000  # of one batch
_TRIAL_STEPS = 48  # that show how long a step usually is


class Passage(Struct):
    """One pack's way along a path. Arrays have a row for each mutant, but for the last two."""

    carrier: Carrier
    estimates: Estimates
    traits: Table
    parents: Indices  # morphs, or NO_PARENT
    starts: Table  # its first distribution over the compartments
    rides: bool  # whether the one mutant is part of the residents' state
    duration: float  # of a batch; it doubles with the path
    unrecorded: int  # batches in which the residents settle down, and the mutants spread out
    doublings: int  # of the path, at most, while some mutant's sign is in doubt
    screening: bool  # whether only the mutants that invade are of interest,
    first_only: bool  # and of those only the first
    amounts: Vector  # its total density
    log_scales: Vector  # by which it was scaled down in this batch
    means: Vector  # per entry of the residents, over the ends of the batches
    exposure: Table  # batch by entry of the residents: the integral of its density over time


def allocate_passage(system: System, orbit: Orbit, noise: NoisePath, capacity: int) -> Passage:
    model = system.model
    return Passage(
        carrier=allocate_carrier(system, orbit, noise, capacity),
        estimates=allocate_estimates(capacity),
        traits=np.zeros((capacity, model.components)),
        starts=np.zeros((capacity, model.compartments)),
        **{name: np.zeros(capacity) for name in ("parents", "amounts", "log_scales")},
        means=np.zeros(len(orbit.state)),
        exposure=np.zeros((BATCHES, len(orbit.state))),
    )


@entry
def usual_step(system: System, orbit: Orbit, noise: NoisePath) -> float:
    """The mean length of the residents' steps, after the first few. NaN if they cannot be taken."""
    state, start = begin_on_copy(system, orbit), 0.0
    for _ in range(2):
        start = orbit.stepper.time
        for _ in range(_TRIAL_STEPS):
            if not step_in_noise(system, orbit, noise, state, math.inf):
                return math.nan
    return (orbit.stepper.time - start) / _TRIAL_STEPS


@compiled
def _add_up_mutants(system: System, passage: Passage, pack: Pack) -> None:
    amounts = passage.amounts[: pack.count]
    fill(amounts, 0.0)
    for i in range(system.model.compartments):
        add_multiple(amounts, 1.0, row(pack, pack.density, i))


@compiled
def _rescale(system: System, pack: Pack, mutant: int, factor: float) -> None:
    for i in range(system.model.compartments):
        density = pack.density[i * pack.count + mutant] * factor
        pack.density[i * pack.count + mutant] = density if abs(density) >= TINY else 0.0


@compiled
def _keep_in_range(system: System, passage: Passage, pack: Pack) -> None:
    _add_up_mutants(system, passage, pack)
    for mutant in range(pack.count):
        amount = passage.amounts[mutant]
        if amount > MUTANT_HIGHEST or 0.0 < amount < MUTANT_LOWEST:
            _rescale(system, pack, mutant, 1.0 / amount)
            passage.log_scales[mutant] += math.log(amount)
    if len(pack.own):
        mark_inadmissible(system, pack)


@compiled
def _keep_residents_in_range(system: System, passage: Passage, pack: Pack) -> None:
    """A mutant's gain on a parent that is scaled up must not seem less for it."""
    orbit = passage.carrier.orbit
    for morph in range(residents(system.community)):
        lift = keep_afloat(system, orbit, orbit.state, morph)
        if lift != 0.0:
            for mutant in range(pack.count):
                if passage.parents[pack.numbers[mutant]] == morph:
                    passage.log_scales[mutant] += lift


@compiled
def _parent_total(system: System, passage: Passage, number: int) -> float:
    parent = passage.parents[number]
    return 1.0 if parent == NO_PARENT else total(part(system, passage.carrier.orbit.state, parent))


@compiled
def _close_batch(system: System, passage: Passage, pack: Pack, batch: int) -> None:
    """Note each mutant's gain on its parent, and make the two equally many again."""
    orbit, estimates = passage.carrier.orbit, passage.estimates
    rider = part(system, orbit.state, system.community.count - 1)
    if passage.rides:
        copy(rider, pack.density)
        passage.log_scales[0] += orbit.mutant_scale
        orbit.mutant_scale = 0.0
    _add_up_mutants(system, passage, pack)
    for mutant in range(pack.count):
        number = pack.numbers[mutant]
        ratio = passage.amounts[mutant] / _parent_total(system, passage, number)
        if is_open(pack, mutant) and not 0.0 < ratio < math.inf:
            close(pack, mutant, MEASURED)
            estimates.value[number] = -math.inf if ratio == 0.0 else math.nan
            estimates.error[number] = 0.0
        if is_open(pack, mutant) and batch >= 0:
            estimates.gains[number, batch] = passage.log_scales[mutant] + math.log(ratio)
        _rescale(system, pack, mutant, 1.0 / ratio if is_open(pack, mutant) else 0.0)
        passage.log_scales[mutant] = 0.0
    if passage.rides:
        copy(pack.density[: len(rider)], rider)


@compiled
def _pass_batch(system: System, passage: Passage, pack: Pack, batch: int, until: float) -> bool:
    orbit, exposure = passage.carrier.orbit, passage.exposure[max(batch, 0)][: entries(system)]
    fill(exposure, 0.0)
    for step in range(1, _MOST_STEPS):
        start = orbit.stepper.time
        if start >= until:
            return True
        if not carry(system, passage.carrier, pack, until) or system.halt:
            return False
        add_multiple(exposure, orbit.stepper.time - start, orbit.state)
        if step % _STEPS_BETWEEN_CHECKS != 1:
            continue
        _keep_residents_in_range(system, passage, pack)
        if not passage.rides:
            if not still_admissible(system) or has_exploded(system, orbit.state):
                return False
            _keep_in_range(system, passage, pack)
    return False


@compiled
def _is_in_doubt(passage: Passage, pack: Pack, last: bool) -> bool:
    """Estimate each mutant's fitness, and tell whether one that matters needs a longer path."""
    estimates, doubt = passage.estimates, False
    for mutant in range(pack.count):
        if not is_open(pack, mutant):
            continue
        number = pack.numbers[mutant]
        clear = estimate(estimates, number, passage.duration)
        if clear or last or (passage.screening and is_hopeless(estimates, number)):
            close(pack, mutant, MEASURED)
            last |= passage.first_only and invades(estimates, number)
        else:
            pair_up(estimates.gains[number])
            doubt = True
    return doubt


@compiled
def _set_out(system: System, passage: Passage, pack: Pack) -> None:
    community, orbit, estimates = system.community, passage.carrier.orbit, passage.estimates
    copy(community.density[: entries(system)], orbit.state)
    fill(passage.means, 0.0)
    fill(passage.log_scales, 0.0)
    for mutant in range(pack.count):
        pack.morphs[mutant].species = pack.species
        pack.numbers[mutant], pack.status[mutant] = mutant, OPEN
        copy(passage.traits[mutant], pack.morphs[mutant].traits)
        estimates.value[mutant], estimates.error[mutant] = math.nan, 0.0
        for i in range(system.model.compartments):
            pack.density[i * pack.count + mutant] = passage.starts[mutant, i]
    enter_state(system, orbit.state, 0.0)
    express_pack(system, pack)
    if passage.rides:
        mutant_of(community).species = pack.species
        copy(passage.traits[0], mutant_of(community).traits)
        copy(passage.starts[0], part(system, orbit.state, community.count))
        community.count, community.has_rare_mutant = community.count + 1, True
    begin_orbit(system, orbit, orbit.state, 0.0)


@compiled
def _pass_batches(system: System, passage: Passage, pack: Pack) -> bool:
    orbit, count = passage.carrier.orbit, entries(system)
    duration, first, elapsed, ends = passage.duration, -passage.unrecorded, 0, 0
    for doubling in range(passage.doublings + 1):
        for batch in range(first, BATCHES):
            elapsed += 2**doubling
            if not _pass_batch(system, passage, pack, batch, elapsed * duration):
                return False
            _close_batch(system, passage, pack, batch)
            if batch >= 0:
                ends += 1
                scale(passage.means[:count], 1.0 - 1.0 / ends)
                add_multiple(passage.means[:count], 1.0 / ends, orbit.state)
        if not _is_in_doubt(passage, pack, doubling == passage.doublings):
            break
        drop_closed(system, pack)
        for batch in range(BATCHES // 2):
            copy(passage.exposure[2 * batch][:count], passage.exposure[batch])
            add_multiple(passage.exposure[batch][:count], 1.0, passage.exposure[2 * batch + 1])
        first, passage.duration = BATCHES // 2, 2 * passage.duration
    return True


@entry
def pass_over(system: System, passage: Passage, pack: Pack) -> int:
    """Measure the mutants' fitness, and leave the community where its path has led."""
    community, state = system.community, passage.carrier.orbit.state
    _set_out(system, passage, pack)
    riding = passage.rides and pack.status[0] == OPEN
    arrived = not system.halt and (riding or not passage.rides)
    arrived = arrived and _pass_batches(system, passage, pack)
    if passage.rides:
        community.count, community.has_rare_mutant = community.count - 1, False
        if riding and pack.forgiving and forgive_fault(system):
            pack.status[0] = INADMISSIBLE
    if arrived:
        copy(state[: entries(system)], community.density)
        return ARRIVED
    return EXPLODED if has_exploded(system, state) else LOST
