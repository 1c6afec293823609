"""The junctions at which a driver must be told of an order."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from data_pipeline.orders import DESIGNATED, NO_THROUGH
from hazvrp_geo.orders.cases import Case
from hazvrp_geo.orders.demand import Demand
from hazvrp_geo.town.order import Order
from risk_models.arrays import Bools, Ints

# The nodes of one crossing or roundabout lie this close to each other.
_SAME_JUNCTION_M = 70.0
BAN_SIGN = "no through traffic"
ENTRY_SIGN = "start of the network"
ROUTE_SIGN = "direction of the network"


@dataclass(frozen=True, kw_only=True)
class Sign:
    """What to sign, and where."""

    junction: str
    sign: str
    lat: float
    lon: float


def find_signs(demand: Demand, order: Order, today: Case, response: Case) -> list[Sign]:
    """Return the junctions to sign, by name.

    A ban needs a sign wherever a main road leads into it. A network needs one at each gateway,
    where trucks change from one section to another, and where they leave it today.
    """
    segments, towns = demand.segments, demand.towns
    legal = np.any([town.graph.permissions.arc_legal for town in towns], axis=0)
    main = np.repeat(towns[0].graph.permissions.by_segment(lambda rule: not rule.local), 2)
    banned = np.repeat(order.under(NO_THROUGH), 2)
    arrivals = segments.arc_head[legal & main & ~banned]
    wanted = {BAN_SIGN: np.intersect1d(arrivals, segments.arc_tail[legal & banned])}
    designated = order.under(DESIGNATED)
    if designated.any():
        entries = [each.entry for each in demand.gateways if each.entry is not None]
        wanted[ENTRY_SIGN] = np.array(entries, dtype=np.int64)
        wanted[ROUTE_SIGN] = _turning_points(
            demand, order, today, response, ~response.against & designated
        )
    found = [sign for text, nodes in wanted.items() for sign in _signs(demand, text, nodes)]
    return sorted(found, key=lambda each: (each.sign, each.junction.casefold()))


def _turning_points(
    demand: Demand, order: Order, today: Case, response: Case, designated: Bools
) -> Ints:
    segments, permissions = demand.segments, demand.towns[0].graph.permissions
    is_joint = permissions.by_segment(lambda x: x.roundabout or x.highway.endswith("_link"))
    road = np.full(len(segments), -1)
    names = np.unique([each.name for each in order.sections], return_inverse=True)[1]
    for section, name in zip(order.sections, names, strict=True):
        road[section.segments] = name
    nodes = [np.zeros(0, dtype=np.int64)]
    bound = np.flatnonzero(demand.bound_by(response.binds)).tolist()
    for path in (response.paths[shipment] for shipment in bound):
        own = path[designated[path // 2] & ~is_joint[path // 2]]
        nodes.append(segments.arc_head[own[:-1]][np.diff(road[own // 2]) != 0])
    for shipment in bound:
        path, obeying = today.paths[shipment], response.paths[shipment]
        leaves = designated[path[:-1] // 2] & response.against[path[1:] // 2]
        nodes.append(segments.arc_head[path[:-1]][leaves & ~np.isin(path[1:], obeying)])
    return np.unique(np.concatenate(nodes))


def _signs(demand: Demand, text: str, nodes: Ints) -> list[Sign]:
    """Return one sign for each group of nodes."""
    segments, streets = demand.segments, demand.segments.streets
    if not len(nodes):
        return []
    first, second = (
        KDTree(streets.xy_m[nodes]).query_pairs(_SAME_JUNCTION_M, output_type="ndarray").T
    )
    near = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(len(nodes),) * 2)
    group = csgraph.connected_components(near, directed=False)[1]
    signs = []
    for number in range(group.max() + 1):
        own = nodes[group == number].tolist()
        arcs = [arc for node in own for arc in segments.arcs_from(node)]
        names = Counter(streets.way_name[segments.way[arc // 2]] for arc in arcs)
        named = [name for name, _ in names.most_common() if name][:3]
        lon, lat = streets.lon_lat[own[0]].round(6).tolist()
        signs.append(
            Sign(junction=" / ".join(named) or "Unnamed roads", sign=text, lat=lat, lon=lon)
        )
    return signs
