"""numba turns one routine into LLVM assembly, and does nothing more.

Left to itself, numba would also optimise each routine twice and make machine code that is never
run. That is three quarters of its time, so this file drives its compiler from the inside, through
`numba.core`. Read it after upgrading numba.
"""

from functools import cache
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import codegen, compiler, typed_passes, untyped_passes
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import PassManager
from numba.core.registry import cpu_target

from evodisp._engine.native import internals, machine
from evodisp._engine.native.declarations import Routine

# The rest of numba's passes serve closures, exceptions, its own arrays and their reference counts.
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.GenericRewrites,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.AnnotateTypes,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


def assembly(routine: Routine) -> str:
    """A routine as LLVM assembly with the C calling convention, under its own symbol."""
    with global_compiler_lock:
        for callee in routine.callees():
            internals.declare(callee)
        signature = internals.numba_signature(*routine.signature)
        library = _Unoptimised(cpu_target.target_context.codegen(), routine.symbol)
        result = compiler.compile_extra(
            _typing_context(),
            cpu_target.target_context,
            routine.function,
            signature.args,
            signature.return_type,
            _flags(),
            locals={},
            library=library,
            pipeline_class=_Pipeline,
        )
        library.add_ir_module(_c_wrapper(routine.symbol, result))
        module = library.linked()
    for part in (*module.functions, *module.global_variables):
        if part.name != routine.symbol and not part.is_declaration:
            part.linkage = "internal"
    _simplify(module)
    return str(module)


def _simplify(module: llvm.ModuleRef) -> None:
    """Drop numba's bookkeeping, so that the length of what is left measures the routine."""
    passes = llvm.create_new_module_pass_manager()
    passes.add_always_inliner_pass()
    for _ in range(2):  # the counters of loops are freed only by the first round
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.add_jump_threading_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, machine.pass_builder())


def _flags() -> compiler.Flags:
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt = False  # numba's allocator and reference counts, which a warm start does not load
    flags.error_model = "numpy"
    flags.forceinline = True  # into its wrapper
    return flags


class _Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[PassManager]:
        manager = PassManager("evodisp")
        for step in _PASSES:
            manager.add_pass(step, step.__name__)
        manager.finalize()
        return [manager]


class _Unoptimised(codegen.JITCodeLibrary):
    """Only collects what numba writes."""

    def add_llvm_module(self, module: llvm.ModuleRef) -> None:
        self._final_module.link_in(module)

    def linked(self) -> llvm.ModuleRef:
        """With numba's own routines that it calls, such as `min`."""
        for library in dict.fromkeys(self._linking_libraries):
            self._final_module.link_in(library._get_module_for_linking(), preserve=True)
        return self._final_module


class _RememberingContext:
    """numba's typing context, which would otherwise search its overloads at every `a + b`."""

    def __init__(self) -> None:
        self._signatures: dict[Any, Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(cpu_target.typing_context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        call = (function, tuple(arguments), tuple(dict(keywords).items()))
        if self._signatures.get(call) is None:
            resolve = cpu_target.typing_context.resolve_function_type
            self._signatures[call] = resolve(function, arguments, keywords)
        return self._signatures[call]


_typing_context = cache(_RememberingContext)


def _c_wrapper(symbol: str, result: Any) -> ir.Module:
    """Where the routine raises, this calls a function that `compiler` knows by its name."""
    context, described = result.target_context, result.fndesc
    module = context.create_module(symbol)
    arguments = [context.get_value_type(kind) for kind in described.argtypes]
    kind = ir.FunctionType(context.get_value_type(described.restype), arguments)
    wrapper = ir.Function(module, kind, symbol)
    builder = ir.IRBuilder(wrapper.append_basic_block())
    status, value = context.call_conv.call_function(
        builder,
        context.declare_function(module, described),
        described.restype,
        described.argtypes,
        wrapper.args,
    )
    with builder.if_then(status.is_error, likely=False):
        builder.call(ir.Function(module, ir.FunctionType(ir.VoidType(), []), "numba.raised"), [])
    builder.ret(value)
    return module
