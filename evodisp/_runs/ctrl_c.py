"""Ctrl-C, at a moment of our choosing."""

from __future__ import annotations

import signal
import threading


class CtrlC:
    """Puts Ctrl-C off until the next `check`, so that it never lands inside a write."""

    def __enter__(self) -> CtrlC:
        self._pressed = False
        self._ours = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if self._ours:
            signal.signal(signal.SIGINT, self._press)
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if self._ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if kind is None:
            self.check()

    def check(self) -> None:
        if self._pressed:
            self._pressed = False
            raise KeyboardInterrupt

    def _press(self, *_: object) -> None:
        self._pressed = True
