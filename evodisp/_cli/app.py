"""The program and its list of commands."""

from typing import Annotated, Any

import typer

import evodisp
from evodisp._cli import catalog, runs, theory, views
from evodisp._cli.terminal import print_text

_COMMANDS = (
    runs.run,
    runs.compare,
    runs.show,
    views.plot,
    views.report,
    views.export,
    theory.ess,
    theory.equilibrium,
    theory.invade,
    theory.simulate,
    theory.stability,
    views.pip,
    catalog.catalog,
    catalog.init,
)


def program() -> Any:
    # Without rich's markup, `K[2]` in a message or an example stays as it is.
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
    )
    app.callback()(_evodisp)
    for command in _COMMANDS:
        app.command()(command)
    return typer.main.get_command(app)


def _print_version(asked: bool) -> None:
    if asked:
        print_text(f"evodisp {evodisp.__version__}")
        raise typer.Exit


def _evodisp(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulate the evolution of dispersal, and compare the outcome with theory.

    \b
    Example:
      evodisp init travel-loss
      evodisp run travel-loss.toml
      evodisp report travel-loss.h5 -o travel-loss.html
    """
