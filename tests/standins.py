"""A local stand-in for Overpass, Nominatim, GHS-POP and WorldPop.

with StandIn() as server:
    server.load_osm(path)
    download_roads(bounds, options=server.options())

While it is open, downloads pause on its `clock`, which takes no real time.
"""

import io
import json
import re
import socket
import struct
import threading
import time
import zipfile
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import BaseRequestHandler, TCPServer
from unittest import mock
from urllib.parse import parse_qs, urlsplit

import numpy as np
import osmium
import rasterio
import shapely
from pyproj import Transformer

from data_pipeline.download.options import DownloadOptions

DATA_DATE = "2026-05-01"
_KINDS = {"n": "node", "w": "way", "r": "relation"}
_FILTER = re.compile(
    r'\["(?P<key>[^"]+)"(?:~"(?P<pattern>[^"]+)")?\]|\(bw\.(?P<parents>\w+)\)|\((?P<box>[-\d.,]+)\)'
)


@dataclass
class Reply:
    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    cut_at: int | None = None  # Hang up after this many bytes.
    announce_length: bool = True
    stall: bool = False  # Send nothing more, but keep the connection open.


def overpass_refusal(reason, status):
    """The web page with which Overpass refuses a query. It has no Retry-After."""
    error = f"open64: 0 Success /osm3s_osm_base Dispatcher_Client::request_read_and_idx::{reason}"
    page = (
        '<?xml version="1.0" encoding="UTF-8"?>\n<html><body>\n'
        f'<p><strong style="color:#FF0000">Error</strong>: runtime error: {error} </p>\n'
        "</body></html>"
    )
    return Reply(page.encode(), status=status, headers={"Content-Type": "text/html"})


class Clock:
    """Stands in for the module `time`: a sleep moves it on at once."""

    def __init__(self):
        self.pauses = []

    def sleep(self, seconds):
        self.pauses.append(seconds)

    def monotonic(self):
        return time.monotonic() + sum(self.pauses)


class StandIn:
    """Serves `elements`, `places`, `countries` and `files`, unless `faults` has a reply queued."""

    def __init__(self):
        self.elements = {}  # (type, id) -> Overpass JSON
        self.places = {}  # name -> polygon, or a list made with `nominatim_result`
        self.countries = {}  # ISO code -> polygon
        self.files = {}  # URL path -> bytes or Reply
        self.faults = iter(())
        self.requests = []
        self.clock = Clock()
        self.strict = False  # Enforce the waiting rules of the public Overpass server.
        self.breaches = []
        self._queries = []  # (query, time at which it is forgotten)
        self._quiet_until_s = 0
        self._patches = ExitStack()
        self._closing = threading.Event()

    def __enter__(self):
        standin = self
        for module in ("data_pipeline.download.transfer", "osmnx._nominatim"):
            self._patches.enter_context(mock.patch(f"{module}.time", self.clock))

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                standin._serve(self)

            do_POST = do_GET

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._patches.close()
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    def options(self, **changes):
        return options_for(self.url, **changes)

    def load_osm(self, path):
        for item in osmium.FileProcessor(str(path)):
            element = {"type": _KINDS[item.type_str()], "id": item.id}
            if item.is_node():
                element |= {"lat": item.lat, "lon": item.lon}
            elif item.is_way():
                element["nodes"] = [node.ref for node in item.nodes]
            else:
                element["members"] = [
                    {"type": _KINDS[m.type], "ref": m.ref, "role": m.role} for m in item.members
                ]
            if len(item.tags):
                element["tags"] = dict(item.tags)
            self.elements[element["type"], item.id] = element

    def add_ghs_tile(self, row, column, *, near, people_per_cell, year=2025):
        """Serve the 40 km square of a tile round (lon, lat). Return the path of its URL."""
        x, y = Transformer.from_crs(4326, "ESRI:54009", always_xy=True).transform(*near)
        tile_west, tile_north = -18_041_000 + (column - 1) * 10**6, 9_000_000 - (row - 1) * 10**6
        west, east = np.clip(round(x, -2) + np.array([-2e4, 2e4]), tile_west, tile_west + 10**6)
        south, north = np.clip(round(y, -2) + np.array([-2e4, 2e4]), tile_north - 10**6, tile_north)
        values = np.full((int(north - south) // 100, int(east - west) // 100), people_per_cell)
        product = f"GHS_POP_E{year}_GLOBE_R2023A_54009_100"
        name = f"{product}_V1_0_R{row}_C{column}"
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            archive.writestr("GHSL_Data_Package.pdf", "not a raster")
            transform = rasterio.Affine(100, 0, west, 0, -100, north)
            archive.writestr(f"{name}.tif", geotiff(values, "ESRI:54009", transform, nodata=-200))
        path = f"/ghs/GHS_POP_GLOBE_R2023A/{product}/V1-0/tiles/{name}.zip"
        self.files[path] = packed.getvalue()
        return path

    def add_worldpop(self, code, content, *, year=2025):
        path = (
            f"/worldpop/Global_2015_2030/R2025A/{year}/{code}/v1/100m/constrained/"
            f"{code.lower()}_pop_{year}_CN_100m_R2025A_v1.tif"
        )
        self.files[path] = content
        return path

    def _serve(self, handler):
        url = urlsplit(handler.path)
        form = handler.rfile.read(int(handler.headers.get("Content-Length", 0))).decode()
        fields = {name: values[0] for name, values in parse_qs(form or url.query).items()}
        self.requests.append((url.path, fields))
        reply = self._breach(fields.get("data")) or next(self.faults, None)
        reply = reply or self._answer(url.path, fields)
        if not isinstance(reply, Reply):
            reply = Reply(reply if isinstance(reply, bytes) else json.dumps(reply).encode())
        if reply.status == 429:
            self._quiet_until_s = self.clock.monotonic() + 30
        try:
            if reply.cut_at is not None or not reply.stall:
                handler.send_response(reply.status)
                length = {"Content-Length": len(reply.body)} if reply.announce_length else {}
                for name, value in (length | reply.headers).items():
                    handler.send_header(name, str(value))
                handler.end_headers()
                handler.wfile.write(reply.body[: reply.cut_at])
        except ConnectionError:
            return
        if reply.stall:
            self._closing.wait()

    def _breach(self, query):
        if not (self.strict and query):
            return None
        now_s = self.clock.monotonic()
        if now_s < self._quiet_until_s:
            self.breaches.append("too soon")
            return Reply(status=403)
        if sum(text == query and now_s < until_s for text, until_s in self._queries) >= 3:
            self.breaches.append("duplicate")
            return overpass_refusal("duplicate_query", 200)
        self._queries.append((query, now_s + int(re.search(r"timeout:(\d+)", query)[1])))
        return None

    def _answer(self, path, fields):
        if path == "/overpass/interpreter":
            found = self._countries if "is_in" in fields["data"] else self._evaluate
            stamp = {"timestamp_osm_base": f"{DATA_DATE}T12:00:00Z"}
            return {"version": 0.6, "osm3s": stamp, "elements": found(fields["data"])}
        if path == "/nominatim/search":
            name = fields["q"]
            found = self.places.get(name, [])
            if isinstance(found, list):
                return found
            return [nominatim_result(f"{name}, Testland", found)]
        return self.files.get(path, Reply(status=404))

    def _countries(self, query):
        lat, lon = map(float, re.search(r"is_in\((.*?)\)", query)[1].split(","))
        box = _box(re.search(r"rel\[.*?\]\((.*?)\)", query)[1])
        return [
            {"type": "relation", "id": 1, "tags": {"ISO3166-1:alpha3": code}}
            for code, land in self.countries.items()
            if land.contains(shapely.Point(lon, lat)) or land.boundary.intersects(box)
        ]

    def _evaluate(self, query):
        """Run the subset of Overpass QL in use, so that what is not asked for is not sent."""
        sets = {"_": set()}
        settings, *statements, output = re.findall(r"(\([.>][^()]*\)|[^;]+);", query)
        assert settings.startswith("[out:json]")
        assert output.startswith("out body")
        for statement in statements:
            statement, _, target = statement.partition("->.")
            if statement.startswith("("):
                found = set()
                for part in statement[1:-2].split(";"):
                    found |= self._below(sets["_"]) if part == ">" else sets[part[1:]]
            else:
                kind, filters = re.fullmatch(r"(way|rel|nwr)(.*)", statement).groups()
                assert not _FILTER.sub("", filters), f"unknown filter in {statement}"
                found = {key for key in self.elements if kind == "nwr" or key[0].startswith(kind)}
                for match in _FILTER.finditer(filters):
                    found = {key for key in found if self._passes(key, match, sets)}
            sets[target or "_"] = found
        # "qt" promises no order of ids.
        return [self.elements[key] for key in sorted(sets["_"], key=lambda k: (k[0], -k[1]))]

    def _passes(self, key, match, sets):
        if match["key"]:
            value = self.elements[key].get("tags", {}).get(match["key"])
            return value is not None and re.search(match["pattern"] or "", value)
        if match["parents"]:
            return any(
                each[0] == "way" and each in sets[match["parents"]] for each in self._parts(key)
            )
        nodes = [key] if key[0] == "node" else self._parts(key)
        if key[0] == "relation":
            return any(self._passes(part, match, sets) for part in nodes if part[0] != "relation")
        points = [(self.elements[node]["lon"], self.elements[node]["lat"]) for node in nodes]
        return bool(points) and _box(match["box"]).intersects(
            shapely.LineString(points[:1] + points)
            if len(set(points)) > 1
            else shapely.Point(points[0])
        )

    def _parts(self, key):
        element = self.elements[key]
        parts = [("node", ref) for ref in element.get("nodes", ())]
        parts += [(member["type"], member["ref"]) for member in element.get("members", ())]
        return [part for part in parts if part in self.elements]

    def _below(self, keys):
        parts = {part for key in keys for part in self._parts(key) if part[0] != "relation"}
        return parts | {node for part in parts for node in self._parts(part)}


def options_for(url, **changes):
    """Options that send every download to `url`, and never pause."""
    urls = {f"{name}_url": f"{url}/{name}" for name in ("overpass", "nominatim", "ghs", "worldpop")}
    return DownloadOptions(**{**urls, "retry_pause_s": 0, "timeout_s": 30, **changes})


def closed_port_url():
    """A loopback address that nothing listens on: no network, without leaving the machine."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"http://127.0.0.1:{probe.getsockname()[1]}"


@contextmanager
def failing_tls(fault):
    """Yield an https address, and its list of callers, whose handshakes never succeed.

    `fault` is "close", "reset", or an SSL context whose certificate nobody trusts.
    """
    callers = []

    class Handler(BaseRequestHandler):
        def handle(self):
            callers.append(self.client_address)
            if not isinstance(fault, str):
                with suppress(OSError):
                    fault.wrap_socket(self.request, server_side=True).close()
                return
            self.request.recv(1 << 16)
            if fault == "reset":
                linger = struct.pack("ii", 1, 0)
                self.request.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
                self.request.close()

    with TCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"https://127.0.0.1:{server.server_address[1]}", callers
        finally:
            server.shutdown()


def geotiff(values, crs, transform, *, nodata=None):
    rows, columns = values.shape
    with rasterio.MemoryFile() as memory:
        profile = {"width": columns, "height": rows, "count": 1, "dtype": values.dtype}
        with memory.open(
            driver="GTiff", crs=crs, transform=transform, nodata=nodata, compress="lzw", **profile
        ) as raster:
            raster.write(values, 1)
        return memory.read()


def _box(text):
    south, west, north, east = map(float, text.split(","))
    return shapely.box(west, south, east, north)


def nominatim_result(name, shape, tag="boundary=administrative", *, rank=16, importance=0.5):
    key, value = tag.split("=")
    west, south, east, north = shape.bounds
    centre = max(shapely.get_parts(shape), key=shapely.area).centroid
    return {
        "display_name": name,
        "class": key,
        "type": value,
        "place_rank": rank,
        "importance": importance,
        "lat": str(centre.y),
        "lon": str(centre.x),
        "boundingbox": [str(edge) for edge in (south, north, west, east)],
        "geojson": shapely.geometry.mapping(shape),
    }
