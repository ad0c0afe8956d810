"""Tables of named columns, which become numbers only when the model asks for them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from evodisp._base.arrays import Floats, Integers
from evodisp._base.errors import InputError
from evodisp._tables.cells import Cell, label, listing, quote, read_numbers
from evodisp._tables.code_pages import check_code_page
from evodisp._tables.missing import IF_TRUE, Missing
from evodisp._tables.names import identifier, matching_headers, without_unit
from evodisp._tables.origin import Origin

_MOST_NAMESAKES = 5  # columns that a message lists


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: Sequence[Cell]
    origin: Origin
    rows: Integers | None = None  # the row of each patch or link, if not in the table's order
    row_names: Sequence[str] | None = None
    fault: str | None = None  # why the column cannot be used at all
    missing: Missing = field(default_factory=Missing)

    def place(self, row: int) -> str:
        named = f" ({self.row_names[row]})" if self.row_names else ""
        return f"{self.origin.place(row)}{named}, column {self.name or 1}"

    def numbers(self) -> Floats:
        """One finite number per patch or link, or an error that names the cell."""
        if self.fault:
            raise InputError(self.fault)
        if self.rows is None:
            return self._read(self.cells, self.place)
        used, order = np.unique(self.rows, return_inverse=True)
        cells = [self.cells[row] for row in used.tolist()]
        return self._read(cells, lambda k: self.place(used[k]))[order]

    def _read(self, cells: Sequence[Cell], place: Callable[[int], str]) -> Floats:
        values = read_numbers(cells, self.origin.notation, place)
        declared = np.flatnonzero(self.missing.among(values))
        row = int(declared[0]) if len(declared) else self.missing.first_suspect(values)
        if row is not None:
            raise InputError(
                f"{place(row)}: {label(cells[row])} marks a missing value, and a number is needed. "
                "Fill it in, or delete the row." + f" {IF_TRUE}" * self.missing.suspected
            )
        return values

    def labels(self) -> list[str]:
        """The cells as names of patches, in the table's order."""
        if self.fault:
            raise InputError(self.fault)
        names = {cell: label(cell) for cell in dict.fromkeys(self.cells)}
        for cell, name in names.items():
            if fault := label_fault(name):
                raise InputError(f"{self.place(self.cells.index(cell))}: {fault}")
        labels = [names[cell] for cell in self.cells]
        if self.origin.guessed_encoding:
            check_code_page(labels, self.place, is_table=True)
        return labels


def label_fault(name: str) -> str | None:
    if not name:
        return "the patch has no name. Fill it in, or delete the row."
    if any(character < " " or "\ud800" <= character <= "\udfff" for character in name):
        return f"the name {quote(name)} holds a control character. Remove it."
    return None


class Columns(Mapping[str, Column]):
    """Columns by the names that expressions use. A look-up forgives letter case and units."""

    def __init__(self, columns: Sequence[Column] = ()) -> None:
        self.all = tuple(columns)
        self._headers = [column.name for column in columns]
        self._exact: dict[str, list[int]] = {}
        for k, header in enumerate(self._headers):
            self._exact.setdefault(header, []).append(k)

    def __getitem__(self, name: str) -> Column:
        matching = self._exact.get(name) or matching_headers(self._headers, name)
        found = [self.all[k] for k in matching]
        if not found:
            raise KeyError(name)
        if all(other.cells == found[0].cells for other in found[1:]):
            return found[0]
        return replace(
            found[0],
            fault=f"{found[0].origin.source}: {name} could be any of the columns "
            + ", ".join(
                f"{self.all.index(c) + 1} ({quote(c.name)})" for c in found[:_MOST_NAMESAKES]
            )
            + ". Give each its own name in the header, and use it in full.",
        )

    def __iter__(self) -> Iterator[str]:
        names = (spell(name) for name in self._headers for spell in (identifier, without_unit))
        return iter(dict.fromkeys(filter(None, names)))

    def __len__(self) -> int:
        return sum(1 for _ in self)


@dataclass(frozen=True, eq=False)
class Table:
    origin: Origin
    columns: Columns

    def __len__(self) -> int:
        return len(self.origin.lines)

    def marked(self, missing: Missing) -> Table:
        return Table(self.origin, Columns([replace(c, missing=missing) for c in self.columns.all]))

    def column(self, name: str, advice: str) -> Column:
        if name not in self.columns:
            headers = listing(column.name for column in self.columns.all)
            raise InputError(
                f"{self.origin.source}: there is no column {name!r}, only {headers}. {advice}"
            )
        return self.columns[name]
