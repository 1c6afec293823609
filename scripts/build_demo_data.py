"""Rebuild hazvrp_geo/demo_data from the Coquimbo example that AequilibraE ships.

pip download --no-deps aequilibrae==1.7.2 --dest /tmp/aequilibrae
python scripts/build_demo_data.py /tmp/aequilibrae/aequilibrae-1.7.2-*.whl
"""

import argparse
import io
import json
import math
import tempfile
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

import geopandas
import networkx
import numpy as np
import osmium
import rasterio
import shapely
from pyproj import CRS

from data_pipeline.grid import Grid
from data_pipeline.population import read_population
from data_pipeline.population.rasters import ZONE_WIDTH_TAG
from data_pipeline.stops import read_stops
from data_pipeline.tables import write_table

UTM_19S = CRS.from_epsg(32719)
CELL_M = 100.0
MARGIN_M = 2000.0
NODATA = -99999.0
FIRST_INVENTED_WAY_ID = 9_000_000_001

DEPOT_LON_LAT = (-71.262, -29.992)  # Where Route 43 leaves the built-up area.
MAIN_ROADS = ("primary", "secondary")
CUSTOMERS = 20
MIN_SPACING_M = 1200.0
DEMANDS_L = (3000, 4000, 5000, 6000, 7000, 8000, 9000)
SEED = 0

# Invented: a line round the two town centres, and traffic between the places of some stops.
BOUNDARY = [
    (-71.360, -29.925), (-71.290, -29.885), (-71.235, -29.885), (-71.222, -29.915),
    (-71.222, -29.975), (-71.250, -30.000), (-71.360, -30.000), (-71.360, -29.925),
]  # fmt: skip
SHIPMENTS = [
    ("south to north", "s11", "s6", 600, "petrol"),
    ("north to south", "s6", "s11", 200, "lpg"),
    ("port to north", "s13", "s6", 400, "petrol"),
    ("port to east", "s13", "s19", 150, "lpg"),
    ("port to south", "s13", "s11", 300, "petrol"),
    ("depot to centre", "depot", "s5", 100, "petrol"),
]

Tags = tuple[tuple[str, str], ...]


def main() -> None:
    """Write the files of the demo."""
    parser = argparse.ArgumentParser(description="Rebuild the demo's inputs.")
    parser.add_argument("wheel", type=Path, help="a wheel of aequilibrae 1.7.2")
    parser.add_argument(
        "--out", type=Path, default=Path(__file__).parents[1] / "hazvrp_geo/demo_data"
    )
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(arguments.wheel) as wheel:
        example = io.BytesIO(wheel.read("aequilibrae/reference_files/coquimbo.zip"))
        database = zipfile.ZipFile(example).extract("project_database.sqlite", folder)
        links = geopandas.read_file(database, layer="links")
        links = links[links.link_type != "centroid_connector"].sort_values("link_id")
        zones = geopandas.read_file(database, layer="zones")[["population", "geometry"]]
        zones.to_file(zones_path := Path(folder) / "zones.gpkg")
        write_roads(links, arguments.out / "roads.osm.pbf")
        write_population(zones_path, zones, arguments.out / "population.tif")
        write_stops(links, zones, arguments.out / "stops.csv")
    write_order_inputs(arguments.out)


def write_roads(links: Any, path: Path) -> None:
    """Join the links of each OSM way again, and write them as an OSM file."""
    node_ids: dict[object, int] = {}
    nodes = []
    pieces: dict[tuple[int, Tags], list[list[int]]] = {}
    for link in links.sort_values(["osm_id", "link_id"]).itertuples():
        points = list(link.geometry.coords)
        # Only a link's ends are shared, so roads that cross on a bridge stay apart.
        keys = [link.a_node, *((link.link_id, i) for i in range(len(points) - 2)), link.b_node]
        for key, point in zip(keys, points, strict=True):
            if key not in node_ids:
                node_ids[key] = len(node_ids) + 1
                nodes.append(osmium.osm.mutable.Node(id=node_ids[key], location=point))
        way = int(link.osm_id), link_tags(link)
        pieces.setdefault(way, []).append([node_ids[key] for key in keys])

    invented_ids = count(FIRST_INVENTED_WAY_ID)
    ways = {}
    for (osm_id, tags), parts in pieces.items():
        for chain in sorted(chains(parts), key=len, reverse=True):
            way_id = next(invented_ids) if osm_id in ways else osm_id
            ways[way_id] = osmium.osm.mutable.Way(id=way_id, nodes=chain, tags=dict(tags))
    file = osmium.io.File(str(path), "pbf,add_metadata=false")
    with osmium.SimpleWriter(file, overwrite=True) as writer:
        for node in nodes:
            writer.add_node(node)
        for way_id in sorted(ways):
            writer.add_way(ways[way_id])


def link_tags(link: Any) -> Tags:
    """Return the OSM tags that a link's columns still hold."""
    tags = {"highway": link.link_type, "oneway": {0: "no", 1: "yes"}[link.direction]}
    if isinstance(link.name, str) and link.name:
        tags["name"] = link.name
    if not math.isnan(link.speed_ab):
        tags["maxspeed"] = f"{link.speed_ab:g}"
    return tuple(tags.items())


def chains(parts: list[list[int]]) -> Iterator[list[int]]:
    """Join lists of nodes head to tail, keeping their direction."""
    while parts:
        chain = parts.pop(0)
        while part := next((p for p in parts if p[0] == chain[-1] or p[-1] == chain[0]), None):
            parts.remove(part)
            chain = chain + part[1:] if part[0] == chain[-1] else part + chain[1:]
        yield chain


def write_population(zones_path: Path, zones: Any, path: Path) -> None:
    """Spread each zone's people evenly over it, with a margin of nodata."""
    bounds_m = zones.to_crs(UTM_19S).total_bounds + np.array([-1, -1, 1, 1]) * MARGIN_M
    grid = Grid.covering(UTM_19S, tuple(bounds_m), CELL_M)
    population = read_population([zones_path], grid)
    people = population.people
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=grid.columns,
        height=grid.rows,
        count=1,
        dtype="float32",
        crs=UTM_19S,
        transform=rasterio.Affine(CELL_M, 0, grid.west_m, 0, -CELL_M, grid.north_m),
        nodata=NODATA,
        compress="deflate",
    ) as raster:
        raster.write(np.where(people > 0, people, NODATA).astype("float32"), 1)
        raster.update_tags(**{ZONE_WIDTH_TAG: round(population.resolution_m, -1)})


def write_stops(links: Any, zones: Any, path: Path) -> None:
    """Invent stations by lot: draw a zone by its people, and take its nearest main road."""
    graph = networkx.DiGraph(zip(links.a_node, links.b_node, strict=True))
    two_way = links[links.direction == 0]
    graph.add_edges_from(zip(two_way.b_node, two_way.a_node, strict=True))
    core = max(networkx.strongly_connected_components(graph), key=len)
    usable = links.a_node.isin(core) & links.b_node.isin(core) & (links["distance"] >= 50)
    roads = links[usable & links.link_type.isin(MAIN_ROADS) & links["name"].notna()]
    gates = roads.to_crs(UTM_19S).interpolate(0.5, normalized=True)

    def nearest(point: Any) -> int:
        return int(np.argmin(gates.distance(point)))

    rng = np.random.default_rng(SEED)
    depot = geopandas.GeoSeries([shapely.Point(DEPOT_LON_LAT)], crs=4326).to_crs(UTM_19S)
    chosen = [nearest(depot.iloc[0])]
    centres = zones.to_crs(UTM_19S).centroid
    shares = zones.population / zones.population.sum()
    for zone in rng.choice(len(zones), size=len(zones), replace=False, p=shares):
        gate = nearest(centres.iloc[zone])
        if gates.iloc[chosen].distance(gates.iloc[gate]).min() >= MIN_SPACING_M:
            chosen.append(gate)
    chosen = chosen[: CUSTOMERS + 1]

    points = gates.iloc[chosen].to_crs(4326)
    positions = [(round(point.y, 6), round(point.x, 6)) for point in points]
    rows = [("depot", "Demo depot", *positions[0], 0)]
    seen: Counter[str] = Counter()
    for number, street in enumerate(roads["name"].iloc[chosen[1:]], 1):
        seen[street] += 1
        name = f"Demo station {street}" + (f" {seen[street]}" if seen[street] > 1 else "")
        # Plain letters need no byte-order mark, so every tool reads the file that users copy.
        name = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        rows.append((f"s{number}", name, *positions[number], int(rng.choice(DEMANDS_L))))
    write_table(path, ["id", "name", "lat", "lon", "demand"], rows)


def write_order_inputs(folder: Path) -> None:
    """Write the invented boundary, and shipments between the stops in a folder."""
    shape = {"type": "Polygon", "coordinates": [BOUNDARY]}
    feature = {"type": "Feature", "properties": {"name": "Invented boundary"}, "geometry": shape}
    text = json.dumps({"type": "FeatureCollection", "features": [feature]})
    (folder / "boundary.geojson").write_text(text + "\n")
    stops = read_stops(folder / "stops.csv")
    at = dict(zip(stops.ids, zip(stops.lat, stops.lon, strict=True), strict=True))
    rows = [(f"Invented: {name}", *at[a], *at[b], *load) for name, a, b, *load in SHIPMENTS]
    heading = ["name", "from_lat", "from_lon", "to_lat", "to_lon", "trips", "material"]
    write_table(folder / "shipments.csv", heading, rows)


if __name__ == "__main__":
    main()
