"""What one truck with one load may do on each arc and at each node."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from data_pipeline.roads.access import Access, Verdict
from data_pipeline.roads.rules import RoadRules, TurnRule, WayRule
from hazvrp_geo.network.segments import Segments
from risk_models.arrays import Bools, Ints


@dataclass(frozen=True, kw_only=True, eq=False)
class Permissions:
    """Rules laid over the segments. `rule` gives each segment's index into `rules`.

    `length_m` is the truck's, and `turning_places` are the nodes with room for any turn.
    """

    segments: Segments
    rules: list[WayRule]
    rule: Ints
    node_verdicts: dict[int, Verdict]
    turns: list[TurnRule]
    length_m: float
    turning_places: Ints

    @classmethod
    def of(cls, segments: Segments, rules: RoadRules) -> "Permissions":
        """Return the permissions that the mapped tags give."""
        streets = segments.streets
        tagged = zip(
            streets.tagged_nodes.tolist(),
            streets.osm_node[streets.tagged_nodes].tolist(),
            strict=True,
        )
        return cls(
            segments=segments,
            rules=rules.ways,
            rule=streets.tags[segments.start[:-1]],
            node_verdicts={node: rules.nodes[osm] for node, osm in tagged if osm in rules.nodes},
            turns=rules.turns,
            length_m=rules.length_m,
            turning_places=np.flatnonzero(np.isin(streets.osm_node, rules.turning_places)),
        )

    @cached_property
    def arc_access(self) -> Ints:
        """Each arc's `Access`."""
        return self.by_segment(lambda rule: [x.access for x in rule.verdicts]).ravel()

    @cached_property
    def arc_legal(self) -> Bools:
        """Whether each arc may be driven, at least to make a delivery."""
        return self.arc_access <= int(Access.DESTINATION)

    def rule_of(self, segment: int) -> WayRule:
        """Return a segment's rule."""
        return self.rules[int(self.rule[segment])]

    def verdict(self, arc: int) -> Verdict:
        """Return the rule on an arc."""
        return self.rule_of(arc // 2).verdicts[arc % 2]

    def by_segment(self, read: Callable[[WayRule], Any]) -> NDArray[Any]:
        """Return what `read` takes from each segment's rule."""
        values: NDArray[Any] = np.array([read(rule) for rule in self.rules])[self.rule]
        return values

    def by_piece(self, read: Callable[[WayRule], Any]) -> NDArray[Any]:
        """Return what `read` takes from each piece's rule."""
        return self.by_segment(read)[self.segments.of_piece]

    def closed(self, segments: Ints, reason: str) -> "Permissions":
        """Return the permissions with these segments banned in both directions."""
        old, new = np.unique(self.rule[segments], return_inverse=True)
        ban = Verdict(Access.BANNED, reason)
        added = [replace(self.rules[index], verdicts=(ban, ban)) for index in old]
        rule = self.rule.copy()
        rule[segments] = len(self.rules) + new
        return replace(self, rule=rule, rules=self.rules + added)
