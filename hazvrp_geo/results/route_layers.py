"""The layers of the strategies: routes, legs, road use, stops, critical roads and sites at risk."""

from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from hazvrp_geo.results.shapes import node_points, path_points, pieces_line
from hazvrp_geo.results.town_layers import WGS84
from hazvrp_geo.strategies.choose import Strategies
from hazvrp_geo.strategies.critical import CriticalRoad
from hazvrp_geo.strategies.plans import legs_of
from hazvrp_geo.strategies.traffic import Traffic, individual_risk_at
from hazvrp_geo.town.prices import PricedRoads
from hazvrp_geo.town.town import Scene
from risk_models.arrays import Floats

_SITE_OUTLINE_M = 25.0


def routes_and_legs(scene: Scene, strategies: Strategies) -> tuple[GeoDataFrame, GeoDataFrame]:
    """Return one line for each route, and one for each distinct path between two stops."""
    ids, segments, per_arc = scene.stops.ids, scene.town.roads.segments, strategies.dispatcher
    numbers: dict[tuple[Any, ...], int] = {}
    legs: list[dict[str, Any]] = []
    points: list[Floats] = []

    def number_of(start: int, end: int, arcs: Any) -> int:
        if (key := (start, end, arcs.tobytes())) not in numbers:
            numbers[key] = len(legs)
            points.append(path_points(segments, arcs, int(scene.router.stop_nodes[start])))
            legs.append(
                {
                    "leg": len(legs),
                    "from": ids[start],
                    "to": ids[end],
                    "arcs": arcs.tolist(),
                    "length_km": float(per_arc.length_km[arcs].sum()),
                    "minutes": float(per_arc.minutes[arcs].sum()),
                    "cost": float(per_arc.cost[arcs].sum()),
                    "societal_risk": float(per_arc.risk[arcs].sum()),
                }
            )
        return numbers[key]

    routes, lines = [], []
    for strategy, mix in strategies.mixes.items():
        for plan_number, (probability, plan) in enumerate(mix):
            for truck, route in enumerate(plan.routes):
                own = [number_of(*leg, plan.paths[leg]) for leg in legs_of((route,))]
                totals = ("length_km", "minutes", "cost", "societal_risk")
                routes.append(
                    {
                        "strategy": strategy,
                        "plan": plan_number,
                        "truck": truck,
                        "probability": probability,
                        "stops": [ids[stop] for stop in route],
                        "load": float(scene.stops.demands[list(route)].sum()),
                        **{name: sum(legs[leg][name] for leg in own) for name in totals},
                        "legs": own,
                    }
                )
                onward = [points[leg][1:] for leg in own if legs[leg]["arcs"]]
                depot = points[own[0]][:1]
                lines.append(shapely.linestrings(np.vstack([depot, *(onward or [depot])])))
    return (
        GeoDataFrame(routes, geometry=lines, crs=WGS84),
        GeoDataFrame(legs, geometry=[shapely.linestrings(x) for x in points], crs=WGS84),
    )


def road_use_layer(
    all_roads: GeoDataFrame, traffic: dict[str, Traffic], roads: PricedRoads
) -> GeoDataFrame:
    """Return the segments that any strategy drives, with each one's passes per round."""
    segments = roads.segments
    columns: dict[str, Floats] = {}
    for name, each in traffic.items():
        driven_km = each.directed * roads.length_km[each.pieces, None]
        passes = np.zeros((len(segments), 2))
        np.add.at(passes, segments.of_piece[each.pieces], driven_km)
        passes /= np.maximum(segments.length_km, 1e-12)[:, None]
        columns |= {f"passes_{name}": passes.sum(axis=1), f"forward_{name}": passes[:, 0]}
    used = np.unique(segments.of_piece[np.concatenate([x.pieces for x in traffic.values()])])
    return all_roads.assign(**columns).iloc[used].reset_index(drop=True)


def stop_rows(scene: Scene) -> list[dict[str, Any]]:
    """Return each stop, the point of road that serves it, and the distance between them."""
    stops, segments = scene.stops, scene.town.roads.segments
    on_road = node_points(segments.streets, scene.router.stop_nodes).tolist()
    ways = [segments.way[segments.arcs_from(node)[0] // 2] for node in scene.router.stop_nodes]
    return [
        {
            "id": stops.ids[stop],
            "name": stops.names[stop],
            "depot": stop == 0,
            "lat": float(stops.lat[stop]),
            "lon": float(stops.lon[stop]),
            "demand": float(stops.demands[stop]),
            "road": segments.streets.way_name[ways[stop]],
            "road_lat": on_road[stop][1],
            "road_lon": on_road[stop][0],
            "snap_distance_m": round(float(scene.snap_m[stop]), 1),
        }
        for stop in range(len(stops))
    ]


def stops_layer(rows: list[dict[str, Any]]) -> GeoDataFrame:
    """Return the stops where the user put them."""
    return GeoDataFrame(
        rows, geometry=shapely.points([(x["lon"], x["lat"]) for x in rows]), crs=WGS84
    )


def critical_layer(found: list[CriticalRoad], traffic: Traffic, roads: PricedRoads) -> GeoDataFrame:
    """Return the critical roads, with their length-weighted use under the recommended mix."""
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
    return GeoDataFrame(
        rows,
        columns=[
            "name",
            "weight",
            "unavoidable",
            "length_km",
            "passes",
            "people_in_circle",
            "way_ids",
        ],
        geometry=[pieces_line(streets, road.pieces) for road in found],
        crs=WGS84,
    )


def sites_at_risk(
    sites: GeoDataFrame, traffic: dict[str, Traffic], roads: PricedRoads
) -> GeoDataFrame:
    """Return the sites inside any corridor and all fire stations, with their individual risk.

    A site with an outline gets the highest risk on it.
    """
    shapes = sites.geometry.to_crs(roads.segments.streets.crs).to_numpy()
    outline = shapely.segmentize(shapes, _SITE_OUTLINE_M)
    xy_m, owner = shapely.get_coordinates(
        np.concatenate([outline, shapely.point_on_surface(shapes)]), return_index=True
    )
    columns = {}
    for name, each in traffic.items():
        columns[f"individual_risk_{name}"] = risk = np.zeros(len(sites))
        np.maximum.at(risk, owner % max(len(sites), 1), individual_risk_at(xy_m, each, roads))
    keep = np.any(list(columns.values()), axis=0) | (sites["kind"] == "fire_station").to_numpy()
    return sites.assign(**columns)[keep].reset_index(drop=True)
