"""The likeliest way from one fix of a track to the next, by any move, legal or not."""

import heapq
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from hazvrp_geo.network.graph import Graph
from risk_models.arrays import Floats, Ints, ranges

# The kinds of move. The search is given a penalty for each.
PLAIN, AT_STOP, TOLLED, TURNING_ROUND, BREACH = range(5)


class TrackMoves(NamedTuple):
    """Every move that a truck could make, and each state's length.

    A `usual_m` is a length weighted by how much a carrier dislikes the road or the corner.
    """

    start: Ints
    to: Ints
    kind: Ints
    corner_usual_m: Floats
    length_m: Floats
    usual_m: Floats


class Places(NamedTuple):
    """Places on the roads: a state, the distance along its arc, and a cost in metres."""

    state: Ints
    along_m: Floats
    cost_m: Floats


class Style(NamedTuple):
    """How one search weighs things.

    `habit` runs from 0, for the shortest way, to 1, for the carrier's usual way. A fix may lie up
    to `jitter_m` behind the last. The search ends `beam_m` after it first reaches its last fix.
    """

    penalties_m: Floats
    habit: float
    jitter_m: float
    beam_m: float


def all_moves(
    graph: Graph, stop_nodes: Ints, arc_usual_m: Floats, usual_m_per_hour: float
) -> TrackMoves:
    """Return the graph's moves, the departures from stops, and the moves that it forbids."""
    segments, state_arc = graph.segments, graph.state_arc
    legal, states = graph.permissions.arc_legal, np.arange(len(state_arc))
    sources = [np.repeat(states, np.diff(graph.move_start))]
    targets = [graph.move_to]
    kinds = [np.where(graph.move_toll > 0, TOLLED, PLAIN)]

    heads = segments.arc_head[state_arc]
    for node in np.unique(stop_nodes).tolist():
        arriving = np.flatnonzero(heads == node)
        for state, _ in graph.departures(node):
            sources.append(arriving)
            targets.append(np.full(len(arriving), state))
            kinds.append(np.full(len(arriving), AT_STOP))

    before, after = segments.arc_pairs()
    counts = np.bincount(before, minlength=len(legal))
    source = np.repeat(states, counts[state_arc])
    onto = after[ranges((np.cumsum(counts) - counts)[state_arc], counts[state_arc])]
    left = state_arc[source]
    # A drive along forbidden roads is one breach, paid for where it starts.
    kind = np.where(legal[left], BREACH, PLAIN)
    kind[(onto == left ^ 1) & (legal[onto] | ~legal[left])] = TURNING_ROUND
    allowed = sources[0] * len(legal) + state_arc[graph.move_to]
    new = ~np.isin(source * len(legal) + onto, allowed)

    source = np.concatenate([*sources, source[new]])
    order = np.argsort(source, kind="stable")
    source, to = source[order], np.concatenate([*targets, onto[new]])[order]
    kind = np.concatenate([*kinds, kind[new]])[order]
    corner_hours = graph.corners.hours(state_arc[source], state_arc[to]) * (kind != AT_STOP)
    return TrackMoves(
        start=np.append(0, np.cumsum(np.bincount(source, minlength=len(states)))),
        to=to.astype(np.int64),
        kind=kind.astype(np.int64),
        corner_usual_m=usual_m_per_hour * corner_hours,
        length_m=np.maximum(1000 * segments.length_km[state_arc // 2], 1e-6),
        usual_m=arc_usual_m[state_arc],
    )


class GapPaths(NamedTuple):
    """For each target: its least cost, the source, the distance driven and the states entered.

    Those of target `t` are `states[first[t] : first[t + 1]]`; none if it lies on the source's arc.
    """

    cost_m: Floats
    source: Ints
    driven_m: Floats
    first: Ints
    states: Ints


class GapRouter:
    """Runs many small searches, which share their working arrays."""

    def __init__(self, moves: TrackMoves) -> None:
        self.moves = moves
        self._best_m = np.full(len(moves.length_m), np.inf)
        self._previous = np.zeros(len(moves.length_m), dtype=np.int64)
        self._wanted = np.full(len(moves.length_m), np.inf)

    def bridge(self, sources: Places, targets: Places, style: Style) -> GapPaths:
        """Return the best way to each target from any source.

        A target's own cost only decides when to stop: it is infinite for all but the last fix.
        """
        scratch = self._best_m, self._previous, self._wanted
        arguments: tuple[Any, ...] = (*self.moves, *sources, *targets, *style, *scratch)
        return GapPaths(*_bridge(*arguments))


@njit(cache=True, nogil=True)
def _bridge(
    move_start: Ints,
    move_to: Ints,
    move_kind: Ints,
    corner_usual_m: Floats,
    length_m: Floats,
    usual_m: Floats,
    source_state: Ints,
    source_along_m: Floats,
    source_cost_m: Floats,
    target_state: Ints,
    target_along_m: Floats,
    target_cost_m: Floats,
    penalties_m: Floats,
    habit: float,
    jitter_m: float,
    beam_m: float,
    best_m: Floats,
    previous: Ints,
    wanted: Floats,
) -> tuple[Floats, Ints, Floats, Ints, Ints]:
    """Dijkstra's algorithm. `best_m` is the cost at the start of a state's arc.

    A negative item in the heap, or in `previous`, is −1 − the number of a source.
    """
    count = len(target_state)
    cost_m, driven_m = np.full(count, np.inf), np.zeros(count)
    origin = np.zeros(count, dtype=np.int64)
    limit_m = np.inf
    heap = [(np.inf, 0)]
    for source in range(len(source_state)):
        state = source_state[source]
        rate = 1 + habit * (usual_m[state] / length_m[state] - 1)
        rest_m = length_m[state] - source_along_m[source]
        heapq.heappush(heap, (source_cost_m[source] + rate * rest_m, -1 - source))
        for target in range(count):
            ahead_m = target_along_m[target] - source_along_m[source]
            if target_state[target] != state or ahead_m < -jitter_m:
                continue
            # A step back is driven again later, so it must cost more than a step forward.
            through_m = source_cost_m[source] + rate * max(ahead_m, -2 * ahead_m)
            if through_m < cost_m[target]:
                cost_m[target], origin[target], driven_m[target] = through_m, source, ahead_m
                limit_m = min(limit_m, through_m + target_cost_m[target] + beam_m)
    for target in range(count):
        state = target_state[target]
        wanted[state] = min(wanted[state], target_cost_m[target] + usual_m[state])

    touched = [0]
    while heap[0][0] < limit_m:
        key_m, item = heapq.heappop(heap)
        state = item if item >= 0 else source_state[-1 - item]
        if item >= 0 and key_m > best_m[state] + _weight_m(length_m, usual_m, habit, state):
            continue
        for move in range(move_start[state], move_start[state + 1]):
            onto = move_to[move]
            through_m = key_m + penalties_m[move_kind[move]] + habit * corner_usual_m[move]
            if through_m < best_m[onto]:
                best_m[onto], previous[onto] = through_m, item
                touched.append(onto)
                heapq.heappush(heap, (through_m + _weight_m(length_m, usual_m, habit, onto), onto))
                limit_m = min(limit_m, through_m + wanted[onto] + beam_m)

    first, states = np.zeros(count + 1, dtype=np.int64), [0]
    for target in range(count):
        state = target_state[target]
        share = target_along_m[target] / length_m[state]
        through_m = best_m[state] + share * _weight_m(length_m, usual_m, habit, state)
        if through_m < cost_m[target]:
            total_m, path = target_along_m[target], [state]
            while previous[path[-1]] >= 0:
                path.append(previous[path[-1]])
                total_m += length_m[path[-1]]
            source = -1 - previous[path[-1]]
            total_m += length_m[source_state[source]] - source_along_m[source]
            cost_m[target], origin[target], driven_m[target] = through_m, source, total_m
            states.extend(path[::-1])
        first[target + 1] = len(states) - 1
        wanted[state] = np.inf
    for state in touched:
        best_m[state] = np.inf
    return cost_m, origin, driven_m, first, np.array(states)[1:]


@njit(cache=True, nogil=True, inline="always")
def _weight_m(length_m: Floats, usual_m: Floats, habit: float, state: int) -> float:
    return float(length_m[state] + habit * (usual_m[state] - length_m[state]))
