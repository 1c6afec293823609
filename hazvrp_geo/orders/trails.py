"""Strings the spans of a network into trails, each of which a truck can drive from end to end."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from hazvrp_geo.orders.junctions import JunctionGraph
from hazvrp_geo.orders.turnings import Turnings
from risk_models.arrays import Bools


@dataclass(frozen=True)
class Trail:
    """Span `spans[i]` leads from `junctions[i]` to the next. It is open `onward` or `back`."""

    spans: list[int]
    junctions: list[int]
    onward: bool
    back: bool

    def reversed(self) -> "Trail":
        """Return the same trail from its other end."""
        return Trail(self.spans[::-1], self.junctions[::-1], self.back, self.onward)


class TrailFinder:
    """Finds the trails of the blocks `chosen`. No traffic bears on them.

    `blocks_of` has the chosen blocks of each span, and `spans_at` the spans of each junction.
    """

    def __init__(self, junctions: JunctionGraph, turnings: Turnings, chosen: Bools) -> None:
        self._junctions, self._turnings, blocks = junctions, turnings, junctions.blocks
        self._chains, table = blocks.chains, junctions.span_blocks
        self._passable = turnings.within & blocks.chains.segments_of(blocks.network(chosen))
        self._block_of_segment = np.append(blocks.of_chain, -1)[blocks.chains.of_segment]
        self.blocks_of: dict[int, list[int]] = {}
        self.spans_at: dict[int, list[int]] = defaultdict(list)
        for span in np.flatnonzero(self._without_overshoots(chosen)).tolist():
            row = table.indices[slice(*table.indptr[span : span + 2])]
            self.blocks_of[span] = row[chosen[row]].tolist()
            for junction in junctions.ends[span].tolist():
                self.spans_at[junction].append(span)

    def trails(self) -> list[Trail]:
        """Return few trails. At a fork, one keeps to the way that is open in both directions."""
        trail_of = {span: self._alone(span) for span in self.blocks_of}
        pairs = [
            (*self._fit(junction, first, second), junction, first, second)
            for junction, spans in self.spans_at.items()
            for first, second in combinations(spans, 2)
        ]
        paired: set[tuple[int, int]] = set()
        for _, onward, back, junction, first, second in sorted(pairs):
            before, after = trail_of[first], trail_of[second]
            if before is after or paired & {(junction, first), (junction, second)}:
                continue
            if (before.junctions[-1], before.spans[-1]) != (junction, first):
                before = before.reversed()
            if (after.junctions[0], after.spans[0]) != (junction, second):
                after = after.reversed()
            joined = Trail(
                before.spans + after.spans,
                before.junctions + after.junctions[1:],
                before.onward and onward and after.onward,
                before.back and back and after.back,
            )
            if joined.onward or joined.back:
                paired |= {(junction, first), (junction, second)}
                trail_of |= dict.fromkeys(joined.spans, joined)
        return list({id(trail): trail for trail in trail_of.values()}.values())

    def _without_overshoots(self, chosen: Bools) -> Bools:
        """Return the spans, but not the end of a block that runs a little past the last fork."""
        junctions, table = self._junctions, self._junctions.span_blocks
        spans = table @ chosen > 0
        arms = np.where(junctions.at_edge, 2, junctions.arms(spans))[junctions.ends]
        overshoots = spans & (arms.min(axis=1) == 1) & (arms.max(axis=1) > 2)
        unlisted = chosen & ~junctions.blocks_on(spans & ~overshoots)
        return np.asarray(spans & (~overshoots | (table @ unlisted > 0)))

    def _chains_of(self, span: int) -> list[int]:
        members = self._junctions.blocks.members
        return [chain for block in self.blocks_of[span] for chain in members[block]]

    def _approaches(self, span: int, junction: int) -> list[int]:
        """Return the arcs by which a span's roads enter a junction."""
        chains, of_node, arcs = self._chains, self._junctions.of_node, []
        for chain in self._chains_of(span):
            start, end = of_node[chains.tail[chain]], of_node[chains.head[chain]]
            if start != end == junction:
                arcs.append(int(chains.arcs[chain][-1]))
            elif end != start == junction and chains.two_way[chain]:
                arcs.append(int(chains.arcs[chain][0]) ^ 1)
        return arcs

    def _alone(self, span: int) -> Trail:
        start, end = self._junctions.ends[span].tolist()
        is_dual = any(len(self._junctions.blocks.members[x]) > 1 for x in self.blocks_of[span])
        onward, back = (is_dual or bool(self._approaches(span, to)) for to in (end, start))
        return Trail([span], [start, end], onward, back)

    def _turns_deg(self, junction: int, first: int, second: int) -> list[float]:
        """Return the angle of each legal way from one span into another."""
        return [
            abs(self._turnings.angle_deg(approach, arc))
            for approach in self._approaches(first, junction)
            for arc in self._turnings.exits(approach, self._passable)
            if self._block_of_segment[arc // 2] in self.blocks_of[second]
        ]

    def _fit(self, junction: int, first: int, second: int) -> tuple[tuple[float, ...], bool, bool]:
        """Return how badly one span continues another, and whether each direction is legal."""
        if set(self.blocks_of[first]) & set(self.blocks_of[second]):
            return (-1.0,), True, True
        onward, back = (self._turns_deg(junction, *x) for x in ((first, second), (second, first)))
        names = {self._chains.names[self._chains_of(span)[0]] for span in (first, second)}
        misfit = not (onward and back), len(names), min(onward + back, default=180.0)
        return misfit, bool(onward), bool(back)
