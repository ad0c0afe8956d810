"""The program and its list of commands."""

from collections import Counter
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import evodisp
from evodisp._base.errors import InputError, warn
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


class _Command(TyperCommand):
    """Lets no option that is given twice lose its first value in silence."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        for option, times in Counter(given).items():
            if times == 1 or option.multiple or getattr(option, "is_flag", False):
                continue
            if option.name == "vary":
                raise InputError(
                    f"--vary is given {times} times, and `{self.name}` varies only one name. Keep "
                    "one, and fix the others with --set."
                )
            # Scripts append an option to overrule their own default, so this is no error.
            warn(f"{option.opts[0]} is given {times} times, and only the last one counts.")
        return super().parse_args(ctx, args)


def program() -> Any:
    # Without rich's markup, `K[2]` in a message or an example stays as it is.
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
    )
    app.callback()(_evodisp)
    for command in _COMMANDS:
        app.command(cls=_Command)(command)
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
