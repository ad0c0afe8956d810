"""The rows of a delimited text file or a workbook, before any is taken for a header."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from evodisp._base.errors import InputError
from evodisp._tables.cells import Cell, Notation, is_number, label, listing, marks_seen
from evodisp._tables.limits import check_bytes, check_cells
from evodisp._tables.names import names_all
from evodisp._tables.origin import Origin
from evodisp._tables.text import decode, read_bytes

DELIMITERS = ("\t", ";", "|", ",", " ")
HEAD = 60  # rows in which a header is looked for
_UNDELIMITED = "\x1f"  # stands for the delimiter of a single column, since no text holds it
_SHEET_ROWS = 1_048_576  # the most that Excel holds
# Delimiter and decimal mark are guessed from a sample, so that a huge file costs no more.
_HEAD_CHARACTERS, _HEAD_COLUMNS = 200_000, 50
_FIRST_ROWS, _FIRST_CELLS = 5000, 10_000
_LAST_ROWS, _LAST_CELLS = 5, 2000


@dataclass(frozen=True)
class FileOptions:
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    delimiter: str | None = None


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows that hold anything, trimmed, with their places in the file."""

    source: str
    cells: list[list[Cell]]
    lines: list[int]
    notation: Notation
    unit: str = "line"
    guessed_encoding: bool = False
    quoted_labels: bool = False  # whether the last row starts with a quote, as R writes it
    margin: int = 0  # empty columns that were left of the table

    def place(self, row: int, column: int | None = None) -> str:
        place = f"{self.source}, {self.unit} {self.lines[row]}"
        return place if column is None else f"{place}, column {self.margin + column + 1}"

    def origin(self, rows: list[int] | slice) -> Origin:
        lines = np.array(self.lines)[rows]
        return Origin(self.source, lines, self.unit, self.notation, self.guessed_encoding)


def read_rows(path: Path, source: str, options: FileOptions, wanted: Sequence[str] = ()) -> Rows:
    """`wanted` are names that the header should hold, which helps to find sheet and delimiter."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        rows = _read_workbook(data, source, options, wanted)
    elif options.sheet is not None:
        raise InputError(f"{source}: this is not an xlsx workbook, so leave out `sheet`.")
    else:
        rows = _read_delimited(data, source, options, wanted)
    if not rows.cells:
        raise InputError(f"{rows.source}: the file is empty. Save the table again.")
    return rows


def filled(row: Sequence[Cell]) -> int:
    return len(row) - row.count("")


def extent(row: Sequence[Cell]) -> int:
    """The length of a row without the empty cells at its end."""
    end = len(row)
    while end and row[end - 1] == "":
        end -= 1
    return end


def _read_delimited(data: bytes, source: str, options: FileOptions, wanted: Sequence[str]) -> Rows:
    text, guessed = decode(data, source, options.encoding)
    delimiter = options.delimiter
    if declared := re.match(r'"?sep=(.)"?[\t;, ]*(?=\n)', text, re.IGNORECASE):
        if declared[1] in DELIMITERS:
            delimiter = delimiter or declared[1]
        text = text[declared.end() :]
    if "```" in text:
        text = re.sub(r"(?m)^```\w*$", "", text)
    delimiter = delimiter or _choose_delimiter(text, wanted)
    gaps = text.count(delimiter)
    if delimiter == " ":
        text = re.sub(r"[ \t]+", " ", text)
        gaps = text.count(" ")
    check_cells(gaps + text.count("\n"), source)
    lines, cells = [], []
    for line, row in _split(text, delimiter, source):
        lines.append(line)
        cells.append(row)
    check_cells(0, source, columns=max(map(len, cells), default=0))
    quoted = text.rstrip().rpartition("\n")[2].startswith('"')
    notation = _notation(cells, options, delimiter)
    return Rows(source, cells, lines, notation, "line", guessed, quoted, _cut_margin(cells))


def _split(text: str, delimiter: str, source: str) -> Iterator[tuple[int, list[Cell]]]:
    if delimiter == " ":
        text = re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]+", " ", text))
    if '" ' in text and delimiter != " ":
        # Strict parsing, which catches a quote that never closes, forbids `"pond" ,`.
        text = re.sub(rf'(?m)" +(?=[{delimiter}]|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line:
                _refuse_swallowed_rows(row, delimiter, f"{source}, line {line}")
            cells: list[Cell] = [cell.strip() for cell in row]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{source}, line {line}: the row cannot be split into cells ({error}). "
            'Look for a quote (") that is not closed.'
        ) from None


def _refuse_swallowed_rows(row: list[str], delimiter: str, place: str) -> None:
    """Two stray quotes, such as ditto marks, make one cell of all the rows between them."""
    for column, cell in enumerate(row):
        for part in cell.split("\n")[1:]:
            pieces = part.split(delimiter)
            like_a_row = len(pieces) > 1 and len(pieces) in (column + 1, len(row))
            if like_a_row and any(is_number(piece.strip()) for piece in pieces):
                raise InputError(
                    f"{place}, column {column + 1}: a quote opens here and takes in the "
                    "rows below. Remove it, or close it on this line."
                )


def _choose_delimiter(text: str, wanted: Sequence[str]) -> str:
    head = text.lstrip("\n")[:_HEAD_CHARACTERS].split("\n")
    if len(text) > _HEAD_CHARACTERS and len(head) > 1:
        head.pop()  # it may have been cut short
    lines = list(islice((line for line in head if line.strip(" \t;,")), 2 * HEAD))
    # Line by line, so that a stray quote spoils one line and is reported later, with its place.
    samples = {mark: [_split_line(line, mark) for line in lines] for mark in DELIMITERS}
    if wanted:
        named = {
            mark: rows
            for mark, rows in samples.items()
            if any(len(row) > 1 and names_all(row, wanted) for row in rows)
        }
        if len(named) > 1:
            named.pop(" ", None)
        samples = named or samples
    scores = {mark: _score(rows) for mark, rows in samples.items()}
    spaced = scores.pop(" ", _Score())
    best = max(scores, key=lambda k: scores[k].agreeing * (1 + scores[k].numeric), default=" ")
    agreeing, numeric = scores.get(best, _Score())
    # Names hold spaces far more often than commas, so spaces must do plainly better.
    contested = best == "," or 2 * agreeing < len(lines)
    if spaced.agreeing > agreeing and contested and (spaced.numeric > numeric or not agreeing):
        best, agreeing = " ", spaced.agreeing
    if not agreeing or (best in ", " and _is_one_column(samples[best], lines[-1], wanted)):
        return _UNDELIMITED
    return best


def _split_line(line: str, delimiter: str) -> list[Cell]:
    try:
        return next(_split(line, delimiter, ""), (0, []))[1]
    except InputError:
        return []


class _Score(NamedTuple):
    agreeing: int = 0  # rows that have the same width, above 1
    numeric: float = 0.0  # the share of the text that is numbers


def _score(rows: list[list[Cell]]) -> _Score:
    widths = Counter(len(row) for row in rows if len(row) > 1)
    cells = [str(cell) for row in rows for cell in row[:_HEAD_COLUMNS]]
    numeric = sum(len(cell) for cell in cells if is_number(cell))
    return _Score(max(widths.values(), default=0), numeric / max(1, sum(map(len, cells))))


def _is_one_column(rows: list[list[Cell]], last_line: str, wanted: Sequence[str]) -> bool:
    """Whether the commas or spaces belong to the values, as in `1,5` and `Long Pond`."""
    if len(rows[0]) != 1 or (last_line.startswith('"') and len(rows[-1]) == 2):
        return False
    if wanted:
        return not any(len(row) > 1 and names_all(row, wanted) for row in rows)
    whole = all(len(row) <= 2 and "." not in "".join(map(str, row)) for row in rows[1:])
    return whole and not any(len(row) == 2 and not any(map(is_number, row)) for row in rows)


def _notation(cells: list[list[Cell]], options: FileOptions, delimiter: str | None) -> Notation:
    first = islice(chain(*cells[:_FIRST_ROWS]), _FIRST_CELLS)
    last = islice(chain(*cells[-_LAST_ROWS:]), _LAST_CELLS)
    return Notation(options.decimal, delimiter, marks_seen(chain(first, last)))


def _cut_margin(cells: list[list[Cell]]) -> int:
    margin = 0
    while cells and all(row[margin] == "" for row in cells):
        margin += 1
    if margin:
        cells[:] = [row[margin:] for row in cells]
    return margin


def _read_workbook(data: bytes, source: str, options: FileOptions, wanted: Sequence[str]) -> Rows:
    import zipfile

    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_bytes(sum(part.file_size for part in archive.infolist()), f"{source}, unpacked")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheet = _choose_sheet(book.worksheets, source, options.sheet, wanted)
            if len(book.worksheets) > 1:
                source = f"{source}, sheet {sheet.title}"
            numbered = list(_sheet_rows(sheet, source))
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each have their own
        raise InputError(
            f"{source}: this is not a readable xlsx workbook ({error}). Save it as xlsx or CSV."
        ) from None
    width = max((len(row) for _, row in numbered), default=0)
    check_cells(width * len(numbered), source, columns=width)
    cells = [row + [""] * (width - len(row)) for _, row in numbered]
    lines = [line for line, _ in numbered]
    notation = _notation(cells, options, None)
    return Rows(source, cells, lines, notation, "row", margin=_cut_margin(cells))


def _choose_sheet(
    sheets: list[Any], source: str, choice: str | int | None, wanted: Sequence[str]
) -> Any:
    titles = [sheet.title for sheet in sheets]
    if choice is not None:
        for sheet in sheets:
            if label(str(choice)).lower() == label(sheet.title).lower():
                return sheet
        if isinstance(choice, int) and 1 <= choice <= len(sheets):
            return sheets[choice - 1]
        raise InputError(f"{source}: there is no sheet {choice!r}, only {listing(titles)}.")
    if len(sheets) == 1:
        return sheets[0]
    heads = {
        sheet: [row for _, row in islice(_sheet_rows(sheet, source), HEAD)] for sheet in sheets
    }
    fitting = (
        [s for s, head in heads.items() if wanted and any(names_all(r, wanted) for r in head)]
        or [s for s, head in heads.items() if sum(any(map(is_number, r)) for r in head) > 1]
        or [s for s, head in heads.items() if head]
        or sheets[:1]
    )
    if len(fitting) > 1:
        raise InputError(
            f"{source}: the table could be on any of the sheets "
            f'{listing(s.title for s in fitting)}. Add sheet = "{fitting[0].title}", or another, '
            "beside the file name."
        )
    return fitting[0]


def _sheet_rows(sheet: Any, source: str) -> Iterator[tuple[int, list[Cell]]]:
    sheet.reset_dimensions()  # some programs declare a wrong size, which would cut the table
    count = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        count += len(row)
        check_cells(count, source, columns=len(row))
        if number > _SHEET_ROWS:
            raise InputError(f"{source}: the sheet has over {_SHEET_ROWS:,} rows. Save it as CSV.")
        cells = [_sheet_cell(cell) for cell in row]
        if filled(cells):
            yield number, cells[: extent(cells)]


def _sheet_cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if not isinstance(value, int | float):
        return str(value).strip()
    if re.fullmatch("00+", cell.number_format or "") and value == int(value):
        return str(int(value)).zfill(len(cell.number_format))  # the 7 that is shown as 007
    return float(value)
