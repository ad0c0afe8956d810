"""The main job: evolve a model's traits in every replicate of a study, and store the results."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Literal

from evodisp._base.activities import Activity, doing
from evodisp._base.errors import InputError, as_path
from evodisp._runs.contents import Contents
from evodisp._runs.ctrl_c import CtrlC
from evodisp._runs.plan import checked_vary, continued_study, new_study, with_given
from evodisp._runs.progress import Progress
from evodisp._runs.run import Run
from evodisp._runs.workers.dispatch import Destination, Dispatcher, outstanding
from evodisp._runs.workers.local import Local, require_one_pool, worker_count
from evodisp._runs.workers.protocol import Pool
from evodisp._runs.workers.worker import Report, Task, Worker, crashed
from evodisp._store.batch import Batch
from evodisp._store.output import Output
from evodisp._store.results import Results
from evodisp._store.study import Study
from evodisp._theory.inputs import ModelSource, as_model

# After Ctrl-C a large file is not rewritten: its journal is as safe, and is read with it.
_LAST_FOLD_SECONDS = 2.0


@doing(Activity.EVOLVING)
def evolve(
    model: ModelSource,
    *,
    output: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    replicates: int | None = None,
    mutations: int | None = None,
    contest: Literal["auto", "integrate"] | None = None,
    vary: Mapping[str, Iterable[float]] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool | None = None,
    individuals: float | None = None,
    until: float | None = None,
    mutation_rate: float | None = None,
) -> Run:
    """Evolve a model's traits, by mutation and invasion or in individuals, and return the run.

    The results depend on the model, its settings, the sweep and the seed: never on the workers,
    or on whether the run was interrupted.

    Args:
        model: A model, the path of a model file, or a name in the catalog.
        output: The HDF5 file to write. Without it the results last as long as the `Run`.
        seed: Drawn, and recorded, if neither this nor the model gives one.
        replicates: How many at each point of the sweep. The default is the model's.
        mutations: How many mutants each replicate tries. The default is the model's.
        contest: "integrate" never takes the shortcut that "auto" checks and takes.
        vary: Values for parameters or for traits' initial values, or for `individuals` or
            `mutation_rate`. Every combination is run.
        workers: How many local cores to use. The default is all that this process may.
        scheduler: The address of a Dask scheduler, or a `distributed.Client`, to work on instead.
        resume: Continue `output`, or extend it to more mutations, time or replicates. Starts the
            run if there is no such file.
        overwrite: Replace `output`, once the new run is complete.
        progress: Whether to show progress on standard error. The default is for long work only.
        individuals: How many make one unit of density. With this, or `run.individuals` in the
            model, whole individuals are born and die, so there is drift and competition among kin.
        until: The length of a run of individuals, in the model's time.
        mutation_rate: The chance that the birth of an individual is a mutant's.

    Raises:
        InputError: Bad input, before any work starts.
        OSError: The disk filled up or the cluster failed. The run can be resumed.
    """
    path = None if output is None else as_path(output, "output")
    _check_options(path, workers, scheduler, resume=resume, overwrite=overwrite)
    cores = worker_count(workers)
    settings: dict[str, Any] = {
        "seed": seed,
        "replicates": replicates,
        "mutations": mutations,
        "contest": contest,
    }
    settings |= {"individuals": individuals, "until": until, "mutation_rate": mutation_rate}
    given = {key: value for key, value in settings.items() if value is not None}
    values = checked_vary({} if vary is None else vary)
    model = with_given(as_model(model), given, values)
    with ExitStack() as stack:
        file = path and stack.enter_context(Output(path, resume=resume, overwrite=overwrite))
        study = new_study(model, values, progress)
        if file and file.stored:
            drawn = model.run.seed is None
            study = continued_study(
                file.stored, study, seed_drawn=drawn, given=given, place=str(file.source)
            )
        client = None
        if scheduler is None:
            # Any compiling happens here, where Ctrl-C can stop it, and not in a worker.
            study.dynamics.engine(study.model_at(0))
        else:
            from evodisp._runs.workers.cluster import connect

            client = stack.enter_context(connect(scheduler))
        ctrl_c = stack.enter_context(CtrlC())
        if not file:
            scratch = _Scratch(study)
            _compute(scratch, cores, client, progress, ctrl_c)
            return Run(Contents(scratch.results, None, cores, scheduler))
        file.begin(study, ctrl_c.check)
        try:
            _refit(file)
            _compute(file, cores, client, progress, ctrl_c)
            return Run(Contents(file.finish(), path, cores, scheduler))
        except KeyboardInterrupt:
            raise _interrupted(file) from None


def _refit(file: Output) -> None:
    """Store the finished replicates of an extended run as a run made in one go has them."""
    results, study = file.results, file.results.study
    for replicate, history in study.dynamics.refitted(study.model, results.table, results.history):
        file.add(Batch.of(study.schema, {replicate: history}))


def _compute(
    destination: Destination,
    cores: int,
    client: Any,
    progress: bool | None,
    ctrl_c: CtrlC,
) -> None:
    study, left = destination.results.study, len(outstanding(destination.results))
    if not left:
        return
    pool: Pool[Task, Report]
    if client is None:
        pool = Local(Worker, study, min(cores, left))
    else:
        from evodisp._runs.workers.cluster import Cluster

        pool = Cluster(Worker, study, client, crashed)
    with Progress("Evolving", study.size, "replicates", progress) as bar:
        Dispatcher(pool, destination).run(bar, ctrl_c.check)


def _interrupted(file: Output) -> KeyboardInterrupt:
    deadline = time.monotonic() + _LAST_FOLD_SECONDS

    def check() -> None:
        if time.monotonic() > deadline:
            raise KeyboardInterrupt

    with suppress(KeyboardInterrupt, OSError):
        file.fold(check)
    size = file.results.study.size
    kept = f"{size - len(outstanding(file.results)):,} of {size:,} replicates are finished"
    old = f" The old {file.path} is untouched." if file.replacing else ""
    return KeyboardInterrupt(
        f"Interrupted. {kept} in {file.source}.{old} Continue with --resume (in Python, "
        "resume=True)."
    )


def _check_options(
    path: Path | None, workers: object, scheduler: object, *, resume: bool, overwrite: bool
) -> None:
    if resume and overwrite:
        raise InputError("resume continues a file and overwrite replaces it. Ask for one of them.")
    if resume and path is None:
        raise InputError("resume: there is no output to continue. Give the run's file as output.")
    require_one_pool(workers, scheduler)


class _Scratch:
    """Where a run with no output goes. Nobody can resume it, so checkpoints are left out."""

    def __init__(self, study: Study) -> None:
        self.results = Results.scratch(study)

    def add(self, batch: Batch) -> None:
        if batch.ends_unfinished:
            batch = batch.part(0, len(batch) - 1)
        if batch:
            self.results.add(batch)

    def tend(self) -> None:
        """There is no file to bring up to date."""
