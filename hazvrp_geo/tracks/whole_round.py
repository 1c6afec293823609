"""Checks that a carrier's routes do the same work as a plan: one whole delivery round."""

import math
from dataclasses import dataclass

import numpy as np

from data_pipeline.messages import Message
from data_pipeline.stops import Stops
from hazvrp_geo.network.snapping import stop_label
from hazvrp_geo.study.log import some_of
from hazvrp_geo.tracks.calls import TrackTrip
from hazvrp_geo.tracks.matching import TOLERANCE_M
from risk_models.arrays import Floats

# Three shares of 0.33 are a whole round.
_ROUNDING = 0.02
# A logger may take this far to find the satellites.
_LOOSE_END_M = 1000.0
_NOT_ONE_ROUND = {
    "less": "Since {reason}, they do less work than the plans that they are compared with. Give "
    "the routes of one whole round, or give each route's probability.",
    "more": "Since {reason}, they do more work than the plans that they are compared with. Give "
    "the routes of one whole round, or give each route's probability.",
}


@dataclass(frozen=True, kw_only=True)
class Service:
    """A trip, the share of rounds on which it is driven, and the customers that it serves.

    A line may only pass a customer, so its `stops` are not `certain`.
    """

    label: str
    share: float
    stops: list[int]
    certain: bool
    trip: TrackTrip | None = None


@dataclass(frozen=True)
class Fault:
    """Why the routes are not one round: as a clause for the verdict, and as a warning."""

    reason: str
    warning: str


def faults_of(
    services: list[Service], stops: Stops, depots_m: dict[int, Floats], capacity: float | None
) -> list[Fault]:
    """Return what keeps the routes from being one whole round."""
    customers = [stop for stop in range(len(stops)) if stop not in depots_m]
    reached, served = np.zeros((2, len(stops)))
    for service in services:
        np.add.at(reached, service.stops, service.share)
        np.add.at(served, service.stops, service.share * service.certain)
    loads = np.maximum(np.ceil(stops.demands / (capacity or math.inf)), 1)

    def named(chosen: list[int]) -> str:
        return some_of([stop_label(stops, stop) for stop in chosen])

    less, more = [], []
    missed = [stop for stop in customers if reached[stop] == 0]
    if missed:
        less.append(
            Message("stops_missed", "the carrier's routes miss stop {stops}", stops=named(missed))
        )
    seldom = [stop for stop in customers if 0 < reached[stop] < 1 - _ROUNDING]
    if seldom:
        text = "the carrier's routes serve stop {stops} on only {share:.0%} of rounds"
        less.append(Message("stops_seldom", text, stops=named(seldom), share=reached[seldom].max()))
    unfinished = _unfinished(services, np.array(list(depots_m.values())))
    if unfinished:
        text = "the carrier's routes do not all start and end at a depot ({routes})"
        less.append(Message("routes_unfinished", text, routes=some_of(unfinished)))
    often = [stop for stop in customers if served[stop] > loads[stop] * (1 + _ROUNDING)]
    if often:
        text = "the carrier's routes serve stop {stops} up to {times:.3g} times a round"
        more.append(Message("stops_often", text, stops=named(often), times=served[often].max()))
    else:
        trucks = stops.demands[customers].sum() / (capacity or math.inf)
        spare = _spare(services, reached, loads, trucks)
        if spare:
            text = "the carrier's routes still reach every customer without {route}"
            more.append(Message("spare_route", text, route=spare))
    return [
        Fault(reason, Message("not_one_round", _NOT_ONE_ROUND[amount], reason=reason))
        for amount, found in (("less", less), ("more", more))
        for reason in found
    ]


def _unfinished(services: list[Service], depots_m: Floats) -> list[str]:
    """Name the lines with an end that is neither near a depot nor carried on by another line."""
    lines = [(x.label, x.trip.ends_m) for x in services if x.trip]
    loose = []
    for label, ends_m in lines:
        for side in (0, 1):
            others_m = [other[1 - side] for _, other in lines if other is not ends_m]
            if np.hypot(*(np.vstack([depots_m, *others_m]) - ends_m[side]).T).min() > _LOOSE_END_M:
                loose.append(label)
    return list(dict.fromkeys(loose))


def _spare(services: list[Service], reached: Floats, loads: Floats, trucks: float) -> str | None:
    """Name a trip that the round does not need. `trucks` is the total demand in truckloads."""
    working = [service for service in services if service.stops and service.share]
    trips = sum(service.share for service in working)
    halted = np.zeros(len(reached))
    for service in working:
        sure = service.stops if service.certain or not service.trip else list(service.trip.halts)
        np.add.at(halted, sure, service.share)
    for service in reversed(working):
        trip, share = service.trip, service.share
        if service.certain or trip is None:
            continue
        if not ((trip.from_depot and trip.to_depot) or _has_twin(trip, working)):
            continue
        needed = loads * (1 - _ROUNDING)
        covered = (reached - share >= needed)[service.stops].all()
        only_one_to_halt = (halted - share < needed)[list(trip.halts)].any()
        if covered and not only_one_to_halt and trips - share >= math.ceil(trucks) - _ROUNDING:
            return service.label
    busy = {service.label for service in services if service.stops}
    for service in services:
        trip = service.trip
        if (
            trip
            and trip.from_depot
            and trip.to_depot
            and service.share
            and service.label not in busy
        ):
            return service.label
    return None


def _has_twin(trip: TrackTrip, services: list[Service]) -> bool:
    """Tell whether another line joins the same two places."""
    others = [x.trip for x in services if x.trip and x.trip is not trip]
    return any(np.abs(x.ends_m - trip.ends_m).max() <= TOLERANCE_M for x in others)
