"""The paths of one kind of truck, at any tariff."""

import copy
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from enum import Enum

import numpy as np

from hazvrp_geo.assessment.limits import COST, RISK, arc_totals
from hazvrp_geo.network.paths import Router, Weights
from hazvrp_geo.strategies.plans import RoadLeg
from hazvrp_geo.town.town import Town
from hazvrp_geo.vrp.planner import LegMatrices
from hazvrp_geo.vrp.route import Leg
from risk_models.arrays import Floats, Ints

# The least that an arc weighs, as a share of its cost: Dijkstra cannot take a negative weight.
_LEAST_SHARE_OF_COST = 1e-3
# In a hurry, an hour looks this many times dearer than an hour's driving on average.
_HURRY = 4.0


@dataclass(frozen=True, kw_only=True, eq=False)
class ArcPrices:
    """What a plan pays: `per_cost` × its cost, and more for each arc that it drives.

    `risk` is paid in full by a laden truck and in part by an empty one; `other` by both. With
    `preferring`, cost and risk are multiplied by the carrier's preference for main roads.
    """

    per_cost: float
    risk: Floats | float = 0.0
    other: Floats | float = 0.0
    preferring: bool = False


CARRIERS_TARIFF = ArcPrices(per_cost=1.0, preferring=True)
"""What a carrier would choose unasked. Its paths are the links."""


class Pace(Enum):
    """The paths that a carrier takes as time gets shorter."""

    USUAL = "the links"
    HURRIED = "the links if time were dearer"
    QUICKEST = "the quickest legal paths"


class LegFinder:
    """Finds legs for trucks of one size and cost. Not for sharing among threads: see `fork`.

    `truck_town` is the town as these trucks see it, which may lack some stops. Stops are numbered,
    and risks are counted, as in the main `town`.

    Most of a network is side streets that no good plan uses. A quick search leaves them out,
    except for those that a link or the plan of an earlier full search has needed.
    """

    def __init__(self, town: Town, truck_town: Town) -> None:
        self._town, self._truck_town = town, truck_town
        number = {stop: place for place, stop in enumerate(town.stops.ids)}
        self._stops = [number[stop] for stop in truck_town.stops.ids]
        self._truck_stop = {stop: place for place, stop in enumerate(self._stops)}
        self.links = truck_town.links
        arcs = truck_town.roads.arcs
        self._totals = arc_totals(town, driven_as=truck_town)
        self._useful = (arcs.local_km == 0) | truck_town.router.arcs_in_use(
            truck_town.roads.link_weights
        )
        self._link_router = truck_town.router.within(self._useful)
        self._known_roads: Router | None = self._link_router
        self._measured: dict[tuple[Leg, bytes], RoadLeg] = {}
        # Forks share these two. Their entries do not depend on who asks first.
        self._paced: dict[tuple[Pace, Leg], RoadLeg] = {}
        self._paced_matrices = {Pace.USUAL: (self.links.normal_cost, self.links.minutes)}

    def fork(self) -> "LegFinder":
        """Return a copy that learns of side streets by itself."""
        other = copy.copy(self)
        other._useful, other._measured = self._useful.copy(), {}
        return other

    def legs(
        self, tariff: ArcPrices, wanted: Collection[Leg], *, quick: bool
    ) -> dict[Leg, RoadLeg]:
        """Return each leg on its path of least price."""
        router = self._quick if quick else self.all_roads
        found: dict[Leg, RoadLeg] = {}
        for factor in {self._risk_factor(leg) for leg in wanted}:
            alike = [leg for leg in wanted if self._risk_factor(leg) == factor]
            found |= self._legs(router, self._weights(tariff, factor), alike)
        self._note_useful(leg.arcs for leg in found.values())
        return found

    def paced_legs(self, pace: Pace, wanted: Collection[Leg]) -> dict[Leg, RoadLeg]:
        """Return each leg as a carrier drives it at some pace."""
        new = [leg for leg in wanted if (pace, leg) not in self._paced]
        if new:
            router = self._link_router if pace is Pace.USUAL else self._truck_town.router
            for leg, driven in self._legs(router, self._pace_weights(pace), new).items():
                self._paced[pace, leg] = driven
        return {leg: self._paced[pace, leg] for leg in wanted}

    def paced_matrices(self, pace: Pace) -> LegMatrices:
        """Return the true cost and minutes of every leg at some pace."""
        if pace not in self._paced_matrices:
            roads = self._truck_town.roads
            values = [roads.arcs.cost, roads.arcs.hours]
            (cost, hours), corner_hours = self._truck_town.router.totals(
                self._pace_weights(pace), values
            )
            cost += roads.cost_per_hour * corner_hours
            self._paced_matrices[pace] = cost, 60 * (hours + corner_hours)
        cost, minutes = self._paced_matrices[pace]
        return LegMatrices(self.for_all_stops(cost), self.for_all_stops(minutes))

    def matrices(self, tariff: ArcPrices) -> LegMatrices:
        """Return the price and minutes of every leg on the known roads."""

        def between(risk_factor: float, ends: range | None) -> tuple[Floats, Floats]:
            weights = self._weights(tariff, risk_factor)
            values = [weights.arcs, self._truck_town.roads.arcs.hours]
            (price, hours), corner_hours = self._quick.totals(weights, values, ends=ends)
            return price + weights.per_corner_hour * corner_hours, 60 * (hours + corner_hours)

        price, minutes = between(1.0, None)
        empty_factor, depots = self._town.roads.empty_factor, self._truck_town.stops.depots
        if empty_factor != 1:
            price[:, :depots], minutes[:, :depots] = between(empty_factor, range(depots))
        return LegMatrices(self.for_all_stops(price), self.for_all_stops(minutes))

    def prices(self, tariff: ArcPrices, legs: Collection[RoadLeg]) -> list[float]:
        """Return what some legs pay on their own paths."""
        weights = {x: self._weights(tariff, x) for x in {leg.risk_factor for leg in legs}}
        found = []
        for leg in legs:
            per_arc, per_corner_hour = weights[leg.risk_factor]
            corner_hours = self._truck_town.graph.corners.hours_along(leg.arcs)
            found.append(float(per_arc[leg.arcs].sum()) + per_corner_hour * corner_hours)
        return found

    def look_at_all_roads(self, tariff: ArcPrices) -> None:
        """Add the side streets that any leg would use at this tariff to the known roads."""
        in_use = self.all_roads.arcs_in_use(self._weights(tariff, 1.0))
        self._note_useful([np.flatnonzero(in_use)])

    def for_all_stops(self, matrix: Floats) -> Floats:
        """Spread a matrix of the truck's own stops over all stops, with infinity for the rest."""
        whole = np.full((len(self._town.stops),) * 2, np.inf)
        whole[np.ix_(self._stops, self._stops)] = matrix
        return whole

    @property
    def all_roads(self) -> Router:
        """The router of all legal roads. It is slow to make, and forks share it."""
        return self._truck_town.router.contracted

    @property
    def _quick(self) -> Router:
        """The router of the known roads. It is slow to make, so that waits until it is needed."""
        if self._known_roads is None:
            self._known_roads = self._truck_town.router.within(self._useful)
        return self._known_roads

    def _risk_factor(self, leg: Leg) -> float:
        return self._town.roads.empty_factor if leg[1] < self._town.stops.depots else 1.0

    def _weights(self, tariff: ArcPrices, risk_factor: float) -> Weights:
        roads = self._truck_town.roads
        weights = tariff.per_cost * roads.arcs.cost + risk_factor * tariff.risk
        if tariff.preferring:
            weights *= roads.arcs.preference
        least = _LEAST_SHARE_OF_COST * tariff.per_cost * roads.arcs.cost
        weights = np.maximum(weights + tariff.other, least)
        return Weights(weights, tariff.per_cost * roads.cost_per_hour)

    def _pace_weights(self, pace: Pace) -> Weights:
        arcs, usual = self._truck_town.roads.arcs, self._truck_town.roads.link_weights
        if pace is Pace.USUAL:
            return usual
        if pace is Pace.QUICKEST:
            return Weights(arcs.hours, 1.0)
        per_hour = _HURRY * float(arcs.cost.sum() / arcs.hours.sum())
        return Weights(usual.arcs + per_hour * arcs.hours, usual.per_corner_hour + per_hour)

    def _legs(self, router: Router, weights: Weights, wanted: list[Leg]) -> dict[Leg, RoadLeg]:
        renumbered = {leg: (self._truck_stop[leg[0]], self._truck_stop[leg[1]]) for leg in wanted}
        paths = router.paths(weights, renumbered.values())
        return {leg: self._road_leg(leg, paths[renumbered[leg]]) for leg in wanted}

    def _note_useful(self, paths: Iterable[Ints]) -> None:
        arcs = np.concatenate(list(paths))
        if not self._useful[arcs].all():
            self._useful[arcs] = True
            self._known_roads = None

    def _road_leg(self, leg: Leg, arcs: Ints) -> RoadLeg:
        key = leg, arcs.tobytes()
        if key not in self._measured:
            self._measured[key] = self._measure(leg, arcs)
        return self._measured[key]

    def _measure(self, leg: Leg, arcs: Ints) -> RoadLeg:
        roads, risk_factor = self._truck_town.roads, self._risk_factor(leg)
        corner_hours = self._truck_town.graph.corners.hours_along(arcs)
        totals = self._totals[arcs].sum(axis=0)
        totals[COST] += roads.cost_per_hour * corner_hours
        totals[RISK:] *= risk_factor
        minutes = 60 * (float(roads.arcs.hours[arcs].sum()) + corner_hours)
        return RoadLeg(
            start=leg[0],
            end=leg[1],
            arcs=arcs,
            risk_factor=risk_factor,
            minutes=minutes,
            totals=totals,
        )
