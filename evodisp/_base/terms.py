"""The base of the fixed vocabularies, such as the kinds of attractor and the verdicts."""

from enum import StrEnum


class Term(StrEnum):
    """A word from a fixed list. To a user it is the plain string, also when it is printed."""

    def __repr__(self) -> str:
        return repr(self.value)

    @property
    def code(self) -> int:
        """Its place in the list, which stands for it in compiled code and in stored runs."""
        return list(type(self)).index(self)
