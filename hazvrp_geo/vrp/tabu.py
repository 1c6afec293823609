"""Tabu search: take the best move that does not undo a recent one, even if it costs more.

The moves are Osman's (1993) 1-interchange, Or-opt, 2-opt, 2-opt* and Vidal's (2022) SWAP*. Each
is tried only where it links a customer to a near neighbour. A link that a move breaks may not
be made again for `tenure` moves, unless that gives a new best plan.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from hazvrp_geo.vrp.arrays import CostModel, PlanArrays
from hazvrp_geo.vrp.problem import FULL, RoutingProblem
from risk_models.arrays import Floats, Ints
from risk_models.compiled import helper, kernel

# The named moves. Each makes the link from a stop, the tail, to another, the head. They are plain
# integers because compiled code loops over them and stores them in arrays.
(
    RELOCATE_TAIL,  # Put the tail just before the head.
    OR_OPT_TWO_TO_TAIL,  # The same for the two stops that end with the tail,
    OR_OPT_THREE_TO_TAIL,  # and for three.
    RELOCATE_HEAD,  # Put the head just after the tail.
    OR_OPT_TWO_FROM_HEAD,  # The same for the two stops that start with the head,
    OR_OPT_THREE_FROM_HEAD,  # and for three.
    SWAP_HEAD,  # Swap the head with the stop after the tail.
    SWAP_TAIL,  # Swap the tail with the stop before the head.
    TWO_OPT_STAR,  # Swap the ends of the two routes.
    TWO_OPT_AFTER_TAIL,  # Reverse the stops after the tail, up to the head.
    TWO_OPT_FROM_TAIL,  # Reverse the stops from the tail to the one before the head.
    SWAP_STAR,  # Swap tail and head, each into its best place. This one makes no link.
) = NAMED_MOVES = range(12)

# What a named move does to the routes.
IMPOSSIBLE, EXCHANGE, REVERSE, EXCHANGE_ELSEWHERE = range(4)

_NONE = -1  # No named move, or no truck.
_COST, _LOAD, _TIME, _COST_BACK, _TIME_BACK = range(5)
_NEIGHBOURS = 10
_SWAP_STAR_NEIGHBOURS = 4
# These two ranks stand for the depot of an idle truck. Real neighbours have ranks from 1.
_TO_DEPOT, _FROM_DEPOT = -1, 0
_PENALTY_STEP = 1.3
_REPEAT_PRICE = 0.1
_ROUNDING = 1e-12

Ends = tuple[int, int, int, int]
"""The truck and place of the tail of a link, then those of its head."""


class Run(NamedTuple):
    """Consecutive stops that leave their places, and where the stops that replace them go."""

    truck: int
    first: int
    length: int  # May be 0.
    entry: int  # Arriving stops go in before the stop that is now at this place.


class Move(NamedTuple):
    """An exchange of two runs, or the reversal of the first."""

    kind: int
    one: Run
    other: Run


class TabuWorkspace(NamedTuple):
    """The memory that `tabu_search` works in."""

    sums: Floats  # Running totals from the depot to each place of each truck.
    truck_of: Ints
    place_of: Ints
    spare: PlanArrays
    tabu_until: NDArray[np.int32]  # By link.
    repeats: NDArray[np.int32]  # How often a move has made each link.
    # The best named move from each customer to each neighbour, and its added cost and excess.
    # They hold until either route changes.
    best_names: Ints
    prices: Floats

    @classmethod
    def of(cls, problem: RoutingProblem) -> Self:
        """Make room for a problem."""
        size = len(problem.ids)
        return cls(
            sums=np.zeros((problem.most_routes, size + 1, 5)),
            truck_of=np.zeros(size, dtype=np.int64),
            place_of=np.zeros(size, dtype=np.int64),
            spare=PlanArrays.empty(problem),
            tabu_until=np.zeros((size, size), dtype=np.int32),
            repeats=np.zeros((size, size), dtype=np.int32),
            best_names=np.zeros((size, _NEIGHBOURS + 2), dtype=np.int64),
            prices=np.zeros((size, _NEIGHBOURS + 2, 2)),
        )


@helper
def _excess(load: float, time: float) -> float:
    return (load - FULL if load > FULL else 0.0) + (time - FULL if time > FULL else 0.0)


@helper
def index_route(model: CostModel, plan: PlanArrays, work: TabuWorkspace, truck: int) -> None:
    """Note where a truck's customers are, and its running totals in both directions."""
    sums = work.sums[truck]
    for place in range(1, plan.sizes[truck] + 2):
        before, stop = plan.stops[truck, place - 1], plan.stops[truck, place]
        work.truck_of[stop], work.place_of[stop] = truck, place
        sums[place, _COST] = sums[place - 1, _COST] + model.cost[before, stop]
        sums[place, _COST_BACK] = sums[place - 1, _COST_BACK] + model.cost[stop, before]
        sums[place, _LOAD] = sums[place - 1, _LOAD] + model.load[stop]
        if model.timed:
            sums[place, _TIME] = sums[place - 1, _TIME] + model.time[before, stop]
            sums[place, _TIME_BACK] = sums[place - 1, _TIME_BACK] + model.time[stop, before]


@helper
def _change(
    matrix: Floats, total: int, plan: PlanArrays, sums: Floats, kind: int, own: Run, other: Run
) -> float:
    """Return what a move adds to the cost or time of the truck of `own`, in constant time."""
    stops, truck = plan.stops, own.truck
    first, last = own.first, own.first + own.length - 1
    before, after = stops[truck, first - 1], stops[truck, last + 1]
    change: float
    if kind == EXCHANGE_ELSEWHERE:
        leaving, coming = stops[truck, first], stops[other.truck, other.first]
        change = matrix[before, after] - matrix[before, leaving] - matrix[leaving, after]
        left = stops[truck, own.entry - 1]
        right = after if own.entry == first else stops[truck, own.entry]
        change += matrix[left, coming] + matrix[coming, right] - matrix[left, right]
        return float(change)
    change = sums[truck, first - 1, total] - sums[truck, last + 1, total]
    if kind == REVERSE:
        back = _COST_BACK if total == _COST else _TIME_BACK
        change += sums[truck, last, back] - sums[truck, first, back]
        change += matrix[before, stops[truck, last]] + matrix[stops[truck, first], after]
    elif other.length:
        donor, start, end = other.truck, other.first, other.first + other.length - 1
        change += sums[donor, end, total] - sums[donor, start, total]
        change += matrix[before, stops[donor, start]] + matrix[stops[donor, end], after]
    else:
        change += matrix[before, after]
    return float(change)


@helper
def _load_of(sums: Floats, run: Run) -> float:
    last = run.first + run.length - 1
    return float(sums[run.truck, last, _LOAD] - sums[run.truck, run.first - 1, _LOAD])


@helper
def price_move(
    model: CostModel, plan: PlanArrays, sums: Floats, move: Move, penalty: float, cutoff: float
) -> tuple[float, float]:
    """Return what a move adds to the cost and to the excess load and time.

    A move that cannot be cheaper than `cutoff`, with its excess priced, may return infinity.
    """
    kind, one, other = move
    # Numba would compile `_change` again for each literal constant.
    cost_total, time_total = int(np.int64(_COST)), int(np.int64(_TIME))
    added_cost = _change(model.cost, cost_total, plan, sums, kind, one, other)
    if kind != REVERSE:
        added_cost += _change(model.cost, cost_total, plan, sums, kind, other, one)

    a, b = one.truck, other.truck
    end_a, end_b = plan.sizes[a] + 1, plan.sizes[b] + 1
    load_a, time_a = sums[a, end_a, _LOAD], sums[a, end_a, _TIME]
    load_b, time_b = (sums[b, end_b, _LOAD], sums[b, end_b, _TIME]) if a != b else (0.0, 0.0)
    excess = _excess(load_a, time_a) + _excess(load_b, time_b)
    if added_cost - penalty * excess >= cutoff:
        return math.inf, 0.0

    if a != b:
        gained = _load_of(sums, other) - _load_of(sums, one)
        load_a, load_b = load_a + gained, load_b - gained
    if model.timed:
        time_a += _change(model.time, time_total, plan, sums, kind, one, other)
        if kind != REVERSE:
            added_time = _change(model.time, time_total, plan, sums, kind, other, one)
            if a == b:
                time_a += added_time
            else:
                time_b += added_time
    return added_cost, _excess(load_a, time_a) + _excess(load_b, time_b) - excess


@helper
def _best_gap(cost: Floats, plan: PlanArrays, truck: int, leaving: int, customer: int) -> int:
    """Return the place after which a customer fits best, once the one at `leaving` has gone."""
    least, best = math.inf, 0
    for place in range(plan.sizes[truck] + 1):
        if place != leaving:
            left = plan.stops[truck, place]
            right = plan.stops[truck, place + 2 if place == leaving - 1 else place + 1]
            detour = cost[left, customer] + cost[customer, right] - cost[left, right]
            if detour < least:
                least, best = detour, place
    return best


@helper
def named_move(cost: Floats, plan: PlanArrays, name: int, ends: Ends, wide: bool) -> Move:
    """Return what a named move does for the tail at place i of truck a and the head at j of b.

    Unless `wide`, routes exchange single customers only, as in the published method.
    """
    a, i, b, j = ends
    size_a, size_b = plan.sizes[a], plan.sizes[b]
    kind = EXCHANGE
    first_a, length_a, first_b, length_b = i + 1, 0, j, 0
    if name <= OR_OPT_THREE_TO_TAIL:
        length_a = 1 + name - RELOCATE_TAIL
        first_a = i + 1 - length_a
    elif name <= OR_OPT_THREE_FROM_HEAD:
        length_b = 1 + name - RELOCATE_HEAD
    elif name == SWAP_HEAD:
        length_a = length_b = 1
    elif name == SWAP_TAIL:
        first_a, first_b = i, j - 1
        length_a = length_b = 1
    elif name == TWO_OPT_STAR:
        length_a, length_b = size_a - i, size_b - j + 1
    elif name <= TWO_OPT_FROM_TAIL:
        kind = REVERSE if a == b and j > i + 1 else IMPOSSIBLE
        first_a = i + 1 if name == TWO_OPT_AFTER_TAIL else i
        length_a = j - i
    else:  # SWAP_STAR
        kind = EXCHANGE_ELSEWHERE if wide and a != b else IMPOSSIBLE
        first_a = i
        length_a = length_b = 1

    fits_a = first_a >= 1 and first_a + length_a <= size_a + 1
    fits_b = first_b >= 1 and first_b + length_b <= size_b + 1
    entry_a, entry_b = first_a, first_b
    if not (fits_a and fits_b) or length_a + length_b == 0:
        kind = IMPOSSIBLE
    elif kind == EXCHANGE:
        # Within a route, runs that touch share a leg, which would be priced twice.
        touching = a == b and first_a + length_a >= first_b and first_b + length_b >= first_a
        too_long = a != b and not wide and (length_a > 1 or length_b > 1)
        if touching or too_long:
            kind = IMPOSSIBLE
    elif kind == EXCHANGE_ELSEWHERE:
        entry_a = _best_gap(cost, plan, a, i, plan.stops[b, j]) + 1
        entry_b = _best_gap(cost, plan, b, j, plan.stops[a, i]) + 1
    return Move(kind, Run(a, first_a, length_a, entry_a), Run(b, first_b, length_b, entry_b))


@helper
def _copy_route(source: PlanArrays, target: PlanArrays, truck: int) -> None:
    target.sizes[truck] = source.sizes[truck]
    for place in range(source.sizes[truck] + 2):
        target.stops[truck, place] = source.stops[truck, place]


@helper
def apply_move(plan: PlanArrays, old: PlanArrays, move: Move) -> None:
    """Make a move, leaving the two routes as they were in `old`."""
    kind, one, other = move
    _copy_route(plan, old, one.truck)
    _copy_route(plan, old, other.truck)
    if kind == REVERSE:
        last = one.first + one.length - 1
        for step in range(one.length):
            plan.stops[one.truck, one.first + step] = old.stops[one.truck, last - step]
        return
    for side in range(1 if one.truck == other.truck else 2):
        truck = other.truck if side else one.truck
        written = 0
        for place in range(old.sizes[truck] + 2):
            stays = True
            for leaving, coming in ((one, other), (other, one)):
                if leaving.truck != truck:
                    continue
                if leaving.first <= place < leaving.first + leaving.length:
                    stays = False
                if place == leaving.entry:
                    for step in range(coming.length):
                        plan.stops[truck, written] = old.stops[coming.truck, coming.first + step]
                        written += 1
            if stays:
                plan.stops[truck, written] = old.stops[truck, place]
                written += 1
        plan.sizes[truck] = written - 2


@helper
def _survey(plan: PlanArrays, sums: Floats) -> tuple[float, float, int]:
    """Return a plan's cost, its excess, and the first idle truck if there is one."""
    cost, excess, idle = 0.0, 0.0, _NONE
    for truck in range(len(plan.sizes)):
        end = plan.sizes[truck] + 1
        if end > 1:
            cost += sums[truck, end, _COST]
            excess += _excess(sums[truck, end, _LOAD], sums[truck, end, _TIME])
        elif idle == _NONE:
            idle = truck
    return cost, excess, idle


@helper
def _forbid_broken_links(plan: PlanArrays, work: TabuWorkspace, truck: int, until: int) -> None:
    """Make tabu each link that a truck drove before the last move and that is now gone."""
    for place in range(work.spare.sizes[truck] + 1):
        tail, head = work.spare.stops[truck, place], work.spare.stops[truck, place + 1]
        if tail:
            intact = plan.stops[work.truck_of[tail], work.place_of[tail] + 1] == head
        else:
            intact = work.place_of[head] == 1
        if not intact:
            work.tabu_until[tail, head] = until


@helper
def _best_name(
    model: CostModel,
    plan: PlanArrays,
    sums: Floats,
    ends: Ends,
    rank: int,
    penalty: float,
    wide: bool,
) -> tuple[int, float, float]:
    """Return the best named move for one link, and what it adds to the cost and the excess."""
    least, best, best_cost, best_excess = math.inf, _NONE, 0.0, 0.0
    # SWAP* scans both routes, so it is tried for the nearest neighbours only.
    last_name = SWAP_STAR if rank <= _SWAP_STAR_NEIGHBOURS else TWO_OPT_FROM_TAIL
    for name in range(last_name + 1):
        move = named_move(model.cost, plan, name, ends, wide)
        if move.kind == IMPOSSIBLE:
            continue
        added_cost, added_excess = price_move(model, plan, sums, move, penalty, least)
        price = added_cost + penalty * added_excess
        if price < least:
            least, best, best_cost, best_excess = price, name, added_cost, added_excess
    return best, best_cost, best_excess


@helper
def _link(near: Ints, customer: int, rank: int) -> tuple[int, int]:
    """Return the tail and head of the link between a customer and its neighbour of a rank."""
    if rank == _TO_DEPOT:
        return customer, 0
    if rank == _FROM_DEPOT:
        return 0, customer
    return customer, near[customer, rank]


@helper
def _ends(work: TabuWorkspace, tail: int, head: int, idle: int) -> Ends:
    """Locate a link's stops. The depot stands for the start or the end of the idle truck."""
    a, i = (work.truck_of[tail], work.place_of[tail]) if tail else (idle, 0)
    b, j = (work.truck_of[head], work.place_of[head]) if head else (idle, 1)
    return a, i, b, j


@helper
def _is_driven(plan: PlanArrays, tail: int, head: int, ends: Ends) -> bool:
    a, i, b, j = ends
    if head == 0:
        return bool(i == plan.sizes[a])
    return j == i + 1 and (a == b or tail == 0)


@kernel
def tabu_search(
    model: CostModel,
    plan: PlanArrays,
    best: PlanArrays,
    work: TabuWorkspace,
    focus: Ints,
    best_cost: float,
    penalty: float,
    tenure: int,
    patience: int,
    wide: bool,
) -> float:
    """Move on from `plan`, keeping in `best` any feasible plan that beats `best_cost`.

    Only moves that start at a customer in `focus` are tried. The search ends after `patience`
    moves without a gain on its own best plan, and returns the new best cost.
    """
    for truck in range(len(plan.sizes)):
        index_route(model, plan, work, truck)
    neighbours = min(_NEIGHBOURS, model.near.shape[1] - 1)
    for customer in focus:
        for stop in range(len(model.load)):
            work.tabu_until[customer, stop] = work.repeats[customer, stop] = 0
        work.tabu_until[0, customer] = work.repeats[0, customer] = 0

    own_best, step, last_gain = math.inf, 0, 0
    changed_a, changed_b, last_idle = 0, 0, _NONE
    while True:
        # 1. Keep the plan if it is the best so far, and stop if gains have ceased.
        cost, excess, idle = _survey(plan, work.sums)
        if excess == 0 and cost < own_best:
            own_best, last_gain = cost * (1 - _ROUNDING), step
            if cost < best_cost:
                best_cost = cost
                for truck in range(len(plan.sizes)):
                    _copy_route(plan, best, truck)
        if step - last_gain >= patience:
            return best_cost
        step += 1

        # 2. Adapt the price of excess, and that of making a link again (frequency memory).
        penalty = min(penalty * _PENALTY_STEP, 1e100) if excess else penalty / _PENALTY_STEP
        repeat_price = _REPEAT_PRICE * (step - last_gain) / tenure

        # 3. Choose the cheapest move that is not tabu, or that gives a new best plan.
        least, name, new_tail, new_head = math.inf, _NONE, 0, 0
        for customer in focus:
            for rank in range(1 if idle == _NONE else _TO_DEPOT, neighbours + 1):
                tail, head = _link(model.near, customer, rank)
                ends = _ends(work, tail, head, idle)
                if _is_driven(plan, tail, head, ends):
                    continue
                a, b, slot = ends[0], ends[2], rank - _TO_DEPOT
                # Numba's `in` is slower than these comparisons.
                changed = (a == changed_a) | (a == changed_b) | (b == changed_a) | (b == changed_b)
                if step == 1 or changed or (rank <= _FROM_DEPOT and idle != last_idle):
                    found = _best_name(model, plan, work.sums, ends, rank, penalty, wide)
                    work.best_names[customer, slot] = found[0]
                    work.prices[customer, slot, 0] = found[1]
                    work.prices[customer, slot, 1] = found[2]
                added_cost = work.prices[customer, slot, 0]
                added_excess = work.prices[customer, slot, 1]
                price = added_cost + penalty * added_excess
                if price >= least or work.best_names[customer, slot] == _NONE:
                    continue
                gives_new_best = excess + added_excess < _ROUNDING and cost + added_cost < own_best
                if not gives_new_best:
                    if work.tabu_until[tail, head] >= step:
                        continue
                    price += repeat_price * work.repeats[tail, head]
                if price < least:
                    least, name = price, work.best_names[customer, slot]
                    new_tail, new_head = tail, head
        if name == _NONE:
            return best_cost

        # 4. Make the move, and forbid undoing it.
        move = named_move(model.cost, plan, name, _ends(work, new_tail, new_head, idle), wide)
        apply_move(plan, work.spare, move)
        changed_a, changed_b, last_idle = move.one.truck, move.other.truck, idle
        for truck in (changed_a, changed_b):
            index_route(model, plan, work, truck)
        for truck in (changed_a, changed_b):
            _forbid_broken_links(plan, work, truck, step + tenure)
        work.repeats[new_tail, new_head] += 1
        if name == SWAP_STAR:  # It breaks no link between the two, so the pair itself is tabu.
            work.tabu_until[new_tail, new_head] = step + tenure
            work.tabu_until[new_head, new_tail] = step + tenure
