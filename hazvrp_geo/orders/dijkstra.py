"""The compiled searches of a `ShipmentRouter`. Weights lie on moves, and a path lists moves."""

import heapq
from typing import NamedTuple

import numpy as np
from numba import njit

from risk_models.arrays import Floats, Ints

# Stands for no path, so that two such distances can be subtracted.
FAR = 1e13


class Direction(NamedTuple):
    """Node `s` has the moves `moves[start[s] : start[s + 1]]`, each from `near` to `far`."""

    start: Ints
    moves: Ints
    near: Ints
    far: Ints


@njit(cache=True, nogil=True)
def distances(direction: Direction, weights: Floats, roots: Ints) -> Floats:
    """Return the least weight from any of the roots to every node."""
    best = np.full(len(direction.start) - 1, FAR)
    best[roots] = 0.0
    heap = [(0.0, root) for root in roots]
    while heap:
        key, node = heapq.heappop(heap)
        if key > best[node]:
            continue
        for place in range(direction.start[node], direction.start[node + 1]):
            move = direction.moves[place]
            onto, through = direction.far[move], key + weights[move]
            if through < best[onto]:
                best[onto] = through
                heapq.heappush(heap, (through, onto))
    return best


@njit(cache=True, nogil=True)
def find_paths(
    direction: Direction, weights: Floats, roots: Ints, goals: Ints, landmarks: Floats
) -> tuple[Ints, Ints, int]:
    """Return the paths end to end, each from its goal back; where each starts; and the work done.

    Equal roots that follow each other share one search. With `landmarks`, each pair has an A*
    search of its own (Goldberg and Harrelson 2005). A goal with no path has an empty one.
    """
    size = len(direction.start) - 1
    best, ahead, came_by = np.full(size, np.inf), np.zeros(size), np.full(size, -1)
    wanted, settled = np.zeros(size, dtype=np.bool_), np.zeros(size, dtype=np.bool_)
    seen, found = np.empty(size, dtype=np.int64), [np.int64(0)][:0]
    starts, first, work = np.zeros(len(roots) + 1, dtype=np.int64), 0, 0
    while first < len(roots):
        root, last, remaining = roots[first], first + 1, 0
        while last < len(roots) and roots[last] == root and not landmarks.shape[1]:
            last += 1
        for goal in goals[first:last]:
            remaining += not wanted[goal]
            wanted[goal] = True
        aim, best[root], seen[0], count = goals[first], 0.0, root, 1
        heap = [(0.0, root)]
        while heap and remaining:
            node = heapq.heappop(heap)[1]
            if settled[node]:
                continue
            settled[node] = True
            remaining -= wanted[node]
            for place in range(direction.start[node], direction.start[node + 1]):
                move = direction.moves[place]
                onto, through = direction.far[move], best[node] + weights[move]
                if through < best[onto] and not settled[onto]:
                    if came_by[onto] < 0:
                        seen[count] = onto
                        count += 1
                        least = 0.0
                        for mark in range(landmarks.shape[1]):
                            least = max(least, landmarks[aim, mark] - landmarks[onto, mark])
                        ahead[onto] = least
                    best[onto], came_by[onto] = through, move
                    heapq.heappush(heap, (through + ahead[onto], onto))
        for pair in range(first, last):
            node, wanted[goals[pair]] = goals[pair], False
            while came_by[node] >= 0:
                found.append(came_by[node])
                node = direction.near[came_by[node]]
            starts[pair + 1] = len(found)
        for node in seen[:count]:
            best[node], came_by[node], settled[node] = np.inf, -1, False
        first, work = last, work + count
    return np.array(found), starts, work


@njit(cache=True, nogil=True)
def follow_runs(heads: Ints, following: Ints) -> tuple[Ints, Ints]:
    """Return the states of the run from each head, end to end, and where each run starts."""
    states = np.empty(len(following), dtype=np.int64)
    starts, count = np.zeros(len(heads) + 1, dtype=np.int64), 0
    for run, head in enumerate(heads):
        state = head
        while state >= 0:
            states[count], state = state, following[state]
            count += 1
        starts[run + 1] = count
    return states[:count], starts
