"""A finding, and the details with which it is put into words."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum


class Finding(Enum):
    """The base of the lists of findings. Each member's value is the template of its sentence.

    Code decides by the member, and never reads the words.
    """

    def __call__(self, **details: object) -> "Note":
        return Note(self, tuple(details.items()))


@dataclass(frozen=True)
class Note:
    """One finding about one model. A detail may be another note."""

    finding: Finding
    details: tuple[tuple[str, object], ...] = ()

    def __str__(self) -> str:
        return self.finding.value.format(**dict(self.details))


def in_words(notes: Iterable[Note]) -> tuple[str, ...]:
    """The sentences that a result carries, each only once."""
    return tuple(dict.fromkeys(map(str, notes)))
