"""The graph of a sparse matrix, and its strongly connected parts."""

import numpy as np

from evodisp._engine.native import Indices, Struct, compiled

_UNSEEN = -1


class Walk(Struct):
    """The working space of a depth-first search, with one number in each array for each node."""

    seen: Indices  # when it was first met
    earliest: Indices  # the first-met node that it is known to lead to, and that has no part yet
    cursor: Indices  # its next edge
    stack: Indices
    waiting: Indices  # for a part


def allocate_walk(nodes: int) -> Walk:
    names = ("seen", "earliest", "cursor", "stack", "waiting")
    return Walk(**{name: np.zeros(nodes, np.int64) for name in names})


@compiled
def group_by(keys: Indices, starts: Indices, items: Indices) -> None:
    """List the indices of the keys, key by key. `starts` has one place more than there are keys."""
    for key in range(len(starts)):
        starts[key] = 0
    for k in range(len(keys)):
        starts[keys[k]] += 1
    for key in range(1, len(starts)):
        starts[key] += starts[key - 1]
    for k in range(len(keys) - 1, -1, -1):
        starts[keys[k]] -= 1
        items[starts[keys[k]]] = k


@compiled
def find_parts(walk: Walk, starts: Indices, ends: Indices, part_of: Indices) -> int:
    """Number the parts, each after all that it leads to (Tarjan 1972). Returns how many.

    A node's edges lead to `ends[starts[node]:starts[node + 1]]`.
    """
    seen, earliest, cursor, stack = walk.seen, walk.earliest, walk.cursor, walk.stack
    for node in range(len(part_of)):
        seen[node], part_of[node], cursor[node] = _UNSEEN, _UNSEEN, starts[node]
    parts, met, waiting = 0, 0, 0
    for root in range(len(part_of)):
        stack[0], depth = root, 0 if seen[root] == _UNSEEN else -1
        while depth >= 0:
            node = stack[depth]
            if seen[node] == _UNSEEN:
                seen[node], earliest[node], walk.waiting[waiting] = met, met, node
                met, waiting = met + 1, waiting + 1
            edge = cursor[node]
            while edge < starts[node + 1] and seen[ends[edge]] != _UNSEEN:
                if part_of[ends[edge]] == _UNSEEN:
                    earliest[node] = min(earliest[node], earliest[ends[edge]])
                edge += 1
            cursor[node] = edge
            if edge < starts[node + 1]:
                depth += 1
                stack[depth] = ends[edge]
                continue
            depth -= 1
            if earliest[node] == seen[node]:
                while part_of[node] == _UNSEEN:
                    waiting -= 1
                    part_of[walk.waiting[waiting]] = parts
                parts += 1
    return parts
