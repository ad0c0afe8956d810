"""The largest landscapes that are accepted. Each is checked before the memory is taken."""

from evodisp._base.errors import InputError

MAX_PATCHES = 1_000_000
MAX_LINKS = 5_000_000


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
