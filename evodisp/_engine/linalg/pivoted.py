"""SciPy's sparse LU, which may take any pivot, for the rare matrix whose fronts offer no good one.

Compiled code calls back into Python for it. An exception cannot pass through compiled code, so it
is kept until that code has halted.
"""

import ctypes
from collections.abc import Callable
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np

from evodisp._engine.linalg.pattern import Pattern
from evodisp._engine.native import PLAIN_PYTHON, Indices, Struct, Vector, compiled

SAFE_PIVOT = 1e-3  # of the largest entry in its row: a pivot that is this large loses few digits
FACTOR, SOLVE = range(2)  # what compiled code may ask for


class Pivoted(Struct):
    """A sparse matrix as SciPy is shown it. Its arrays are those of `Sparse`."""

    pattern: Pattern
    diagonal: Vector
    rows: Indices
    columns: Indices
    values: Vector  # minus the entries off the diagonal
    x: Vector  # the right-hand side, which the solution replaces
    regular: bool  # whether the matrix could be factored
    unanswered: bool  # whether Python raised an exception instead of answering
    number: int  # by which Python finds this record
    answer: Callable[[int, int], None]


_records: WeakValueDictionary[int, Pivoted] = WeakValueDictionary()
_solvers: WeakKeyDictionary[Pivoted, Callable[[Vector], Vector]] = WeakKeyDictionary()
_errors: WeakKeyDictionary[Pivoted, BaseException] = WeakKeyDictionary()


def connect(pivoted: Pivoted) -> Pivoted:
    """Let compiled code ask Python about this matrix."""
    pivoted.number = id(pivoted)
    pivoted.answer = _answer if PLAIN_PYTHON else _ADDRESS  # type: ignore[assignment]
    _records[pivoted.number] = pivoted
    return pivoted


@compiled
def ask_scipy(pivoted: Pivoted, task: int) -> bool:
    """Returns whether it answered. If not, the caller must halt."""
    if not pivoted.unanswered:
        pivoted.unanswered = True
        pivoted.answer(pivoted.number, task)
    return not pivoted.unanswered


def raise_if_unanswered(pivoted: Pivoted) -> None:
    """Only Ctrl-C can strike before `_answer` is able to keep the exception."""
    if pivoted.unanswered:
        pivoted.unanswered = False
        raise _errors.pop(pivoted, KeyboardInterrupt())


def _answer(number: int, task: int) -> None:
    pivoted = _records[number]
    try:
        if task == FACTOR:
            _factor(pivoted)
        else:
            steps = pivoted.pattern.steps[: pivoted.pattern.size]
            pivoted.x[steps] = _solvers[pivoted](pivoted.x[steps])
        pivoted.unanswered = False
    except BaseException as error:
        _errors[pivoted] = error


def _factor(pivoted: Pivoted) -> None:
    """Factor the transpose, in the fronts' order, so that pivots stay within their own parts."""
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    size, count = pivoted.pattern.size, pivoted.pattern.count
    step = pivoted.pattern.step_of[:size]
    rows, columns = (np.append(step, step[at[:count]]) for at in (pivoted.rows, pivoted.columns))
    values = np.append(pivoted.diagonal[:size], -pivoted.values[:count])
    try:
        factors = splu(csc_array((values, (columns, rows)), (size, size)), "NATURAL", SAFE_PIVOT)
    except RuntimeError:  # it is singular
        pivoted.regular = False
    else:
        pivoted.regular, _solvers[pivoted] = True, lambda x: factors.solve(x, "T")


_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64)(_answer)
_ADDRESS = ctypes.cast(_CALLBACK, ctypes.c_void_p).value
