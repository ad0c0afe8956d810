"""Machine code from the disk cache, compiled first where it is missing."""

import contextlib
import hashlib
import importlib
import os
import pkgutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from evodisp._engine.native.declarations import ROUTINES, Routine, layout

_ENGINE = Path(__file__).parent.parent
_LOCK = threading.RLock()  # LLVM's state is shared by all threads
_loaded: dict[str, "Library"] = {}


class Library:
    """An object file, mapped into this process."""

    def __init__(self, code: bytes) -> None:
        self._linker = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
        self._linker.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._linker.finalize_object()

    def address(self, symbol: str) -> int:
        with _LOCK:
            return int(self._linker.get_function_address(symbol))


def engine() -> Library:
    """All of the engine's routines."""
    return _library(f"engine-{_key(_ENGINE)}", _compile_engine)


def kernels(source: str, names: dict[str, Any]) -> Library:
    """The functions that generated source defines, as `kernels.NAME`; it may use `names`."""

    def build() -> bytes:
        from evodisp._engine.native import compiler

        scope = {**names, "__name__": "kernels"}
        exec(compile(source, "<kernels>", "exec"), scope)  # our own text: no word of the user's
        defined = [value for name, value in scope.items() if name.startswith("compute_")]
        return compiler.object_code([Routine(f, exported=True) for f in defined], _machine())

    layouts = [str(layout(value)) for value in names.values() if isinstance(value, type)]
    return _library(f"model-{_digest(_key(_ENGINE / 'native'), source, *layouts)}", build)


def _compile_engine() -> bytes:
    print(
        "Compiling the engine. This happens once per installation, and takes about a minute.",
        file=sys.stderr,
        flush=True,
    )
    from evodisp._engine.native import compiler

    for module in pkgutil.walk_packages([str(_ENGINE)], "evodisp._engine."):
        importlib.import_module(module.name)

    def translate(routine: Routine) -> str:
        # Cached one by one, so that an edit, or a Ctrl-C, does not start all over again.
        name = f"routine-{_digest(_key(_ENGINE / 'native'), compiler.fingerprint(routine))}"
        return _cached(name, lambda: compiler.intermediate_code(routine).encode()).decode()

    return compiler.object_code(ROUTINES, _machine(), translate)


def _library(name: str, build: Callable[[], bytes]) -> Library:
    with _LOCK:
        if name not in _loaded:
            _loaded[name] = Library(_cached(name, build))
        return _loaded[name]


def _cached(name: str, build: Callable[[], bytes]) -> bytes:
    path = cache_folder() / name
    if (content := _read(path)) is not None:
        return content
    with _exclusive(path.with_suffix(".lock")):
        if (content := _read(path)) is None:
            content = build()
            sibling = path.with_suffix(f".{os.getpid()}")
            with contextlib.suppress(OSError):  # a cache that cannot be written only costs time
                sibling.write_bytes(hashlib.sha256(content).digest() + content)
                sibling.replace(path)
    return content


def _read(path: Path) -> bytes | None:
    """A file's content, unless it is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    return stored[32:] if hashlib.sha256(stored[32:]).digest() == stored[:32] else None


@contextlib.contextmanager
def _exclusive(path: Path) -> Iterator[None]:
    """Let one process compile while the others wait. Without locks each compiles for itself."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, ImportError):
            import fcntl

            fcntl.flock(stack.enter_context(path.open("w")), fcntl.LOCK_EX)
        yield
        with contextlib.suppress(OSError):
            path.unlink()


@cache
def cache_folder() -> Path:
    """The first usable cache folder. Never a shared one, since what is in it gets executed."""
    settings = (
        ("EVODISP_CACHE_DIR", ""),
        ("NUMBA_CACHE_DIR", "evodisp"),
        ("XDG_CACHE_HOME", "evodisp"),
    )
    folders = [Path(os.environ[name], leaf) for name, leaf in settings if os.environ.get(name)]
    with contextlib.suppress(RuntimeError):
        folders.append(Path.home() / ".cache" / "evodisp")
    for folder in folders:
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK) or (folder / f"engine-{_key(_ENGINE)}").exists():
                return folder
    return Path(_private_folder().name)


@cache
def _private_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="evodisp-")


def _machine() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    cpu, features = _processor()
    return target.create_target_machine(cpu, features, 2, relocation, "jitdefault", jit=True)


def _processor() -> tuple[str, str]:
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return llvm.get_host_cpu_name(), ""


@cache
def _key(folder: Path) -> str:
    """Changes with any source file in the folder, with LLVM and with the processor."""
    paths = sorted(folder.rglob("*.py"))
    sources = [f"{path.relative_to(folder)}\n{path.read_text('utf-8')}" for path in paths]
    checking = os.environ.get("EVODISP_CHECK_BOUNDS", "")
    return _digest(
        llvmlite.__version__, llvm.get_process_triple(), *_processor(), checking, *sources
    )


def _digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:24]
