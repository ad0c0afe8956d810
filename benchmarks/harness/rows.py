"""The rows in which results are given, and their tables."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple


class Amount(NamedTuple):
    value: float
    unit: Literal["s", "MB"]

    def __str__(self) -> str:
        if self.unit == "MB":
            return f"{rounded(self.value)} MB"
        for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
            if self.value >= size:
                return f"{rounded(self.value / size)} {unit}"
        return f"{rounded(self.value * 1e9)} ns"


@dataclass(frozen=True)
class Row:
    work: str
    ours: Amount
    against: str = ""
    theirs: Amount | None = None
    value: float = math.nan  # the result, which `least` or `most` bounds; NaN if there is none
    least: float | None = None
    most: float | None = None
    unit: str = "×"
    is_headline: bool = False  # then it stands on the users' page, and not on the maintainers'

    def as_headline(self) -> "Row":
        return replace(self, is_headline=True)

    @property
    def missed(self) -> bool:
        too_low = self.least is not None and not self.value >= self.least
        return too_low or (self.most is not None and not self.value <= self.most)

    def cells(self) -> list[str]:
        target, verdict = "", ""
        if (limit := self.least or self.most) is not None:
            target = f"{'≥' if self.least else '≤'} {limit:,g}{self.unit}"
            verdict = "MISSED" if self.missed else "met"
        figure = "" if math.isnan(self.value) else f"{rounded(self.value)}{self.unit}"
        return [
            self.work,
            str(self.ours),
            self.against,
            str(self.theirs or ""),
            figure,
            target,
            verdict,
        ]


@dataclass(frozen=True)
class Check:
    """Whether the two sides gave the same answer, without which a ratio means nothing."""

    text: str
    holds: bool

    def __str__(self) -> str:
        return self.text if self.holds else f"DISAGREE: {self.text}"


def alone(work: str, ours: float) -> Row:
    """A time that has no peer and no target."""
    return Row(work, duration(ours))


def speedup(work: str, ours: float, peer: str, theirs: float, least: float | None = None) -> Row:
    return Row(work, duration(ours), peer, duration(theirs), theirs / ours, least)


def slowdown(work: str, ours: float, peer: str, theirs: float, most: float | None = None) -> Row:
    return Row(work, duration(ours), peer, duration(theirs), ours / theirs, most=most)


def named(peer: str, tolerances: Iterable[float]) -> str:
    return f"{peer}, " + "/".join(f"1e{math.log10(value):.0f}" for value in tolerances)


def rounded(value: float) -> str:
    """To three significant digits, without an exponent."""
    return f"{float(f'{value:.3g}'):,g}"


def duration(seconds: float) -> Amount:
    return Amount(float(seconds), "s")


def megabytes(size: float) -> Amount:
    return Amount(float(size) / 1e6, "MB")


def table(rows: Iterable[Row]) -> str:
    """Markdown that also lines up in a terminal."""
    lines = [["Work", "evodisp", "Against", "Theirs", "Result", "Target", ""]]
    return markdown([*lines, *(row.cells() for row in rows)])


def users_table(rows: list[Row]) -> str:
    """Without the targets, and with each ratio in words. Without peers it has only our times."""
    lines = [["Work", "evodisp", "Beside", "Theirs", "Ratio"]]
    lines += [[*row.cells()[:4], _in_words(row.ours, row.theirs)] for row in rows]
    return markdown(lines if any(row.theirs for row in rows) else [line[:2] for line in lines])


def _in_words(ours: Amount, theirs: Amount | None) -> str:
    if theirs is None:
        return ""
    ratio = ours.value / theirs.value
    if ours.unit == "MB":
        return f"{rounded(ratio)} times as much"
    return f"{rounded(ratio)} times as long" if ratio > 1 else f"{rounded(1 / ratio)} times as fast"


def markdown(lines: list[list[str]]) -> str:
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
