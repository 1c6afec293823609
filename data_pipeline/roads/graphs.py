"""Reads roads from a NetworkX graph or an OSMnx GraphML file."""

import ast
import itertools
import math
from collections import defaultdict
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx
import numpy as np
import shapely
from pyproj import Transformer
from pyproj.exceptions import CRSError

from data_pipeline.errors import InputError
from data_pipeline.messages import Message
from data_pipeline.roads.builder import RoadsBuilder, is_rule_key
from data_pipeline.roads.classes import FERRY, SPEEDS_KPH
from data_pipeline.roads.fitness import is_turning_place, may_restrict
from data_pipeline.roads.model import Roads, Tags

_WARNING = Message(
    "graph_without_turns",
    "A graph holds no turn restrictions or sensitive sites, and OSMnx drops truck and "
    "hazmat tags and barriers unless told to keep them, so routes may break those rules. "
    "Use an .osm.pbf file for a real study.",
)
Point = tuple[float, float]


def read_graphml(path: Path) -> Roads:
    """Read a GraphML file as OSMnx saves it."""
    try:
        graph = nx.read_graphml(path, force_multigraph=True)
    except (ParseError, nx.NetworkXError, ValueError, KeyError, OSError, EOFError) as error:
        raise InputError(
            f"{path} is not readable GraphML ({error}). Save it again with osmnx.save_graphml."
        ) from error
    return read_graph(graph, str(path))


def read_graph(graph: Any, source: str = "The road graph") -> Roads:
    """Read a graph whose nodes have `x` and `y`, in WGS84 unless the graph has a `crs`."""
    if not isinstance(graph, nx.Graph):
        raise InputError(f"roads must be a file or a NetworkX graph, got {type(graph).__name__}.")
    number = {node: index for index, node in enumerate(graph)}
    place = {node: _place(source, node, data) for node, data in graph.nodes(data=True)}
    # The two directions of a street are one physical road, so pair them up.
    twins: dict[tuple[Any, ...], list[dict[str, Any]]] = defaultdict(list)
    for tail, head, data in graph.to_directed(as_view=True).edges(data=True):
        twins[tail, head, _line(source, data, place[tail], place[head])].append(data)
    builder, inner = RoadsBuilder(source), itertools.count(len(number))
    node_id: list[int] = []
    points: list[Point] = []
    for (tail, head, line), edges in twins.items():
        while edges:
            data = edges.pop()
            opposite = twins.get((head, tail, line[::-1]))
            twin = opposite.pop() if opposite else None
            nodes = [number[tail], *itertools.islice(inner, len(line) - 2), number[head]]
            step = -1 if twin is not None and _values(data.get("reversed")) == ["True"] else 1
            variants = _variants(data, twin)
            if all(tags["highway"] in (*SPEEDS_KPH, FERRY) for tags in variants):
                osm_id = next((x for x in _values(data.get("osmid")) if x.isdecimal()), "0")
                name = " / ".join(_values(data.get("name")) or _values(data.get("ref")))
                builder.add_way(int(osm_id), name, variants, len(nodes))
                node_id += nodes[::step]
                points += line[::step]
    node_tags = {}
    for node, data in graph.nodes(data=True):
        tags = {key: values[0] for key, values in _rule_values(data).items()}
        if tags and (may_restrict(tags) or is_turning_place(tags)):
            node_tags[number[node]] = tags
    lon_lat = _to_wgs84(source, graph.graph.get("crs", 4326), np.array(points).reshape(-1, 2))
    return builder.build(np.array(node_id), lon_lat, node_tags=node_tags, warnings=[_WARNING])


def _place(source: str, node: object, data: dict[str, Any]) -> Point:
    try:
        return float(data["x"]), float(data["y"])
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{source}: node {node} has no position. Give every node an x and a y, as OSMnx does."
        ) from None


def _line(source: str, data: dict[str, Any], start: Point, end: Point) -> tuple[Point, ...]:
    shape = data.get("geometry")
    if isinstance(shape, str):
        shape = shapely.from_wkt(shape, on_invalid="ignore")
        if shape is None:
            raise InputError(f"{source}: the edge from {start} has broken geometry. Save it again.")
    if not isinstance(shape, shapely.LineString) or shape.is_empty:
        return start, end
    points = [(x, y) for x, y in shapely.get_coordinates(shape).tolist()]
    if math.dist(points[0], start) > math.dist(points[-1], start):
        points.reverse()
    return start, *points[1:-1], end


def _values(value: object) -> list[str]:
    """Return an attribute as text; OSMnx makes a list of it where it has merged ways."""
    if isinstance(value, str) and value.startswith("["):
        try:
            value = ast.literal_eval(value)
        except (ValueError, SyntaxError):
            return [str(value)]
    items = value if isinstance(value, list | tuple | set) else [value]
    return sorted({str(item) for item in items} - {"None", "nan", ""})


def _rule_values(data: dict[str, Any]) -> dict[str, list[str]]:
    found = {key: _values(value) for key, value in data.items() if is_rule_key(str(key))}
    return {key: values for key, values in found.items() if values}


def _variants(data: dict[str, Any], twin: dict[str, Any] | None) -> list[Tags]:
    """Return sets of tags that between them hold every value of an edge and its twin."""
    orientation_known = twin is not None and len(_values(data.get("reversed"))) == 1
    variants = []
    for edge in (data, twin or data):
        unclassed = FERRY if "ferry" in _values(edge.get("route")) else "road"
        values = {"highway": [unclassed]} | _rule_values(edge)
        # The edges say which way one may drive; a two-way motorway is a slip of OSMnx's.
        values.pop("oneway", None)
        if not orientation_known:
            values["oneway"] = ["yes" if twin is None else "no"]
        for index in range(max(map(len, values.values()))):
            tags = {key: options[index % len(options)] for key, options in values.items()}
            variants.append(tags)
            if not orientation_known:
                variants.append({_other_side(key): value for key, value in tags.items()})
    return [tags for index, tags in enumerate(variants) if tags not in variants[:index]]


def _other_side(key: str) -> str:
    swapped = {"forward": "backward", "backward": "forward"}
    return ":".join(swapped.get(part, part) for part in key.split(":"))


def _to_wgs84(source: str, crs: object, points: Any) -> Any:
    try:
        lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(*points.T)
    except CRSError as error:
        raise InputError(
            f"{source} has an unknown crs, {crs!r}. Use one like EPSG:4326."
        ) from error
    if not (np.all(np.abs(lon) <= 180) and np.all(np.abs(lat) <= 90)):
        raise InputError(
            f"{source}: x and y are not longitude and latitude. Set the graph's crs attribute."
        )
    return np.column_stack([lon, lat])
