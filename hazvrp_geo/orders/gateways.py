"""Finds where main roads cross the boundary."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph

from data_pipeline.messages import Message
from data_pipeline.roads.access import Access
from hazvrp_geo.network.permissions import Permissions
from hazvrp_geo.network.streets import Streets
from hazvrp_geo.orders.compass import clockwise_deg
from hazvrp_geo.orders.place_names import with_side
from hazvrp_geo.town.boundary import Boundary
from risk_models.arrays import Bools, Floats

# Our own guess at the share of trucks that each class of road brings.
CLASS_WEIGHTS = {
    "motorway": 8.0,
    "trunk": 4.0,
    "primary": 2.0,
    "secondary": 1.0,
    "tertiary": 0.5,
    "unclassified": 0.25,
}
# The lightest class that counts, and how many gateways are enough to stop there.
_TIERS = (("primary", 4), ("secondary", 2), ("unclassified", 0))
_SAME_GATEWAY_M = 400.0
# A road that comes back without getting this far only runs along the boundary.
_AWAY_M = 300.0


@dataclass(frozen=True, kw_only=True)
class Gateway:
    """`entry` and `exit` are nodes. They differ on a dual carriageway, and one may be None."""

    id: str
    name: str
    weight: float
    entry: int | None
    exit: int | None

    @property
    def nodes(self) -> list[int]:
        """Its one or two nodes."""
        return [node for node in dict.fromkeys([self.entry, self.exit]) if node is not None]


def find_gateways(mapped: Permissions, inside: Bools, boundary: Boundary | None) -> list[Gateway]:
    """Return the gateways, numbered clockwise from north. No rule for loads bears on them."""
    if boundary is None or inside.all():
        return []
    streets = mapped.segments.streets
    for lightest, enough in _TIERS:
        weights = {
            x: weight for x, weight in CLASS_WEIGHTS.items() if weight >= CLASS_WEIGHTS[lightest]
        }
        found = _gateways(mapped, inside, boundary, weights)
        if len(found) >= enough:
            break
    centre_m = centre_of(boundary, streets)
    offsets_m = {gateway: streets.xy_m[gateway.nodes[0]] - centre_m for gateway in found}
    found.sort(key=lambda gateway: clockwise_deg(offsets_m[gateway]))
    return [
        replace(gateway, id=f"G{number}", name=with_side(gateway.name, offsets_m[gateway]))
        for number, gateway in enumerate(found, 1)
    ]


def centre_of(boundary: Boundary, streets: Streets) -> Floats:
    """Return the point from which the sides of a town are named, in metres."""
    return np.asarray(streets.project(*shapely.get_coordinates(boundary.shape.centroid).T)[0])


def _gateways(
    mapped: Permissions, inside: Bools, boundary: Boundary, weights: dict[str, float]
) -> list[Gateway]:
    segments, streets = mapped.segments, mapped.segments.streets
    highway = mapped.by_segment(lambda rule: rule.highway)
    main = mapped.by_segment(lambda rule: not rule.local)
    leads_away = _leads_away(mapped, main & ~inside, boundary)
    inward = np.repeat(np.isin(highway, list(weights)) & inside, 2) & leads_away[segments.arc_tail]
    drivable = mapped.arc_access != Access.WRONG_WAY
    crossings: dict[int, Gateway] = {}
    for arc in np.flatnonzero(inward).tolist():
        node, road_class = int(segments.arc_tail[arc]), str(highway[arc // 2])
        crossing = Gateway(
            id="",
            name=streets.way_name[segments.way[arc // 2]]
            or Message("unnamed_gateway", "Unnamed road"),
            weight=weights[road_class],
            entry=node if drivable[arc] else None,
            exit=node if drivable[arc ^ 1] else None,
        )
        if node in crossings:
            crossing = _joined(crossings[node], crossing)
        if crossing.nodes:
            crossings[node] = crossing

    entries = [node for node, each in crossings.items() if each.exit is None]
    exits = [node for node, each in crossings.items() if each.entry is None]
    pairs = [(np.hypot(*(streets.xy_m[a] - streets.xy_m[b])), a, b) for a in entries for b in exits]
    for gap_m, entry, exit_node in sorted(pairs):
        if gap_m > _SAME_GATEWAY_M or exit_node not in crossings:
            continue
        if crossings[entry].exit is None and crossings[entry].weight == crossings[exit_node].weight:
            crossings[entry] = _joined(crossings[entry], crossings.pop(exit_node))
    return list(crossings.values())


def _joined(first: Gateway, second: Gateway) -> Gateway:
    return replace(
        max(first, second, key=lambda gateway: gateway.weight),
        entry=second.entry if first.entry is None else first.entry,
        exit=second.exit if first.exit is None else first.exit,
    )


def _leads_away(mapped: Permissions, outside: Bools, boundary: Boundary) -> Bools:
    """Return the nodes from which the roads `outside` lead away, or to the end of the map.

    No road in an enclave does, since it leads nowhere but back into the town.
    """
    segments, streets = mapped.segments, mapped.segments.streets
    size = len(streets.xy_m)
    tail, head = segments.arc_tail.reshape(-1, 2)[outside].T
    adjacency = sparse.coo_array((np.ones(len(tail)), (tail, head)), shape=(size, size))
    part = csgraph.connected_components(adjacency, directed=False)[1]
    nodes = np.union1d(tail, head)
    shape_m = shapely.transform(boundary.shape, lambda xy: streets.project(*xy.T))
    outline_m = shapely.union_all(
        shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(shape_m)))
    )
    enclaves_m, points_m = outline_m.difference(shape_m), shapely.points(streets.xy_m[nodes])
    shapely.prepare([outline_m, enclaves_m])
    away = ~shapely.dwithin(outline_m, points_m, _AWAY_M)
    ends_there = np.bincount(segments.arc_tail, minlength=size)[nodes] == 1
    away |= ends_there & ~shapely.intersects(enclaves_m, points_m)
    return np.isin(part, part[nodes[away]])
