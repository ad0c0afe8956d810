"""Labels of times, such as years and dates, and whether any is missing among them."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import date

import numpy as np

from evodisp._base.arrays import Floats
from evodisp._base.errors import InputError
from evodisp._tables.cells import is_number, quote, read_number
from evodisp._tables.names import without_unit

_TIME_NAMES = re.compile(
    r"|t|time|(time_?)?step|date|(year|month|week|day|hour|generation)s?|yr|doy|season",
    re.IGNORECASE,
)
_DIGITS = re.compile(r"[0-9]{1,9}")
_PACKED_DATE = re.compile(r"([12][0-9]{3})(0[1-9]|1[0-2])([0-3][0-9])?")  # 202403 or 20240317
_UNEVEN = 0.25  # of a step: times may be rounded this much, and a missing one adds a whole step
_MONTHS = 12


def names_times(header: str) -> bool:
    """A column without a name counts, as R and pandas number the rows in one."""
    return _TIME_NAMES.fullmatch(without_unit(header)) is not None


def form_of(label: str) -> str:
    """What the labels of one sequence share: `X2019` and `X2020` give the same."""
    if is_number(label):
        return "0"
    return re.sub(r"[^\W\d]+", "a", _DIGITS.sub("0", label))


def are_even(labels: Sequence[str]) -> bool:
    """Whether they are times that rise in equal steps."""
    return any(_first_uneven(times) is None for times in _readings(labels))


def check_even(labels: Sequence[str], place: Callable[[int], str]) -> None:
    """Labels that cannot be read as times, such as `wet` and `dry`, are taken in their order."""
    faults = [_first_uneven(times) for times in _readings(labels)]
    if faults and None not in faults:
        k = max(fault or 0 for fault in faults)
        raise InputError(
            f"{place(k)}: {quote(labels[k])} follows {quote(labels[k - 1])}, and the times of a "
            "series must rise in equal steps. Fill in the gap, or put the times in order."
        )


def _first_uneven(times: Floats) -> int | None:
    steps = np.diff(times)
    if not len(steps):
        return None
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    uneven = (steps <= 0) | (abs(steps - usual) > _UNEVEN * abs(usual))
    return int(uneven.argmax()) + 1 if uneven.any() else None


def _readings(labels: Sequence[str]) -> Iterator[Floats]:
    """Each way to read all the labels as times."""
    for mark in ".,":
        numbers = [read_number(label, mark) for label in labels]
        if None not in numbers:
            yield np.array(numbers)
    parts = [_whole_numbers(label) for label in labels]
    counts = {len(numbers) for numbers in parts}
    if counts == {1}:
        yield np.array(parts, dtype=float).ravel()
    elif counts in ({2}, {3}):
        yield from _as_dates(np.array(parts))


def _whole_numbers(label: str) -> list[int]:
    packed = _PACKED_DATE.fullmatch(label)
    found = packed.groups() if packed else _DIGITS.findall(label.removesuffix(" 00:00:00"))
    return [int(digits) for digits in found if digits]


def _as_dates(parts: np.ndarray) -> Iterator[Floats]:
    """Counted in months and in days, with the year first or last."""
    orders = [(0, 1), (1, 0)] if parts.shape[1] == 2 else [(0, 1, 2), (2, 1, 0), (2, 0, 1)]
    for order in orders:
        year, month, *day = parts.T[list(order)]
        if year.min() < 1000 or month.min() < 1 or month.max() > _MONTHS:
            continue
        yield (_MONTHS * year + month).astype(float)
        if day:
            with suppress(ValueError):  # no such day
                dates = zip(year.tolist(), month.tolist(), day[0].tolist(), strict=True)
                yield np.array([date(*one).toordinal() for one in dates], dtype=float)
