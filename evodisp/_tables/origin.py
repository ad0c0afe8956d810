"""Where the rows of a table came from, for messages to name."""

from dataclasses import dataclass, field

from evodisp._base.arrays import Integers
from evodisp._tables.cells import Notation


@dataclass(frozen=True, eq=False)
class Origin:
    source: str
    lines: Integers
    unit: str = "line"
    notation: Notation = field(default_factory=Notation)
    guessed_encoding: bool = False

    def line(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def place(self, row: int) -> str:
        return f"{self.source}, {self.line(row)}"
