"""Puts the ends of shipments on the roads."""

from collections.abc import Mapping
from itertools import compress

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from data_pipeline.errors import InputError
from data_pipeline.messages import Message
from data_pipeline.stops import Stops
from hazvrp_geo.network.graph import Graph
from hazvrp_geo.network.snapping import PieceFinder, snap_stops
from hazvrp_geo.network.streets import Place
from hazvrp_geo.orders.grouping import shared_places
from hazvrp_geo.study.log import Log
from risk_models.arrays import Bools, Floats

Point = tuple[float, float]
"""A longitude and a latitude."""
Visit = tuple[Point, bool]
"""A point, and whether a truck leaves it or arrives."""

PLACING = "Placing the shipments"
# An island counts as a network of its own if it is this large beside the largest.
_LEAST_SHARE = 0.05
_ON_THE_ROAD_M, _OTHER_CARRIAGEWAY_M = 30.0, 100.0
_MOST_WARNINGS = 5
# Snapping checks the legs between all points that it is given, so its memory is their square.
_POINTS_AT_ONCE = 2_000


def place_visits(
    graph: Graph, labels: Mapping[Visit, str], max_snap_m: float, log: Log
) -> dict[Visit, Place | str]:
    """Return the place of each visit, or why it has none. `labels` name them in warnings.

    A point is served as a stop is, from a road that a truck can both reach and leave. The
    exception is a point on a main road that only leads in or out, as at the edge of a map.
    """
    if not labels:
        return {}
    segments, streets = graph.segments, graph.segments.streets
    visits = list(labels)
    points_m = streets.project(*np.array([point for point, _ in visits]).T)
    core, leads_in, leads_out = _core(graph, points_m)
    main = ~graph.permissions.by_segment(lambda rule: rule.local)
    finder = PieceFinder(streets)
    found: dict[Visit, Place | str] = {}
    one_way_pieces = (main & (leads_in != leads_out))[segments.of_piece]
    beside = PieceFinder(streets, among=one_way_pieces).may_lie_within(points_m, _ON_THE_ROAD_M)
    for visit, point_m in compress(zip(visits, points_m, strict=True), beside):
        near = finder.near(point_m, _OTHER_CARRIAGEWAY_M)
        own = segments.of_piece[near.piece]
        usable = (leads_in if visit[1] else leads_out)[own] & main[own]
        if usable.any() and near.distance_m[0] <= _ON_THE_ROAD_M:
            one_way_only = main[own[0]] and leads_in[own[0]] != leads_out[own[0]]
            if one_way_only:
                best = int(np.argmax(usable))
                found[visit] = int(near.piece[best]), float(near.share[best])

    others = {visit[0]: labels[visit] for visit in visits if visit not in found}
    hub = int(np.argmax(core * segments.length_km * (1 + 1e3 * main)))
    served = _as_stops(graph, hub, others, max_snap_m, log) if others else {}
    found |= {visit: served[visit[0]] for visit in visits if visit not in found}
    places = {place for place in found.values() if not isinstance(place, str)}
    shared = shared_places(segments, places, log)
    return {visit: x if isinstance(x, str) else shared[x] for visit, x in found.items()}


def _core(graph: Graph, points_m: Floats) -> tuple[Bools, Bools, Bools]:
    """Return the segments of the network near most points, those that lead in, and out."""
    segments, moves = graph.segments, graph.adjacency()
    part = csgraph.connected_components(moves, connection="strong")[1]
    size = np.bincount(part, graph.permissions.arc_legal[graph.state_arc])
    large = np.flatnonzero(size[part] >= _LEAST_SHARE * size.max())
    tree = KDTree(segments.streets.xy_m[segments.arc_tail[graph.state_arc[large]]])
    votes = np.bincount(part[large[tree.query(np.nan_to_num(points_m, posinf=0))[1]]])
    # On a map of a few roads, a single arc would count as large.
    states = np.flatnonzero(part == np.argmax(votes * size[: len(votes)]))
    into, out_of = (
        csgraph.breadth_first_order(each, states[0], return_predecessors=False)
        for each in (moves.T.tocsr(), moves)
    )
    core, leads_in, leads_out = np.zeros((3, len(segments)), dtype=bool)
    for marked, own in ((core, states), (leads_in, into), (leads_out, out_of)):
        marked[graph.state_arc[own] // 2] = True
    return core, leads_in, leads_out


def _as_stops(
    graph: Graph, hub: int, labels: Mapping[Point, str], max_snap_m: float, log: Log
) -> dict[Point, Place | str]:
    """Snap the points as the customers of a depot on the segment `hub`."""
    streets = graph.segments.streets
    piece = (graph.segments.start[hub] + graph.segments.start[hub + 1]) // 2
    depot = streets.unproject(streets.ends_m[piece].reshape(2, 2).mean(axis=0)[None])[0]
    points, found, warnings = list(labels), dict[Point, Place | str](), list[str]()
    for first in range(0, len(points), _POINTS_AT_ONCE):
        log.progress(PLACING, first / len(points))
        batch = points[first : first + _POINTS_AT_ONCE]
        # A customer at the depot keeps the snapping from refusing a round that serves nobody.
        lon, lat = np.array([depot, depot, *batch]).T
        ids = ("", "", *(labels[point] for point in batch))
        ones = np.ones(len(ids))
        stops = Stops(
            ids=ids, names=ids, lon=lon, lat=lat, demands=ones, service_minutes=ones, trips=ones
        )
        try:
            snapped = snap_stops(
                graph, stops, source="", max_snap_m=max_snap_m, skip=True, brief=first > 0
            )
        except InputError:
            return dict.fromkeys(labels, "the roads have no round trip for this truck")
        warnings += snapped.warnings
        places = iter(snapped.places)
        answers = [snapped.left_out.get(stop) or next(places) for stop in range(len(ids))]
        found |= zip(batch, answers[2:], strict=True)
    log.warn(*warnings[:_MOST_WARNINGS])
    if len(warnings) > _MOST_WARNINGS:
        log.warn(
            Message(
                "more_moved_ends",
                "Ends of other shipments ({more}) are not served from their nearest road either.",
                more=len(warnings) - _MOST_WARNINGS,
            )
        )
    return found
