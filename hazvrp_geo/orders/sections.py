"""Turns chosen blocks into the entries of an order: road, from cross street, to cross street."""

from collections import defaultdict

import numpy as np

from data_pipeline.orders import DESIGNATED
from hazvrp_geo.network.permissions import Permissions
from hazvrp_geo.orders.blocks import Blocks, parts_of
from hazvrp_geo.town.order import Section, road_length_km, share_out
from risk_models.arrays import Bools, Floats, Ints

AT_THE_BOUNDARY = "the boundary"
# The two carriageways of a road end within this of each other.
_SAME_END_M = 80.0
_NEAR_SLIP_ROAD_M = 1000.0


class SectionBuilder:
    """Names sections by their cross streets."""

    def __init__(self, blocks: Blocks, permissions: Permissions) -> None:
        self._blocks, self._chains, self._permissions = blocks, blocks.chains, permissions
        chains = blocks.chains
        self._xy_m = chains.segments.streets.xy_m[chains.nodes]
        self._interchange = parts_of(chains, chains.joint)
        self._at_interchange: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for chain in np.flatnonzero(~chains.slip_road).tolist():
            for node in (int(chains.tail[chain]), int(chains.head[chain])):
                self._at_interchange[int(self._interchange[node])].append((chain, node))

    def sections(self, chosen: Bools, rule: str) -> list[Section]:
        """Return the sections of some blocks by name. A network's carry its joints."""
        sections = [self.section(run, rule) for run in self._blocks.runs(chosen)]
        sections.sort(key=lambda each: (each.name.casefold(), each.blocks))
        if rule != DESIGNATED:
            return sections
        joints = self._blocks.network(chosen) & ~self._blocks.chains_of(chosen)
        segments = np.flatnonzero(self._chains.segments_of(joints))
        return share_out(sections, segments, self._permissions)

    def section(self, run: Ints, rule: str) -> Section:
        """Return the section of a run of blocks."""
        blocks, chains = self._blocks, self._chains
        chosen = np.zeros(len(blocks), dtype=bool)
        chosen[run] = True
        own = np.flatnonzero(blocks.chains_of(chosen))
        segments = np.unique(np.concatenate([chains.arcs[chain] // 2 for chain in own]))
        name = chains.names[blocks.members[run[0]][0]]
        ends = self._ends(run)
        start, end = (self._cross_street(nodes, {name}) for nodes in ends)
        if start[0] == end[0]:
            others = [self._cross_street(nodes, {name, start[0]}) for nodes in ends]
            start, end = (
                new if new[1] else old for old, new in zip((start, end), others, strict=True)
            )
        if start[0] == end[0]:
            start, end = (start[0] + start[1], ""), (end[0] + end[1], "")
        return Section(
            rule=rule,
            name=name,
            from_street=start[0],
            to_street=end[0],
            length_km=road_length_km(self._permissions, segments),
            segments=segments,
            blocks=tuple(run.tolist()),
        )

    def everything(self) -> Section:
        """Return all main roads inside the boundary as one designated section."""
        return Section(
            rule=DESIGNATED,
            name="All main roads",
            from_street="",
            to_street="",
            length_km=float(self._chains.length_km.sum()),
            segments=np.flatnonzero(self._chains.of_segment >= 0),
        )

    def _ends(self, run: Ints) -> list[Ints]:
        """Return the nodes at each end of a run, the outermost first."""
        first, last = self._nodes(run[0]), self._nodes(run[-1])
        if len(run) == 1:
            gaps_m = self._gaps_m(first, last)
            tips = first[list(np.unravel_index(gaps_m.argmax(), gaps_m.shape))]
        else:
            inner = self._nodes(run[1]), self._nodes(run[-2])
            outer = zip((first, last), inner, strict=True)
            tips = np.array([own[self._gaps_m(own, x).min(axis=1).argmax()] for own, x in outer])
        ends = []
        for nodes, tip in zip((first, last), (0, 1), strict=True):
            gaps_m = self._gaps_m(nodes, tips)
            own = (gaps_m[:, tip] <= _SAME_END_M) & (gaps_m[:, tip] <= gaps_m[:, 1 - tip])
            ends.append(nodes[own][np.argsort(gaps_m[own, tip], kind="stable")])
        return ends

    def _nodes(self, block: int) -> Ints:
        own = self._blocks.members[block]
        return np.union1d(self._chains.tail[own], self._chains.head[own])

    def _gaps_m(self, nodes: Ints, others: Ints) -> Floats:
        return np.asarray(np.linalg.norm(self._xy_m[nodes, None] - self._xy_m[others], axis=2))

    def _cross_street(self, nodes: Ints, taken: set[str]) -> tuple[str, str]:
        """Return what lies at one end of a road, and a position to add if that is not enough."""
        chains, segments = self._chains, self._chains.segments
        lon, lat = segments.streets.lon_lat[chains.nodes[nodes[0]]]
        position = f" at {lat:.4f}, {lon:.4f}"
        if chains.at_edge[nodes].any():
            return AT_THE_BOUNDARY, position
        others = []
        for interchange in set(self._interchange[nodes].tolist()):
            for chain, node in self._at_interchange[interchange]:
                gap_m = float(np.hypot(*(self._xy_m[node] - self._xy_m[nodes[0]])))
                if chains.named[chain] and chains.names[chain] not in taken:
                    others.append((gap_m, chains.length_km[chain], chains.names[chain]))
        if others and min(others)[0] <= _NEAR_SLIP_ROAD_M:
            return min(others)[2], position
        arcs = [arc for node in chains.nodes[nodes] for arc in segments.arcs_from(node)]
        for arc in arcs:
            other = segments.streets.way_name[segments.way[arc // 2]]
            if other and other not in taken:
                return other, position
        what = "the end of the road" if len(arcs) == len(nodes) else "the junction"
        return what + position, ""
