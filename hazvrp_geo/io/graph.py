"""The priced roads of a result as a NetworkX graph."""

import networkx as nx
import shapely

from data_pipeline.errors import InputError
from hazvrp_geo.results.record import Result

_COPIED = ("name", "highway", "people_in_circle", "incident_probability", "societal_risk")


def to_networkx(result: Result) -> nx.MultiDiGraph:
    """Return the roads that the truck may drive, with the risk of one pass, as OSMnx holds them.

    A graph of edges cannot hold turn restrictions or barriers, so use it to analyse, not to route.
    """
    if "roads" not in result.layers:
        raise InputError("This result has no roads. Use the result of plan, evaluate or risk.")
    graph = nx.MultiDiGraph(crs="EPSG:4326")
    nodes: dict[tuple[float, float], int] = {}
    for road in result.layers["roads"].itertuples():
        data = {name: getattr(road, name) for name in _COPIED}
        data |= {"osmid": road.way_id, "length": 1000 * road.length_km}
        for access, line in (
            (road.forward, road.geometry),
            (road.backward, road.geometry.reverse()),
        ):
            if access in ("open", "destination"):
                points = shapely.get_coordinates(line)[[0, -1]].tolist()
                tail, head = (nodes.setdefault((x, y), len(nodes)) for x, y in points)
                limit = {"access": access} if access == "destination" else {}
                graph.add_edge(tail, head, geometry=line, **data, **limit)
    graph.add_nodes_from((node, {"x": x, "y": y}) for (x, y), node in nodes.items())
    return graph
