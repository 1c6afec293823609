"""Turns a tariff on the roads into plans: the best paths, and the best order of stops."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from data_pipeline.errors import InputError
from hazvrp_geo.network.paths import Weights
from hazvrp_geo.strategies.plans import RoadLeg, RoadPlan
from hazvrp_geo.town.town import Town
from hazvrp_geo.vrp.planner import LegMatrices, Planner
from hazvrp_geo.vrp.route import Leg, Plan
from risk_models.arrays import Floats, Ints

# The least that an arc weighs, as a share of its cost: Dijkstra cannot take a negative weight.
_LEAST_SHARE_OF_COST = 1e-3


@dataclass(frozen=True, kw_only=True, eq=False)
class Tariff:
    """What a plan pays: `per_cost` × its cost, and more for each arc that it drives.

    `risk` is paid in full by a laden truck and in part by an empty one; `other` by both. With
    `preferring`, cost and risk are multiplied by the carrier's preference for main roads.
    """

    per_cost: float
    risk: Floats | float = 0.0
    other: Floats | float = 0.0
    preferring: bool = False


CARRIERS_TARIFF = Tariff(per_cost=1.0, preferring=True)
"""What a carrier would choose unasked. Its paths are the links."""


class Reach(Enum):
    """How much of the network a search looks at, from the quickest to the most thorough."""

    KNOWN_ROADS = "main roads, and the side streets that an earlier path needed"
    ALL_PATHS = "known roads for the order of stops, and all roads for its paths"
    ALL_ROADS = "all roads for both"


class Dispatcher:
    """Finds plans for one town and fleet. Not for sharing among threads: see `fork`.

    Most of a network is side streets that no good plan uses. A quick search leaves them out,
    except for those that a link or the plan of an earlier full search has needed.
    """

    def __init__(self, town: Town, planner: Planner) -> None:
        self.town, self.roads, self.planner = town, town.roads, planner
        arcs = town.roads.arcs
        self._values = np.column_stack(
            [
                arcs.cost,
                arcs.hours,
                arcs.length_km,
                arcs.local_km,
                arcs.risk,
                arcs.flat_risk,
                arcs.protected_risk,
            ]
        )
        self._seeds = np.random.default_rng(town.study.seed)
        self._useful = (arcs.local_km == 0) | town.router.arcs_in_use(town.roads.link_weights)
        self._quick = town.router.within(self._useful)

    @property
    def customers(self) -> int:
        """The number of stops to serve."""
        return len(self.town.stops) - 1

    def fork(self, name: str) -> "Dispatcher":
        """Return a copy whose answers depend on its name, and not on what others are asked."""
        other = copy.copy(self)
        other._seeds = np.random.default_rng([self.town.study.seed, *name.encode()])
        other._useful = self._useful.copy()
        return other

    def cheapest(self, seed: int) -> RoadPlan:
        """Return the cheapest plan on the links that a search from this seed finds."""
        links = self.town.links
        plan = self.planner.best_plan([LegMatrices(links.normal_cost, links.minutes)], seed=seed)
        return self.drive(CARRIERS_TARIFF, [plan], quick=True)[0]

    def drive(self, tariff: Tariff, plans: Sequence[Plan], *, quick: bool) -> list[RoadPlan]:
        """Return each plan on its paths of least price, whether or not it then keeps time."""
        router = self._quick if quick else self.town.router
        wanted = {leg for plan in plans for route in plan for leg in route.legs}
        paths: dict[Leg, Ints] = {}
        for factor in {self._risk_factor(leg) for leg in wanted}:
            alike = [leg for leg in wanted if self._risk_factor(leg) == factor]
            paths |= router.paths(self._weights(tariff, factor), alike)
        self._note_useful(paths.values())
        legs = {leg: self._road_leg(leg, arcs) for leg, arcs in paths.items()}
        return [
            RoadPlan(routes=plan, legs=tuple(legs[leg] for route in plan for leg in route.legs))
            for plan in plans
        ]

    def keeps_time(self, plan: RoadPlan) -> bool:
        """Say whether a plan keeps every limit on time, on its own paths."""
        minutes = [[leg.minutes for leg in legs] for legs in plan.legs_by_route()]
        return self.planner.keeps_time(plan.routes, minutes)

    def search(
        self, tariff: Tariff, starts: Sequence[Plan], effort: float, reach: Reach
    ) -> list[RoadPlan]:
        """Return feasible plans of low price: what a search makes of the best start, and that."""
        if reach is Reach.ALL_ROADS:
            in_use = self.town.router.arcs_in_use(self._weights(tariff, 1.0))
            self._note_useful([np.flatnonzero(in_use)])
        matrices = self._matrices(tariff)

        def price(plan: Plan) -> float:
            return sum(matrices.price[leg] for route in plan for leg in route.legs)

        start, seed = min(starts, key=price), int(self._seeds.integers(2**31))
        try:
            found = self.planner.best_plan([matrices], seed=seed, effort=effort, start=start)
        except InputError:
            found = start  # These paths are too slow for the shift, though the links were not.
        quick = reach is not Reach.ALL_PATHS
        plans = self.drive(tariff, list(dict.fromkeys([found, start])), quick=quick)
        return [timely for plan in plans for timely in self._in_time(plan)]

    def _in_time(self, plan: RoadPlan) -> list[RoadPlan]:
        """Return the plan with as many legs put back on their links as it needs to keep time."""
        if self.keeps_time(plan):
            return [plan]
        (on_links,) = self.drive(CARRIERS_TARIFF, [plan.routes], quick=True)
        if not self.keeps_time(on_links):
            return []
        legs = list(on_links.legs)
        delays = [new.minutes - old.minutes for new, old in zip(plan.legs, legs, strict=True)]
        for place in np.argsort(delays, kind="stable").tolist():
            legs[place] = plan.legs[place]
            if not self.keeps_time(replace(plan, legs=tuple(legs))):
                legs[place] = on_links.legs[place]
        return [replace(plan, legs=tuple(legs))]

    def _risk_factor(self, leg: Leg) -> float:
        return self.roads.empty_factor if leg[1] == 0 else 1.0

    def _weights(self, tariff: Tariff, risk_factor: float) -> Weights:
        arcs = self.roads.arcs
        weights = tariff.per_cost * arcs.cost + risk_factor * tariff.risk
        if tariff.preferring:
            weights *= arcs.preference
        least = _LEAST_SHARE_OF_COST * tariff.per_cost * arcs.cost
        weights = np.maximum(weights + tariff.other, least)
        return Weights(weights, tariff.per_cost * self.roads.cost_per_hour)

    def _matrices(self, tariff: Tariff) -> LegMatrices:
        def between(risk_factor: float, ends: list[int] | None) -> LegMatrices:
            weights = self._weights(tariff, risk_factor)
            values = [weights.arcs, self.roads.arcs.hours]
            (price, hours), corner_hours = self._quick.totals(weights, values, ends=ends)
            price += weights.per_corner_hour * corner_hours
            return LegMatrices(price, 60 * (hours + corner_hours))

        laden = between(1.0, None)
        if self.roads.empty_factor != 1:
            empty = between(self.roads.empty_factor, [0])
            laden.price[:, :1], laden.minutes[:, :1] = empty
        return laden

    def _note_useful(self, paths: Iterable[Ints]) -> None:
        arcs = np.concatenate(list(paths))
        if not self._useful[arcs].all():
            self._useful[arcs] = True
            self._quick = self.town.router.within(self._useful)

    def _road_leg(self, leg: Leg, arcs: Ints) -> RoadLeg:
        cost, hours, length_km, local_km, *risks = self._values[arcs].sum(axis=0).tolist()
        risk, flat_risk, protected_risk = (self._risk_factor(leg) * each for each in risks)
        corner_hours = self.town.graph.corners.hours_along(arcs)
        return RoadLeg(
            start=leg[0],
            end=leg[1],
            arcs=arcs,
            risk_factor=self._risk_factor(leg),
            cost=cost + self.roads.cost_per_hour * corner_hours,
            minutes=60 * (hours + corner_hours),
            length_km=length_km,
            local_km=local_km,
            societal_risk=risk,
            flat_risk=flat_risk,
            protected_risk=protected_risk,
        )
