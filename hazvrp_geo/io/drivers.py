"""Writes a sheet and a GPX track for each route that a driver may be sent on."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame

from hazvrp_geo.io.directions import DirectionWriter
from hazvrp_geo.io.gpx import gpx_text, track_point
from hazvrp_geo.io.points import point_texts
from hazvrp_geo.io.translating import in_words
from hazvrp_geo.study.registry import STRATEGIES
from maps.route_names import route_names
from maps.sheet import Step, render_sheet


def write_drivers(
    summary: dict[str, Any], layers: Mapping[str, GeoDataFrame], folder: Path
) -> None:
    """Write `STRATEGY/plan-P-truck-T.html` and `.gpx`, counting from 1 as the rota does.

    A truck that reloads has files for each trip, whose names end in `-trip-N`.
    """
    navigator = DirectionWriter(layers["roads"])
    arcs = layers["legs"]["arcs"].tolist()
    tracks = point_texts(layers["legs"].geometry.to_numpy(), track_point)
    # Results of the first release do not record their tight turns.
    tight = list(layers["legs"].get("tight_turns", [None] * len(arcs)))
    stops = {stop["id"]: stop for stop in summary["stops"]}

    @cache
    def steps(leg: int, arrived_by: int | None) -> list[Step]:
        return navigator.steps(arcs[leg], arrived_by=arrived_by, tight=tight[leg])

    routes = layers["routes"]
    driven = [name for name, strategy in STRATEGIES.items() if strategy.driven]
    routes = routes[routes["strategy"].isin(driven)]
    for route, name in zip(routes.to_dict("records"), route_names(routes), strict=True):
        strategy = in_words(STRATEGIES[route["strategy"]].label)
        depot_id = route.get("depot", summary["stops"][0]["id"])
        visited = [stops[stop] for stop in (depot_id, *route["stops"])]
        directions, last_arc = [], None
        for leg in route["legs"]:
            directions.append(steps(leg, last_arc))
            last_arc = arcs[leg][-1] if arcs[leg] else last_arc
        depot = tracks[route["legs"][0]][0]
        onward = "".join("".join(tracks[leg][1:]) for leg in route["legs"] if arcs[leg])
        points = depot + (onward or depot)
        # A navigation device may show a soft hyphen.
        title = f"{name.label} ({strategy})".replace("\N{SOFT HYPHEN}", "")
        path = folder / route["strategy"] / name.file_stem
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".gpx").write_bytes(gpx_text(title, visited, points).encode())
        sheet = render_sheet(
            summary,
            route | {"label": name.label},
            strategy=strategy,
            stops=visited,
            directions=directions,
        )
        path.with_suffix(".html").write_bytes(sheet.encode())
