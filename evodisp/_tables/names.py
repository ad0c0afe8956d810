"""Matching what people type to the names of columns and rows."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache

from evodisp._tables.cells import Cell, label
from evodisp._tables.limits import MAX_COLUMNS

_WITH_EXPONENT = re.compile(r"[0-9]([.,][0-9]+)?[eE]\+0[0-9]")


@lru_cache(maxsize=2 * MAX_COLUMNS)
def identifier(header: str) -> str:
    """The header as expressions spell it: `Area (m2)` is `Area_m2`, and `2019` is `_2019`."""
    if header.isidentifier():
        return header
    name = re.sub(r"\W+", "_", header.replace("²", "2").replace("³", "3")).strip("_")
    return f"_{name}" if name[:1].isdigit() else name


def without_unit(header: str) -> str:
    return identifier(re.split(r"[(\[（［【]", header, maxsplit=1)[0].strip())


# From the closest spelling to the loosest; the first that matches anything decides.
_SPELLINGS: tuple[tuple[Callable[[str], str], Callable[[str], str]], ...] = (
    (str, str),
    (identifier, identifier),
    (str, without_unit),
    (lambda name: identifier(name).casefold(), lambda header: identifier(header).casefold()),
    (str.casefold, lambda header: without_unit(header).casefold()),
)


def matching_headers(headers: Sequence[str], name: str) -> list[int]:
    name = label(name)
    for spell_name, spell_header in _SPELLINGS:
        spelled = spell_name(name)
        found = [k for k, header in enumerate(headers) if spell_header(header) == spelled]
        if found and (spelled or not name):
            return found
    return []


def names_all(row: Sequence[Cell], wanted: Sequence[str]) -> bool:
    """Whether a row could be the header. Each wanted name may list alternatives, split by NUL."""
    headers = [label(cell) for cell in row]
    return all(any(matching_headers(headers, n) for n in name.split("\0")) for name in wanted)


def loose(name: str) -> str:
    """A name without what typing or saving may change: case, width, and 7 turned 7.0."""
    return in_digits(unicodedata.normalize("NFKC", name)).casefold()


def in_digits(name: str) -> str:
    """A whole number in digits, where a program wrote `7.0`, `7.000e+00` or `1e+05`."""
    if not _WITH_EXPONENT.fullmatch(name):
        return re.sub(r"^(\d+)[.,]0+$", r"\1", name)
    number = float(name.replace(",", "."))
    return str(int(number)) if number.is_integer() else name


class NameIndex:
    """Finds a name as it is, or by a looser spelling that fits only one."""

    def __init__(self, names: Sequence[str]) -> None:
        self._exact = {name: k for k, name in enumerate(names)}
        self._loose: dict[str, int | None] = {}

    def find(self, name: str) -> int | None:
        if name in self._exact:
            return self._exact[name]
        if not self._loose:
            for known, k in self._exact.items():
                key = loose(known)
                self._loose[key] = None if key in self._loose else k
        return self._loose.get(loose(name))


def counts_up(names: Sequence[str], start: int, prefix: str = "") -> bool:
    return all(name == f"{prefix}{k}" for k, name in enumerate(names, start))
