"""The ways that a truck may legally take through a junction."""

from collections.abc import Sequence

import numpy as np

from hazvrp_geo.network.graph import Graph
from hazvrp_geo.orders.junctions import JunctionGraph
from risk_models.arrays import Bools, Floats


class Turnings:
    """`within` marks the segments that lie within a junction. A way is legal if any load's is."""

    def __init__(self, junctions: JunctionGraph, graphs: Sequence[Graph]) -> None:
        chains = junctions.blocks.chains
        self._graphs, self.segments = graphs, chains.segments
        self.within = chains.segments_of(
            junctions.of_node[chains.tail] == junctions.of_node[chains.head]
        )
        self.legal = np.any([graph.permissions.arc_legal for graph in graphs], axis=0)

    def exits(self, approach: int, passable: Bools) -> dict[int, list[int]]:
        """Return each arc that an approach leads to, with the arcs on the way there.

        Those lie on `passable` segments, and the exit is the first arc that does not.
        """
        found: dict[int, list[int]] = {}
        for graph in self._graphs:
            ways, queue = {approach: list[int]()}, [approach]
            for state in queue:
                for following in graph.move_to[
                    slice(*graph.move_start[state : state + 2])
                ].tolist():
                    arc = int(graph.state_arc[following])
                    if following in ways or not graph.permissions.arc_legal[arc]:
                        continue
                    ways[following] = [*ways[state], arc]
                    if passable[arc // 2]:
                        queue.append(following)
                    else:
                        found.setdefault(arc, ways[state])
        return found

    def heading(self, arc: int) -> Floats:
        """Return the offset from an arc's start to its end, in metres."""
        xy_m = self.segments.streets.xy_m
        return np.asarray(xy_m[self.segments.arc_head[arc]] - xy_m[self.segments.arc_tail[arc]])

    def angle_deg(self, approach: int, exit_arc: int) -> float:
        """Return the turn from one arc into another, from −180 (left) to 180 (right)."""
        before, after = (np.arctan2(*self.heading(arc)) for arc in (approach, exit_arc))
        return float(np.degrees(after - before) + 180) % 360 - 180
