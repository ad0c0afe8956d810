"""Turns a formula in NumPy into single steps, by calling it with symbols in place of arrays."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin


class Step(NamedTuple):
    result: str
    function: str  # its name in NumPy
    operands: tuple[str | float, ...]  # names and numbers

    @property
    def in_c(self) -> str:
        """The function's name in C's maths library, which is also that in Python's `math`."""
        renamed = {"absolute": "fabs", "power": "pow"}
        return renamed.get(self.function, self.function.replace("arc", "a"))


class Tape:
    """The steps that have been taken with some symbols, in order. None is taken twice."""

    def __init__(self, prefix: str = "v") -> None:
        self.steps: list[Step] = []
        self._prefix = prefix
        self._results: dict[tuple[str, tuple[str | float, ...]], Symbol] = {}

    def record(self, function: str, *operands: Symbol | float) -> Symbol:
        named = tuple(one.name if isinstance(one, Symbol) else float(one) for one in operands)
        if (function, named) not in self._results:
            self.steps.append(Step(f"{self._prefix}{len(self.steps)}", function, named))
            self._results[function, named] = Symbol(self.steps[-1].result, self)
        return self._results[function, named]


class Symbol(NDArrayOperatorsMixin):
    """A number that is known only by its name. What NumPy is asked to do with it goes on a tape."""

    def __init__(self, name: str, tape: Tape) -> None:
        self.name, self._tape = name, tape

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Symbol | float) -> Symbol:  # type: ignore[override]
        if ufunc in (np.minimum, np.maximum):  # as a choice, which is one instruction
            is_first = self._tape.record("less" if ufunc is np.minimum else "greater", *operands)
            return self._tape.record("where", is_first, *operands)
        return self._tape.record(ufunc.__name__, *operands)

    def __array_function__(
        self, function: object, types: object, operands: tuple[Symbol | float, ...], options: object
    ) -> Symbol:
        return self._tape.record("where", *operands) if function is np.where else NotImplemented

    def __bool__(self) -> bool:
        raise TypeError("A formula that is compiled must choose with np.where, and not with `if`.")
