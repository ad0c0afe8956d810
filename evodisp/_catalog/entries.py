"""The catalog's models by name, and any model by path."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evodisp._base.activities import Activity, doing
from evodisp._base.errors import InputError
from evodisp._base.wording import shown, suggestion
from evodisp._catalog.topics import TOPICS, topic_of

if TYPE_CHECKING:
    from evodisp._model.model import Model

_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class CatalogEntry:
    """A published model that `load_model` knows by name."""

    name: str
    title: str
    citation: str
    description: str
    topic: str = ""
    traits: tuple[str, ...] = ()  # those that evolve; without any, there is only an ecology


def list_catalog() -> list[CatalogEntry]:
    """The catalog's entries, in order of name."""
    entries = []
    for name, path in _paths().items():
        keys = tomllib.loads(path.read_text(encoding="utf-8"))
        title, citation, description = (
            keys.get(key, "").strip() for key in ("title", "citation", "description")
        )
        traits = tuple(keys.get("traits", ()))
        entries.append(CatalogEntry(name, title, citation, description, topic_of(name), traits))
    return entries


def by_topic() -> dict[str, list[CatalogEntry]]:
    entries = list_catalog()
    groups = {topic: [entry for entry in entries if entry.topic == topic] for topic in TOPICS}
    return {topic: group for topic, group in groups.items() if group}


@doing(Activity.LOADING)
def load_model(source: str | PathLike[str], *, values: Mapping[str, Any] | None = None) -> Model:
    """The checked model in a TOML file, or the catalog's model of that name.

    A file wins over a catalog entry of the same name. `values` is as in `Model.with_values`.
    """
    from evodisp._model.files import read_model

    if not isinstance(source, str | PathLike):
        raise InputError(
            f"found {shown(source)} where a model file's path or a catalog name should be. "
            "To make a model from dicts, use build_model."
        )
    known = _paths()
    try:
        path = Path(source).expanduser()
        exists, is_folder = path.exists(), path.is_dir()
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{shown(str(source))}: cannot be read ({type(error).__name__})."
        ) from None
    if exists and not is_folder:
        return read_model(path, values=values)
    if (name := str(source)) in known:
        return read_model(known[name], values=values, name=name)
    if is_folder:
        raise InputError(f"{shown(name)} is a folder. Give a model file, or a catalog name.")
    beside = [str(other) for other in sorted(path.parent.glob("*.toml"))]
    raise InputError(
        f"{source}: there is no such file, and no such model in the catalog."
        f"{suggestion(name, [*known, *beside])} The catalog has {', '.join(known)}."
    )


def init_model(
    name: str, *, output: str | PathLike[str] | None = None, overwrite: bool = False
) -> Path:
    """Copy a catalog model to a file to edit, by default NAME.toml, and return its path."""
    known = _paths()
    if name not in known:
        raise InputError(
            f"{name}: there is no such model in the catalog.{suggestion(str(name), known)} "
            f"The catalog has {', '.join(known)}."
        )
    path = Path(f"{name}.toml" if output is None else output).expanduser()
    content = known[name].read_bytes()
    try:
        if path.is_dir():
            path /= f"{name}.toml"
        with path.open("wb" if overwrite else "xb") as file:
            file.write(content)
    except FileExistsError:
        raise InputError(
            f"{path}: the file exists. Choose another name, or replace it with --overwrite "
            "(overwrite=True in Python)."
        ) from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Choose another place."
        ) from None
    return path


def _paths() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in _FOLDER.glob("*.toml")))
