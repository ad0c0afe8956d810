"""The engine and a model's kernels, ready to call: from the cache, or else compiled first."""

import hashlib
import linecache
import marshal
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from evodisp._engine.native import cache, toolchain
from evodisp._engine.native.cache import cache_folder
from evodisp._engine.native.declarations import CORE, ROUTINES, Routine, layout

__all__ = ["cache_folder", "engine", "kernels"]


class Library(Protocol):
    def address(self, symbol: str) -> Any:
        """What a Struct's field needs in order to call the function of this name."""


class _PlainLibrary:
    """Without machine code, a routine stands for its own address."""

    def __init__(self, routines: Sequence[Routine]) -> None:
        self._routines = routines

    def address(self, symbol: str) -> Routine:
        return next(routine for routine in self._routines if routine.symbol == symbol)


_loaded: dict[str, Library] = {}


def engine(library: str = CORE) -> Library:
    """One of the engine's libraries."""
    if toolchain.PLAIN_PYTHON:
        return _PlainLibrary(ROUTINES)

    def build() -> list[bytes]:
        from evodisp._engine.native import building

        return building.build(library)

    return _load("The engine", lambda: cache.engine_name(library), build)


def kernels(source: str, names: dict[str, Any]) -> Library:
    """The functions that generated source defines, as `kernels.NAME`; it may use `names`."""
    if toolchain.PLAIN_PYTHON:
        return _PlainLibrary(_define_kernels(source, names))

    def name() -> str:
        layouts = [str(layout(value)) for value in names.values() if isinstance(value, type)]
        return cache.part_name("model", source, *layouts)

    def build() -> list[bytes]:
        from evodisp._engine.native import compiler

        assemblies = {one: compiler.assembly(one) for one in _define_kernels(source, names)}
        return [unit.object_code() for unit in compiler.units(assemblies)]

    return _load("The model's expressions", name, build)


def _define_kernels(source: str, names: dict[str, Any]) -> list[Routine]:
    file = f"<kernels {hashlib.sha256(source.encode()).hexdigest():.8}>"
    # Debuggers and `inspect` look here for source that has no file.
    linecache.cache[file] = (len(source), None, source.splitlines(keepends=True), file)
    scope = {**names, "__name__": "kernels"}
    exec(compile(source, file, "exec"), scope)  # our own text: no word of the user's
    defined = [value for name, value in scope.items() if name.startswith("compute_")]
    return [Routine(function, exported=True) for function in defined]


def _load(subject: str, name: Callable[[], str], build: Callable[[], list[bytes]]) -> Library:
    """Even the name needs llvmlite, so it is asked for only where a failure gets explained."""
    try:
        from evodisp._engine.native import machine

        with machine.LOCK:
            key = name()
            if key not in _loaded:
                bundle = cache.cached(key, lambda: marshal.dumps(build()))
                _loaded[key] = machine.Program(marshal.loads(bundle))
            return _loaded[key]
    except MemoryError:
        raise
    except Exception as error:
        raise toolchain.compile_error(subject, error) from error
