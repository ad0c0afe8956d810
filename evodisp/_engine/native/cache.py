"""Compiled code on disk, under names that change with everything that it depends on."""

import contextlib
import hashlib
import os
import stat
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path

from evodisp._base.locks import Locked, lock
from evodisp._engine.native import toolchain
from evodisp._engine.native.declarations import CORE

_NATIVE = Path(__file__).parent
ENGINE = _NATIVE.parent
# The formulas in the table of operators are compiled too, into kernels and into the engine.
_OPERATORS = ENGINE.parent / "_model" / "operators"
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_KEY_DIGITS = 24  # 96 bits, so no two keys meet by chance
RETRY_SECONDS = 0.1
_SILENT_ATTEMPTS = 10  # a wait of a second needs no explaining

_WINDOWS = sys.platform == "win32"
_OUR_FOLDER = "evodisp"
_FOLDER_MODE = 0o700
_FILE_MODE = 0o644  # so that an administrator can share a cache by opening its folder
_OTHERS_WRITE = stat.S_IWGRP | stat.S_IWOTH
_ROOT = 0


def engine_name(library: str = CORE) -> str:
    return f"{library}-{_key(ENGINE, _OPERATORS)}"


def model_name(subject: str) -> str:
    return f"model-{_digest(_key(ENGINE, _OPERATORS), subject)}"


def part_name(kind: str, *contents: str) -> str:
    """For code that depends on `contents` and on this package, but on no other of the engine."""
    return f"{kind}-{_digest(_key(_NATIVE), *contents)}"


@cache
def _key(*folders: Path) -> str:
    """Changes with any source file under the folders, the toolchain and the processor."""
    from evodisp._engine.native import machine

    sources = [
        f"{path.relative_to(folder)}\n{path.read_text('utf-8')}"
        for folder in folders
        for path in sorted(folder.rglob("*.py"))
    ]
    return _digest(*toolchain.description(), *machine.description(), *sources)


def _digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:_KEY_DIGITS]


def cached(name: str, build: Callable[[], bytes]) -> bytes:
    """One process builds while the others wait. Without locks each builds for itself."""
    attempts = 0
    while (content := cached_unless_busy(name, build)) is None:
        if attempts == _SILENT_ATTEMPTS:
            message = f"Waiting for another process, which is compiling into {cache_folder()}."
            print(message, file=sys.stderr, flush=True)
        attempts += 1
        time.sleep(RETRY_SECONDS)
    return content


def cached_unless_busy(name: str, build: Callable[[], bytes]) -> bytes | None:
    """None while another process is building it."""
    path = cache_folder() / name
    if (content := _read(path)) is not None:
        return content
    with contextlib.ExitStack() as stack:
        try:
            with contextlib.suppress(OSError):
                stack.enter_context(lock(path.with_suffix(".lock")))
        except Locked:
            return None
        if (content := _read(path)) is None:
            content = build()
            _write(path, content)
    return content


def _read(path: Path) -> bytes | None:
    """A file's content, unless it is missing or damaged, or another user could have written it."""
    try:
        with path.open("rb") as file:
            if not _is_private(path, os.fstat(file.fileno())):
                return None
            stored = file.read()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None


def _write(path: Path, content: bytes) -> None:
    sibling = path.with_suffix(f".{os.urandom(4).hex()}")
    try:
        sibling.touch(_FILE_MODE, exist_ok=False)
        sibling.write_bytes(hashlib.sha256(content).digest() + content)
        sibling.replace(path)
    except OSError:  # a cache that cannot be written only costs time
        with contextlib.suppress(OSError):
            sibling.unlink()


@cache
def cache_folder() -> Path:
    """The first usable cache folder. Never a shared one, since what is in it gets executed."""
    settings = (
        ("EVODISP_CACHE_DIR", ""),
        ("NUMBA_CACHE_DIR", _OUR_FOLDER),
        ("XDG_CACHE_HOME", _OUR_FOLDER),
    )
    places = [(Path(os.environ[name]), leaf) for name, leaf in settings if os.environ.get(name)]
    with contextlib.suppress(RuntimeError):
        places.append((Path.home() / ".cache", _OUR_FOLDER))
    for place, leaf in places:
        folder = place / leaf
        with contextlib.suppress(OSError):
            folder.mkdir(_FOLDER_MODE, parents=True, exist_ok=True)
            if leaf:
                _keep_others_out(folder)
            if not _is_private(folder, folder.stat()):
                _warn_of_shared(folder)
            elif os.access(folder, os.W_OK) or _holds_engine(folder):
                return folder
    return Path(_private_folder().name)


def _is_private(path: Path, status: os.stat_result) -> bool:
    """Whether none but this user and the administrator can write there."""
    if _WINDOWS:
        # Modes mean nothing here. Windows keeps other users out of a user's own folder.
        return path.resolve().is_relative_to(Path.home().resolve())
    return status.st_uid in (os.geteuid(), _ROOT) and not status.st_mode & _OTHERS_WRITE


def _keep_others_out(folder: Path) -> None:
    """Release 0.1.0 left the mode to the umask. A folder that the user named is never changed."""
    mode = stat.S_IMODE(folder.stat().st_mode)
    if mode & _OTHERS_WRITE and not _WINDOWS:
        with contextlib.suppress(PermissionError):
            folder.chmod(mode & ~_OTHERS_WRITE)


def _warn_of_shared(folder: Path) -> None:
    wanted = f"inside {Path.home()}" if _WINDOWS else "that only you can write"
    warnings.warn(
        f"{folder}: other users may be able to write here, so it is not used for compiled code. "
        f"Set EVODISP_CACHE_DIR to a folder {wanted}.",
        stacklevel=1,
    )


def _holds_engine(folder: Path) -> bool:
    return not toolchain.PLAIN_PYTHON and (folder / engine_name()).exists()


@cache
def _private_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="evodisp-")
