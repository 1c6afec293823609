"""The legal moves of a truck: which arc may follow which.

A state is an arc being driven. States below the number of arcs are the arcs themselves. The rest
are copies that remember being part of the way through a restriction with `via` ways.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from data_pipeline.roads.access import Access
from hazvrp_geo.network.corners import Corners
from hazvrp_geo.network.permissions import Permissions
from hazvrp_geo.network.segments import Segments
from hazvrp_geo.network.turns import Arcs, BannedTurns, find_banned_turns
from risk_models.arrays import Floats, Ints

# Tolls outweigh any length of road, so a path enters as few destination-only areas as it can.
# Passing from one such area straight into another counts for much less than a fresh entry.
_ENTRY_TOLL = 16
_CHANGE_TOLL = 1


@dataclass(frozen=True, kw_only=True)
class Graph:
    """The moves out of state `s` are `move_to[move_start[s] : move_start[s + 1]]`."""

    permissions: Permissions
    corners: Corners
    banned_turns: BannedTurns
    state_arc: Ints
    move_start: Ints
    move_to: Ints
    move_toll: Ints
    move_hours: Floats
    arc_zone: Ints
    restart: dict[int, int]

    @property
    def segments(self) -> Segments:
        """The topology, which other trucks and loads share."""
        return self.permissions.segments

    def departures(self, node: int) -> list[tuple[int, int]]:
        """Return the (state, toll) in which a truck can set off from a stop, in any direction."""
        arcs = self.segments.arcs_from(node)
        inside = all(self.arc_zone[arc] or self.arc_zone[arc ^ 1] for arc in arcs)
        return [
            (self.restart.get(arc, arc), 0 if inside or not self.arc_zone[arc] else _CHANGE_TOLL)
            for arc in arcs
            if self.permissions.arc_legal[arc]
        ]

    def adjacency(self) -> sparse.csr_array:
        """Return the moves as a sparse matrix."""
        size = len(self.state_arc)
        return sparse.csr_array(
            (np.ones(len(self.move_to)), self.move_to, self.move_start), shape=(size, size)
        )


def build_graph(permissions: Permissions) -> Graph:
    """Apply one-ways, barriers, the ban on U-turns and the turn restrictions."""
    segments, verdicts = permissions.segments, permissions.node_verdicts
    streets = segments.streets
    node_access = np.zeros(len(streets.xy_m), dtype=np.int64)
    node_access[list(verdicts)] = [x.access for x in verdicts.values()]
    dead_end = np.zeros(len(streets.xy_m), dtype=bool)
    dead_end[streets.dead_ends] = True

    before, after = segments.arc_pairs()
    node = segments.arc_head[before]
    legal = permissions.arc_legal[before] & permissions.arc_legal[after]
    legal &= (node_access[node] < Access.BANNED) & ((after != before ^ 1) | dead_end[node])
    before, after = before[legal], after[legal]

    banned_turns = find_banned_turns(segments, permissions.turns)
    memory = _TurnMemory(before, after, len(segments.arc_tail), list(banned_turns.sequences))
    plain = ~np.isin(before, memory.watched)
    moves = np.vstack([np.column_stack([before[plain], after[plain]]), memory.moves()])
    source, target = moves[np.argsort(moves[:, 0], kind="stable")].T
    state_arc = np.append(np.arange(len(segments.arc_tail)), memory.copies).astype(np.int64)

    zone = _zones(permissions)
    left, entered = zone[state_arc[source]], zone[state_arc[target]]
    gate = node_access[segments.arc_head[state_arc[source]]] == Access.DESTINATION
    toll = np.where((entered > 0) & (entered != left), _CHANGE_TOLL, 0)
    toll[(left == 0) & ((entered > 0) | gate)] = _ENTRY_TOLL
    corners = Corners(segments)
    return Graph(
        corners=corners,
        move_hours=corners.hours(state_arc[source], state_arc[target]),
        permissions=permissions,
        banned_turns=banned_turns,
        state_arc=state_arc,
        move_start=np.append(0, np.cumsum(np.bincount(source, minlength=len(state_arc)))),
        move_to=np.ascontiguousarray(target),
        move_toll=toll,
        arc_zone=zone,
        restart=memory.restart,
    )


def _zones(permissions: Permissions) -> Ints:
    """Return 0 for each open arc, and a number for each kind of destination-only sign."""
    numbers: dict[str, int] = {}
    zones = [
        numbers.setdefault(x.reason, len(numbers) + 1) if x.access is Access.DESTINATION else 0
        for rule in permissions.rules
        for x in rule.verdicts
    ]
    return np.array(zones).reshape(-1, 2)[permissions.rule].ravel()


class _TurnMemory:
    """Builds the states that know which continuations are forbidden to them."""

    def __init__(self, before: Ints, after: Ints, arcs: int, sequences: list[Arcs]) -> None:
        self._before, self._after, self._arcs = before, after, arcs
        self._starting: dict[int, set[Arcs]] = defaultdict(set)
        passing: dict[int, set[Arcs]] = defaultdict(set)
        for sequence in sequences:
            self._starting[sequence[0]].add(sequence[1:])
            for position in range(1, len(sequence) - 1):
                passing[sequence[position]].add(sequence[position + 1 :])
        self.watched = list(self._starting)
        self.copies: list[int] = []
        self._states: dict[tuple[int, frozenset[Arcs]], int] = {}
        self._open = [(arc, arc, frozenset(rests)) for arc, rests in self._starting.items()]
        # A stop on a `via` way must not wipe the memory, so assume the worst on setting off.
        self.restart = {arc: self._state(arc, rests) for arc, rests in passing.items()}

    def _state(self, arc: int, inherited: set[Arcs]) -> int:
        if not inherited:
            return arc
        key = arc, frozenset(inherited | self._starting.get(arc, set()))
        if key not in self._states:
            self._states[key] = self._arcs + len(self.copies)
            self.copies.append(arc)
            self._open.append((self._states[key], *key))
        return self._states[key]

    def moves(self) -> Ints:
        """Return the (from, to) moves out of the watched arcs and of all copies."""
        moves = []
        while self._open:
            state, arc, forbidden = self._open.pop()
            first, last = np.searchsorted(self._before, [arc, arc + 1])
            for onto in self._after[first:last].tolist():
                if (onto,) not in forbidden:
                    inherited = {rest[1:] for rest in forbidden if rest[0] == onto}
                    moves.append((state, self._state(onto, inherited)))
        return np.array(moves, dtype=np.int64).reshape(-1, 2)
