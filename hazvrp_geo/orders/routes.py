"""Words a network as a few whole routes: from where, along which roads, to where."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from itertools import groupby

import numpy as np

from data_pipeline.messages import Message
from data_pipeline.orders import DESIGNATED, NO_THROUGH
from hazvrp_geo.orders.cases import DesignatedRoute, OrderResult
from hazvrp_geo.orders.compass import clockwise_deg
from hazvrp_geo.orders.evaluator import OrderEvaluator
from hazvrp_geo.orders.place_names import END_OF_THE_ROAD, told_apart, unnamed_between
from hazvrp_geo.orders.trails import Trail, TrailFinder
from hazvrp_geo.town.order import Order, Section, on_or_beyond
from risk_models.arrays import Bools, Ints

# A shorter road within a junction is part of that junction, and is not listed.
_LISTED_WITHIN_KM = 0.15


def with_routes(evaluator: OrderEvaluator, found: OrderResult) -> OrderResult:
    """Return a result with the routes of its network. A design's sections then follow them.

    The study's own order keeps its sections. It has routes only if it is made of whole blocks,
    and has no bans.
    """
    order = Order(found.sections, evaluator.demand.inside)
    designated = order.under(DESIGNATED)
    if not designated.any() or order.under(NO_THROUGH).any():
        return found
    blocks, chains = evaluator.blocks, evaluator.blocks.chains
    whole = np.array([designated[arcs // 2].all() for arcs in chains.arcs], dtype=bool)
    chosen = np.array([whole[members].all() for members in blocks.members], dtype=bool)
    in_routes = chains.segments_of(blocks.chains_of(chosen) | chains.joint)
    if not chosen.any() or (designated & ~in_routes).any():
        return found
    routes, sections = _RouteWriter(evaluator, chosen).written()
    if found.form is not None:
        others = [section for section in found.sections if section.rule != DESIGNATED]
        return replace(found, sections=sections + others, routes=routes)
    owner = np.full(len(designated), -1)
    for number, section in enumerate(found.sections):
        if section.rule == DESIGNATED:
            owner[section.segments] = number
    owner[chains.segments_of(chains.joint)] = -1
    for place, route in enumerate(routes):
        numbers = np.concatenate([owner[sections[number].segments] for number in route.sections])
        routes[place] = replace(route, sections=list(dict.fromkeys(numbers[numbers >= 0].tolist())))
    return replace(found, routes=routes)


class _RouteWriter:
    """Numbers the trails of a network, cuts them into sections, and names their ends."""

    def __init__(self, evaluator: OrderEvaluator, chosen: Bools) -> None:
        self._evaluator, self._chosen = evaluator, chosen
        self._junctions, self._names = evaluator.junctions, evaluator.place_names
        self._blocks, self._chains = evaluator.blocks, evaluator.blocks.chains
        self._finder = TrailFinder(self._junctions, evaluator.turnings, chosen)
        of_node = self._junctions.of_node
        xy_m = self._chains.segments.streets.xy_m[self._chains.nodes]
        sums_m = np.column_stack([np.bincount(of_node, column) for column in xy_m.T])
        self._centres_m = sums_m / np.bincount(of_node)[:, None]

    def written(self) -> tuple[list[DesignatedRoute], list[Section]]:
        """Return the routes, and their sections in the same order."""
        trails = sorted(map(self._oriented, self._finder.trails()), key=self._rank)
        within = self._inner_blocks()
        passed = {junction for trail in trails for junction in trail.junctions}
        trails += [Trail([], [junction], True, True) for junction in within.keys() - passed]
        listed: set[int] = set()
        runs = [self._runs(trail, within, listed) for trail in trails]
        trails = [trail for trail, roads in zip(trails, runs, strict=True) if roads]
        runs = list(filter(None, runs))
        builder, sections, ends = self._evaluator.section_builder, list[Section](), []
        for trail, roads in zip(trails, runs, strict=True):
            names = [self._road_name(run) for run in roads]
            for place in range(1, len(names) - 1):
                if isinstance(names[place], Message) and names[place - 1] != names[place + 1]:
                    names[place] = unnamed_between(names[place - 1], names[place + 1])
            ends.append(self._ends(trail, roads, names, trails))
            places = [ends[-1][0], *names, ends[-1][1]]
            for place, run in enumerate(roads):
                start, end = places[place], places[place + 2]
                sections.append(builder.named(np.array(run), DESIGNATED, names[place], start, end))
        sections, routes, first = builder.with_joints(sections, self._chosen), [], 0
        for trail, roads, (start, end) in zip(trails, runs, ends, strict=True):
            numbers = list(range(first, first := first + len(roads)))
            route = DesignatedRoute(
                start=start,
                end=end,
                via=[sections[number].name for number in numbers],
                sections=numbers,
                length_km=sum(sections[number].length_km for number in numbers),
                segments=np.concatenate([sections[number].segments for number in numbers]),
                junctions_m=self._centres_m[trail.junctions],
            )
            routes.append(route)
        return routes, sections

    def _oriented(self, trail: Trail) -> Trail:
        """Return a trail in a direction that can be driven, from the boundary if both can."""

        def rank(option: Trail) -> tuple[bool, bool, bool, float]:
            start = option.junctions[0]
            return (
                not option.onward,
                not self._junctions.at_edge[start],
                len(self._finder.spans_at[start]) == 1,
                clockwise_deg(self._centres_m[start] - self._names.centre_m),
            )

        return min(trail, trail.reversed(), key=rank)

    def _rank(self, trail: Trail) -> tuple[int, float]:
        """Put routes from boundary to boundary first, and the longer before the shorter."""
        at_edge = self._junctions.at_edge[[trail.junctions[0], trail.junctions[-1]]]
        steps_m = np.diff(self._centres_m[trail.junctions], axis=0)
        return -int(at_edge.sum()), -float(np.hypot(*steps_m.T).sum())

    def _inner_blocks(self) -> dict[int, list[int]]:
        within = defaultdict(list)
        for block in np.flatnonzero(self._chosen & self._junctions.inner).tolist():
            within[int(self._junctions.home[block])].append(block)
        return within

    def _mapped_name(self, block: int) -> str:
        chain = self._blocks.members[block][0]
        return self._chains.names[chain] if self._chains.named[chain] else ""

    def _runs(
        self, trail: Trail, within: dict[int, list[int]], listed: set[int]
    ) -> list[list[int]]:
        """Return a trail's blocks that are not yet `listed`, in order and road by road."""
        blocks_of, steps = self._finder.blocks_of, list[tuple[str, int]]()
        for place, junction in enumerate(trail.junctions):
            beside = trail.spans[max(place - 1, 0) : place + 1]
            here = [self._mapped_name(blocks_of[span][0]) for span in beside]
            meeting = [blocks_of[span][0] for span in self._finder.spans_at.get(junction, ())]
            inner = []
            for block in within.get(junction, ()):
                name = self._mapped_name(block)
                length_km = self._chains.length_km[self._blocks.members[block]].max()
                if name in here:
                    inner.append((2 * (name != here[0]), name, block))
                elif name not in map(self._mapped_name, meeting):
                    is_listed = length_km >= _LISTED_WITHIN_KM or not here
                    inner.append((1, name, block) if is_listed else (0, here[0], block))
            steps += [step[1:] for step in sorted(inner)]
            if place < len(trail.spans):
                steps += [(here[-1], block) for block in blocks_of[trail.spans[place]]]
        steps = [step for step in dict.fromkeys(steps) if step[1] not in listed]
        listed.update(block for _, block in steps)
        return [[block for _, block in run] for _, run in groupby(steps, key=lambda step: step[0])]

    def _road_name(self, run: list[int]) -> str:
        outer = [block for block in run if not self._junctions.inner[block]] or run
        return self._names.road([chain for block in outer for chain in self._blocks.members[block]])

    def _ends(
        self, trail: Trail, roads: list[list[int]], names: list[str], trails: list[Trail]
    ) -> tuple[str, str]:
        start, end = (
            self._end(trail, trail.junctions[side], roads[side], names[side], trails)
            for side in (0, -1)
        )
        first_m, last_m = self._centres_m[[trail.junctions[0], trail.junctions[-1]]]
        return told_apart(start, end, last_m - first_m)

    def _end(
        self, trail: Trail, junction: int, run: list[int], road: str, trails: list[Trail]
    ) -> str:
        """Name the boundary, the other route or the site at which a trail ends."""
        chains, junctions = self._chains, self._junctions
        tips = self._tips(junction, run)
        if junctions.at_edge[junction]:
            crossings = chains.nodes[chains.at_edge & (junctions.of_node == junction)]
            return self._names.boundary(int(crossings[0]))
        for number, other in enumerate(trails, 1):
            if other is not trail and junction in other.junctions:
                spans = [span for span in self._finder.spans_at[junction] if span in other.spans]
                met = [self._mapped_name(self._finder.blocks_of[span][0]) for span in spans]
                place = self._names.interchange(junction) or next(
                    (name for name in met if name and name != road), None
                )
                place = place or self._names.end(tips, [road])
                return Message("on_route", "{place} (route {number})", place=place, number=number)
        place, site = self._names.end(tips, [road]), self._sites.get(junction)
        if site is None or len(self._finder.spans_at[junction]) > 1:
            return place
        if place is END_OF_THE_ROAD:
            return site
        return Message("for_site", "{place} (for {site})", place=place, site=site)

    def _tips(self, junction: int, run: list[int]) -> Ints:
        """Return the nodes of the chains at which some blocks meet a junction."""
        members = [chain for block in run for chain in self._blocks.members[block]]
        tips = np.union1d(self._chains.tail[members], self._chains.head[members])
        at_junction = self._junctions.of_node == junction
        return tips[at_junction[tips]] if at_junction[tips].any() else np.flatnonzero(at_junction)

    @cached_property
    def _sites(self) -> dict[int, str]:
        """The name of the busiest end of a trip by each junction."""
        demand, names = self._evaluator.demand, dict[int, str]()
        for row in np.argsort(-demand.trips, kind="stable").tolist():
            for node, is_start in ((demand.origin[row], True), (demand.destination[row], False)):
                if int(node) not in names:
                    names[int(node)] = demand.site_name(row, is_start=is_start)
        nodes = np.array(list(names))
        nodes = nodes[~on_or_beyond(demand.segments, demand.inside, nodes)]
        sites: dict[int, str] = {}
        for node, near in zip(nodes.tolist(), self._junctions.nearest(nodes), strict=True):
            for junction in near.tolist():
                sites.setdefault(junction, names[node])
        return sites
