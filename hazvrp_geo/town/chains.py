"""The main roads inside a boundary, as chains of segments from one junction to the next.

Slip roads, roundabouts and very short chains are joints. No order lists them: they belong to a
network wherever they lead from one of its roads to another.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from data_pipeline.roads.access import Access
from hazvrp_geo.network.permissions import Permissions
from hazvrp_geo.network.segments import Segments
from risk_models.arrays import Bools, Floats, Ints

# Wider than the gap between two carriageways, and shorter than a block of houses.
LONGEST_JOINT_KM = 0.06
# Nearly all crossings are joined outside by some long way round. A road that is at most this much
# longer than the shortest is one that a driver would take.
_LONGEST_BYPASS = 1.5


@dataclass(frozen=True, kw_only=True, eq=False)
class Chains:
    """Chain `c` drives `arcs[c]`, from `tail[c]` to `head[c]`, and back if it is `two_way`.

    `tail` and `head` index `nodes`. `of_segment` is −1 off the chains. `names` are never empty,
    and `at_edge` marks the nodes from which a main road leaves the boundary. `outside` marks the
    segments of the main roads beyond it.
    """

    segments: Segments
    arcs: list[Ints]
    of_segment: Ints
    nodes: Ints
    tail: Ints
    head: Ints
    two_way: Bools
    length_km: Floats
    names: list[str]
    named: Bools
    slip_road: Bools
    roundabout: Bools
    at_edge: Bools
    outside: Bools

    def __len__(self) -> int:
        return len(self.arcs)

    @cached_property
    def joint(self) -> Bools:
        """Whether each chain is part of a junction."""
        return self.slip_road | self.roundabout | (self.length_km < LONGEST_JOINT_KM)

    def segments_of(self, chains: Bools) -> Bools:
        """Return which segments lie on some chains."""
        return np.asarray(np.append(chains, False)[self.of_segment])

    def touched(self, chains: Bools) -> Bools:
        """Return the nodes at which some chains end."""
        nodes = np.zeros(len(self.nodes), dtype=bool)
        nodes[self.tail[chains]] = nodes[self.head[chains]] = True
        return nodes

    def joints_between(self, nodes: Bools) -> Bools:
        """Return the joints that lead from one of some nodes to another, or over the boundary."""
        return self._joints.between(nodes)

    @cached_property
    def joined_outside(self) -> tuple[Ints, Ints]:
        """The pairs of nodes at the boundary between which a direct main road runs outside it."""
        segments, edge = self.segments, np.flatnonzero(self.at_edge)
        if not len(edge):
            return edge, edge
        main = np.flatnonzero(self.outside | (self.of_segment >= 0))
        # The shorter of two segments between the same nodes comes first, and is the one kept.
        main = main[np.argsort(segments.length_km[main], kind="stable")]
        nodes, ends = np.unique(segments.arc_tail.reshape(-1, 2)[main], return_inverse=True)
        ends, crossings = ends.reshape(-1, 2), np.searchsorted(nodes, self.nodes[edge])

        def distances_km(rows: Ints) -> Floats:
            rows = rows[np.unique(ends[rows], axis=0, return_index=True)[1]]
            lengths_km, shape = segments.length_km[main[rows]], (len(nodes), len(nodes))
            roads = sparse.csr_array((lengths_km, tuple(ends[rows].T)), shape=shape)
            return np.array(
                [csgraph.dijkstra(roads, directed=False, indices=x)[crossings] for x in crossings]
            )

        outside_km = distances_km(np.flatnonzero(self.outside[main]))
        shortest_km = distances_km(np.arange(len(main)))
        is_direct = np.isfinite(outside_km) & (outside_km <= _LONGEST_BYPASS * shortest_km)
        first, second = np.nonzero(np.triu(is_direct, 1))
        return edge[first], edge[second]

    @cached_property
    def _joints(self) -> "_Joints":
        return _Joints(self)


class _Joints:
    """Each joint in each direction that it can be driven, and which may follow which."""

    def __init__(self, chains: Chains) -> None:
        forward, back = np.flatnonzero(chains.joint), np.flatnonzero(chains.joint & chains.two_way)
        self._count, self._chain = len(chains), np.append(forward, back)
        self._tail = np.append(chains.tail[forward], chains.head[back])
        self._head = np.append(chains.head[forward], chains.tail[back])
        size, every = len(self._chain), np.arange(len(self._chain))
        ends, starts = (
            sparse.csr_array((np.ones(size), (every, nodes)), shape=(size, len(chains.nodes)))
            for nodes in (self._head, self._tail)
        )
        before, after = (ends @ starts.T).nonzero()
        onward = self._chain[before] != self._chain[after]
        self._before, self._after = before[onward], after[onward]
        self._from_edge, self._to_edge = self._reach(chains.at_edge)

    def between(self, nodes: Bools) -> Bools:
        leaves, arrives = self._reach(nodes)
        joining = (leaves & (arrives | self._to_edge)) | (self._from_edge & arrives)
        chains = np.zeros(self._count, dtype=bool)
        chains[self._chain[joining]] = True
        return chains

    def _reach(self, nodes: Bools) -> tuple[Bools, Bools]:
        """Return the joints that can be reached from some nodes, and those that reach them."""
        leaves = _spread(nodes[self._tail], self._before, self._after)
        return leaves, _spread(nodes[self._head], self._after, self._before)


def _spread(reached: Bools, before: Ints, after: Ints) -> Bools:
    while True:
        new = after[reached[before] & ~reached[after]]
        if not len(new):
            return reached
        reached[new] = True


def find_chains(loads: Sequence[Permissions], inside: Bools) -> Chains:
    """Return the chains of the segments `inside` that are open to at least one of some loads."""
    permissions, segments = loads[0], loads[0].segments
    is_open = np.any([each.arc_access == Access.OPEN for each in loads], axis=0).reshape(-1, 2)
    main = is_open.any(axis=1) & ~permissions.by_segment(lambda rule: rule.local or rule.ferry)
    highway = permissions.by_segment(lambda rule: rule.highway)
    roundabout = permissions.by_segment(lambda rule: rule.roundabout)
    two_way, way_name = is_open.all(axis=1), segments.streets.way_name
    kinds = {}
    for segment in np.flatnonzero(main & inside).tolist():
        road_class = str(highway[segment])
        name = way_name[segments.way[segment]] or f"Unnamed {road_class.replace('_', ' ')} road"
        kinds[segment] = name, road_class.endswith("_link"), roundabout[segment], two_way[segment]

    edge_nodes = segments.arc_tail[np.repeat(main & ~inside, 2)]
    runs = _runs(segments, kinds, set(edge_nodes.tolist()))
    arcs = [run if is_open.ravel()[run[0]] else run[::-1] ^ 1 for run in runs]
    first, last = (np.array([run[end] for run in arcs], dtype=np.int64) for end in (0, -1))
    ends = np.append(segments.arc_tail[first], segments.arc_head[last])
    nodes, numbers = np.unique(ends, return_inverse=True)
    of_segment = np.full(len(segments), -1)
    for chain, run in enumerate(arcs):
        of_segment[run // 2] = chain
    own = (first // 2).tolist()
    return Chains(
        segments=segments,
        arcs=arcs,
        of_segment=of_segment,
        nodes=nodes,
        tail=numbers[: len(arcs)],
        head=numbers[len(arcs) :],
        two_way=two_way[first // 2],
        length_km=np.bincount(of_segment + 1, segments.length_km)[1:].astype(float),
        names=[kinds[segment][0] for segment in own],
        named=np.array([bool(way_name[segments.way[segment]]) for segment in own], dtype=bool),
        slip_road=np.array([kinds[segment][1] for segment in own], dtype=bool),
        roundabout=roundabout[first // 2],
        at_edge=np.isin(nodes, edge_nodes),
        outside=main & ~inside,
    )


def _runs(
    segments: Segments, kinds: dict[int, tuple[str, bool, bool, bool]], cuts: set[int]
) -> list[Ints]:
    """Return runs of arcs of one kind, which end at `cuts` and wherever a third segment joins."""
    tail = segments.arc_tail.tolist()
    leaving: dict[int, list[int]] = defaultdict(list)
    for segment in kinds:
        for arc in (2 * segment, 2 * segment + 1):
            leaving[tail[arc]].append(arc)
    following = {}
    for node, arcs in leaving.items():
        if len(arcs) == 2 and node not in cuts and kinds[arcs[0] // 2] == kinds[arcs[1] // 2]:
            following[arcs[0] ^ 1], following[arcs[1] ^ 1] = arcs[1], arcs[0]
    starts = [arc for arcs in leaving.values() for arc in arcs if arc ^ 1 not in following]
    left, runs = set(kinds), []
    # A ring with no junction has no start of its own.
    for start in [*starts, *(2 * segment for segment in kinds)]:
        run, arc = [], start
        while arc // 2 in left:
            left.remove(arc // 2)
            run.append(arc)
            arc = following.get(arc, -1)
        if run:
            runs.append(np.array(run))
    return runs
