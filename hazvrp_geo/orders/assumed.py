"""The traffic that is assumed where a town has no list: fuel stations, and through trips."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from scipy.sparse import csgraph

from data_pipeline.messages import Message
from data_pipeline.orders import EXEMPT
from data_pipeline.roads.model import Site
from data_pipeline.shipments import Shipment
from hazvrp_geo.network.graph import Graph
from hazvrp_geo.network.last_mile import LastMile
from hazvrp_geo.network.paths import Router
from hazvrp_geo.orders.gateways import Gateway
from hazvrp_geo.town.boundary import Boundary
from hazvrp_geo.town.town import Town
from risk_models.arrays import Bools

# In Boston's study, 75 to 80% of the trucks were passing through.
THROUGH_TRIPS_PER_DELIVERY = 3.0
# Neighbouring gateways give no trip through the town.
_LEAST_SHARE_OF_WIDTH = 1 / 3
_SAME_STATION_DEGREES = 4
# No network could keep such a trip within the usual largest detour.
_LONG_WAY_ROUND = 1.5
_A_STATION = Message("unnamed_station", "A fuel station")


def trip_name(origin: str, destination: str) -> Message:
    """Return the name of a shipment between two named places."""
    return Message("trip", "{origin} to {destination}", origin=origin, destination=destination)


def station_shipments(
    stations: Sequence[Site],
    boundary: Boundary,
    gateways: list[Gateway],
    graph: Graph,
    material: str,
) -> list[Shipment]:
    """Return each station's one delivery and way back, shared among the largest gateways."""
    two_way = _joined_to_the_town(gateways, graph)
    weights = sorted((each.weight for each in two_way), reverse=True)[:2]
    sources = [each for each in two_way if each.weight >= weights[-1]]
    total = sum(each.weight for each in sources)
    shapes = shapely.make_valid(shapely.from_wkb([each.wkb for each in stations]))
    lon_lat = shapely.get_coordinates(shapely.point_on_surface(shapes)).round(6)
    found: dict[tuple[float, ...], list[Shipment]] = {}
    for row in np.flatnonzero(boundary.holds(lon_lat)).tolist():
        name, (lon, lat) = stations[row].name or _A_STATION, lon_lat[row].tolist()
        own = []
        for source in sources:
            out = Shipment(
                name=trip_name(source.name, name),
                where=Message(
                    "station_at",
                    "{name} at lat {lat}, lon {lon}",
                    name=name,
                    lat=f"{lat:.5f}",
                    lon=f"{lon:.5f}",
                ),
                origin=source.id,
                destination=(lon, lat),
                trips=source.weight / total,
                material=material,
                assumed=True,
            )
            back = replace(out, origin=out.destination, destination=out.origin, empty=True)
            own += [out, replace(back, name=trip_name(name, source.name))]
        # A station may be mapped both as a point and as an area.
        found.setdefault(tuple(lon_lat[row].round(_SAME_STATION_DEGREES)), own)
    return [each for own in found.values() for each in own]


def through_shipments(
    gateways: list[Gateway], graph: Graph, trips: float, material: str
) -> list[Shipment]:
    """Spread some trips over the pairs of gateways that the load can drive between."""
    xy_m, pairs = graph.segments.streets.xy_m, []
    for start in gateways:
        if start.entry is None:
            continue
        reached = _reached_from(graph, [state for state, _ in graph.departures(start.entry)])
        for end in gateways:
            if end is not start and end.exit is not None and reached[end.exit]:
                pairs.append((start, end, float(np.hypot(*(xy_m[start.entry] - xy_m[end.exit])))))
    least_m = _LEAST_SHARE_OF_WIDTH * max((gap_m for *_, gap_m in pairs), default=0.0)
    wide = [(start, end) for start, end, gap_m in pairs if gap_m >= least_m]
    total = sum(start.weight * end.weight for start, end in wide)
    return [
        Shipment(
            name=trip_name(start.name, end.name),
            where=f"the trip from gateway {start.id} to {end.id}",
            origin=start.id,
            destination=end.id,
            trips=trips * start.weight * end.weight / total,
            material=material,
            assumed=True,
        )
        for start, end in wide
    ]


def off_the_main_roads(town: Town, inside: Bools, ends: list[tuple[int, int]]) -> list[bool]:
    """Return which trips between pairs of nodes need a local street inside the boundary.

    A trip needs one if the main roads offer no way, or only a long way round. A street that the
    study's own order exempts counts as a main road.
    """
    if not ends:
        return []
    graph, weights = town.graph, town.roads.link_weights
    local = inside & graph.permissions.by_segment(lambda rule: rule.local)
    if town.order:
        local &= ~town.order.under(EXEMPT)
    nodes, legs = np.unique(ends, return_inverse=True)
    pairs = [(start, end) for start, end in legs.reshape(-1, 2).tolist()]
    today = Router(graph, nodes).paths(weights, pairs)
    by_main_roads = Router(graph, nodes, last_mile=LastMile(graph, local, weights.arcs))
    found, km = by_main_roads.paths(weights, pairs), town.roads.arcs.length_km
    return [
        bool(local[found[pair] // 2].any())
        or km[found[pair]].sum() > _LONG_WAY_ROUND * km[today[pair]].sum()
        for pair in pairs
    ]


def _joined_to_the_town(gateways: list[Gateway], graph: Graph) -> list[Gateway]:
    """Return the gateways by which a truck can both enter the largest network and leave it."""
    moves = graph.adjacency()
    part = csgraph.connected_components(moves, connection="strong")[1]
    hub = int(np.argmax(part == np.bincount(part).argmax()))
    leads_in = csgraph.breadth_first_order(moves.T.tocsr(), hub, return_predecessors=False)
    reached, found = _reached_from(graph, [hub]), []
    for each in gateways:
        if each.entry is not None and each.exit is not None and reached[each.exit]:
            starts = [state for state, _ in graph.departures(each.entry)]
            if np.isin(starts, leads_in).any():
                found.append(each)
    return found


def _reached_from(graph: Graph, starts: list[int]) -> Bools:
    """Return the nodes that a truck can reach from some states."""
    moves, reached = graph.adjacency(), np.zeros(len(graph.segments.streets.xy_m), dtype=bool)
    for start in starts:
        states = csgraph.breadth_first_order(moves, start, return_predecessors=False)
        reached[graph.segments.arc_head[graph.state_arc[states]]] = True
    return reached
