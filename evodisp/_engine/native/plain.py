"""The engine's own source, run as plain Python with the arithmetic of machine code.

Python raises where a processor gives infinity or NaN, and the engine relies on getting those. So
each routine's source is read again with its arithmetic adjusted. It keeps its file and its line
numbers, and so debuggers, tracebacks and coverage see the source as it is written.
"""

import ast
import inspect
import math
import textwrap
import threading
from collections.abc import Callable
from types import CodeType, FunctionType, SimpleNamespace
from typing import Any

import numpy as np

from evodisp._engine.native.declarations import Routine

_INDEFINITE = -(2**63)  # the whole number that x86 makes of NaN and infinity
_CAN_RAISE = (ast.Div, ast.FloorDiv, ast.Mod, ast.Pow)
_LOCK = threading.Lock()
_functions: dict[Routine, Callable[..., Any]] = {}


def run(routine: Routine, *arguments: Any) -> Any:
    """Call a routine from outside the engine."""
    with _LOCK:
        function = _function(routine)
    parameters, result = routine.signature
    converted = [_as(*pair) for pair in zip(parameters, arguments, strict=True)]
    with np.errstate(all="ignore"):
        return _as(result, function(*converted))


def _as(annotation: Any, value: Any) -> Any:
    """Numbers enter and leave as their declared types, and never as NumPy's."""
    return annotation(value) if annotation in (int, float, bool) else value


def _function(routine: Routine) -> Callable[..., Any]:
    if routine not in _functions:
        scope: dict[str, Any] = routine.function.__globals__ | _REPLACEMENTS
        _functions[routine] = FunctionType(_adjusted_code(routine.function), scope)
        # Routines call each other directly, so a debugger steps from one straight into the next.
        for name, value in routine.globals_used().items():
            if isinstance(value, Routine):
                scope[name] = _function(value)
    return _functions[routine]


def _adjusted_code(function: Callable[..., Any]) -> CodeType:
    lines, first_line = inspect.getsourcelines(function)
    module = ast.parse(textwrap.dedent("".join(lines)))
    ast.increment_lineno(module, first_line - 1)
    module = ast.fix_missing_locations(_MachineArithmetic().visit(module))
    definition = compile(module, function.__code__.co_filename, "exec")
    parts = {part.co_name: part for part in definition.co_consts if isinstance(part, CodeType)}
    return parts[function.__name__]


class _MachineArithmetic(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        exponent = node.right if isinstance(node.op, ast.Pow) else None
        if isinstance(exponent, ast.Constant) and exponent.value == 2:
            # Machine code multiplies, and `pow` may round the other way.
            return _call("_square", node.left)
        if isinstance(node.op, _CAN_RAISE):
            node.right = _as_numpy_number(node.right)
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.op, _CAN_RAISE):
            node.value = _as_numpy_number(node.value)
        return node

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        """NumPy's truth values do not count as 0 and 1: the sum of two true ones is true."""
        self.generic_visit(node)
        return _call("bool", node)


def _as_numpy_number(operand: ast.expr) -> ast.expr:
    """NumPy's one times the operand has the same value, and NumPy's arithmetic does not raise."""
    return ast.copy_location(ast.BinOp(ast.Name("_ONE", ast.Load()), ast.Mult(), operand), operand)


def _call(name: str, argument: ast.expr) -> ast.expr:
    return ast.copy_location(ast.Call(ast.Name(name, ast.Load()), [argument], []), argument)


def _never_raising(
    function: Callable[..., Any], fallback: Callable[..., Any]
) -> Callable[..., Any]:
    def guarded(*arguments: float) -> Any:
        try:
            return function(*arguments)
        except (ValueError, OverflowError):
            return fallback(*arguments)

    return guarded


def _machine_math() -> SimpleNamespace:
    """`math` rounds as machine code does, and NumPy knows the answer where `math` has none."""
    members = dict(vars(math))
    for name, member in members.items():
        if name in ("floor", "ceil", "trunc"):
            members[name] = _never_raising(member, lambda _: _INDEFINITE)
        elif isinstance(vars(np).get(name), np.ufunc):
            members[name] = _never_raising(member, vars(np)[name])
    return SimpleNamespace(**members)


_REPLACEMENTS = {
    "math": _machine_math(),
    "int": _never_raising(int, lambda _: _INDEFINITE),
    "_ONE": np.int64(1),
    "_square": np.square,
}
