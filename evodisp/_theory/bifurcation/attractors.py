"""Following stable attractors along a parameter, up to where they are lost.

This serves cycles, and equilibria held by ideal or myopic movement: the engine finds either only
while it is stable. Distances in the parameter are in `Family.unit`.
"""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.ecology import State
from evodisp._engine.lineage import AttractorKind
from evodisp._theory.bifurcation.family import VALUE_UNIT, Bifurcation, Family, Point
from evodisp._theory.ecology.equilibrium import period_multipliers, settled
from evodisp._theory.ecology.payoffs import is_conserved
from evodisp._theory.findings.following import Attractors
from evodisp._theory.findings.note import Note
from evodisp._theory.numerics.marching import Failure, Marcher, march

_STEP, _FINEST = 0.03, 1e-6  # the usual step, and that to which an end is bracketed
_NUDGE = 1e-4  # a difference that shows a slope, and within which two points are one
_LEAP = 1e-3  # far enough from the end of an attractor to see what has changed
_BEYOND = 1e-2  # where the next attractor is looked for, clear of slow transients
_STARTS = (0.98, 0.02, 0.5, 0.75, 0.25)  # shares of the way between two values
_MOST_MISSES = 3  # starts that may lead elsewhere, between two values; each can take seconds
_MOST_STRETCHES = 12  # a cascade of period doublings has no end

# Cycles.
_LARGEST_CHANGE = 0.3  # of the densities in one step: more may be a fall to another cycle
_ALIKE = 0.05  # the relative change in period and means that leaves a cycle the same one
_FURTHEST_SECANT = 10  # nudges, over which a multiplier is extrapolated to the unit circle
_ON_CIRCLE = 1e-2  # how near to size 1 a multiplier gets before the engine loses the cycle
_AT_FOLD = 5e-2  # looser, since at a fold the multiplier nears 1 only as a square root
_KEPT = 0.1  # of its density a leap earlier: a population with less is on its way out

# Equilibria.
_LARGEST_SHIFT = 0.5  # of the densities in one step: more may be a fall to another equilibrium
_UNCHANGED = 2e-2  # of the ordinary density: what others may change by as a species comes or goes
_UNDAMPED = 1e-3  # of its frequency: the damping of a mode at a Hopf point
_SLOWEST_MODE = 1e-4  # of the fastest: slower modes belong to conserved totals


class Attractor(NamedTuple):
    value: float  # of the parameter
    state: State


class StableAttractors(Marcher[Attractor]):
    """Finds `stretches` of one kind of attractor, and the `points` at which they end."""

    kinds: tuple[AttractorKind, ...]

    def __init__(self, family: Family) -> None:
        self.family = family
        self.stretches: list[list[Attractor]] = []  # each by ascending value
        self.points: list[Point] = []
        self.notes: list[Note] = []
        # Values to start from, each with the densities to start with if not the model's own.
        self._starts: list[tuple[float, State | None]] = []

    @abstractmethod
    def _continued(self, value: float, last: State) -> State | None:
        """The attractor at a value that continues the last, if one does."""

    @abstractmethod
    def _explain(self, end: Attractor, sign: int) -> None:
        """Record why an attractor is lost just above this value or, with a sign of -1, below it."""

    def _found_again(self, end: Attractor, sign: int) -> Attractor | None:
        """The same attractor a little further on, if it only seemed to end."""
        return None

    def search(self, low: float, high: float) -> None:
        """Follow whatever a few starts between two values lead to."""
        family, misses = self.family, 0
        values = [value for value in family.own_values() if low < value < high]
        values += [family.between(low, high, share) for share in _STARTS]
        self._starts = [(value, None) for value in values]
        while self._starts and misses < _MOST_MISSES and len(self.stretches) < _MOST_STRETCHES:
            value, near = self._starts.pop(0)
            if self._covers(value):
                continue
            if state := self._settle(value, near):
                down, up = (self._follow(Attractor(value, state), sign) for sign in (-1, 1))
                self.stretches.append(down[:0:-1] + up)
            elif near is None:
                misses += 1

    def find(self, value: float, last: Attractor) -> Attractor | Failure:
        value = self.family.unscaled(value)
        try:
            state = self._continued(value, last.state)
        except InputError:
            return Failure.LOST
        return Attractor(value, state) if state else Failure.LOST

    def _follow(self, start: Attractor, sign: int) -> list[Attractor]:
        here, end = self.family.scaled(start.value), self.family.scaled_ends[sign > 0]
        values = [*np.arange(here, end, sign * _STEP / VALUE_UNIT).tolist(), end][1:]
        found, lost_at = march(self, here, start, values, _FINEST / VALUE_UNIT)
        stretch = [attractor for _, attractor in found]
        if lost_at is not None:
            if again := self._found_again(stretch[-1], sign):
                return stretch + self._follow(again, sign)
            self._explain(stretch[-1], sign)
        return stretch

    def _covers(self, value: float) -> bool:
        return any(one[0].value <= value <= one[-1].value for one in self.stretches)

    def _settle(self, value: float, near: State | None) -> State | None:
        try:
            ecology = self.family.ecology(value)
            state = ecology.settle(self.family.state(value, near)) if near else settled(ecology)
        except InputError:
            return None
        return state if state.kind in self.kinds else None

    def _look_beyond(self, end: Attractor, sign: int) -> None:
        self._starts.insert(0, (self.family.shifted(end.value, sign * _BEYOND), end.state))

    def _add(self, value: float, kind: Bifurcation) -> None:
        near = _NUDGE * self.family.unit(value)
        if not any(one.kind == kind and abs(one.value - value) < near for one in self.points):
            self.points.append(Point(float(value), kind))


class StableCycles(StableAttractors):
    """The end of a cycle is told by its leading Floquet multiplier."""

    kinds = (AttractorKind.CYCLE,)

    def __init__(self, family: Family, known: list[float]) -> None:
        """`known` are the values at which the equilibrium changes its stability."""
        super().__init__(family)
        self._known = known
        self._losses: list[tuple[float, int]] = []  # unexplained ends: where, and which way

    def search(self, low: float, high: float) -> None:
        super().search(low, high)
        self.notes += [
            Attractors.CYCLE_LOST(where=self.family.text(value))
            for value, sign in self._losses
            if not self._covers(self.family.shifted(value, sign * _LEAP))  # from another start
        ]
        self._losses.clear()

    def _orbit(self, value: float, last: State) -> State | None:
        """The periodic orbit that continues a cycle. It may go twice round a shorter one."""
        ecology = self.family.ecology(value)
        return ecology.environment(last).continued(ecology.founders().traits, _LARGEST_CHANGE)

    def _continued(self, value: float, last: State) -> State | None:
        found = self._orbit(value, last)
        if found is None or self.family.environment(value, found).is_traversed_twice:
            return None
        return found

    def _found_again(self, end: Attractor, sign: int) -> Attractor | None:
        """All that ended may be the peak that marks the start of a period."""
        return None if _is_critical(self._multiplier(end)) else self._alike_beyond(end, sign, 1.0)

    def _alike_beyond(self, end: Attractor, sign: int, periods: float) -> Attractor | None:
        """The cycle a leap further on, if it has the same means, and so many times the period."""
        ahead = self.family.shifted(end.value, sign * _LEAP)
        found = self._settle(ahead, end.state)
        if found is None or abs(found.period / (periods * end.state.period) - 1) > _ALIKE:
            return None
        before = self.family.environment(*end).mean_densities.value
        after = self.family.environment(ahead, found).mean_densities.value
        return Attractor(ahead, found) if (abs(after - before) <= _ALIKE * before).all() else None

    def _explain(self, end: Attractor, sign: int) -> None:
        multiplier, leap = self._multiplier(end), _LEAP * self.family.unit(end.value)
        if _is_critical(multiplier):
            kind = Bifurcation.NEIMARK_SACKER if multiplier.imag else Bifurcation.CYCLE_FLIP
            self._add(self._refined(end, sign, abs(multiplier)), kind)
        elif any(abs(end.value - other) < leap for other in self._known):
            return  # it shrinks onto the equilibrium
        elif self._period_halves(end, sign):
            self._look_beyond(end, sign)  # the shorter cycle shows the point more exactly
        elif abs(multiplier - 1) < _AT_FOLD:
            is_fold = self._keeps_everyone(end, sign)
            self._add(
                end.value, Bifurcation.CYCLE_FOLD if is_fold else Bifurcation.CYCLE_TRANSCRITICAL
            )
        else:
            self._losses.append((end.value, sign))

    def _period_halves(self, end: Attractor, sign: int) -> bool:
        """Whether the end is a period doubling, seen from the side of the longer cycle."""
        ahead = self.family.shifted(end.value, sign * _LEAP)
        try:
            orbit = self._orbit(ahead, end.state)
        except InputError:
            return False
        if orbit and self.family.environment(ahead, orbit).is_traversed_twice:
            return True
        return self._alike_beyond(end, sign, 1 / 2) is not None

    def _keeps_everyone(self, end: Attractor, sign: int) -> bool:
        """Whether no population falls towards zero as the cycle nears its end."""
        earlier = self._settle(self.family.shifted(end.value, -sign * _LEAP), end.state)
        return earlier is None or bool((end.state.density >= _KEPT * earlier.density).all())

    def _multiplier(self, cycle: Attractor) -> complex:
        multipliers = period_multipliers(self.family.ecology(cycle.value), cycle.state)
        return 0j if multipliers is None or not len(multipliers) else complex(multipliers[0])

    def _refined(self, end: Attractor, sign: int, size: float) -> float:
        """The engine allows a cycle a little growth, so the last step is made by a secant."""
        behind = self.find(self.family.scaled(self.family.shifted(end.value, -sign * _NUDGE)), end)
        if isinstance(behind, Failure):
            return end.value
        rise = size - abs(self._multiplier(behind))
        if not _FURTHEST_SECANT * rise > abs(1 - size):
            return end.value
        return end.value + (1 - size) * (end.value - behind.value) / rise


def _is_critical(multiplier: complex) -> bool:
    """Whether it is on the unit circle, and not at 1."""
    return abs(abs(multiplier) - 1) < _ON_CIRCLE and abs(multiplier - 1) > 2 * _ON_CIRCLE


class StableEquilibria(StableAttractors):
    """Under ideal or myopic movement, whose equations are not smooth at an equilibrium."""

    kinds = (AttractorKind.EQUILIBRIUM, AttractorKind.EXTINCT)

    def _continued(self, value: float, last: State) -> State | None:
        found = self._settle(value, self._with_totals(value, last))
        if found is None or (found.lives != last.lives).any():
            return None
        change = abs(found.density - last.density).max(axis=1)
        return found if (change <= _LARGEST_SHIFT * last.density.max(axis=1)).all() else None

    def _with_totals(self, value: float, state: State) -> State:
        """A species that only moves keeps its initial total, which may be what varies."""
        ecology, density = self.family.ecology(value), state.density.copy()
        initial = ecology.founders().density.sum(axis=1)
        for k, species in enumerate(ecology.model.species):
            if is_conserved(ecology.model, species) and density[k].any():
                density[k] *= initial[k] / density[k].sum()
        return State(state.species, state.traits, density, state.dormant)

    def _explain(self, end: Attractor, sign: int) -> None:
        ahead = self.family.shifted(end.value, sign * _NUDGE)
        beyond = self._settle(ahead, self._with_totals(ahead, end.state))
        modes = np.linalg.eigvals(self.family.ecology(end.value).linearize(end.state).jacobian)
        modes = modes[abs(modes) > _SLOWEST_MODE * abs(modes).max(initial=0)]
        if beyond is not None and self._is_exchange(end, beyond):
            self._add(end.value, Bifurcation.TRANSCRITICAL)
        elif (abs(modes.real) < _UNDAMPED * abs(modes.imag)).any():
            self._add(end.value, Bifurcation.HOPF)
        else:
            self.notes.append(Attractors.STABLE_EQUILIBRIUM_LOST(where=self.family.text(end.value)))
        self._look_beyond(end, sign)

    def _is_exchange(self, end: Attractor, beyond: State) -> bool:
        """Whether a species comes or goes, and all else stays as it is."""
        before, after = end.state.density.max(axis=1), beyond.density.max(axis=1)
        initial = self.family.ecology(end.value).founders().density.max(axis=1)
        is_unchanged = abs(after - before) <= _UNCHANGED * np.maximum(before, initial)
        return bool((end.state.lives != beyond.lives).any() and is_unchanged.all())
