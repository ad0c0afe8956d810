"""Following stable attractors along a parameter, up to where they are lost.

This serves cycles, and equilibria held by ideal or myopic movement: the engine finds either only
while it is stable.
"""

from dataclasses import dataclass, field

import numpy as np

from evodisp._base.errors import InputError
from evodisp._engine.ecology import State
from evodisp._theory.bifurcation.family import Family, Point
from evodisp._theory.ecology.equilibrium import Complexes, lap_multipliers, settled
from evodisp._theory.ecology.payoffs import is_conserved

_LONGEST, _LEAP, _SHORTEST = 0.03, 1e-3, 1e-6  # steps, in `Family.unit`
_ALIKE = 0.05  # the relative change in period and means that leaves a cycle the same one
_MOST_STEPS = 400
_MOST_MISSES = 3  # starts that may lead elsewhere, in one stretch; each can take seconds
_STARTS = (0.98, 0.02, 0.5, 0.75, 0.25)

Stretch = list[tuple[float, State]]  # by ascending value

_MOST_STRETCHES = 12  # a cascade of period doublings has no end
_BEYOND = 1e-2  # in `Family.unit`: where the next attractor is looked for, clear of slow transients
_NUDGE = 1e-4  # in `Family.unit`: a difference that shows a slope, and within which points are one
_FURTHEST_SECANT = 10  # nudges, over which a multiplier is extrapolated to the unit circle
_LARGEST_CHANGE = 0.3  # of a cycle's densities in one step: more may be a fall to another cycle
_REPEATS, _NEARLY_REPEATS = 1e-6, 3e-2  # how alike a cycle's halves are, at and near a doubling
_HALF_LAP_STEPS = 100_000  # ample for any cycle that the engine has found
_ON_CIRCLE = 1e-2  # how near to size 1 a multiplier gets before the engine loses the cycle
_AT_FOLD = 5e-2  # looser, since at a fold the multiplier nears 1 only as a square root
_KEPT = 0.1  # of its density a leap earlier: a population with less is on its way out
_UNCHANGED = 2e-2  # of the ordinary density: what others may change by as a species comes or goes
_UNDAMPED = 1e-3  # of its frequency: the damping of a mode at a Hopf point
_SLOWEST_MODE = 1e-4  # of the fastest: slower modes belong to conserved totals


def _oscillates_undamped(modes: Complexes) -> bool:
    telling = modes[abs(modes) > _SLOWEST_MODE * abs(modes).max(initial=0)]
    return bool((abs(telling.real) < _UNDAMPED * abs(telling.imag)).any())


@dataclass
class March:
    family: Family
    kind: str  # of attractor: "cycle" or "equilibrium"
    known: list[float]  # the values at which the equilibrium changes stability
    stretches: list[Stretch] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    losses: list[tuple[float, int]] = field(default_factory=list)  # of cycles: where, and which way

    def _covers(self, value: float) -> bool:
        return any(one[0][0] <= value <= one[-1][0] for one in self.stretches)

    def search(self, low: float, high: float) -> None:
        """Follow whatever a few starts between two values lead to."""
        family, misses = self.family, 0
        values = [value for value in family.own_values() if low < value < high]
        values += [family.between(low, high, share) for share in _STARTS]
        starts: list[tuple[float, State | None]] = [(value, None) for value in values]
        while starts and misses < _MOST_MISSES and len(self.stretches) < _MOST_STRETCHES:
            value, near = starts.pop(0)
            if self._covers(value):
                continue
            state = self._settle(value, near)
            if state is None:
                misses += near is None
                continue
            down, up = (self._march(value, state, sign, starts) for sign in (-1, 1))
            self.stretches.append(down[:0:-1] + up)
        self.notes += [
            f"The cycle could not be followed past {family.text(value)}."
            for value, sign in self.losses
            if not self._covers(value + sign * _LEAP * family.unit(value))  # by another start
        ]
        self.losses.clear()

    def _settle(self, value: float, near: State | None) -> State | None:
        try:
            ecology = self.family.ecology(value)
            state = ecology.settle(self.family.state(value, near)) if near else settled(ecology)
        except InputError:
            return None
        return state if state.kind.replace("extinct", "equilibrium") == self.kind else None

    def _march(
        self, value: float, state: State, sign: int, starts: list[tuple[float, State | None]]
    ) -> Stretch:
        family, path, length, failed = self.family, [(value, state)], _LONGEST / 4, False
        for _ in range(_MOST_STEPS):
            if value == (family.high if sign > 0 else family.low):
                return path
            stalled = length < _SHORTEST
            length = _LEAP if stalled else length
            ahead = family.clipped(value + sign * length * family.unit(value))
            found = (
                self._found_again(value, state, ahead) if stalled else self._continued(ahead, state)
            )
            if found is None and stalled:
                break
            if found is not None:
                value, state = ahead, found
                path.append((value, state))
            length = length / 2 if found is None or failed else min(2 * length, _LONGEST)
            failed = found is None
        if self._explain(value, state, sign):
            starts.insert(0, (family.clipped(value + sign * _BEYOND * family.unit(value)), state))
        return path

    def _continued(self, value: float, state: State) -> State | None:
        try:
            ecology = self.family.ecology(value)
            if self.kind == "cycle":
                found = ecology.follow(state, ecology.founders().traits, _LARGEST_CHANGE)
                return None if found is None or self._halves(value, found, _REPEATS) else found
        except InputError:
            return None
        found = self._settle(value, self._with_totals(value, state))
        if found is None or (found.density.any(axis=1) != state.density.any(axis=1)).any():
            return None
        change = abs(found.density - state.density).max(axis=1)
        return found if (change <= 0.5 * state.density.max(axis=1)).all() else None

    def _found_again(self, value: float, state: State, ahead: float) -> State | None:
        """The same cycle a little further on, if all that ended was the peak that marks a lap."""
        if self.kind != "cycle" or self._is_critical(self._leading(value, state)):
            return None
        found = self._settle(ahead, state)
        if found is None or abs(found.period / state.period - 1) > _ALIKE:
            return None
        before = self.family.ecology(value).environment(state).mean_densities.value
        after = self.family.ecology(ahead).environment(found).mean_densities.value
        return found if (abs(after - before) <= _ALIKE * before).all() else None

    @staticmethod
    def _is_critical(multiplier: complex) -> bool:
        """Whether it is on the unit circle, and not at 1."""
        return abs(abs(multiplier) - 1) < _ON_CIRCLE and abs(multiplier - 1) > 2 * _ON_CIRCLE

    def _with_totals(self, value: float, state: State) -> State:
        """A species that only moves keeps its initial total, which may be what varies."""
        ecology, density = self.family.ecology(value), state.density.copy()
        initial = ecology.founders().density.sum(axis=1)
        for k, species in enumerate(ecology.model.species):
            if is_conserved(ecology.model, species) and density[k].any():
                density[k] *= initial[k] / density[k].sum()
        return State(state.species, state.traits, density, state.dormant)

    def _halves(self, value: float, state: State, tolerance: float) -> bool:
        """Whether a cycle is one of half the period, gone round twice."""
        model = self.family.ecology(value).model
        clock = model.period or float(model.time == "discrete")
        if clock and round(state.period / clock) % 2:
            return False
        halfway = self.family.ecology(value).simulate(
            state, np.array([state.period / 2]), _HALF_LAP_STEPS
        )[0]
        scale = state.density.max(axis=1, keepdims=True)
        return len(halfway) > 0 and bool(
            (abs(halfway[0] - state.density) <= tolerance * scale).all()
        )

    def _explain(self, value: float, state: State, sign: int) -> bool:
        """Record why the attractor is lost. Returns whether another should lie just beyond."""
        family = self.family
        if self.kind == "equilibrium":
            self._explain_equilibrium(value, state, sign)
            return True
        multiplier = self._leading(value, state)
        if self._is_critical(multiplier):
            kind = "neimark-sacker" if multiplier.imag else "cycle-flip"
            self._add(self._refined(value, state, sign, abs(multiplier)), kind)
        elif any(abs(value - other) < _LEAP * family.unit(value) for other in self.known):
            return False  # it shrinks onto the equilibrium
        elif self._halves(value, state, _NEARLY_REPEATS):
            return True
        elif abs(multiplier - 1) < _AT_FOLD:
            self._add(
                value,
                "cycle-fold" if self._keeps_everyone(value, state, sign) else "cycle-transcritical",
            )
        else:
            self.losses.append((value, sign))
        return False

    def _keeps_everyone(self, value: float, state: State, sign: int) -> bool:
        """Whether no population falls towards zero as the cycle nears its end."""
        behind = self.family.clipped(value - sign * _LEAP * self.family.unit(value))
        other = self._settle(behind, state)
        return other is None or bool((state.density >= _KEPT * other.density).all())

    def _leading(self, value: float, state: State) -> complex:
        multipliers = lap_multipliers(self.family.ecology(value), state)
        return 0j if multipliers is None or not len(multipliers) else complex(multipliers[0])

    def _refined(self, value: float, state: State, sign: int, size: float) -> float:
        """The engine allows a cycle a little growth, so the last step is made by a secant."""
        behind = self.family.clipped(value - sign * _NUDGE * self.family.unit(value))
        other = self._continued(behind, state)
        rise = size - abs(self._leading(behind, other)) if other else 0.0
        return (
            value + (1 - size) * (value - behind) / rise
            if _FURTHEST_SECANT * rise > abs(1 - size)
            else value
        )

    def _explain_equilibrium(self, value: float, state: State, sign: int) -> None:
        family = self.family
        ahead = family.clipped(value + sign * _NUDGE * family.unit(value))
        beyond = self._settle(ahead, self._with_totals(ahead, state))
        modes = np.linalg.eigvals(family.ecology(value).linearize(state).jacobian)
        if beyond is not None and self._is_exchange(value, state, beyond):
            self._add(value, "transcritical")
        elif _oscillates_undamped(modes.astype(complex)):
            self._add(value, "hopf")
        else:
            self.notes.append(f"The stable equilibrium was lost at {family.text(value)}.")

    def _is_exchange(self, value: float, state: State, beyond: State) -> bool:
        """Whether a species comes or goes, and all else stays as it is."""
        before, after = state.density.max(axis=1), beyond.density.max(axis=1)
        ordinary = np.maximum(before, self.family.ecology(value).founders().density.max(axis=1))
        return bool(
            ((before > 0) != (after > 0)).any()
            and (abs(after - before) <= _UNCHANGED * ordinary).all()
        )

    def _add(self, value: float, kind: str) -> None:
        near = _NUDGE * self.family.unit(value)
        if not any(one.kind == kind and abs(one.value - value) < near for one in self.points):
            self.points.append(Point(float(value), kind))
