"""How the selection gradient responds to the traits: its Jacobian, by differences."""

from dataclasses import dataclass

import numpy as np

from evodisp._engine.policy import current_policy
from evodisp._model.model import Floats
from evodisp._theory.selection.resident import Resident
from evodisp._theory.selection.selection import Selection

FLAT = 1e-6  # share of the largest singular value below which a direction is flat
_CUT_SHORT = 1e-3  # of a nudge: one that falls short by more has met a bound or a surface
_LEAST_SCALE = 1e-14  # of the largest gross gradient: below it a component's own is rounding
_NO_RESPONSE = 1e-9  # a singular value that is flat, even if it is the largest


@dataclass(frozen=True)
class Response:
    """How selection on the free components, relative to its gross size, responds to them."""

    free: np.ndarray
    scale: Floats
    basis: Floats  # by column: the directions tried
    matrix: Floats  # in that basis

    @property
    def balanced(self) -> Floats:
        """The matrix with no entry above 1, so that each row counts alike, whatever its gross."""
        size = abs(self.matrix).max(axis=1, initial=0.0, keepdims=True)
        return self.matrix / np.maximum(size, 1.0)


def response(selection: Selection, resident: Resident, *, central: bool = False) -> Response | None:
    """The Jacobian of the selection gradient, or None if the resident cannot be moved a little.

    With `central` differences it is more exact, and also covers the components on which selection
    is nil. Beyond the policy's limit, the components are explored along so many Krylov directions.
    """
    free, most = selection.is_acting(resident), current_policy().most_for_selection_matrix
    if central:  # at an optimum or a minimum in growth, be it on a bound
        pressed = resident.pinned | (selection.is_held(resident) & (resident.direction != 0))
        space = selection.space
        smooth = ~space.logarithmic | (space.in_growth & (resident.position > space.vanishing))
        free |= resident.owned & smooth & ~pressed
    scale = resident.gross[free]
    count, accuracy = len(scale), resident.accuracy
    nudge = accuracy.central_difference if central else accuracy.forward_difference
    # At an optimum in growth the gross gradient vanishes with the net one.
    scale = np.maximum(scale, _LEAST_SCALE * (scale.max(initial=0.0) or 1.0))

    def nudged(direction: Floats) -> tuple[Floats, float] | None:
        """The gradient a little way off, and how far. None past a bound, a kink or a limit."""
        wanted = resident.position.copy()
        wanted[free] += direction
        position = selection.step(resident, wanted)
        if count > most and not resident.bindings:
            position = wanted  # of so many components some will always touch a bound
        if abs(position - wanted)[free].max() > _CUT_SHORT * nudge:
            return None
        moved = selection.move(position, resident, settle=False)
        if moved is None or (moved.pinned != resident.pinned).any():
            return None
        return moved.gradient.value[free], nudge

    def change(direction: Floats) -> Floats | None:
        forth = nudged(nudge * direction)
        back = nudged(-nudge * direction) if central or forth is None else None
        if forth is None and back is None:
            return None
        here = resident.gradient.value[free], 0.0
        (high, ahead), (low, behind) = forth or here, back or here
        return (high - low) / (scale * (ahead + behind))

    basis = list(np.eye(count)) if count <= most else []
    if not basis and count:
        first = (
            np.sin(np.arange(1.0, count + 1) ** 2)
            if central
            else resident.gradient.value[free] / scale
        )
        basis = [first / np.linalg.norm(first)]
    images: list[Floats] = []
    for direction in basis:
        if (image := change(direction)) is None:
            return None
        images.append(image)
        if count > most > len(basis):
            known = np.array(basis)
            rest = image - known.T @ (known @ image)
            rest -= known.T @ (known @ rest)
            if np.linalg.norm(rest) > FLAT * np.linalg.norm(images[0]):
                basis.append(rest / np.linalg.norm(rest))
    directions, columns = (
        np.reshape(basis, (len(basis), count)),
        np.reshape(images, (len(basis), count)),
    )
    return Response(free, scale, directions.T, directions @ columns.T)


def flat_directions(found: Response) -> int:
    """Along how many of the directions tried selection stays as it is."""
    rows = found.balanced if len(found.matrix) == len(found.scale) else found.matrix
    values = np.linalg.svd(rows, compute_uv=False) if rows.size else np.empty(0)
    return int((values <= max(FLAT * values.max(initial=0.0), _NO_RESPONSE)).sum())
