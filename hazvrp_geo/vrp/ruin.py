"""Ruin and recreate, which leaves local optima that single tabu moves cannot leave.

Strings of neighbouring customers are removed and put back greedily, and the result is accepted
as in simulated annealing (Christiaens and Vanden Berghe, 2020). Unlike theirs, a route may be
overloaded or overlong, at a price that rises while the plan is infeasible and falls otherwise.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from hazvrp_geo.vrp.arrays import CostModel, PlanArrays
from hazvrp_geo.vrp.problem import FULL, RoutingProblem
from risk_models.arrays import Floats, Ints
from risk_models.compiled import helper, kernel

_COST, _LOAD, _TIME = range(3)
_MEAN_REMOVED = 10.0
_LONGEST_STRING = 10.0
_SKIP_RATE = 0.05  # The share of insertion places that are passed over at random.
# The paper's weights for the order of insertion, as running totals out of 11.
_AT_RANDOM, _HEAVIEST_FIRST, _FARTHEST_FIRST, _NEAREST_FIRST = 4, 8, 10, 11
_FALL_PER_RISE = 3.0  # The penalty settles where a quarter of the plans are feasible.
_PENALTY_RANGE = (1e-3, 1e100)


class RuinWorkspace(NamedTuple):
    """The memory that `ruin_and_recreate` works in."""

    totals: Floats  # Cost, load and time of each truck.
    kept_totals: Floats  # The touched trucks as they were, for undoing a rejected step.
    kept: PlanArrays
    touched: Ints
    is_touched: Ints
    truck_of: Ints
    removed: Ints
    ranks: Floats
    random_state: NDArray[np.uint64]

    @classmethod
    def of(cls, problem: RoutingProblem, rng: np.random.Generator) -> Self:
        """Make room for a problem."""
        trucks, size = problem.most_routes, len(problem.ids)
        return cls(
            totals=np.zeros((trucks, 3)),
            kept_totals=np.zeros((trucks, 3)),
            kept=PlanArrays.empty(problem),
            touched=np.zeros(trucks, dtype=np.int64),
            is_touched=np.zeros(trucks, dtype=np.int64),
            truck_of=np.zeros(size, dtype=np.int64),
            removed=np.zeros(size, dtype=np.int64),
            ranks=np.zeros(size),
            random_state=rng.integers(2**63, size=1, dtype=np.uint64),
        )


@helper
def _random(state: NDArray[np.uint64]) -> float:
    """Return a number in [0, 1) from the top bits of a 64-bit congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(np.int64(state[0] >> np.uint64(11))) / 2.0**53


@helper
def _excess(load: float, time: float) -> float:
    return (load - FULL if load > FULL else 0.0) + (time - FULL if time > FULL else 0.0)


@helper
def _copy_route(source: PlanArrays, target: PlanArrays, truck: int) -> None:
    target.sizes[truck] = source.sizes[truck]
    for place in range(source.sizes[truck] + 2):
        target.stops[truck, place] = source.stops[truck, place]


@helper
def _add_up(model: CostModel, plan: PlanArrays, totals: Floats, truck: int) -> None:
    """Sum a route from its legs, so that rounding errors do not accumulate."""
    cost = load = time = 0.0
    for place in range(plan.sizes[truck] + 1):
        stop, following = plan.stops[truck, place], plan.stops[truck, place + 1]
        cost += model.cost[stop, following]
        load += model.load[stop]
        if model.timed:
            time += model.time[stop, following]
    totals[truck, _COST], totals[truck, _LOAD], totals[truck, _TIME] = cost, load, time


@helper
def _touch(plan: PlanArrays, work: RuinWorkspace, truck: int, touched: int) -> int:
    """Keep a route before its first change, and return the number of routes kept."""
    if work.is_touched[truck]:
        return touched
    work.is_touched[truck] = 1
    work.touched[touched] = truck
    _copy_route(plan, work.kept, truck)
    for total in range(3):
        work.kept_totals[truck, total] = work.totals[truck, total]
    return touched + 1


@helper
def _ruin(model: CostModel, plan: PlanArrays, work: RuinWorkspace, routes: int) -> tuple[int, int]:
    """Cut a string from each of a few neighbouring routes; count the customers and routes."""
    state, customers = work.random_state, len(model.load) - 1
    longest = min(_LONGEST_STRING, customers / routes)
    strings = int(_random(state) * (4 * _MEAN_REMOVED / (1 + longest) - 1)) + 1
    centre = int(_random(state) * customers) + 1
    removed = touched = int(np.int64(0))  # A literal would compile `_touch` twice.
    for rank in range(model.near.shape[1]):
        customer = model.near[centre, rank]
        truck = work.truck_of[customer]
        if work.is_touched[truck]:
            continue
        touched = _touch(plan, work, truck, touched)
        size, place = plan.sizes[truck], 1
        while plan.stops[truck, place] != customer:
            place += 1
        length = int(_random(state) * min(float(size), longest)) + 1
        spared = 0  # Half of the strings keep a run of customers in their middle.
        if 1 < length < size and _random(state) < 0.5:
            spared = 1
            while length + spared < size and _random(state) > 0.1:
                spared += 1
        span = length + spared
        earliest, latest = max(1, place - span + 1), min(place, size - span + 1)
        first = earliest + int(_random(state) * (latest - earliest + 1))
        gap = first + 1 + int(_random(state) * (length - 1))
        free = first
        for place in range(first, size + 2):
            if place >= first + span or gap <= place < gap + spared:
                plan.stops[truck, free] = plan.stops[truck, place]
                free += 1
            else:
                work.removed[removed] = plan.stops[truck, place]
                removed += 1
        plan.sizes[truck] = size - length
        _add_up(model, plan, work.totals, truck)
        if touched == strings:
            break
    return removed, touched


@helper
def _order_removed(model: CostModel, work: RuinWorkspace, removed: int) -> None:
    """Sort the removed customers at random, or heaviest, farthest or nearest first."""
    rule = _random(work.random_state) * _NEAREST_FIRST
    for count in range(removed):
        customer = work.removed[count]
        if rule < _AT_RANDOM:
            rank = _random(work.random_state)
        elif rule < _HEAVIEST_FIRST:
            rank = -model.load[customer]
        else:
            round_trip = model.cost[0, customer] + model.cost_into[0, customer]
            rank = round_trip * (rule - _FARTHEST_FIRST)  # Negative for farthest first.
        place = count  # Insertion sort: there are about ten customers.
        while place and work.ranks[place - 1] > rank:
            work.ranks[place], work.removed[place] = work.ranks[place - 1], work.removed[place - 1]
            place -= 1
        work.ranks[place], work.removed[place] = rank, customer


@helper
def _detour(matrix: Floats, before: int, stop: int, after: int) -> float:
    return matrix[before, stop] + matrix[stop, after] - matrix[before, after]  # type: ignore[no-any-return]


@helper
def _cheapest_place(
    model: CostModel,
    plan: PlanArrays,
    work: RuinWorkspace,
    customer: int,
    trucks: int,
    penalty: float,
) -> tuple[int, int]:
    """Return the truck and the place after which a customer adds least, skipping a few."""
    least, best_truck, best_place = math.inf, 0, 0
    into, out_of = model.cost_into[customer], model.cost[customer]
    # Trucks with room go first: most others can then be skipped on their fine alone.
    for overloading in range(2):
        for truck in range(trucks):
            load, time = work.totals[truck, _LOAD], work.totals[truck, _TIME]
            loaded = load + model.load[customer]
            if (loaded > FULL) != overloading:
                continue
            fine = penalty * (loaded - max(load, FULL)) if overloading else 0.0
            if overloading and fine >= least:
                continue
            stops = plan.stops[truck]
            after = stops[0]
            for place in range(plan.sizes[truck] + 1):
                before, after = after, stops[place + 1]
                price = fine + into[before] + out_of[after] - model.cost[before, after]
                if price >= least:
                    continue
                if model.timed:
                    longer = time + _detour(model.time, before, customer, after)
                    price += penalty * (max(longer, FULL) - max(time, FULL))
                if price < least and _random(work.random_state) >= _SKIP_RATE:
                    least, best_truck, best_place = price, truck, place
    return best_truck, best_place


@helper
def _insert(
    model: CostModel, plan: PlanArrays, totals: Floats, customer: int, truck: int, place: int
) -> None:
    stops = plan.stops[truck]
    totals[truck, _LOAD] += model.load[customer]
    if model.timed:
        totals[truck, _TIME] += _detour(model.time, stops[place], customer, stops[place + 1])
    plan.sizes[truck] += 1
    for later in range(plan.sizes[truck], place, -1):
        stops[later + 1] = stops[later]
    stops[place + 1] = customer


@helper
def _note_trucks(plan: PlanArrays, truck_of: Ints, truck: int) -> None:
    for place in range(1, plan.sizes[truck] + 1):
        truck_of[plan.stops[truck, place]] = truck


@helper
def _survey(plan: PlanArrays, totals: Floats, trucks: int) -> tuple[float, bool, int, int]:
    """Return a plan's cost, its feasibility, its routes, and the trucks up to one spare."""
    cost, excess, routes, last = 0.0, 0.0, 0, 0
    for truck in range(trucks):
        if plan.sizes[truck]:
            cost += totals[truck, _COST]
            excess += _excess(totals[truck, _LOAD], totals[truck, _TIME])
            routes, last = routes + 1, truck
    return cost, excess == 0, routes, min(last + 2, len(plan.sizes))


@kernel
def ruin_and_recreate(
    model: CostModel,
    plan: PlanArrays,
    best: PlanArrays,
    work: RuinWorkspace,
    best_cost: float,
    penalty: float,
    rise: float,
    steps: int,
    heat: float,
    cooling: float,
) -> tuple[float, float]:
    """Search from `plan`, keeping in `best` any feasible plan that beats `best_cost`.

    The temperature starts at `heat` and is multiplied by `cooling` at each step. `penalty` is
    the price of a truckload or shift of excess, and grows by the share `rise` at each step that
    ends infeasible. Returns the new best cost and the new penalty.
    """
    fleet, totals, kept = len(plan.sizes), work.totals, work.kept_totals
    for truck in range(fleet):
        _add_up(model, plan, totals, truck)
        _note_trucks(plan, work.truck_of, truck)
    cost, feasible, routes, trucks = _survey(plan, totals, fleet)

    for _ in range(steps):
        # 1. Remove strings of customers, and put each back in its cheapest place.
        removed, touched = _ruin(model, plan, work, routes)
        _order_removed(model, work, removed)
        for count in range(removed):
            customer = work.removed[count]
            truck, place = _cheapest_place(model, plan, work, customer, trucks, penalty)
            touched = _touch(plan, work, truck, touched)
            _insert(model, plan, totals, customer, truck, place)
            trucks = min(max(trucks, truck + 2), fleet)

        # 2. Accept the result by the rule of simulated annealing, or restore the routes.
        added_cost = added_excess = 0.0
        for count in range(touched):
            truck = work.touched[count]
            _add_up(model, plan, totals, truck)
            added_cost += totals[truck, _COST] - kept[truck, _COST]
            added_excess += _excess(totals[truck, _LOAD], totals[truck, _TIME])
            added_excess -= _excess(kept[truck, _LOAD], kept[truck, _TIME])
        tolerated = -heat * math.log(1 - _random(work.random_state))
        accepted = added_cost + penalty * added_excess < tolerated
        for count in range(touched):
            truck = work.touched[count]
            work.is_touched[truck] = 0
            if accepted:
                _note_trucks(plan, work.truck_of, truck)
            else:
                _copy_route(work.kept, plan, truck)
                for total in range(3):
                    totals[truck, total] = kept[truck, total]

        # 3. Keep a new best plan, adapt the penalty, and cool.
        if accepted:
            cost, feasible, routes, trucks = _survey(plan, totals, trucks)
        if feasible and cost < best_cost:
            best_cost = cost
            for truck in range(fleet):
                if plan.sizes[truck] or best.sizes[truck]:
                    _copy_route(plan, best, truck)
        penalty *= 1 - _FALL_PER_RISE * rise if feasible else 1 + rise
        penalty = min(max(penalty, _PENALTY_RANGE[0]), _PENALTY_RANGE[1])
        heat *= cooling
    return best_cost, penalty
