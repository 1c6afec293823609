"""WGS84 shapes of arcs, paths and pieces."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from data_pipeline.messages import Message
from hazvrp_geo.network.segments import Segments
from hazvrp_geo.network.streets import Streets
from risk_models.arrays import Floats, Ints

# OpenStreetMap's own precision, so that mapped nodes come back exactly.
DECIMALS = 7
# This bounds the memory for the points of long paths.
_PATHS_AT_ONCE = 2000


def node_points(streets: Streets, nodes: Ints) -> Floats:
    """Return longitudes and latitudes."""
    return np.round(streets.lon_lat[nodes], DECIMALS)


def segment_lines(segments: Segments, which: Ints) -> Any:
    """Return an array with one line for each segment, drawn forward."""
    nodes, owner = segments.vertices(2 * which)
    return shapely.linestrings(node_points(segments.streets, nodes), indices=owner)


def path_points(segments: Segments, arcs: Ints, start_node: int) -> Floats:
    """Return the points of a path. One that goes nowhere has its start twice."""
    nodes, owner = segments.vertices(arcs)
    onward = nodes[1:][owner[1:] == owner[:-1]] if len(arcs) else [start_node]
    return node_points(segments.streets, np.append(start_node, onward))


def path_lines(segments: Segments, paths: Sequence[Ints], start_nodes: Ints) -> Any:
    """Return an array with the line through the `path_points` of each path."""
    lines = np.empty(len(paths), dtype=object)
    for first in range(0, len(paths), _PATHS_AT_ONCE):
        batch = slice(first, first + _PATHS_AT_ONCE)
        counts, starts = np.array([len(path) for path in paths[batch]]), start_nodes[batch]
        nodes, arc = segments.vertices(np.concatenate(paths[batch]))
        onward = np.diff(arc, prepend=-1) == 0
        numbers, still = np.arange(len(counts)), np.flatnonzero(counts == 0)
        line = np.concatenate([numbers, still, np.repeat(numbers, counts)[arc[onward]]])
        nodes = np.concatenate([starts, starts[still], nodes[onward]])
        order = np.argsort(line, kind="stable")
        points = node_points(segments.streets, nodes[order])
        lines[batch] = shapely.linestrings(points, indices=line[order])
    return lines


def pieces_line(streets: Streets, pieces: Ints) -> Any:
    """Return some pieces as one shape."""
    ends = np.column_stack([streets.tail[pieces], streets.head[pieces]])
    return merged(shapely.linestrings(node_points(streets, ends)))


def merged(lines: Any) -> Any:
    """Return some lines as one shape of as few parts as possible."""
    joined = shapely.line_merge(shapely.multilinestrings(shapely.get_parts(lines)))
    return shapely.multilinestrings(shapely.get_parts(joined))


def layer_of(rows: Sequence[Any], columns: list[str], shapes: list[Any]) -> GeoDataFrame:
    """Return a WGS84 layer. A frame may turn messages into plain text, so `attrs` keeps them."""
    layer = GeoDataFrame(rows, columns=columns, geometry=shapes, crs="EPSG:4326")
    layer.attrs["messages"] = [cell for row in rows for cell in row if isinstance(cell, Message)]
    return layer
