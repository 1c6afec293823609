"""Writes the routes as GeoJSON, and their rota as a table."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame

from data_pipeline.tables import write_table
from hazvrp_geo.io.points import point_texts
from maps.route_names import route_names


def labelled(layers: Mapping[str, GeoDataFrame]) -> dict[str, GeoDataFrame]:
    """Add each route's name on the page, which counts from 1 where the data count from 0."""
    if "routes" not in layers:
        return dict(layers)
    routes = layers["routes"]
    labels = [name.label for name in route_names(routes)]
    return {**layers, "routes": routes.assign(label=labels)}


def write_routes(layers: Mapping[str, GeoDataFrame], path: Path) -> None:
    """Write one LineString for each route. Routes share legs, so each leg is formatted once."""
    legs = layers["legs"]
    points = point_texts(legs.geometry.to_numpy(), lambda lon, lat: f",[{lon},{lat}]")
    starts = [line[0].removeprefix(",") for line in points]
    onward = ["".join(x[1:]) if arcs else "" for x, arcs in zip(points, legs["arcs"], strict=True)]
    routes = layers["routes"].drop(columns="geometry").to_dict("records")
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        for number, route in enumerate(routes):
            depot = starts[route["legs"][0]]
            rest = "".join(onward[leg] for leg in route["legs"]) or f",{depot}"
            file.write(",\n" if number else "\n")
            file.write(
                f'{{"type": "Feature", "properties": {json.dumps(route, ensure_ascii=False)}, '
                f'"geometry": {{"type": "LineString", "coordinates": [{depot}{rest}]}}}}'
            )
        file.write("\n]}\n")


def write_rota(summary: dict[str, Any], path: Path) -> None:
    """Write one row for each round: its plan, and each truck's stops in order."""
    names = {
        x["id"]: f"{x['name']} ({x['id']})" if x["name"] else x["id"] for x in summary["stops"]
    }
    plans = [
        [" > ".join(names[stop] for stop in day) for day in _days(plan)]
        for plan in summary["strategies"][summary["recommended"]]["plans"]
    ]
    trucks = max(map(len, plans))
    rows = (
        [number, plan + 1, *plans[plan], *[None] * (trucks - len(plans[plan]))]
        for number, plan in enumerate(summary["rota"]["plans"], 1)
    )
    write_table(path, ["round", "plan", *(f"truck_{n + 1}" for n in range(trucks))], rows)


def _days(plan: dict[str, Any]) -> list[list[str]]:
    """Return each truck's stops. With a timetable, its depot stands before each trip."""
    if "trips" not in plan:
        return list(plan["routes"])
    days: dict[int, list[str]] = {}
    for trip, route in zip(plan["trips"], plan["routes"], strict=True):
        days.setdefault(trip["truck"], []).extend([trip["depot"], *route])
    return list(days.values())
