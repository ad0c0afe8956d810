"""Whether the state at which a stepper was linearized is stable."""

import math

from evodisp._engine.equations.dynamics import velocity
from evodisp._engine.equations.jacobian import factor_jacobian, linearize
from evodisp._engine.equations.rates import entries
from evodisp._engine.equations.records import Stepper, System
from evodisp._engine.linalg.eigenvalues import eigenvalues
from evodisp._engine.linalg.matrix import factor, solve
from evodisp._engine.linalg.records import Matrix
from evodisp._engine.linalg.vectors import add_multiple, copy, dot, fill, scale
from evodisp._engine.native import Vector, compiled

STABLE, CENTRE, UNSTABLE = range(3)  # at a centre, oscillations neither grow nor fade
QR_LIMIT = 150  # unknowns; beyond it the search for an unstable mode is iterative
KRYLOV = 30  # the dimension of that search

# Growth below these shares of the largest gross rate counts as none: conserved totals and neutral
# morphs have eigenvalues of exactly zero, which rounding moves either way.
_EXACT, _SLIDING, _LAPPED = 1e-11, 1e-7, 1e-6


@compiled
def _is_cooperative(matrix: Matrix) -> bool:
    """Whether nothing off the diagonal is negative."""
    if matrix.dense:
        for row in range(matrix.order):
            for column in range(matrix.order):
                if row != column and matrix.entries[row * matrix.size + column] < 0.0:
                    return False
        return True
    sparse = matrix.sparse
    for k in range(sparse.count):
        if sparse.rows[k] != sparse.columns[k] and sparse.values[k] < 0.0:
            return False
    return matrix.order == matrix.size


@compiled
def _growth(real: float, imaginary: float, mapped: bool) -> float:
    """For a map, the Jacobian is that of the change, so a multiplier is 1 plus its eigenvalue."""
    return real + (real * real + imaginary * imaginary) / 2 if mapped else real


@compiled
def _apply(system: System, stepper: Stepper, state: Vector, shift: float, x: Vector) -> None:
    """x becomes shift (shift - J)^-1 x or, where shift is 0, J x."""
    if shift > 0.0:
        copy(x, stepper.unknowns)
        solve(stepper.jacobian, stepper.unknowns)
        for i in range(len(x)):
            x[i] = shift * stepper.unknowns[i]
        return
    slot, nudge = stepper.slot, 1e-6 / math.sqrt(dot(x, x))
    for side in range(2):
        for i in range(entries(system)):
            change = x[slot[i]] * stepper.size[i] if slot[i] >= 0 else 0.0
            stepper.point[i] = state[i] + (nudge if side else -nudge) * change
        velocity(system, stepper, stepper.point, stepper.time, stepper.stages[side])
    for i in range(entries(system)):
        if slot[i] >= 0:
            x[slot[i]] = (stepper.stages[1, i] - stepper.stages[0, i]) / (
                2 * nudge * stepper.size[i]
            )


@compiled
def _next_shift(stepper: Stepper, shift: float) -> float:
    """The next smaller one to search at; 0 after the last."""
    shift /= 10 if shift > 1e-3 * stepper.pace else 300
    return shift if shift > 1e-9 * stepper.pace else 0.0


@compiled
def _fastest_mode(
    system: System, stepper: Stepper, state: Vector, shift: float, passes: int
) -> tuple[float, float]:
    """The most unstable eigenvalue that Arnoldi's method finds, as its growth and frequency.

    First the start vector passes through the map itself, or the Cayley transform of the flow:
    those amplify exactly the unstable modes.
    """
    spectrum, order = system.spectrum, stepper.jacobian.order
    basis, a = spectrum.basis, spectrum.matrix
    start, image = basis[0][:order], basis[1][:order]
    for _ in range(passes):
        copy(start, image)
        _apply(system, stepper, state, shift, image)
        add_multiple(start, -2.0 if shift > 0.0 else 1.0, image)
        scale(start, 1.0 / math.sqrt(dot(start, start)))
    fill(a[: KRYLOV * KRYLOV], 0.0)
    for j in range(KRYLOV):
        image = basis[j + 1][:order]
        copy(basis[j][:order], image)
        _apply(system, stepper, state, shift, image)
        for _ in range(2):
            for i in range(j + 1):
                overlap = dot(image, basis[i])
                a[i * KRYLOV + j] += overlap
                add_multiple(image, -overlap, basis[i])
        length = math.sqrt(dot(image, image))
        if not length > 1e-9:  # the space is invariant, and its eigenvalues are exact
            break
        scale(image, 1.0 / length)
        if j + 1 < KRYLOV:
            a[(j + 1) * KRYLOV + j] = length
    if not eigenvalues(spectrum, KRYLOV):
        return math.nan, 0.0
    fastest, frequency = -math.inf, 0.0
    for k in range(KRYLOV):
        real, imaginary = spectrum.real[k], spectrum.imaginary[k]
        if shift > 0.0:
            square = real * real + imaginary * imaginary
            if square < 1e-4:  # far from this shift, and so the business of a larger one
                continue
            real, imaginary = shift * (1.0 - real / square), shift * imaginary / square
            # Many modes near zero blur into false ones. A smaller shift tells them apart.
            if abs(real) + abs(imaginary) < shift / 30 and _next_shift(stepper, shift) > 0.0:
                continue
        if _growth(real, imaginary, shift == 0.0) > fastest:
            fastest, frequency = _growth(real, imaginary, shift == 0.0), abs(imaginary)
    return fastest, frequency


@compiled
def _finds_unstable_mode(system: System, stepper: Stepper, state: Vector, shift: float) -> bool:
    start = system.spectrum.basis[0][: stepper.jacobian.order]
    for i in range(len(start)):
        start[i] = math.sin(1e3 * (i + 1.0) ** 1.5) / math.sqrt(len(start))
    tolerance = max(1e-4 * shift, _EXACT * stepper.pace) if shift > 0.0 else _LAPPED
    earlier, earlier_frequency = 0.0, 0.0
    # A true mode stays put as the filter works on; an artefact of the projection moves or goes.
    for attempt in range(7):
        passes = (20 if shift > 0.0 else 200) << attempt
        growth, frequency = _fastest_mode(system, stepper, state, shift, passes)
        if growth <= tolerance:
            return False
        if (
            system.halt
            or abs(growth - earlier) + abs(frequency - earlier_frequency) < 0.02 * growth
        ):
            return True
        earlier, earlier_frequency = growth, frequency
    return True


@compiled
def _large_stability(system: System, stepper: Stepper, state: Vector) -> int:
    if system.discrete and _finds_unstable_mode(system, stepper, state, 0.0):
        return UNSTABLE
    if _is_cooperative(stepper.jacobian):
        return STABLE if factor(stepper.jacobian, _EXACT * stepper.pace, True) else UNSTABLE
    shift = 0.3 * stepper.pace
    while shift > 0.0:
        if not factor_jacobian(system, stepper, shift):
            return UNSTABLE
        if _finds_unstable_mode(system, stepper, state, shift):
            return UNSTABLE
        shift = _next_shift(stepper, shift)
    return STABLE


@compiled
def stability(system: System, stepper: Stepper, state: Vector) -> int:
    matrix, spectrum = stepper.jacobian, system.spectrum
    order, mapped = matrix.order, system.discrete or stepper.lapped
    share = _LAPPED if stepper.lapped else _SLIDING if system.has_rules else _EXACT
    if stepper.lapped and system.has_rules:
        share *= 100
    if not mapped and _is_cooperative(matrix):
        return STABLE if factor(matrix, share * stepper.pace, True) else UNSTABLE
    if order > QR_LIMIT:
        return _large_stability(system, stepper, state)
    if not matrix.dense:
        linearize(system, stepper, state, True)
    for row in range(order):
        for column in range(order):
            value = matrix.entries[row * matrix.size + column]
            spectrum.matrix[row * order + column] = value if mapped else value / stepper.pace
    if not eigenvalues(spectrum, order):
        return UNSTABLE
    verdict, tolerance = STABLE, share * (stepper.pace if mapped else 1.0)
    for k in range(order):
        real, imaginary = spectrum.real[k], spectrum.imaginary[k]
        growth = _growth(real, imaginary, mapped)
        if not growth <= tolerance:
            return UNSTABLE
        if growth > -tolerance and abs(real) + abs(imaginary) > 1e3 * tolerance:
            verdict = CENTRE
    return verdict
