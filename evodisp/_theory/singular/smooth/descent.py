"""Following selection to where it vanishes, or presses on a bound."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evodisp._engine.ecology import Estimate
from evodisp._model.model import Floats
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection
from evodisp._theory.singular.smooth.moving_kink import along_moving_kink, reversal
from evodisp._theory.singular.smooth.response import FLAT, response
from evodisp._theory.singular.smooth.secant import close_in

_FEW = 8  # components, each of which can be tried by itself
_FAINT = 100  # times its error, below which a gradient is about to be lost in it
_LINGERING = 16  # steps in which a vanishing rate that selection favours would climb clear of 0
_GROWING = 10 * FLAT  # an eigenvalue above this is a direction that selection leaves

# Lengths of an implicit step in pseudo-time. A very long one is Newton's.
_STALLED, _LONG_TIME, _NEWTON, _LONGEST_TIME = 1e-4, 1e3, 1e5, 1e6
_GAIN, _BLIND_GAIN = 5, 1.3  # in the time step after a good one, with a response and without
_RETREAT = 4  # the time step is divided by this after a bad step, or more after a long one
_BLIND_STEP = 0.3  # the first step where the response cannot be measured
_STEPS, _NEWTON_STEPS = 200, 40  # enough to cross the whole range, and to converge from nearby
_LONGEST, _LONGEST_FALL = 0.5, 2.5  # steps: a rate on its way to 0 has far to go
_MOST_FAILURES = 12  # steps to where there is no resident, after which selection leads to none
_STILL = 1e-11  # a long time step that moves less has arrived
_STUCK = 1e-9  # unless it meant to go further than this
_LEFT_OVER = 1e-3  # or more than this share of the gross gradient is left
_OVERSHOOT = 0.8  # selection that comes back this strong has been stepped across
_UNDONE = 0.01  # of a step: what is left of it after the next has undone it

# Rates that fade or vanish.
_LOOK_BACK = 8  # factors of e, down to where selection on a high rate still shows
_LIFT = 1e-3  # of its initial value: a rate well clear of 0
_MOST_LIFTED = 200
_SLIGHT = 0.1  # of negligible selection: a gain from such a rate that does not count


def descend_smoothly(selection: Selection, resident: Resident, repellers: bool) -> Resident | None:
    """Follow selection by pseudo-transient continuation, as `LocalSolver.descend` describes.

    Implicit steps along the gradient lengthen into Newton's, so that a set of singular points is
    met at about its nearest point.
    """
    time_step = _NEWTON if repellers else 1.0
    failures = lingering = 0
    heading = np.zeros_like(resident.position)
    for _ in range(_NEWTON_STEPS if repellers else _STEPS):
        if not resident.accuracy.is_smooth:
            return resident
        if not selection.is_directional(resident):
            break
        lingering = lingering + 1 if _only_vanishing_left(selection, resident) else 0
        if lingering > _LINGERING:
            break
        stepper = _Stepper(selection, resident, repellers)
        step = stepper.step(time_step)
        while not repellers and stepper.goes_too_far(step):
            failures += step.moved is None
            time_step /= _RETREAT * max(step.length, 1.0)
            if time_step < _STALLED and step.moved is not None and not lingering:
                return _along_kink(selection, resident, step.moved)
            if time_step < _STALLED or failures > _MOST_FAILURES:
                return _vanished(selection, resident) if lingering else None
            step = stepper.step(time_step)
        if step.moved is None or (repellers and _turns_back(resident, step.moved, heading)):
            return None
        heading = step.moved.position - resident.position
        resident = close_in(selection, resident, step.moved)
        if step.is_still and time_step >= _LONG_TIME:
            if step.length > _STUCK or abs(stepper.pull).max() > _LEFT_OVER:
                return None  # something other than the end of selection has stopped it
            break
        time_step = min(
            time_step * (_BLIND_GAIN if stepper.response is None else _GAIN), _LONGEST_TIME
        )
    else:
        return None
    if selection.has_run_away(resident) or has_faded(selection, resident):
        return None
    return _vanished(selection, resident)


class _Step(NamedTuple):
    wanted: Floats  # in the free components, before a bound, a kink or a limit cuts it short
    moved: Resident | None  # None where there is no resident
    is_still: bool

    @property
    def length(self) -> float:
        return abs(self.wanted).max()


class _Stepper:
    """Implicit steps from one resident, of any length in pseudo-time."""

    def __init__(self, selection: Selection, resident: Resident, repellers: bool) -> None:
        self._selection, self._resident, self._repellers = selection, resident, repellers
        self.response = response(selection, resident)
        self._free = free = selection.is_acting(resident)
        self._scale = resident.gross[free] if self.response is None else self.response.scale
        # The gradient as a share of its gross size, and 0 where it has no sign.
        self.pull = (resident.gradient.value * abs(resident.direction))[free] / self._scale

    def step(self, time_step: float) -> _Step:
        selection, resident = self._selection, self._resident
        wanted = self._solve(time_step)
        fall = np.where(selection.space.logarithmic, _LONGEST_FALL, _LONGEST)
        position = resident.position.copy()
        position[self._free] += np.clip(wanted, -fall[self._free.nonzero()[1]], _LONGEST)
        position = selection.step(resident, position)
        is_still = abs(position - resident.position).max() < _STILL
        return _Step(wanted, selection.move(position, resident), is_still)

    def goes_too_far(self, step: _Step) -> bool:
        """Whether it ends where there is no resident, or where selection pulls back hard."""
        if step.moved is None:
            return True
        if step.moved.pinned.sum() > self._resident.pinned.sum():  # it has met a kink or a limit
            return False
        # Components that have arrived do not count: the sign of their gradient is rounding.
        before = self.pull * (abs(step.wanted) > _STUCK)
        after = step.moved.gradient.value[self._free] / self._scale
        return bool(before @ after < -_OVERSHOOT * (before @ before))

    def _solve(self, time_step: float) -> Floats:
        found, pull = self.response, self.pull
        if found is None:
            return pull * (_BLIND_STEP * time_step / abs(pull).max())
        size = abs(found.matrix).sum(axis=1)
        identity, projected = np.eye(len(size)), found.basis.T @ pull
        if len(size) < len(pull):
            size = np.full_like(size, size.max())
        # A row's own size sets its pace, so that no trait waits for another.
        size = np.maximum(size, abs(pull).max())
        matrix = found.matrix / size[:, None]
        growth = 0.0 if self._repellers else np.linalg.eigvals(matrix).real.max()
        shift = 1 / time_step + (2 * growth if growth > _GROWING else 0.0)
        return found.basis @ np.linalg.solve(shift * identity - matrix, projected / size)


def _turns_back(resident: Resident, moved: Resident, heading: Floats) -> bool:
    """Whether a step undoes the one before, as Newton's do across a kink, for ever."""
    step = moved.position - resident.position
    return bool(abs(step + heading).max() < _UNDONE * abs(heading).max())


def _along_kink(selection: Selection, before: Resident, beyond: Resident) -> Resident | None:
    """Where selection leads after even the shortest step was turned back."""
    kink = None if selection.constraint else reversal(selection, before, beyond)
    return kink and descend_smoothly(along_moving_kink(selection), kink, repellers=False)


def is_faint(gradient: Estimate) -> bool:
    """Whether a gradient is so weak that it is about to be lost in its error."""
    return bool(abs(gradient.value).sum() < _FAINT * gradient.error.sum())


def has_faded(selection: Selection, resident: Resident) -> bool:
    """Whether selection still raises some rate, but has sunk into the rounding of its terms.

    Then it is barely above that at a lower rate. Next to a true singular point it is strong.
    """
    free = selection.is_acting(resident) & selection.space.logarithmic
    if not resident.accuracy.is_smooth or free.sum() > _FEW:
        return False
    for at in zip(*free.nonzero(), strict=True):
        position = resident.position.copy()
        for _ in range(int(min(_LOOK_BACK, position[at] - selection.space.low[at[1]]))):
            position[at] -= 1.0
            lower = selection.move(position, resident, settle=False)
            if lower is None or lower.direction[at]:
                if lower is not None and lower.direction[at] > 0 and is_faint(lower.gradient[at]):
                    return True
                break
    return False


def _only_vanishing_left(selection: Selection, resident: Resident) -> bool:
    free = selection.is_free(resident)
    vanishing = free & (resident.position < selection.space.vanishing)
    return bool(
        vanishing.any() and (abs(resident.gradient.value[free]) < selection.negligible).all()
    )


def _vanished(selection: Selection, resident: Resident) -> Resident | None:
    """Put the rates that are as good as 0 on their bound.

    Rates that go to 0 together never come to rest: selection keeps adjusting their ratios. So
    the test is whether a mutant with a rate well clear of 0 gains anything; if so, None.
    """
    space = selection.space
    gone = resident.owned & (resident.position < space.vanishing)
    if not (gone & ~selection.is_held(resident)).any() or not selection.negligible:
        return resident
    end = selection.move(np.where(gone, space.low, resident.position), resident)
    if end is None:
        return None
    for morph in np.flatnonzero(gone.any(axis=1)).tolist():
        rising = np.flatnonzero(gone[morph] & (end.gradient.value[morph] > 0))[:_MOST_LIFTED]
        lifted = np.vstack([gone[morph], rising[:, None] == np.arange(len(space.low))])
        mutants = np.where(lifted, _LIFT * space.typical, space.strategy(end.position[morph]))
        found = end.environment.fitness(morph, np.minimum(mutants, space.max))
        if found.widened(_SLIGHT * selection.negligible).is_positive.any():
            return None
    pressing = np.where(gone, -abs(end.gradient.value), end.gradient.value)
    return replace(end, gradient=replace(end.gradient, value=pressing))
