"""Cuts demands into parcels, each of which one truck brings in one visit."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from hazvrp_geo.vrp.fleet import FleetProblem
from hazvrp_geo.vrp.problem import FULL
from hazvrp_geo.vrp.route import Plan

# A search finds good combinations of about this many small parcels.
_MOST_SMALL_PARCELS = 40
_FINEST_PARTS_OF_A_TRUCK = 10


class Parcel(NamedTuple):
    """All or part of a stop's demand."""

    stop: int
    load: float


def parcels_of(problem: FleetProblem, plan: Plan) -> list[Parcel]:
    """Return a parcel for each visit of a plan, in its order."""
    return [
        Parcel(*x) for route in plan for x in zip(route.stops, problem.loads(route), strict=True)
    ]


def ways_to_cut(problem: FleetProblem) -> list[list[Parcel]]:
    """Return the sets of parcels that are worth a search, the plainest first.

    A demand that no truck can carry is cut into full loads and a remainder, for each size of
    truck; into equal parts; and, in a small study, into small parts that a visit can combine.
    """
    large = [stop for stop in problem.customers if problem.is_too_large(stop)]

    def cut_by(rule: Callable[[int], list[float]]) -> list[Parcel]:
        parts = {stop: rule(stop) for stop in large}
        return [
            Parcel(stop, load)
            for stop in problem.customers
            for load in parts.get(stop, [problem.demands[stop]])
        ]

    capacities = sorted({each.capacity for each in problem.types}, reverse=True)
    ways = [cut_by(partial(_full_loads, problem, capacity)) for capacity in capacities]
    ways.append(cut_by(partial(_equal_parts, problem)))
    if not any(problem.demand_sd[stop] for stop in large):
        small = cut_by(partial(_full_loads, problem, _small_part(problem)))
        if len(small) <= _MOST_SMALL_PARCELS:
            ways.append(small)
    most = max(2 * len(ways[0]), _MOST_SMALL_PARCELS)
    return [list(way) for way in dict.fromkeys(map(tuple, ways)) if len(way) <= most]


def _full_loads(problem: FleetProblem, capacity: float, stop: int) -> list[float]:
    demand, needed = problem.demands[stop], problem.room_needed(stop)
    capacity = min(capacity, problem.largest_capacity(stop))
    full = capacity * (demand / needed)
    count = math.ceil(needed / capacity / FULL) - 1
    return [*[full] * count, demand - count * full]


def _equal_parts(problem: FleetProblem, stop: int) -> list[float]:
    count = math.ceil(problem.room_needed(stop) / problem.largest_capacity(stop) / FULL)
    return [problem.demands[stop] / count] * count


def _small_part(problem: FleetProblem) -> float:
    """Return the amount of which every demand and capacity is a multiple, unless it is tiny."""
    capacities = [each.capacity for each in problem.types]
    common = math.gcd(*(round(1000 * x) for x in (*capacities, *problem.demands))) / 1000
    return max(common, max(capacities) / _FINEST_PARTS_OF_A_TRUCK)
