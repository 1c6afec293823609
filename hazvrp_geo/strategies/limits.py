"""The limits within which a safer strategy must stay, each against the cheapest plan."""

from collections.abc import Sequence

import numpy as np

from hazvrp_geo.strategies.legs import ArcPrices
from hazvrp_geo.strategies.plans import RoadLeg, RoadPlan, allowed_local_share
from hazvrp_geo.town.roads import PricedRoads
from risk_models.arrays import Floats

# Risks this close count as equal: two mirror-image roads differ by as much on the grid.
SAME_RISK = 5e-4
# Keeps the solver's own rounding on the safe side of each limit.
_MARGIN = 1e-7
_ARC_VALUE = {"societal_risk": "risk", "flat_risk": "flat_risk", "protected_risk": "protected_risk"}


class Limits:
    """Cost, the share of km on local streets, and some risks that may not rise, in that order.

    `risks` name fields of `RoadLeg`. Protected land is always among them, if there is any.
    """

    def __init__(self, cheapest: RoadPlan, roads: PricedRoads, risks: Sequence[str]) -> None:
        self._roads, self._cheapest = roads, cheapest
        self._risks = [*risks, *["protected_risk"] * bool(roads.protected_km2.any())]
        self._local_share = allowed_local_share(cheapest)
        self._reference = self.total(cheapest)

    @property
    def units(self) -> Floats:
        """The size of each limit, by which a breach is judged."""
        units = self._reference.copy()
        units[1] = self._cheapest.length_km
        return np.where(units > 0, units, 1e-12)

    def most(self, budget: float) -> Floats:
        """Return the most of each that a mix may use."""
        most = self._reference.copy()
        most[:2] = self._cheapest.cost * (1 + budget * (1 - _MARGIN)), 0.0
        return most

    def of_leg(self, leg: RoadLeg) -> list[float]:
        """Return what one leg uses."""
        local_km = leg.local_km - (self._local_share - _MARGIN) * leg.length_km
        return [leg.cost, local_km, *(getattr(leg, name) for name in self._risks)]

    def total(self, plan: RoadPlan) -> Floats:
        """Return what a plan uses."""
        total: Floats = np.sum([self.of_leg(leg) for leg in plan.legs], axis=0)
        total[0] = plan.cost
        return total

    def rounded(self, total: Floats) -> Floats:
        """Return a total whose risks count as the cheapest plan's where they are the same."""
        risks, reference = total[2:], self._reference[2:]
        same = np.abs(risks - reference) <= SAME_RISK * reference
        return np.append(total[:2], np.where(same, reference, risks * (1 + _MARGIN)))

    def allow(self, plan: RoadPlan, budget: float) -> bool:
        """Say whether a plan is within every limit by itself."""
        return bool((self.rounded(self.total(plan)) <= self.most(budget)).all())

    def tariff(self, prices: Floats, *, per_cost: float, risk: Floats) -> ArcPrices:
        """Return an objective's tariff, with the price of each limit added."""
        arcs = self._roads.arcs
        for name, price in zip(self._risks, prices[2:], strict=True):
            risk = risk + price * getattr(arcs, _ARC_VALUE[name])
        local_km = arcs.local_km - self._local_share * arcs.length_km
        return ArcPrices(
            per_cost=per_cost + float(prices[0]), risk=risk, other=prices[1] * local_km
        )
