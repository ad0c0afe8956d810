"""Whether the sources of a matrix are its rows or its columns."""

import re

from evodisp._base.errors import warn
from evodisp._tables.cells import quote

_SOURCES = r"(from|sources?|origins?|donors?|release)"
_TARGETS = r"(to|targets?|sinks?|dest|destinations?|recipients?|settlement)"


def columns_are_sources(corner: str, declared: bool | None, place: str) -> bool:
    """Whether the links lead from the columns to the rows, as declared or as the corner says.

    `corner` is the cell above the row labels, which names the axes as `rows\\columns`.
    """

    def says(pattern: str) -> bool:
        return re.fullmatch(pattern, corner, re.IGNORECASE) is not None

    by_row, by_column = says(rf"{_SOURCES} ?\\+ ?{_TARGETS}"), says(rf"{_TARGETS} ?\\+ ?{_SOURCES}")
    if declared is not None:
        if by_row if declared else by_column:
            warn(
                f"{place}: the corner says {corner}, but transpose = {str(declared).lower()} reads "
                "the matrix the other way round. Correct the corner, or leave out transpose."
            )
        return declared
    if not by_column and says(rf"{_TARGETS}([\W_].*)?"):
        warn(
            f"{place}: the corner {quote(corner)} suggests that the columns are the sources, but "
            "the rows were taken. Add transpose = true or transpose = false beside the file name."
        )
    return by_column
