"""The one trait that an analysis runs along, and the checks on what the user asked for."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evodisp._base.errors import InputError
from evodisp._base.wording import listed
from evodisp._engine.policy import current_policy
from evodisp._model.model import Floats
from evodisp._theory.findings.note import in_words
from evodisp._theory.inputs import whole_number
from evodisp._theory.kinds import TheoryKind
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.local import descend
from evodisp._theory.words import fate

_FEW_TRAITS = 6  # components; with more, following selection costs more than the plot
_MARGIN = 10  # the factor by which a plot on a log scale reaches past what it must show


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    """What every result says of the theory behind it."""

    theory_kind: TheoryKind = TheoryKind.DETERMINISTIC
    notes: tuple[str, ...] = ()  # with individuals: which theory this is, and what it left out


def theory_of(selection: Selection) -> dict[str, Any]:
    """The fields of an `Analysis`, once its work is done."""
    return {"theory_kind": selection.theory.kind, "notes": in_words(selection.theory.notes)}


class Axis:
    """One trait component; the others keep their initial values."""

    def __init__(self, selection: Selection, label: str | None, origin: Resident | None) -> None:
        model, space = selection.model, selection.space
        labels = model.trait_labels
        if label not in labels and (label is not None or len(labels) > 1):
            problem = "it has several, so name one" if label is None else f"there is no {label!r}"
            raise InputError(f"{model.name}, traits: {problem}. They are {listed(labels)}.")
        self.label = label or labels[0]
        self.component = labels.index(self.label)
        self.morph = int(space.owner[self.component])
        self.scale = "log" if space.logarithmic[self.component] else "linear"
        self._selection, self._origin = selection, origin
        self._place = f"{model.name}, trait {self.label}"

    def checked(self, values: ArrayLike) -> Floats:
        space = self._selection.space
        low, high = space.min[self.component], space.max[self.component]
        try:
            numbers = np.array(values, dtype=float, ndmin=1)
        except (TypeError, ValueError):
            numbers = np.empty(0)
        if numbers.ndim > 1 or not len(numbers):
            raise InputError(f"{self._place}: the values must be a list of numbers.")
        outside = numbers[~((numbers >= low) & (numbers <= high) & np.isfinite(numbers))]
        if len(outside):
            raise InputError(f"{self._place}: {outside[0]:g} is outside {low:g} to {high:g}.")
        return numbers

    def positions(self, values: Floats) -> Floats:
        strategies = np.tile(self._selection.space.initial, (len(values), 1))
        strategies[:, self.component] = values
        return self._selection.space.position(strategies)[:, self.component]

    def grid(self, low: float | None, high: float | None, points: int) -> Floats:
        """Values that are evenly spaced on the trait's scale, or linearly if they start at 0."""
        default = self._default_range() if low is None or high is None else (low, high)
        first, last = self.checked(
            [default[0] if low is None else low, default[1] if high is None else high]
        )
        if not first < last:
            raise InputError(f"{self._place}: the range {first:g} to {last:g} must run upwards.")
        if self.scale == "log" and first == 0:
            self.scale = "linear"
        spaced = np.geomspace if self.scale == "log" else np.linspace
        return spaced(first, last, whole_number("points", points, 2))

    def _default_range(self) -> tuple[float, float]:
        """Finite bounds; else a margin round the initial value and where selection takes it."""
        space, c = self._selection.space, self.component
        low, high = float(space.min[c]), float(space.max[c])
        marks = [float(space.initial[c] or (space.typical[c] if self.scale == "log" else 0.0))]
        if (
            self._origin is not None
            and self._origin.environment.cost.mutant
            <= current_policy().most_cost_for_moderate_search
            and len(space.initial) <= _FEW_TRAITS
        ):
            end = descend(self._selection, self._origin)
            target = None if end is None else float(self._selection.strategy_of(end)[c])
            marks += [target] if target is not None and low < target < high else []
        if self.scale == "log":
            return low if low > 0 else min(marks) / _MARGIN, min(high, _MARGIN * max(marks))
        reach = 2 * float(space.unit[c])
        return (
            low if math.isfinite(low) else min(marks) - reach,
            high if math.isfinite(high) else max(marks) + reach,
        )


def settled_resident(selection: Selection) -> Resident:
    state, resident = selection.start()
    if resident is None:
        raise InputError(
            f"{selection.model.name}: the resident {fate(state)}, so a mutant has no fitness. "
            "Change the traits' initial values, or the initial densities."
        )
    return resident
