"""Runs of pieces with no junction inside. Arc 2s drives segment s forward, and 2s + 1 backward."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hazvrp_geo.network.streets import Streets
from risk_models.arrays import Bools, Floats, Ints, ranges

# A map gives each segment one colour, so a long one would hide where its people live.
LONGEST_KM = 0.5


@dataclass(frozen=True, eq=False)
class Segments:
    """Segment `s` holds the pieces from `start[s]` up to `start[s + 1]`."""

    streets: Streets
    start: Ints

    def __len__(self) -> int:
        return len(self.start) - 1

    @cached_property
    def of_piece(self) -> Ints:
        """The segment that each piece belongs to."""
        return np.repeat(np.arange(len(self)), np.diff(self.start))

    @cached_property
    def way(self) -> Ints:
        """Each segment's index into the ways."""
        return self.streets.way[self.start[:-1]]

    @cached_property
    def length_km(self) -> Floats:
        """Each segment's length."""
        return self.total(self.streets.length_km)

    @cached_property
    def arc_tail(self) -> Ints:
        """The node at which each arc starts."""
        ends = self.streets.tail[self.start[:-1]], self.streets.head[self.start[1:] - 1]
        return np.column_stack(ends).ravel()

    @cached_property
    def arc_head(self) -> Ints:
        """The node at which each arc ends."""
        return self.arc_tail.reshape(-1, 2)[:, ::-1].ravel()

    @cached_property
    def arms(self) -> Ints:
        """How many arcs start at each node. A junction has more than two."""
        return np.bincount(self.arc_tail, minlength=len(self.streets.xy_m))

    @cached_property
    def _arcs_by_tail(self) -> tuple[Ints, Ints]:
        return np.argsort(self.arc_tail, kind="stable"), np.append(0, np.cumsum(self.arms))

    def arcs_from(self, node: int) -> list[int]:
        """Return the arcs that start at a node, legal or not."""
        arcs, first = self._arcs_by_tail
        return list(arcs[first[node] : first[node + 1]].tolist())

    def arc_pairs(self) -> tuple[Ints, Ints]:
        """Return every arc beside every arc that starts where it ends."""
        arcs, first = self._arcs_by_tail
        counts = np.diff(first)[self.arc_head]
        return np.repeat(np.arange(len(arcs)), counts), arcs[ranges(first[self.arc_head], counts)]

    def describe(self, segment: int) -> str:
        """Name a segment's road so that a user can find it."""
        return self.streets.describe(int(self.start[segment]))

    def total(self, per_piece: Floats) -> Floats:
        """Return the sum of a value over each segment's pieces."""
        return np.add.reduceat(per_piece, self.start[:-1])

    def pieces_of(self, segments: Ints) -> Ints:
        """Return the pieces of some segments, end to end."""
        first = self.start[segments]
        return ranges(first, self.start[segments + 1] - first)

    def per_arc(self, per_piece: Floats) -> Floats:
        """Return the sum over each arc of a value, which may have a column for each direction."""
        totals = self.total(per_piece)
        return totals.ravel() if totals.ndim == 2 else np.repeat(totals, 2)

    def vertices(self, arcs: Ints) -> tuple[Ints, Ints]:
        """Return the nodes that give each arc its shape, in driving order, and their arcs' places.

        Nodes added along straight lines are left out, except at the ends of an arc.
        """
        first = self.start[arcs // 2]
        counts = self.start[arcs // 2 + 1] - first + 1
        owner = np.repeat(np.arange(len(arcs)), counts)
        position, last = ranges(np.zeros_like(counts), counts), (counts - 1)[owner]
        position = np.where(arcs[owner] % 2, last - position, position)
        piece = first[owner] + np.minimum(position, last - 1)
        nodes = np.where(position == last, self.streets.head[piece], self.streets.tail[piece])
        keep = (nodes < len(self.streets.osm_node)) | (position == 0) | (position == last)
        return nodes[keep], owner[keep]


def find_segments(streets: Streets, nodes: Ints | None = None) -> Segments:
    """Cut the streets at junctions, at changes of way, at `nodes`, and wherever a rule could apply.

    No cut depends on the truck or its load, so arc numbers mean the same for all of them.
    """
    ends = np.concatenate([streets.tail, streets.head])
    breaks = np.bincount(ends, minlength=len(streets.xy_m)) != 2
    breaks[streets.tagged_nodes] = True
    breaks[list(streets.via_nodes(streets.relations))] = True
    if nodes is not None:
        breaks[nodes] = True
    cut = np.ones(len(streets.tail), dtype=bool)
    cut[1:] = np.diff(streets.way) != 0
    cut |= breaks[streets.tail]
    return Segments(streets, cut_into_runs(cut, streets.length_km, LONGEST_KM))


def cut_into_runs(cut: Bools, length_km: Floats, longest_km: float) -> Ints:
    """Return where runs of pieces start, and the end: at each cut, and after each `longest_km`."""
    before_km = np.cumsum(length_km) - length_km
    along_km = before_km - np.maximum.accumulate(np.where(cut, before_km, 0.0))
    starts = cut | (np.diff(along_km // longest_km, prepend=0) != 0)
    return np.append(np.flatnonzero(starts), len(cut))
