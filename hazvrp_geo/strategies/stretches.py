"""The stretches of road that the road game's adversary chooses among."""

from collections.abc import Sequence

import numpy as np

from hazvrp_geo.network.segments import cut_into_runs
from hazvrp_geo.strategies.plans import RoadLeg
from hazvrp_geo.town.roads import PricedRoads
from risk_models.arrays import Floats, Ints, ranges

# Short enough to move the value by about 0.1%, and long enough to keep the programme small.
_SHARE_OF_RADIUS = 0.2
_SHARE_OF_STRETCH = 0.05


class Stretches:
    """Runs of pieces inside one segment, each with its mean people in the circle."""

    def __init__(self, roads: PricedRoads, stretch_km: float) -> None:
        self._roads = roads
        longest_km = min(
            _SHARE_OF_RADIUS * roads.exposure.radius_m / 1000, _SHARE_OF_STRETCH * stretch_km
        )
        cut = np.diff(roads.segments.of_piece, prepend=-1) != 0
        self._start = cut_into_runs(cut, roads.length_km, longest_km)
        self._first_of_segment = np.searchsorted(self._start, roads.segments.start)
        self.length_km: Floats = np.add.reduceat(roads.length_km, self._start[:-1]) + 1e-15
        self.caps: Floats = self.length_km / stretch_km
        people_km = np.add.reduceat(roads.people * roads.length_km, self._start[:-1])
        self._people = people_km / self.length_km

    def losses(self, legs: Sequence[RoadLeg]) -> tuple[Ints, Floats]:
        """Return the peopled scenarios of some legs, and passes × people in each."""
        segments, place = np.unique(
            np.concatenate([x.arcs for x in legs]) // 2, return_inverse=True
        )
        factors = np.repeat([leg.risk_factor for leg in legs], [len(leg.arcs) for leg in legs])
        passes = np.bincount(place, factors)
        first = self._first_of_segment[segments]
        counts = self._first_of_segment[segments + 1] - first
        scenarios = ranges(first, counts)
        losses = np.repeat(passes, counts) * self._people[scenarios]
        return scenarios[losses > 0], losses[losses > 0]

    def arc_prices(self, weights: Floats) -> Floats:
        """Return what one pass of each arc loses against the adversary's weights."""
        return np.repeat(np.add.reduceat(weights * self._people, self._first_of_segment[:-1]), 2)

    def per_piece(self, weights: Floats) -> Floats:
        """Return the adversary's weights shared out among the pieces, by length."""
        return np.repeat(weights / self.length_km, np.diff(self._start)) * self._roads.length_km
