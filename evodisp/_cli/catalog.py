"""The commands on the catalog of published models."""

from dataclasses import asdict
from typing import Annotated

from typer import Argument, Option

import evodisp
from evodisp._cli.options import Json, Overwrite
from evodisp._cli.terminal import print_json, print_text, print_written


def catalog(as_json: Json = False) -> None:
    """List the published models that every command knows by name.

    With --json, each also has its citation and description.

    \b
    Example:
      evodisp catalog
    """
    entries = evodisp.list_catalog()
    if as_json:
        print_json({"models": [asdict(entry) for entry in entries]})
    else:
        width = max(len(entry.name) for entry in entries)
        print_text("\n".join(f"{entry.name:{width}}  {entry.title}" for entry in entries))


def init(
    name: Annotated[str, Argument(metavar="NAME", help="A name from `evodisp catalog`.")],
    output: Annotated[
        str | None,
        Option("--output", "-o", metavar="FILE", help="The file to write. Default: NAME.toml."),
    ] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Copy a model from the catalog to a file that you can edit.

    \b
    Example:
      evodisp init travel-loss -o mine.toml
    """
    print_written(evodisp.init_model(name, output=output, overwrite=overwrite), as_json)
