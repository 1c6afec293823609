"""Checks a carrier's line against the town's order, which allows the last mile to a stop."""

from itertools import pairwise

import numpy as np

from hazvrp_geo.study.log import some_of
from hazvrp_geo.town.order import Order
from hazvrp_geo.town.town import Town
from hazvrp_geo.tracks.calls import TrackTrip
from risk_models.arrays import Ints

# A matched line may stray this far at junctions, and another last mile may be this much longer.
_SLACK_KM, _SLACK_SHARE = 0.2, 0.1


class Obedience:
    """Knows how far the links between a town's stops run against its order, and where."""

    def __init__(self, town: Town, order: Order) -> None:
        self._segments, self._against = town.graph.segments, order.against
        self._depots = town.stops.depots
        weights = town.roads.link_weights
        against_km = np.repeat(self._against * self._segments.length_km, 2)
        (self._needed_km,) = town.router.totals(weights, [against_km]).sums
        in_use = town.router.arcs_in_use(weights)
        self._on_a_link = in_use[::2] | in_use[1::2]

    def breach(self, pieces: Ints, trips: list[TrackTrip]) -> str | None:
        """Say how a line of undirected pieces drives further against the order than it must."""
        streets = self._segments.streets
        against = pieces[self._against[self._segments.of_piece[pieces]]]
        driven_km = float(streets.length_km[against].sum())
        needed_km = sum(map(self._needed_by, trips))
        if driven_km <= needed_km * (1 + _SLACK_SHARE) + _SLACK_KM:
            return None
        # Roads that some link drives may be this line's last mile, so the others are named.
        needless = against[~self._on_a_link[self._segments.of_piece[against]]]
        ways = streets.way[needless if len(needless) else against].tolist()
        names = dict.fromkeys(streets.way_name[way] or "an unnamed road" for way in ways)
        return (
            f"drives {driven_km:.1f} km against the order, where its stops need {needed_km:.1f}. "
            f"See {some_of(list(names))}"
        )

    def _needed_by(self, trip: TrackTrip) -> float:
        """Return the km that a trip's stops need. Unless they are named, any passed may be one."""
        passed = sorted(trip.passes, key=trip.passes.__getitem__)
        stops = [stop for stop, _ in trip.calls] if trip.calls else passed
        if not stops:
            return float(self._needed_km[: self._depots, : self._depots].max())
        between_km = sum(self._needed_km[leg] for leg in pairwise(stops))
        out_km = self._needed_km[: self._depots, stops[0]].max()
        return float(out_km + between_km + self._needed_km[stops[-1], : self._depots].max())
