"""The named streets on which the adversary puts its weight."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fclusterdata

from data_pipeline.names import unnamed_road
from hazvrp_geo.network.paths import Router, Weights
from hazvrp_geo.strategies.plans import RoadPlan
from hazvrp_geo.town.roads import PricedRoads
from hazvrp_geo.vrp.route import Leg
from risk_models.arrays import Floats, Ints

# Two stretches of one name that lie further apart are different streets.
_SAME_STREET_M = 1500.0
_LEAST_WEIGHT = 0.002


@dataclass(frozen=True)
class CriticalRoad:
    """`weight` is the share of the adversary's weight. No legal plan avoids an unavoidable road."""

    name: str
    pieces: Ints
    weight: float
    unavoidable: bool


def critical_roads(
    adversary: Floats, plans: list[RoadPlan], router: Router, roads: PricedRoads
) -> list[CriticalRoad]:
    """Return the roads that bear some weights on pieces, heaviest first.

    `plans` are legal ones, which show at once that most roads can be avoided.
    """
    segments, streets = roads.segments, roads.segments.streets
    permissions = roads.graph.permissions
    pieces = np.flatnonzero(adversary > 1e-9)
    unavoidable = _unavoidable(np.unique(segments.of_piece[pieces]), plans, router, roads)
    named: dict[tuple[str, bool], list[int]] = defaultdict(list)
    for piece in pieces.tolist():
        way = streets.way[piece]
        highway = permissions.rules[permissions.rule[segments.of_piece[piece]]].highway
        name = streets.way_name[way] or unnamed_road(highway)
        named[name, segments.of_piece[piece] in unavoidable].append(piece)
    found = []
    for (name, forced), members in named.items():
        middles = streets.ends_m[members].reshape(-1, 2, 2).mean(axis=1)
        street = fclusterdata(middles, _SAME_STREET_M, "distance") if len(members) > 1 else [1]
        for label in np.unique(street):
            own = np.array(members)[street == label]
            found.append(CriticalRoad(name, own, float(adversary[own].sum()), forced))
    return sorted((x for x in found if x.weight >= _LEAST_WEIGHT), key=lambda road: -road.weight)


def _unavoidable(
    candidates: Ints, plans: list[RoadPlan], router: Router, roads: PricedRoads
) -> set[int]:
    """Return the segments without which some customer has no way from the depot, or back."""
    for plan in plans:
        candidates = candidates[np.isin(candidates, plan.arcs // 2)]
    if not len(candidates):
        return set()
    base = roads.link_weights

    def still_driven(segments: Ints, legs: list[Leg]) -> dict[Leg, set[int]]:
        """Return which of some segments each leg drives, though they cost more than any detour."""
        dearer = base.arcs.reshape(-1, 2).copy()
        dearer[segments] = 2 * base.arcs.sum()
        paths = router.paths(Weights(dearer.ravel(), base.per_corner_hour), legs)
        shortest_first = sorted(paths, key=lambda leg: len(paths[leg]))
        return {
            leg: set(np.intersect1d(paths[leg] // 2, segments).tolist()) for leg in shortest_first
        }

    # Shunning them all at once clears most. The rest are tried one by one.
    customers = range(1, len(router.stop_nodes))
    driven = still_driven(candidates, [leg for x in customers for leg in ((0, x), (x, 0))])
    found = set()
    for segment in set().union(*driven.values()):
        users = [leg for leg in driven if segment in driven[leg]]
        alone = np.array([segment])
        if any(any(still_driven(alone, legs).values()) for legs in (users[:1], users[1:])):
            found.add(segment)
    return found
