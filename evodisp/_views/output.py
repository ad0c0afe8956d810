"""A file to write: refused before the work if it is unusable, and never left half written."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from evodisp._base.errors import InputError, as_path


def checked_output(output: Any, suffixes: Sequence[str], *, overwrite: bool) -> Path:
    example = f"out{suffixes[0]}"
    path = as_path(output, "output", example)
    final = Path(os.path.realpath(path))
    try:
        if final.exists() and not final.is_file():
            kind = "a folder" if final.is_dir() else "not an ordinary file"
            raise InputError(f"{path}: this is {kind}. Give the name of a file, like {example}.")
        if path.suffix.lower() not in suffixes:
            raise InputError(
                f"{path}: the ending picks the format, and must be one of {', '.join(suffixes)}."
            )
        if final.exists() and not overwrite:
            raise _exists(path)
        if not final.parent.is_dir():
            raise InputError(
                f"{path}: the folder {path.parent} does not exist. Make it first, or choose "
                "another output."
            )
        trial = _sibling(final)
        trial.touch()
        trial.unlink()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Choose another output."
        ) from None
    return path


@contextmanager
def writing(path: Path, *, overwrite: bool, encoding: str = "utf-8") -> Iterator[TextIO]:
    """A text file that takes the name `path` once it is complete."""
    final = Path(os.path.realpath(path))
    partial = _sibling(final)
    try:
        with partial.open("w", encoding=encoding, errors="backslashreplace", newline="") as file:
            yield file
        if final.exists() and not overwrite:  # it appeared during the work
            raise _exists(path)
        _replace(partial, final)
    except OSError as error:
        if not error.strerror:
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def _replace(partial: Path, final: Path) -> None:
    try:
        partial.replace(final)
    except PermissionError as error:
        # Windows says no more than "Access is denied" of a table that is open in a spreadsheet.
        hint = f"{error.strerror}. If another program has this file open, close it there"
        raise PermissionError(error.errno, hint) from None


def _sibling(path: Path) -> Path:
    return path.with_name(f".evodisp-{os.urandom(6).hex()}.partial")


def _exists(path: Path) -> InputError:
    return InputError(
        f"{path}: the file exists. Choose another output, or replace it with --overwrite "
        "(overwrite=True in Python)."
    )
