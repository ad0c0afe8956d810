"""The process: its threads, signals and streams, and the exit status of every failure."""

import os
import signal
import sys
import traceback
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from evodisp._base.errors import CompileError, InputError
from evodisp._cli.status import status_line
from evodisp._cli.terminal import INTERRUPTED, tell

_THREAD_SETTINGS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def main() -> NoReturn:
    # Python's own handler waits for compiled code to return. Only `run` has anything to save.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Replicates are what runs in parallel. BLAS reads these once, when numpy is imported.
    if not any(os.environ.get(name) for name in _THREAD_SETTINGS):
        os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))
    with suppress(AttributeError):  # a closed stream is None
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    with status_line():
        status = execute(sys.argv[1:])
    if status:
        _drop_unwritable_output()
    if status == INTERRUPTED:
        os._exit(status)  # a worker may still be compiling, and would crash an orderly exit
    sys.exit(status)


def execute(arguments: Sequence[str]) -> int:
    """Carry out one command line, and give its exit status."""
    try:
        from evodisp._cli.app import program

        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            program().main(list(arguments) or ["--help"], prog_name="evodisp")
    except SystemExit as stop:
        return int(stop.code or 0)
    except Exception as error:
        if os.environ.get("EVODISP_DEBUG", "0") not in ("", "0"):
            tell(traceback.format_exc())
        else:
            tell(_explained(error))
        return 2 if isinstance(error, InputError) else 1
    return 0


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    tell(f"Warning: {message}")


def _explained(error: Exception) -> str:
    if isinstance(error, InputError | CompileError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Ask for less at once, or use fewer --workers or a larger machine."
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror}." if error.strerror else str(error)
    return (
        f"evodisp failed with {type(error).__name__}: {str(error).rstrip('.')}. "
        "Set EVODISP_DEBUG=1 to see where."
    )


def _drop_unwritable_output() -> None:
    """Python would try once more on its way out, complain, and change the exit status."""
    for stream in (sys.__stdout__, sys.__stderr__):
        if stream is not None:
            try:
                stream.flush()
            except OSError:
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
