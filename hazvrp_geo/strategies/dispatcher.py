"""Turns a tariff on the roads into plans: the best paths, and the best order of stops."""

import copy
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from enum import Enum

import numpy as np

from data_pipeline.errors import InputError
from hazvrp_geo.strategies.legs import ArcPrices, LegFinder, Pace
from hazvrp_geo.strategies.plans import RoadLeg, RoadPlan
from hazvrp_geo.town.fleet import rows_in_use
from hazvrp_geo.town.town import Town
from hazvrp_geo.vrp.planner import LegMatrices, Planner, plan_price
from hazvrp_geo.vrp.route import Leg, Plan
from risk_models.arrays import Floats


class Reach(Enum):
    """How much of the network a search looks at, from the quickest to the most thorough."""

    KNOWN_ROADS = "main roads, and the side streets that an earlier path needed"
    ALL_PATHS = "known roads for the order of stops, and all roads for its paths"
    ALL_ROADS = "all roads for both"


class Dispatcher:
    """Finds plans for one town and fleet. Not for sharing among threads: see `fork`.

    `finders` has one for each type of truck. Types of one size and cost share theirs.
    """

    def __init__(self, town: Town, planner: Planner) -> None:
        self.town, self.roads, self.planner = town, town.roads, planner
        # A type without a town of its own is barred from every stop.
        towns = [own or town for own in town.by_type] or [town]
        finders = {own: LegFinder(town, own) for own in dict.fromkeys(towns)}
        self.finders = [finders[own] for own in towns]
        self._fixed_costs = [row.fixed_cost for row in rows_in_use(town.inputs)] or [0.0]
        self._seeds = np.random.default_rng(town.study.seed)

    @property
    def customers(self) -> int:
        """The number of stops to serve."""
        return len(self.town.stops) - self.town.stops.depots

    def fork(self, name: str) -> "Dispatcher":
        """Return a copy whose answers depend on its name, and not on what others are asked."""
        other = copy.copy(self)
        other._seeds = np.random.default_rng([self.town.study.seed, *name.encode()])
        forks = {finder: finder.fork() for finder in self.finders}
        other.finders = [forks[finder] for finder in self.finders]
        return other

    def cheapest(self, seed: int) -> RoadPlan:
        """Return the cheapest plan on the links that a search from this seed finds.

        If the links are too slow for any plan, legs take quicker paths where they must.
        """
        links = self._paced_matrices(Pace.USUAL)
        try:
            usual = self._at_pace(Pace.USUAL, self.planner.best_plan(links, seed=seed))
            if self.keeps_time(usual):
                return usual
        except InputError:
            if not self.planner.timed:
                raise
        quickest = self._paced_matrices(Pace.QUICKEST)
        plans = [self.planner.best_plan(quickest, seed=seed)]
        # A leg will cost between the price of its link and that of its quickest path.
        hopeful = [x._replace(minutes=y.minutes) for x, y in zip(links, quickest, strict=True)]
        plans.append(self.planner.best_plan(hopeful, seed=seed, start=plans[0]))
        timely = [x for plan in plans for x in self._in_time(self._at_pace(Pace.USUAL, plan))]
        if not timely:
            raise InputError("The only plan found has no time to spare. Allow a minute more.")
        return min(timely, key=lambda plan: plan.cost)

    def drive(self, tariff: ArcPrices, plans: Sequence[Plan], *, quick: bool) -> list[RoadPlan]:
        """Return each plan on its paths of least price, whether or not it then keeps time."""
        return self._driven(plans, lambda finder, legs: finder.legs(tariff, legs, quick=quick))

    def keeps_time(self, plan: RoadPlan) -> bool:
        """Say whether a plan keeps every limit on time, on its own paths."""
        if not self.planner.timed:
            return True
        return self.planner.keeps_time(plan.routes, plan.minutes_by_route())

    def search(
        self, tariff: ArcPrices, starts: Sequence[Plan], effort: float, reach: Reach
    ) -> list[RoadPlan]:
        """Return feasible plans of low price: what a search makes of the best start, and that."""
        by_finder = {}
        for finder in dict.fromkeys(self.finders):
            if reach is Reach.ALL_ROADS:
                finder.look_at_all_roads(tariff)
            by_finder[finder] = finder.matrices(tariff)
        matrices = [
            by_finder[finder]._replace(per_truck=tariff.per_cost * fixed_cost)
            for finder, fixed_cost in zip(self.finders, self._fixed_costs, strict=True)
        ]
        start = min(starts, key=lambda plan: plan_price(plan, matrices))
        if not self._keeps_time_on(matrices, start):
            for timely in self._in_time(self.drive(tariff, [start], quick=True)[0]):
                matrices = self._with_paths_of(timely, tariff, matrices)
        orders = self._improved(matrices, start, effort)
        plans = self.drive(tariff, orders, quick=reach is not Reach.ALL_PATHS)
        return [timely for plan in plans for timely in self._in_time(plan)]

    def search_links(
        self, surcharges: Sequence[Floats], starts: Sequence[Plan], effort: float
    ) -> list[RoadPlan]:
        """Do as `search` does on the links, with a matrix of surcharges for each type of truck."""
        links = self._paced_matrices(Pace.USUAL)
        matrices = [x._replace(price=x.price + y) for x, y in zip(links, surcharges, strict=True)]
        start = min(starts, key=lambda plan: plan_price(plan, matrices))
        if not self._keeps_time_on(matrices, start):
            pairs = zip(matrices, self._paced_matrices(Pace.QUICKEST), strict=True)
            matrices = [own._replace(minutes=quickest.minutes) for own, quickest in pairs]
        plans = [self._at_pace(Pace.USUAL, x) for x in self._improved(matrices, start, effort)]
        return [timely for plan in plans for timely in self._in_time(plan)]

    def _improved(self, matrices: list[LegMatrices], start: Plan, effort: float) -> list[Plan]:
        """Return the best order found, and the start if that is another."""
        found, seed = start, int(self._seeds.integers(2**31))
        with suppress(InputError):
            found = self.planner.best_plan(matrices, seed=seed, effort=effort, start=start)
        return list(dict.fromkeys([found, start]))

    def _keeps_time_on(self, matrices: list[LegMatrices], plan: Plan) -> bool:
        minutes = [[matrices[x.truck_type].minutes[leg] for leg in x.legs] for x in plan]
        return self.planner.keeps_time(plan, minutes)

    def _with_paths_of(
        self, plan: RoadPlan, tariff: ArcPrices, matrices: list[LegMatrices]
    ) -> list[LegMatrices]:
        """Return the matrices with a plan's quicker paths, so that a search can start from it."""
        changed = []
        for truck_type, (price, minutes, per_truck) in enumerate(matrices):
            price, minutes = price.copy(), minutes.copy()
            routes = zip(plan.routes, plan.legs_by_route(), strict=True)
            legs = [leg for route, own in routes if route.truck_type == truck_type for leg in own]
            for leg, paid in zip(legs, self.finders[truck_type].prices(tariff, legs), strict=True):
                if leg.minutes < minutes[leg.start, leg.end]:
                    price[leg.start, leg.end], minutes[leg.start, leg.end] = paid, leg.minutes
            changed.append(LegMatrices(price, minutes, per_truck))
        return changed

    def _in_time(self, plan: RoadPlan) -> list[RoadPlan]:
        """Return the plan with as many legs on quicker paths as it needs; none if nothing helps."""
        tried, paces = [plan], list(Pace)
        while not self.keeps_time(tried[-1]):
            if not paces:
                return []
            tried.append(self._at_pace(paces.pop(0), plan.routes))
        timely = tried.pop()
        for preferred in reversed(tried):
            timely = self._towards(timely, preferred)
        return [timely]

    def _towards(self, timely: RoadPlan, preferred: RoadPlan) -> RoadPlan:
        """Move legs onto their preferred paths while time allows, the least delay first."""
        legs = list(timely.legs)
        delays = [new.minutes - old.minutes for new, old in zip(preferred.legs, legs, strict=True)]
        for place in np.argsort(delays, kind="stable").tolist():
            legs[place] = preferred.legs[place]
            if delays[place] > 0 and not self.keeps_time(replace(timely, legs=tuple(legs))):
                legs[place] = timely.legs[place]
        return replace(timely, legs=tuple(legs))

    def _paced_matrices(self, pace: Pace) -> list[LegMatrices]:
        return [
            finder.paced_matrices(pace)._replace(per_truck=fixed_cost)
            for finder, fixed_cost in zip(self.finders, self._fixed_costs, strict=True)
        ]

    def _at_pace(self, pace: Pace, plan: Plan) -> RoadPlan:
        return self._driven([plan], lambda finder, legs: finder.paced_legs(pace, legs))[0]

    def _driven(
        self, plans: Sequence[Plan], find: Callable[[LegFinder, set[Leg]], dict[Leg, RoadLeg]]
    ) -> list[RoadPlan]:
        wanted: dict[LegFinder, set[Leg]] = defaultdict(set)
        for plan in plans:
            for route in plan:
                wanted[self.finders[route.truck_type]].update(route.legs)
        found = {finder: find(finder, legs) for finder, legs in wanted.items()}
        driven = []
        for plan in plans:
            legs = [found[self.finders[x.truck_type]][leg] for x in plan for leg in x.legs]
            types = {route.truck: route.truck_type for route in plan}
            fixed_cost = sum(self._fixed_costs[each] for each in types.values())
            driven.append(RoadPlan(routes=plan, legs=tuple(legs), fixed_cost=fixed_cost))
        return driven
