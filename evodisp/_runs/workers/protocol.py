"""What a thread or a process needs of a worker, whether it evolves replicates or judges them."""

from collections.abc import Callable
from typing import Any, Protocol

from evodisp._store.study import Study


class Working(Protocol):
    def work(self, task: Any) -> Any: ...
    def interrupt(self) -> None:
        """Have `work` return soon. Called from another thread."""


Kind = Callable[[Study], Working]  # makes a worker; it must be picklable
