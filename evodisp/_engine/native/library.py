"""The engine and a model's kernels, ready to call: from the cache, or else compiled first."""

import marshal
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from evodisp._base.activities import Activity, doing
from evodisp._engine.native import cache, toolchain
from evodisp._engine.native.cache import cache_folder
from evodisp._engine.native.counter import counter
from evodisp._engine.native.declarations import CORE, ROUTINES, Routine

__all__ = ["cache_folder", "engine", "kernels"]

_SILENT_MODULES = 4  # of kernels: these take a second or two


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

    @doing(Activity.COMPILING)
    def build() -> list[bytes]:
        from evodisp._engine.native import building

        return building.build(library)

    return _load("The engine", lambda: cache.engine_name(library), build)


def kernels(subject: str, write: Callable[[], list[str]]) -> Library:
    """The functions in the modules of LLVM assembly that `write` makes of nothing but `subject`."""

    @doing(Activity.COMPILING)
    def build() -> list[bytes]:
        from evodisp._engine.native import machine

        modules = write()
        objects: list[bytes] = []
        is_slow = len(modules) > _SILENT_MODULES
        with counter("Compiling the model's long expressions.", silent=not is_slow) as report:
            for module in modules:
                report("optimising modules", len(objects), len(modules))
                objects.append(machine.object_code(module))
        return objects

    return _load("The model's expressions", lambda: cache.model_name(subject), build)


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
