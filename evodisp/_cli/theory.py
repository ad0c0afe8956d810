"""The commands that ask about a model without evolving it."""

from typing import Annotated

from typer import Argument, Option

import evodisp
from evodisp._base.errors import InputError
from evodisp._cli.options import (
    Contest,
    Individuals,
    Json,
    Overwrite,
    PathSeed,
    Settings,
    Source,
    assignments,
    given,
    interval,
    model_from,
)
from evodisp._cli.terminal import Result, print_json, print_result, print_written
from evodisp._cli.views import FIGURES, save_figure
from evodisp._views.output import checked_output


def ess(
    model: Source,
    vary: Annotated[
        str | None,
        Option(metavar="NAME=LO:HI", help="Follow them along this parameter, over this range."),
    ] = None,
    output: Annotated[
        str | None,
        Option("--output", "-o", metavar="FIGURE", help="Also draw them, as .png, .svg or .pdf."),
    ] = None,
    points: Annotated[
        int | None, Option(metavar="N", help="With --vary: how many evenly spaced values to give.")
    ] = None,
    morphs: Annotated[
        int | None, Option(metavar="N", help="With --vary: the largest coalition to follow.")
    ] = None,
    settings: Settings = None,
    seed: PathSeed = None,
    individuals: Individuals = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Find the evolutionarily stable strategies by theory alone.

    Branching points and repellers are listed too. With --vary they are followed along a
    parameter, as are the coalitions that they lead to, and each change of kind is located.
    With individuals, an island model gets kin theory.

    \b
    Example:
      evodisp ess travel-loss --set eps=0.3
      evodisp ess local-adaptation --vary m=0.05:0.8 -o diagram.png
    """
    options = given(points=points, morphs=morphs)
    if vary is None and options:
        raise InputError(f"--{next(iter(options))} needs a range. Add --vary NAME=LO:HI.")
    path = None if output is None else checked_output(output, FIGURES, overwrite=overwrite)
    loaded = model_from(model, settings, [vary] if vary else ())
    loaded = loaded.with_settings(**given(individuals=individuals))
    result: Result
    if vary is None:
        result = evodisp.find_ess(loaded, seed=seed)
    else:
        result = evodisp.follow_ess(loaded, *interval(vary), **options, seed=seed)
    if path is None:
        print_result(result, as_json)
        return
    save_figure(evodisp.plot_analysis(result).figure, path, overwrite)
    if as_json:
        print_json({**result.to_dict(), "output": str(path)})
    else:
        print_result(result, as_json)
        print_written(path, as_json)


def equilibrium(
    model: Source, settings: Settings = None, seed: PathSeed = None, as_json: Json = False
) -> None:
    """Find where the densities go from their initial values.

    Where they do not come to rest, the densities given are means over time.

    \b
    Example:
      evodisp equilibrium travel-loss --set m21=0.00374
    """
    print_result(evodisp.find_equilibrium(model_from(model, settings), seed=seed), as_json)


def invade(
    model: Source,
    mutant: Annotated[
        list[str],
        Option(
            metavar="NAME=VALUE...",
            help="The traits in which the mutant differs from the resident.",
        ),
    ],
    more: Annotated[list[str] | None, Argument(hidden=True, metavar="NAME=VALUE")] = None,
    settings: Settings = None,
    contest: Contest = None,
    seed: PathSeed = None,
    individuals: Individuals = None,
    as_json: Json = False,
) -> None:
    """Play out one contest between a mutant and the resident.

    The resident has the model's initial traits, which --set changes. With individuals, it also
    gives the chance that one mutant's line takes hold.

    \b
    Example:
      evodisp invade travel-loss --set m21=0.0037 --mutant m21=0.0038
    """
    traits = assignments([*mutant, *(more or ())], "--mutant")
    options = given(contest=contest and contest.value, seed=seed, individuals=individuals)
    print_result(evodisp.invade(model_from(model, settings), traits, **options), as_json)


def simulate(
    model: Source,
    until: Annotated[float, Option(metavar="T", help="The last time, or number of steps.")],
    points: Annotated[
        int | None, Option(metavar="N", help="How many evenly spaced times to give.")
    ] = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="Of noise and individuals. By default one is drawn.")
    ] = None,
    individuals: Individuals = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Follow the densities through time, with the traits held fixed.

    \b
    Example:
      evodisp simulate travel-loss --until 500 --points 11
    """
    options = given(points=points, seed=seed, individuals=individuals)
    series = evodisp.simulate(model_from(model, settings), until=until, **options)
    print_result(series, as_json)


def stability(
    model: Source,
    vary: Annotated[
        str, Option(metavar="NAME=LO:HI", help="The parameter or trait to move, and its range.")
    ],
    cycles: Annotated[
        bool, Option("--cycles", help="Also follow the cycles where the equilibrium is unstable.")
    ] = False,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Find the values at which the equilibrium changes stability.

    \b
    Example:
      evodisp stability holt-predator --vary eps=0.001:1
    """
    name, low, high = interval(vary)
    loaded = model_from(model, settings, [vary])
    print_result(evodisp.follow_stability(loaded, name, low, high, cycles=cycles), as_json)
