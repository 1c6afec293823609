"""The segments that all of a town's questions share, with a node at each stop."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from data_pipeline.roads.rules import RoadRules
from hazvrp_geo.network.graph import Graph, build_graph
from hazvrp_geo.network.permissions import Permissions
from hazvrp_geo.network.segments import Segments, find_segments
from hazvrp_geo.network.streets import Place, Streets
from hazvrp_geo.town.closures import Closures
from risk_models.arrays import Ints


@dataclass(frozen=True, eq=False)
class Topology:
    """`node_at` and `whole_piece` lead back to the streets as they were before the stops."""

    segments: Segments
    node_at: dict[Place, int]
    whole_piece: Ints

    @classmethod
    def of(cls, streets: Streets, places: Sequence[Place], cuts: Ints) -> "Topology":
        """Return the segments, cut at each place and at the nodes `cuts`."""
        split, nodes, whole_piece = streets.split(places)
        node_at = dict(zip(places, nodes.tolist(), strict=True))
        return cls(find_segments(split, np.concatenate([nodes, cuts])), node_at, whole_piece)

    def has(self, places: Sequence[Place], cuts: Sequence[Ints]) -> bool:
        """Say whether segments end at all of some places and nodes."""
        is_cut = all(np.isin(nodes, self.segments.arc_tail).all() for nodes in cuts)
        return is_cut and all(place in self.node_at for place in places)

    def graph(self, rules: RoadRules, closures: Closures) -> Graph:
        """Return the legal moves. A segment is closed if any piece of it is."""
        permissions = Permissions.of(self.segments, rules)
        for reason, closed in closures.items():
            segments = np.unique(self.segments.of_piece[closed[self.whole_piece]])
            permissions = permissions.closed(segments, reason)
        return build_graph(permissions)
