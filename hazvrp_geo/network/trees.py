"""Dijkstra's algorithm from several places in one call, and the paths that it finds."""

from typing import Any, NamedTuple

import numpy as np

from hazvrp_geo.network.overlay import Index, Overlay
from risk_models.arrays import Bools, Floats, Ints
from risk_models.compiled import helper, kernel


class Terminals(NamedTuple):
    """Where paths start and end in an overlay's core.

    Place `p` is left by the nodes `leaves[first[p] : first[p + 1]]`. `arrives` gives the place
    that each node reaches, or −1. A node that `follows_on` has one way in and reaches no place.
    """

    first: Ints
    leaves: Index
    arrives: Index
    follows_on: Bools


class Trees(NamedTuple):
    """A row for each search: the edge into each node, and the node at each place or −1."""

    core: Overlay
    entered_by: Index
    arrival: Index

    @classmethod
    def grown(
        cls,
        core: Overlay,
        terminals: Terminals,
        *,
        edge_weights: Floats,
        leaving_weights: Floats,
        sources: Ints,
        wanted: Bools,
    ) -> "Trees":
        """Search from each source until it reaches the places in its row of `wanted`."""
        size, room = len(core.nodes), len(edge_weights) + len(core.nodes)
        entered_by = np.empty((len(sources), size), dtype=np.int32)
        arrival = np.full(wanted.shape, -1, dtype=np.int32)
        _dijkstra(
            core.start, core.head, edge_weights, *terminals, leaving_weights,
            sources, wanted, entered_by, arrival,
            np.empty(size), np.empty(room), np.empty(room, np.int32), np.empty(size + 1, np.int32),
        )  # fmt: skip
        return cls(core, entered_by, arrival)

    def sums(self, on_edge: Floats, on_first: Floats) -> Floats:
        """Add up each column along the path to each place: its edges, and its first node."""
        sums = np.zeros((*self.arrival.shape, on_edge.shape[1]))
        _sum_paths(self.entered_by, self.core.tail, self.arrival, on_edge, on_first, sums)
        return sums

    def paths(self, rows: Ints, places: Ints) -> tuple[Index, Index, Ints]:
        """Return some paths' first nodes, their edges end to end, and where each one's edges end.

        Each place must have been reached.
        """
        nodes, ends = self.arrival[rows, places], np.zeros(len(rows), dtype=np.int64)
        tree = self.entered_by, self.core.tail, np.ascontiguousarray(rows)
        _trace(*tree, nodes.copy(), ends, np.empty(0, dtype=np.int32))
        ends = np.cumsum(ends)
        edges = np.empty(ends.max(initial=0), dtype=np.int32)
        _trace(*tree, nodes, ends.copy(), edges)
        return nodes, edges, ends


# The heap is four-way. Unsigned places spare Numba its test for a negative index.
@helper
def _push(keys: Floats, items: Index, size: int, key: float, item: Any) -> None:
    hole = np.uint32(size)
    while hole > 0:
        parent = np.uint32((hole - 1) >> 2)
        if keys[parent] <= key:
            break
        keys[hole], items[hole] = keys[parent], items[parent]
        hole = parent
    keys[hole], items[hole] = key, item


@helper
def _pop(keys: Floats, items: Index, size: int) -> None:
    """Drop the top of the heap, which has `size` entries afterwards."""
    key, item, hole = keys[size], items[size], np.uint32(0)
    while 4 * hole + 1 < size:
        least = first = np.uint32(4 * hole + 1)
        if first + 3 < size:
            # Arithmetic in place of branches, which would be guessed wrong half the time.
            left = np.uint32(first + (keys[np.uint32(first + 1)] < keys[first]))
            third = np.uint32(first + 2)
            right = np.uint32(third + (keys[np.uint32(first + 3)] < keys[third]))
            least = np.uint32(left + ((right - left) & -np.int64(keys[right] < keys[left])))
        else:
            for child in range(first + 1, size):
                if keys[child] < keys[least]:
                    least = np.uint32(child)
        if keys[least] >= key:
            break
        keys[hole], items[hole] = keys[least], items[least]
        hole = least
    keys[hole], items[hole] = key, item


@kernel
def _dijkstra(
    move_start: Index,
    move_to: Index,
    move_weights: Floats,
    first: Ints,
    leaves: Index,
    arrives: Index,
    follows_on: Bools,
    leaving_weights: Floats,
    sources: Ints,
    wanted: Bools,
    entered_by: Index,
    arrival: Index,
    best: Floats,
    keys: Floats,
    items: Index,
    stack: Index,
) -> None:
    """Fill `entered_by` and `arrival`. A node that `follows_on` is settled without the heap."""
    for row in range(len(sources)):
        remaining = size = int(np.int64(0))  # A literal would compile `_push` twice.
        for node in range(len(best)):
            best[node] = np.inf
        for place in range(wanted.shape[1]):
            remaining += wanted[row, place]
        for leaving in range(first[sources[row]], first[sources[row] + 1]):
            start = np.uint32(leaves[leaving])
            best[start], entered_by[row, start] = leaving_weights[leaving], -1
            if best[start] < np.inf:
                _push(keys, items, size, best[start], start)
                size += 1
        while size > 0 and remaining > 0:
            key, node = keys[0], items[0]
            size -= 1
            _pop(keys, items, size)
            if key > best[node]:
                continue
            place = arrives[node]
            if place >= 0 and wanted[row, place] and arrival[row, place] < 0:
                arrival[row, place] = node
                remaining -= 1
            stack[0], depth = node, 1
            while depth:
                depth -= 1
                node = stack[depth]
                here = best[node]
                for move in range(np.uint32(move_start[node]), np.uint32(move_start[node + 1])):
                    onto = np.uint32(move_to[move])
                    through = here + move_weights[move]
                    if through < best[onto]:
                        best[onto], entered_by[row, onto] = through, move
                        if follows_on[onto]:
                            stack[depth] = onto
                            depth += 1
                        else:
                            _push(keys, items, size, through, onto)
                            size += 1


@kernel
def _sum_paths(
    entered_by: Index, tail: Index, arrival: Index, on_edge: Floats, on_first: Floats, sums: Floats
) -> None:
    for row in range(len(arrival)):
        for place in range(arrival.shape[1]):
            node = arrival[row, place]
            while node >= 0 and entered_by[row, node] >= 0:
                for column in range(sums.shape[2]):
                    sums[row, place, column] += on_edge[entered_by[row, node], column]
                node = tail[entered_by[row, node]]
            for column in range(sums.shape[2]):
                sums[row, place, column] += on_first[node, column] if node >= 0 else np.inf


@kernel
def _trace(
    entered_by: Index, tail: Index, rows: Ints, nodes: Index, ends: Ints, edges: Index
) -> None:
    """Walk each of `nodes` back to its path's first, writing the edges backwards from `ends`.

    With no room in `edges`, count each path's edges in `ends` instead.
    """
    for path in range(len(rows)):
        while entered_by[rows[path], nodes[path]] >= 0:
            edge = entered_by[rows[path], nodes[path]]
            nodes[path] = tail[edge]
            if len(edges):
                ends[path] -= 1
                edges[ends[path]] = edge
            else:
                ends[path] += 1
