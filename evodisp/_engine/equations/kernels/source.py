"""The kernels as plain Python, which a debugger can step through."""

import hashlib
import linecache
import math
from collections.abc import Sequence
from typing import Any

from evodisp._engine.equations.description import Block
from evodisp._engine.equations.kernels.derivatives import Sized, differentiate
from evodisp._engine.native import Vector
from evodisp._engine.native.calling import CallableRoutine


def plain_kernels(shapes: Sequence[Sized]) -> tuple[CallableRoutine, CallableRoutine]:
    source = _source(shapes)
    file = f"<kernels {hashlib.sha256(source.encode()).hexdigest():.8}>"
    # Debuggers and `inspect` look here for source that has no file.
    linecache.cache[file] = (len(source), None, source.splitlines(keepends=True), file)
    scope: dict[str, Any] = {"math": math, "Block": Block, "Vector": Vector, "__name__": "kernels"}
    exec(compile(source, file, "exec"), scope)  # our own text: no word of the user's
    values, slopes = scope["compute_values"], scope["compute_slopes"]
    return CallableRoutine(values, exported=True), CallableRoutine(slopes, exported=True)


def _source(shapes: Sequence[Sized]) -> str:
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
        body += code.forward
        loop = [f" if form == {number}:", "  for site in range(block.skipped, block.count):"]
        values += loop + [f"   {line}" for line in [*body, f"out[site] = {code.value}"]]
        if width:
            stores = [f"out[{width} * site + {k}] = dx{k}" for k in range(width)]
            slopes += loop + [f"   {line}" for line in body + code.backward + stores]
    return "\n".join([*values, *slopes, ""])
