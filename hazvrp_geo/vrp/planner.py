"""The one question that strategies put to a routing solver: the best plan at these prices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from hazvrp_geo.vrp.problem import RoutingProblem
from hazvrp_geo.vrp.route import Plan, plan_of
from hazvrp_geo.vrp.search import find_plan
from risk_models.arrays import Floats


class LegMatrices(NamedTuple):
    """What one type of truck pays, and how long it drives, from each stop (row) to each other."""

    price: Floats
    minutes: Floats


class Planner(Protocol):
    """Knows the demands and the fleet's limits. It keeps no state between calls."""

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
    """Savings and tabu search, for like trucks that each make one trip from one depot."""

    problem: RoutingProblem
    shift_minutes: float | None

    def best_plan(
        self,
        matrices: Sequence[LegMatrices],
        *,
        seed: int,
        effort: float = 1.0,
        start: Plan | None = None,
    ) -> Plan:
        """See `Planner`."""
        ((price, minutes),) = matrices
        problem = replace(self.problem, minutes=minutes, shift_minutes=self.shift_minutes)
        routes = None if start is None else tuple(route.stops for route in start)
        return plan_of(find_plan(problem, price, seed=seed, effort=effort, start=routes))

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
