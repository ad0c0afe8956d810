"""Finding the header of a table, and checking that every row lies under it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

from evodisp._base.errors import InputError, warn
from evodisp._base.wording import FEW
from evodisp._tables.cells import Cell, is_missing, is_number, is_word, label, quote, read_number
from evodisp._tables.names import counts_up, in_digits, matching_headers, names_all
from evodisp._tables.rows import HEAD, Rows, extent, filled
from evodisp._tables.table import Column, Columns, Table

_TOTAL = re.compile(
    r"(grand |sub)?(totals?|totale|totaal|sum|summe|suma|somme|gesamt|mean|average"
    r"|итого|всего|合计|总计|合計|합계)\s*:?",
    re.IGNORECASE,
)
_NAMING = re.compile(r"^(id|site|patch|pond|reef|node|label)$|name$", re.IGNORECASE)
_YEARS = range(1800, 2301)  # from the oldest records to the last projections of climate
_ENDS = ("from", "to", "source", "target")
_NAME_EVERY_COLUMN = (
    "Name the last column, or if the first one only names the rows, start the header with a name "
    "for it."
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|units?|%|°[CFNEWS]?|deg(rees)?|met(er|re)s|ha|ft|days?|years?|count"
    r"|([kcm]?[mgl]|[sdh]|yr|1|ind)(\^?-?[123]|[²³])?(/\w+)?",
    re.IGNORECASE,
)


def make_table(rows: Rows, wanted: Sequence[str], naming: Sequence[str]) -> Table:
    """The header has the `wanted` columns, of which those in `naming` hold names of patches."""
    top = _find_header(rows, wanted)
    header = [label(cell) for cell in rows.cells[top]]
    body = _without_comments(rows, top + 1, header)
    if len(body) > 1 and _holds_units(rows.cells[body[0]], [rows.cells[k] for k in body[1:HEAD]]):
        del body[0]
    if not body:
        raise InputError(f"{rows.place(top)}: there are no rows below this header.")
    refuse_totals(rows, body[-1])
    if _is_one_short(rows, top, body):
        _check_short_header(rows, top, body, naming)
        header.insert(0, "")
    width = _check_widths(rows, top, header, body)
    origin = rows.origin(body)
    data = [rows.cells[k] for k in body]
    for k in range(1, len(header)):
        if not header[k] and any(filled(row[k : k + 1]) for row in data):
            warn(
                f"{rows.place(top, k)}: this column has values but no name, so the names before "
                "it may have shifted. Name it, or delete it."
            )
            break
    columns = [
        Column(name, [row[k] for row in data], origin)
        for k, name in enumerate(header[:width])
        if name or k == 0
    ]
    return Table(origin, Columns(columns))


def table_without_header(rows: Rows, header: list[str], naming: Sequence[str]) -> Table:
    """The columns get the names in `header`. Those in `naming` hold names of patches."""
    body = _without_comments(rows, 0, header)
    if not body:
        raise InputError(f"{rows.source}: the file holds only comments. Save the table again.")
    data = [rows.cells[k] for k in body]
    if len(header) > 1 and filled(data[0]) == 1 and is_word(data[0][0]):
        raise InputError(
            f"{rows.place(body[0])}: this row looks like a title, and with `columns` every row is "
            "data. Delete it, or start it with # and a space."
        )
    for k, row in zip(body, data, strict=True):
        if len(row) < len(header) or extent(row) > len(header):
            raise InputError(
                f"{rows.place(k)}: the row has {len(row)} cells, and `columns` names "
                f"{len(header)}. Give one name for each column."
            )
    numeric = [k for k in _numeric_columns(data[1:HEAD]) if k < len(header)]
    named = names_all(data[0], header) or names_all(data[0], _ENDS[:2])
    if named or (numeric and all(is_word(data[0][k]) for k in numeric)):
        raise InputError(
            f"{rows.place(body[0])}: this row looks like a header, and `columns` is for a table "
            "that has none. Leave out `columns`, or delete the row."
        )
    refuse_totals(rows, body[-1])
    origin = rows.origin(body)
    ids = {k for name in ("id", *_ENDS, *naming) for k in matching_headers(header, name)}
    columns = []
    for k, name in enumerate(header):
        cells = [in_digits(label(row[k])) if k in ids else row[k] for row in data]
        columns.append(Column(name, cells, origin))
    return Table(origin, Columns(columns))


def refuse_totals(rows: Rows, last: int) -> None:
    for column, cell in enumerate(rows.cells[last]):
        if is_word(cell):
            above = (row[column : column + 1] for row in rows.cells[:last])
            if _TOTAL.fullmatch(label(cell)) and [cell] not in above:
                raise InputError(
                    f"{rows.place(last, column)}: {quote(cell)} marks a summary, not a patch or "
                    "a link. Delete the row."
                )
            return


def _find_header(rows: Rows, wanted: Sequence[str]) -> int:
    head = rows.cells[:HEAD]
    named = [k for k, row in enumerate(head) if wanted and names_all(row, wanted)]
    if named:
        return max(named, key=lambda k: filled(head[k]))
    # The header names the columns that most rows fill, except perhaps the first.
    tail = rows.cells[len(rows.cells) // 2 :][:HEAD]
    counts = Counter(k for row in tail for k, cell in enumerate(row) if cell != "")
    usual = [k for k, count in counts.items() if 2 * count > len(tail)]
    fitting = [k for k, row in enumerate(head) if _covers(row, usual, head[k + 1 : k + 2])]
    top = _among_comments(head, fitting, _numeric_columns(tail)) if fitting else 0
    top = _skip_preamble(rows, top, tail)
    numeric = [k for k in _numeric_columns(tail) if k < len(head[top])]
    if (
        numeric
        and all(not is_word(head[top][k]) for k in numeric)
        and any(is_number(head[top][k]) for k in numeric)
        and not _is_numbered_header(head[top], numeric, head[top + 1 :])
    ):
        raise InputError(
            f"{rows.place(top)}: this row holds values, and no row above it names every column. "
            f"Add a header row{f' with {_spell(wanted)}' * bool(wanted)}, or name the columns "
            f"beside the file name, as in columns = {_example(wanted, extent(head[top]))}."
        )
    return top


def _example(wanted: Sequence[str], width: int) -> str:
    names = [name.partition("\0")[0] for name in wanted] or ["id"]
    names += [f"value{k}" for k in range(1, width - len(names) + 1)]
    quoted = [f'"{name}"' for name in names[:FEW]] + ["..."] * (len(names) > FEW)
    return f"[{', '.join(quoted)}]"


def _among_comments(head: list[list[Cell]], fitting: list[int], numeric: list[int]) -> int:
    """The header is the row of words below the comments. NumPy writes it as a comment itself."""
    comments = list(takewhile(lambda k: _starts_a_comment(head[k]), fitting))
    if not comments or not numeric:
        return fitting[0]
    for k in fitting[len(comments) :][:1]:
        if all(map(is_word, head[k][1 : extent(head[k])])) and not _holds_units(head[k], head[k:]):
            return k
    return min(comments, key=lambda k: len(" ".join(map(label, head[k])).split()))


def _is_numbered_header(row: list[Cell], numeric: list[int], below: list[list[Cell]]) -> bool:
    """Whether numbers name the columns, as years do in `id,2019,2020`."""
    names = [label(row[k]) for k in sorted(numeric) if row[k] != ""]
    whole = all(re.fullmatch("[0-9]{1,9}", name) for name in names)
    if not whole or len(set(names)) < len(names) or all(map(is_number, row)):
        return False
    numbers = [int(name) for name in names]
    are_years = all(number in _YEARS for number in numbers)
    if any(_NAMING.search(label(cell)) for cell in row):
        return are_years or numbers == sorted(numbers)
    values = [read_number(cell, ".") for other in below for cell in other]
    holds_years = any(int(value) in _YEARS for value in values if value and value.is_integer())
    return len(numbers) > 1 and are_years and not holds_years


def _spell(wanted: Sequence[str]) -> str:
    return " and ".join(repr(name.partition("\0")[0]) for name in wanted)


def _covers(row: list[Cell], usual: list[int], below: list[list[Cell]]) -> bool:
    if all(k < len(row) and row[k] != "" for k in usual if k):
        return True
    # R's header is one short; so is a title above two columns, but words follow that.
    short = filled(row) == len(row) == max(usual) and all(map(is_word, row))
    return short and bool(below) and any(map(is_number, below[0]))


def _numeric_columns(rows: list[list[Cell]]) -> list[int]:
    counts = Counter(k for row in rows for k, cell in enumerate(row) if is_number(cell))
    return [k for k, count in counts.items() if 2 * count > len(rows)]


def _skip_preamble(rows: Rows, top: int, tail: list[list[Cell]]) -> int:
    """Names of groups of columns, or `key, value` details of the export, can be as wide as it."""
    first = rows.cells[top]
    if not _numeric_columns(tail):
        return top
    single = max(map(len, tail)) == 1
    for k in range(top + 1, min(len(rows.cells) - 1, HEAD)):
        row, above = rows.cells[k], rows.cells[k - 1]
        grouped = k == top + 1 and len(set(first)) < len(first) - first.count("")
        apart = rows.lines[k] > rows.lines[k - 1] + 1 or str(above[0]).endswith(":")
        if single and is_word(row[0]) and not _holds_units(row, tail):
            top = k  # a title above a single column
            continue
        if single:
            break
        words = filled(row) >= max(2, filled(first)) and all(map(is_word, row[1 : extent(row)]))
        if words and (grouped or (apart and filled(above) <= 2)) and row != first:
            return top if _holds_units(row, tail) else k
        if filled(above) > 2:
            break
    return top


def _starts_a_comment(row: list[Cell]) -> bool:
    """A name such as `#3` or `# 3` does not."""
    return re.match(r"#+($|\s+[^\d\s])", str(row[0])) is not None


def _without_comments(rows: Rows, first: int, header: list[str]) -> list[int]:
    """The rows from `first` on. A comment may hold the delimiter, and so have several cells."""
    numeric = _numeric_columns([r for r in rows.cells[-HEAD:] if not _starts_a_comment(r)])

    def is_comment(row: list[Cell]) -> bool:
        if not str(row[0]).startswith("#"):
            return False
        if len(header) > 1 and str(row[0]).startswith("# ") and filled(row) == 1:
            return True
        fits = extent(row) <= len(header) <= len(row)
        holds_values = fits and not any(is_word(row[k]) for k in numeric if 0 < k < len(row))
        spaced = row[0] == "#" and rows.notation.delimiter == " "
        return _starts_a_comment(row) and (spaced or not holds_values)

    return [k for k in range(first, len(rows.cells)) if not is_comment(rows.cells[k])]


def _holds_units(row: list[Cell], below: list[list[Cell]]) -> bool:
    if any(map(is_number, row)):
        return False
    if set(row) == {"", "-"}:
        # Dashes for no unit, unless the row could be a patch: it lacks a name that all others have.
        under = [column for cell, *column in zip(row, *below, strict=False) if cell == ""]
        return any("" not in column and any(map(is_word, column)) for column in under)
    numeric = [k for k in _numeric_columns(below) if k < len(row) and is_word(row[k])]
    # Any words will do where no name says that the row is a patch or a link.
    nameless = row[0] == "" and len(numeric) == filled(row) and len(numeric) < len(below[0])
    known = all(is_missing(cell) or _UNIT.fullmatch(label(cell)) for cell in row)
    return bool(numeric) and (known or (nameless and all(other[0] != "" for other in below)))


def _is_one_short(rows: Rows, top: int, body: list[int]) -> bool:
    """Whether the header leaves out the column of row names, as R's `write.table` does."""
    header, data = rows.cells[top], [rows.cells[k] for k in body]
    if header[0] == "" or header[-1] == "" or any(len(row) != len(header) + 1 for row in data):
        return False
    names = [label(row[0]) for row in data]
    if len(set(names)) < len(names):
        return False
    if all(row[-1] == "" for row in data):
        return False  # a delimiter ends each row
    # The name that is missing may be the last one, and then every column would shift.
    if all(map(is_number, names)):
        whole = all(name.isdigit() for name in names)
        if not (counts_up(names, 0) or counts_up(names, 1) or (whole and rows.quoted_labels)):
            return False
    if rows.quoted_labels or (counts_up(names, 1) and all(is_word(row[1]) for row in data)):
        return True
    if rows.notation.delimiter == "," and "." not in rows.notation.seen:
        # Unquoted decimal commas also add one cell to each row.
        for k in range(len(header)):
            if all(re.fullmatch(r"-?\d+,\d+", f"{row[k]},{row[k + 1]}") for row in data):
                raise InputError(
                    f"{rows.place(body[0], len(header))}: the row has {len(header) + 1} cells, and "
                    f"the header {len(header)}. If {data[0][k]},{data[0][k + 1]} is one number, "
                    f"write it with a point. {_NAME_EVERY_COLUMN}"
                )
    return True


def _check_short_header(rows: Rows, top: int, body: list[int], naming: Sequence[str]) -> None:
    """If it is the last name that is missing, R's reading puts each column under the next name."""
    header, data = [label(cell) for cell in rows.cells[top]], [rows.cells[k] for k in body]
    row_names, *columns = ([label(cell) for cell in column] for column in zip(*data, strict=True))
    numbered = all(map(is_number, row_names))
    if numbered and (rows.quoted_labels or row_names == columns[0]):
        return
    ends = {k for name in _ENDS for k in matching_headers(header, name)}
    declared = {k for name in naming for k in matching_headers(header, name)}
    ids = (declared or ({0} if _NAMING.search(header[0]) else set())) - ends
    for k in sorted(ids | ends):
        names = columns[k]
        if not all(map(is_number, names)):
            continue
        whole = all(name.isalnum() for name in names)
        rising = whole and sorted(names, key=lambda name: (len(name), name)) == names
        if not (numbered and whole and (rising or k > 0 or len(ids | ends) > 1)):
            raise InputError(
                f"{rows.place(body[0], len(header))}: the row has {len(header) + 1} cells, and the "
                f"header {len(header)}. {_NAME_EVERY_COLUMN}"
            )
    if not (numbered and 0 in ids | ends and any(map(is_word, columns[0]))):
        warn(
            f"{rows.place(top)}: the header is one cell short, and is read as R writes it: "
            f"{quote(header[0])} is column 2, which starts with {quote(columns[0][0])}. "
            f"{_NAME_EVERY_COLUMN}"
        )


def _check_widths(rows: Rows, top: int, header: list[str], body: list[int]) -> int:
    """A row with a cell too many or too few may have shifted, so no value in it can be trusted."""
    width = extent(header)
    usual = Counter(len(rows.cells[k]) for k in body).most_common(1)[0][0]
    for k in body:
        row = rows.cells[k]
        if row == rows.cells[top]:
            raise InputError(f"{rows.place(k)}: this row repeats the header. Delete it.")
        if len(row) in (width, len(header)):
            continue
        if len(row) < width:
            raise InputError(
                f"{rows.place(k, len(row))}: the row ends after {len(row)} of the header's "
                f"{width} cells. Give every cell, even an empty one, or delete the row."
            )
        if extent(row) > width or len(row) != usual:
            raise InputError(
                f"{rows.place(k, width)}: the row has {len(row)} cells, and the header {width}. "
                "Name every column, and put quotes around a value that holds the delimiter."
            )
    return width
