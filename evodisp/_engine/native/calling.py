"""The decorators that declare a routine, and the way in which Python calls one."""

import ctypes
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, TypeVar, cast

import numpy as np

from evodisp._engine.native.declarations import ROUTINES, WORDS, Routine, address_of, kind_of
from evodisp._engine.native.library import engine
from evodisp._engine.native.toolchain import PLAIN_PYTHON

Function = TypeVar("Function", bound=Callable[..., Any])


class CallableRoutine(Routine):
    """A routine that runs as machine code or, under NUMBA_DISABLE_JIT, as plain Python."""

    @cached_property
    def address(self) -> Any:
        if not self.exported:
            raise TypeError(f"{self.symbol} is not an entry, so Python cannot call it")
        return engine(self.library).address(self.symbol)

    @cached_property
    def _caller(self) -> tuple[Any, list[str]]:
        arguments, result = self.signature
        kinds = [kind_of(argument) for argument in arguments]
        words = [word for kind in kinds for word in [_c_type(kind)] * WORDS.get(kind, 1)]
        return ctypes.CFUNCTYPE(_c_type(kind_of(result)), *words)(self.address), kinds

    def __call__(self, *arguments: Any) -> Any:
        if PLAIN_PYTHON:
            return self._interpret(*arguments)
        function, kinds = self._caller
        words: list[Any] = []
        for kind, argument in zip(kinds, arguments, strict=True):
            if kind == "struct":
                words.append(argument._address)
            elif kind in WORDS:
                wanted = np.int64 if kind == "indices" else np.float64
                if argument.dtype != wanted or not argument.flags.c_contiguous:
                    raise TypeError(f"{self.symbol} needs a contiguous {kind}")
                words += (address_of(argument), *argument.shape)
            else:
                words.append(float(argument) if kind == "float" else int(argument))
        result = function(*words)
        # Of a returned truth value, only the lowest bit is defined.
        return bool(result & 1) if self.signature[1] is bool else result

    @cached_property
    def _interpret(self) -> Callable[..., Any]:
        from evodisp._engine.native import plain

        return partial(plain.run, self)


def _c_type(kind: str) -> Any:
    return {"float": ctypes.c_double, "none": None}.get(kind, ctypes.c_int64)


def compiled(function: Function) -> Function:
    """Compile a function, for other compiled functions to call. Its annotations are its types."""
    ROUTINES.append(CallableRoutine(function, exported=False))
    return cast(Function, ROUTINES[-1])


def entry(function: Function) -> Function:
    """Compile a function that Python may call too."""
    ROUTINES.append(CallableRoutine(function, exported=True))
    return cast(Function, ROUTINES[-1])
