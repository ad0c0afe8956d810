"""How the selection gradient changes with the resident's traits, where it has a standard error.

Everything is kept batch by batch. Under noise all residents meet the same draws, so a difference
between two gradients is far more exact than either.
"""

import numpy as np

from evodisp._base.arrays import Floats, Mask
from evodisp._engine.ecology import mean_of_batches
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection

MOST_COMPONENTS = 12  # up to which slopes and curvatures are measured
REACHES = (0.5, 2.0, 6.0, 16.0)  # steps to either side: the first that shows a slope is taken
_SHORTER = (1 / 8, 1 / 32)  # the same, where the gradient bends within the first of those
FAINT = 1e-2  # of the selection that draws a resident to a point: less is as good as none
_CLEAR = 2.0  # times its own error: the least difference between two gradients that gives a slope
_UNEVEN = 3.0  # times the steepest slope that could have gone unseen at the last reach
_BENT = 0.5  # of a slope: the most by which its two halves may differ


def gradients(selection: Selection, resident: Resident, free: Mask, effort: int) -> Floats:
    """The gradient as free component by batch, along the kinks and limits that hold."""
    stretch, rows = selection.space.stretch(resident.position), []
    for morph in np.flatnonzero(free.any(axis=1)).tolist():
        batches = resident.environment.gradient(morph, effort=effort).net.batches
        assert batches is not None, "the resident never repeats"
        batches = batches * stretch[morph][:, None]
        if binding := resident.bindings.get(morph):
            batches += binding.following @ batches
        rows.append(batches[free[morph]])
    return np.vstack(rows)


def shifted(selection: Selection, resident: Resident, shift: Floats) -> Resident:
    """The resident with its position shifted, or as it is if that would change its regime."""
    moved = selection.move(selection.step(resident, resident.position + shift), resident)
    return moved if moved and moved.accuracy is resident.accuracy else resident


class Slopes:
    """The Jacobian of the gradient in the free components, around one resident."""

    def __init__(self, selection: Selection, resident: Resident, free: Mask) -> None:
        self._selection, self._resident, self._free = selection, resident, free
        self._steps = selection.space.step[free.nonzero()[1]]
        # Beyond the usual effort, a path lasts until the shares of a coalition have settled.
        is_coalition = len(resident.position) > len(selection.model.species)
        self._effort = int(is_coalition and selection.model.stochastic)
        self._columns: list[Floats] = []  # each is component by batch
        if (
            free.sum() > MOST_COMPONENTS
            or np.isnan(gradients(selection, resident, free, self._effort)).any()
        ):
            return
        for axis in np.eye(free.sum()):
            if (column := self._along(axis, axis)) is None:
                break
            self._columns.append(column)

    def of_a_point(self) -> Floats | None:
        """The Jacobian, or None if some mix of the components shows no slope."""
        if len(self._columns) < len(self._steps):
            return None
        slopes = np.mean(self._columns, axis=2).T
        if len(slopes) == 1:
            return slopes
        # The weakest slope is a small difference of the others, so it is measured by itself.
        errors = self._resident.gradient.error[self._free]
        outputs, _, inputs = np.linalg.svd(slopes / errors[:, None])
        weakest = self._along(inputs[-1], outputs[:, -1] / errors)
        if weakest is None:
            return None
        return slopes + np.outer(weakest.mean(axis=1) - slopes @ inputs[-1], inputs[-1])

    def of_a_set(self) -> Floats | None:
        """The Jacobian without the mixes whose slope is seen to be faint; None if there is none.

        Selection then decides only some combinations of the traits, such as a ratio of two rates.
        """
        if len(self._columns) < len(self._steps):
            return None
        batches = np.stack(self._columns, axis=1)
        outputs, sizes, inputs = np.linalg.svd(batches.mean(axis=2))
        errors = mean_of_batches(np.einsum("ik,ijb,kj->kb", outputs, batches, inputs)).error
        is_faint = sizes + errors < FAINT * sizes[0]
        if not is_faint.any() or (sizes < _CLEAR * errors)[~is_faint].any():
            return None
        return np.asarray(outputs * (sizes * ~is_faint) @ inputs)

    def _along(self, way: Floats, weights: Floats) -> Floats | None:
        """The slope along a unit vector, if a weighted sum of the gradient shows it.

        A slope that should have shown nearer by, and did not, is that beyond the edge of a plateau.
        """
        hidden = np.inf
        for reach in REACHES:
            low, high = self._ends(way, reach)
            rise, least = self._rise(low, high, weights)
            if rise > least:
                is_even = rise / reach < _UNEVEN * hidden
                return self._where_straight(low, high, way, weights) if is_even else None
            hidden = least / reach if low is not high else hidden
        return None

    def _where_straight(
        self, low: Resident, high: Resident, way: Floats, weights: Floats
    ) -> Floats | None:
        """The slope between two residents or, if the gradient bends there, between closer ones.

        It bends next to a bound at which fitness falls without limit, and at a kink.
        """
        closer = iter(_SHORTER)
        while self._bends(low, high, way, weights):
            if (reach := next(closer, None)) is None:
                return None
            low, high = self._ends(way, reach)
            rise, least = self._rise(low, high, weights)
            if rise <= least:
                return None
        return self._slope(low, high, way)

    def _bends(self, low: Resident, high: Resident, way: Floats, weights: Floats) -> bool:
        middle = self._resident
        if any((end.position == middle.position).all() for end in (low, high)):
            middle = shifted(
                self._selection, middle, (low.position + high.position) / 2 - middle.position
            )
        if any((end.position == middle.position).all() for end in (low, high)):
            return True
        before, after = (
            weights @ self._slope(*half, way) for half in ((low, middle), (middle, high))
        )
        bend = mean_of_batches((after - before)[None])
        return bool(bend.widened(_BENT * abs((after + before).mean()) / 2).sign.any())

    def _ends(self, way: Floats, reach: float) -> tuple[Resident, Resident]:
        shift = np.zeros_like(self._resident.position)
        shift[self._free] = reach * (abs(way) @ self._steps) * way
        low, high = (shifted(self._selection, self._resident, side) for side in (-shift, shift))
        return low, high

    def _change(self, low: Resident, high: Resident) -> Floats:
        before, after = (
            gradients(self._selection, one, self._free, self._effort) for one in (low, high)
        )
        return after - before

    def _slope(self, low: Resident, high: Resident, way: Floats) -> Floats:
        return np.asarray(
            self._change(low, high) / (way @ (high.position - low.position)[self._free])
        )

    def _rise(self, low: Resident, high: Resident, weights: Floats) -> tuple[float, float]:
        """The size of the change in the weighted gradient, and the least that is clear."""
        change = mean_of_batches((weights @ self._change(low, high))[None])
        rounding = abs(weights) @ low.gradient.tolerance[self._free]
        return abs(change.value[0]), _CLEAR * (change.error[0] + rounding)
