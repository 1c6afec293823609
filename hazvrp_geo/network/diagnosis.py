"""Finds out which restriction keeps a truck from a road."""

import itertools

import numpy as np
from scipy.sparse import csgraph, csr_array

from data_pipeline.roads.access import Access
from hazvrp_geo.network.graph import Graph
from risk_models.arrays import Floats, Ints

# What breaking each kind of rule counts for, in km. Going the wrong way is the least likely story.
_BAN_KM = 1e4
_WRONG_WAY_KM = 1e6
_MOST_NAMED = 3


def explain_cut_off(graph: Graph, home: Ints, segment: int) -> str:
    """Name what stands on the least illegal round trip between some segments and another."""
    segments, streets = graph.segments, graph.segments.streets
    permissions = graph.permissions
    verdicts = permissions.node_verdicts
    before, after = segments.arc_pairs()
    size = len(segments.arc_tail)
    arc_km = np.repeat(segments.length_km, 2) + 1e-9
    arc_km += np.array([0.0, 0.0, _BAN_KM, _WRONG_WAY_KM])[permissions.arc_access]
    barriers = [node for node, x in verdicts.items() if x.access is Access.BANNED]
    sequences = graph.banned_turns.sequences
    banned = np.isin(segments.arc_head[before], barriers)
    banned |= np.isin(before * size + after, [x[-2] * size + x[-1] for x in sequences])
    move_km = arc_km[after] + _BAN_KM * banned + 3 * _BAN_KM * (after == before ^ 1)
    moves = csr_array((move_km, (before, after)), shape=(size, size))

    home_arcs, own_arcs = (np.concatenate([2 * x, 2 * x + 1]) for x in (home, np.array([segment])))
    trips = [
        _cheapest(moves, arc_km, starts, ends)
        for starts, ends in ((home_arcs, own_arcs), (own_arcs, home_arcs))
    ]
    if not all(trips):
        return f"no road for trucks joins {segments.describe(segment)} to the rest"
    found = []
    for trip in trips:
        for arc in trip:
            if not permissions.arc_legal[arc]:
                reason = permissions.verdict(arc).reason
                found.append(f"{reason} on {segments.describe(arc // 2)}")
        for arc, onto in itertools.pairwise(trip):
            if (node := int(segments.arc_head[arc])) in barriers:
                found.append(
                    f"{verdicts[node].reason} at node {streets.osm_node[node]} "
                    f"on {segments.describe(arc // 2)}"
                )
            found += [
                f"the turn restriction {turn.reason} (relation {turn.relation.osm_id})"
                for sequence, turn in sequences.items()
                if sequence[-2:] == (arc, onto)
            ]
    # One sign often spans several ways of a street.
    distinct = {text.rpartition(" (way ")[0] or text: text for text in found}
    named = list(distinct.values())[:_MOST_NAMED] or ["the lack of a place to turn round"]
    return "it is cut off by " + " and by ".join(named)


def _cheapest(moves: csr_array, arc_km: Floats, starts: Ints, ends: Ints) -> list[int]:
    """Return the arcs of the cheapest run from any start to any end, or none."""
    starts = starts[arc_km[starts] <= arc_km[starts].min() + _BAN_KM / 2]
    distance, previous, _ = csgraph.dijkstra(
        moves, indices=starts, min_only=True, return_predecessors=True
    )
    arc = int(ends[np.argmin(distance[ends])])
    if not np.isfinite(distance[arc]):
        return []
    arcs = [arc]
    while (arc := int(previous[arc])) >= 0:
        arcs.append(arc)
    return arcs[::-1]
