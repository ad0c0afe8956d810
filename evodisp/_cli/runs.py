"""The commands that make a run and read it."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import evodisp
from evodisp._base.errors import InputError
from evodisp._cli.options import (
    Contest,
    Json,
    Overwrite,
    RunFile,
    Settings,
    Source,
    Workers,
    model_from,
    whole_number,
)
from evodisp._cli.terminal import orderly_ctrl_c, print_result, print_text, tell

# With --overwrite, one of these as the output would cost the user a model or a landscape.
_NOT_A_RUN = (".toml", ".csv", ".tsv", ".txt", ".xlsx", ".html", ".png", ".svg", ".pdf")

Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Work on this Dask scheduler's cluster.")
]


def run(
    model: Source,
    output: Annotated[
        str | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="The HDF5 file to write. Default: the model's name with .h5, in this folder.",
        ),
    ] = None,
    settings: Settings = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="Default: the model's, or drawn and recorded.")
    ] = None,
    replicates: Annotated[
        int | None,
        Option(
            metavar="N", parser=whole_number, help="Lineages at each point. Default: the model's."
        ),
    ] = None,
    mutations: Annotated[
        int | None,
        Option(
            metavar="N", parser=whole_number, help="Mutants tried in each. Default: the model's."
        ),
    ] = None,
    contest: Contest = None,
    individuals: Annotated[
        float | None,
        Option(
            metavar="N",
            help="Evolve whole individuals, this many to a unit of density. "
            "Default: the model's, or continuous densities.",
        ),
    ] = None,
    until: Annotated[
        float | None,
        Option(metavar="TIME", help="With individuals: the run's length. Default: the model's."),
    ] = None,
    mutation_rate: Annotated[
        float | None,
        Option(metavar="P", help="With individuals: mutants per birth. Default: the model's."),
    ] = None,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=LO:HI:COUNT",
            help="Sweep a parameter, an initial trait, individuals or mutation_rate. Also "
            "NAME=LO:HI:COUNT:log and NAME=a,b,c. Repeat it for every combination.",
        ),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Annotated[
        bool,
        Option(
            "--resume",
            help="Continue the output, or extend it in length or replicates.",
        ),
    ] = False,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Evolve a model's traits, and compare the outcome with theory.

    The lineages go to one HDF5 file. Ctrl-C keeps what is done, and --resume continues from there.

    \b
    Example:
      evodisp run travel-loss -o loss.h5 --replicates 2 --vary eps=0.1:0.5:3
    """
    from evodisp._cli.vary import parse_vary
    from evodisp._runs.run import contents_of

    if output is not None and Path(output).suffix.lower() in _NOT_A_RUN:
        raise InputError(
            f"{output}: a run is an HDF5 file, and this name is that of something else. End it "
            "in .h5. `evodisp export`, `plot` and `report` make other files from it."
        )
    values = parse_vary(vary or ())
    loaded = model_from(model, settings, vary or ())
    with orderly_ctrl_c():
        stored = evodisp.evolve(
            loaded,
            output=f"{Path(model).stem}.h5" if output is None else output,
            seed=seed,
            replicates=replicates,
            mutations=mutations,
            contest=contest.value if contest else None,
            vary=values,
            workers=workers,
            scheduler=scheduler,
            resume=resume,
            overwrite=overwrite,
            individuals=individuals,
            until=until,
            mutation_rate=mutation_rate,
        )
    with stored:
        print_result(stored.compare(), as_json)
        if not as_json:
            print_text(f"\nStored in {stored.path}, with seed {stored.seed}.")
        if failures := contents_of(stored).results.messages:
            first = min(failures)
            tell(
                f"{stored.path}: {len(failures):,} of {len(stored):,} replicates failed. The first "
                f"is replicate {first}: {failures[first]}"
            )
            raise Exit(1)


def compare(
    file: RunFile, workers: Workers = None, scheduler: Scheduler = None, as_json: Json = False
) -> None:
    """Set each replicate's endpoint beside theory, with a verdict.

    \b
    Example:
      evodisp compare travel-loss.h5 --json
    """
    with evodisp.open_run(file) as stored:
        print_result(stored.compare(workers=workers, scheduler=scheduler), as_json)


def show(file: RunFile, as_json: Json = False) -> None:
    """Say what a run's file holds, and how its replicates stopped.

    It also reads a run that was interrupted, or is still going.

    \b
    Example:
      evodisp show travel-loss.h5
    """
    with evodisp.open_run(file) as stored:
        print_result(stored, as_json)
