"""Open, replace, remove and flush files, to the same effect on every system.

A reader keeps what it opened, whatever then happens to the name. That is how POSIX works.
Windows is brought to it in `windows`.
"""

import errno
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO

from evodisp._base.errors import InputError
from evodisp._store import windows

_WINDOWS = sys.platform == "win32"


def open_to_read(path: Path) -> IO[bytes]:
    """Open a file without a buffer, in such a way that a writer can still replace it."""
    return windows.open_to_read(path) if _WINDOWS else path.open("rb", buffering=0)


def replace(source: Path, target: Path) -> None:
    if _WINDOWS:
        windows.replace(source, target)
        return
    source.replace(target)
    # The new name must be on disk before the journal goes. Not every file system can say so.
    with suppress(OSError):
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            flush(folder)
        finally:
            os.close(folder)


def check_replaceable(path: Path) -> None:
    """Raises `InUse` if another program keeps `path` from being replaced."""
    if _WINDOWS:
        windows.check_replaceable(path)


def remove(path: Path) -> None:
    """Free the name, if it is taken."""
    if _WINDOWS:
        windows.remove(path)
    else:
        path.unlink(missing_ok=True)


def recover(path: Path) -> None:
    """Undo a `replace` of `path` that a kill cut short. Only its one writer may call this."""
    if _WINDOWS:
        windows.recover(path)


def flush(descriptor: int) -> None:
    """Return once what was written would survive a power cut."""
    if sys.platform == "darwin":
        import fcntl

        # Here fsync stops at the drive's own cache. Network drives may offer nothing more.
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def cause(error: OSError) -> str | None:
    if _WINDOWS and windows.is_name_too_long(error):
        return "the path is too long for Windows"
    return error.strerror


def unreadable(path: Path | str, error: OSError) -> InputError:
    """The error for a failure of the system, which says nothing against the file's content."""
    if error.errno == errno.ESTALE:
        return InputError(
            f"{path}: another machine replaced or removed the file while it was open here "
            f"({error.strerror}), as a run that is still going does. Open it again."
        )
    return InputError(f"{path}: cannot read it ({error.strerror}).")
