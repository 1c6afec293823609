"""Finds out which restriction keeps a truck from a road."""

import itertools
from functools import reduce

import numpy as np
from scipy.sparse import csgraph, csr_array

from data_pipeline.messages import Message
from data_pipeline.roads.access import Access
from hazvrp_geo.network.graph import Graph
from hazvrp_geo.network.reach import reached_from
from risk_models.arrays import Bools, Floats, Ints

# What breaking each kind of rule counts for, in km. Going the wrong way is the least likely story.
_BAN_KM = 1e4
_WRONG_WAY_KM = 1e6
_MOST_NAMED = 3
ENDS_TOO_SOON = "the road extract ends too soon"


def explain_cut_off(graph: Graph, home: Ints, segment: int) -> str:
    """Name what stands on the least illegal round trip between some segments and another."""
    segments, permissions = graph.segments, graph.permissions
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
    edges = [_edge(graph, home, segment, leaving=leaving) for leaving in (False, True)]
    at_edge = next(filter(None, edges[::-1]), "")
    if not all(trips):
        return at_edge or Message(
            "not_joined",
            "no road for trucks joins {road} to the rest",
            road=segments.describe(segment),
        )
    found = []
    for trip, edge in zip(trips, edges, strict=True):
        # Going the wrong way is no story at all if the right way leaves the map.
        if not (edge and (permissions.arc_access[trip] == Access.WRONG_WAY).any()):
            found += _obstacles(graph, trip, barriers)
    if at_edge and not found:
        return at_edge
    # One sign often spans several ways of a street.
    distinct = {text.rpartition(" (way ")[0] or text: text for text in found}
    named = list(distinct.values())[:_MOST_NAMED] or [
        Message("no_turning_place", "the lack of a place to turn round")
    ]
    obstacles = reduce(
        lambda first, last: Message("and_by", "{first} and by {last}", first=first, last=last),
        named,
    )
    if at_edge:
        text = "it is cut off by {obstacles}, and {at_edge}"
        return Message("cut_off_at_edge", text, obstacles=obstacles, at_edge=at_edge)
    return Message("cut_off", "it is cut off by {obstacles}", obstacles=obstacles)


def _obstacles(graph: Graph, trip: list[int], barriers: list[int]) -> list[str]:
    """Name each rule that a run of arcs breaks."""
    segments, permissions = graph.segments, graph.permissions
    found: list[str] = [
        rule_on_road(_as_obstacle(permissions.verdict(arc).reason), segments.describe(arc // 2))
        for arc in trip
        if not permissions.arc_legal[arc]
    ]
    for arc, onto in itertools.pairwise(trip):
        node = int(segments.arc_head[arc])
        if node in barriers:
            found.append(
                Message(
                    "rule_at_node",
                    "{rule} at node {node} on {road}",
                    rule=permissions.node_verdicts[node].reason,
                    node=segments.streets.osm_node[node],
                    road=segments.describe(arc // 2),
                )
            )
        found += [
            Message(
                "turn_restriction",
                "the turn restriction {rule} (relation {relation})",
                rule=turn.reason,
                relation=turn.relation.osm_id,
            )
            for sequence, turn in graph.banned_turns.sequences.items()
            if sequence[-2:] == (arc, onto)
        ]
    return found


def _as_obstacle(reason: str) -> str:
    """Turn the town's own "closed by FILE" into a thing. Other reasons are tags."""
    if isinstance(reason, Message) and reason.code == "closed_by":
        return Message("closure", "the closure from {source}", **reason.values)
    return reason


def rule_on_road(rule: str, road: str) -> Message:
    """Name a rule together with the road that has it."""
    return Message("rule_on_road", "{rule} on {road}", rule=rule, road=road)


def _edge(graph: Graph, home: Ints, segment: int, *, leaving: bool) -> str:
    """Say where the legal roads from a segment, or to it, leave the map without meeting `home`."""
    segments, state_arc = graph.segments, graph.state_arc
    own = np.flatnonzero((state_arc // 2 == segment) & graph.permissions.arc_legal[state_arc])
    moves = graph.adjacency() if leaving else graph.adjacency().T.tocsr()
    arcs = state_arc[reached_from(moves, own)]
    nodes = (segments.arc_head if leaving else segments.arc_tail)[arcs]
    at_edge = np.flatnonzero(_open_ends(graph)[nodes])
    if np.isin(arcs // 2, home).any() or not len(at_edge):
        return ""
    offsets_m = (
        segments.streets.xy_m[nodes[at_edge]]
        - segments.streets.xy_m[segments.arc_tail[2 * segment]]
    )
    nearest = at_edge[np.argmin(np.hypot(*offsets_m.T))]
    text = (
        "the road extract ends too soon to show the way back: {road} is cut short at {place}"
        if leaving
        else "the road extract ends too soon to show the way there: {road} is cut short at {place}"
    )
    road, place = segments.describe(arcs[nearest] // 2), segments.streets.locate(nodes[nearest])
    return Message("extract_ends", text, road=road, place=place)


def _open_ends(graph: Graph) -> Bools:
    """Return the nodes at which a road goes on in the world but not in the data.

    An extract of whole ways marks no cut, but no real motorway or trunk road is a one-way trap.
    """
    segments, permissions = graph.segments, graph.permissions
    cut = segments.arms == 1
    cut[segments.streets.dead_ends] = False
    wrong_way = permissions.arc_access == Access.WRONG_WAY
    no_way_out = np.bincount(segments.arc_tail, ~wrong_way, minlength=len(cut)) == 0
    no_way_in = np.bincount(segments.arc_head, ~wrong_way, minlength=len(cut)) == 0
    major = permissions.by_segment(lambda rule: rule.highway.startswith(("motorway", "trunk")))
    on_major = np.zeros_like(cut)
    on_major[segments.arc_tail[np.repeat(major, 2)]] = True
    return np.asarray(cut | (on_major & (no_way_out | no_way_in)))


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
