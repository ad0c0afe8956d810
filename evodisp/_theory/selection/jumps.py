"""Where a resident's attractor ends, and it falls to another."""

from evodisp._model.model import Floats
from evodisp._theory.numerics.bisection import Bracket, bisect
from evodisp._theory.selection.resident import Resident, make_same_environment
from evodisp._theory.selection.selection import Selection


def has_jumped(selection: Selection, before: Resident, after: Resident) -> bool:
    """Whether `after` is on another attractor: with the traits put back, it does not return.

    Under noise or chaos, mean densities are too uncertain to show that.
    """
    if not (before.accuracy.is_smooth and after.accuracy.is_smooth):
        return False
    back = selection.move(before.position, after)
    if back is None or not back.accuracy.is_smooth:
        return False
    return not make_same_environment(before.environment, back.environment)


def last_before_jump(selection: Selection, before: Resident, after: Resident) -> Resident | None:
    """The last resident on the attractor of `before`, on the way to the traits of `after`.

    It is None if in short steps the resident gets there without a jump.
    """

    def without_jump(position: Floats, near: Resident) -> Resident | None:
        moved = selection.move(position, near)
        return None if moved is None or has_jumped(selection, near, moved) else moved

    way = Bracket(before.position, after.position, before)
    edge = bisect(way, without_jump, halvings=before.accuracy.edge_halvings)
    arrives = edge.outside is after.position and without_jump(after.position, edge.found)
    return None if arrives else edge.found
