"""The optional libraries, and their errors."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from evodisp._base.errors import InputError
from evodisp._base.wording import shortened


def library(name: str, source: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise InputError(
            f"{source}: this file needs the GIS libraries, which are optional ({error}). Install "
            'them with `python -m pip install ".[gis]"` in the folder of evodisp\'s source.'
        ) from None


@contextmanager
def reading(source: str, kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # GDAL, GEOS, PROJ and SQLite each have their own
        raise InputError(
            f"{source}: this is not a readable {kind} ({shortened(str(error))}). Export it again."
        ) from None
