"""Turns chosen blocks into the entries of an order: road, from cross street, to cross street."""

import numpy as np

from data_pipeline.messages import Message
from data_pipeline.orders import DESIGNATED
from hazvrp_geo.network.permissions import Permissions
from hazvrp_geo.orders.blocks import Blocks
from hazvrp_geo.orders.place_names import PlaceNames, is_vague, junction_at, told_apart
from hazvrp_geo.town.order import Section, road_length_km, share_out
from risk_models.arrays import Bools, Floats, Ints

# The two carriageways of a road end within this of each other.
_SAME_END_M = 80.0


class SectionBuilder:
    """Names sections by their cross streets."""

    def __init__(self, blocks: Blocks, permissions: Permissions, names: PlaceNames) -> None:
        self._blocks, self._chains, self._permissions = blocks, blocks.chains, permissions
        self._names, self._xy_m = names, blocks.chains.segments.streets.xy_m[blocks.chains.nodes]

    def sections(self, chosen: Bools, rule: str) -> list[Section]:
        """Return the sections of some blocks by name. A network's carry its joints."""
        sections = [self.section(run, rule) for run in self._blocks.runs(chosen)]
        sections.sort(key=lambda section: (section.name.casefold(), section.blocks))
        return self.with_joints(sections, chosen) if rule == DESIGNATED else sections

    def with_joints(self, sections: list[Section], chosen: Bools) -> list[Section]:
        """Return the sections of a network, each with the nearest of the joints between them."""
        joints = self._chains.segments_of(self._blocks.network(chosen))
        for section in sections:
            joints[section.segments] = False
        return share_out(sections, np.flatnonzero(joints), self._permissions)

    def section(self, run: Ints, rule: str) -> Section:
        """Return the section of a run of blocks, from one cross street to another."""
        name = self._names.road([chain for block in run for chain in self._blocks.members[block]])
        tips = self._ends(run)
        start, end = (self._names.end(nodes, [name]) for nodes in tips)
        offset_m = self._xy_m[tips[1][0]] - self._xy_m[tips[0][0]]
        if is_vague(start):
            start, end, offset_m = end, start, -offset_m
        if is_vague(end) and not is_vague(start):
            end = junction_at(offset_m)
        return self.named(run, rule, name, *told_apart(start, end, offset_m))

    def named(self, run: Ints, rule: str, name: str, start: str, end: str) -> Section:
        """Return the section of some blocks, with these words."""
        chosen = np.zeros(len(self._blocks), dtype=bool)
        chosen[run] = True
        segments = np.flatnonzero(self._chains.segments_of(self._blocks.chains_of(chosen)))
        return Section(
            rule=rule,
            name=name,
            from_street=start,
            to_street=end,
            length_km=road_length_km(self._permissions, segments),
            segments=segments,
            blocks=tuple(run.tolist()),
        )

    def everything(self) -> Section:
        """Return all main roads inside the boundary as one designated section."""
        return Section(
            rule=DESIGNATED,
            name=Message("all_main_roads", "All main roads"),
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
