"""Routines in, object files out: one for each module, so that an edit leaves most as they are."""

import re
import typing
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import llvmlite.binding as llvm
import numpy as np

from evodisp._engine.native import cache, machine
from evodisp._engine.native.declarations import Routine, Struct, layout

# A routine of at most this many instructions is copied to its callers' units, to be inlined there.
_SMALL = 60
# Code that can raise or allocate calls numba's runtime or Python's, which are known by their names.
_RUNTIME = re.compile(r'@"?(numba|NRT|Py)')


@dataclass(frozen=True)
class Unit:
    """What one object file is made from."""

    assemblies: dict[str, str]  # by symbol
    exports: list[str]

    @property
    def name(self) -> str:
        return cache.part_name("unit", *self.exports, *self.assemblies.values())

    def object_code(self) -> bytes:
        program, *others = map(llvm.parse_assembly, self.assemblies.values())
        for other in others:
            program.link_in(other)
        for symbol in self.assemblies.keys() - self.exports:
            program.get_function(symbol).linkage = "internal"
        machine.optimize(program)
        for function in program.functions:
            if not function.is_declaration and _RUNTIME.search(str(function)):
                raise RuntimeError(
                    f"{function.name}, or a routine that it calls, can raise or allocate"
                )
        return bytes(machine.target().emit_object(program))


def assembly(routine: Routine) -> str:
    from evodisp._engine.native import translation  # and with it numba

    return translation.assembly(routine)


def reached(
    roots: Iterable[Routine], follows: Callable[[Routine], bool] = lambda _: True
) -> list[Routine]:
    """The roots and what they call, directly or not, in an order that is always the same."""
    routines = list(roots)
    known = set(routines)
    for routine in routines:
        for callee in routine.callees():
            if callee not in known and follows(callee):
                known.add(callee)
                routines.append(callee)
    return routines


def units(assemblies: Mapping[Routine, str]) -> list[Unit]:
    def is_small(routine: Routine) -> bool:
        return assemblies[routine].count("\n  ") <= _SMALL

    modules = defaultdict(list)
    for routine in sorted(assemblies, key=lambda routine: routine.symbol):
        if routine.exported or not is_small(routine):
            modules[routine.function.__module__].append(routine)
    groups = [(own, reached(own, is_small)) for own in modules.values()]
    called_from_outside = {
        callee
        for _, members in groups
        for member in members
        for callee in member.callees()
        if callee not in members
    }
    return [
        Unit(
            {member.symbol: assemblies[member] for member in members},
            [one.symbol for one in own if one.exported or one in called_from_outside],
        )
        for own, members in groups
    ]


def assembly_name(routine: Routine) -> str:
    """Changes with all that a routine's own code depends on, its callees' bodies being apart."""
    code = routine.__code__
    parts: list[object] = [routine.symbol, routine.signature]
    parts += [code.co_code, code.co_consts, code.co_names]
    for value in routine.globals_used().values():
        if isinstance(value, Routine):
            value = (value.symbol, value.signature)
        elif isinstance(value, np.ndarray):
            value = (value.dtype, value.tolist())
        parts.append(value)
    return cache.part_name("routine", *map(str, parts), *sorted(_fields_used(routine)))


def _fields_used(routine: Routine) -> Iterator[str]:
    """The place and type of each field that it names, in the structs that it can get at."""
    pending = [*routine.signature[0], *(callee.signature[1] for callee in routine.callees())]
    seen: set[Any] = set()
    while pending:
        annotation = pending.pop()
        pending += annotation if isinstance(annotation, list) else typing.get_args(annotation)
        is_struct = isinstance(annotation, type) and issubclass(annotation, Struct)
        if is_struct and annotation not in seen:
            seen.add(annotation)
            for name in layout(annotation).keys() & routine.__code__.co_names:
                offset, _, kind = layout(annotation)[name]
                pending.append(kind)
                yield f"{annotation}.{name}: {kind} at {offset}"
