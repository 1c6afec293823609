"""Plans that say which roads they drive, and mixes of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hazvrp_geo.assessment.traffic import Drive, Traffic
from hazvrp_geo.town.roads import PricedRoads
from hazvrp_geo.vrp.route import Plan
from risk_models.arrays import Floats, Ints

# How far the share of km on local streets may rise above the cheapest plan's.
LOCAL_SHARE_ALLOWANCE = 0.03


@dataclass(frozen=True, kw_only=True, eq=False, slots=True)
class RoadLeg:
    """The path of one leg, and its totals. `risk_factor` is 1 for a laden truck."""

    start: int
    end: int
    arcs: Ints
    risk_factor: float
    cost: float
    minutes: float
    length_km: float
    local_km: float
    societal_risk: float
    flat_risk: float
    protected_risk: float


@dataclass(frozen=True, kw_only=True, eq=False)
class RoadPlan:
    """One delivery round. `legs` follow the routes, and each route's legs, in order."""

    routes: Plan
    legs: tuple[RoadLeg, ...]
    fixed_cost: float = 0.0

    @cached_property
    def cost(self) -> float:
        """The cost of the round."""
        return self.fixed_cost + sum(leg.cost for leg in self.legs)

    @cached_property
    def length_km(self) -> float:
        """The distance driven."""
        return sum(leg.length_km for leg in self.legs)

    @cached_property
    def local_km(self) -> float:
        """The distance driven on local streets."""
        return sum(leg.local_km for leg in self.legs)

    @cached_property
    def societal_risk(self) -> float:
        """The expected people exposed."""
        return sum(leg.societal_risk for leg in self.legs)

    @property
    def arcs(self) -> Ints:
        """Every arc driven, once for each pass."""
        return np.concatenate([leg.arcs for leg in self.legs])

    @property
    def risk_factors(self) -> Floats:
        """The risk factor of each pass in `arcs`."""
        return np.repeat([leg.risk_factor for leg in self.legs], [len(x.arcs) for x in self.legs])

    def legs_by_route(self) -> list[tuple[RoadLeg, ...]]:
        """Return the legs of each route."""
        found, first = [], 0
        for route in self.routes:
            last = first + len(route.stops) + 1
            found.append(self.legs[first:last])
            first = last
        return found

    def minutes_by_route(self) -> list[list[float]]:
        """Return the minutes of each route's legs."""
        return [[leg.minutes for leg in legs] for legs in self.legs_by_route()]

    def local_excess_km(self, cheapest: "RoadPlan") -> float:
        """Return the km on local streets beyond the allowed share; negative if within it."""
        return self.local_km - allowed_local_share(cheapest) * self.length_km


Mix = list[tuple[float, RoadPlan]]
"""Plans with their probabilities, likeliest first."""


def allowed_local_share(cheapest: RoadPlan) -> float:
    """Return the largest share of km on local streets that a safer strategy may have."""
    share = cheapest.local_km / cheapest.length_km if cheapest.length_km else 0.0
    return share + LOCAL_SHARE_ALLOWANCE


def traffic_of(mix: Mix, roads: PricedRoads) -> Traffic:
    """Return the traffic of a mix, per delivery round."""
    drives = [
        Drive(
            plan.arcs, share, plan.risk_factors, plan.cost, sum(x.minutes for x in plan.legs) / 60
        )
        for share, plan in mix
    ]
    return Traffic.of(drives, roads)
