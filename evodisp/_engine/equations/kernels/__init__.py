"""The two kernels that evaluate and differentiate a model's expressions."""

import math
from functools import cache

from evodisp._engine.equations.description import Block
from evodisp._engine.equations.kernels.derivatives import Form, differentiate
from evodisp._engine.native import Vector
from evodisp._engine.native.library import kernels

__all__ = ["Form", "Shape", "kernel_addresses"]

# A form with its numbers of constants, inputs from the environment and inputs from the strategy.
Shape = tuple[Form, int, int, int]


@cache
def kernel_addresses(shapes: tuple[Shape, ...]) -> tuple[int, int]:
    library = kernels(kernel_source(shapes), {"math": math, "Block": Block, "Vector": Vector})
    return library.address("kernels.compute_values"), library.address("kernels.compute_slopes")


def kernel_source(shapes: tuple[Shape, ...]) -> str:
    arguments = "block: Block, environment: Vector, traits: Vector, out: Vector"
    opening = " form, constants, inputs = block.form, block.constants, block.inputs"
    values = [f"def compute_values({arguments}) -> None:", opening]
    slopes = [f"def compute_slopes({arguments}) -> None:", opening]
    for number, (form, constants, from_environment, from_traits) in enumerate(shapes):
        code, width = differentiate(form), from_environment + from_traits
        body = [f"c{k} = constants[{constants} * site + {k}]" for k in range(constants)]
        for k in range(width):
            origin = "environment" if k < from_environment else "traits"
            body.append(f"x{k} = {origin}[inputs[{width} * site + {k}]]")
        body += code.forward
        stores = [f"out[{width} * site + {k}] = dx{k}" for k in range(width)]
        loop = [f" if form == {number}:", "  for site in range(block.count):"]
        values += [
            *loop,
            *(f"   {line}" for line in [*body, f"out[site] = {code.value}"]),
            "  return",
        ]
        if width:
            slopes += [*loop, *(f"   {line}" for line in body + code.backward + stores), "  return"]
    return "\n".join([*values, *slopes, ""])
