"""When each truck leaves, serves its stops and returns, given the minutes of its legs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from hazvrp_geo.vrp.fleet import FleetProblem
from hazvrp_geo.vrp.route import Plan, Route

# Absorbs the rounding of sums.
_MARGIN_MINUTES = 1e-7

_Trip = tuple[Route, Sequence[float]]


class TripTimes(NamedTuple):
    """Minutes after midnight. `starts` is when service starts at each stop."""

    leaves: float
    starts: list[float]
    returns: float


class _Day(NamedTuple):
    """`slack` is how much later the truck could begin and still meet the same windows."""

    trips: list[TripTimes]
    waiting: float
    slack: float


def timetable(
    problem: FleetProblem, plan: Plan, minutes: Sequence[Sequence[float]]
) -> list[TripTimes] | None:
    """Return the times of each route, or None if the plan cannot keep time.

    A truck begins as early as it can without adding to its waiting. It waits at the depot rather
    than laden at the first stop of a trip.
    """
    by_truck: dict[int, list[_Trip]] = {}
    for route, driving in zip(plan, minutes, strict=True):
        by_truck.setdefault(route.truck, []).append((route, driving))
    days = {}
    for truck, trips in by_truck.items():
        day = _best_day(problem, trips)
        if day is None:
            return None
        days[truck] = iter(day)
    return [next(days[route.truck]) for route in plan]


def _best_day(problem: FleetProblem, trips: list[_Trip]) -> list[TripTimes] | None:
    """Try each set of windows that a later beginning leads to, and keep the shortest day."""
    begins = problem.types[trips[0][0].truck_type].start
    best, shortest = None, problem.shift_minutes + _MARGIN_MINUTES
    choice = any(len(problem.windows[stop]) > 1 for route, _ in trips for stop in route.stops)
    while True:
        day = _day_from(problem, trips, begins)
        if day is None:
            break
        delayed = begins + max(min(day.waiting, day.slack), 0.0)
        length = day.trips[-1].returns - delayed
        if length < shortest:
            later = _day_from(problem, trips, delayed) if delayed > begins else day
            best, shortest = (later or day).trips, length - _MARGIN_MINUTES
        if not choice or day.slack == math.inf:
            break
        begins += max(day.slack, 0.0) + 2 * _MARGIN_MINUTES
    return best


def _day_from(problem: FleetProblem, trips: list[_Trip], begins: float) -> _Day | None:
    truck = problem.types[trips[0][0].truck_type]
    now, waiting, slack = begins + truck.loading_minutes, 0.0, math.inf
    found: list[TripTimes] = []
    for route, driving in trips:
        if found:
            now += truck.reload_minutes or 0.0
        starts = []
        for stop, leg_minutes in zip(route.stops, driving, strict=False):
            now += leg_minutes
            for opens, closes in problem.windows[stop]:
                if now <= closes + _MARGIN_MINUTES:
                    waiting += max(opens - now, 0.0)
                    now = max(now, opens)
                    slack = min(slack, waiting + closes - now)
                    break
            else:
                return None
            starts.append(now)
            now += problem.service_minutes[stop]
        now += driving[-1]
        found.append(TripTimes(starts[0] - driving[0], starts, now))
    if now > truck.end + _MARGIN_MINUTES or now == math.inf:
        return None
    return _Day(found, waiting, slack)
