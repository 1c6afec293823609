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
