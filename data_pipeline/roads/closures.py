"""Which way a road runs, and which pieces of road a drawn line runs along."""

import numpy as np
import shapely
from numpy.typing import NDArray

from data_pipeline.roads.model import Tags

# Drawn lines and points never sit exactly on the mapped road.
TOLERANCE_M = 15.0
# A piece runs along a line if it is within about 45° of it.
_ALONG = 0.7
_ONEWAY_DIRECTIONS = {"yes": 1, "true": 1, "1": 1, "-1": -1, "reverse": -1}


def mapped_direction(tags: Tags) -> int:
    """Return 1 for a one-way road, −1 if it runs against its nodes, and 0 for a two-way road.

    This tells the carriageways of a road apart. `rules` says where a truck may drive.
    """
    if "oneway" in tags:
        return _ONEWAY_DIRECTIONS.get(tags["oneway"].strip().lower(), 0)
    is_circle = tags.get("junction") in ("roundabout", "circular")
    return int(is_circle or tags.get("highway", "").startswith("motorway"))


def pieces_along(
    line: shapely.LineString, pieces: shapely.STRtree, reach_m: float
) -> NDArray[np.int64]:
    """Return the straight pieces that run along a line, all in one metric projection."""
    near: NDArray[np.int64] = pieces.query(line, predicate="dwithin", distance=reach_m)
    shapes = pieces.geometries[near]
    # The part of a piece beside the line runs along it if its shadow on the line is as long.
    beside = shapely.intersection(shapes, line.buffer(reach_m, cap_style="flat"))
    start, end = (
        shapely.line_interpolate_point(line, shapely.line_locate_point(line, tip))
        for tip in (shapely.get_point(shapes, 0), shapely.get_point(shapes, 1))
    )
    beside_m = shapely.length(beside)
    enough = beside_m >= 0.5 * np.minimum(shapely.length(shapes), line.length)
    return np.sort(near[enough & (shapely.distance(start, end) >= _ALONG * beside_m)])
