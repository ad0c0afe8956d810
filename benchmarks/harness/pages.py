"""The results as text, for the terminal and for the manual."""

import datetime
import os
import platform
import re
from importlib import metadata
from pathlib import Path

from harness.rows import Check, Row, table, users_table

PAGE = Path(__file__).parents[2] / "docs" / "maintainers" / "benchmarks.md"
LIBRARIES = ("numpy", "scipy", "numba", "numbalsoda", "scikit-sundae", "rebop")
USERS_PAGE = PAGE.parents[1] / "speed.md"


def machine() -> str:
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


def block_of(results: list[Row | Check]) -> str:
    rows = [one for one in results if isinstance(one, Row)]
    checks = [str(one) for one in results if isinstance(one, Check)]
    return "\n\n".join([table(rows), *checks] if rows else checks)


def _is_headline(result: Row | Check) -> bool:
    return isinstance(result, Row) and result.is_headline


def publish(groups: dict[str, list[Row | Check]]) -> None:
    """Each row goes on one of the two pages."""
    details, headlines = {"machine": machine()}, {}
    for group, results in groups.items():
        details[group] = block_of([one for one in results if not _is_headline(one)])
        if rows := list(filter(_is_headline, results)):
            headlines[group] = users_table(rows)
    _write(PAGE, details)
    _write(USERS_PAGE, headlines)
