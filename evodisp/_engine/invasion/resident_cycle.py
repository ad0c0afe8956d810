"""The environment round a cycle, kept from one lap so that mutants can be carried through it.

A rare mutant's equations are linear and change nothing, so it can take the residents' own steps
without the residents being integrated again.
"""

from evodisp._engine.equations.rates import add_up, entries, evaluate, is_lawful, move, part
from evodisp._engine.equations.records import Morph, System
from evodisp._engine.linalg.vectors import TINY, copy, fill, largest
from evodisp._engine.native import Vector, compiled
from evodisp._engine.steppers.orbit import begin_orbit, orbit_step
from evodisp._engine.steppers.runge_kutta import NODES, STAGES, stage_point, step_error

TRACK_STEPS, TRACK_PATCHES = 2000, 16  # the most of each; otherwise mutants ride with residents
_TOLERANCE = 1e-7  # for the estimate of a step's error, which is far above the true error


@compiled
def _is_current(system: System) -> bool:
    track, community = system.track, system.community
    for i in range(entries(system)):
        if track.start[i] != community.density[i]:
            return False
    return track.period == community.period and track.morphs == community.count


@compiled
def _record(system: System) -> None:
    """Go round once. A lap that is stiff or too long leaves a track of no steps."""
    track, community, state = system.track, system.community, system.orbit.state
    stepper, count = system.orbit.stepper, entries(system)
    track.period, track.morphs, track.count = community.period, community.count, 0
    track.grower = -1
    copy(community.density[:count], track.start)
    copy(community.density[:count], state)
    begin_orbit(system, state, 0.0)
    for step in range(len(track.times) - 1):
        track.times[step] = stepper.time
        if stepper.time >= community.period:
            track.count = step
            return
        if not orbit_step(system, state, community.period) or stepper.stiff:
            return
        length = stepper.time - track.times[step]
        for s in range(STAGES):
            stage_point(stepper.stages, s, stepper.previous, length, stepper.point[:count])
            add_up(system, stepper.point, track.totals[step * STAGES + s])


@compiled
def _carry(system: System, morph: Morph, columns: Vector, step: int) -> bool:
    """Take one step of the track. False if it is too long for this mutant."""
    track, species, patches = system.track, system.species[morph.species], system.patches
    start, point = track.times[step], track.point
    length = track.times[step + 1] - start
    for s in range(STAGES):
        row = step * STAGES + s
        if track.grower == morph.species:
            copy(track.growth[row], morph.growth)
        else:
            copy(track.totals[row], system.environment)
            system.environment[len(system.environment) - 1] = start + NODES[s] * length
            evaluate(system, morph, species.varying)
            copy(morph.growth, track.growth[row])
        stage_point(track.stages, s, columns, length, point)
        for i in range(patches):
            move(system, morph, part(system, point, i), part(system, track.stages[s], i))
    stage_point(track.stages, STAGES, columns, length, point)
    for i in range(patches):
        fill(part(system, track.sizes, i), max(0.1 * largest(part(system, point, i)), TINY))
    copy(point, columns)
    if species.routes_vary and not is_lawful(system, morph):
        return False
    return step_error(track.stages, length, point, track.sizes) < _TOLERANCE


@compiled
def lap_on_track(system: System, morph: Morph) -> bool:
    """Set `track.columns`: where one individual from each patch has descendants after a lap."""
    track, patches = system.track, system.patches
    if len(track.times) == 0:
        return False
    if not _is_current(system):
        _record(system)
    if track.grower != morph.species:
        track.grower = -1
    fill(track.columns, 0.0)
    for i in range(patches):
        track.columns[i * patches + i] = 1.0
    for step in range(track.count):
        if not _carry(system, morph, track.columns, step):
            return False
    if system.species[morph.species].grows_alike and not system.species[morph.species].routes_vary:
        track.grower = morph.species
    for i in range(patches):  # extremes need the rescaling that only the slower way has
        if not 1e-50 < largest(part(system, track.columns, i)) < 1e50:
            return False
    return track.count > 0
