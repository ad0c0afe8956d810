"""A file's name, as a user gives it."""

import os
from pathlib import Path
from typing import Any

from evodisp._base.errors import InputError


def as_path(value: Any, place: str, example: str = "run.h5") -> Path:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or "\0" in str(value):
        raise InputError(f"{place}: {value!r} is not a path. Give a file's name, like {example}.")
    return Path(os.path.expanduser(value))  # noqa: PTH111, since Path's raises on an unknown user
