"""Least-weight legal paths between stops, by Dijkstra's algorithm on the graph of moves."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from data_pipeline.errors import InputError
from data_pipeline.threads import in_parallel
from hazvrp_geo.network.graph import Graph
from hazvrp_geo.network.last_mile import LastMile
from hazvrp_geo.network.overlay import Index, Overlay
from hazvrp_geo.network.trees import Terminals, Trees
from hazvrp_geo.vrp.route import Leg
from risk_models.arrays import Bools, Floats, Ints

_STOPS_WORTH_CONTRACTING = 40
# Edges × stops: enough work to repay a thread, and few enough rows to hold.
_EDGES_PER_BATCH = 250_000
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
    town's order, whatever its weights. If `bound` marks only some stops, a leg obeys the order
    when both its stops are marked, and is free otherwise.
    """

    def __init__(
        self,
        graph: Graph,
        stop_nodes: Ints,
        arcs: Bools | None = None,
        *,
        last_mile: LastMile | None = None,
        bound: Bools | None = None,
    ) -> None:
        self.graph = graph
        self.last_mile = last_mile
        self.stop_nodes = stop_nodes
        self.bound = np.ones(len(stop_nodes), dtype=bool) if bound is None else bound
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
        leaving = np.array([x for own in departures for x in own], dtype=np.int64).reshape(-1, 2)
        self._leaving_states, self._leaving_tolls = leaving.T

        at_a_stop = arrives >= 0
        at_a_stop[self._leaving_states] = True
        # Contracting takes as long as some thirty searches. Part of a network is searched often.
        self._is_contracted = arcs is not None or len(nodes) >= _STOPS_WORTH_CONTRACTING
        ends = move_from.astype(np.int64), move_to.astype(np.int64)
        core = self._core = Overlay.of(*ends, at_a_stop, contract=self._is_contracted)
        one_way_in = np.bincount(core.head, minlength=len(core.nodes)) == 1
        self._terminals = Terminals(
            first=np.cumsum([0, *map(len, departures)]),
            leaves=core.number[self._leaving_states],
            arrives=arrives[core.nodes],
            follows_on=one_way_in & (arrives[core.nodes] < 0),
        )

    def within(self, arcs: Bools) -> "Router":
        """Return a router that searches only these arcs."""
        return Router(self.graph, self.stop_nodes, arcs, last_mile=self.last_mile, bound=self.bound)

    @property
    def contracted(self) -> "Router":
        """A router of the same arcs that takes longer to make, and is quicker for many searches."""
        return self if self._is_contracted else self._contracted_copy

    @cached_property
    def _contracted_copy(self) -> "Router":
        return self.within(self.graph.permissions.arc_legal)

    def totals(
        self, weights: Weights, values: Sequence[Floats], *, ends: Sequence[int] | None = None
    ) -> Totals:
        """Return each per-arc value's sum along the path between each pair of stops.

        With `ends`, only those columns are found and returned.
        """
        stops = np.arange(len(self.stop_nodes))
        columns = np.array(stops if ends is None else ends)
        if self.bound.all():
            found = self._sums(self._obeying(weights), values, stops, columns)
        else:
            found = self._sums(weights, values, stops, columns)
            starts, bound_columns = stops[self.bound], np.flatnonzero(self.bound[columns])
            if len(bound_columns):
                obeying = self._sums(self._obeying(weights), values, starts, columns[bound_columns])
                found[np.ix_(starts, bound_columns)] = obeying
        found = np.ascontiguousarray(np.moveaxis(found, 2, 0))
        return Totals(found[:-1], found[-1])

    def _sums(
        self, weights: Weights, values: Sequence[Floats], starts: Ints, columns: Ints
    ) -> Floats:
        """Return the values' sums and the corner hours, for each start and each stop to reach."""
        (search, best), core = self._searcher(weights), self._core
        wanted = np.isin(np.arange(len(self.stop_nodes)), columns)
        # A path's first state is entered by no move, and so at no corner.
        in_state = np.column_stack([x[self._state_arc] for x in values] + [0.0 * self._state_arc])
        on_move = in_state[self._move_to]
        on_move[:, -1] = self._move_hours
        on_edge, on_first = core.summed(on_move, best), in_state[core.nodes]

        def rows(batch: Ints) -> Floats:
            sums = search(batch, np.tile(wanted, (len(batch), 1))).sums(on_edge, on_first)
            sums[np.arange(len(batch)), self._place[batch]] = 0.0
            return sums[:, self._place[columns]]

        return np.concatenate(self._in_batches(rows, starts))

    def paths(self, weights: Weights, legs: Iterable[Leg]) -> dict[Leg, Ints]:
        """Return the arcs of each leg: the very paths that `totals` sums.

        Raises NoPathError if a leg has none.
        """
        if self.bound.all():
            return self._paths(self._obeying(weights), legs)
        legs = list(legs)
        bound_legs = [leg for leg in legs if self.bound[leg[0]] and self.bound[leg[1]]]
        free_legs = [leg for leg in legs if not (self.bound[leg[0]] and self.bound[leg[1]])]
        found = self._paths(weights, free_legs) if free_legs else {}
        if bound_legs:
            found |= self._paths(self._obeying(weights), bound_legs)
        return {leg: found[leg] for leg in legs}

    def _paths(self, weights: Weights, legs: Iterable[Leg]) -> dict[Leg, Ints]:
        search, best = self._searcher(weights)
        targets: dict[int, list[int]] = defaultdict(list)
        for start, end in legs:
            targets[start].append(end)

        def rows(batch: Ints) -> dict[Leg, Ints]:
            own = [(start, end) for start in batch.tolist() for end in targets[start]]
            row = np.repeat(np.arange(len(batch)), [len(targets[start]) for start in batch])
            starts, ends = np.array(own, dtype=np.int64).reshape(-1, 2).T
            wanted = np.zeros((len(batch), len(self.stop_nodes)), dtype=np.bool_)
            wanted[row, ends] = True
            trees, places = search(batch, wanted), self._place[ends]
            reached = trees.arrival[row, places] >= 0
            cut_off = ~reached & (places != self._place[starts])
            if cut_off.any():
                raise NoPathError(own[cut_off.argmax()])
            driven = iter(self._arcs_along(*trees.paths(row[reached], places[reached]), best))
            nowhere = self._state_arc[:0].copy()
            return {
                leg: next(driven) if x else nowhere for leg, x in zip(own, reached, strict=True)
            }

        batches = self._in_batches(rows, np.array(list(targets), dtype=np.int64)) if targets else []
        return {leg: arcs for found in batches for leg, arcs in found.items()}

    def arcs_in_use(self, weights: Weights) -> Bools:
        """Return which arcs lie on the path between some pair of stops."""
        bound_legs = np.outer(self.bound, self.bound)
        used = np.zeros(len(weights.arcs), dtype=bool)
        for leg_weights, legs in ((self._obeying(weights), bound_legs), (weights, ~bound_legs)):
            if legs.any():
                used |= self._arcs_on(leg_weights, legs)
        return used

    def _arcs_on(self, weights: Weights, legs: Bools) -> Bools:
        """Return which arcs lie on the paths of the legs that a matrix marks."""
        (search, best), core = self._searcher(weights), self._core
        used_nodes, used_edges = (np.zeros(len(x), dtype=bool) for x in (core.nodes, core.tail))

        def mark(batch: Ints) -> None:
            trees = search(batch, legs[batch])
            rows, ends = np.nonzero(legs[batch])
            places = self._place[ends]
            reached = trees.arrival[rows, places] >= 0
            firsts, edges, _ = trees.paths(rows[reached], places[reached])
            used_nodes[firsts] = used_edges[edges] = True

        self._in_batches(mark, np.flatnonzero(legs.any(axis=1)))
        moves = core.unpacked(np.flatnonzero(used_edges), best)
        used = np.zeros(len(weights.arcs), dtype=bool)
        used[self._state_arc[core.nodes[used_nodes]]] = True
        used[self._state_arc[self._move_to[moves]]] = True
        return used

    def _arcs_along(self, firsts: Index, edges: Index, ends: Ints, best: Index) -> list[Ints]:
        """Return the arcs of the paths that `Trees.paths` gives."""
        moves, moves_before = self._core.unpacked_runs(edges, best)
        bounds = moves_before[np.append(0, ends)]
        states = np.insert(self._move_to[moves], bounds[:-1], self._core.nodes[firsts])
        arcs, bounds = self._state_arc[states], bounds + np.arange(len(bounds))
        # Copies, so that a path that is kept does not hold the others in memory.
        return [arcs[start:end].copy() for start, end in pairwise(bounds.tolist())]

    def _in_batches(self, work: Callable[[Ints], _Result], stops: Ints) -> list[_Result]:
        """Return the work on each batch of stops. A search of the whole town is many batches."""
        count = min(len(stops), len(stops) * len(self._core.tail) // _EDGES_PER_BATCH)
        if count <= 1:
            return [work(stops)]
        return in_parallel(work, np.array_split(stops, count), large=False)

    def _obeying(self, weights: Weights) -> Weights:
        """Return the weights with the price of any order."""
        if self.last_mile is None:
            return weights
        return weights._replace(arcs=self.last_mile.added_to(weights.arcs))

    def _searcher(self, given: Weights) -> tuple[Callable[[Ints, Bools], Trees], Index]:
        """Return a search of the core, and the overlay's best triangles.

        The search takes some stops, and for each a row that marks the stops to reach.
        """
        weights, core = given.arcs[self._state_arc], self._core
        corner_weights = given.per_corner_hour * self._move_hours
        # One toll outweighs any path that pays none.
        toll_weight = float(weights[np.isfinite(weights)].sum() + corner_weights.sum()) or 1.0
        move_weights = weights[self._move_to] + corner_weights + self._move_toll * toll_weight
        edge_weights, best = core.weighted(move_weights)
        leaving_weights = weights[self._leaving_states] + self._leaving_tolls * toll_weight

        def search(stops: Ints, targets: Bools) -> Trees:
            wanted = np.zeros((len(stops), len(self._terminals.first) - 1), dtype=np.bool_)
            rows, ends = np.nonzero(targets)
            wanted[rows, self._place[ends]] = True
            wanted[np.arange(len(stops)), self._place[stops]] = False
            return Trees.grown(
                core,
                self._terminals,
                edge_weights=edge_weights,
                leaving_weights=leaving_weights,
                sources=self._place[stops],
                wanted=wanted,
            )

        return search, best
