"""Routes every shipment at once, again and again, on the legal moves of all loads together.

Arcs are numbered load × the arcs of one town + arc. A superarc is a run of states with no choice on
the way. Each end of a shipment is a superarc of its own, with no arcs.
"""

import os
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from data_pipeline.threads import in_parallel
from hazvrp_geo.network.overlay import Overlay
from hazvrp_geo.orders.demand import Demand
from hazvrp_geo.orders.dijkstra import Direction, distances, find_paths, follow_runs
from risk_models.arrays import Bools, Floats, Ints, ranges
from risk_models.compiled import kernel

# One for each compass direction.
_LANDMARKS = 8
# Below this many searches, finding the landmarks takes longer than it saves.
_SEARCHES_FOR_LANDMARKS = 60
# One tree costs about as much as this many searches with landmarks.
_FEWEST_FOR_A_TREE = 6
# Below these, starting threads and contracting the graph take longer than they save.
_WORK_FOR_THREADS, _SEARCHES_TO_CONTRACT = 2_000_000, 150
# Weighing so many shortcuts takes as long as settling one superarc.
_TRIANGLES_PER_WORK = 30


@dataclass(frozen=True, kw_only=True, eq=False)
class ShipmentMoves:
    """All legal moves. `origin` and `destination` are each shipment's states, which have no arc."""

    state_arc: Ints
    source: Ints
    target: Ints
    toll: Floats
    hours: Floats
    origin: Ints
    destination: Ints

    @classmethod
    def of(cls, demand: Demand) -> "ShipmentMoves":
        """Return the moves of every load, with those that set off and arrive."""
        state_arcs, parts, first = [], [], 0
        origin, destination = np.zeros((2, len(demand.load)), dtype=np.int64)
        for load, town in enumerate(demand.towns):
            graph, own = town.graph, demand.load == load
            states = len(graph.state_arc)
            starts, start_of = np.unique(demand.origin[own], return_inverse=True)
            ends, end_of = np.unique(demand.destination[own], return_inverse=True)
            origin[own] = first + states + start_of
            destination[own] = first + states + len(starts) + end_of

            source = np.repeat(np.arange(states), np.diff(graph.move_start))
            driving = np.column_stack([source, graph.move_to, graph.move_toll, graph.move_hours])
            leaving = [
                (states + number, state, toll, 0)
                for number, node in enumerate(starts.tolist())
                for state, toll in graph.departures(node)
            ]
            head = graph.segments.arc_head[graph.state_arc]
            last = np.flatnonzero(np.isin(head, ends))
            arriving = np.zeros((len(last), 4))
            arriving[:, 0] = last
            arriving[:, 1] = states + len(starts) + np.searchsorted(ends, head[last])
            rows = np.vstack([driving, np.array(leaving).reshape(-1, 4), arriving])
            parts.append(rows + np.array([first, first, 0, 0]))
            arcs = graph.state_arc + 2 * load * len(graph.segments)
            state_arcs += [arcs, np.full(len(starts) + len(ends), -1)]
            first += states + len(starts) + len(ends)
        source, target, toll, hours = np.vstack(parts).T
        return cls(
            state_arc=np.concatenate(state_arcs),
            source=source.astype(np.int64),
            target=target.astype(np.int64),
            toll=toll,
            hours=hours,
            origin=origin,
            destination=destination,
        )


@dataclass(frozen=True, eq=False)
class Routing:
    """Each shipment's moves, and the `weights` on the moves by which they are the best.

    `changed` are the shipments whose moves differ from those of the routing that it came from.
    """

    paths: list[Ints]
    weights: Floats
    changed: Ints
    landmarks: Floats | None = field(default=None, repr=False)

    @cached_property
    def flat(self) -> tuple[Ints, Ints]:
        """All moves end to end, and the shipment of each."""
        return flatten(self.paths)


def flatten(paths: list[Ints]) -> tuple[Ints, Ints]:
    """Return some paths end to end, and the number of the path that each step is from."""
    owner = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    return np.concatenate(paths) if paths else owner, owner


def split_paths(steps: Ints, starts: Ints) -> list[Ints]:
    """Undo `flatten`. Each path is a copy, so that keeping one does not keep all."""
    return [steps[first:last].copy() for first, last in pairwise(starts.tolist())]


def path_sums(values: Floats, steps: Ints, owner: Ints, paths: int) -> Floats:
    """Return each column's sum along each path, given the paths as `flatten` does."""
    sums = np.zeros((paths, values.shape[1]))
    _add_rows(np.ascontiguousarray(values), steps, owner, sums)
    return sums


@kernel
def _add_rows(values: Floats, steps: Ints, owner: Ints, sums: Floats) -> None:
    for step in range(len(steps)):
        for column in range(values.shape[1]):
            sums[owner[step], column] += values[steps[step], column]


class ShipmentRouter:
    """The moves among some arcs, joined into superarcs. `work` counts those searched so far."""

    def __init__(self, demand: Demand, moves: ShipmentMoves, arcs: Bools) -> None:
        self._demand, self.work = demand, 0
        is_end = moves.state_arc < 0
        kept_state = is_end | arcs[moves.state_arc]
        kept = kept_state[moves.source] & kept_state[moves.target]
        source, target = moves.source[kept], moves.target[kept]
        toll, hours, size = moves.toll[kept], moves.hours[kept], len(is_end)
        ways_out, ways_in = (np.bincount(each, minlength=size) for each in (source, target))
        inner = (ways_out[source] == 1) & (ways_in[target] == 1) & ~is_end[source] & ~is_end[target]
        following, is_head = np.full(size, -1), kept_state.copy()
        following[source[inner]], is_head[target[inner]] = target[inner], False
        states, starts = follow_runs(np.flatnonzero(is_head), following)
        self.superarcs = len(starts) - 1
        superarc = np.full(size, -1)
        superarc[states] = np.repeat(np.arange(self.superarcs), np.diff(starts))

        real = states[~is_end[states]]
        self._arcs = moves.state_arc[real]
        self._first_arc = np.append(
            0, np.cumsum(np.bincount(superarc[real], minlength=self.superarcs))
        )
        parts = np.ones(len(real)), self._arcs.copy(), self._first_arc
        self.superarc_arcs = sparse.csr_array(parts, shape=(self.superarcs, len(arcs)))
        self.move_from, self.move_to = superarc[source[~inner]], superarc[target[~inner]]
        within = inner & (superarc[target] >= 0)

        def with_inner(values: Floats) -> Floats:
            own = np.bincount(superarc[target[within]], values[within], minlength=self.superarcs)
            return np.asarray(values[~inner] + own[self.move_to])

        self.move_toll, self.move_hours = with_inner(toll), with_inner(hours)
        self._by_tail = np.argsort(self.move_from, kind="stable")
        ends = self.move_from[self._by_tail], self.move_to[self._by_tail]
        at_ends = np.isin(np.arange(self.superarcs), superarc[is_end])
        trees = min(len(np.unique(each)) for each in (moves.origin, moves.destination))
        core = self._core = Overlay.of(*ends, at_ends, contract=trees > _SEARCHES_TO_CONTRACT)
        tail, head = core.tail.astype(np.int64), core.head.astype(np.int64)
        self._forward, self._backward = self._direction(tail, head), self._direction(head, tail)
        self._origin, self._destination = (
            core.number[superarc[each]].astype(np.int64)
            for each in (moves.origin, moves.destination)
        )
        # A node of a contracted core takes longer to search than a superarc.
        self._work_per_node = len(tail) / len(core.nodes) / (len(self.move_to) / self.superarcs)
        self._moving = np.flatnonzero(demand.origin != demand.destination)

    def per_move(self, per_arc: Floats) -> Floats:
        """Return the sum of each column of values over the superarc that each move enters."""
        return np.asarray((self.superarc_arcs @ per_arc)[self.move_to])

    def arcs_of(self, superarcs: Ints) -> Ints:
        """Return the arcs of some superarcs, in driving order."""
        first = self._first_arc[superarcs]
        return self._arcs[ranges(first, self._first_arc[superarcs + 1] - first)]

    def arcs_along(self, paths: list[Ints]) -> tuple[Ints, Ints]:
        """Return the arcs of some paths end to end, and where each path starts."""
        superarcs = self.move_to[np.concatenate(paths)]
        move_starts = np.append(0, np.cumsum([len(path) for path in paths]))
        arc_starts = np.append(0, np.cumsum(np.diff(self._first_arc)[superarcs]))
        return self.arcs_of(superarcs), arc_starts[move_starts]

    def route(
        self, weights: Floats, *, like: Routing | None = None, among: Bools | None = None
    ) -> Routing:
        """Return each shipment's path of least weight. One with no path has an empty one.

        If no weight is lower than in `like`, only the shipments that meet a higher one are sought.
        Those that are not `among` some keep their paths from `like`, whatever the weights. So a
        later routing that is like this one must be among the same shipments.
        """
        among = np.ones(len(self._origin), dtype=bool) if among is None else among
        if like is not None and (weights >= like.weights).all():
            moves, owner = like.flat
            sought = np.unique(owner[(weights > like.weights)[moves]])
            found, landmarks = self.paths(weights, sought[among[sought]], like.landmarks)
        else:
            found, landmarks = self.paths(weights, self._moving[among[self._moving]])
        paths = list(like.paths) if like else [self._moving[:0]] * len(self._origin)
        changed = [x for x, path in found.items() if path.tobytes() != paths[x].tobytes()]
        for shipment in changed:
            paths[shipment] = found[shipment]
        return Routing(paths, weights, np.array(changed, dtype=np.int64), landmarks)

    def stranded(self, routing: Routing) -> list[int]:
        """Return the shipments that have no path."""
        return [each for each in self._moving.tolist() if not len(routing.paths[each])]

    def paths(
        self, weights: Floats, shipments: Ints, landmarks: Floats | None = None
    ) -> tuple[dict[int, Ints], Floats | None]:
        """Return the paths of some shipments, and landmarks that hold for any higher weights."""
        origin, destination = self._origin[shipments], self._destination[shipments]
        weights, best = self._core.weighted(weights[self._by_tail])
        self.work += len(self._core.triangles) // _TRIANGLES_PER_WORK
        sharing_origin = np.bincount(origin)[origin]
        sharing_destination = np.bincount(destination)[destination]
        backward = sharing_destination > sharing_origin
        sharing = np.maximum(sharing_origin, sharing_destination)
        alone = sharing < _FEWEST_FOR_A_TREE
        if landmarks is None and (1 / sharing[alone]).sum() > _SEARCHES_FOR_LANDMARKS:
            landmarks = self._landmarks(weights)
        alone &= landmarks is not None
        no_marks, found = np.zeros((0, 0)), dict[int, Ints]()
        for direction, own, roots, goals, marks in (
            (self._forward, alone, origin, destination, landmarks),
            (self._forward, ~alone & ~backward, origin, destination, no_marks),
            (self._backward, ~alone & backward, destination, origin, no_marks),
        ):
            if own.any() and marks is not None:
                order = np.flatnonzero(own)[np.argsort(roots[own], kind="stable")]
                edges, starts = self._search(direction, weights, roots[order], goals[order], marks)
                if direction is self._forward:
                    # Each path was traced back from its destination.
                    edges, starts, order = edges[::-1], len(edges) - starts[::-1], order[::-1]
                if len(self._core.triangles):
                    unpacked, edge_starts = self._core.unpacked_runs(edges, best)
                    edges, starts = unpacked.astype(np.int64), edge_starts[starts]
                paths = split_paths(self._by_tail[edges], starts)
                found |= zip(shipments[order].tolist(), paths, strict=True)
        return found, landmarks

    def _search(
        self, direction: Direction, weights: Floats, roots: Ints, goals: Ints, marks: Floats
    ) -> tuple[Ints, Ints]:
        """Return the core's edges on all paths, end to end, and where each path starts."""

        def search(pairs: slice) -> tuple[Ints, Ints, int]:
            return find_paths(direction, weights, roots[pairs], goals[pairs], marks)

        firsts = np.flatnonzero(np.diff(roots, prepend=-1))
        if len(firsts) > 1 and len(firsts) * self.superarcs > _WORK_FOR_THREADS:
            shares = np.array_split(firsts, min(len(firsts), os.cpu_count() or 1))
            cuts = [*(int(share[0]) for share in shares), len(roots)]
            parts = in_parallel(search, (slice(*ends) for ends in pairwise(cuts)), large=False)
        else:
            parts = [search(slice(None))]
        edges, starts, work = zip(*parts, strict=True)
        self.work += round(self._work_per_node * sum(work))
        if len(parts) == 1:
            return edges[0], starts[0]
        counts = np.concatenate([np.diff(part) for part in starts])
        return np.concatenate(edges), np.append(0, np.cumsum(counts))

    def _landmarks(self, weights: Floats) -> Floats:
        """Return distances from the outermost origins, and minus those to such destinations."""
        demand, columns = self._demand, []
        xy_m = demand.segments.streets.xy_m
        loads = [np.flatnonzero(demand.load == load) for load in np.unique(demand.load)]
        for angle in np.linspace(0, 2 * np.pi, _LANDMARKS, endpoint=False):
            for sign, direction, nodes, superarcs in (
                (1, self._forward, demand.origin, self._origin),
                (-1, self._backward, demand.destination, self._destination),
            ):
                reach_m = xy_m[nodes] @ [np.cos(angle), np.sin(angle)]
                roots = superarcs[[own[np.argmax(reach_m[own])] for own in loads]]
                columns.append(sign * distances(direction, weights, roots))
        self.work += self.superarcs * len(columns)
        return np.column_stack(columns)

    def _direction(self, near: Ints, far: Ints) -> Direction:
        start = np.append(0, np.cumsum(np.bincount(near, minlength=len(self._core.nodes))))
        return Direction(start, np.argsort(near, kind="stable"), near, far)
