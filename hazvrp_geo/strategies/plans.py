"""Plans that say which roads they drive, and mixes of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hazvrp_geo.assessment.limits import COST, RISK
from hazvrp_geo.assessment.traffic import Drive, LoadTraffic, Traffic
from hazvrp_geo.town.town import Town
from hazvrp_geo.vrp.route import Plan
from risk_models.arrays import Floats, Ints


@dataclass(frozen=True, kw_only=True, eq=False, slots=True)
class RoadLeg:
    """The path of one leg, and its `totals`. `risk_factor` is 1 for a laden truck."""

    start: int
    end: int
    arcs: Ints
    risk_factor: float
    minutes: float
    totals: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class RoadPlan:
    """One delivery round. `legs` follow the routes, and each route's legs, in order."""

    routes: Plan
    legs: tuple[RoadLeg, ...]
    fixed_cost: float = 0.0

    @cached_property
    def parts(self) -> Floats:
        """The totals of each leg, and a last row for the trucks' fixed cost."""
        fixed = np.zeros_like(self.legs[0].totals)
        fixed[COST] = self.fixed_cost
        return np.array([*(leg.totals for leg in self.legs), fixed])

    @cached_property
    def totals(self) -> Floats:
        """The totals of the round."""
        return np.asarray(self.parts.sum(axis=0))

    @property
    def cost(self) -> float:
        """The cost of the round."""
        return float(self.totals[COST])

    @property
    def societal_risk(self) -> float:
        """The expected people exposed."""
        return float(self.totals[RISK])

    @property
    def arcs(self) -> Ints:
        """Every arc driven, once for each pass."""
        return np.concatenate([leg.arcs for leg in self.legs])

    @property
    def risk_factors(self) -> Floats:
        """The risk factor of each pass in `arcs`."""
        return np.repeat(
            [leg.risk_factor for leg in self.legs], [len(leg.arcs) for leg in self.legs]
        )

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


Mix = list[tuple[float, RoadPlan]]
"""Plans with their probabilities, likeliest first."""


def traffic_of(mix: Mix, town: Town) -> Traffic:
    """Return the traffic of a mix, per delivery round."""
    drives = [
        Drive(
            plan.arcs,
            share,
            plan.risk_factors,
            plan.cost,
            sum(leg.minutes for leg in plan.legs) / 60,
        )
        for share, plan in mix
    ]
    return Traffic([LoadTraffic.of(drives, town)])
