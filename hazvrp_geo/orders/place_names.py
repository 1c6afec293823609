"""Names roads and junctions as people do: by cross streets, interchanges and the boundary."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from data_pipeline.messages import Message
from hazvrp_geo.network.segments import Segments
from hazvrp_geo.orders.compass import side_of
from hazvrp_geo.orders.junctions import JunctionGraph
from risk_models.arrays import Floats, Ints

# A named street that is further away than this tells nobody where an unnamed road is.
_FARTHEST_NAME_KM = 3.0
END_OF_THE_ROAD = Message("end_of_the_road", "the end of the road")
UNNAMED_ROAD = Message("unnamed_road", "an unnamed road")


class PlaceNames:
    """Each name is the map's own text, or a `Message` that describes a place by such texts.

    `interchanges` names nodes of the streets, and `centre_m` is the middle of the town.
    """

    def __init__(
        self, junctions: JunctionGraph, interchanges: Mapping[int, str], centre_m: Floats
    ) -> None:
        chains = self._chains = junctions.blocks.chains
        self._junctions, self._interchanges, self.centre_m = junctions, interchanges, centre_m
        self._segments, self._xy_m = chains.segments, chains.segments.streets.xy_m
        self._chains_at: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for chain in range(len(chains)):
            for tip in (chains.tail[chain], chains.head[chain]):
                self._chains_at[int(junctions.of_node[tip])].append((chain, int(chains.nodes[tip])))

    def road(self, chains: Sequence[int]) -> str:
        """Return the name of some chains of one road, or else say what they join."""
        if self._chains.named[chains[0]]:
            return self._chains.names[chains[0]]
        tips = self._chains.nodes[np.union1d(self._chains.tail[chains], self._chains.head[chains])]
        gaps_m = np.linalg.norm(self._xy_m[tips, None] - self._xy_m[tips], axis=2)
        start, end = tips[list(np.unravel_index(gaps_m.argmax(), gaps_m.shape))].tolist()
        return self._unnamed_between(start, end)

    def road_of(self, segment: int) -> str:
        """Return the name of a segment's road."""
        chain = int(self._chains.of_segment[segment])
        if chain >= 0:
            return self.road([chain])
        ends = self._segments.arc_tail[2 * segment : 2 * segment + 2].tolist()
        return way_name(self._segments, segment) or self._unnamed_between(*ends)

    def boundary(self, node: int) -> Message:
        """Return the boundary, with the side of the town on which a node lies."""
        side = side_of(self._xy_m[node] - self.centre_m)
        return Message("boundary_side", "the boundary in the {side}", side=side)

    def end(self, tips: Ints, taken: Collection[str]) -> str:
        """Return what lies at one end of a road, given its nodes among those of the chains.

        The roads called `taken` are no cross streets.
        """
        chains, nodes = self._chains, self._chains.nodes[tips].tolist()
        if chains.at_edge[tips].any():
            return self.boundary(nodes[0])
        if interchange := self.interchange(int(self._junctions.of_node[tips[0]])):
            return interchange
        crossing = [
            (np.hypot(*(self._xy_m[node] - self._xy_m[nodes[0]])), chains.names[chain])
            for junction in set(self._junctions.of_node[tips].tolist())
            for chain, node in self._chains_at[junction]
            if chains.named[chain] and not chains.slip_road[chain]
        ]
        by_distance = [name for _, name in sorted(crossing)]
        arcs = [arc for node in nodes for arc in self._segments.arcs_from(node)]
        side_streets = [way_name(self._segments, arc // 2) for arc in arcs]
        for name in [*by_distance, *side_streets]:
            if name and name not in taken:
                return name
        if len(arcs) == len(nodes):
            return END_OF_THE_ROAD
        if beyond := nearest_name(self._segments, nodes, taken):
            return Message("junction_near", "the junction near {road}", road=beyond)
        return UNNAMED_ROAD

    def interchange(self, junction: int) -> Message | None:
        """Return the name that the map gives to a junction of a motorway or a trunk road."""
        names = [self._interchanges.get(node) for _, node in self._chains_at.get(junction, ())]
        if not any(names):
            return None
        name = max(sorted(filter(None, names)), key=names.count)
        return Message("interchange", "the junction {name}", name=name)

    def _unnamed_between(self, start: int, end: int) -> Message:
        first = nearest_name(self._segments, [start], ())
        second = nearest_name(self._segments, [end], [first])
        if not first:
            return UNNAMED_ROAD
        if not second:
            return Message("unnamed_off", "the unnamed road off {road}", road=first)
        return unnamed_between(*sorted([first, second]))


def unnamed_between(first: str, second: str) -> Message:
    """Describe an unnamed road by the two roads that it joins."""
    text = "the unnamed road between {first} and {second}"
    return Message("unnamed_between", text, first=first, second=second)


def way_name(segments: Segments, segment: int) -> str:
    """Return the name that the map gives to a segment, which may be empty."""
    return segments.streets.way_name[int(segments.way[segment])]


def nearest_name(segments: Segments, nodes: Iterable[int], taken: Collection[str]) -> str:
    """Return the first named street along the roads from some nodes, or "" if none is near."""
    queue, seen = [(0.0, node) for node in sorted(nodes)], set()
    while queue:
        km, node = heapq.heappop(queue)
        if node in seen or km > _FARTHEST_NAME_KM:
            continue
        seen.add(node)
        for arc in segments.arcs_from(node):
            name = way_name(segments, arc // 2)
            if name and name not in taken:
                return name
            heapq.heappush(queue, (km + segments.length_km[arc // 2], int(segments.arc_head[arc])))
    return ""


def told_apart(start: str, end: str, offset_m: Floats) -> tuple[str, str]:
    """Return two ends, each with its side if they read alike. `offset_m` leads to the second."""
    if start != end or not offset_m.any():
        return start, end
    return with_side(start, -offset_m), with_side(end, offset_m)


def is_vague(place: str) -> bool:
    """Say whether a name is that of a junction at which no road has one."""
    return isinstance(place, Message) and place.code in ("junction_near", UNNAMED_ROAD.code)


def junction_at(offset_m: Floats) -> Message:
    """Describe a junction by how far it lies from the other end of its section."""
    text, distance_m = "the junction {distance_m:,.0f} m to the {side}", np.hypot(*offset_m)
    return Message(
        "junction_at", text, distance_m=round(float(distance_m), -1), side=side_of(offset_m)
    )


def with_side(place: str, offset_m: Floats) -> Message:
    """Return a name with the side to which an offset points."""
    return Message("place_side", "{place} ({side})", place=place, side=side_of(offset_m))
