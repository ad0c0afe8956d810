"""Following an equilibrium along a parameter, and locating where its stability changes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from evodisp._base.arrays import Floats, Mask
from evodisp._theory.bifurcation.equilibria import Equilibria, Equilibrium
from evodisp._theory.bifurcation.exchanges import with_entering, without_leaving
from evodisp._theory.bifurcation.family import Bifurcation, Point
from evodisp._theory.findings.following import Attractors
from evodisp._theory.findings.note import Note
from evodisp._theory.numerics.continuation import (
    PARAMETER,
    Passage,
    Problem,
    Step,
    Stepping,
    follow,
    length_of,
)
from evodisp._theory.numerics.stretch import LostError, Stretch

# Lengths are in the coordinates of `Equilibrium`.
_STEPPING = Stepping(
    first=0.1,
    shortest=1e-9,
    longest_in_parameter=1.0,
    longest_in_unknowns=15.0,
    leap=3.0,
    miss=0.3,
    same=1e-4,
)
_LOCATED = 1e-11  # how closely a change of stability is located
_SHORTEST_NEAR_ZERO = 0.02  # so that a growth rate that only nears 0 does not stall the branch
_OVERSHOOT = 1.2  # a step aims this far past where growth should reach 0, to see it change sign
_UPRIGHT = 1e-5  # the share of a step in the parameter, below which that has all but stopped
_SWOLLEN = 1e6  # times its ordinary density: a population that is growing without bound
_NEUTRAL_RUN = 20  # equilibria in a row without growth or decay: more than a crossing gives
_SEARCHED = 60  # populations; with more, only the leading mode's crossings are located

# Telling the kind of a change of stability.
_CONTINUOUS = 1e-5  # of growth on either side: more than this left at the root is a jump
_ROUNDINGS = 10  # times its tolerance: what rounding alone may leave of growth there
_TURNS = 1e3  # a mode oscillates if its frequency is this many times what is left of its growth
_SLOWEST_TURN = 1e-9  # of the pace: a slower frequency is the rounding of a double root


class Row(NamedTuple):
    """What a result reports of one equilibrium."""

    value: float
    density: Floats
    growth: float  # NaN where the equilibrium is only known to be stable
    is_stable: bool


@dataclass
class Branch:
    rows: list[Row] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)  # where stability changes
    unstable_points: list[Point] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)


def follow_branch(equilibria: Equilibria, start: Equilibrium) -> Branch:
    """Follow an equilibrium both ways, to the ends of the range."""
    problem = _StabilityProblem(equilibria)
    track = follow(problem, start, _STEPPING, equilibria.tangent(start, PARAMETER, 1.0))
    found, branch = [one for stretch in track.stretches for one in stretch], problem.branch
    branch.rows = [Row(one.value, one.density, one.growth, one.is_stable) for one in found]
    branch.notes += [problem.why_it_ends(last) for last, _ in track.loose_ends]
    neutral = [abs(one.growth) <= one.tolerance for one in found]
    if any(all(neutral[k : k + _NEUTRAL_RUN]) for k in range(len(neutral) - _NEUTRAL_RUN + 1)):
        branch.notes.append(Attractors.NEUTRAL())
    return branch


class _Crossing(NamedTuple):
    """A point at which the growth rate of a disturbance passes 0."""

    length: float  # from the start of the step
    equilibrium: Equilibrium
    kind: Bifurcation | None  # None where it jumps past 0
    changes_stability: bool


class _StabilityProblem(Problem[Equilibrium]):
    """The events are changes of stability, and populations that come and go."""

    def __init__(self, equilibria: Equilibria) -> None:
        self._equilibria, self._family = equilibria, equilibria.family
        self.branch = Branch()
        self._obstacles: dict[Equilibrium, Note] = {}  # to a step from each of these

    def limits(self, solution: Equilibrium) -> tuple[Floats, Floats]:
        unlimited, (low, high) = np.full(solution.density.size, np.inf), self._family.scaled_ends
        return np.append(-unlimited, low), np.append(unlimited, high)

    def free(self, solution: Equilibrium) -> Mask:
        return solution.present.ravel()

    def correct(self, guess: Floats, like: Equilibrium, held: int) -> Equilibrium | None:
        found = self._equilibria.solve(*self._equilibria.unscaled(guess, like.present), held)
        if error := self._equilibria.refusal:
            where = self._family.text(like.value)
            self._obstacles[like] = Attractors.EQUILIBRIUM_REFUSED(where=where, error=error)
        return found if found and self._family.contains(found.value) else None

    def why_it_ends(self, last: Equilibrium) -> Note:
        lost = Attractors.EQUILIBRIUM_LOST(where=self._family.text(last.value))
        return self._obstacles.get(last, lost)

    def pass_events(self, step: Step[Equilibrium]) -> Passage[Equilibrium] | None:
        last, ahead = step.last, step.ahead
        try:
            threshold = None  # where an absent population becomes able to grow, or stops being so
            if last.is_invadable != ahead.is_invadable:
                threshold = self._root(step, lambda one: one.invasion_rate)[1]
            entry = None
            if threshold and ahead.is_invadable:
                entry = with_entering(self._equilibria, threshold, ahead.invasion_rate)
            crossings = self._crossings(
                Step(last, threshold, step.leading) if threshold and entry else step
            )
        except LostError:
            return None
        for _, where, kind, changes_stability in crossings:
            self._record(where, kind, changes_stability)
        reached = [crossing.equilibrium for crossing in crossings]
        if threshold:
            self._record(threshold, Bifurcation.TRANSCRITICAL, threshold.unstable_modes == 0)
            reached.append(threshold)
        if entry:
            return Passage(reached, [entry.first], entry.tangent, _STEPPING.first)
        return self._go_on(step, [*reached, ahead])

    def _go_on(self, step: Step[Equilibrium], reached: list[Equilibrium]) -> Passage[Equilibrium]:
        """Where the parameter stands still, a log density may be running off either way."""
        ahead, heading = step.ahead, step.chord / length_of(step.chord)
        if abs(heading[PARAMETER]) < _UPRIGHT:
            swollen = (ahead.density > _SWOLLEN * self._equilibria.ordinary).ravel()
            if (swollen & (heading[:PARAMETER] > 1 / 2)).any():
                self._obstacles[ahead] = Attractors.UNBOUNDED(where=self._family.text(ahead.value))
                return Passage(reached, is_last=True)
            if exchange := without_leaving(self._equilibria, ahead, heading):
                threshold, first, tangent = exchange
                if self._family.contains(threshold.value):
                    self._record(threshold, Bifurcation.TRANSCRITICAL, first.is_stable)
                    reached.append(threshold)
                return Passage(reached, [first], tangent, _STEPPING.first)
        return Passage(reached, longest_next=_longest_near_zero(step))

    def _crossings(self, step: Step[Equilibrium]) -> list[_Crossing]:
        """Of the modes among the populations that are present, in the order that they are met."""
        rank, most = sorted((step.last.unstable_modes, step.ahead.unstable_modes))
        crossings = []
        while rank < (most if len(step.last.modes) <= _SEARCHED else min(most, 1)):
            length, found = self._root(step, partial(_growth_of_mode, rank))
            kind = self._kind(step, found, rank)
            changes_stability = rank == 0 and not found.invasion_rate > 0
            crossings.append(_Crossing(length, found, kind, changes_stability))
            rank += 2 if kind == Bifurcation.HOPF else 1
        return sorted(crossings, key=lambda crossing: crossing.length)

    def _root(
        self, step: Step[Equilibrium], rate: Callable[[Equilibrium], float]
    ) -> tuple[float, Equilibrium]:
        """Where a growth rate passes 0 within a step or, if it only leaves 0, its tolerance."""
        crosses = rate(step.last) * rate(step.ahead) < 0

        def between(first: Equilibrium, _: Equilibrium, share: float) -> Equilibrium | None:
            return self.correct(first.coordinates + share * step.chord, first, step.leading)

        def excess(found: Equilibrium) -> float:
            return rate(found) - (0.0 if crosses else found.tolerance)

        stretch = Stretch([step.last, step.ahead], between, _LOCATED)
        if (length := stretch.root(excess, 0.0, length_of(step.chord))) is None:
            raise LostError
        return length, stretch.at(length)

    def _kind(self, step: Step[Equilibrium], root: Equilibrium, rank: int) -> Bifurcation | None:
        ends = step.last, step.ahead
        mode, growth = root.modes[rank], abs(root.growths[rank])
        change = sum(abs(end.growths[rank]) for end in ends)
        if growth > _CONTINUOUS * change + _ROUNDINGS * root.tolerance:
            return None
        if abs(mode.imag) > max(_TURNS * growth, _SLOWEST_TURN * root.pace):
            return Bifurcation.HOPF
        if root.discrete and mode.real < -1:
            return Bifurcation.FLIP
        before, after = (self._equilibria.tangent(end, step.leading, 1.0) for end in ends)
        if before is None or after is None:
            raise LostError
        turns_back = before[PARAMETER] * after[PARAMETER] < 0
        return Bifurcation.FOLD if turns_back else Bifurcation.TRANSCRITICAL

    def _record(self, at: Equilibrium, kind: Bifurcation | None, changes_stability: bool) -> None:
        if kind is not None:
            points = self.branch.points if changes_stability else self.branch.unstable_points
            points.append(Point(at.value, kind))
        elif changes_stability:
            self.branch.notes.append(Attractors.JUMP(where=self._family.text(at.value)))


def _growth_of_mode(rank: int, equilibrium: Equilibrium) -> float:
    return float(equilibrium.growths[rank])


def _longest_near_zero(step: Step[Equilibrium]) -> float:
    """A limit on the next step where growth nears 0, since it might only just cross it."""
    before, now = abs(step.last.growth), abs(step.ahead.growth)
    if not step.ahead.tolerance < now < before:
        return np.inf
    return max(_OVERSHOOT * length_of(step.chord) * now / (before - now), _SHORTEST_NEAR_ZERO)
