"""Turns restriction relations into the sequences of arcs that they forbid."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from data_pipeline.roads.model import TurnRelation
from data_pipeline.roads.rules import TurnRule
from hazvrp_geo.network.segments import Segments

Arcs = tuple[int, ...]


@dataclass(frozen=True)
class BannedTurns:
    """Each forbidden sequence with its rule, and the rules whose members do not meet."""

    sequences: dict[Arcs, TurnRule]
    broken: list[TurnRule]


def find_banned_turns(segments: Segments, turns: list[TurnRule]) -> BannedTurns:
    """Resolve every restriction on the given segments."""
    streets = segments.streets
    arc_way = np.repeat(streets.way_id[segments.way], 2)
    named = [way for turn in turns for way in _ways(turn.relation)]
    arcs_of: dict[int, set[int]] = defaultdict(set)
    for arc in np.flatnonzero(np.isin(arc_way, named)).tolist():
        arcs_of[int(arc_way[arc])].add(arc)
    sequences: dict[Arcs, TurnRule] = {}
    broken = []
    for turn in turns:
        relation = turn.relation
        approaches = list(_approaches(segments, relation, arcs_of))
        onto = {arc for way in relation.to_ways for arc in arcs_of[way]}
        named_turns = [
            (*approach, arc)
            for approach in approaches
            for arc in segments.arcs_from(segments.arc_head[approach[-1]])
            if arc in onto and _is_meant(turn, approach, arc)
        ]
        if turn.only:
            # If the one way on is no road for trucks, there is no way on.
            allowed = named_turns if onto else [(*approach, -1) for approach in approaches]
            sequences |= dict.fromkeys(_departures(segments, allowed), turn)
        else:
            sequences |= dict.fromkeys(named_turns, turn)
        if not named_turns and all(arcs_of[way] for way in _ways(relation)):
            broken.append(turn)
    return BannedTurns(sequences, broken)


def _ways(relation: TurnRelation) -> list[int]:
    return relation.from_ways + relation.via_ways + relation.to_ways


def _approaches(
    segments: Segments, relation: TurnRelation, arcs_of: dict[int, set[int]]
) -> Iterator[Arcs]:
    """Yield each run of arcs from the end of a `from` way to the far end of the `via`."""
    entering = sorted(arc for way in relation.from_ways for arc in arcs_of[way])
    if relation.via_node is not None:
        via = segments.streets.node_of(relation.via_node)
        yield from ((arc,) for arc in entering if segments.arc_head[arc] == via)
        return
    way_of = {arc: way for way in relation.via_ways for arc in arcs_of[way]}
    open_runs: list[Arcs] = [(arc,) for arc in entering]
    while open_runs and way_of:
        run = open_runs.pop()
        if {way_of[arc] for arc in run[1:]} == set(relation.via_ways):
            yield run
        for arc in segments.arcs_from(segments.arc_head[run[-1]]):
            if arc in way_of and arc not in run and arc ^ 1 not in run:
                open_runs.append((*run, arc))


def _is_meant(turn: TurnRule, approach: Arcs, arc: int) -> bool:
    """Where a way is both `from` and `to`, tell turning back on it from driving on."""
    relation = turn.relation
    if relation.via_node is None or relation.from_ways != relation.to_ways:
        return True
    return (arc == approach[-1] ^ 1) == ("u_turn" in turn.reason)


def _departures(segments: Segments, allowed: list[Arcs]) -> Iterator[Arcs]:
    """Yield each way of starting on an allowed run and leaving it before its end."""
    prefixes = {run[:length] for run in allowed for length in range(2, len(run) + 1)}
    for run in allowed:
        for length in range(1, len(run)):
            for arc in segments.arcs_from(segments.arc_head[run[length - 1]]):
                if (*run[:length], arc) not in prefixes:
                    yield (*run[:length], arc)
