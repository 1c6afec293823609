"""Tiny towns, drawn in metres east and north of an origin and saved as a user's files."""

import csv
import functools
import itertools
from xml.sax.saxutils import quoteattr

import numpy as np
import rasterio
from pyproj import Transformer
from rasterio.transform import from_origin

import hazvrp_geo
from hazvrp_geo import Study


def tags_xml(tags):
    return "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags.items())


@functools.cache
def to_lon_lat(crs):
    return Transformer.from_crs(crs, 4326, always_xy=True).transform


class Town:
    def __init__(self, folder, lon=9.0, lat=48.0):
        self.folder = folder
        self.crs = f"+proj=tmerc +lat_0={lat} +lon_0={lon} +datum=WGS84 +units=m"
        self.lon_lat = to_lon_lat(self.crs)
        self.nodes, self.ways, self.turns, self.stops = {}, [], [], []
        self.density = lambda x, y: np.full_like(x, 1000.0)
        """People per km² at each cell's centre."""
        self.raster_bounds = None

    def node(self, point, tags=None):
        """Return the id of the node at a point, adding tags to it."""
        node_id, own = self.nodes.setdefault(point, (len(self.nodes) + 1, {}))
        own.update(tags or {})
        return node_id

    def way(self, *points, tags=None):
        """Add a primary road, unless the tags say otherwise, and return its id."""
        self.ways.append(([self.node(p) for p in points], {"highway": "primary"} | (tags or {})))
        return len(self.ways)

    def turn(self, from_way, via, to_way, tags):
        """Add a restriction; `via` is a point, or a list of way ids."""
        is_node = isinstance(via, tuple)
        vias = [("node", self.node(via))] if is_node else [("way", way) for way in via]
        members = [("way", from_way, "from"), *((*x, "via") for x in vias), ("way", to_way, "to")]
        self.turns.append((members, {"type": "restriction"} | tags))

    def stop(self, stop_id, point, demand=None, name=""):
        demand = int(stop_id != "depot") if demand is None else demand
        self.stops.append((stop_id, name, *self.lon_lat(*point)[::-1], demand))

    def grid(self, size, step=500, tags=lambda start, end: None):
        """Add a square grid of streets, one way for each block."""
        for a, b in itertools.product(range(size), range(size - 1)):
            for start, end in (((b, a), (b + 1, a)), ((a, b), (a, b + 1))):
                points = [(step * x, step * y) for x, y in (start, end)]
                self.way(*points, tags=tags(*points))

    def write_roads(self):
        lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
        for point, (node_id, tags) in self.nodes.items():
            lon, lat = self.lon_lat(*point)
            lines.append(f'<node id="{node_id}" lat="{lat:.7f}" lon="{lon:.7f}">')
            lines.append(f"{tags_xml(tags)}</node>")
        for way_id, (nodes, tags) in enumerate(self.ways, 1):
            refs = "".join(f'<nd ref="{node}"/>' for node in nodes)
            lines.append(f'<way id="{way_id}">{refs}{tags_xml(tags)}</way>')
        for turn_id, (members, tags) in enumerate(self.turns, 1):
            refs = "".join(f'<member type="{t}" ref="{n}" role="{r}"/>' for t, n, r in members)
            lines.append(f'<relation id="{turn_id}">{refs}{tags_xml(tags)}</relation>')
        path = self.folder / "roads.osm"
        path.write_text("\n".join([*lines, "</osm>"]), encoding="utf-8")
        return path

    def write_population(self, cell_m=100, margin_m=2000):
        points = np.array(list(self.nodes))
        box = (*(points.min(axis=0) - margin_m), *(points.max(axis=0) + margin_m))
        west, south, east, north = self.raster_bounds or box
        x, y = np.meshgrid(
            np.arange(west + cell_m / 2, east, cell_m),
            np.arange(north - cell_m / 2, south, -cell_m),
        )
        transform = from_origin(west, north, cell_m, cell_m)
        people = self.density(x, y) * (cell_m / 1000) ** 2
        return write_raster(self.folder / "people.tif", people, self.crs, transform)

    def write_stops(self):
        path = self.folder / "stops.csv"
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([("id", "name", "lat", "lon", "demand"), *self.stops])
        return path

    def files(self):
        files = {"roads": self.write_roads(), "population": self.write_population()}
        return files | ({"stops": self.write_stops()} if self.stops else {})

    def flags(self):
        return [part for name, path in self.files().items() for part in (f"--{name}", path)]

    def study(self, **settings):
        return Study(**{"capacity": 10} | self.files() | settings)

    def links(self, **settings):
        return hazvrp_geo.matrices(self.study(**settings)).links


def write_raster(path, values, crs, transform):
    rows, columns = values.shape
    profile = {"driver": "GTiff", "count": 1, "dtype": "float64", "nodata": -99999}
    with rasterio.open(
        path, "w", width=columns, height=rows, crs=crs, transform=transform, **profile
    ) as file:
        file.write(np.nan_to_num(values, nan=-99999), 1)
    return path
