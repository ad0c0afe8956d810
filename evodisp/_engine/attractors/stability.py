"""Whether the community's state is stable, once a stepper has been linearized there."""

import math

import numpy as np

from evodisp._engine.equations.system import NO_ROOM, System
from evodisp._engine.linalg.eigenvalues import eigenvalues, to_hessenberg
from evodisp._engine.linalg.hurwitz import MOST_ORDER, SCRATCH, is_proved_left_of
from evodisp._engine.linalg.majorant import is_cooperative, majorize, rows_sum_below
from evodisp._engine.linalg.matrix import factor, solve
from evodisp._engine.linalg.vectors import add_multiple, copy, dot, fill, scale, scatter
from evodisp._engine.native import Struct, Table, Vector, compiled
from evodisp._engine.steppers.linearization import apply_jacobian, factor_jacobian, linearize
from evodisp._engine.steppers.records import Stepper
from evodisp._engine.tolerances import NO_GROWTH

STABLE, CENTRE, UNSTABLE = range(3)  # at a centre, oscillations neither grow nor fade
_KRYLOV = 30  # the dimension of the search for an unstable mode

# Growth below these shares of the largest gross rate counts as none: conserved totals and neutral
# morphs have eigenvalues of exactly zero, which rounding moves either way. A Jacobian by
# differences, under a rule or on a cycle, moves them further than `NO_GROWTH`.
_SLIDING, _ON_CYCLE = 1e-7, 1e-6
_SLIDING_ON_CYCLE = 100 * _ON_CYCLE
_OSCILLATES = 1e3  # times that tolerance: an eigenvalue this far from zero is none of those

# The search looks near each of a falling series of shifts, which are shares of the pace. They fall
# faster among the slow modes, which seldom oscillate.
_FIRST_SHIFT, _SLOW_SHIFT, _LAST_SHIFT = 0.3, 1e-3, 1e-9
_SHIFT_FALL, _SLOW_SHIFT_FALL = 10, 300
_RESOLVED = 1e-4  # of the shift: the least growth that it can tell from none
_FAR = 1e-4  # a mode whose image has a smaller square is the business of a larger shift
_BLURRED = 30  # many modes this many times below a shift blur into false ones
_INVARIANT = 1e-9  # if no more is left of a new basis vector, the space's eigenvalues are exact
_PASSES, _MAP_PASSES, _ATTEMPTS = 20, 200, 7  # of the filter; each attempt doubles them
_AMPLIFIED = 1.0  # the log of a gain in the filter that modes which barely fade do not explain
_FADED = -20.0  # the log of a gain in a map's filter which shows that every mode fades
_SAME_MODE = 0.02  # of its growth: how far a true mode moves from one attempt to the next


class Stability(Struct):
    """The working space in which eigenvalues are found."""

    matrix: Vector  # whose eigenvalues are wanted
    real: Vector
    imaginary: Vector
    polynomials: Vector
    basis: Table
    full: bool  # it lacked the basis
    searched: bool  # whether the last verdict rests on a search, which can miss a mode


def allocate_basis(count: int) -> Table:
    return np.zeros((_KRYLOV + 1, count))


def allocate_stability(system: System) -> Stability:
    count, policy = len(system.community.density), system.model.policy
    most = max(policy.most_for_all_eigenvalues, policy.most_for_cycle_matrix)
    order = max(min(count, most), _KRYLOV)
    least = min(policy.most_for_all_eigenvalues, policy.most_for_cycle_matrix)
    searches = least < count <= policy.most_preallocated
    return Stability(
        matrix=np.zeros(order**2),
        real=np.zeros(order),
        imaginary=np.zeros(order),
        polynomials=np.zeros(SCRATCH),
        basis=allocate_basis(count if searches else 0),
    )


@compiled
def _root_is_below(system: System, stepper: Stepper, share: float) -> bool:
    """Whether nothing grows faster than this share of the pace, given a cooperative Jacobian."""
    matrix, bound = stepper.jacobian.matrix, share * stepper.pace
    below = (matrix.large and rows_sum_below(matrix, bound)) or factor(matrix, bound, True)
    if matrix.sparse.full:
        system.halt = NO_ROOM
    return below


@compiled
def _growth(real: float, imaginary: float, mapped: bool) -> float:
    """For a map, the Jacobian is that of the change, so a multiplier is 1 plus its eigenvalue."""
    return real + (real * real + imaginary * imaginary) / 2 if mapped else real


@compiled
def _apply(system: System, stepper: Stepper, shift: float, x: Vector) -> None:
    """x becomes shift (shift - J)^-1 x or, where shift is 0, J x."""
    if shift == 0.0:
        apply_jacobian(system, stepper, x)
        return
    jacobian = stepper.jacobian
    copy(x, jacobian.unknowns)
    solve(jacobian.matrix, jacobian.unknowns)
    for i in range(len(x)):
        x[i] = shift * jacobian.unknowns[i]


@compiled
def _next_shift(pace: float, shift: float) -> float:
    """The next smaller one to search at; 0 after the last."""
    shift /= _SHIFT_FALL if shift > _SLOW_SHIFT * pace else _SLOW_SHIFT_FALL
    return shift if shift > _LAST_SHIFT * pace else 0.0


@compiled
def _project(
    system: System, stepper: Stepper, stability: Stability, shift: float, passes: int
) -> float:
    """Set `stability.matrix` by Arnoldi's method.

    First the start vector passes through the map itself, or the Cayley transform of the flow:
    those amplify exactly the unstable modes. Returns the log of its gain in that filter.
    """
    basis, a, order = stability.basis, stability.matrix, stepper.jacobian.matrix.order
    start, image = basis[0][:order], basis[1][:order]
    gain = 0.0
    for _ in range(passes):
        copy(start, image)
        _apply(system, stepper, shift, image)
        add_multiple(start, -2.0 if shift > 0.0 else 1.0, image)
        length = math.sqrt(dot(start, start))
        gain += math.log(length)
        if shift == 0.0 and gain < _FADED:
            return gain
        scale(start, 1.0 / length)
    fill(a[: _KRYLOV * _KRYLOV], 0.0)
    for j in range(_KRYLOV):
        image = basis[j + 1][:order]
        copy(basis[j][:order], image)
        _apply(system, stepper, shift, image)
        for _ in range(2):  # once is not orthogonal enough
            for i in range(j + 1):
                overlap = dot(image, basis[i])
                a[i * _KRYLOV + j] += overlap
                add_multiple(image, -overlap, basis[i])
        length = math.sqrt(dot(image, image))
        if not length > _INVARIANT:
            break
        scale(image, 1.0 / length)
        if j + 1 < _KRYLOV:
            a[(j + 1) * _KRYLOV + j] = length
    return gain


@compiled
def _fastest_mode(stability: Stability, pace: float, shift: float) -> tuple[float, float]:
    """The growth and frequency of the most unstable mode, after `_project`."""
    if not eigenvalues(stability.matrix, _KRYLOV, stability.real, stability.imaginary):
        return math.nan, 0.0
    fastest, frequency = -math.inf, 0.0
    for k in range(_KRYLOV):
        real, imaginary = stability.real[k], stability.imaginary[k]
        if shift > 0.0:
            square = real * real + imaginary * imaginary
            if square < _FAR:
                continue
            real, imaginary = shift * (1.0 - real / square), shift * imaginary / square
            if abs(real) + abs(imaginary) < shift / _BLURRED and _next_shift(pace, shift) > 0.0:
                continue
        if _growth(real, imaginary, shift == 0.0) > fastest:
            fastest, frequency = _growth(real, imaginary, shift == 0.0), abs(imaginary)
    return fastest, frequency


@compiled
def _finds_unstable_mode(
    system: System, stepper: Stepper, stability: Stability, shift: float
) -> bool:
    start = stability.basis[0][: stepper.jacobian.matrix.order]
    for i in range(len(start)):
        start[i] = scatter(i) / math.sqrt(len(start))
    tolerance = max(_RESOLVED * shift, NO_GROWTH * stepper.pace) if shift > 0.0 else _ON_CYCLE
    passes = _PASSES if shift > 0.0 or stepper.per_period else _MAP_PASSES
    earlier, earlier_frequency, gain = 0.0, 0.0, 0.0
    # A true mode stays put as the filter works on; an artefact of the projection moves or goes.
    for attempt in range(_ATTEMPTS):
        gain = _project(system, stepper, stability, shift, passes << attempt)
        if shift == 0.0 and gain < _FADED:
            return False
        growth, frequency = _fastest_mode(stability, stepper.pace, shift)
        if growth <= tolerance:
            return False
        moved = abs(growth - earlier) + abs(frequency - earlier_frequency)
        if system.halt or moved < _SAME_MODE * growth:
            return True
        earlier, earlier_frequency = growth, frequency
    return not gain < _AMPLIFIED


@compiled
def _large_stability(system: System, stepper: Stepper, stability: Stability) -> int:
    """The majorant proves most single species and most competitors stable. The rest is searched."""
    matrix = stepper.jacobian.matrix
    # Under a rule, the Jacobian costs too much to make again.
    if not (system.model.has_rules or stepper.matrix_free):
        majorize(matrix, system.model.discrete)
        if _root_is_below(system, stepper, NO_GROWTH):
            return STABLE
        linearize(system, stepper, system.community.density, False)
    stability.searched = True
    if len(stability.basis[0]) == 0:
        stability.full, system.halt = True, NO_ROOM
    if system.halt:
        return UNSTABLE
    mapped = system.model.discrete or stepper.per_period
    if mapped and _finds_unstable_mode(system, stepper, stability, 0.0):
        return UNSTABLE
    if stepper.matrix_free:
        return STABLE
    if is_cooperative(matrix):
        return STABLE if _root_is_below(system, stepper, NO_GROWTH) else UNSTABLE
    shift = _FIRST_SHIFT * stepper.pace
    while shift > 0.0:
        regular = factor_jacobian(system, stepper, shift)
        if not regular or _finds_unstable_mode(system, stepper, stability, shift):
            return UNSTABLE
        shift = _next_shift(stepper.pace, shift)
    return STABLE


@compiled
def judge_stability(system: System, stepper: Stepper, stability: Stability) -> int:
    """Whether the state is STABLE, a CENTRE or UNSTABLE. This uses up the stepper's Jacobian."""
    matrix, mapped = stepper.jacobian.matrix, system.model.discrete or stepper.per_period
    order, share = matrix.order, _ON_CYCLE if stepper.per_period else NO_GROWTH
    if system.model.has_rules:
        share = _SLIDING_ON_CYCLE if stepper.per_period else _SLIDING
    stability.searched = False
    if not mapped and is_cooperative(matrix):
        return STABLE if _root_is_below(system, stepper, share) else UNSTABLE
    policy = system.model.policy
    can_be_dense = matrix.dense or matrix.size <= policy.most_dense
    large = order > policy.most_for_all_eigenvalues or not can_be_dense
    if stepper.matrix_free or (large and not stepper.per_period):
        return _large_stability(system, stepper, stability)
    if not matrix.dense:
        linearize(system, stepper, system.community.density, True)
    for row in range(order):
        for column in range(order):
            value = matrix.entries[row * matrix.size + column]
            stability.matrix[row * order + column] = value if mapped else value / stepper.pace
    if not mapped and order <= min(policy.most_for_routh, MOST_ORDER):
        to_hessenberg(stability.matrix, order)
        if is_proved_left_of(stability.matrix, order, -share, stability.polynomials):
            return STABLE
    if not eigenvalues(stability.matrix, order, stability.real, stability.imaginary):
        return UNSTABLE
    verdict, tolerance = STABLE, share * (stepper.pace if mapped else 1.0)
    for k in range(order):
        real, imaginary = stability.real[k], stability.imaginary[k]
        growth = _growth(real, imaginary, mapped)
        if not growth <= tolerance:
            return UNSTABLE
        if growth > -tolerance and abs(real) + abs(imaginary) > _OSCILLATES * tolerance:
            verdict = CENTRE
    return verdict
