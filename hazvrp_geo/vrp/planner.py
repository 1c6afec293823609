"""The one question that strategies put to a routing solver: the best plan at these prices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from data_pipeline.errors import InputError
from hazvrp_geo.vrp.problem import RoutingProblem
from hazvrp_geo.vrp.route import Plan, plan_of
from hazvrp_geo.vrp.search import find_plan
from risk_models.arrays import Floats


class LegMatrices(NamedTuple):
    """What one type of truck pays, and how long it drives, from each stop (row) to each other.

    A leg that it cannot drive is infinite in both. `per_truck` is paid for each truck in use.
    """

    price: Floats
    minutes: Floats
    per_truck: float = 0.0


def plan_price(plan: Plan, matrices: Sequence[LegMatrices]) -> float:
    """Return what a plan pays for its legs and its trucks."""
    types = {route.truck: route.truck_type for route in plan}
    legs = sum(matrices[route.truck_type].price[leg] for route in plan for leg in route.legs)
    return float(legs) + sum(matrices[each].per_truck for each in types.values())


class Planner(Protocol):
    """Knows the demands and the fleet's limits. It keeps no state between calls."""

    @property
    def timed(self) -> bool:
        """Whether any limit is on time, so that quicker paths may help."""

    def best_plan(
        self,
        matrices: Sequence[LegMatrices],
        *,
        seed: int,
        effort: float = 1.0,
        start: Plan | None = None,
    ) -> Plan:
        """Return a feasible plan of low price, given the matrices of each type of truck.

        `effort` scales the length of the search. Raises InputError if no plan is found.
        """

    def keeps_time(self, plan: Plan, minutes: Sequence[Sequence[float]]) -> bool:
        """Say whether a plan keeps every limit on time, given each route's minutes by leg."""


@dataclass(frozen=True)
class TabuPlanner:
    """Savings and tabu search, for like trucks that each make one trip from one depot.

    If they find no first plan, `fallback` has the last word.
    """

    problem: RoutingProblem
    shift_minutes: float | None
    fallback: Planner | None = None

    @property
    def timed(self) -> bool:
        """See `Planner`."""
        return self.shift_minutes is not None

    def best_plan(
        self,
        matrices: Sequence[LegMatrices],
        *,
        seed: int,
        effort: float = 1.0,
        start: Plan | None = None,
    ) -> Plan:
        """See `Planner`."""
        ((price, minutes, _),) = matrices
        routes = None if start is None else tuple(route.stops for route in start)
        try:
            problem = replace(self.problem, minutes=minutes, shift_minutes=self.shift_minutes)
            return plan_of(find_plan(problem, price, seed=seed, effort=effort, start=routes))
        except InputError:
            if self.fallback is None or start is not None:
                raise
        return self.fallback.best_plan(matrices, seed=seed, effort=effort)

    def keeps_time(self, plan: Plan, minutes: Sequence[Sequence[float]]) -> bool:
        """See `Planner`."""
        if self.shift_minutes is None:
            return True
        service = self.problem.service_minutes
        for route, driving in zip(plan, minutes, strict=True):
            standing = 0.0 if service is None else service[[route.depot, *route.stops]].sum()
            if sum(driving) + standing > self.shift_minutes:
                return False
        return True
