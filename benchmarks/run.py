"""Run evodisp beside its peers, and print the ratios. The manual has the method."""

import argparse
import datetime
import os
import platform
import re
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module, metadata
from multiprocessing import get_context
from pathlib import Path

from harness import Check, Effort, Row, table, users_table

GROUPS = (
    "contests",
    "runs",
    "screening",
    "small",
    "invasibility",
    "following",
    "interactions",
    "noise",
    "individuals",
    "floquet",
    "grid",
    "landscapes",
    "address_space",
    "sweeps",
    "startup",
    "scaling",
)
PAGE = Path(__file__).parents[1] / "docs" / "maintainers" / "benchmarks.md"
LIBRARIES = ("numpy", "scipy", "numba", "numbalsoda", "scikit-sundae", "rebop")
USERS_PAGE = PAGE.parents[1] / "speed.md"


def _results(group: str, effort: Effort) -> list[Row | Check]:
    return list(import_module(group).measure(effort))


def _in_fresh_process(group: str, effort: Effort) -> list[Row | Check]:
    """A child's peak memory starts from its parent's, so no group may inherit another's."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_results, group, effort).result()


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    libraries = ", ".join(f"{name} {metadata.version(name)}" for name in LIBRARIES)
    return (
        f"Measured on {datetime.date.today()}: {name[1] if name else platform.processor()}, "
        f"{os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()} {platform.machine()}; "
        f"Python {platform.python_version()}, {libraries}."
    )


def _write(path: Path, blocks: dict[str, str]) -> None:
    """Put each block between its two marks on the page."""
    page = path.read_text("utf-8")
    for name, block in blocks.items():
        before, opening, rest = page.partition(f"<!-- {name} -->\n")
        page = f"{before}{opening}\n{block}\n\n{rest[rest.index('<!-- end -->') :]}"
    path.write_text(page, "utf-8")


def _block(results: list[Row | Check]) -> str:
    rows = [one for one in results if isinstance(one, Row)]
    checks = [str(one) for one in results if isinstance(one, Check)]
    return "\n\n".join([table(rows), *checks] if rows else checks)


def _is_headline(result: Row | Check) -> bool:
    return isinstance(result, Row) and result.is_headline


def _publish(groups: dict[str, list[Row | Check]]) -> None:
    """Each row goes on one of the two pages."""
    details, headlines = {"machine": _machine()}, {}
    for group, results in groups.items():
        details[group] = _block([one for one in results if not _is_headline(one)])
        if rows := list(filter(_is_headline, results)):
            headlines[group] = users_table(rows)
    _write(PAGE, details)
    _write(USERS_PAGE, headlines)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"of {', '.join(GROUPS)}")
    parser.add_argument("--cold", action="store_true", help="also compile the engine from nothing")
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("--quick", action="store_true", help="two turns each, in processor time")
    kind.add_argument("--write", action="store_true", help="put the figures in the manual")
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - set(GROUPS):
        parser.error(f"unknown group {min(unknown)}. The groups are {', '.join(GROUPS)}.")
    return arguments


def main() -> None:
    arguments = _arguments()
    # The matrices here are too small to gain from threads, whose waiting would count as work.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    groups = {}
    print(_machine())
    for group in [*(arguments.groups or GROUPS), *["cold"] * arguments.cold]:
        print(f"\n## {group}\n", flush=True)
        started = time.monotonic()
        groups[group] = _in_fresh_process(group, Effort(arguments.quick))
        print(f"{_block(groups[group])}\n\n({time.monotonic() - started:.0f} s)", flush=True)
    everything = [one for results in groups.values() for one in results]
    targets = [row for row in everything if isinstance(row, Row) and (row.least or row.most)]
    print(f"\n{sum(not row.missed for row in targets)} of {len(targets)} targets are met.")
    if not all(one.holds for one in everything if isinstance(one, Check)):
        sys.exit("Some answers disagree, so their ratios mean nothing. Nothing was written.")
    if arguments.write:
        _publish(groups)


if __name__ == "__main__":
    main()
