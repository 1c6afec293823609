"""The traffic of the routes that a carrier drives today."""

from collections import Counter
from typing import Any

import numpy as np
import shapely

from data_pipeline.carrier import CarrierRoute
from data_pipeline.roads.access import Access
from hazvrp_geo.network.graph import Graph
from hazvrp_geo.network.matching import TOLERANCES_M, Matcher
from hazvrp_geo.network.snapping import stop_label
from hazvrp_geo.strategies.plans import legs_of
from hazvrp_geo.strategies.traffic import Traffic
from hazvrp_geo.town.checks import some_of
from hazvrp_geo.town.town import Scene
from risk_models.arrays import Ints
from risk_models.measures import through_routing_test


def current_traffic(scene: Scene, routes: list[CarrierRoute], source: str) -> Traffic:
    """Put the routes on the roads, and warn of what makes a comparison unfair."""
    roads, sources, stops = scene.town.roads, scene.town.sources, scene.stops
    segments, streets = roads.segments, roads.segments.streets
    sources.progress("Putting the carrier's routes on the roads", None)
    legs = Counter(leg for route in routes if route.stops for leg in legs_of((route.stops,)))
    on_arcs = np.zeros(2 * len(segments))
    for leg, arcs in scene.router.paths(roads.link_weights, legs).items():
        np.add.at(on_arcs, arcs, legs[leg])
    passes = on_arcs.reshape(-1, 2)[segments.of_piece].ravel()
    served = np.zeros(len(stops), dtype=bool)
    served[[0, *(stop for route in routes for stop in route.stops)]] = True

    if drawn := [(route, route.line) for route in routes if route.line is not None]:
        matcher = Matcher(segments, scene.router.stop_nodes)
        places = shapely.points(streets.xy_m[scene.router.stop_nodes])
        for route, line in drawn:
            pieces = matcher.match(line, f"{source}, {route.label},")
            np.add.at(passes, pieces, route.share)
            shape = shapely.linestrings(streets.project(*line.T))
            served |= shapely.dwithin(shape, places, TOLERANCES_M[-1])
            arcs = 2 * segments.of_piece[pieces // 2] + pieces % 2
            if broken := _rules_broken(scene.town.graph, arcs):
                sources.warn(f"The carrier's {route.label} breaks {some_of(broken)}.")
    if missed := [stop_label(stops, stop) for stop in np.flatnonzero(~served).tolist()]:
        sources.warn(
            f"The carrier's routes miss stop {some_of(missed)}, so they do less work than the "
            "plans that they are compared with."
        )
    for route in routes:
        load = stops.demands[list(set(route.stops))].sum()
        if sources.study.capacity and load > sources.study.capacity:
            sources.warn(f"The carrier's {route.label} carries {load:g}, above the capacity.")
    return Traffic.of(passes.reshape(-1, 2))


def compare_routings(current: dict[str, Any], proposed: dict[str, Any]) -> dict[str, Any]:
    """Return the through-routing test of 49 CFR 397.71 for two sets of figures."""
    now, then = current["societal_risk"], proposed["societal_risk"]
    passed, reason = through_routing_test(
        current_risk=now,
        proposed_risk=then,
        current_km=current["length_km"],
        proposed_km=proposed["length_km"],
    )
    return {
        "passed": passed,
        "reason": reason,
        "risk_ratio": now / then if then else None,
        "detour_km": proposed["length_km"] - current["length_km"],
    }


def _rules_broken(graph: Graph, arc_of_piece: Ints) -> list[str]:
    segments, verdicts = graph.segments, graph.segments.streets.node_verdicts
    arcs = arc_of_piece[np.append(True, np.diff(arc_of_piece) != 0)].tolist()
    longest = max(map(len, graph.banned_turns.sequences), default=0)
    found = []
    for position, arc in enumerate(arcs):
        if not segments.arc_legal[arc]:
            found.append(f"{segments.verdict(arc).reason} on {segments.describe(arc // 2)}")
        barrier = verdicts.get(int(segments.arc_tail[arc]))
        if position and barrier and barrier.access is Access.BANNED:
            found.append(f"{barrier.reason} on {segments.describe(arc // 2)}")
        for length in range(2, longest + 1):
            if turn := graph.banned_turns.sequences.get(tuple(arcs[position : position + length])):
                found.append(f"{turn.reason} (relation {turn.relation.osm_id})")
    return list(dict.fromkeys(found))
