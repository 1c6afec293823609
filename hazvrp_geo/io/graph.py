"""The priced roads of a result as a NetworkX graph."""

from collections import Counter

import networkx as nx
import shapely

from data_pipeline.errors import InputError
from hazvrp_geo.io.result import Result
from hazvrp_geo.study.arguments import refusal

_COPIED = ("name", "highway", "people_in_circle", "incident_probability", "societal_risk")


def to_networkx(result: Result) -> nx.MultiDiGraph:
    """Return the roads that the truck may drive, with the risk of one pass, as OSMnx holds them.

    A graph of edges cannot hold turn restrictions or barriers, so use it to analyse, not to route.

    Parameters
    ----------
    result : Result
        Of `plan`, `evaluate`, `demo` or `risk`, fresh or loaded.

    Returns
    -------
    networkx.MultiDiGraph
        Nodes have `x`, `y` and `street_count`. Edges have `osmid`, `name`, `highway`, `geometry`,
        `length` in metres, `people_in_circle`, `incident_probability` and `societal_risk`.

    Raises
    ------
    InputError
        If the result has no roads.

    Notes
    -----
    Long roads are cut into segments, at nodes with a `street_count` of 2. The lengths that
    `osmnx.basic_stats` totals are unaffected, but its counts of nodes, segments and intersections
    include the cuts. Count junctions with `osmnx.stats.intersection_count(graph, min_streets=3)`.

    Examples
    --------
    >>> import hazvrp_geo, osmnx
    >>> from importlib.resources import files
    >>> data = files("hazvrp_geo") / "demo_data"
    >>> study = hazvrp_geo.Study(roads=data / "roads.osm.pbf", population=data / "population.tif")
    >>> graph = to_networkx(hazvrp_geo.risk(study))
    >>> osmnx.stats.intersection_count(graph, min_streets=3) > 100
    True
    """
    if not isinstance(result, Result):
        raise refusal("result", "a Result, such as plan or load returns", result)
    if "roads" not in result.layers:
        raise InputError("This result has no roads. Use the result of plan, evaluate or risk.")
    graph = nx.MultiDiGraph(crs="EPSG:4326")
    nodes: dict[tuple[float, float], int] = {}
    street_counts: Counter[int] = Counter()
    for road in result.layers["roads"].itertuples():
        data = {name: getattr(road, name) for name in _COPIED}
        data |= {"osmid": road.way_id, "length": 1000 * road.length_km}
        directions = (road.forward, road.geometry), (road.backward, road.geometry.reverse())
        ends: list[int] = []
        for access, line in directions:
            if access in ("open", "destination"):
                points = shapely.get_coordinates(line)[[0, -1]].tolist()
                ends = [nodes.setdefault((x, y), len(nodes)) for x, y in points]
                limit = {"access": access} if access == "destination" else {}
                graph.add_edge(*ends, geometry=line, **data, **limit)
        street_counts.update(ends)  # Once for each road, whether it is one-way or not.
    for (x, y), node in nodes.items():
        graph.add_node(node, x=x, y=y, street_count=street_counts[node])
    return graph
