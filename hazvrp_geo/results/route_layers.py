"""The layers of the strategies: routes, legs, stops and critical roads."""

import math
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from data_pipeline.stops import Stops
from hazvrp_geo.assessment.limits import COST, LENGTH_KM, RISK
from hazvrp_geo.assessment.traffic import LoadTraffic
from hazvrp_geo.results.record import plain
from hazvrp_geo.results.shapes import layer_of, node_points, path_points, pieces_line
from hazvrp_geo.results.town_layers import WGS84
from hazvrp_geo.results.trips import Timetabler, Trip
from hazvrp_geo.strategies.critical import CriticalRoad
from hazvrp_geo.strategies.plans import Mix, RoadLeg
from hazvrp_geo.town.fleet import has_timetable
from hazvrp_geo.town.town import Town
from risk_models.arrays import Floats

_TOTALS = ("length_km", "minutes", "cost", "societal_risk")


def routes_and_legs(town: Town, mixes: dict[str, Mix]) -> tuple[GeoDataFrame, GeoDataFrame]:
    """Return one line for each route, and one for each distinct path between two stops."""
    ids, segments = town.stops.ids, town.roads.segments
    timetabler = Timetabler(town) if has_timetable(town.inputs) else None
    numbers: dict[tuple[Any, ...], int] = {}
    legs: list[dict[str, Any]] = []
    points: list[Floats] = []

    def number_of(leg: RoadLeg, tight: list[int]) -> int:
        key = leg.start, leg.end, leg.arcs.tobytes(), leg.totals[COST], *tight
        if key not in numbers:
            numbers[key] = len(legs)
            points.append(path_points(segments, leg.arcs, int(town.stop_nodes[leg.start])))
            row = {"leg": len(legs), "from": ids[leg.start], "to": ids[leg.end]}
            length_km, cost, risk = leg.totals[[LENGTH_KM, COST, RISK]].tolist()
            totals = dict(zip(_TOTALS, (length_km, leg.minutes, cost, risk), strict=True))
            legs.append(row | {"arcs": leg.arcs.tolist(), "tight_turns": tight} | totals)
        return numbers[key]

    routes, lines = [], []
    for strategy, mix in mixes.items():
        for plan_number, (probability, plan) in enumerate(mix):
            trips = timetabler.trips(plan) if timetabler else []
            for number, driven in enumerate(plan.legs_by_route()):
                route = plan.routes[number]
                tight = town.graph.tight_turns.by_leg([leg.arcs for leg in driven])
                own = [number_of(*leg) for leg in zip(driven, tight, strict=True)]
                routes.append(
                    {
                        "strategy": strategy,
                        "plan": plan_number,
                        "truck": number,
                        "probability": probability,
                        "stops": [ids[stop] for stop in route.stops],
                        "load": float(town.stops.demands[list(route.stops)].sum()),
                        **{name: sum(legs[leg][name] for leg in own) for name in _TOTALS},
                        "legs": own,
                    }
                    | (_trip_columns(trips[number]) if trips else {})
                )
                onward = [points[leg][1:] for leg in own if legs[leg]["arcs"]]
                depot = points[own[0]][:1]
                lines.append(shapely.linestrings(np.vstack([depot, *(onward or [depot])])))
    return (
        GeoDataFrame(routes, geometry=lines, crs=WGS84),
        GeoDataFrame(legs, geometry=[shapely.linestrings(x) for x in points], crs=WGS84),
    )


def _trip_columns(trip: Trip) -> dict[str, Any]:
    """`truck` is a route's place in its plan, so a truck that reloads is known by `vehicle`."""
    same = {name: getattr(trip, name) for name in ("trip", "type", "depot", "leaves", "returns")}
    return {"load": math.fsum(trip.loads), "vehicle": trip.truck, **same}


def plan_rows(town: Town, mix: Mix) -> list[dict[str, Any]]:
    """Return the plans of a mix as the summary lists them."""
    ids = town.stops.ids
    rows: list[dict[str, Any]] = [
        {
            "probability": probability,
            "routes": [[ids[stop] for stop in route.stops] for route in plan.routes],
            "cost": plan.cost,
            "length_km": float(plan.totals[LENGTH_KM]),
            "societal_risk": plan.societal_risk,
        }
        for probability, plan in mix
    ]
    if has_timetable(town.inputs):
        timetabler = Timetabler(town)
        for row, (_, plan) in zip(rows, mix, strict=True):
            row |= {"fixed_cost": plan.fixed_cost, "trips": plain(timetabler.trips(plan))}
    return rows


def stop_rows(town: Town) -> list[dict[str, Any]]:
    """Return each stop, the point of road that serves it, and the distance between them."""
    stops, segments = town.stops, town.roads.segments
    on_road = node_points(segments.streets, town.stop_nodes).tolist()
    ways = [segments.way[segments.arcs_from(node)[0] // 2] for node in town.stop_nodes]
    terms = _term_columns(stops)
    return [
        {
            "id": stops.ids[stop],
            "name": stops.names[stop],
            "depot": stop < stops.depots,
            "lat": float(stops.lat[stop]),
            "lon": float(stops.lon[stop]),
            "demand": float(stops.demands[stop]),
            "road": segments.streets.way_name[ways[stop]],
            "road_lat": on_road[stop][1],
            "road_lon": on_road[stop][0],
            "snap_distance_m": round(float(town.snap_m[stop]), 1),
        }
        | {name: values[stop] for name, values in terms.items()}
        for stop in range(len(stops))
    ]


def _term_columns(stops: Stops) -> dict[str, list[Any]]:
    """Return those of the optional columns that any stop has."""
    terms = [stops.terms_of(stop) for stop in range(len(stops))]
    columns: dict[str, list[Any]] = {}
    if any(each.window for each in terms):
        columns["open"] = [each.window and each.window[0] for each in terms]
        columns["close"] = [each.window and each.window[1] for each in terms]
    for name in ("demand_sd", "types"):
        if any(getattr(each, name) for each in terms):
            columns[name] = [getattr(each, name) for each in terms]
    return columns


def critical_layer(found: list[CriticalRoad], traffic: LoadTraffic) -> GeoDataFrame:
    """Return the critical roads, with their length-weighted use under some traffic."""
    roads = traffic.roads
    streets, passes = roads.segments.streets, np.zeros(len(roads.people))
    passes[traffic.pieces] = traffic.passes
    rows = []
    for road in found:
        length_km = roads.length_km[road.pieces]
        rows.append(
            (
                road.name,
                road.weight,
                road.unavoidable,
                float(length_km.sum()),
                float(np.average(passes[road.pieces], weights=length_km)),
                float(np.average(roads.people[road.pieces], weights=length_km)),
                np.unique(streets.way_id[streets.way[road.pieces]]).tolist(),
            )
        )
    columns = [
        "name",
        "weight",
        "unavoidable",
        "length_km",
        "passes",
        "people_in_circle",
        "way_ids",
    ]
    return layer_of(rows, columns, [pieces_line(streets, road.pieces) for road in found])
