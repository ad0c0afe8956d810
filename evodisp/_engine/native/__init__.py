"""How the engine's Python becomes machine code, and stays that way between processes.

numba translates each `@compiled` function on its own, LLVM makes an object file of each module,
and those of one library are cached as a single file. A warm start loads that file without
importing numba. Compiled code never allocates and never raises: Python hands it `Struct`s of
arrays, and it reports through their fields. It holds no lock of Python's, so threads run it in
parallel. With NUMBA_DISABLE_JIT=1 nothing is compiled, and the same source runs as plain Python.

| File | Job |
|---|---|
| `calling` | The decorators `compiled` and `entry`, and calls from Python |
| `library` | The engine and a model's kernels, ready to call |
| `plain` | Running them as plain Python |
| `cache`, `toolchain` | Keeping machine code, and the versions and settings that it depends on |
| `building`, `counter` | Compiling a library on every core, and showing how far it is |
| `compiler` | From routines to object files |
| `translation`, `internals` | From a routine to LLVM assembly; these alone import numba |
| `machine`, `perf` | Making and loading machine code, and naming it for a profiler |
| `memory` | Putting records back as they were |
| `declarations` | The types of arrays, records and routines |
"""

from evodisp._engine.native.calling import compiled, entry
from evodisp._engine.native.declarations import Indices, Struct, Table, Vector
from evodisp._engine.native.toolchain import PLAIN_PYTHON

__all__ = ["PLAIN_PYTHON", "Indices", "Struct", "Table", "Vector", "compiled", "entry"]
