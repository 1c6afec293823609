"""The junctions at which a driver must be told of an order, each with one sign."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from data_pipeline.messages import Message, joined
from data_pipeline.orders import DESIGNATED, NO_THROUGH
from hazvrp_geo.orders.cases import OrderResult, Sign, SignFace
from hazvrp_geo.orders.compass import side_of
from hazvrp_geo.orders.evaluator import OrderEvaluator
from hazvrp_geo.orders.place_names import nearest_name, way_name
from hazvrp_geo.town.order import Order
from risk_models.arrays import Floats, Ints

# The nodes of one crossing lie this close to each other.
_SAME_JUNCTION_M = 70.0
# Up to the first angle a driver keeps straight on, and from the second turns back.
_STRAIGHT_DEG, _BACK_DEG = 40.0, 155.0
BAN_SIGN = Message("ban_sign", "no through traffic")
ENTRY_SIGN = Message("entry_sign", "start of the network")
ROUTE_SIGN = Message("route_sign", "direction of the network")
_Exits = dict[int, list[int]]
"""Arcs that leave a junction, each with the arcs that lead there from an approach."""


@dataclass(frozen=True)
class _Need:
    """What the drivers on one arc must be told about some exits."""

    sign: Message
    approach: int
    exits: _Exits


def find_signs(evaluator: OrderEvaluator, found: OrderResult) -> list[Sign]:
    """Return one sign for each junction that needs any, in the order of the routes or sections.

    A ban needs a sign wherever a main road leads into it. A network needs one at each gateway,
    where it leaves the obvious way on, and where trucks leave it today.
    """
    return _SignFinder(evaluator, found).signs() if found.sections else []


class _SignFinder:
    def __init__(self, evaluator: OrderEvaluator, found: OrderResult) -> None:
        self._evaluator, self._found, self._segments = evaluator, found, evaluator.segments
        self._turnings, self._names = evaluator.turnings, evaluator.place_names
        order, chains = Order(found.sections, evaluator.demand.inside), evaluator.blocks.chains
        self._against = found.order.against
        self._banned = order.under(NO_THROUGH) & self._against
        self._designated = order.under(DESIGNATED) & ~self._against
        permissions = evaluator.demand.towns[0].graph.permissions
        self._main = permissions.by_segment(lambda rule: not rule.local)
        self._slip_road = chains.segments_of(chains.slip_road)
        self._passes = np.bincount(
            np.concatenate(evaluator.today.paths),
            np.repeat(evaluator.demand.trips, list(map(len, evaluator.today.paths))),
            2 * len(self._segments),
        )
        # Every node has a junction, which it shares only if it lies on the main roads.
        nodes = len(self._segments.streets.xy_m)
        self._junction_of = len(evaluator.junctions) + np.arange(nodes)
        self._junction_of[chains.nodes] = evaluator.junctions.of_node
        self._section_of = np.full(len(self._segments), len(found.sections))
        for number, section in reversed(list(enumerate(found.sections))):
            self._section_of[section.segments] = number
        self._route_of = np.full(len(self._segments), len(found.routes))
        for number, route in enumerate(found.routes):
            self._route_of[route.segments] = number

    def signs(self) -> list[Sign]:
        needs = self._at_bans()
        if self._designated.any():
            needs = self._at_gateways() + self._on_the_network() + needs
        placed = sorted(map(self._placed, self._by_junction(needs)), key=lambda sign: sign[0])
        return [sign for _, sign in placed]

    def _at_bans(self) -> list[_Need]:
        segments, turnings = self._segments, self._turnings
        passable = turnings.within & ~self._banned
        entries = segments.arc_tail[turnings.legal & np.repeat(self._banned, 2)]
        leads_there = np.isin(self._junction_of[segments.arc_head], self._junction_of[entries])
        on_open_road = turnings.legal & np.repeat(self._main & ~self._banned & ~passable, 2)
        needs = []
        for approach in np.flatnonzero(leads_there & on_open_road).tolist():
            exits = turnings.exits(approach, passable)
            banned = {arc: way for arc, way in exits.items() if self._banned[arc // 2]}
            if banned:
                needs.append(_Need(BAN_SIGN, approach, banned))
        return needs

    def _at_gateways(self) -> list[_Need]:
        demand, needs = self._evaluator.demand, []
        from_outside = self._turnings.legal & np.repeat(self._main & ~demand.inside, 2)
        for gateway in demand.gateways:
            for arc in np.flatnonzero(from_outside & (self._segments.arc_head == gateway.entry))[
                :1
            ]:
                exits = self._allowed_exits(int(arc))
                inward = {arc: way for arc, way in exits.items() if demand.inside[arc // 2]}
                if inward or exits:
                    needs.append(_Need(ENTRY_SIGN, int(arc), inward or exits))
        return needs

    def _on_the_network(self) -> list[_Need]:
        turnings, left_today, needs = self._turnings, self._left_today(), []
        on_road = turnings.legal & np.repeat(self._designated & ~turnings.within, 2)
        at_junction = self._junction_of[self._segments.arc_head] < len(self._evaluator.junctions)
        for approach in sorted({*np.flatnonzero(on_road & at_junction).tolist(), *left_today}):
            allowed = self._allowed_exits(approach)
            if allowed and (approach in left_today or self._misleads(approach, allowed)):
                needs.append(_Need(ROUTE_SIGN, approach, allowed))
        return needs

    def _allowed_exits(self, approach: int) -> _Exits:
        exits = self._turnings.exits(approach, self._turnings.within & ~self._against)
        allowed = {
            arc: way
            for arc, way in exits.items()
            if not self._against[arc // 2] and (self._main | self._designated)[arc // 2]
        }
        return self._onward(approach, allowed) or allowed

    def _onward(self, approach: int, exits: _Exits) -> _Exits:
        """Return the exits that do not lead back along the same road."""
        return {
            arc: way
            for arc, way in exits.items()
            if abs(self._turnings.angle_deg(approach, arc)) < _BACK_DEG
            or way_name(self._segments, arc // 2) != way_name(self._segments, approach // 2)
        }

    def _misleads(self, approach: int, allowed: _Exits) -> bool:
        """Say whether a main road off the network is the obvious way on, or no way is obvious."""
        exits = self._onward(approach, self._turnings.exits(approach, self._turnings.within))
        angles_deg = {
            arc: abs(self._turnings.angle_deg(approach, arc))
            for arc in exits
            if self._main[arc // 2]
        }
        road = way_name(self._segments, approach // 2)
        same_road = [
            arc for arc in angles_deg if road and road == way_name(self._segments, arc // 2)
        ]
        straight_on = [arc for arc, angle_deg in angles_deg.items() if angle_deg < _STRAIGHT_DEG]
        if same_road or straight_on:
            return min(same_road or straight_on, key=angles_deg.__getitem__) not in allowed
        return any(arc not in allowed for arc in angles_deg)

    def _left_today(self) -> set[int]:
        """Return the arcs after which a bound trip leaves the network today, and may no longer."""
        evaluator, response, found = self._evaluator, self._found.order, set[int]()
        for shipment in np.flatnonzero(evaluator.demand.bound_by(response.binds)).tolist():
            path = evaluator.today.paths[shipment]
            path = path[~self._turnings.within[path // 2]]
            leaves = self._designated[path[:-1] // 2] & self._against[path[1:] // 2]
            found.update(path[:-1][leaves & ~np.isin(path[1:], response.paths[shipment])].tolist())
        return found

    def _by_junction(self, needs: list[_Need]) -> list[list[_Need]]:
        if not needs:
            return []
        nodes = self._segments.arc_head[[need.approach for need in needs]]
        tree = KDTree(self._segments.streets.xy_m[nodes])
        junction = np.unique(self._junction_of[nodes], return_inverse=True)[1]
        pairs = junction[tree.query_pairs(_SAME_JUNCTION_M, output_type="ndarray")]
        near = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(nodes),) * 2)
        groups = defaultdict(list)
        group_of = csgraph.connected_components(near, directed=False)[1][junction]
        for group, need in zip(group_of.tolist(), needs, strict=True):
            groups[group].append(need)
        return list(groups.values())

    def _placed(self, needs: list[_Need]) -> tuple[tuple[int, float, int, float], Sign]:
        """Return a junction's place in the list, and its sign, which faces the busiest approach."""
        needs.sort(key=lambda need: (need.sign != ENTRY_SIGN, -self._passes[need.approach]))
        first, streets = needs[0], self._segments.streets
        node = int(self._segments.arc_head[first.approach])
        roads = np.array([arc for need in needs for arc in (need.approach, *need.exits)]) // 2
        route, section = int(self._route_of[roads].min()), int(self._section_of[roads].min())
        on_route = route < len(self._found.routes)
        along_m = 0.0
        if on_route:
            along_m = _along_m(self._found.routes[route].junctions_m, streets.xy_m[node])
        face, *other_faces = dict.fromkeys(map(self._face, needs))
        lon, lat = streets.lon_lat[node].round(6).tolist()
        sign = Sign(
            junction=self._junction_name(first, roads),
            sign=face.sign,
            approach=face.approach,
            direction=face.direction,
            other_faces=other_faces,
            route=route + 1 if on_route else None,
            section=section + 1 if section < len(self._found.sections) else None,
            lat=lat,
            lon=lon,
        )
        return (route, along_m, section, -lat), sign

    def _road(self, arc: int) -> str:
        """Return the name of an arc's road. An unnamed one is called as the order calls it."""
        number, sections = int(self._section_of[arc // 2]), self._found.sections
        is_unnamed = not way_name(self._segments, arc // 2) and not self._turnings.within[arc // 2]
        if is_unnamed and number < len(sections) and sections[number].blocks:
            return sections[number].name
        return self._names.road_of(arc // 2)

    def _junction_name(self, need: _Need, roads: Ints) -> str:
        segments, node = self._segments, int(self._segments.arc_head[need.approach])
        if need.sign == ENTRY_SIGN:
            road, place = self._road(next(iter(need.exits))), self._names.boundary(node)
            return Message("road_at", "{road} at {place}", road=road, place=place)
        junction = int(self._junction_of[node])
        if interchange := self._names.interchange(junction):
            return interchange
        meeting = [arc // 2 for arc in self._turnings.exits(need.approach, self._turnings.within)]
        meeting.sort(key=lambda segment: not self._main[segment])
        named = [way_name(segments, segment) for segment in [*roads.tolist(), *meeting]]
        named = list(dict.fromkeys(filter(None, named)))
        if len(named) > 1:
            return Message("crossing", "{first} / {second}", first=named[0], second=named[1])
        road, near = self._road(need.approach), nearest_name(segments, [node], named)
        if named and near:
            return Message("road_near", "{road} near {other}", road=named[0], other=near)
        return road

    def _face(self, need: _Need) -> SignFace:
        road = self._road(need.approach)
        side = side_of(-self._turnings.heading(need.approach))
        approach = Message("approach", "{road}, from the {side}", road=road, side=side)
        by_angle = sorted(need.exits, key=lambda arc: self._turnings.angle_deg(need.approach, arc))
        ways = [self._way(need.approach, arc, need.exits[arc]) for arc in by_angle]
        return SignFace(
            sign=need.sign, approach=approach, direction=joined(dict.fromkeys(ways), "; ")
        )

    def _way(self, approach: int, exit_arc: int, between: list[int]) -> Message:
        road = self._road(exit_arc)
        angle_deg = self._turnings.angle_deg(approach, exit_arc)
        if self._slip_road[np.array(between, dtype=np.int64) // 2].any():
            side = side_of(self._turnings.heading(exit_arc))
            return Message(
                "by_slip_road", "by the slip road to {road} ({side})", road=road, side=side
            )
        if abs(angle_deg) < _STRAIGHT_DEG:
            return Message("straight_on", "straight on along {road}", road=road)
        if angle_deg < 0:
            return Message("turn_left", "left into {road}", road=road)
        return Message("turn_right", "right into {road}", road=road)


def _along_m(line_m: Floats, point_m: Floats) -> float:
    if len(line_m) < 2:
        return 0.0
    return float(shapely.LineString(line_m).project(shapely.Point(point_m)))
