"""The commands on the catalog of published models."""

from dataclasses import asdict
from typing import Annotated

from typer import Argument, Option

import evodisp
from evodisp._catalog.entries import by_topic
from evodisp._cli.options import Json, Overwrite
from evodisp._cli.terminal import print_json, print_text, print_written


def catalog(as_json: Json = False) -> None:
    """List the published models that every command knows by name.

    They are grouped by topic, and a star marks those with a trait to evolve. With --json, each
    also has its citation and description.

    \b
    Example:
      evodisp catalog
    """
    entries = evodisp.list_catalog()
    if as_json:
        print_json({"models": [asdict(entry) for entry in entries]})
        return
    width = max(len(entry.name) for entry in entries)
    lines = []
    for topic, group in by_topic().items():
        lines.append(topic)
        for entry in group:
            lines.append(f"{'*' if entry.traits else ' '} {entry.name:{width}}  {entry.title}")
        lines.append("")
    print_text("\n".join([*lines, "* has a trait to evolve. The others have only an ecology."]))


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
