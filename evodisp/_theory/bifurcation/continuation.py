"""Following an equilibrium along a parameter: round folds, and as populations come and go.

Each step holds the coordinate that changes fastest, and solves for the others (Rheinboldt's local
parameterization). Where a population reaches zero the branch goes on without it, and where an
absent one becomes able to grow, with it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from evodisp._base.arrays import Mask
from evodisp._model.model import Floats
from evodisp._theory.bifurcation.equilibria import PARAMETER, VALUE_UNIT, Equilibria, Rest
from evodisp._theory.bifurcation.family import Point
from evodisp._theory.rounding import TINY

_MOST_STEPS = 2000
_BEND = 0.3  # the most that a step may miss the branch by
_LONGEST = 15.0  # a step in log density; in the parameter it is 1
_UPRIGHT = 1e-5  # a slope below which the parameter has all but stopped
_SEARCHED = 60  # populations; with more, only the leading mode's crossings are located

Heading = tuple[Rest, Floats]  # an equilibrium, and the tangent to go on along

# Steps along the branch, in the coordinates of `equilibria.py`.
_FIRST_STEP = 0.1  # short, since nothing is known yet of how the branch bends
_SHORTEST = 1e-9  # below this a step makes no progress, and the branch is lost
_SHORTEST_NEAR_ZERO = 0.02  # so that a growth rate that only nears 0 does not stall the walk
_CAUTION = 0.8  # the share that is taken of the longest step that should keep within the bend
_OVERSHOOT = 1.2  # a step aims this far past where growth should reach 0, to see it change sign
_CLOSES = 1e-4  # a branch that comes this near its start is a closed loop
_LOCATED = 1e-11  # the share of a step to which a change of stability is located
_SWOLLEN = 1e6  # times its ordinary density: a population that is growing without bound

# A gate is where a population enters or leaves the branch. Distances are in `Family.unit`.
_CLEAR_OF_GATE = 1e-6  # far enough for the population's growth to have a sign
_AIMED_AWAY = 1e-5  # between that and the next
_NEAR_GATE = 1e-4  # near enough for no other change to lie in between
_PAST_ROOT = 1e-8  # of the pace: the shift that makes inverse iteration give the entering mode
_SEEDED = 1e-4  # of that mode's largest entry: smaller ones are rounding, and get no seed
_FIRST_SEED, _LARGEST_SEED = 1e-6, 1e-3  # of the ordinary density: rare enough to be linear
_SEED_CHANGE = (1e-4, 1e3)  # the factors by which one try may correct the seed
_SEED_TRIES = 6
_PATIENT_ROUNDS = 40  # of Newton's method, which is slow where two branches cross
_FALLING = 0.05  # the slope along the branch of a population that is on its way out
_BARELY_MOVED = 1e-2  # the step that the others may take when such a population is removed

# Telling the kind of a change of stability.
_CONTINUOUS = 1e-5  # of growth on either side: more than this left at the root is a jump
_ROUNDINGS = 10  # times its tolerance: what rounding alone may leave of growth there
_TURNS = 1e3  # a mode oscillates if its frequency is this many times what is left of its growth
_SLOWEST_TURN = 1e-9  # of the pace: a slower frequency is the rounding of a double root


@dataclass
class Branch:
    rests: list[Rest] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)
    unstable_points: list[Point] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    closed: bool = False


def follow_branch(equilibria: Equilibria, start: Rest) -> Branch:
    """From one equilibrium both ways, to the ends of the range."""
    up = _Walk(equilibria, start).run(1.0)
    if up.closed:
        return up
    down = _Walk(equilibria, start).run(-1.0)
    return Branch(
        down.rests[:0:-1] + up.rests,
        down.points + up.points,
        down.unstable_points + up.unstable_points,
        down.notes + up.notes,
    )


class _LostError(Exception):
    """Newton's method failed between two equilibria."""


class _Walk:
    def __init__(self, equilibria: Equilibria, start: Rest) -> None:
        self._equilibria, self._family, self._start = equilibria, equilibria.family, start
        self._branch = Branch([start])

    def run(self, sign: float) -> Branch:
        rest, family, branch = self._start, self._family, self._branch
        tangent, length = self._equilibria.tangent(rest, PARAMETER, sign), _FIRST_STEP
        for _ in range(_MOST_STEPS):
            if tangent is None or length < _SHORTEST:
                break
            if rest.value == (family.high if tangent[-1] > 0 else family.low):
                return branch
            length = min(length, _LONGEST, 1 / max(abs(tangent[-1]), _SHORTEST))
            step = self._step(rest, tangent, length)
            if step is None:
                length /= 3
                continue
            (ahead, onwards), fixed, miss = step
            if self._passes_start(rest, ahead, fixed):
                ahead, branch.closed = self._start, True
            try:
                turned = self._pass(rest, ahead, fixed, tangent[-1] * onwards[-1] < 0)
            except _LostError:
                length, branch.closed = length / 3, False
                continue
            if branch.closed:
                return branch
            length = _next_length(length, miss, rest, ahead)
            rest, tangent = turned or (ahead, onwards)
            if turned is None and abs(tangent[-1]) < _UPRIGHT:
                swollen = (rest.density > _SWOLLEN * self._equilibria.ordinary)[rest.present]
                if (swollen & (tangent[:-1] > 0.5)).any():
                    where = family.text(rest.value)
                    branch.notes.append(f"The equilibrium grows without bound towards {where}.")
                    return branch
                turned = self._drop(rest, tangent)
            if turned:
                (rest, tangent), length = turned, _FIRST_STEP
                branch.rests.append(rest)
        text = f"The equilibrium could not be followed past {family.text(rest.value)}."
        branch.notes.append(f"{text} {self._equilibria.refusal}".strip())
        return branch

    def _step(
        self, rest: Rest, tangent: Floats, length: float
    ) -> tuple[Heading, int, float] | None:
        """The next equilibrium, the coordinate that was held, and how far off the guess was."""
        equilibria, family = self._equilibria, self._family
        equilibria.refusal = ""
        fixed = PARAMETER if abs(tangent[-1]) > 0.5 else int(abs(tangent).argmax())
        step = length * tangent
        value, density = equilibria.moved(rest, step)
        if value != family.clipped(value):
            step *= (family.clipped(value) - rest.value) / (value - rest.value)
            value, density = family.clipped(value), equilibria.moved(rest, step)[1]
            fixed = PARAMETER
        ahead = equilibria.solve(value, density, fixed)
        if ahead is None or ahead.value != family.clipped(ahead.value):
            return None
        miss = float(abs(equilibria.step_between(rest, ahead) - step).max())
        if miss > _BEND:
            return None
        other = rest.value if fixed == PARAMETER and miss < _BEND / 3 else None
        onwards = equilibria.tangent(ahead, fixed, tangent[fixed], other)
        return None if onwards is None else ((ahead, onwards), fixed, miss)

    def _passes_start(self, rest: Rest, ahead: Rest, fixed: int) -> bool:
        if rest is self._start or (rest.present != self._start.present).any():
            return False
        whole, part = (self._equilibria.step_between(rest, end) for end in (ahead, self._start))
        share = part[fixed] / whole[fixed]
        if not (0 < share <= 1 and abs(part - share * whole).max() < _BEND):
            return False
        there = self._equilibria.solve(*self._equilibria.moved(rest, share * whole), fixed)
        return (
            there is not None
            and abs(self._equilibria.step_between(there, self._start)).max() < _CLOSES
        )

    def _pass(self, rest: Rest, ahead: Rest, fixed: int, folds: bool) -> Heading | None:
        """Record what happens in a step. If a population comes in, return the way on with it."""
        invaded = [one.invasion_rate > one.tolerance for one in (rest, ahead)]
        gate, crossings = None, []
        if invaded[0] != invaded[1]:
            gate = self._root(rest, ahead, fixed, lambda one: one.invasion_rate)[1]
        entering = gate and invaded[1] and self._admit(gate, ahead.invasion_rate)
        end = gate if gate and entering else ahead
        rank, last = sorted((rest.unstable_modes, end.unstable_modes))
        while rank < (last if len(rest.modes) <= _SEARCHED else min(last, 1)):
            share, found = self._root(rest, end, fixed, lambda one, k=rank: one.growths[k])  # type: ignore[misc]
            size = abs(rest.growths[rank]) + abs(end.growths[rank])
            kind = _kind(found, rank, size, folds)
            crossings.append((share, found, kind, rank == 0 and not found.invasion_rate > 0))
            rank += 1 + (kind == "hopf")
        for _, found, kind, matters in sorted(crossings, key=lambda crossing: crossing[0]):
            self._record(found, kind, matters)
        if gate:
            self._record(gate, "transcritical", gate.unstable_modes == 0)
        if not entering:
            self._branch.rests.append(ahead)
        return entering or None

    def _root(
        self, rest: Rest, ahead: Rest, fixed: int, rate: Callable[[Rest], float]
    ) -> tuple[float, Rest]:
        """Where a growth rate passes zero within a step: the share of the step, and the state."""
        from scipy.optimize import brentq

        equilibria, known = self._equilibria, {0.0: rest, 1.0: ahead}
        step, crosses = equilibria.step_between(rest, ahead), rate(rest) * rate(ahead) < 0

        def excess(share: float) -> float:
            found = known.get(share) or equilibria.solve(
                *equilibria.moved(rest, share * step), fixed
            )
            if found is None:
                raise _LostError
            known[share] = found
            return rate(found) - (0.0 if crosses else found.tolerance)

        share = brentq(excess, 0.0, 1.0, xtol=_LOCATED, disp=False)
        excess(share)
        return share, known[share]

    def _record(self, rest: Rest, kind: str | None, matters: bool) -> None:
        branch = self._branch
        branch.rests.append(rest)
        if kind is not None:
            (branch.points if matters else branch.unstable_points).append(Point(rest.value, kind))
        elif matters:
            branch.notes.append(
                f"Stability changes at {self._family.text(rest.value)} by a jump, on a kink of "
                "min, max or abs."
            )

    def _admit(self, gate: Rest, rate: float) -> Heading | None:
        """The start of the branch with the populations that have just become able to grow."""
        equilibria, unit = self._equilibria, self._family.unit(gate.value)
        pace = max(gate.pace, rate)
        shift = max(gate.invasion_rate, 0.0) + _PAST_ROOT * pace
        count = len(gate.invasion)
        shape = np.linalg.solve(shift * np.eye(count) - gate.invasion, np.ones(count))
        seed = np.zeros_like(gate.density)
        seed[gate.absent] = shape * (shape > _SEEDED * shape.max()) / shape.max()
        seed *= equilibria.ordinary
        size, best = _FIRST_SEED, None
        for _ in range(_SEED_TRIES):
            density = gate.density + size * seed
            while (fed := equilibria.at(gate.value, density)).influx.any():
                density[fed.absent] = fed.influx * equilibria.ordinary[fed.absent] / pace
            fixed = int((seed / equilibria.ordinary)[density > 0].argmax())
            found = equilibria.solve(gate.value, density, fixed, _PATIENT_ROUNDS)
            # Far enough from the gate for its growth to have a sign, and no further.
            away = np.inf if found is None else abs(found.value - gate.value) / unit
            if (
                found is not None
                and away < _NEAR_GATE
                and found.value == self._family.clipped(found.value)
            ):
                tangent = equilibria.tangent(found, fixed, 1.0)
                best = best if tangent is None else (found, tangent)
                if away > _CLEAR_OF_GATE or size >= _LARGEST_SEED:
                    break
            size *= np.clip(_AIMED_AWAY / max(away, TINY), *_SEED_CHANGE)
        return best

    def _drop(self, rest: Rest, tangent: Floats) -> Heading | None:
        """The start of the branch without the populations that are about to reach zero, if any."""
        equilibria, unit = self._equilibria, self._family.unit(rest.value)
        going: Mask = np.zeros_like(rest.present)
        going[rest.present] = tangent[:-1] < -_FALLING
        gate = equilibria.solve(rest.value, rest.density * ~going) if going.any() else None
        if gate is None or abs(equilibria.step_between(gate, rest)).max() > _BARELY_MOVED:
            return None
        sign = 0.0
        for _ in range(2):  # Newton's method for the value at which they could just grow
            nudge = -_CLEAR_OF_GATE * unit * (sign or np.sign(tangent[-1]) or 1.0)
            other = equilibria.solve(gate.value + nudge, gate.density)
            if other is None or other.return_rate(going) == gate.return_rate(going):
                return None
            slope = (other.return_rate(going) - gate.return_rate(going)) / nudge
            value, sign = gate.value - gate.return_rate(going) / slope, -np.sign(slope)
            gate = (
                equilibria.solve(value, gate.density)
                if abs(value - rest.value) < _NEAR_GATE * unit
                else None
            )
            if gate is None:
                return None
        beyond = self._family.clipped(gate.value + sign * _NEAR_GATE * VALUE_UNIT * unit)
        clear = equilibria.solve(beyond, gate.density)
        onwards = None if clear is None else equilibria.tangent(clear, PARAMETER, sign)
        if clear is None or onwards is None:
            return None
        if gate.value == self._family.clipped(gate.value):
            self._record(gate, "transcritical", clear.is_stable)
        return clear, onwards


def _next_length(length: float, miss: float, rest: Rest, ahead: Rest) -> float:
    """Shorter where the branch bends, or where growth nears zero and might just touch it."""
    longest = length * min(_CAUTION * (_BEND / max(miss, _SHORTEST)) ** 0.5, 3.0)
    before, now = abs(rest.growth), abs(ahead.growth)
    if ahead.tolerance < now < before:
        return min(longest, max(_OVERSHOOT * length * now / (before - now), _SHORTEST_NEAR_ZERO))
    return longest


def _kind(rest: Rest, rank: int, size: float, folds: bool) -> str | None:
    mode, growth = rest.modes[rank], abs(rest.growths[rank])
    if growth > _CONTINUOUS * size + _ROUNDINGS * rest.tolerance:
        return None
    if abs(mode.imag) > max(_TURNS * growth, _SLOWEST_TURN * rest.pace):
        return "hopf"
    if rest.discrete and mode.real < -1:
        return "flip"
    return "fold" if folds else "transcritical"
