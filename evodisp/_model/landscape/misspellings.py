"""Slips in a list of links that names its own patches, where each would become a new patch."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator

from evodisp._base.errors import InputError, warn
from evodisp._tables.cells import quote
from evodisp._tables.names import loose

# A capital ends a word, so that PondA and PondB differ in a code and not in spelling.
_WORD = re.compile(r"[A-Z]{6,}(?![a-z])|[A-Z]?[^\W\d_A-Z]{2,}")
_GAP = re.compile(r"(?<=[^\W\d_])[ _.'’-]+(?=\w)|(?<=\d)[ _.-]+(?=[^\W\d_])")
_SHORTEST, _LONGEST = 4, 40  # letters in the longer of two words that are compared


def check_spellings(names: list[str], place: Callable[[int], str]) -> None:
    """Refuse, or warn of, two names that may be one patch.

    `names` has every mention. Names that differ in a number or a short code are distinct.
    """
    mentions = Counter(names)

    def doubt(name: str, other: str) -> str:
        return (
            f"{place(names.index(name))}: {quote(name)} may or may not be the patch "
            f"{quote(other)}. Spell them alike, or list the patches in landscape.patches."
        )

    spellings: dict[str, str] = {}
    for name in mentions:
        if (other := spellings.setdefault(_bare(name), name)) != name:
            raise InputError(doubt(name, other))
    pairs = [sorted(pair, key=mentions.__getitem__) for pair in _one_letter_apart(list(mentions))]
    if pairs:
        rare, usual = min(pairs, key=lambda pair: mentions[pair[0]])
        if mentions[rare] == 1:
            raise InputError(doubt(rare, usual))
        warn(doubt(rare, usual))


def _bare(name: str) -> str:
    """Without case, the gaps between words and, unless it is as short as Ås, accents and marks."""
    name = _GAP.sub("", loose(name).rstrip(".,;"))
    if len(name) < _SHORTEST:
        return name
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", name.strip("*?")))


def _one_letter_apart(names: list[str]) -> Iterator[tuple[str, str]]:
    words = dict.fromkeys(word.lower() for name in names for word in _WORD.findall(name))
    near = _near_words(words)
    known = {name.lower(): name for name in names} if near else {}
    for name in known.values():
        for word in _WORD.finditer(name):
            for other in near.get(word[0].lower(), ()):
                respelt = f"{name[: word.start()]}{other}{name[word.end() :]}".lower()
                if respelt in known:
                    yield name, known[respelt]


def _near_words(words: dict[str, None]) -> dict[str, list[str]]:
    """The words that one letter dropped, changed or swapped with the next makes of each."""
    near, patterns = defaultdict(list), defaultdict(list)
    for word in words:
        # In a script without letter case, one sign can be a word of its own.
        if not (_SHORTEST <= len(word) <= _LONGEST and word.islower()):
            continue
        for k in range(len(word)):
            before, after = word[:k], word[k + 1 :]
            patterns[before, after].append(word)
            for other in (before + after, before + after[:1] + word[k] + after[1:]):
                if other != word and other in words:
                    near[word].append(other)
    for first, *others in patterns.values():
        if len(others) == 1:  # more of them are a series, like ponda, pondb and pondc
            near[first] += others
    return near
