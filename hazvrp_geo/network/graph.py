"""The legal moves of a truck: which arc may follow which.

A state is an arc being driven. States below the number of arcs are the arcs themselves. The rest
are copies that remember being part of the way through a restriction with `via` ways, or
through a tight turn.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from data_pipeline.roads.access import Access
from hazvrp_geo.network.corners import Corners
from hazvrp_geo.network.permissions import Permissions
from hazvrp_geo.network.segments import Segments
from hazvrp_geo.network.tight_turns import TightTurns, find_tight_turns
from hazvrp_geo.network.turns import Arcs, BannedTurns, find_banned_turns
from risk_models.arrays import Floats, Ints

# Tolls outweigh any length of road, so a path enters as few destination-only areas as it can.
# Passing from one such area straight into another counts for much less than a fresh entry.
# A tight turn counts for less again, since breaking a rule is no way round one.
_ENTRY_TOLL = 128
_CHANGE_TOLL = 8
_TIGHT_TOLL = 1
# Stands after the last arc of a sequence that is tolled rather than forbidden.
_PAY = -1


class _MoveTable(NamedTuple):
    state_arc: Ints
    start: Ints
    to: Ints
    toll: Ints
    restart: dict[int, int]


@dataclass(frozen=True, eq=False)
class Graph:
    """The moves out of state `s` are `move_to[move_start[s] : move_start[s + 1]]`.

    Each part is worked out when first needed. Tight turns cut nothing off, so a graph that only
    has to tell what can be reached is quicker without `tolls_tight_turns`.
    """

    permissions: Permissions
    tolls_tight_turns: bool = True

    @property
    def segments(self) -> Segments:
        """The topology, which other trucks and loads share."""
        return self.permissions.segments

    @cached_property
    def corners(self) -> Corners:
        """The angle and the time of each turn."""
        return Corners(self.segments)

    @cached_property
    def banned_turns(self) -> BannedTurns:
        """The turn restrictions."""
        return find_banned_turns(self.segments, self.permissions.turns)

    @cached_property
    def tight_turns(self) -> TightTurns:
        """The turns that the truck takes only if it must."""
        return find_tight_turns(self.permissions)

    @cached_property
    def arc_zone(self) -> Ints:
        """0 for each open arc, and a number for each kind of destination-only sign."""
        return _zones(self.permissions)

    @cached_property
    def _moves(self) -> _MoveTable:
        return _find_moves(self)

    @property
    def state_arc(self) -> Ints:
        """The arc that each state drives."""
        return self._moves.state_arc

    @property
    def move_start(self) -> Ints:
        """Where each state's moves start, and the end."""
        return self._moves.start

    @property
    def move_to(self) -> Ints:
        """The state that each move enters."""
        return self._moves.to

    @property
    def move_toll(self) -> Ints:
        """Each move's toll."""
        return self._moves.toll

    @cached_property
    def move_hours(self) -> Floats:
        """The time of each move's corner."""
        before = np.repeat(self.state_arc, np.diff(self.move_start))
        return self.corners.hours(before, self.state_arc[self.move_to])

    def departures(self, node: int) -> list[tuple[int, int]]:
        """Return the (state, toll) in which a truck can set off from a stop, in any direction."""
        arcs, restart = self.segments.arcs_from(node), self._moves.restart
        inside = all(self.arc_zone[arc] or self.arc_zone[arc ^ 1] for arc in arcs)
        return [
            (restart.get(arc, arc), 0 if inside or not self.arc_zone[arc] else _CHANGE_TOLL)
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
    """Return the moves that some permissions allow."""
    return Graph(permissions)


def _find_moves(graph: Graph) -> _MoveTable:
    """Apply one-ways, barriers, the ban on U-turns, turn restrictions and tolls."""
    permissions = graph.permissions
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

    tight = graph.tight_turns.runs if graph.tolls_tight_turns else []
    sequences = [*graph.banned_turns.sequences, *((*run, _PAY) for run in tight if len(run) > 2)]
    arcs = len(segments.arc_tail)
    memory = _TurnMemory(before, after, arcs, sequences)
    plain = ~np.isin(before, memory.watched)
    unwatched = np.column_stack([before[plain], after[plain], np.zeros_like(after[plain])])
    moves = np.vstack([unwatched, memory.moves()])
    source, target, ends_run = moves[np.argsort(moves[:, 0], kind="stable")].T
    state_arc = np.append(np.arange(arcs), memory.copies).astype(np.int64)

    zone = graph.arc_zone
    left, entered = zone[state_arc[source]], zone[state_arc[target]]
    gate = node_access[segments.arc_head[state_arc[source]]] == Access.DESTINATION
    toll = np.where((entered > 0) & (entered != left), _CHANGE_TOLL, 0)
    toll[(left == 0) & ((entered > 0) | gate)] = _ENTRY_TOLL
    pairs = [run[0] * arcs + run[1] for run in tight if len(run) == 2]
    toll += _TIGHT_TOLL * (ends_run | np.isin(state_arc[source] * arcs + state_arc[target], pairs))
    start = np.append(0, np.cumsum(np.bincount(source, minlength=len(state_arc))))
    return _MoveTable(state_arc, start, np.ascontiguousarray(target), toll, memory.restart)


def _zones(permissions: Permissions) -> Ints:
    numbers: dict[str, int] = {}
    zones = [
        numbers.setdefault(x.reason, len(numbers) + 1) if x.access is Access.DESTINATION else 0
        for rule in permissions.rules
        for x in rule.verdicts
    ]
    return np.array(zones).reshape(-1, 2)[permissions.rule].ravel()


class _TurnMemory:
    """Builds the states that know which continuations are forbidden to them, or tolled."""

    def __init__(self, before: Ints, after: Ints, arcs: int, sequences: list[Arcs]) -> None:
        self._first = np.searchsorted(before, np.arange(arcs + 1))
        self._after, self._arcs = after, arcs
        self._starting: dict[int, set[Arcs]] = defaultdict(set)
        passing: dict[int, set[Arcs]] = defaultdict(set)
        for sequence in sequences:
            self._starting[sequence[0]].add(sequence[1:])
            for position in range(1, len(sequence) - 1):
                if sequence[position + 1] != _PAY:
                    passing[sequence[position]].add(sequence[position + 1 :])
        self.watched = list(self._starting)
        self.copies: list[int] = []
        self._states: dict[tuple[int, frozenset[Arcs]], int] = {}
        self._open = [(arc, arc, frozenset(rests)) for arc, rests in self._starting.items()]
        # A stop within a sequence must not wipe the memory, so assume the worst on setting off.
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
        """Return the (from, to, tolled) moves out of the watched arcs and of all copies."""
        moves = []
        while self._open:
            state, arc, rests = self._open.pop()
            for onto in self._after[self._first[arc] : self._first[arc + 1]].tolist():
                if (onto,) not in rests:
                    inherited = {rest[1:] for rest in rests if rest[0] == onto}
                    tolled = (_PAY,) in inherited
                    inherited.discard((_PAY,))
                    moves.append((state, self._state(onto, inherited), tolled))
        return np.array(moves, dtype=np.int64).reshape(-1, 3)
