"""Replace and remove files on Windows while our own readers have them open.

Windows replaces no open file, and may keep a removed file's name until its last reader has gone.
But it renames an open file if every reader allowed that, as ours do. So such a file is first
renamed out of the way. Other programs seldom allow it, and then the answer is `InUse`.
"""

from __future__ import annotations

import errno
import os
import stat
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO

# Virus scanners and the search index open each new file for a moment.
_PATIENCE_SECONDS = 2.0
_RETRY_SECONDS = 0.05
_DOOMED = ".evodisp-{}.deleted"

# From the Windows API.
_GENERIC_READ = 0x80000000
_SHARE_READ_WRITE_DELETE = 0x7
_OPEN_EXISTING = 3
_ERROR_SHARING_VIOLATION = 32
_MAX_PATH = 260


class InUse(PermissionError):
    """Another program has the file open, and lets nobody rename it."""


def open_to_read(path: Path) -> IO[bytes]:
    # In the midst of a `replace` the file is aside, and a moment later it is back.
    for name in (path, _aside(path)):
        with suppress(FileNotFoundError):
            return _open_renamable(name)
    return _open_renamable(path)


def replace(source: Path, target: Path) -> None:
    _patiently(lambda: _replace(source, target))


def check_replaceable(path: Path) -> None:
    with suppress(FileNotFoundError):
        _patiently(lambda: path.replace(_aside(path)))
        _patiently(lambda: _aside(path).replace(path))


def remove(path: Path) -> None:
    doomed = path.with_name(_DOOMED.format(os.urandom(4).hex()))
    with suppress(FileNotFoundError):
        _patiently(lambda: path.rename(doomed))
        _delete(doomed)


def recover(path: Path) -> None:
    if _aside(path).exists() and not path.exists():
        replace(_aside(path), path)
    remove(_aside(path))
    for doomed in path.parent.glob(_DOOMED.format("*")):
        _delete(doomed)


def is_name_too_long(error: OSError) -> bool:
    """Windows calls such a path missing, or invalid."""
    return error.errno in (errno.ENOENT, errno.EINVAL) and len(str(error.filename)) >= _MAX_PATH


def _replace(source: Path, target: Path) -> None:
    try:
        source.replace(target)  # in one step, if nobody is reading
        return
    except PermissionError:
        if not target.exists():
            raise
    aside = _aside(target)
    target.replace(aside)
    try:
        source.replace(target)
    except BaseException:
        aside.replace(target)
        raise
    with suppress(OSError):  # the work is done, and `recover` tidies up
        remove(aside)


def _aside(path: Path) -> Path:
    return path.with_name(f"{path.name}.aside")


def _delete(doomed: Path) -> None:
    with suppress(OSError):
        doomed.chmod(stat.S_IREAD | stat.S_IWRITE)  # Windows deletes no read-only file
        doomed.unlink()


def _patiently(action: Callable[[], object]) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            action()
            return
        except PermissionError as error:
            if time.monotonic() < deadline:
                time.sleep(_RETRY_SECONDS)
            elif getattr(error, "winerror", None) == _ERROR_SHARING_VIOLATION:
                raise InUse(errno.EACCES, error.strerror, error.filename) from None
            else:
                raise


def _open_renamable(path: Path) -> IO[bytes]:
    """Python's own `open` forbids renaming, and has no option for it."""
    if sys.platform != "win32":
        raise NotImplementedError
    import ctypes
    import msvcrt
    from ctypes.wintypes import DWORD, HANDLE, LPCWSTR, LPVOID

    create_file = ctypes.WinDLL("kernel32", use_last_error=True).CreateFileW
    create_file.argtypes = LPCWSTR, DWORD, DWORD, LPVOID, DWORD, DWORD, HANDLE
    create_file.restype = HANDLE

    def opener(name: str, _flags: int) -> int:
        handle = create_file(
            name, _GENERIC_READ, _SHARE_READ_WRITE_DELETE, None, _OPEN_EXISTING, 0, None
        )
        if handle == HANDLE(-1).value:
            raise ctypes.WinError(ctypes.get_last_error())
        return msvcrt.open_osfhandle(handle, os.O_RDONLY | os.O_NOINHERIT)

    return open(str(path), "rb", buffering=0, opener=opener)
