"""The two kernels that evaluate and differentiate a model's expressions.

Each takes (block, environment, traits, out). `derivatives` writes an expression as steps of
arithmetic, which `symbols` takes from the table of operators. `assembly` and `instructions` make
the kernels of those steps for LLVM, and `source` makes them for NUMBA_DISABLE_JIT.
"""

from functools import cache
from typing import Any

from evodisp._engine.equations.kernels.derivatives import Form, Sized
from evodisp._engine.native import PLAIN_PYTHON
from evodisp._engine.native.library import kernels

__all__ = ["Form", "Shape", "kernel_addresses"]

# A form with its numbers of constants, inputs from the environment and inputs from the strategy.
Shape = tuple[Form, int, int, int]


@cache
def kernel_addresses(shapes: tuple[Shape, ...]) -> tuple[Any, Any]:
    """The kernel for values, and that for slopes. A block's `form` is an index into `shapes`."""
    named = [Sized(*shape) for shape in shapes]
    if PLAIN_PYTHON:
        from evodisp._engine.equations.kernels.source import plain_kernels

        return plain_kernels(named)

    def write() -> list[str]:
        from evodisp._engine.equations.kernels.assembly import modules

        return modules(named)

    library = kernels(repr(shapes), write)
    return library.address("kernels.compute_values"), library.address("kernels.compute_slopes")
