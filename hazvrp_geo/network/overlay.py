"""Shrinks a graph to a core that has the same shortest paths, whatever the weights.

A node with few neighbours is replaced by a shortcut from each of those before it to each of those
after it. Which nodes go does not depend on the weights, so one overlay serves every search, as in
customizable contraction hierarchies (Dibbelt, Strasser and Wagner, 2016).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from risk_models.arrays import Bools, Floats, Ints, ranges
from risk_models.compiled import kernel

Index = NDArray[np.int32]

_MOST_SHORTCUTS = 80
# A pass that removes fewer than this share of the nodes costs more than it saves.
_LEAST_GAIN = 0.06
# Knuth's multiplicative hash, so that neighbours do not wait for each other in a long chain.
_SCATTER = 2654435761


@dataclass(frozen=True, kw_only=True, eq=False)
class Overlay:
    """Edges are numbered with the graph's own first, and then the shortcuts.

    Each row of `triangles` holds two edges in driving order and one that they can replace.
    `number` gives each node's number in the core. The core's edges out of node `n` are `edge` and
    `head` from `start[n]` up to `start[n + 1]`.
    """

    edges: int
    triangles: Index
    nodes: Ints
    number: Index
    start: Index
    tail: Index
    head: Index
    edge: Index

    @classmethod
    def of(cls, tail: Ints, head: Ints, kept: Bools, *, contract: bool) -> "Overlay":
        """Return an overlay whose core has the `kept` nodes. Edges are in order of their tails."""
        size, count = len(kept), len(tail)
        edge, alive = np.arange(count), np.ones(size, dtype=bool)
        triangles = [np.zeros((0, 3), dtype=np.int32)]
        while contract:
            going = _next_to_go(tail, head, alive & ~kept)
            if going.sum() <= _LEAST_GAIN * alive.sum():
                break
            alive &= ~going
            tail, head, edge, found = _bypass(tail, head, edge, going, count)
            count = max(count, int(edge.max(initial=-1)) + 1)
            triangles.append(found.astype(np.int32))
        number = (np.cumsum(alive) - 1).astype(np.int32)
        leaving = np.bincount(number[tail], minlength=int(alive.sum()))
        return cls(
            edges=count,
            triangles=np.vstack(triangles),
            nodes=np.flatnonzero(alive),
            number=number,
            start=np.append(0, np.cumsum(leaving)).astype(np.int32),
            tail=number[tail],
            head=number[head],
            edge=edge.astype(np.int32),
        )

    def weighted(self, own_weights: Floats) -> tuple[Floats, Index]:
        """Return the weight of each core edge, and for every edge its best triangle or −1."""
        weights = np.full(self.edges, np.inf)
        weights[: len(own_weights)] = own_weights
        best = np.full(self.edges, -1, dtype=np.int32)
        _relax(self.triangles, weights, best)
        return weights[self.edge], best

    def summed(self, own_values: Floats, best: Index) -> Floats:
        """Return each column's sum along each core edge, given a row for each of the graph's."""
        values = np.empty((self.edges, own_values.shape[1]))
        values[: len(own_values)] = own_values
        _add_up(self.triangles, best, values)
        return values[self.edge]

    def unpacked(self, core_edges: Index | Ints, best: Index) -> Index:
        """Return the graph's own edges along a run of core edges."""
        return self.unpacked_runs(core_edges, best)[0]

    def unpacked_runs(self, core_edges: Index | Ints, best: Index) -> tuple[Index, Ints]:
        """Return what `unpacked` does, where each core edge starts in it, and its length."""
        edges, starts = self.edge[core_edges], np.zeros(len(core_edges) + 1, dtype=np.int64)
        # Each pass of contraction deepens the stack by one at most, and passes are few.
        stack, found = np.empty(1024, dtype=np.int32), np.empty(32 * len(edges), dtype=np.int32)
        _unpack(edges, self.triangles, best, stack, found, starts)
        if starts[-1] > len(found):
            found = np.empty(starts[-1], dtype=np.int32)
            _unpack(edges, self.triangles, best, stack, found, starts)
        return found[: starts[-1]], starts


def _next_to_go(tail: Ints, head: Ints, removable: Bools) -> Bools:
    """Return nodes that need few shortcuts, and of which no two are neighbours."""
    size = len(removable)
    entering, leaving = np.bincount(head, minlength=size), np.bincount(tail, minlength=size)
    nodes = np.flatnonzero(removable)
    shortcuts = entering[nodes] * leaving[nodes]
    few = shortcuts <= _MOST_SHORTCUTS
    nodes, shortcuts = nodes[few], shortcuts[few]
    going = np.zeros(size, dtype=bool)
    going[nodes] = True
    rank = np.empty(size, dtype=np.int64)
    growth = shortcuts - entering[nodes] - leaving[nodes]
    rank[nodes] = (np.maximum(growth, 0) // 3 << 32) + (nodes * _SCATTER & 0xFFFFFFFF)
    both = np.flatnonzero(going[tail] & going[head])
    first, second = tail[both], head[both]
    going[np.where(rank[first] > rank[second], first, second)] = False
    return going


def _bypass(
    tail: Ints, head: Ints, edge: Ints, going: Bools, count: int
) -> tuple[Ints, Ints, Ints, Ints]:
    """Return the edges without some nodes, still in order, and the triangles that this takes."""
    size = len(going)
    start = np.append(0, np.cumsum(np.bincount(tail, minlength=size)))
    into = np.flatnonzero(going[head])
    onward = np.diff(start)[head[into]]
    first, second = np.repeat(into, onward), ranges(start[head[into]], onward)
    # A loop is part of no shortest path.
    is_open = tail[first] != head[second]
    first, second = first[is_open], second[is_open]

    stays = np.flatnonzero(~going[tail] & ~going[head])
    keys = np.concatenate([tail[stays] << 32 | head[stays], tail[first] << 32 | head[second]])
    order = np.argsort(keys, kind="stable")
    # Of parallel edges the first leads, which is an old one if there is any.
    leads = (np.diff(keys[order], prepend=-1) != 0) | (order < len(stays))
    leaders = order[leads]
    numbers = np.append(edge[stays], np.zeros_like(first))[leaders]
    new = np.flatnonzero(leaders >= len(stays))
    numbers[new] = count + np.arange(len(new))
    replaced = np.empty(len(keys), dtype=np.int64)
    replaced[order] = numbers[np.cumsum(leads) - 1]
    triangles = np.column_stack([edge[first], edge[second], replaced[len(stays) :]])
    keys = keys[leaders]
    return keys >> 32, keys & 0xFFFFFFFF, numbers, triangles


@kernel
def _relax(triangles: Index, weights: Floats, best: Index) -> None:
    for row in range(len(triangles)):
        through = weights[triangles[row, 0]] + weights[triangles[row, 1]]
        if through < weights[triangles[row, 2]]:
            weights[triangles[row, 2]], best[triangles[row, 2]] = through, row


@kernel
def _add_up(triangles: Index, best: Index, values: Floats) -> None:
    for row in range(len(triangles)):
        first, second, whole = triangles[row, 0], triangles[row, 1], triangles[row, 2]
        if best[whole] == row:
            for column in range(values.shape[1]):
                values[whole, column] = values[first, column] + values[second, column]


@kernel
def _unpack(
    edges: Index, triangles: Index, best: Index, stack: Index, found: Index, starts: Ints
) -> None:
    """Write as many of the graph's own edges as fit, and count them all in `starts`."""
    count = 0
    for place in range(len(edges)):
        stack[0], depth = edges[place], 1
        while depth:
            depth -= 1
            row = best[stack[depth]]
            if row >= 0:
                stack[depth], stack[depth + 1] = triangles[row, 1], triangles[row, 0]
                depth += 2
            else:
                if count < len(found):
                    found[count] = stack[depth]
                count += 1
        starts[place + 1] = count
