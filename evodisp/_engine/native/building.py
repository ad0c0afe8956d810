"""Compiles one of the engine's libraries, on every core, and shows how far it is.

Each routine and each unit is cached on its own, so a Ctrl-C or an edit loses little. The cache's
locks also share out the work: all processes go through the same list, and skip what is taken.
"""

import gc
import importlib
import os
import pkgutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from evodisp._base.cores import usable_cores
from evodisp._engine.native import cache, compiler
from evodisp._engine.native.counter import Report, counter
from evodisp._engine.native.declarations import CORE, PACKAGE, ROUTINES, Routine

_ROUTINES_PER_PROCESS = 40  # fewer are translated in the time that another process takes to start
_MOST_PROCESSES = 8  # each holds a copy of numba
_ASSIST = (
    "import sys; library, parent, *sys.path[:] = sys.argv[1:]\n"
    f"from {__name__} import assist; assist(library, int(parent))"
)


def entries() -> list[Routine]:
    """Of all libraries."""
    for module in pkgutil.walk_packages([str(cache.ENGINE)], PACKAGE):
        if not module.name.startswith(f"{__package__}."):
            importlib.import_module(module.name)
    return [one for one in ROUTINES if one.exported and one.symbol.startswith(PACKAGE)]


def build(library: str) -> list[bytes]:
    subject = "the engine" if library == CORE else f"the engine's part for {library}"
    heading = f"Compiling {subject}. This happens once per installation."
    routines = _routines(library)
    missing = sum(not (cache.cache_folder() / name).exists() for name in routines)
    processes = min(usable_cores(), _MOST_PROCESSES, missing // _ROUTINES_PER_PROCESS)
    with counter(heading) as report, _assistants(library, processes - 1):
        return _objects(routines, report)


def assist(library: str, parent: int) -> None:
    """What the other processes do. One that fails leaves its work, and its error, to the first."""

    def end_with_parent(*_: object) -> None:
        # On Windows, a launcher stands between the two.
        if sys.platform != "win32" and os.getppid() != parent:
            sys.exit()

    _objects(_routines(library), end_with_parent)


def _routines(library: str) -> dict[str, Routine]:
    """By the names of their files in the cache."""
    routines = compiler.reached(entry for entry in entries() if entry.library == library)
    return {compiler.assembly_name(routine): routine for routine in routines}


def _objects(routines: Mapping[str, Routine], report: Report) -> list[bytes]:
    def translate(routine: Routine) -> bytes:
        return compiler.assembly(routine).encode()

    jobs = {name: partial(translate, routine) for name, routine in routines.items()}
    with _rare_collections():
        texts = _share(jobs, partial(report, "translating routines"))
    units = compiler.units({routines[name]: texts[name].decode() for name in routines})
    units.sort(key=lambda unit: -sum(map(len, unit.assemblies.values())))  # so all end together
    makers = {unit.name: unit.object_code for unit in units}
    objects = _share(makers, partial(report, "optimising modules"))
    return [objects[name] for name in makers]


def _share(
    jobs: Mapping[str, Callable[[], bytes]], report: Callable[[int, int], None]
) -> dict[str, bytes]:
    results: dict[str, bytes] = {}
    while True:
        for name, job in jobs.items():
            if name not in results and (result := cache.cached_unless_busy(name, job)) is not None:
                results[name] = result
            report(len(results), len(jobs))
        if len(results) == len(jobs):
            return results
        time.sleep(cache.RETRY_SECONDS)


@contextmanager
def _assistants(library: str, count: int) -> Iterator[None]:
    folder = cache.cache_folder()
    # In a program that embeds Python, `sys.executable` is that program.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    command = [sys.executable, "-c", _ASSIST, library, str(os.getpid()), *map(str, sys.path)]
    if sys.dont_write_bytecode:
        command.insert(1, "-B")
    start = partial(
        subprocess.Popen,
        command,
        env=os.environ | {"EVODISP_CACHE_DIR": str(folder), "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    started = []
    try:
        with suppress(OSError):
            for _ in range(count if is_python and os.access(folder, os.W_OK) else 0):
                started.append(start())
        yield
    finally:
        for process in started:
            process.kill()
            process.wait()


@contextmanager
def _rare_collections() -> Iterator[None]:
    """numba makes millions of objects, and Python would keep searching them for garbage."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)
