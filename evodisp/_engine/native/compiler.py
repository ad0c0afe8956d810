"""Routines in, one object file out. Only a cold cache imports this module, and with it numba."""

import inspect
from collections.abc import Callable, Sequence

import llvmlite.binding as llvm
import numpy as np

from evodisp._engine.native import cache, internals, machine
from evodisp._engine.native.declarations import Routine, Struct, layout


def object_code(
    routines: Sequence[Routine], translate: Callable[[Routine], str] = internals.assembly
) -> bytes:
    program = llvm.parse_assembly(translate(routines[0]))
    for routine in routines[1:]:
        program.link_in(llvm.parse_assembly(translate(routine)))
    for routine in routines:
        if not routine.exported:
            program.get_function(routine.symbol).linkage = "internal"
    target = machine.target()
    tuning = llvm.create_pipeline_tuning_options(speed_level=machine.OPTIMIZATION_LEVEL)
    builder = llvm.create_pass_builder(target, tuning)
    builder.getModulePassManager().run(program, builder)
    for function in program.functions:
        if internals.needs_runtime(function):
            raise RuntimeError(
                f"{function.name}, or a routine that it calls, can raise or allocate"
            )
    return bytes(target.emit_object(program))


def cached_assembly(routine: Routine) -> str:
    """Cached one by one, so that an edit, or a Ctrl-C, does not start all over again."""
    name = cache.part_name("routine", *_dependencies(routine))
    return cache.cached(name, lambda: internals.assembly(routine).encode()).decode()


def _dependencies(routine: Routine) -> list[str]:
    """All that a routine's own code depends on, its callees' bodies being apart."""
    parts = [routine.symbol, inspect.getsource(routine.function)]
    for name, value in routine.globals_used().items():
        if isinstance(value, Routine):
            value = (value.symbol, value.signature)
        parts.append(f"{name}={value.tolist() if isinstance(value, np.ndarray) else value}")
    return parts + sorted(f"{struct}{layout(struct)}" for struct in Struct.__subclasses__())
