"""A worker in a process of its own.

The process is a fresh Python that imports evodisp alone. Unlike those of `multiprocessing` it
never imports the user's script, which so needs no `__main__` guard, and it cannot outlive a parent
that is killed. Tasks and results pass through a socket pair. Standard input carries a byte for
each interruption, and ends when the parent does.
"""

from __future__ import annotations

import os
import subprocess
import sys
import threading
import weakref
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import TYPE_CHECKING, Any

import evodisp
from evodisp._engine.evolver import cache_folder

if TYPE_CHECKING:
    from evodisp._runs.workers.protocol import Kind, Working
    from evodisp._store.study import Study

_START = (
    "import sys; sys.path[:] = sys.argv[3:]; __import__(sys.argv[2]); "
    "from evodisp._runs.workers.child import serve; serve(int(sys.argv[1]))"
)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Child:
    """Raises OSError or EOFError when the process cannot be had, for whatever reason."""

    def __init__(self, kind: Kind, study: Study) -> None:
        if not sys.executable or getattr(sys, "frozen", False):
            raise OSError("there is no Python to start")
        self._opening: tuple[Kind, Study] | None = kind, study
        self._pipe, theirs = Pipe()
        with theirs:
            arguments = [str(theirs.fileno()), kind.__module__, *map(str, sys.path)]
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START, *arguments],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                # Where no cache can be written, the engine is in a folder that only we know.
                env=os.environ | _ONE_THREAD | {"EVODISP_CACHE_DIR": str(cache_folder())},
                start_new_session=True,  # Ctrl-C is the parent's to pass on
            )
        assert self._process.stdin is not None
        self._signals = self._process.stdin
        weakref.finalize(self, self._signals.close)

    def is_ready(self) -> bool:
        if self._opening and self._pipe.poll():
            if self._pipe.recv() != evodisp.__version__:
                raise OSError("another version of evodisp has been installed meanwhile")
            self._pipe.send(self._opening)
            self._opening = None
        return self._opening is None

    def work(self, task: Any) -> Any:
        self._pipe.send(task)
        return self._pipe.recv()

    def interrupt(self) -> None:
        with suppress(OSError):
            self._signals.write(b"!")

    def close(self) -> None:
        self._process.kill()
        self._process.wait()


def serve(descriptor: int) -> None:
    """The child's life. On any error it just ends: the parent then meets that error itself."""
    pipe = Connection(descriptor)
    pipe.send(evodisp.__version__)
    kind, study = pipe.recv()
    worker = kind(study)
    threading.Thread(target=_listen, args=[worker], daemon=True).start()
    try:
        while True:
            pipe.send(worker.work(pipe.recv()))
    finally:
        os._exit(1)


def _listen(worker: Working) -> None:
    while os.read(0, 1):
        worker.interrupt()
    os._exit(0)
