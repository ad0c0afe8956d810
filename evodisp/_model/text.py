"""Text files, in whatever encoding they were saved."""

from __future__ import annotations

from pathlib import Path

from evodisp._model.errors import InputError


def read_text(path: Path) -> str:
    """The file's text, with every line ending in a line feed."""
    try:
        return Path(path).read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read ({error}).") from None
