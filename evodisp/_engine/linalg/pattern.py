"""What follows from the places of a sparse matrix's entries, whatever their values.

The unknowns fall into strongly connected *parts*, which are solved in turn, from upstream. In a
part, neighbouring steps of the elimination share a small dense matrix, their *front* (Duff and
Reid 1983). Its members are its own unknowns, then its *border*, which it hands on to a later one.
"""

import numpy as np

from evodisp._engine.linalg.graphs import Walk, allocate_walk, find_parts, group_by
from evodisp._engine.native import Indices, Struct, compiled

# A front takes in the next step while the zeros that this stores stay below a few, plus a share.
_FEW_ZEROS, _SHARE_OF_ZEROS = 6, 0.1
# Handing on a wide border takes as long as eliminating this many more zeros for each member of it.
_WIDE_BORDER, _ZEROS_PER_MEMBER = 48, 8


class Pattern(Struct):
    """The parts and fronts of a sparse matrix, and where each of its entries goes in them."""

    size: int
    count: int  # of entries
    sequence: Indices  # the order of elimination that was asked for
    steps: Indices  # the one that is used: the unknown of each step
    step_of: Indices
    parts: int
    part_of: Indices  # per unknown
    first_front: Indices  # per part, and one more
    fronts: int
    first_step: Indices  # per front and one more, as are the next two
    first_member: Indices
    first_factor: Indices
    children: Indices  # per front: how many borders it takes in
    members: Indices
    entries: Indices  # those of each front, then those that flow into each part
    first_entry: Indices
    places: Indices  # of those entries, in their fronts
    widest: int  # front
    deepest: int  # the most numbers in the borders that wait at one time
    work: float  # multiplications to factor it
    parent: Indices  # per step: the first later one that it changes, or -1
    later: Indices  # per step: how many later ones it changes
    walk: Walk  # scratch, also once the parts are found


def allocate_pattern(size: int, count: int, members: int) -> Pattern:
    per_unknown = (
        "sequence steps step_of part_of first_front first_step first_member first_factor children "
        "parent later"
    )
    lengths = dict.fromkeys(per_unknown.split(), size + 1)
    lengths |= {"entries": count, "places": count, "members": members, "first_entry": 2 * size + 2}
    arrays = {name: np.zeros(length, np.int64) for name, length in lengths.items()}
    return Pattern(**arrays, walk=allocate_walk(size + 1))


@compiled
def unknowns_of(pattern: Pattern, part: int) -> Indices:
    first, last = pattern.first_front[part], pattern.first_front[part + 1]
    return pattern.steps[pattern.first_step[first] : pattern.first_step[last]]


@compiled
def members_of(pattern: Pattern, front: int) -> Indices:
    return pattern.members[pattern.first_member[front] : pattern.first_member[front + 1]]


@compiled
def own_count(pattern: Pattern, front: int) -> int:
    return pattern.first_step[front + 1] - pattern.first_step[front]


@compiled
def border_of(pattern: Pattern, front: int) -> Indices:
    return members_of(pattern, front)[own_count(pattern, front) :]


@compiled
def entries_of(pattern: Pattern, group: int) -> Indices:
    return pattern.entries[pattern.first_entry[group] : pattern.first_entry[group + 1]]


@compiled
def inflow_of(pattern: Pattern, part: int) -> Indices:
    """The entries by which a part depends on earlier ones."""
    return entries_of(pattern, pattern.fronts + part)


@compiled
def _order_by_part(pattern: Pattern, rows: Indices, columns: Indices) -> None:
    size, ends, keys = pattern.size, pattern.places, pattern.parent
    group_by(rows, pattern.first_entry[: size + 1], pattern.entries)
    for k in range(len(rows)):
        ends[k] = columns[pattern.entries[k]]
    pattern.parts = find_parts(pattern.walk, pattern.first_entry, ends, pattern.part_of[:size])
    for k in range(size):
        keys[k] = pattern.part_of[pattern.sequence[k]]
    group_by(keys[:size], pattern.first_front[: pattern.parts + 1], pattern.steps)
    for step in range(size):
        pattern.steps[step] = pattern.sequence[pattern.steps[step]]
        pattern.step_of[pattern.steps[step]] = step


@compiled
def _grow_tree(pattern: Pattern, rows: Indices, columns: Indices) -> None:
    """Set `parent` and `later`, as if each entry within a part had a mirror image."""
    size, step_of, keys = pattern.size, pattern.step_of, pattern.places
    parent, later, reached = pattern.parent, pattern.later, pattern.walk.seen
    for k in range(len(rows)):
        within = pattern.part_of[rows[k]] == pattern.part_of[columns[k]]
        keys[k] = max(step_of[rows[k]], step_of[columns[k]]) if within else size
    group_by(keys[: len(rows)], pattern.first_entry[: size + 2], pattern.entries)
    for step in range(size):
        parent[step], later[step], reached[step] = -1, 0, step
        entries = entries_of(pattern, step)
        for k in range(len(entries)):
            earlier = min(step_of[rows[entries[k]]], step_of[columns[entries[k]]])
            while reached[earlier] != step:
                reached[earlier] = step
                later[earlier] += 1
                if parent[earlier] < 0:
                    parent[earlier] = step
                earlier = parent[earlier]


@compiled
def _permute(values: Indices, moved: Indices, scratch: Indices) -> None:
    for k in range(len(moved)):
        scratch[moved[k]] = values[k]
    for k in range(len(moved)):
        values[k] = scratch[k]


@compiled
def _gather_branches(pattern: Pattern) -> None:
    """Put each step straight after its descendants, so that borders wait on a stack."""
    size, parent, walk = pattern.size, pattern.parent, pattern.walk
    branch, moved, free = walk.seen, walk.earliest[:size], walk.cursor
    for step in range(size):
        branch[step] = 1
    for step in range(size):
        if parent[step] >= 0:
            branch[parent[step]] += branch[step]
    for step in range(size - 1, -1, -1):
        moved[step] = step
        if parent[step] >= 0:
            moved[step] = free[parent[step]]
            free[parent[step]] -= branch[step]
            parent[step] = moved[parent[step]]
        free[step] = moved[step] - 1
    _permute(parent, moved, free)
    _permute(pattern.later, moved, free)
    _permute(pattern.steps, moved, free)
    for step in range(size):
        pattern.step_of[pattern.steps[step]] = step


@compiled
def _cut_into_fronts(pattern: Pattern) -> None:
    later, front, part, own, zeros = pattern.later, 0, 0, 0, 0
    pattern.widest, pattern.work = 0, 0.0
    for step in range(pattern.size):
        own += 1
        width = own + later[step]
        pattern.work += float(later[step]) ** 2
        if pattern.parent[step] == step + 1:
            zeros += own * (later[step + 1] + 1 - later[step])
            saved = _ZEROS_PER_MEMBER * later[step] if later[step] >= _WIDE_BORDER else 0
            if zeros <= _FEW_ZEROS + _SHARE_OF_ZEROS * own * width + saved:
                continue
        pattern.first_step[front + 1] = step + 1
        pattern.first_member[front + 1] = pattern.first_member[front] + width
        pattern.first_factor[front + 1] = pattern.first_factor[front] + own * (width + later[step])
        pattern.widest = max(pattern.widest, width)
        front, own, zeros = front + 1, 0, 0
        if pattern.parent[step] < 0:
            part += 1
            pattern.first_front[part] = front
    pattern.fronts = front


@compiled
def _count_children(pattern: Pattern) -> None:
    waiting, depth, numbers = pattern.walk.waiting, 0, 0  # the last step of each front that waits
    pattern.deepest = 0
    for front in range(pattern.fronts):
        last, before = pattern.first_step[front + 1] - 1, depth
        while depth > 0 and pattern.parent[waiting[depth - 1]] <= last:
            depth -= 1
            numbers -= pattern.later[waiting[depth]] * pattern.later[waiting[depth]]
        pattern.children[front] = before - depth
        if pattern.parent[last] >= 0:
            waiting[depth], depth = last, depth + 1
            numbers += pattern.later[last] * pattern.later[last]
            pattern.deepest = max(pattern.deepest, numbers)


@compiled
def plan_fronts(pattern: Pattern, rows: Indices, columns: Indices) -> None:
    """Find the parts and fronts, and the room that they need. `size` and `sequence` must be set."""
    _order_by_part(pattern, rows, columns)
    _grow_tree(pattern, rows, columns)
    _gather_branches(pattern)
    _cut_into_fronts(pattern)
    _count_children(pattern)


@compiled
def _share_out_entries(pattern: Pattern, rows: Indices, columns: Indices) -> None:
    """An entry within a part belongs to the earlier front of its two unknowns."""
    front_of, keys = pattern.walk.cursor, pattern.places[: len(rows)]
    for front in range(pattern.fronts):
        for step in range(pattern.first_step[front], pattern.first_step[front + 1]):
            front_of[pattern.steps[step]] = front
    for k in range(len(rows)):
        part = pattern.part_of[rows[k]]
        keys[k] = pattern.fronts + part
        if part == pattern.part_of[columns[k]]:
            keys[k] = min(front_of[rows[k]], front_of[columns[k]])
    group_by(keys, pattern.first_entry[: pattern.fronts + pattern.parts + 1], pattern.entries)


@compiled
def _enrol(members: Indices, count: int, position: Indices, unknown: int) -> int:
    """Put an unknown after the first `count` members, unless it is one. Returns the new count."""
    if position[unknown] < count and members[position[unknown]] == unknown:
        return count
    members[count], position[unknown] = unknown, count
    return count + 1


@compiled
def fill_fronts(pattern: Pattern, rows: Indices, columns: Indices) -> None:
    """After `plan_fronts`: list each front's members, and give each entry its place."""
    _share_out_entries(pattern, rows, columns)
    position, waiting, depth = pattern.walk.earliest, pattern.walk.waiting, 0
    for front in range(pattern.fronts):
        members, entries, count = members_of(pattern, front), entries_of(pattern, front), 0
        for step in range(pattern.first_step[front], pattern.first_step[front + 1]):
            count = _enrol(members, count, position, pattern.steps[step])
        for _ in range(pattern.children[front]):
            depth -= 1
            border = border_of(pattern, waiting[depth])
            for k in range(len(border)):
                count = _enrol(members, count, position, border[k])
        places = pattern.places[pattern.first_entry[front] :]
        for k in range(len(entries)):
            row, column = rows[entries[k]], columns[entries[k]]
            count = _enrol(members, count, position, row)
            count = _enrol(members, count, position, column)
            places[k] = position[row] * len(members) + position[column]
        if count > own_count(pattern, front):
            waiting[depth], depth = front, depth + 1
