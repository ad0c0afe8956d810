"""Bounds on an expression, given bounds on its inputs, by the rules in the table of operators.

A program is pairs of numbers, in postfix order: a constant or an input and its index, or an
operator's position in the table and the number of its operands.
"""

import math
from types import FunctionType

from evodisp._engine.equations.kernels.derivatives import Form, operator_of
from evodisp._engine.equations.kernels.source import as_python, define
from evodisp._engine.equations.kernels.symbols import Symbol, Tape
from evodisp._engine.native import Indices, Struct, Vector, compiled
from evodisp._model.operators.table import OPERATORS, Operator

_CONSTANT, _INPUT = -1, -2


class Intervals(Struct):
    low: Vector
    high: Vector


def program_of(form: Form) -> list[int]:
    if form[0] in ("constant", "input"):
        return [_CONSTANT if form[0] == "constant" else _INPUT, form[1]]
    operator, operands = operator_of(form)
    before = [word for operand in operands for word in program_of(operand)]
    return [*before, list(OPERATORS).index(operator.name), operator.arity]


def _rule(operator: Operator, prefix: str) -> list[str]:
    """Lines of Python that return its bounds, from `low0`, `high0`, `low1` and so on."""
    tape = Tape(prefix)
    operands = [(Symbol(f"low{k}", tape), Symbol(f"high{k}", tape)) for k in range(operator.arity)]
    ends = [end.name if isinstance(end, Symbol) else end for end in operator.bounds(*operands)]
    return [*map(as_python, tape.steps), "return {}, {}".format(*ends)]


def _write_routines() -> list[FunctionType]:
    """`product` bounds a product. `apply` bounds any operator, on a stack from `first` up."""
    operands, result = "low0: float, high0: float, low1: float, high1: float", "tuple[float, float]"
    lines = [f"def product({operands}) -> {result}:"]
    lines += [f" {line}" for line in _rule(OPERATORS["*"], "v")]
    lines += [f"def apply(code: int, lows: Vector, highs: Vector, first: int) -> {result}:"]
    for code, operator in enumerate(OPERATORS.values()):
        lines.append(f" if code == {code}:")
        for k in range(operator.arity):
            lines.append(f"  low{k}, high{k} = lows[first + {k}], highs[first + {k}]")
        lines += [f"  {line}" for line in _rule(operator, f"v{code}_")]
    return define(__name__, [*lines, " return -inf, inf"])


product, _apply = map(compiled, _write_routines())


@compiled
def run_program(
    program: Indices, constants: Vector, inputs: Indices, known: Intervals, stack: Intervals
) -> tuple[float, float]:
    """`inputs` are places in `known`. An undefined result has infinite bounds."""
    lows, highs, depth = stack.low, stack.high, 0
    for step in range(len(program) >> 1):
        code, argument = program[2 * step], program[2 * step + 1]
        if code == _CONSTANT:
            low = high = constants[argument]
        elif code == _INPUT:
            low, high = known.low[inputs[argument]], known.high[inputs[argument]]
        else:
            depth -= argument
            low, high = _apply(code, lows, highs, depth)
        if math.isnan(low) or math.isnan(high):
            low, high = -math.inf, math.inf
        lows[depth], highs[depth] = low, high
        depth += 1
    return lows[0], highs[0]
