"""Who lives where. A *group* is some individuals of one morph in one compartment.

Here compartments are numbered through all species, as their densities are in the environment.
A morph may have several groups in a compartment.
"""

from evodisp._engine.native import Indices, Struct, compiled, entry


class Crowd(Struct):
    """The groups of individuals in each compartment."""

    number: Indices  # of individuals per compartment, as are the next three
    start: Indices  # its first group
    used: Indices  # how many it has
    room: Indices  # and how many it has room for
    morph: Indices  # per group
    count: Indices
    end: int  # of the groups that belong to some compartment
    place: Indices  # scratch, per morph: its group in the compartment being filled, if it has one


@compiled
def open_compartment(crowd: Crowd, compartment: int) -> None:
    """Start a compartment anew, empty, after all the others."""
    crowd.start[compartment] = crowd.end
    crowd.used[compartment] = crowd.number[compartment] = 0


@compiled
def join_last(crowd: Crowd, compartment: int, morph: int, count: int) -> bool:
    """Add to the compartment that was opened last. Returns whether there was room."""
    group = crowd.place[morph]
    if not (crowd.start[compartment] <= group < crowd.end and crowd.morph[group] == morph):
        if crowd.end == len(crowd.morph):
            return False
        group = crowd.place[morph] = crowd.end
        crowd.morph[group], crowd.count[group] = morph, 0
        crowd.end += 1
        crowd.used[compartment] += 1
    crowd.count[group] += count
    crowd.number[compartment] += count
    return True


@entry
def merge_groups(crowd: Crowd, merged: Crowd) -> None:
    """Copy a crowd, with one group for each morph in a compartment, and no gaps."""
    merged.end = 0
    for compartment in range(len(crowd.number)):
        open_compartment(merged, compartment)
        start = crowd.start[compartment]
        for group in range(start, start + crowd.used[compartment]):
            join_last(merged, compartment, crowd.morph[group], crowd.count[group])


@entry
def count_by_morph(crowd: Crowd, counts: Indices) -> None:
    """Add each morph's individuals to `counts`."""
    for compartment in range(len(crowd.number)):
        start = crowd.start[compartment]
        for group in range(start, start + crowd.used[compartment]):
            counts[crowd.morph[group]] += crowd.count[group]


@compiled
def group_of(crowd: Crowd, compartment: int, individual: int) -> int:
    group = crowd.start[compartment]
    if crowd.used[compartment] == crowd.number[compartment]:
        return group + individual
    if crowd.used[compartment] <= 2:  # quicker without a branch
        return group + (individual >= crowd.count[group])
    while individual >= crowd.count[group]:
        individual -= crowd.count[group]
        group += 1
    return group


@compiled
def remove_one(crowd: Crowd, compartment: int, group: int) -> None:
    crowd.number[compartment] -= 1
    crowd.count[group] -= 1
    if crowd.count[group] == 0:
        crowd.used[compartment] -= 1
        last = crowd.start[compartment] + crowd.used[compartment]
        crowd.morph[group], crowd.count[group] = crowd.morph[last], crowd.count[last]


@compiled
def _make_room(crowd: Crowd, compartment: int) -> bool:
    """Move a compartment's groups to the end, with twice the room. Returns whether they fit."""
    start, room = crowd.start[compartment], 2 * crowd.room[compartment] + 2
    if crowd.end + room > len(crowd.morph):
        return False
    for k in range(crowd.used[compartment]):
        crowd.morph[crowd.end + k] = crowd.morph[start + k]
        crowd.count[crowd.end + k] = crowd.count[start + k]
    crowd.start[compartment], crowd.room[compartment] = crowd.end, room
    crowd.end += room
    return True


@compiled
def add_alone(crowd: Crowd, compartment: int, morph: int) -> bool:
    """Add one individual, in a group of its own. Returns whether there was room."""
    if crowd.used[compartment] == crowd.room[compartment] and not _make_room(crowd, compartment):
        return False
    group = crowd.start[compartment] + crowd.used[compartment]
    crowd.morph[group], crowd.count[group] = morph, 1
    crowd.used[compartment] += 1
    crowd.number[compartment] += 1
    return True


@compiled
def add_to_its_morph(crowd: Crowd, compartment: int, morph: int) -> bool:
    """Add one individual to its morph's group, or else alone. Returns whether there was room."""
    start = crowd.start[compartment]
    for group in range(start, start + crowd.used[compartment]):
        if crowd.morph[group] == morph:
            crowd.count[group] += 1
            crowd.number[compartment] += 1
            return True
    return add_alone(crowd, compartment, morph)
