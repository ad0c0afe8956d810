"""What a worker is, whether it evolves replicates or judges them, and what a pool of them is."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from evodisp._store.study import Study

Given = TypeVar("Given", contravariant=True)  # a task
Done = TypeVar("Done", covariant=True)  # its result


class Working(Protocol[Given, Done]):
    def work(self, task: Given, /) -> Done: ...
    def interrupt(self) -> None:
        """Have `work` return soon. It is called from another thread."""


MakeWorker = Callable[[Study], Working[Given, Done]]  # it must be picklable


class Pool(Protocol[Given, Done]):
    """Workers on this machine or on a cluster."""

    task_seconds: float  # how long a task of quick replicates should take
    slice_seconds: float  # the time between checkpoints of a long one

    def size(self) -> int: ...
    def submit(self, task: Given) -> None: ...
    def collect(self, timeout: float) -> Done | None: ...
    def stop(self) -> Sequence[Done]:
        """End the work, and give the results that were not yet collected."""
