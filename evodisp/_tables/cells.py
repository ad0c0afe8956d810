"""What one cell means, as a number or as a label."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._base.errors import InputError

# A workbook or an array holds numbers as numbers, whose decimal mark is never in doubt.
Cell = str | float

_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "–", "—", ".", "?"}
_TRUTH = {"true": 1.0, "false": 0.0}
_TYPOGRAPHY = str.maketrans(
    "０１２３４５６７８９．，－＋−–\xa0\u202f\u2009’", "0123456789.,-+--   '"
)
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
        rf"|[1-9]\d{{0,2}}([{other} '])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?)",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_NOT_PLAIN = re.compile(r"[^0-9.eE+-]")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_LONGEST_QUOTED, _MOST_LISTED = 40, 15  # characters and names, so that a message stays readable


@dataclass(frozen=True)
class Notation:
    """What a file tells about its decimal mark."""

    declared: str | None = None
    delimiter: str | None = None
    seen: frozenset[str] = frozenset()  # the marks of cells that can be read only one way

    def mark_for(self, written: str) -> str | None:
        """The decimal mark of a column whose only clue is like `1.234`, or like `1,234`."""
        if self.delimiter == "," and "." in self.seen and (written == "." or len(self.seen) == 1):
            return "."
        usual = self.seen or {"," if self.delimiter == ";" else "."}
        return written if usual == {written} else None


def read_number(cell: Cell, mark: str) -> float | None:
    if not isinstance(cell, str):
        return cell
    text = cell if cell.isascii() else cell.translate(_INVISIBLE).translate(_TYPOGRAPHY)
    match = _SPELLINGS[mark].fullmatch(text)
    if match is None:
        return _TRUTH.get(text.lower())
    return float((text.replace(match[1], "") if match[1] else text).replace(",", "."))


def is_number(cell: Cell) -> bool:
    return read_number(cell, ".") is not None or read_number(cell, ",") is not None


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def is_word(cell: Cell) -> bool:
    return not is_missing(cell) and not is_number(cell)


def marks_seen(cells: Iterable[Cell]) -> frozenset[str]:
    return frozenset(filter(None, map(_only_mark, set(cells))))


def _only_mark(cell: Cell) -> str | None:
    """The decimal mark of a cell that is a number with that mark and not with the other."""
    marks = [mark for mark in ".," if read_number(cell, mark) is not None]
    return marks[0] if len(marks) == 1 else None


def read_numbers(cells: Sequence[Cell], notation: Notation, place: Callable[[int], str]) -> Floats:
    """Finite numbers that share one decimal mark, or an error at the first cell that is not."""
    values = _read_plain(cells, notation)
    if values is None:
        mark = notation.declared or _choose_mark(cells, notation, place)
        known = {cell: read_number(cell, mark) for cell in set(cells)}
        values = np.array([known[cell] for cell in cells], dtype=float)
    if not np.isfinite(values).all():
        first = int(np.argmin(np.isfinite(values)))
        raise InputError(f"{place(first)}: {_fault(cells[first], notation)}")
    return values


def label(cell: Cell) -> str:
    """A cell as a name: `007` and `NA` stay as they are, and a workbook's 7.0 is `7`."""
    if not isinstance(cell, str):
        return repr(cell).removesuffix(".0")
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    return " ".join(cell.split())


def quote(cell: Cell) -> str:
    text = label(cell)
    return repr(text if len(text) <= _LONGEST_QUOTED else text[:_LONGEST_QUOTED] + "...")


def listing(names: Iterable[Cell]) -> str:
    shown = [quote(name) for name in islice(names, _MOST_LISTED + 1)]
    return ", ".join(shown[:_MOST_LISTED]) + (", ..." if len(shown) > _MOST_LISTED else "")


def _read_plain(cells: Sequence[Cell], notation: Notation) -> Floats | None:
    """The quick way, for a clean file."""
    if (notation.declared or notation.mark_for(".")) != ".":
        return None
    if _NOT_PLAIN.search("".join([cell for cell in cells if isinstance(cell, str)])):
        return None
    try:
        return np.array(cells, dtype=float)
    except ValueError:
        return None


def _choose_mark(cells: Sequence[Cell], notation: Notation, place: Callable[[int], str]) -> str:
    sure: dict[str, Cell] = {}
    doubtful: dict[str, Cell] = {}
    for cell in dict.fromkeys(cells):
        if only := _only_mark(cell):
            sure.setdefault(only, cell)
        elif isinstance(cell, str) and read_number(cell, ".") != read_number(cell, ","):
            doubtful.setdefault("," if "," in cell.translate(_TYPOGRAPHY) else ".", cell)
    if len(sure) == 2:
        first, second = sure.values()
        raise InputError(
            f"{place(cells.index(second))}: {quote(second)} has another decimal mark than "
            f"{quote(first)} before it. Use one mark throughout."
        )
    if not doubtful:
        return next(iter(sure), ".")
    written, cell = next(iter(doubtful.items()))
    mark = notation.mark_for(written) if len(doubtful) == 1 else None
    if sure:
        mark = next(iter(sure))
        # One mistyped 8.6 among decimal commas must not turn 803,932 into thousands.
        other, delimiter = (",", ",") if mark == "." else (".", ";")
        grouped = any(isinstance(c, str) and "." in c and "," in c for c in cells)
        if other in doubtful and notation.delimiter != delimiter and not grouped:
            mark, cell = None, doubtful[other]
    if mark is None:
        raise InputError(
            f"{place(cells.index(cell))}: {quote(cell)} could be {read_number(cell, '.'):g} or "
            f'{read_number(cell, ","):g}. Add decimal = "." or decimal = "," beside the file name.'
        )
    return mark


def _fault(cell: Cell, notation: Notation) -> str:
    if cell == "":
        return "the cell is empty, and a number is needed. Fill it in."
    if is_missing(cell) or (isinstance(cell, float) and math.isnan(cell)):
        return f"{quote(cell)} marks a gap, and a number is needed. Fill it in."
    if is_number(cell):
        if notation.declared and read_number(cell, notation.declared) is None:
            return f'{quote(cell)} is not a number with decimal = "{notation.declared}".'
        return f"{quote(cell)} is not a finite number."
    if str(cell).endswith("%"):
        return f"{quote(cell)} is not a number. For 15%, write 0.15."
    return f"{quote(cell)} is not a number. Write the number alone, like -12.5 or 3e-4."
