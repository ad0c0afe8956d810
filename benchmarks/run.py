"""Run evodisp beside its peers, and print the ratios. The manual has the method."""

import argparse
import datetime
import os
import platform
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module, metadata
from multiprocessing import get_context
from pathlib import Path

from harness import Check, Effort, Row, table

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
    "sweeps",
    "startup",
    "scaling",
)
PAGE = Path(__file__).parents[1] / "docs" / "maintainers" / "benchmarks.md"
LIBRARIES = ("numpy", "scipy", "numba", "numbalsoda", "scikit-sundae", "rebop")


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


def _write(blocks: dict[str, str]) -> None:
    """Put each block between its two marks on the page."""
    page = PAGE.read_text("utf-8")
    for name, block in blocks.items():
        before, opening, rest = page.partition(f"<!-- {name} -->\n")
        page = f"{before}{opening}\n{block}\n\n{rest[rest.index('<!-- end -->') :]}"
    PAGE.write_text(page, "utf-8")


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
    blocks, everything = {"machine": _machine()}, []
    print(blocks["machine"])
    for group in [*(arguments.groups or GROUPS), *["cold"] * arguments.cold]:
        print(f"\n## {group}\n", flush=True)
        results = _in_fresh_process(group, Effort(arguments.quick))
        checks = [str(one) for one in results if isinstance(one, Check)]
        blocks[group] = "\n\n".join([table(r for r in results if isinstance(r, Row)), *checks])
        print(blocks[group], flush=True)
        everything += results
    targets = [row for row in everything if isinstance(row, Row) and (row.least or row.most)]
    print(f"\n{sum(not row.missed for row in targets)} of {len(targets)} targets are met.")
    if not all(one.holds for one in everything if isinstance(one, Check)):
        sys.exit("Some answers disagree, so their ratios mean nothing. Nothing was written.")
    if arguments.write:
        _write(blocks)


if __name__ == "__main__":
    main()
