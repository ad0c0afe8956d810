"""Where a resident's attractor ends, and it falls to another."""

from evodisp._theory.selection.selection import Resident, Selection

_HALVINGS = 12  # of the way between two residents, to find where an attractor ends


def has_jumped(selection: Selection, before: Resident, after: Resident) -> bool:
    """Whether `after` is on another attractor: with the traits put back, it does not return."""
    if before.state.is_irregular or after.state.is_irregular:
        return False
    back = selection.move(before.position, after)
    if back is None or back.state.is_irregular:
        return False
    return not selection.is_same_attractor(before.state, back.state)


def last_before_jump(selection: Selection, before: Resident, after: Resident) -> Resident | None:
    """The last resident on the attractor of `before`, on the way to the traits of `after`.

    None if in short steps it gets there without a jump.
    """
    beyond, jumped = after.position, False
    for _ in range(_HALVINGS):
        position = (before.position + beyond) / 2
        middle = selection.move(position, before)
        if middle is None or has_jumped(selection, before, middle):
            beyond, jumped = position, True
        else:
            before = middle
    if not jumped:
        last = selection.move(beyond, before)
        jumped = last is None or has_jumped(selection, before, last)
    return before if jumped else None
