"""A town with three ways through it, and the files that its planner would draw."""

import json

import numpy as np
import shapely

ROADS = {
    "West Road": [(-4000, 0), (-2000, 0)],
    "High Street": [(-2000, 0), (2000, 0)],
    "School Road": [(-2000, 0), (-1000, 900), (1000, 900), (2000, 0)],
    "Bypass": [(-2000, 0), (-1000, -1500), (1000, -1500), (2000, 0)],
    "East Road": [(2000, 0), (4000, 0)],
}
BOUNDARY = shapely.box(-3000, -2500, 3000, 2500)
SETTINGS = {"radius_m": 300, "budget": 0.5, "incident_rate": 1e-6}


def three_ways(town, names=None):
    """High Street is the shortest and is lived on, School Road is crowded, the Bypass empty."""
    for name, points in ROADS.items():
        town.way(*points, tags={"name": (names or {}).get(name, name)})
    town.density = lambda x, y: (
        20.0 + (np.abs(x) < 1200) * (2000 * (np.abs(y) < 300) + 8000 * (np.abs(y - 900) < 300))
    )
    return drawn(town, "boundary", (BOUNDARY, {}))


def drawn(town, name, *features):
    """Write shapes in metres, each with its attributes, as GeoJSON."""
    rows = [
        {
            "type": "Feature",
            "properties": properties,
            "geometry": shapely.geometry.mapping(
                shapely.transform(shape, town.lon_lat, interleaved=False)
            ),
        }
        for shape, properties in features
    ]
    path = town.folder / f"{name}.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": rows}))
    return path


def line_on(road, rule=None):
    """A line drawn 5 m beside a road."""
    return shapely.LineString(np.add(ROADS[road], (0, 5))), {"rule": rule} if rule else {}


def shipments(town, *rows, heading="name,from,to,trips,material"):
    path = town.folder / "shipments.csv"
    path.write_text("\n".join([heading, *rows]), encoding="utf-8")
    return path


def entries(result):
    return {
        (each["name"], *sorted([each["from_street"], each["to_street"]]))
        for each in result.summary["sections"]
    }


def names(result):
    return {each["name"] for each in result.summary["sections"]}
