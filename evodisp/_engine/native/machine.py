"""This processor as LLVM's target, and object files loaded for it."""

import ctypes
import math
import sys
import threading
from collections.abc import Sequence

import llvmlite.binding as llvm

from evodisp._engine.native import perf, toolchain

LOCK = threading.RLock()  # LLVM's state is shared by all threads
OPTIMIZATION_LEVEL = 2
# The last bit of these functions differs between C's libraries. Routines and operators can call
# only what Python's `math` has, and LLVM turns some of those calls into the last two.
C_MATH = (*(name for name in dir(math) if not name.startswith("_")), "exp10", "sincos")


class Program:
    """Object files, linked to each other and mapped into this process."""

    def __init__(self, objects: Sequence[bytes]) -> None:
        _bind_c_math()
        self._linker = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target())
        for code in objects:
            self._linker.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._linker.finalize_object()
        if toolchain.PERF_MAP and sys.platform == "linux":
            for code in objects:
                perf.write_map(code, self.address)

    def address(self, symbol: str) -> int:
        with LOCK:
            return int(self._linker.get_function_address(symbol))


def _bind_c_math() -> None:
    """Have the next object file call Python's own C library, whatever else the process has loaded.

    Windows has several. Left alone, LLVM takes an old one on a warm start, and numba's choice
    after a compile, so that one seed would give two lineages.
    """
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    for name in C_MATH:
        if function := getattr(library, name, None):
            llvm.add_symbol(name, ctypes.cast(function, ctypes.c_void_p).value)


def object_code(assembly: str) -> bytes:
    """Of assembly that names no target."""
    module, processor = llvm.parse_assembly(assembly), target()
    module.triple, module.data_layout = processor.triple, str(processor.target_data)
    module.verify()
    optimize(module)
    return bytes(processor.emit_object(module))


def optimize(module: llvm.ModuleRef) -> None:
    builder = pass_builder()
    builder.getModulePassManager().run(module, builder)


def pass_builder() -> llvm.PassBuilder:
    tuning = llvm.create_pipeline_tuning_options(speed_level=OPTIMIZATION_LEVEL)
    # Unrolling doubles the code and the time to make it, and the engine runs no faster for it.
    tuning.loop_unrolling = False
    return llvm.create_pass_builder(target(), tuning)


def target() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    family = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if family.name.startswith("x86") else "default"
    return family.create_target_machine(
        llvm.get_host_cpu_name(),
        _features(),
        OPTIMIZATION_LEVEL,
        relocation,
        "jitdefault",
        jit=True,
    )


def description() -> list[str]:
    return [llvm.get_process_triple(), llvm.get_host_cpu_name(), _features()]


def _features() -> str:
    try:
        return llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return ""
