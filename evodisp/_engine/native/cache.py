"""Compiled code on disk, under names that change with everything that it depends on."""

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

from evodisp._engine.native import toolchain

_NATIVE = Path(__file__).parent
ENGINE = _NATIVE.parent
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_KEY_DIGITS = 24  # 96 bits, so no two keys meet by chance


def engine_name() -> str:
    return f"engine-{_key(ENGINE)}"


def part_name(kind: str, *contents: str) -> str:
    """For code that depends on `contents` and on this package, but on no other of the engine."""
    return f"{kind}-{_digest(_key(_NATIVE), *contents)}"


@cache
def _key(folder: Path) -> str:
    """Changes with any source file under the folder, with the toolchain and with the processor."""
    from evodisp._engine.native import machine

    paths = sorted(folder.rglob("*.py"))
    sources = [f"{path.relative_to(folder)}\n{path.read_text('utf-8')}" for path in paths]
    return _digest(*toolchain.description(), *machine.description(), *sources)


def _digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:_KEY_DIGITS]


def cached(name: str, build: Callable[[], bytes]) -> bytes:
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
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None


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
            if os.access(folder, os.W_OK) or _holds_engine(folder):
                return folder
    return Path(_private_folder().name)


def _holds_engine(folder: Path) -> bool:
    return not toolchain.PLAIN_PYTHON and (folder / engine_name()).exists()


@cache
def _private_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="evodisp-")
