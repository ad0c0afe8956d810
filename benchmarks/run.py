"""Run evodisp beside its peers, and print the ratios. The manual has the method."""

import argparse
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path

from harness import Check, Effort, Row
from harness.pages import block_of, machine, publish
from harness.records import read_record, side_by_side, write_record

# Each group is a module with a function `measure`, in one of two folders.
FOLDERS = {
    module.stem: folder
    for folder in ("peers", "costs")
    for module in sorted((Path(__file__).parent / folder).glob("*.py"))
}
GROUPS = [group for group in FOLDERS if group != "cold"]  # which takes minutes, so is on request


def _results(group: str, effort: Effort) -> list[Row | Check]:
    return list(import_module(f"{FOLDERS[group]}.{group}").measure(effort))


def _in_fresh_process(group: str, effort: Effort) -> list[Row | Check]:
    """A child's peak memory starts from its parent's, so no group may inherit another's."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_results, group, effort).result()


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"of {', '.join(GROUPS)}")
    parser.add_argument("--cold", action="store_true", help="also compile the engine from nothing")
    parser.add_argument("--json", type=Path, metavar="FILE", help="write evodisp's own times here")
    parser.add_argument("--against", type=Path, metavar="FILE", help="compare with such a file")
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("--quick", action="store_true", help="two turns each, in processor time")
    kind.add_argument("--write", action="store_true", help="put the figures in the manual")
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - set(GROUPS):
        parser.error(f"unknown group {min(unknown)}. The groups are {', '.join(GROUPS)}.")
    if arguments.json and (arguments.json.is_dir() or not arguments.json.parent.is_dir()):
        parser.error(f"{arguments.json}: give the name of a file, in a folder that exists.")
    try:
        arguments.before = arguments.against and read_record(
            arguments.against, quick=arguments.quick
        )
    except ValueError as error:
        parser.error(str(error))
    return arguments


def main() -> None:
    arguments = _arguments()
    # The matrices here are too small to gain from threads, whose waiting would count as work.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    groups = {}
    print(machine())
    for group in [*(arguments.groups or GROUPS), *["cold"] * arguments.cold]:
        print(f"\n## {group}\n", flush=True)
        started = time.monotonic()
        groups[group] = _in_fresh_process(group, Effort(arguments.quick))
        print(f"{block_of(groups[group])}\n\n({time.monotonic() - started:.0f} s)", flush=True)
        if arguments.against:
            print(f"\n{side_by_side(groups[group], arguments.before.get(group, {}))}", flush=True)
    everything = [one for results in groups.values() for one in results]
    targets = [row for row in everything if isinstance(row, Row) and (row.least or row.most)]
    print(f"\n{sum(not row.missed for row in targets)} of {len(targets)} targets are met.")
    if not all(one.holds for one in everything if isinstance(one, Check)):
        sys.exit("Some answers disagree, so their ratios mean nothing. Nothing was written.")
    if arguments.json:
        write_record(arguments.json, groups, machine(), quick=arguments.quick)
    if arguments.write:
        publish(groups)


if __name__ == "__main__":
    main()
