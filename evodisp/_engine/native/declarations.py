"""What the compiler is told: three array types, `Struct` and `Routine`."""

from __future__ import annotations

import ctypes
import typing
from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from evodisp._engine.native.toolchain import PLAIN_PYTHON

# Contiguous arrays. In compiled code they take `len`, whole-number indices from 0 up and, but
# for tables, slices `[start:]` and `[start:stop]`; `table[row]` is a Vector.
Vector = Annotated[NDArray[np.float64], "vector"]
Indices = Annotated[NDArray[np.int64], "indices"]
Table = Annotated[NDArray[np.float64], "table"]

PACKAGE = "evodisp._engine."
CORE = "engine"  # the name of a library
# Every model needs the entries in these folders. Any other folder or file of the engine is a
# library of its own, compiled with all that it calls when Python first calls one of its entries.
_CORE_FOLDERS = ("attractors", "equations", "evolution", "invasion", "linalg", "steppers")

# How many 8-byte words each kind of array takes, as a field or an argument. Other kinds take one.
WORDS = {"vector": 2, "indices": 2, "table": 3, "list": 2}
_ARRAYS = ("vector", "indices", "table")
_UNSET = {"vector": (), "indices": (), "table": np.empty((0, 0)), "list": (), "struct": None}
_SCALARS = {int: "int", float: "float", bool: "bool", type(None): "none"}


def kind_of(annotation: Any) -> str:
    """The name of the compiled type that an annotation stands for."""
    origin = typing.get_origin(annotation)
    if origin is Annotated:
        return str(annotation.__metadata__[0])
    if origin is not None:
        return str(origin.__name__).lower()  # list, tuple or callable
    return _SCALARS.get(annotation, "struct")


_LAYOUTS: dict[type, dict[str, tuple[int, str, Any]]] = {}


def layout(struct: type) -> dict[str, tuple[int, str, Any]]:
    """Each field's offset in 8-byte words, kind and annotation."""
    if struct in _LAYOUTS:
        return _LAYOUTS[struct]
    fields, offset = {}, 0
    for name, annotation in typing.get_type_hints(struct, include_extras=True).items():
        kind = kind_of(annotation)
        fields[name] = (offset, kind, annotation)
        offset += WORDS.get(kind, 1)
    return _LAYOUTS.setdefault(struct, fields)


class _SharedStruct:
    """The fields lie in a block of words, which machine code reads and writes."""

    def __init__(self, **fields: Any) -> None:
        if "_places" not in vars(type(self)):
            _expose_fields(type(self))
        words = (ctypes.c_int64 * (3 * len(layout(type(self)))))()
        raw = memoryview(words).cast("B")
        vars(self).update(_words=raw.cast("q"), _reals=raw.cast("d"))
        vars(self)["_address"] = ctypes.addressof(words)
        for name, value in fields.items():
            setattr(self, name, value)

    if not typing.TYPE_CHECKING:  # so that mypy still reports a misspelt field

        def __setattr__(self, name, value):
            offset, kind, _ = self._places[name]
            if kind == "int":
                self._words[offset] = int(value)
            elif kind == "float":
                self._reals[offset] = value
            elif kind == "struct":
                vars(self)[name] = value
                self._words[offset] = value._address
            elif kind in WORDS:
                if kind == "list":
                    by_address = {item._address: item for item in value}
                    value = np.array([item._address for item in value], np.int64)
                    vars(self)[f"_{name}"] = (value, by_address)
                else:
                    value = vars(self)[name] = _contiguous(value, kind)
                for word, number in enumerate((address_of(value), *value.shape), offset):
                    self._words[word] = number
            else:
                self._words[offset] = int(value)


class _Field:
    """Reads a field that the record does not keep as an attribute of its own."""

    def __init__(self, name: str, offset: int, kind: str) -> None:
        self._name, self._offset, self._kind = name, offset, kind

    def __get__(self, record: Any, _: type) -> Any:
        if record is None:
            return self
        if self._kind == "float":
            return record._reals[self._offset]
        if self._kind == "list":
            addresses, by_address = vars(record)[f"_{self._name}"]
            return [by_address[address] for address in addresses.tolist()]
        return record._words[self._offset]


def _expose_fields(struct: Any) -> None:
    """At the first use, when the annotations can be resolved."""
    for name, (offset, kind, _) in layout(struct).items():
        setattr(struct, name, _Field(name, offset, kind))
    struct._places = layout(struct)


def address_of(values: NDArray[Any]) -> int:
    """NumPy's own way takes four times as long, but works for any array."""
    if values.size and values.flags.writeable:
        return ctypes.addressof(ctypes.c_char.from_buffer(values))  # type: ignore[arg-type]
    return int(values.ctypes.data)


class _PlainStruct:
    """The fields are ordinary attributes, each converted to its declared type as it is set."""

    def __init__(self, **fields: Any) -> None:
        for name, (_, kind, _) in layout(type(self)).items():
            setattr(self, name, fields.pop(name, _UNSET.get(kind, 0)))
        if fields:
            raise KeyError(*fields)

    if not typing.TYPE_CHECKING:

        def __setattr__(self, name, value):
            _, kind, annotation = layout(type(self))[name]
            if kind in _ARRAYS:
                value = _contiguous(value, kind)
            elif kind not in ("struct", "callable"):
                value = annotation(value)
            vars(self)[name] = value


if typing.TYPE_CHECKING:
    _Storage = _SharedStruct
else:
    _Storage = _PlainStruct if PLAIN_PYTHON else _SharedStruct


class Struct(_Storage):
    """A record that Python and compiled code share by reference.

    Fields are declared by annotation, and start as zero or empty. Both sides set numbers; only
    Python sets arrays, structs and the addresses of functions. Compiled code may reorder a list.
    """


def _contiguous(values: Any, kind: str) -> NDArray[Any]:
    return np.ascontiguousarray(values, np.int64 if kind == "indices" else np.float64)


class Routine:
    """A function that is to be compiled, with its name, its types and what it calls."""

    def __init__(self, function: Callable[..., Any], *, exported: bool) -> None:
        self.function = function
        self.exported = exported
        self.symbol = f"{function.__module__}.{function.__name__}"
        self.__name__ = function.__name__
        self.__code__ = function.__code__  # for pdb's `break FUNCTION`

    @property
    def library(self) -> str:
        folder = self.symbol.removeprefix(PACKAGE).partition(".")[0]
        return CORE if folder in _CORE_FOLDERS else folder

    def globals_used(self) -> dict[str, object]:
        known = self.function.__globals__
        return {name: known[name] for name in self.__code__.co_names if name in known}

    def callees(self) -> list[Routine]:
        return [value for value in self.globals_used().values() if isinstance(value, Routine)]

    @cached_property
    def signature(self) -> tuple[list[Any], Any]:
        hints = typing.get_type_hints(self.function, include_extras=True)
        result = hints.pop("return")
        return list(hints.values()), result


ROUTINES: list[Routine] = []  # all that have been declared so far
