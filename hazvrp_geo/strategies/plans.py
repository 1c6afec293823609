"""Plans that say which roads they drive, and the search for a good one at given road weights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from data_pipeline.errors import InputError
from hazvrp_geo.network.paths import Leg, Router
from hazvrp_geo.town.prices import PricedRoads
from hazvrp_geo.vrp.problem import Routes, RoutingProblem, legs
from hazvrp_geo.vrp.search import find_plan
from risk_models.arrays import Floats, Ints

# How far the share of km on local streets may rise above the cheapest plan's.
LOCAL_SHARE_ALLOWANCE = 0.03


@dataclass(frozen=True, kw_only=True, eq=False)
class RoadPlan:
    """The order of stops, the arcs of each leg, and the totals of one delivery round."""

    routes: Routes
    paths: dict[Leg, Ints]
    cost: float
    length_km: float
    local_km: float
    societal_risk: float

    @property
    def arcs(self) -> Ints:
        """Every arc driven, once for each pass."""
        return np.concatenate(list(self.paths.values()))

    def local_excess_km(self, cheapest: "RoadPlan") -> float:
        """Return the km on local streets beyond the allowed share; negative if within it."""
        return self.local_km - allowed_local_share(cheapest) * self.length_km


Mix = list[tuple[float, RoadPlan]]
"""Plans with their probabilities, likeliest first."""


def allowed_local_share(cheapest: RoadPlan) -> float:
    """Return the largest share of km on local streets that a safer strategy may have."""
    share = cheapest.local_km / cheapest.length_km if cheapest.length_km else 0.0
    return share + LOCAL_SHARE_ALLOWANCE


def legs_of(routes: Routes) -> list[Leg]:
    """Return the (from, to) stops of each leg, in driving order."""
    return list(zip(*(ends.tolist() for ends in legs(routes)), strict=True))


class Dispatcher:
    """Turns weights on arcs into plans.

    Most of a network is side streets that no good plan uses. A quick search leaves them out,
    except for those that a link or the plan of an earlier full search has needed.
    """

    def __init__(self, router: Router, roads: PricedRoads, problem: RoutingProblem, seed: int):
        self.router, self.roads, self.problem = router, roads, problem
        self.cost = roads.per_arc(roads.cost)
        self.length_km = roads.per_arc(roads.length_km)
        self.local_km = roads.per_arc(roads.local_km)
        self.risk = roads.per_arc(roads.risk)
        self.minutes = 60 * roads.per_arc(roads.hours)
        self._seeds = np.random.default_rng(seed)
        main_roads = (self.local_km == 0) & roads.segments.arc_legal
        self._useful = main_roads | router.arcs_in_use(roads.link_weights)
        self._quick = Router(router.graph, router.stop_nodes, self._useful)

    def drive(self, weights: Floats, orders: Sequence[Routes], *, quick: bool) -> list[RoadPlan]:
        """Return each order of stops on its least-weight paths."""
        router = self._quick if quick else self.router
        found = router.paths(weights, {leg for routes in orders for leg in legs_of(routes)})
        if not self._useful[arcs := np.concatenate([*found.values()])].all():
            self._useful[arcs] = True
            self._quick = Router(router.graph, router.stop_nodes, self._useful)
        return [self.assemble(x, {leg: found[leg] for leg in legs_of(x)}) for x in orders]

    def assemble(self, routes: Routes, paths: dict[Leg, Ints]) -> RoadPlan:
        """Return the plan that drives these paths."""
        arcs = np.concatenate(list(paths.values()))
        return RoadPlan(
            routes=routes,
            paths=paths,
            cost=float(self.cost[arcs].sum()),
            length_km=float(self.length_km[arcs].sum()),
            local_km=float(self.local_km[arcs].sum()),
            societal_risk=float(self.risk[arcs].sum()),
        )

    def keeps_shift(self, plan: RoadPlan) -> bool:
        """Return whether every route fits in a shift on the plan's own paths."""
        shift, service = self.problem.shift_minutes, self.problem.service_minutes
        return shift is None or all(
            sum(self.minutes[plan.paths[leg]].sum() for leg in legs_of((route,)))
            + (0.0 if service is None else service[[0, *route]].sum())
            <= shift
            for route in plan.routes
        )

    def search(
        self, weights: Floats, starts: Sequence[Routes], effort: float, *, quick: bool
    ) -> list[RoadPlan]:
        """Return plans of low weight: what tabu search makes of the best start, and that start.

        The order of stops is always chosen on the quick network.
        """
        matrix, minutes = self._quick.totals(weights, [weights, self.minutes])
        start = min(starts, key=lambda routes: matrix[legs(routes)].sum())
        seed = int(self._seeds.integers(2**31))
        try:
            problem = replace(self.problem, minutes=minutes)
            found = find_plan(problem, matrix, seed=seed, effort=effort, start=start)
        except InputError:
            return []  # These paths are too slow for the shift, though the links were not.
        plans = self.drive(weights, list(dict.fromkeys([found, start])), quick=quick)
        return list(filter(self.keeps_shift, plans))
