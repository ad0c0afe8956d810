"""One process at a time. The system frees a lock when its holder dies, however it dies."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_WINDOWS = sys.platform == "win32"
_ENOTSUPP = 524  # Linux's own "not supported", which Python has no name for; Cray's DVS gives it
# What a file system that has no locks answers. Many on clusters are mounted so.
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, _ENOTSUPP)


class Locked(Exception):
    """Another holds the lock."""


@contextmanager
def lock(path: Path) -> Iterator[None]:
    """Hold the file `path`, which is made and removed here. One left by a kill blocks nobody.

    Never waits. Where the file system has no locks, everybody gets it.
    """
    if _WINDOWS:
        # Windows removes no file that anybody has open, so this cannot take another's lock away.
        try:
            with path.open("ab") as file, _windows_lock(file):
                yield
        finally:
            _remove(path)
    else:
        with _open_locked(path):
            try:
                yield
            finally:
                _remove(path)


def _open_locked(path: Path) -> IO[bytes]:
    while True:
        file = path.open("ab")
        try:
            _flock(file)
            if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                return file
        except BaseException as error:
            # The last holder may have removed the file since we opened it. NFS calls that stale.
            if getattr(error, "errno", None) not in (errno.ENOENT, errno.ESTALE):
                file.close()
                raise
        file.close()


def _flock(file: IO[bytes]) -> None:
    """Every release takes this kind of lock, and so keeps the others out."""
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise Locked from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise


@contextmanager
def _windows_lock(file: IO[bytes]) -> Iterator[None]:
    import portalocker

    try:
        portalocker.lock(file, portalocker.LOCK_EX | portalocker.LOCK_NB)
    except portalocker.AlreadyLocked:
        raise Locked from None
    except portalocker.LockException:
        pass  # a drive without locks
    try:
        yield
    finally:
        # Closing frees it too, but Windows does not say how soon.
        with suppress(portalocker.LockException):
            portalocker.unlock(file)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
