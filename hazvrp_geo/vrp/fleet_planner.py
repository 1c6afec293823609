"""The planner for unlike trucks, several depots, reloading, windows, and split or unsure demand."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hazvrp_geo.vrp import refusals
from hazvrp_geo.vrp.fleet import FleetProblem
from hazvrp_geo.vrp.parcels import Parcel, parcels_of, ways_to_cut
from hazvrp_geo.vrp.planner import LegMatrices, plan_price
from hazvrp_geo.vrp.problem import NoPlanError
from hazvrp_geo.vrp.pyvrp_model import PyvrpModel
from hazvrp_geo.vrp.reserves import loose_limit, safe_limits
from hazvrp_geo.vrp.route import Plan
from hazvrp_geo.vrp.timetable import TripTimes, timetable

_ITERATIONS_PER_PARCEL, _FEWEST_ITERATIONS, _MOST_ITERATIONS = 50, 20, 10_000
# Up to this many parcels, searches are so short that several are run.
_FEW_PARCELS = 12
_RESTARTS = 4
# Every figure is compared with the first plan, so its search is as long as for this many parcels.
_FIRST_SEARCH_PARCELS = 70
_MOST_CUTS = 25
_FEWER_TRUCKS_EFFORT = 0.3
# While trucks are being saved, each looks dearer by this many times the highest fixed cost.
_KEEP_FEW = 5
_DIAGNOSING_EFFORT = 0.2
_CLEARLY_LESS = 1 - 1e-9


@dataclass(frozen=True)
class FleetPlanner:
    """Searches with PyVRP, and holds each answer to the true limits before returning it."""

    problem: FleetProblem

    @property
    def timed(self) -> bool:
        """See `Planner`."""
        return self.problem.timed

    def best_plan(
        self,
        matrices: Sequence[LegMatrices],
        *,
        seed: int,
        effort: float = 1.0,
        start: Plan | None = None,
    ) -> Plan:
        """See `Planner`. A split demand keeps the parts that it has in `start`."""
        problem, matrices = self.problem, self._without_barred(matrices)
        if start is None:
            refusals.check_loads(problem)
            refusals.check_times(problem, matrices)
        best = self._search(matrices, seed, effort, start)
        if best is not None:
            return best if start else self._with_fewer_trucks(best, matrices, seed, effort)
        if start is not None:
            raise NoPlanError("No plan was found at these prices.")
        raise self._refusal(matrices, seed)

    def keeps_time(self, plan: Plan, minutes: Sequence[Sequence[float]]) -> bool:
        """See `Planner`."""
        return not self.timed or timetable(self.problem, plan, minutes) is not None

    def _without_barred(self, matrices: Sequence[LegMatrices]) -> list[LegMatrices]:
        found = []
        for truck, (price, minutes, per_truck) in zip(self.problem.types, matrices, strict=True):
            barred = np.isin(np.arange(len(price)), list(truck.barred))
            closed = barred[:, None] | barred
            price, minutes = np.where(closed, np.inf, price), np.where(closed, np.inf, minutes)
            found.append(LegMatrices(price, minutes, per_truck))
        return found

    def _search(
        self, matrices: Sequence[LegMatrices], seed: int, effort: float, start: Plan | None
    ) -> Plan | None:
        ways = ways_to_cut(self.problem) if start is None else [parcels_of(self.problem, start)]
        found = [start]
        for parcels in ways:
            found += self._solve(matrices, parcels, seed, effort, start)
        return self._best_of(found, matrices)

    def _with_fewer_trucks(
        self, best: Plan, matrices: Sequence[LegMatrices], seed: int, effort: float
    ) -> Plan:
        """Share out the work of the idlest truck for as long as that pays.

        A local search seldom does, since it saves no fixed cost until the last visit has moved.
        """
        problem, highest = self.problem, max(each.per_truck for each in matrices)
        keeping = [x._replace(per_truck=x.per_truck + _KEEP_FEW * highest) for x in matrices]
        while highest and best[-1].truck > 0:
            visits = Counter(route.truck for route in best for _ in route.stops)
            idlest = min(visits, key=visits.__getitem__)
            kept = tuple(route for route in best if route.truck != idlest)
            shared_out = tuple(route for route in best if route.truck == idlest)
            parcels = parcels_of(problem, kept + shared_out)
            plan = PyvrpModel(problem, keeping, parcels, safe_limits(problem, parcels)).solve(
                seed=seed,
                iterations=_iterations(parcels, _FEWER_TRUCKS_EFFORT * effort),
                start=kept,
                windows=self._windows_used(kept, matrices),
            )
            if plan is None or self._best_of([best, plan], matrices) is best:
                break
            best = plan
        return best

    def _best_of(self, found: list[Plan | None], matrices: Sequence[LegMatrices]) -> Plan | None:
        """Return the first of the cheapest plans that keep every limit."""
        best, least = None, math.inf
        for plan in found:
            if plan is not None and self._allows(plan, matrices):
                price = plan_price(plan, matrices)
                if price < _CLEARLY_LESS * least:
                    best, least = plan, price
        return best

    def _solve(
        self,
        matrices: Sequence[LegMatrices],
        parcels: list[Parcel],
        seed: int,
        effort: float,
        start: Plan | None,
    ) -> list[Plan | None]:
        """Search within safe limits on loads. Where that may lose much, try loose ones too."""
        problem, few = self.problem, len(parcels) <= _FEW_PARCELS
        restarts = _RESTARTS if few and start is None else 1
        seeds = np.random.SeedSequence(seed).generate_state(restarts).tolist()
        if start is None and not few:
            effort *= max(1.0, _FIRST_SEARCH_PARCELS / len(parcels))
        solve = partial(
            PyvrpModel.solve,
            iterations=_iterations(parcels, effort),
            start=start,
            windows=self._windows_used(start, matrices) if start else (),
        )
        safe = PyvrpModel(problem, matrices, parcels, safe_limits(problem, parcels))
        found = [solve(safe, seed=each) for each in seeds]
        stuck = start is None and not any(found)
        if not any(problem.demand_sd) or not (few or stuck):
            return found
        limits = [loose_limit(problem, parcels)]
        while seeds and len(limits) <= _MOST_CUTS:
            plan = solve(PyvrpModel(problem, matrices, parcels, limits), seed=seeds[-1])
            overloaded = [route for route in plan or () if not problem.fits(route)]
            limits += [loose_limit(problem, parcels, route) for route in overloaded]
            if not overloaded:
                found.append(plan)
                seeds.pop()
        return found

    def _times(self, plan: Plan, matrices: Sequence[LegMatrices]) -> list[TripTimes] | None:
        minutes = [[matrices[x.truck_type].minutes[leg] for leg in x.legs] for x in plan]
        return timetable(self.problem, plan, minutes)

    def _allows(self, plan: Plan, matrices: Sequence[LegMatrices]) -> bool:
        return all(map(self.problem.fits, plan)) and self._times(plan, matrices) is not None

    def _windows_used(self, plan: Plan, matrices: Sequence[LegMatrices]) -> list[int]:
        stops, times = [stop for x in plan for stop in x.stops], self._times(plan, matrices)
        if times is None:
            return [0] * len(stops)
        starts = (start for trip in times for start in trip.starts)
        return [
            sum(opens <= start for opens, _ in self.problem.windows[stop][1:])
            for stop, start in zip(stops, starts, strict=True)
        ]

    def _refusal(self, matrices: Sequence[LegMatrices], seed: int) -> NoPlanError:
        """Find the stops that the fullest plan leaves out, and the limits that are to blame."""
        problem = self.problem
        parcels = ways_to_cut(problem)[0]
        model = PyvrpModel(problem, matrices, parcels, safe_limits(problem, parcels), optional=True)
        fullest = model.solve(seed=seed, iterations=_iterations(parcels, 2 * _DIAGNOSING_EFFORT))
        binding = [
            words
            for words, relaxed in refusals.relaxations(problem).items()
            if replace(self, problem=relaxed)._search(matrices, seed, _DIAGNOSING_EFFORT, None)
        ]
        return refusals.no_plan(problem, fullest or (), binding)


def _iterations(parcels: Sequence[Parcel], effort: float) -> int:
    thorough = min(_ITERATIONS_PER_PARCEL * len(parcels), _MOST_ITERATIONS)
    return max(round(effort * thorough), _FEWEST_ITERATIONS)
