"""The compiled searches of a `ShipmentRouter`. Weights lie on moves, and a path lists moves."""

from typing import Any, NamedTuple

import numpy as np

from risk_models.arrays import Bools, Floats, Ints
from risk_models.compiled import helper, kernel

# Stands for no path, so that two such distances can be subtracted.
FAR = 1e13
# Room for so many moves a path is tried first. With too little, the search is made again.
_USUAL_MOVES = 500


class Direction(NamedTuple):
    """Node `s` has the moves `moves[start[s] : start[s + 1]]`, each from `near` to `far`."""

    start: Ints
    moves: Ints
    near: Ints
    far: Ints


def distances(direction: Direction, weights: Floats, roots: Ints) -> Floats:
    """Return the least weight from any of the roots to every node."""
    best = np.full(len(direction.start) - 1, FAR)
    _distances(*direction, weights, roots, *_heap(len(weights) + len(roots)), best)
    return best


def find_paths(
    direction: Direction, weights: Floats, roots: Ints, goals: Ints, landmarks: Floats
) -> tuple[Ints, Ints, int]:
    """Return the paths end to end, each from its goal back; where each starts; and the work done.

    Equal roots that follow each other share one search. With `landmarks`, each pair has an A*
    search of its own (Goldberg and Harrelson 2005). A goal with no path has an empty one.
    """
    size = len(direction.start) - 1
    labels = np.full(size, np.inf), np.empty(size), np.full(size, -1), np.empty(size, np.int64)
    marks = np.zeros(size, dtype=bool), np.zeros(size, dtype=bool)
    starts, room = np.zeros(len(roots) + 1, dtype=np.int64), _USUAL_MOVES * len(roots)
    while True:
        found = np.empty(room, dtype=np.int64)
        work = _find_paths(
            *direction, weights, roots, goals, landmarks,
            *labels, *marks, *_heap(len(weights) + 1), found, starts,
        )  # fmt: skip
        if starts[-1] <= room:
            return found[: starts[-1]], starts, work
        room = int(starts[-1])


def follow_runs(heads: Ints, following: Ints) -> tuple[Ints, Ints]:
    """Return the states of the run from each head, end to end, and where each run starts."""
    states = np.empty(len(following), dtype=np.int64)
    starts = np.zeros(len(heads) + 1, dtype=np.int64)
    _follow_runs(heads, following, states, starts)
    return states[: starts[-1]], starts


def _heap(room: int) -> tuple[Floats, Ints]:
    return np.empty(room), np.empty(room, dtype=np.int64)


@helper
def _is_before(key: float, node: int, keys: Floats, nodes: Ints, place: Any) -> bool:
    """Equal keys go by node, so that a tie does not depend on the heap's history."""
    return bool((key < keys[place]) | ((key == keys[place]) & (node < nodes[place])))


@helper
def _push(keys: Floats, nodes: Ints, size: int, key: float, node: int) -> None:
    hole = np.uint32(size)
    while hole > 0:
        parent = np.uint32((hole - 1) >> 1)
        if not _is_before(key, node, keys, nodes, parent):
            break
        keys[hole], nodes[hole] = keys[parent], nodes[parent]
        hole = parent
    keys[hole], nodes[hole] = key, node


@helper
def _pop(keys: Floats, nodes: Ints, size: int) -> None:
    """Drop the top of the heap, which has `size` entries afterwards."""
    hole = np.uint32(0)
    # The hole sinks to the bottom with no branch to guess. The last entry then rises from there.
    while 2 * hole + 1 < size:
        left, right = np.uint32(2 * hole + 1), np.uint32(2 * hole + 2)
        least = np.uint32(left + _is_before(keys[right], nodes[right], keys, nodes, left))
        if least == size:
            break
        keys[hole], nodes[hole] = keys[least], nodes[least]
        hole = least
    _push(keys, nodes, int(hole), keys[size], nodes[size])


@kernel
def _distances(
    start: Ints,
    moves: Ints,
    near: Ints,
    far: Ints,
    weights: Floats,
    roots: Ints,
    keys: Floats,
    nodes: Ints,
    best: Floats,
) -> None:
    size = len(roots)
    for number in range(size):
        best[roots[number]] = 0.0
        _push(keys, nodes, number, 0.0, roots[number])
    while size:
        key, node, size = keys[0], nodes[0], size - 1
        _pop(keys, nodes, size)
        if key > best[node]:
            continue
        for place in range(start[node], start[node + 1]):
            onto, through = far[moves[place]], key + weights[moves[place]]
            if through < best[onto]:
                best[onto] = through
                _push(keys, nodes, size, through, onto)
                size += 1


@kernel
def _find_paths(
    start: Ints,
    moves: Ints,
    near: Ints,
    far: Ints,
    weights: Floats,
    roots: Ints,
    goals: Ints,
    landmarks: Floats,
    best: Floats,
    ahead: Floats,
    came_by: Ints,
    seen: Ints,
    wanted: Bools,
    settled: Bools,
    keys: Floats,
    nodes: Ints,
    found: Ints,
    starts: Ints,
) -> int:
    """Fill `starts`, and as much of `found` as fits. The labels and marks end as they began."""
    first = work = traced = 0
    while first < len(roots):
        root, last, remaining = roots[first], first + 1, 0
        while last < len(roots) and roots[last] == root and not landmarks.shape[1]:
            last += 1
        for pair in range(first, last):
            remaining += not wanted[goals[pair]]
            wanted[goals[pair]] = True
        aim, best[root], seen[0], count = goals[first], 0.0, root, 1
        keys[0], nodes[0], size = 0.0, root, 1
        while size and remaining:
            node, size = nodes[0], size - 1
            _pop(keys, nodes, size)
            if settled[node]:
                continue
            settled[node] = True
            remaining -= wanted[node]
            for place in range(start[node], start[node + 1]):
                move = moves[place]
                onto, through = far[move], best[node] + weights[move]
                if through < best[onto] and not settled[onto]:
                    if came_by[onto] < 0:
                        seen[count] = onto
                        count += 1
                        least = 0.0
                        for mark in range(landmarks.shape[1]):
                            least = max(least, landmarks[aim, mark] - landmarks[onto, mark])
                        ahead[onto] = least
                    best[onto], came_by[onto] = through, move
                    _push(keys, nodes, size, through + ahead[onto], onto)
                    size += 1
        for pair in range(first, last):
            node, wanted[goals[pair]] = goals[pair], False
            while came_by[node] >= 0:
                if traced < len(found):
                    found[traced] = came_by[node]
                node, traced = near[came_by[node]], traced + 1
            starts[pair + 1] = traced
        for number in range(count):
            node = seen[number]
            best[node], came_by[node], settled[node] = np.inf, -1, False
        first, work = last, work + count
    return work


@kernel
def _follow_runs(heads: Ints, following: Ints, states: Ints, starts: Ints) -> None:
    count = 0
    for run in range(len(heads)):
        state = heads[run]
        while state >= 0:
            states[count], state = state, following[state]
            count += 1
        starts[run + 1] = count
