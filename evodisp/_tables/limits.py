"""The largest files and landscapes that are read. Each is checked before the memory is taken."""

from evodisp._base.errors import InputError

MAX_FILE_BYTES = 250_000_000  # a workbook counts unpacked
MAX_CELLS = 30_000_000
MAX_COLUMNS = 16_384
MAX_PATCHES = 1_000_000
MAX_LINKS = 5_000_000


def check_bytes(count: int, place: str) -> None:
    if count > MAX_FILE_BYTES:
        raise InputError(
            f"{place}: {count:,} bytes are more than the limit of {MAX_FILE_BYTES:,}. "
            "Save only what the model uses."
        )


def check_cells(count: int, place: str, *, columns: int = 0) -> None:
    if count > MAX_CELLS or columns > MAX_COLUMNS:
        raise InputError(
            f"{place}: the table is over the limit of {MAX_CELLS:,} cells or {MAX_COLUMNS:,} "
            "columns. Save only the columns that the model uses, and a large matrix as a list "
            "of links."
        )


def check_patches(count: int, place: str) -> None:
    if count > MAX_PATCHES:
        raise InputError(
            f"{place}: {count:,} patches are more than the limit of {MAX_PATCHES:,}. "
            "Merge patches, or take a part of the landscape."
        )


def check_links(count: int, place: str, advice: str = "Leave out the weakest links.") -> None:
    if count > MAX_LINKS:
        raise InputError(
            f"{place}: {count:,} links are more than the limit of {MAX_LINKS:,}. {advice}"
        )
