"""Whether a name that was taken for Windows-1252 could be in another code page."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from evodisp._base.errors import InputError, warn
from evodisp._tables.cells import quote

# The letters beyond ASCII of each language. A real word keeps to one language.
_WESTERN = (
    *("àâæçéèêëîïôœùûüÿ", "áéíñóúü", "àáâãçéêíóôõú", "àçèéíïòóúü", "àèéìîòóù", "áéèëíïóöúü"),
    *("äéößü", "àäåéöšž", "åæéèêøóòô", "áæðéíóöøúýþ", "äõöšüž"),
)
_OTHERS = {
    "cp1250": (
        *("áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    ),
    "cp1254": ("âçğıİîöşûü",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
    "mac-roman": _WESTERN,
}
_WORD = re.compile(r"[^\x00-@\[-`{-\x7f\xa0]+")
# Other alphabets give runs of accents, and symbols inside words.
_GARBLED = re.compile(
    r"[^\x00-\x7f]{3}|[\x80-\x9f\ufffd]|[a-z][À-ÞŠŒŽŸ]|[¡-¿×÷†‡ˆ‰‹›ƒ˜™][¡-ÿ]|[À-ÿ][¡-¿×÷†‡ˆ‰‹›ƒ˜™]"
    r"|[£¥¹³¾¼‚†‡ˆ‰ƒ][a-z]|[a-z][£¥¾¼†‡ˆ‰ƒ]|(?<![A-Za-z])[À-ÿ]{2}(?![A-Za-z])"
)
_LONGEST_WITHOUT_ASCII = 3  # letters: a longer Western word always has a plain one


class _Reading(NamedTuple):
    text: str
    encoding: str


def check_code_page(texts: Iterable[str], place: Callable[[int], str], *, is_table: bool) -> None:
    """Refuse text that is not Western European, and warn once of text that need not be."""

    def way_out(encoding: str) -> str:
        option = f', or add encoding = "{encoding}" beside the file name' * is_table
        return f"Save the file as UTF-8{option}."

    doubt = None
    for k, text in enumerate(texts):
        if text.isascii():
            continue
        garbled, other = _GARBLED.search(text.replace("\xa0", " ")), _other_reading(text)
        if other and (garbled or not _is_in(text, _WESTERN)):
            raise InputError(
                f"{place(k)}: this reads {quote(text)} in Windows-1252, and {quote(other.text)} "
                f"in {other.encoding}. {way_out(other.encoding)}"
            )
        if garbled:
            raise InputError(
                f"{place(k)}: this reads {quote(text)} in Windows-1252, so the file is in another "
                f"code page, such as cp1251 for Cyrillic. {way_out('...')}"
            )
        if other and not doubt:
            doubt = (
                f"{place(k)}: read as {quote(text)} (cp1252), but it could be {quote(other.text)} "
                f"({other.encoding}). {way_out('cp1252')}"
            )
    if doubt:
        warn(doubt)


def _other_reading(text: str) -> _Reading | None:
    # The five bytes that Windows-1252 leaves out were kept as control characters.
    data = b"".join(c.encode("latin-1" if c <= "\xff" else "cp1252", "replace") for c in text)
    for encoding, alphabets in _OTHERS.items():
        other = data.decode(encoding, "replace")
        pairs = [(ours, theirs) for ours, theirs in zip(text, other, strict=True) if ours != theirs]
        # A dash, an apostrophe or a space is some letter on a Mac.
        marks = any(ours in "–—‘’“”\xa0" for ours, _ in pairs)
        letters = all(theirs.isalpha() for _, theirs in pairs)
        if pairs and letters and not marks and _is_in(other, alphabets):
            return _Reading(other, encoding)
    return None


def _is_in(text: str, alphabets: tuple[str, ...]) -> bool:
    """Whether each word could be one of some language."""
    for word in _WORD.findall(text):
        letters = {c if c == "İ" else c.lower() for c in word if c.isalpha() and not c.isascii()}
        letters -= set("µºª")
        foreign = len(word) > _LONGEST_WITHOUT_ASCII and not any(c.isascii() for c in word)
        capital = any(not c.isascii() and c.isupper() for c in word[1:]) and not word.isupper()
        if foreign or capital or not any(letters <= set(alphabet) for alphabet in alphabets):
            return False
    return True
