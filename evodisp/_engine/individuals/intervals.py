"""Bounds on an expression, given bounds on its inputs, by interval arithmetic.

A program is pairs of an operation and its argument, in postfix order. Where an expression is
undefined over part of an interval, the bounds hold for the rest.
"""

import math

from evodisp._engine.equations.kernels import Form
from evodisp._engine.native import Indices, Struct, Vector, compiled

_OPERATIONS = (
    *("constant", "input", "+", "-", "*", "/", "^", "min", "max"),
    *("neg", "abs", "square", "exp", "log", "sqrt", "tanh", "sin", "cos"),
)
_CONSTANT, _INPUT, _ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _POWER, _MIN, _MAX = range(9)
_NEGATE, _ABS, _SQUARE, _EXP, _LOG, _SQRT, _TANH, _SIN, _COS = range(9, 18)


class Intervals(Struct):
    low: Vector
    high: Vector


def program_of(form: Form) -> list[int]:
    operation, *operands = form
    if operation in ("constant", "input"):
        return [_OPERATIONS.index(operation), operands[0]]
    if operands[-1] == ("whole", 2):
        operation, operands = "square", operands[:1]
    code = _OPERATIONS.index("/" if operation == "share" else operation)
    return [*(word for operand in operands for word in program_of(operand)), code, 0]


@compiled
def _times(first: float, second: float) -> float:
    return 0.0 if first == 0.0 or second == 0.0 else first * second


@compiled
def product(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """Of a number from a to b and one from c to d, as in the next two."""
    ac, ad, bc, bd = _times(a, c), _times(a, d), _times(b, c), _times(b, d)
    return min(ac, ad, bc, bd), max(ac, ad, bc, bd)


@compiled
def _quotient(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    if c > 0.0 or d < 0.0:
        return product(a, b, 1.0 / d, 1.0 / c)
    if c == 0.0 and d > 0.0:
        return product(a, b, 1.0 / d, math.inf)
    return product(a, b, -math.inf, math.inf)


@compiled
def _magnitude(low: float, high: float) -> tuple[float, float]:
    return max(low, -high, 0.0), max(-low, high)


@compiled
def _power(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    if a < 0.0 and c == d and c == math.floor(c):  # only a whole power takes a negative base
        if math.floor(c) & 1:
            if c < 0.0 <= b:
                return -math.inf, math.inf
            return min(a**c, b**c), max(a**c, b**c)
        a, b = _magnitude(a, b)
    if b < 0.0 or (a < 0.0 and c < d):
        return -math.inf, math.inf
    a, b = abs(max(a, 0.0)), abs(b)  # 0 may have a sign
    ac, ad, bc, bd = a**c, a**d, b**c, b**d
    return min(ac, ad, bc, bd), max(ac, ad, bc, bd)


@compiled
def _cosine(low: float, high: float) -> tuple[float, float]:
    turn = 2.0 * math.pi
    if not high - low < turn:
        return -1.0, 1.0
    has_crest = math.floor(high / turn) > math.floor(low / turn)
    has_trough = math.floor(high / turn + 0.5) > math.floor(low / turn + 0.5)
    first, last = math.cos(low), math.cos(high)
    return -1.0 if has_trough else min(first, last), 1.0 if has_crest else max(first, last)


@compiled
def _of_two(operation: int, a: float, b: float, c: float, d: float) -> tuple[float, float]:
    if operation == _ADD:
        return a + c, b + d
    if operation == _SUBTRACT:
        return a - d, b - c
    if operation == _MULTIPLY:
        return product(a, b, c, d)
    if operation == _DIVIDE:
        return _quotient(a, b, c, d)
    if operation == _POWER:
        return _power(a, b, c, d)
    if operation == _MIN:
        return min(a, c), min(b, d)
    return max(a, c), max(b, d)


@compiled
def _of_one(operation: int, low: float, high: float) -> tuple[float, float]:
    if operation == _NEGATE:
        return -high, -low
    if operation in (_ABS, _SQUARE):
        low, high = _magnitude(low, high)
        return (low, high) if operation == _ABS else (low * low, high * high)
    if operation == _EXP:
        return math.exp(low), math.exp(high)
    if operation == _LOG:
        return math.log(max(low, 0.0)), math.log(high)
    if operation == _SQRT:
        return math.sqrt(max(low, 0.0)), math.sqrt(high)
    if operation == _TANH:
        return math.tanh(low), math.tanh(high)
    lag = math.pi / 2.0 if operation == _SIN else 0.0
    return _cosine(low - lag, high - lag)


@compiled
def run_program(
    program: Indices, constants: Vector, inputs: Indices, known: Intervals, stack: Intervals
) -> tuple[float, float]:
    """`inputs` are places in `known`. An undefined result has infinite bounds."""
    lows, highs, depth = stack.low, stack.high, 0
    for step in range(len(program) >> 1):
        operation, argument = program[2 * step], program[2 * step + 1]
        if operation == _CONSTANT:
            low = high = constants[argument]
        elif operation == _INPUT:
            low, high = known.low[inputs[argument]], known.high[inputs[argument]]
        elif operation < _NEGATE:
            depth -= 2
            low, high = _of_two(
                operation, lows[depth], highs[depth], lows[depth + 1], highs[depth + 1]
            )
        else:
            depth -= 1
            low, high = _of_one(operation, lows[depth], highs[depth])
        if math.isnan(low) or math.isnan(high):
            low, high = -math.inf, math.inf
        lows[depth], highs[depth] = low, high
        depth += 1
    return lows[0], highs[0]
