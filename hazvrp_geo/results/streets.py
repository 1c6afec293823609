"""Tells apart streets that share a name."""

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from hazvrp_geo.network.segments import Segments
from risk_models.arrays import Ints

# Wide enough for a median, a square or a roundabout; namesakes lie a village apart.
_SAME_STREET_M = 150.0


def street_numbers(segments: Segments, which: Ints) -> Ints:
    """Return one number for each street among some segments: one name, with no long gap."""
    streets = segments.streets
    names = np.array(streets.way_name, dtype=object)[segments.way[which]]
    numbers: dict[str, int] = {}
    name = np.array([numbers.setdefault(each, len(numbers)) for each in names], dtype=float)
    nodes = segments.arc_tail.reshape(-1, 2)[which].ravel()
    # The name is a third coordinate, so that only ends of one name can be near each other.
    ends = np.column_stack([streets.xy_m[nodes], np.repeat(name, 2) * 2 * _SAME_STREET_M])
    first, second = KDTree(ends).query_pairs(_SAME_STREET_M, output_type="ndarray").T // 2
    joined = coo_array((np.ones(len(first)), (first, second)), shape=(len(which), len(which)))
    return np.asarray(csgraph.connected_components(joined, directed=False)[1], dtype=np.int64)
