"""Following a morph through a run of bad years that takes it below the range of floating point.

So far down, it has no effect on any rate. It is therefore scaled up, and scaled down by as much
again on its way back, which changes nothing else.
"""

import math

from evodisp._engine.equations.system import System, part
from evodisp._engine.linalg.vectors import largest, scale
from evodisp._engine.native import Vector, compiled
from evodisp._engine.steppers.records import Orbit

_DEEP, _SHALLOW = 1e-120, 1e-50  # of its ordinary density: it is kept between these while lifted
_LIFT = 1e40


@compiled
def keep_afloat(system: System, orbit: Orbit, state: Vector, morph: int) -> float:
    """Scale a morph up or down if need be. Returns the log of the factor, nearly always 0."""
    density, species = part(system, state, morph), system.community.morphs[morph].species
    top = largest(density) / largest(part(system, system.ordinary, species))
    if 0.0 < top < _DEEP:
        lifts, factor = 1, _LIFT
    elif top > _SHALLOW and orbit.lifts[morph] > 0:
        lifts, factor = -1, 1.0 / _LIFT
    else:
        return 0.0
    orbit.lifts[morph] += lifts
    scale(density, factor)
    return math.log(factor)
