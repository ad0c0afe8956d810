"""Results to standard output, messages to standard error, and Ctrl-C."""

import json
import math
import re
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from os import PathLike
from typing import Protocol

INTERRUPTED = 130

# A title or a patch's name must not be able to move the cursor or recolour the terminal.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Result(Protocol):
    """What a command prints: as text by `str`, or as JSON."""

    def to_dict(self) -> Mapping[str, object]: ...


def print_result(result: Result, as_json: bool) -> None:
    if as_json:
        print_json(result.to_dict())
    else:
        print_text(str(result))


def print_written(path: PathLike[str], as_json: bool) -> None:
    if as_json:
        print_json({"output": str(path)})
    else:
        print_text(f"Wrote {path}")


def print_json(value: object) -> None:
    """Print strict JSON, in ASCII, so that it survives any encoding of the stream."""
    try:
        text = json.dumps(value, allow_nan=False)
    except ValueError:
        text = json.dumps(_finite(value), allow_nan=False)
    print(text, flush=True)


def print_text(text: str) -> None:
    print(_CONTROL.sub(" ", text.rstrip("\n")), flush=True)


def tell(message: str) -> None:
    if sys.stderr is not None:  # `print` would fall back on standard output
        with suppress(OSError):
            print(_CONTROL.sub(" ", message.rstrip("\n")), file=sys.stderr, flush=True)


@contextmanager
def orderly_ctrl_c() -> Iterator[None]:
    """Within this, Ctrl-C raises KeyboardInterrupt where it would have ended the process."""
    fatal = signal.getsignal(signal.SIGINT) is signal.SIG_DFL
    swap = fatal and threading.current_thread() is threading.main_thread()
    if swap:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt as interrupt:
        tell(str(interrupt) or "Interrupted.")
        raise SystemExit(INTERRUPTED) from None
    finally:
        if swap:
            signal.signal(signal.SIGINT, signal.SIG_DFL)


def _finite(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _finite(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(part) for part in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
