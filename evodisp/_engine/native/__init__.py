"""How the engine's Python becomes machine code, and stays that way between processes.

numba compiles each `@compiled` function on its own, LLVM links and optimises them as one
program, and the result is cached as a single object file. A warm start loads that file without
importing numba. Compiled code never allocates and never raises: Python hands it `Struct`s of
arrays, and it reports through their fields. It holds no lock of Python's, so threads run it in
parallel.
"""

from evodisp._engine.native.declarations import (
    Indices,
    Struct,
    Table,
    Vector,
    compiled,
    entry,
)

__all__ = ["Indices", "Struct", "Table", "Vector", "compiled", "entry"]
