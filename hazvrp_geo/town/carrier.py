"""The traffic of the routes that a carrier drives today."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import shapely

from data_pipeline.carrier import CarrierRoute
from data_pipeline.roads.access import Access
from hazvrp_geo.network.graph import Graph
from hazvrp_geo.network.matching import TOLERANCES_M, Matcher
from hazvrp_geo.network.snapping import stop_label
from hazvrp_geo.study.log import Log, some_of
from hazvrp_geo.town.town import Town
from hazvrp_geo.town.traffic import Drive, Traffic
from hazvrp_geo.vrp.route import Route


@dataclass(frozen=True, eq=False)
class Carrier:
    """Today's traffic. `no_verdict` says why it cannot be compared with a plan, if it cannot."""

    traffic: Traffic
    no_verdict: str | None = None


def current_traffic(town: Town, routes: list[CarrierRoute], source: str, log: Log) -> Carrier:
    """Put the routes on the roads, and warn of what makes a comparison unfair."""
    roads, stops = town.roads, town.stops
    segments, streets = roads.segments, roads.segments.streets
    log.progress("Putting the carrier's routes on the roads", None)
    legs = Counter(leg for route in routes if route.stops for leg in Route(stops=route.stops).legs)
    drives = [
        Drive.along(roads, arcs, times=legs[leg], empty=leg[1] == 0)
        for leg, arcs in town.router.paths(roads.link_weights, legs).items()
    ]
    listed = Traffic.of(drives, roads)
    passes, laden = np.zeros((2, len(roads.people), 2))
    passes[listed.pieces], laden[listed.pieces] = listed.directed, listed.laden
    cost, hours = listed.cost, listed.hours

    served = np.zeros(len(stops), dtype=bool)
    served[[0, *(stop for route in routes for stop in route.stops)]] = True

    if drawn := [(route, route.line) for route in routes if route.line is not None]:
        matcher = Matcher(town.graph.permissions, town.stop_nodes)
        places = shapely.points(streets.xy_m[town.stop_nodes])
        for route, line in drawn:
            pieces = matcher.match(line, f"{source}, {route.label},")
            np.add.at(passes.ravel(), pieces, route.share)
            np.add.at(laden.ravel(), pieces, route.share)
            cost += route.share * float(roads.cost.ravel()[pieces].sum())
            hours += route.share * float(roads.hours.ravel()[pieces].sum())
            shape = shapely.linestrings(streets.project(*line.T))
            served |= shapely.dwithin(shape, places, TOLERANCES_M[-1])
            arcs = 2 * segments.of_piece[pieces // 2] + pieces % 2
            arcs = arcs[np.append(True, np.diff(arcs) != 0)]
            corner_hours = route.share * town.graph.corners.hours_along(arcs)
            cost += roads.cost_per_hour * corner_hours
            hours += corner_hours
            if broken := _rules_broken(town.graph, arcs.tolist()):
                log.warn(f"The carrier's {route.label} breaks {some_of(broken)}.")
    if missed := [stop_label(stops, stop) for stop in np.flatnonzero(~served).tolist()]:
        log.warn(
            f"The carrier's routes miss stop {some_of(missed)}, so they do less work than the "
            "plans that they are compared with."
        )
    for route in routes:
        load = stops.demands[list(set(route.stops))].sum()
        if town.study.capacity and load > town.study.capacity:
            log.warn(f"The carrier's {route.label} carries {load:g}, above the capacity.")
    return Carrier(Traffic.on_pieces(passes, laden, cost=cost, hours=hours))


def _rules_broken(graph: Graph, arcs: list[int]) -> list[str]:
    segments, verdicts = graph.segments, graph.permissions.node_verdicts
    longest = max(map(len, graph.banned_turns.sequences), default=0)
    found = []
    for position, arc in enumerate(arcs):
        if not graph.permissions.arc_legal[arc]:
            found.append(
                f"{graph.permissions.verdict(arc).reason} on {segments.describe(arc // 2)}"
            )
        barrier = verdicts.get(int(segments.arc_tail[arc]))
        if position and barrier and barrier.access is Access.BANNED:
            found.append(f"{barrier.reason} on {segments.describe(arc // 2)}")
        for length in range(2, longest + 1):
            if turn := graph.banned_turns.sequences.get(tuple(arcs[position : position + length])):
                found.append(f"{turn.reason} (relation {turn.relation.osm_id})")
    return list(dict.fromkeys(found))
