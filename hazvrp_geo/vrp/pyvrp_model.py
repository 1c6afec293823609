"""One search by PyVRP (Wouda, Lan and Kool, 2024), and the translation to its whole numbers.

Times and loads are rounded against the truck, so a plan that PyVRP accepts keeps the true limits.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pyvrp
from pyvrp import search
from pyvrp.stop import MaxIterations

from hazvrp_geo.vrp.fleet import FleetProblem
from hazvrp_geo.vrp.parcels import Parcel
from hazvrp_geo.vrp.planner import LegMatrices
from hazvrp_geo.vrp.problem import FULL
from hazvrp_geo.vrp.reserves import LoadLimit
from hazvrp_geo.vrp.route import Plan, Route
from risk_models.arrays import Floats, Ints

# A typical leg, ten minutes and a tenth of a truck all come to about 10⁵ units.
_TYPICAL_PRICE, _HIGHEST_PRICE = 1e5, 1e9
_TICKS_PER_MINUTE = 6000
_LOAD_DIGITS = 6
_NEVER = np.iinfo(np.int64).max
_NEIGHBOURS, _MOST_PERTURBED = 20, 15
# For each unit of a breach. The highest leaves room for any sum in 64 bits.
_FIRST_PENALTY, _LOWEST_PENALTY, _HIGHEST_PENALTY = 1.0, 0.01, 1e7
_PENALTY_PERIOD = 10
# Late acceptance needs a run of many times its memory to settle.
_ITERATIONS_PER_MEMORY = 50


class PyvrpModel:
    """A problem at some prices. With `optional`, it serves as many parcels as it can."""

    def __init__(
        self,
        problem: FleetProblem,
        matrices: Sequence[LegMatrices],
        parcels: Sequence[Parcel],
        limits: Sequence[LoadLimit],
        *,
        optional: bool = False,
    ) -> None:
        self._problem, self._parcels = problem, parcels
        prices, per_truck, ceiling = _whole_prices(matrices, len(parcels))
        weights, rooms = _whole_loads(problem, limits)
        # A parcel has a client for each window of its stop, of which one is visited.
        self._parcel_of: list[int] = []
        clients: list[pyvrp.Client] = []
        groups: list[pyvrp.ClientGroup] = []
        for number, parcel in enumerate(parcels):
            windows = problem.windows[parcel.stop]
            group = len(groups) if len(windows) > 1 else None
            if group is not None:
                members = list(range(len(clients), len(clients) + len(windows)))
                groups.append(pyvrp.ClientGroup(members, required=not optional))
            for opens, closes in windows:
                self._parcel_of.append(number)
                client = pyvrp.Client(
                    parcel.stop,
                    delivery=weights[number],
                    tw_early=min(_ticks_up(opens), _ticks_down(closes)),
                    tw_late=_ticks_down(closes),
                    prize=ceiling // 2 if optional else 0,
                    required=group is None and not optional,
                    group=group,
                )
                clients.append(client)
        # Each type has two depots at one place: where its day begins, and where it reloads.
        depots, types = [], []
        for number, truck in enumerate(problem.types):
            for minutes in (truck.loading_minutes, truck.reload_minutes or 0.0):
                depots.append(pyvrp.Depot(truck.depot, service_duration=_ticks_up(minutes)))
            vehicle_type = pyvrp.VehicleType(
                num_available=min(truck.count, len(parcels)),
                capacity=rooms[number],
                start_depot=2 * number,
                end_depot=2 * number,
                fixed_cost=per_truck[number],
                tw_early=min(_ticks_up(truck.start), _ticks_down(truck.end)),
                tw_late=_ticks_down(truck.end),
                shift_duration=_ticks_down(problem.shift_minutes),
                profile=number,
                reload_depots=[] if truck.reload_minutes is None else [2 * number + 1],
            )
            types.append(vehicle_type)
        locations = [pyvrp.Location(0, 0) for _ in problem.ids]
        durations: list[Any] = [_whole_minutes(problem, each.minutes) for each in matrices]
        self._data = pyvrp.ProblemData(locations, clients, depots, types, prices, durations, groups)

    def solve(
        self, *, seed: int, iterations: int, start: Plan | None = None, windows: Sequence[int] = ()
    ) -> Plan | None:
        """Return the best plan found within the limits, or None.

        The first parcels are the visits of `start`, in order, and `windows` says which window each
        of those uses. Any further parcels are inserted.
        """
        data, rng = self._data, pyvrp.RandomNumberGenerator(seed=seed % 2**32)
        near = search.compute_neighbours(data, search.NeighbourhoodParams(0.2, _NEIGHBOURS))
        perturbation = search.PerturbationManager(search.PerturbationParams(1, _MOST_PERTURBED))
        local_search = search.LocalSearch(data, rng, near, perturbation)
        for operator in search.OPERATORS:
            if operator.supports(data):
                local_search.add_operator(operator(data))
        penalties = _Penalties(data.num_load_dimensions)
        if start is None:
            first = pyvrp.Solution.make_random(data, rng)
            first = local_search(first, penalties.max_cost_evaluator(), exhaustive=True)
        else:
            first = self._solution(start, windows)
            if not first.is_complete():
                first = local_search(first, penalties.cost_evaluator(), exhaustive=True)
        memory = max(iterations // _ITERATIONS_PER_MEMORY, 1)
        options = pyvrp.IteratedLocalSearchParams(history_length=memory)
        method = pyvrp.IteratedLocalSearch(data, penalties, local_search, first, options)
        best = method.run(MaxIterations(iterations), collect_stats=False).best
        return self._plan(best) if best.is_feasible() else None

    def _solution(self, plan: Plan, windows: Sequence[int]) -> pyvrp.Solution:
        clients = (self._parcel_of.index(parcel) + x for parcel, x in enumerate(windows))
        days: dict[tuple[int, int], list[pyvrp.Activity]] = defaultdict(list)
        for route in plan:
            day = days[route.truck, route.truck_type]
            if day:
                day.append(pyvrp.Activity(pyvrp.ActivityType.DEPOT, 2 * route.truck_type + 1))
            day += [pyvrp.Activity(pyvrp.ActivityType.CLIENT, next(clients)) for _ in route.stops]
        routes = [pyvrp.Route(self._data, day, kind) for (_, kind), day in days.items()]
        return pyvrp.Solution(self._data, routes)

    def _plan(self, solution: pyvrp.Solution) -> Plan:
        days = []
        for route in solution.routes():
            runs = groupby(route, key=lambda activity: activity.is_client())
            trips = [self._visits([x.idx for x in run]) for is_client, run in runs if is_client]
            days.append((route.vehicle_type(), trips))
        return tuple(
            Route(
                stops=tuple(visit.stop for visit in trip),
                loads=tuple(visit.load for visit in trip) if self._problem.split else (),
                truck=truck,
                truck_type=truck_type,
                depot=self._problem.types[truck_type].depot,
            )
            for truck, (truck_type, trips) in enumerate(sorted(days))
            for trip in trips
        )

    def _visits(self, clients: list[int]) -> list[Parcel]:
        """Return a trip's parcels, with those joined that follow each other at one stop."""
        parcels = [self._parcels[self._parcel_of[client]] for client in clients]
        runs = groupby(parcels, key=lambda parcel: parcel.stop)
        return [Parcel(stop, math.fsum(x.load for x in run)) for stop, run in runs]


class _Penalties(pyvrp.PenaltyManager):
    """Adapts within the few hundred iterations of a game's response, and issues no warning."""

    def __init__(self, load_limits: int) -> None:
        bounds = pyvrp.PenaltyParams(min_penalty=_LOWEST_PENALTY, max_penalty=_HIGHEST_PENALTY)
        super().__init__(([_FIRST_PENALTY] * load_limits, _FIRST_PENALTY, 0.0), bounds)
        self._prices = np.full(load_limits + 1, _FIRST_PENALTY)
        self._breaches, self._seen = np.zeros(load_limits + 1), 0

    def register(self, sol: pyvrp.Solution) -> None:
        self._breaches += [excess > 0 for excess in (*sol.excess_load(), sol.time_warp())]
        self._seen += 1
        if self._seen == _PENALTY_PERIOD:
            factors = np.interp(self._breaches / self._seen, [0, 0.4, 0.9, 1], [0.8, 1, 1.3, 3])
            self._prices = np.clip(self._prices * factors, _LOWEST_PENALTY, _HIGHEST_PENALTY)
            self._breaches[:], self._seen = 0, 0

    def cost_evaluator(self) -> pyvrp.CostEvaluator:
        *loads, time = self._prices.tolist()
        return pyvrp.CostEvaluator(loads, time, 0.0)


def _whole_prices(matrices: Sequence[LegMatrices], visits: int) -> tuple[list[Any], list[int], int]:
    """Return the prices of legs and of trucks, and that of a leg which cannot be driven.

    Prices are scaled by their own size, since those of risk are tiny.
    """
    known = np.concatenate([each.price[np.isfinite(each.price)] for each in matrices])
    typical = float(np.median(known[known > 0])) if known.any() else 1.0
    highest = max(float(known.max(initial=typical)), *(each.per_truck for each in matrices))
    scale = min(_TYPICAL_PRICE / typical, _HIGHEST_PRICE / highest)
    # A visit adds at most two legs and a truck, so this is over twice any plan's price.
    ceiling = math.ceil(8 * visits * highest * scale)
    prices = []
    for each in matrices:
        price = np.minimum(np.rint(each.price * scale), ceiling).astype(np.int64)
        np.fill_diagonal(price, 0)
        prices.append(price)
    return prices, [round(each.per_truck * scale) for each in matrices], ceiling


def _whole_minutes(problem: FleetProblem, driving: Floats) -> Ints:
    """Service counts towards the leg that follows, so parcels in one visit share it."""
    minutes = np.where(np.isfinite(driving), driving, 0.0)
    minutes += np.array(problem.service_minutes)[:, None]
    np.fill_diagonal(minutes, 0.0)
    return _up(minutes * _TICKS_PER_MINUTE)


def _whole_loads(
    problem: FleetProblem, limits: Sequence[LoadLimit]
) -> tuple[list[list[int]], list[list[int]]]:
    """Return each parcel's weights and each type's room. A power of ten keeps round loads exact."""
    largest = max(each.capacity for each in problem.types)
    scale = 10.0 ** (_LOAD_DIGITS - math.floor(math.log10(largest)))
    weights, rooms = [], []
    for limit in limits:
        own = _up(limit.weights * scale)
        room = -_up(-np.minimum(limit.room * scale, own.sum()))
        # A parcel that fills a truck exactly must still fit after rounding.
        for exact, whole in zip(limit.room, room, strict=True):
            own = np.where(limit.weights <= exact * FULL, np.minimum(own, whole), own)
        weights.append(own)
        rooms.append(room)
    return np.transpose(weights).tolist(), np.transpose(rooms).tolist()


def _up(values: Floats) -> Ints:
    """Round up, except for the error of floating point."""
    return np.ceil(values - 1e-6).astype(np.int64)


def _ticks_up(minutes: float) -> int:
    return math.ceil(minutes * _TICKS_PER_MINUTE - 1e-6)


def _ticks_down(minutes: float) -> int:
    return _NEVER if minutes == math.inf else math.floor(minutes * _TICKS_PER_MINUTE + 1e-6)
