"""How often each piece of road is driven."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hazvrp_geo.assessment.individual_risk import IndividualRisk, burden_of
from hazvrp_geo.town.roads import PricedRoads
from risk_models.arrays import Floats, Ints
from risk_models.measures import worst_stretch


class Drive(NamedTuple):
    """A path, and how many times it is driven.

    `risk_factor`, for the whole path or for each arc, is 1 where the truck is laden.
    """

    arcs: Ints
    times: float
    risk_factor: float | Floats
    cost: float
    hours: float

    @classmethod
    def along(
        cls, roads: PricedRoads, arcs: Ints, *, times: float = 1.0, empty: bool = False
    ) -> "Drive":
        """Return a path with its cost and time on these roads, corners included."""
        corner_hours = roads.graph.corners.hours_along(arcs)
        return cls(
            arcs=arcs,
            times=times,
            risk_factor=roads.empty_factor if empty else 1.0,
            cost=float(roads.arcs.cost[arcs].sum()) + roads.cost_per_hour * corner_hours,
            hours=float(roads.arcs.hours[arcs].sum()) + corner_hours,
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Traffic:
    """The pieces in use, and their expected passes, with a column for each direction.

    In `laden`, an empty truck's pass counts for its risk factor.
    """

    pieces: Ints
    directed: Floats
    laden: Floats
    cost: float
    hours: float

    @classmethod
    def of(cls, drives: Iterable[Drive], roads: PricedRoads) -> "Traffic":
        """Return the sum of some drives."""
        segments = roads.segments
        passes, laden = np.zeros((2, 2 * len(segments)))
        cost = hours = 0.0
        for drive in drives:
            np.add.at(passes, drive.arcs, drive.times)
            np.add.at(laden, drive.arcs, drive.times * drive.risk_factor)
            cost += drive.times * drive.cost
            hours += drive.times * drive.hours
        passes, laden = passes.reshape(-1, 2), laden.reshape(-1, 2)
        pieces = segments.pieces_of(np.flatnonzero(passes[:, 0] + passes[:, 1]))
        own = segments.of_piece[pieces]
        return cls(pieces=pieces, directed=passes[own], laden=laden[own], cost=cost, hours=hours)

    @classmethod
    def on_pieces(cls, passes: Floats, laden: Floats, *, cost: float, hours: float) -> "Traffic":
        """Return the traffic, given both directions' passes of every piece."""
        pieces = np.flatnonzero(passes.any(axis=1))
        return cls(
            pieces=pieces, directed=passes[pieces], laden=laden[pieces], cost=cost, hours=hours
        )

    @property
    def passes(self) -> Floats:
        """Both directions together."""
        return np.asarray(self.directed.sum(axis=1))

    def incidents(self, roads: PricedRoads) -> Floats:
        """Return the expected incidents on each piece in use, an empty truck's counting less."""
        return np.asarray((self.laden * roads.incidents[self.pieces]).sum(axis=1))

    def societal_risk(self, roads: PricedRoads) -> float:
        """Return the expected people exposed (Eq 13)."""
        return float(self.incidents(roads) @ roads.people[self.pieces])

    def protected_risk(self, roads: PricedRoads) -> float:
        """Return the expected weighted km² of protected land reached."""
        return float(self.incidents(roads) @ roads.protected_km2[self.pieces])

    def burden(self, roads: PricedRoads) -> IndividualRisk:
        """Return the individual risk of everyone within reach."""
        ends_m = roads.segments.streets.ends_m[self.pieces]
        return burden_of(roads.exposure, ends_m, self.incidents(roads))[0]

    def worst_stretch(self, roads: PricedRoads, stretch_km: float) -> float:
        """Return the mean of passes × people in the circle where that is highest."""
        load = self.laden.sum(axis=1) * roads.people[self.pieces]
        return worst_stretch(load, roads.length_km[self.pieces], stretch_km)
