"""Checks a carrier's line against the town's order, which allows the last mile to a stop."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from data_pipeline.messages import Message
from hazvrp_geo.study.groups.order import ALL
from hazvrp_geo.study.log import some_of
from hazvrp_geo.town.order import Order
from hazvrp_geo.town.town import Town
from hazvrp_geo.tracks.calls import TrackTrip
from risk_models.arrays import Ints

# A matched line may stray this far at junctions, and another last mile may be this much longer.
_SLACK_KM, _SLACK_SHARE = 0.2, 0.1


class _Call(NamedTuple):
    """One end of a leg: the stops that it may be, and the number of pieces driven before it."""

    stops: list[int]
    position: int
    bound: bool


class Obedience:
    """Knows how far the links between a town's stops run against its order, and where."""

    def __init__(self, town: Town, order: Order) -> None:
        self._segments, self._against = town.graph.segments, order.against
        self._depots, self._bound_stops = list(range(town.stops.depots)), town.router.bound
        # Where a line may start or end, and still be bound.
        self._bound_segments = ~order.inside | (order.binds == ALL)
        weights = town.roads.link_weights
        against_km = np.repeat(self._against * self._segments.length_km, 2)
        (link_km,) = town.router.totals(weights, [against_km]).sums
        self._needed_km = np.where(np.outer(self._bound_stops, self._bound_stops), link_km, 0.0)
        in_use = town.router.arcs_in_use(weights)
        self._on_a_link = in_use[::2] | in_use[1::2]

    def breach(self, label: str, pieces: Ints, trips: list[TrackTrip]) -> Message | None:
        """Say how a line of undirected pieces drives further against the order than it must."""
        streets = self._segments.streets
        segments = self._segments.of_piece[pieces]
        is_bound, needed_km = np.zeros(len(pieces), dtype=bool), 0.0
        for trip in trips:
            for start, end in pairwise(self._calls(trip, segments)):
                if start.bound and end.bound:
                    is_bound[start.position : end.position] = True
                    needed_km += float(self._needed_km[np.ix_(start.stops, end.stops)].max())
        against = pieces[is_bound & self._against[segments]]
        driven_km = float(streets.length_km[against].sum())
        if driven_km <= needed_km * (1 + _SLACK_SHARE) + _SLACK_KM:
            return None
        # Roads that some link drives may be this line's last mile, so the others are named.
        needless = against[~self._on_a_link[self._segments.of_piece[against]]]
        ways = streets.way[needless if len(needless) else against].tolist()
        unnamed = Message("an_unnamed_road", "an unnamed road")
        names = dict.fromkeys(streets.way_name[way] or unnamed for way in ways)
        return Message(
            "against_the_order",
            "The carrier's {label} drives {driven_km:.1f} km against the order, where its stops "
            "need {needed_km:.1f}. See {roads}.",
            label=label,
            driven_km=driven_km,
            needed_km=needed_km,
            roads=some_of(list(names)),
        )

    def _calls(self, trip: TrackTrip, segments: Ints) -> list[_Call]:
        """Return a trip's ends and its stops. Unless those are named, any passed may be one."""
        if trip.end == trip.start:
            return []
        calls = trip.calls or sorted(trip.passes.items(), key=lambda passed: passed[1])
        first, last = self._bound_segments[segments[[trip.start, trip.end - 1]]].tolist()
        return [
            _Call(self._depots, trip.start, first),
            *(_Call([stop], at, bool(self._bound_stops[stop])) for stop, at in calls),
            _Call(self._depots, trip.end, last),
        ]
