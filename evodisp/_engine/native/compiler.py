"""Routines in, one object file out. Only a cold cache imports this module, and with it numba."""

import ctypes
import hashlib
import inspect
import re
from collections.abc import Callable, Sequence
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np

from evodisp._engine.native import lowering
from evodisp._engine.native.declarations import Routine, Struct, layout

_declared: set[Routine] = set()
_NOWHERE = ctypes.c_int64()


def intermediate_code(routine: Routine) -> str:
    """A routine as LLVM assembly with the C calling convention, under its own symbol."""
    for value in _globals_of(routine).values():
        if isinstance(value, Routine) and value not in _declared:
            _declared.add(value)
            lowering.declare(value)
            # numba links a copy that is never run, and it must find an address for each callee.
            llvm.add_symbol(value.symbol, ctypes.addressof(_NOWHERE))
    signature = lowering.numba_signature(*routine.signature)
    options: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
    function = numba.cfunc(signature, **options)(routine.function)
    module = llvm.parse_assembly(function.inspect_llvm().replace(" noinline ", " nounwind "))
    for part in (*module.functions, *module.global_variables):
        if part.name == function.native_name:
            part.name = routine.symbol
        elif not part.is_declaration:
            part.linkage = "internal"
    return str(module)


def fingerprint(routine: Routine) -> str:
    """A digest of all that a routine's own code depends on, its callees' bodies being apart."""
    parts = [routine.symbol, inspect.getsource(routine.function)]
    for name, value in _globals_of(routine).items():
        if isinstance(value, Routine):
            value = (value.symbol, value.signature)
        parts.append(f"{name}={value.tolist() if isinstance(value, np.ndarray) else value}")
    parts += sorted(f"{struct}{layout(struct)}" for struct in Struct.__subclasses__())
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:24]


def _globals_of(routine: Routine) -> dict[str, object]:
    known = routine.function.__globals__
    return {name: known[name] for name in routine.function.__code__.co_names if name in known}


def object_code(
    routines: Sequence[Routine],
    machine: llvm.TargetMachine,
    translate: Callable[[Routine], str] = intermediate_code,
) -> bytes:
    program = llvm.parse_assembly(translate(routines[0]))
    for routine in routines[1:]:
        program.link_in(llvm.parse_assembly(translate(routine)))
    for routine in routines:
        if not routine.exported:
            program.get_function(routine.symbol).linkage = "internal"
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    builder.getModulePassManager().run(program, builder)
    # Code that can raise keeps calls into numba's runtime, which a warm start does not load.
    for function in program.functions:
        if not function.is_declaration and re.search(r'@"?(numba|NRT|Py)', str(function)):
            raise RuntimeError(
                f"{function.name}, or a routine that it calls, can raise or allocate"
            )
    return bytes(machine.emit_object(program))
