"""A worker in a process of its own.

The process is a fresh Python that imports evodisp alone. Unlike those of `multiprocessing` it
never imports the user's script, which so needs no `__main__` guard, and it cannot outlive a parent
that is killed. Tasks and interruptions go to its standard input, which ends when the parent does.
Results come from its standard output. Every system can hand those two streams to a child.
"""

import os
import pickle
import subprocess
import sys
import threading
import weakref
from contextlib import suppress
from queue import Queue
from typing import IO, Any, Generic

import evodisp
from evodisp._engine.evolver import cache_folder
from evodisp._runs.workers.protocol import Done, Given, MakeWorker, Working
from evodisp._store.study import Study

_START = (
    "import sys; sys.path[:] = sys.argv[2:]; __import__(sys.argv[1]); "
    "from evodisp._runs.workers.child import serve; serve()"
)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_GREETING_START = b"a worker of evodisp "
_INTERRUPTION = None  # is sent in place of a task

# Ctrl-C is the parent's to pass on, so the child is kept away from the terminal.
if sys.platform == "win32":
    _APART: dict[str, Any] = {
        "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    }
else:
    _APART: dict[str, Any] = {"start_new_session": True}


class Child(Generic[Given, Done]):
    """A worker's process. One that fails makes it raise OSError, EOFError or UnpicklingError."""

    def __init__(self, make: MakeWorker[Given, Done], study: Study) -> None:
        if not sys.executable or getattr(sys, "frozen", False):
            raise OSError("there is no Python to start")
        self._opening: tuple[MakeWorker[Given, Done], Study] | None = make, study
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, make.__module__, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            # Where no cache can be written, the engine is in a folder that only we know.
            env=os.environ | _ONE_THREAD | {"EVODISP_CACHE_DIR": str(cache_folder())},
            **_APART,
        )
        assert self._process.stdin and self._process.stdout
        self._tasks, self._results = self._process.stdin, self._process.stdout
        weakref.finalize(self, _close, self._tasks)
        self._sending = threading.Lock()
        self._greeted = False
        # Windows cannot ask a pipe whether it has anything to read, so a thread waits for it.
        self._starting = threading.Thread(target=self._await_greeting, name="evodisp", daemon=True)
        self._starting.start()

    def is_ready(self) -> bool:
        if self._opening and not self._starting.is_alive():
            if not self._greeted:
                raise OSError("it ended, or another version of evodisp was installed meanwhile")
            self._send(self._opening)
            self._opening = None
        return self._opening is None

    def work(self, task: Given) -> Done:
        self._send(task)
        return pickle.load(self._results)

    def interrupt(self) -> None:
        # This must not wait behind a task that is being sent. It is repeated until it works.
        if self._opening is None and self._sending.acquire(blocking=False):
            try:
                with suppress(OSError):
                    _write(self._tasks, _INTERRUPTION)
            finally:
                self._sending.release()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()

    def _send(self, value: object) -> None:
        with self._sending:
            _write(self._tasks, value)

    def _await_greeting(self) -> None:
        # A site's own start-up code may have printed something first.
        with suppress(OSError):
            for line in self._results:
                if _GREETING_START in line:
                    self._greeted = line.endswith(_greeting())
                    return


def serve() -> None:
    """The child's life. On any error it just ends: the parent then meets that error itself."""
    try:
        incoming, outgoing = _take_over(0, "rb"), _take_over(1, "wb")
        outgoing.write(_greeting())
        outgoing.flush()
        make, study = pickle.load(incoming)
        worker = make(study)
        tasks: Queue[object] = Queue()
        threading.Thread(target=_listen, args=[incoming, tasks, worker], daemon=True).start()
        while True:
            _write(outgoing, worker.work(tasks.get()))
    finally:
        os._exit(1)


def _listen(incoming: IO[bytes], tasks: Queue[Given], worker: Working[Given, Done]) -> None:
    try:
        while True:
            if (message := pickle.load(incoming)) is _INTERRUPTION:
                worker.interrupt()
            else:
                tasks.put(message)
    finally:
        os._exit(0)


def _take_over(standard: int, mode: str) -> IO[bytes]:
    """A standard stream, which from now on no other code can use.

    A stray print would spoil a result. And on Windows, a library that looks at standard input as
    it loads would hang while another thread waits to read from it.
    """
    private = os.fdopen(os.dup(standard), mode)
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, standard)
    os.close(nothing)
    return private


def _greeting() -> bytes:
    return _GREETING_START + f"{evodisp.__version__}\n".encode()


def _write(stream: IO[bytes], message: object) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()


def _close(stream: IO[bytes]) -> None:
    with suppress(OSError):  # it may hold a message for a process that has died
        stream.close()
