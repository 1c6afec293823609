"""Least-weight legal paths between stops, by Dijkstra's algorithm on the graph of moves."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np
from numba import njit
from numpy.typing import NDArray

from data_pipeline.errors import InputError
from hazvrp_geo.network.graph import Graph
from hazvrp_geo.network.last_mile import LastMile
from hazvrp_geo.vrp.route import Leg
from risk_models.arrays import Bools, Floats, Ints

Index = NDArray[np.int32]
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
        self._move_from = number[source[moves]]
        self._move_toll, self._move_hours = graph.move_toll[moves], graph.move_hours[moves]
        counts = np.bincount(self._move_from, minlength=len(self._state_arc))

        # Stops at one address share a place.
        nodes, self._place = np.unique(stop_nodes, return_inverse=True)
        place_of_node = np.full(len(graph.segments.streets.xy_m), -1, dtype=np.int32)
        place_of_node[nodes] = np.arange(len(nodes))
        self._arrives = place_of_node[graph.segments.arc_head[self._state_arc]]
        departures = [
            [(number[state], toll) for state, toll in graph.departures(node) if kept[state]]
            for node in nodes
        ]
        self._departures = [np.array(x, dtype=np.int32).reshape(-1, 2) for x in departures]
        one_way_in = np.bincount(move_to, minlength=len(counts)) == 1
        self._moves = (
            np.append(0, np.cumsum(counts)).astype(np.int32),
            move_to,
            one_way_in & (self._arrives < 0),
        )

    def within(self, arcs: Bools) -> "Router":
        """Return a router that searches only these arcs."""
        return Router(self.graph, self.stop_nodes, arcs, last_mile=self.last_mile)

    def totals(
        self, weights: Weights, values: Sequence[Floats], *, ends: Sequence[int] | None = None
    ) -> Totals:
        """Return each per-arc value's sum along the path between each pair of stops.

        With `ends`, only those columns are found and returned.
        """
        search, stops = self._searcher(weights), range(len(self.stop_nodes))
        columns = np.array(stops if ends is None else ends)
        state_values = np.column_stack([value[self._state_arc] for value in values])

        def row(stop: int) -> Floats:
            entered_by, arrival = search(stop, columns)
            sums = np.zeros((len(arrival), len(values) + 1))
            _sum_paths(entered_by, self._move_from, self._move_hours, arrival, state_values, sums)
            sums[self._place[stop]] = 0.0
            return np.asarray(sums[self._place[columns]])

        found = np.ascontiguousarray(np.moveaxis(np.array(_in_parallel(row, stops)), 2, 0))
        return Totals(found[:-1], found[-1])

    def paths(self, weights: Weights, legs: Iterable[Leg]) -> dict[Leg, Ints]:
        """Return the arcs of each leg: the very paths that `totals` sums.

        Raises NoPathError if a leg has none.
        """
        search = self._searcher(weights)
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
                found[stop, end] = self._state_arc[_trace(entered_by, self._move_from, last)]
            return found

        return {leg: arcs for found in _in_parallel(row, targets) for leg, arcs in found.items()}

    def arcs_in_use(self, weights: Weights) -> Bools:
        """Return which arcs lie on the path between some pair of stops."""
        search, stops = self._searcher(weights), np.arange(len(self.stop_nodes))
        used = np.zeros(len(weights.arcs), dtype=bool)

        def row(stop: int) -> None:
            entered_by, arrival = search(stop, stops)
            states = [_trace(entered_by, self._move_from, last) for last in arrival]
            used[self._state_arc[np.concatenate(states)]] = True

        _in_parallel(row, stops)
        return used

    def _searcher(self, given: Weights) -> Callable[[int, Ints], tuple[Index, Index]]:
        on_arcs = self.last_mile.added_to(given.arcs) if self.last_mile else given.arcs
        weights = on_arcs[self._state_arc]
        corner_weights = given.per_corner_hour * self._move_hours
        # One toll outweighs any path that pays none.
        toll_weight = float(weights[np.isfinite(weights)].sum() + corner_weights.sum()) or 1.0
        move_weights = weights[self._moves[1]] + corner_weights + self._move_toll * toll_weight
        room = len(move_weights) + len(weights)

        def search(stop: int, targets: Ints) -> tuple[Index, Index]:
            wanted = np.zeros(len(self._departures), dtype=np.bool_)
            wanted[self._place[targets]] = True
            wanted[self._place[stop]] = False
            entered_by = np.empty(len(weights), dtype=np.int32)
            arrival = np.full(len(wanted), -1, dtype=np.int32)
            _dijkstra(
                *self._moves,
                move_weights,
                weights,
                toll_weight,
                self._departures[self._place[stop]],
                self._arrives,
                wanted,
                entered_by,
                arrival,
                np.full(len(weights), np.inf),
                np.empty(room),
                np.empty(room, dtype=np.int32),
                np.empty(len(weights) + 1, dtype=np.int32),
            )
            return entered_by, arrival

        return search


def _in_parallel(work: Callable[[int], _Result], stops: Iterable[int]) -> list[_Result]:
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        return list(pool.map(work, stops))
    finally:
        pool.shutdown(cancel_futures=True)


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
    weights: Floats,
    toll_weight: float,
    departures: Index,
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
        state = departures[row, 0]
        best[state] = weights[state] + departures[row, 1] * toll_weight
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
    entered_by: Index,
    move_from: Index,
    move_hours: Floats,
    arrival: Index,
    values: Floats,
    sums: Floats,
) -> None:
    """Add up each column of `values` along each path, and its corner hours in one more."""
    columns = values.shape[1]
    for place in range(len(arrival)):
        state = arrival[place]
        if state < 0:
            for column in range(columns + 1):
                sums[place, column] = np.inf
        while state >= 0:
            for column in range(columns):
                sums[place, column] += values[state, column]
            move = entered_by[state]
            if move < 0:
                break
            sums[place, columns] += move_hours[move]
            state = move_from[move]


@njit(cache=True, nogil=True)
def _trace(entered_by: Index, move_from: Index, last: int) -> Index:
    """Return the states of the path that ends in `last`; none if that is negative."""
    count, state = 0, last
    while state >= 0:
        count += 1
        state = move_from[entered_by[state]] if entered_by[state] >= 0 else -1
    states, state = np.empty(count, dtype=np.int32), last
    for position in range(count - 1, -1, -1):
        states[position] = state
        if position:
            state = move_from[entered_by[state]]
    return states
