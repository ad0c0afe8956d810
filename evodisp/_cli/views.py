"""The commands that write figures, pages and tables."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import evodisp
from evodisp._base.errors import InputError
from evodisp._cli.options import (
    FigureFile,
    Json,
    Overwrite,
    PathSeed,
    RunFile,
    Settings,
    Source,
    assignments,
    given,
    interval,
    model_from,
)
from evodisp._cli.terminal import print_json, print_text, print_written
from evodisp._views.output import checked_output

if TYPE_CHECKING:
    from evodisp._model.model import Model

FIGURES = (".png", ".svg", ".pdf")
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def plot(
    file: RunFile,
    output: FigureFile,
    kind: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="overview (the default), traits, tree, shares, distance, invasibility, map, "
            "sweep, endpoints or, with individuals, abundance.",
        ),
    ] = None,
    replicate: Annotated[
        int | None, Option(metavar="N", help="Draw this replicate, counted from 0.")
    ] = None,
    trait: Annotated[str | None, Option(metavar="NAME", help="Draw this trait.")] = None,
    species: Annotated[
        str | None, Option(metavar="NAME", help="Map this species, or SPECIES.STAGE.")
    ] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Draw a figure of a run.

    \b
    Example:
      evodisp plot travel-loss.h5 -o tree.svg --kind tree --replicate 2
    """
    path = checked_output(output, FIGURES, overwrite=overwrite)
    options = given(kind=kind, replicate=replicate, trait=trait, species=species)
    with evodisp.open_run(file) as stored:
        save_figure(evodisp.plot_run(stored, **options), path, overwrite)
    print_written(path, as_json)


def pip(
    model: Source,
    output: FigureFile,
    trait: Annotated[
        str | None, Option(metavar="NAME", help="The trait on the axes, if there are several.")
    ] = None,
    vary: Annotated[
        str | None, Option(metavar="NAME=LO:HI", help="The trait on the axes, and its range.")
    ] = None,
    points: Annotated[int | None, Option(metavar="N", help="Values along each axis.")] = None,
    mutual: Annotated[
        bool, Option("--mutual", help="Show where each of the two can invade the other.")
    ] = False,
    settings: Settings = None,
    seed: PathSeed = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Draw the pairwise invasibility plot of a trait.

    \b
    Example:
      evodisp pip travel-loss -o pip.png --vary m21=0.001:0.02 --points 41
    """
    if trait is not None and vary is not None:
        raise InputError("--trait and --vary both name the trait on the axes. Give one of them.")
    path = checked_output(output, FIGURES, overwrite=overwrite)
    name, low, high = (trait, None, None) if vary is None else interval(vary)
    options = given(trait=name, low=low, high=high, points=points, seed=seed)
    grid = evodisp.invasibility(model_from(model, settings, [vary] if vary else ()), **options)
    save_figure(evodisp.plot_invasibility(grid, mutual=mutual).figure, path, overwrite)
    if as_json:
        print_json({**grid.to_dict(), "output": str(path)})
    else:
        for note in grid.notes:
            print_text(note)
        print_written(path, as_json)


def report(
    file: RunFile,
    output: Annotated[
        str, Option("--output", "-o", metavar="PAGE", help="The .html file to write.")
    ],
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Write one HTML page on a run, which works offline.

    It has the verdict, the comparison, the figures, the equations, and how to repeat the run.

    \b
    Example:
      evodisp report travel-loss.h5 -o travel-loss.html
    """
    path = checked_output(output, (".html", ".htm"), overwrite=overwrite)
    with evodisp.open_run(file) as stored:
        evodisp.write_report(stored, path, overwrite=overwrite)
    print_written(path, as_json)


def export(
    file: Annotated[
        str, Argument(metavar="FILE", help="A run's file. For .ode, also a model or catalog name.")
    ],
    output: Annotated[
        str,
        Option(
            "--output",
            "-o",
            metavar="TABLE",
            help="A table (.csv), trees of descent (.nwk, .newick, .tre), a map (.gpkg, .tif), "
            "or the model for XPPAUT (.ode).",
        ),
    ],
    table: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="For .csv: lineage (the default), trajectory, communities, comparison or, "
            "with individuals, densities.",
        ),
    ] = None,
    replicate: Annotated[
        int | None, Option(metavar="N", help="Only this replicate, counted from 0.")
    ] = None,
    survivors: Annotated[
        bool, Option("--survivors", help="For trees: only the morphs that are alive at the end.")
    ] = False,
    settings: Settings = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Write a run as CSV, Newick or a map, or a model for XPPAUT.

    \b
    Example:
      evodisp export travel-loss.h5 -o trajectory.csv --table trajectory
      evodisp export travel-loss.h5 -o trees.nwk
      evodisp export travel-loss -o travel-loss.ode --set eps=0.3
    """
    from evodisp._views.exports.results import SUFFIXES

    path = checked_output(output, (*SUFFIXES, ".ode"), overwrite=overwrite)
    options = given(table=table, replicate=replicate, survivors=survivors or None)
    if path.suffix.lower() == ".ode":
        if options:
            raise InputError(
                f"--{next(iter(options))} picks from a run's results, but {path.name} will hold a "
                "model. Leave it out."
            )
        evodisp.export_xppaut(_model_in(file, settings), path, overwrite=overwrite)
    elif settings:
        raise InputError("--set changes a model, and cannot change a run's results. Leave it out.")
    else:
        with evodisp.open_run(file) as stored:
            evodisp.export_run(stored, path, overwrite=overwrite, **options)
    print_written(path, as_json)


def save_figure(figure: Any, path: Path, overwrite: bool) -> None:
    from evodisp._views.figures.saving import save

    save(figure, path, overwrite=overwrite)


def _model_in(source: str, settings: list[str] | None) -> "Model":
    if not _is_hdf5(source):
        return model_from(source, settings)
    with evodisp.open_run(source) as stored:
        return stored.model.with_values(assignments(settings or (), "--set"))


def _is_hdf5(source: str) -> bool:
    try:
        path = Path(source).expanduser()
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE
    except (OSError, RuntimeError):
        return False
