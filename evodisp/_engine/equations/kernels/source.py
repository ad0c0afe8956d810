"""Steps of arithmetic and whole kernels as plain Python, which a debugger can step through."""

import hashlib
import linecache
import math
from collections.abc import Sequence
from types import FunctionType

import numpy as np

from evodisp._engine.equations.description import Block
from evodisp._engine.equations.kernels.derivatives import Sized, differentiate
from evodisp._engine.equations.kernels.symbols import Step
from evodisp._engine.native import Vector
from evodisp._engine.native.calling import CallableRoutine

_SPELLINGS = {
    "add": "{} + {}",
    "subtract": "{} - {}",
    "multiply": "{} * {}",
    "divide": "{} / {}",
    "power": "({}) ** {}",
    "negative": "-{}",
    "equal": "{} == {}",
    "not_equal": "{} != {}",
    "less": "{} < {}",
    "less_equal": "{} <= {}",
    "greater": "{} > {}",
    "greater_equal": "{} >= {}",
    "bitwise_and": "{} & {}",
    "bitwise_or": "{} | {}",
    "where": "{1} if {0} else {2}",
    # Those of `math` give whole numbers, which cannot be infinite.
    **{name: f"np.{name}({{}})" for name in ("floor", "ceil", "trunc")},
}


def as_python(step: Step) -> str:
    if step.function in _SPELLINGS:
        return f"{step.result} = {_SPELLINGS[step.function].format(*step.operands)}"
    return f"{step.result} = math.{step.in_c}({', '.join(map(str, step.operands))})"


def define(module: str, lines: Sequence[str]) -> list[FunctionType]:
    """The functions that these lines of our own define. No word of the user's is among them."""
    source = "\n".join([*lines, ""])
    file = f"<{module} {hashlib.sha256(source.encode()).hexdigest():.8}>"
    # Debuggers and `inspect` look here for source that has no file.
    linecache.cache[file] = (len(source), None, source.splitlines(keepends=True), file)
    scope = {"__name__": module, "Block": Block, "Vector": Vector, "math": math, "np": np}
    scope |= {"inf": math.inf, "nan": math.nan}
    exec(compile(source, file, "exec"), scope)
    return [value for value in scope.values() if isinstance(value, FunctionType)]


def plain_kernels(shapes: Sequence[Sized]) -> tuple[CallableRoutine, CallableRoutine]:
    values, slopes = define("kernels", _source(shapes))
    return CallableRoutine(values, exported=True), CallableRoutine(slopes, exported=True)


def _source(shapes: Sequence[Sized]) -> list[str]:
    arguments = "block: Block, environment: Vector, traits: Vector, out: Vector"
    opening = " form, constants, inputs, weight = block.form, block.constants, block.inputs, 1.0"
    values = [f"def compute_values({arguments}) -> None:", opening]
    slopes = [f"def compute_slopes({arguments}) -> None:", opening]
    for number, shape in enumerate(shapes):
        code, constants, width = differentiate(shape.form), shape.constants, shape.width
        body = [f"c{k} = constants[{constants} * site + {k}]" for k in range(constants)]
        for k in range(width):
            origin = "environment" if k < shape.from_environment else "traits"
            body.append(f"x{k} = {origin}[inputs[{width} * site + {k}]]")
        body += map(as_python, code.forward)
        loop = [f" if form == {number}:", "  for site in range(block.skipped, block.count):"]
        values += loop + [f"   {line}" for line in [*body, f"out[site] = {code.value}"]]
        if width:
            stores = [f"out[{width} * site + {k}] = {code.slopes[f'x{k}']}" for k in range(width)]
            slopes += loop + [
                f"   {line}" for line in [*body, *map(as_python, code.backward), *stores]
            ]
    return values + slopes
