"""A proof that a balanced mixture is stable, which takes no eigenvalue.

Let a morph with densities u and reproductive values v be disturbed by the share y in each patch.
The sum of v u y^2 over patches and morphs falls at twice the rate

    sum of y'Ly  +  X'Y,      X = sum of u y,   Y = sum of c u y,

with sums over the morphs. L is the Laplacian of the value that moves between patches, and c is v
times the fall in growth per unit of the total. If this form is positive, no disturbance grows.

With c near its mean over the morphs, X'Y is a large square less a small one. Each y is an even
part, which L ignores, and a rest. Eliminating the rests leaves a symmetric matrix over the two
squares and the even parts, and by Sylvester's law of inertia the signs of its pivots decide.
"""

import math

from evodisp._engine.equations.system import System, density_of
from evodisp._engine.evolution.mixture.morphs import gross_of, invert
from evodisp._engine.evolution.mixture.record import Mixture
from evodisp._engine.linalg.vectors import add_multiple, dot, fill, scale, total, worse
from evodisp._engine.native import Vector, compiled, entry
from evodisp._engine.tolerances import NO_GROWTH

_EXACT_VALUES = 1e-13  # of the gross rates: the residual in the values, well below that
_MOST_REFINEMENTS = 20


@compiled
def _refine_values(system: System, mixture: Mixture, k: int) -> bool:
    """Refine a morph's reproductive values at the present totals. Returns False on failure."""
    values, shape, change = mixture.values[k], mixture.shape[k], mixture.first
    growth, width = system.community.morphs[k].growth, len(values)
    for _ in range(_MOST_REFINEMENTS):
        for i in range(width):
            change[i] = growth[i] * values[i]
        for i in range(width):
            add_multiple(change, values[i], mixture.movement[k][i * width :])
        residual = 0.0
        for i in range(width):
            if not values[i] > 0.0:
                return False
            gross = values[i] * gross_of(system, mixture, k, i)
            residual = worse(residual, abs(change[i]) / gross)
        if residual < _EXACT_VALUES:
            return True
        add_multiple(change, -dot(change, shape) / dot(values, shape), values)
        for i in range(width):
            add_multiple(values, change[i], mixture.inverse[k][i * width :])
    return False


@compiled
def _weigh_morphs(system: System, mixture: Mixture, mean: Vector) -> bool:
    """Scale each morph's values alike, and set the mean of c. False unless that is above zero."""
    totals = system.environment[: len(mean)]
    fill(mean, 0.0)
    for k in range(system.community.count):
        values, density = mixture.values[k], density_of(system, k)
        if mixture.share[k] > 0.0:
            if not _refine_values(system, mixture, k):
                return False
            scale(values, total(totals) / dot(totals, values))
            for i in range(len(mean)):
                mean[i] -= values[i] * mixture.crowding[k, i] * density[i] / totals[i]
    for i in range(len(mean)):  # noqa: SIM110 (numba has no generators here)
        if not mean[i] > 0.0:
            return False
    return True


@compiled
def _invert_laplacian(system: System, mixture: Mixture, k: int) -> bool:
    """Replace a morph's inverse by that of its Laplacian, with a leak from the anchor."""
    values, density, width = mixture.values[k], density_of(system, k), len(mixture.first)
    movement, laplacian, anchor = mixture.movement[k], mixture.inverse[k], mixture.anchor
    for i in range(width):
        row = laplacian[i * width : (i + 1) * width]
        for j in range(width):
            arriving = values[i] * movement[i * width + j] * density[j]
            leaving = values[j] * movement[j * width + i] * density[i]
            row[j] = -(arriving + leaving) / 2
        row[i] = 0.0
        row[i] = -total(row)
    laplacian[anchor * width + anchor] += mixture.pace * values[anchor] * density[anchor]
    return invert(laplacian, width)


@compiled
def _add_morph(system: System, mixture: Mixture, k: int, mean: Vector, size: int, own: int) -> None:
    """Add a morph to the upper triangle of the form. `own` is the unknown of its even part."""
    values, density, width = mixture.values[k], density_of(system, k), len(mean)
    form, large, small = mixture.form, mixture.first, mixture.second
    for i in range(width):
        ratio, weight = -values[i] * mixture.crowding[k, i] / mean[i], math.sqrt(mean[i])
        large[i] = weight * density[i] * (ratio + 1.0) / 2
        small[i] = weight * density[i] * (ratio - 1.0) / 2
    for i in range(width):
        inverse, upper = mixture.inverse[k][i * width :], form[i * size :]
        lower, large_here, small_here = form[(width + i) * size :], large[i], small[i]
        for j in range(width):
            upper[j] += large_here * inverse[j] * large[j]
        for j in range(width):
            upper[width + j] += large_here * inverse[j] * small[j]
        for j in range(width):
            lower[width + j] += small_here * inverse[j] * small[j]
        upper[own], lower[own] = large_here, small_here
    anchored = values[mixture.anchor] * density[mixture.anchor]
    form[own * size + own] = -NO_GROWTH * mixture.pace * anchored


@compiled
def _has_signs(form: Vector, size: int, positive: int) -> bool:
    """Whether a symmetric matrix's first `positive` pivots are above zero, and the rest below."""
    for k in range(size):
        top = form[k * size : (k + 1) * size]
        if not (top[k] if k < positive else -top[k]) > 0.0:
            return False
        inverse = 1.0 / top[k]
        for i in range(k + 1, size):
            add_multiple(form[i * size + i : (i + 1) * size], -top[i] * inverse, top[i:])
    return True


@entry
def is_proved_stable(system: System, mixture: Mixture) -> bool:
    """Whether the proof holds, after `balance`. If not, the mixture may be stable all the same."""
    mean, width, living = mixture.totals_step, len(mixture.first), 0
    if not _weigh_morphs(system, mixture, mean):
        return False
    for k in range(system.community.count):
        living += mixture.share[k] > 0.0
    if living == 1:  # then the small square is 0
        return True
    size, own = 2 * width + living, 2 * width
    fill(mixture.form[: size * size], 0.0)
    for i in range(2 * width):
        mixture.form[i * size + i] = 1.0 if i < width else -1.0
    for k in range(system.community.count):
        if mixture.share[k] > 0.0:
            if not _invert_laplacian(system, mixture, k):
                return False
            _add_morph(system, mixture, k, mean, size, own)
            own += 1
    return _has_signs(mixture.form, size, width)
