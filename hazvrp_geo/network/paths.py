"""Least-weight legal paths between stops, by Dijkstra's algorithm on the graph of moves."""

import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numba import njit

from data_pipeline.errors import InputError
from hazvrp_geo.network.graph import Graph
from hazvrp_geo.network.last_mile import LastMile
from hazvrp_geo.network.overlay import Index, Overlay
from hazvrp_geo.vrp.route import Leg
from risk_models.arrays import Bools, Floats, Ints

_STOPS_WORTH_CONTRACTING = 40
_EDGES_WORTH_THREADS = 300_000
_Result = TypeVar("_Result")


class Weights(NamedTuple):
    """What a path pays: for each arc, and for each hour that it loses at corners.

    An arc of infinite weight is closed.
    """

    arcs: Floats
    per_corner_hour: float


class Totals(NamedTuple):
    """Matrices from each stop (row) to each other. A leg with no path has infinity in all."""

    sums: Floats
    """One matrix for each of the values that were summed."""
    corner_hours: Floats


class NoPathError(InputError):
    """No legal path joins two stops. `leg` holds their numbers."""

    def __init__(self, leg: Leg) -> None:
        super().__init__(f"No legal path leads from stop number {leg[0]} to stop number {leg[1]}.")
        self.leg = leg


class Router:
    """Finds paths between stops, which are numbered by their place in `stop_nodes`.

    With `arcs`, it searches only those, which is quicker. With `last_mile`, every path obeys the
    town's order, whatever its weights.
    """

    def __init__(
        self,
        graph: Graph,
        stop_nodes: Ints,
        arcs: Bools | None = None,
        *,
        last_mile: LastMile | None = None,
    ) -> None:
        self.graph = graph
        self.last_mile = last_mile
        self.stop_nodes = stop_nodes
        legal = graph.permissions.arc_legal
        kept = (legal if arcs is None else legal & arcs)[graph.state_arc]
        number = (np.cumsum(kept) - 1).astype(np.int32)
        self._state_arc = graph.state_arc[kept]
        source = np.repeat(np.arange(len(kept)), np.diff(graph.move_start))
        moves = kept[source] & kept[graph.move_to]
        move_to = number[graph.move_to[moves]]
        move_from = number[source[moves]]
        self._move_to = move_to
        self._move_toll, self._move_hours = graph.move_toll[moves], graph.move_hours[moves]

        # Stops at one address share a place.
        nodes, self._place = np.unique(stop_nodes, return_inverse=True)
        place_of_node = np.full(len(graph.segments.streets.xy_m), -1, dtype=np.int32)
        place_of_node[nodes] = np.arange(len(nodes))
        arrives = place_of_node[graph.segments.arc_head[self._state_arc]]
        departures = [
            [(number[state], toll) for state, toll in graph.departures(node) if kept[state]]
            for node in nodes
        ]
        self._departures = [np.array(x, dtype=np.int64).reshape(-1, 2) for x in departures]

        at_a_stop = arrives >= 0
        for own in self._departures:
            at_a_stop[own[:, 0]] = True
        # Contracting takes as long as some thirty searches. Part of a network is searched often.
        contract = arcs is not None or len(nodes) >= _STOPS_WORTH_CONTRACTING
        ends = move_from.astype(np.int64), move_to.astype(np.int64)
        core = self._core = Overlay.of(*ends, at_a_stop, contract=contract)
        self._arrives = arrives[core.nodes]
        one_way_in = np.bincount(core.head, minlength=len(core.nodes)) == 1
        self._follows_on = one_way_in & (self._arrives < 0)

    def within(self, arcs: Bools) -> "Router":
        """Return a router that searches only these arcs."""
        return Router(self.graph, self.stop_nodes, arcs, last_mile=self.last_mile)

    def totals(
        self, weights: Weights, values: Sequence[Floats], *, ends: Sequence[int] | None = None
    ) -> Totals:
        """Return each per-arc value's sum along the path between each pair of stops.

        With `ends`, only those columns are found and returned.
        """
        (search, best), stops = self._searcher(weights), range(len(self.stop_nodes))
        columns, core = np.array(stops if ends is None else ends), self._core
        # A path's first state is entered by no move, and so at no corner.
        in_state = np.column_stack([x[self._state_arc] for x in values] + [0.0 * self._state_arc])
        on_move = in_state[self._move_to]
        on_move[:, -1] = self._move_hours
        on_edge, on_first = core.summed(on_move, best), in_state[core.nodes]

        def row(stop: int) -> Floats:
            entered_by, arrival = search(stop, columns)
            sums = np.zeros((len(arrival), len(values) + 1))
            _sum_paths(entered_by, core.tail, arrival, on_edge, on_first, sums)
            sums[self._place[stop]] = 0.0
            return np.asarray(sums[self._place[columns]])

        found = np.ascontiguousarray(np.moveaxis(np.array(self._for_each(row, stops)), 2, 0))
        return Totals(found[:-1], found[-1])

    def paths(self, weights: Weights, legs: Iterable[Leg]) -> dict[Leg, Ints]:
        """Return the arcs of each leg: the very paths that `totals` sums.

        Raises NoPathError if a leg has none.
        """
        search, best = self._searcher(weights)
        targets: dict[int, list[int]] = defaultdict(list)
        for start, end in legs:
            targets[start].append(end)

        def row(stop: int) -> dict[Leg, Ints]:
            entered_by, arrival = search(stop, np.array(targets[stop]))
            found = {}
            for end in targets[stop]:
                last = arrival[self._place[end]]
                if last < 0 and self._place[end] != self._place[stop]:
                    raise NoPathError((stop, end))
                edges = _trace(entered_by, self._core.tail, last)
                first = [self._core.tail[edges[0]] if len(edges) else last] if last >= 0 else []
                found[stop, end] = self._arcs(first, edges, best)
            return found

        rows = self._for_each(row, targets)
        return {leg: arcs for found in rows for leg, arcs in found.items()}

    def arcs_in_use(self, weights: Weights) -> Bools:
        """Return which arcs lie on the path between some pair of stops."""
        (search, best), stops = self._searcher(weights), np.arange(len(self.stop_nodes))
        core = self._core
        used_nodes, used_edges = (np.zeros(len(x), dtype=bool) for x in (core.nodes, core.tail))

        def row(stop: int) -> None:
            entered_by, arrival = search(stop, stops)
            used_nodes[arrival[arrival >= 0]] = True
            for last in arrival:
                used_edges[_trace(entered_by, core.tail, last)] = True

        self._for_each(row, stops)
        edges = np.flatnonzero(used_edges)
        used_nodes[core.tail[edges]] = True
        used = np.zeros(len(weights.arcs), dtype=bool)
        used[self._arcs(np.flatnonzero(used_nodes), edges, best)] = True
        return used

    def _for_each(self, work: Callable[[int], _Result], stops: Collection[int]) -> list[_Result]:
        if len(stops) * len(self._core.tail) < _EDGES_WORTH_THREADS:
            return [work(stop) for stop in stops]
        pool = ThreadPoolExecutor(os.cpu_count())
        try:
            return list(pool.map(work, stops))
        finally:
            pool.shutdown(cancel_futures=True)

    def _arcs(self, nodes: Any, edges: Any, best: Index) -> Ints:
        """Return the arcs of some nodes of the core, and then those along some of its edges."""
        entered = self._move_to[self._core.unpacked(edges, best)]
        return self._state_arc[np.append(self._core.nodes[nodes], entered)]

    def _searcher(self, given: Weights) -> tuple[Callable[[int, Ints], tuple[Index, Index]], Index]:
        """Return a search of the core from one stop, and the overlay's best triangles."""
        on_arcs = self.last_mile.added_to(given.arcs) if self.last_mile else given.arcs
        weights, core = on_arcs[self._state_arc], self._core
        corner_weights = given.per_corner_hour * self._move_hours
        # One toll outweighs any path that pays none.
        toll_weight = float(weights[np.isfinite(weights)].sum() + corner_weights.sum()) or 1.0
        move_weights = weights[self._move_to] + corner_weights + self._move_toll * toll_weight
        edge_weights, best = core.weighted(move_weights)
        size, room = len(core.nodes), len(edge_weights) + len(core.nodes)

        def search(stop: int, targets: Ints) -> tuple[Index, Index]:
            wanted = np.zeros(len(self._departures), dtype=np.bool_)
            wanted[self._place[targets]] = True
            wanted[self._place[stop]] = False
            states, tolls = self._departures[self._place[stop]].T
            entered_by = np.empty(size, dtype=np.int32)
            arrival = np.full(len(wanted), -1, dtype=np.int32)
            _dijkstra(
                core.start,
                core.head,
                self._follows_on,
                edge_weights,
                core.number[states],
                weights[states] + tolls * toll_weight,
                self._arrives,
                wanted,
                entered_by,
                arrival,
                np.full(size, np.inf),
                np.empty(room),
                np.empty(room, dtype=np.int32),
                np.empty(size + 1, dtype=np.int32),
            )
            return entered_by, arrival

        return search, best


@njit(cache=True, nogil=True, inline="always")
def _push(keys: Floats, items: Index, size: int, key: float, item: int) -> None:
    while size > 0 and keys[(size - 1) >> 2] > key:
        parent = (size - 1) >> 2
        keys[size], items[size] = keys[parent], items[parent]
        size = parent
    keys[size], items[size] = key, item


@njit(cache=True, nogil=True, inline="always")
def _pop(keys: Floats, items: Index, size: int) -> None:
    """Drop the top of a four-way heap, which has `size` entries afterwards."""
    key, item, hole = keys[size], items[size], 0
    while 4 * hole + 1 < size:
        least = 4 * hole + 1
        least_key = keys[least]
        for child in range(least + 1, min(least + 4, size)):
            if keys[child] < least_key:
                least, least_key = child, keys[child]
        if least_key >= key:
            break
        keys[hole], items[hole] = least_key, items[least]
        hole = least
    keys[hole], items[hole] = key, item


@njit(cache=True, nogil=True)
def _dijkstra(
    move_start: Index,
    move_to: Index,
    follows_on: Bools,
    move_weights: Floats,
    departures: Index,
    departure_weights: Floats,
    arrives: Index,
    wanted: Bools,
    entered_by: Index,
    arrival: Index,
    best: Floats,
    keys: Floats,
    items: Index,
    stack: Index,
) -> None:
    """Fill `entered_by`, the move into each state, and `arrival`, the state at each wanted place.

    A state that `follows_on` has one way in, so it is settled at once and skips the heap.
    """
    remaining = size = 0
    for place in range(len(wanted)):
        remaining += wanted[place]
    for row in range(len(departures)):
        state = departures[row]
        best[state] = departure_weights[row]
        entered_by[state] = -1
        if best[state] < np.inf:
            _push(keys, items, size, best[state], state)
            size += 1
    while size > 0 and remaining > 0:
        key, state = keys[0], items[0]
        size -= 1
        _pop(keys, items, size)
        if key > best[state]:
            continue
        place = arrives[state]
        if place >= 0 and wanted[place] and arrival[place] < 0:
            arrival[place] = state
            remaining -= 1
        stack[0], depth = state, 1
        while depth:
            depth -= 1
            state = stack[depth]
            for move in range(move_start[state], move_start[state + 1]):
                onto = move_to[move]
                through = best[state] + move_weights[move]
                if through < best[onto]:
                    best[onto], entered_by[onto] = through, move
                    if follows_on[onto]:
                        stack[depth] = onto
                        depth += 1
                    else:
                        _push(keys, items, size, through, onto)
                        size += 1


@njit(cache=True, nogil=True)
def _sum_paths(
    entered_by: Index, tail: Index, arrival: Index, on_edge: Floats, on_first: Floats, sums: Floats
) -> None:
    """Add up each column along the path to each place: its edges, and its first node."""
    for place in range(len(arrival)):
        node = arrival[place]
        while node >= 0 and entered_by[node] >= 0:
            for column in range(sums.shape[1]):
                sums[place, column] += on_edge[entered_by[node], column]
            node = tail[entered_by[node]]
        for column in range(sums.shape[1]):
            sums[place, column] += on_first[node, column] if node >= 0 else np.inf


@njit(cache=True, nogil=True)
def _trace(entered_by: Index, tail: Index, last: int) -> Index:
    """Return the edges of the path that ends in `last`; none if that is negative."""
    count, node = 0, last
    while node >= 0 and entered_by[node] >= 0:
        count, node = count + 1, tail[entered_by[node]]
    edges, node = np.empty(count, dtype=np.int32), last
    for position in range(count - 1, -1, -1):
        edges[position] = entered_by[node]
        node = tail[entered_by[node]]
    return edges
