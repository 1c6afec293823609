"""Tabu search: take the best move that does not undo a recent one, even if it costs more.

The moves are Osman's (1993) 1-interchange, Or-opt, 2-opt, 2-opt* and Vidal's (2022) SWAP*. Each
is tried only where it links a customer to a near neighbour. A link that a move breaks may not
be the aim of another for a tenure, unless that gives a new best plan.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from hazvrp_geo.vrp.arrays import Model, PlanArrays, helper, kernel
from hazvrp_geo.vrp.problem import FULL, RoutingProblem
from risk_models.arrays import Floats, Ints

Move = tuple[int, int, int, int, int, int, int]
"""A kind, then (truck a, place i, m) and (truck b, place j, k).

EXCHANGE trades the m stops from place i of a for the k stops from place j of b; either run may be
empty. REVERSE turns round the m stops from place i of a. SWAP_STAR trades the customers at i and
j, putting the newcomers after the stops now at place m of a and place k of b.
"""
Ends = tuple[int, int, int, int]
"""The truck and place of the tail of a link, then those of its head."""
NO_MOVE, EXCHANGE, REVERSE, SWAP_STAR = range(4)
VARIANTS = 12

_COST, _LOAD, _TIME, _COST_BACK, _TIME_BACK = range(5)
_NEIGHBOURS = 10
_SWAP_STAR_NEIGHBOURS = 4
_PENALTY_STEP = 1.3
_REPEAT_PRICE = 0.1


class Workspace(NamedTuple):
    """The memory that `tabu_search` works in."""

    sums: Floats  # Running totals from the depot to each place of each truck.
    truck_of: Ints
    place_of: Ints
    spare: PlanArrays
    tabu_until: NDArray[np.int32]  # By link.
    repeats: NDArray[np.int32]  # How often a move has aimed at each link.
    # The best move that links each customer to each neighbour, good until either route changes.
    variants: Ints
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
            variants=np.zeros((size, _NEIGHBOURS + 2), dtype=np.int64),
            prices=np.zeros((size, _NEIGHBOURS + 2, 2)),
        )


@helper
def _excess(load: float, time: float) -> float:
    return (load - FULL if load > FULL else 0.0) + (time - FULL if time > FULL else 0.0)


@helper
def index_route(model: Model, plan: PlanArrays, work: Workspace, truck: int) -> None:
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
    matrix: Floats, total: int, plan: PlanArrays, sums: Floats, kind: int, side: tuple[int, ...]
) -> float:
    """Return what a move adds to the cost or time of truck a, in constant time."""
    a, i, m, b, j, k = side
    stops = plan.stops
    before = stops[a, i - 1]
    change: float
    if kind == SWAP_STAR:
        leaving, after, coming = stops[a, i], stops[a, i + 1], stops[b, j]
        change = matrix[before, after] - matrix[before, leaving] - matrix[leaving, after]
        left, right = stops[a, m], stops[a, m + 2 if m == i - 1 else m + 1]
        change += matrix[left, coming] + matrix[coming, right] - matrix[left, right]
        return float(change)
    after = stops[a, i + m]
    change = sums[a, i - 1, total] - sums[a, i + m, total]
    if kind == REVERSE:
        back = _COST_BACK if total == _COST else _TIME_BACK
        change += sums[a, i + m - 1, back] - sums[a, i, back]
        change += matrix[before, stops[a, i + m - 1]] + matrix[stops[a, i], after]
    elif k:
        change += sums[b, j + k - 1, total] - sums[b, j, total]
        change += matrix[before, stops[b, j]] + matrix[stops[b, j + k - 1], after]
    else:
        change += matrix[before, after]
    return float(change)


@helper
def price_move(
    model: Model, plan: PlanArrays, sums: Floats, move: Move, penalty: float, cutoff: float
) -> tuple[float, float]:
    """Return what a move adds to the cost and to the excess load and time.

    A move that cannot be cheaper than `cutoff`, with its excess priced, may return infinity.
    """
    kind, a, i, m, b, j, k = move
    one, other = (a, i, m, b, j, k), (b, j, k, a, i, m)
    cost_total, time_total = np.int64(_COST), np.int64(_TIME)
    cost = _change(model.cost, cost_total, plan, sums, kind, one)  # type: ignore[arg-type]
    if kind != REVERSE:
        cost += _change(model.cost, cost_total, plan, sums, kind, other)  # type: ignore[arg-type]
    end_a, end_b = plan.sizes[a] + 1, plan.sizes[b] + 1
    load_a, time_a = sums[a, end_a, _LOAD], sums[a, end_a, _TIME]
    load_b, time_b = (sums[b, end_b, _LOAD], sums[b, end_b, _TIME]) if a != b else (0.0, 0.0)
    excess = _excess(load_a, time_a) + _excess(load_b, time_b)
    if cost - penalty * excess >= cutoff:
        return math.inf, 0.0
    if a != b:
        gives, takes = (1, 1) if kind == SWAP_STAR else (m, k)
        gained = sums[b, j + takes - 1, _LOAD] - sums[b, j - 1, _LOAD]
        gained -= sums[a, i + gives - 1, _LOAD] - sums[a, i - 1, _LOAD]
        load_a, load_b = load_a + gained, load_b - gained
    if model.timed:
        time_a += _change(model.time, time_total, plan, sums, kind, one)  # type: ignore[arg-type]
        if kind != REVERSE:
            longer = _change(model.time, time_total, plan, sums, kind, other)  # type: ignore[arg-type]
            time_a, time_b = (time_a + longer, time_b) if a == b else (time_a, time_b + longer)
    return cost, _excess(load_a, time_a) + _excess(load_b, time_b) - excess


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
def linking_move(cost: Floats, plan: PlanArrays, variant: int, ends: Ends, wide: bool) -> Move:
    """Return one way to put the stop at place j of b straight after the one at place i of a.

    The last variant trades the two instead. Unless `wide`, routes trade single customers only.
    """
    a, i, b, j = ends
    size_a, size_b = plan.sizes[a], plan.sizes[b]
    kind = EXCHANGE
    if variant < 3:  # Move the run that ends at i.
        i, m, k = i - variant, variant + 1, 0
    elif variant < 6:  # Move the run that starts at j.
        i, m, k = i + 1, 0, variant - 2
    elif variant == 6:
        i, m, k = i + 1, 1, 1
    elif variant == 7:
        j, m, k = j - 1, 1, 1
    elif variant == 8:  # 2-opt*: trade the tails.
        i, m, k = i + 1, size_a - i, size_b - j + 1
    elif variant < 11:  # 2-opt: turn round what lies between, with one end or the other.
        kind = REVERSE if a == b and j > i + 1 else NO_MOVE
        i, m, k = (i + 1 if variant == 9 else i), j - i, 0
    else:
        if a == b or not wide or i < 1 or j > size_b:
            return NO_MOVE, a, i, 0, b, j, 0
        m = _best_gap(cost, plan, a, i, plan.stops[b, j])
        return SWAP_STAR, a, i, m, b, j, _best_gap(cost, plan, b, j, plan.stops[a, i])
    if i < 1 or j < 1 or i + m > size_a + 1 or j + k > size_b + 1 or m + k == 0:
        kind = NO_MOVE
    elif kind == EXCHANGE:
        # Within a route, runs that touch share a leg, which would be priced twice.
        touching = a == b and i + m >= j and j + k >= i
        if touching or (a != b and not wide and (m > 1 or k > 1)):
            kind = NO_MOVE
    return kind, a, i, m, b, j, k


@helper
def _copy_route(source: PlanArrays, target: PlanArrays, truck: int) -> None:
    target.sizes[truck] = source.sizes[truck]
    for place in range(source.sizes[truck] + 2):
        target.stops[truck, place] = source.stops[truck, place]


@helper
def apply_move(plan: PlanArrays, old: PlanArrays, move: Move) -> None:
    """Make a move, leaving the two routes as they were in `old`."""
    kind, a, i, m, b, j, k = move
    _copy_route(plan, old, a)
    _copy_route(plan, old, b)
    if kind == REVERSE:
        for step in range(m):
            plan.stops[a, i + step] = old.stops[a, i + m - 1 - step]
        return
    for turn in range(1 if a == b else 2):
        truck, free = (b if turn else a), 0
        for place in range(old.sizes[truck] + 2):
            stays = True
            for _ in range(2):
                gives, takes, entry = (1, 1, m + 1) if kind == SWAP_STAR else (m, k, i)
                if truck == a:
                    stays = stays and not i <= place < i + gives
                    for step in range(takes if place == entry else 0):
                        plan.stops[truck, free] = old.stops[b, j + step]
                        free += 1
                a, i, m, b, j, k = b, j, k, a, i, m
            if stays:
                plan.stops[truck, free] = old.stops[truck, place]
                free += 1
        plan.sizes[truck] = free - 2


@helper
def _survey(plan: PlanArrays, sums: Floats) -> tuple[float, float, int]:
    """Return a plan's cost, its excess, and an idle truck or -1."""
    cost, excess, idle = 0.0, 0.0, -1
    for truck in range(len(plan.sizes)):
        end = plan.sizes[truck] + 1
        if end > 1:
            cost += sums[truck, end, _COST]
            excess += _excess(sums[truck, end, _LOAD], sums[truck, end, _TIME])
        elif idle < 0:
            idle = truck
    return cost, excess, idle


@helper
def _forbid_broken_links(plan: PlanArrays, work: Workspace, truck: int, until: int) -> None:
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
def _best_variant(
    model: Model,
    plan: PlanArrays,
    sums: Floats,
    ends: Ends,
    variants: int,
    penalty: float,
    wide: bool,
) -> tuple[int, float, float]:
    """Return the best way to make one link, or -1, and what it adds to cost and excess."""
    least, best, best_dearer, best_fuller = math.inf, -1, 0.0, 0.0
    for variant in range(variants):
        move = linking_move(model.cost, plan, variant, ends, wide)
        if move[0] != NO_MOVE:
            dearer, fuller = price_move(model, plan, sums, move, penalty, least)
            if dearer + penalty * fuller < least:
                least = dearer + penalty * fuller
                best, best_dearer, best_fuller = variant, dearer, fuller
    return best, best_dearer, best_fuller


@kernel
def tabu_search(
    model: Model,
    plan: PlanArrays,
    best: PlanArrays,
    work: Workspace,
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
    for u in focus:
        for v in range(len(model.load)):
            work.tabu_until[u, v] = work.repeats[u, v] = 0
        work.tabu_until[0, u] = work.repeats[0, u] = 0

    own_best, step, last_gain, last_idle, changed = math.inf, 0, 0, -1, (0, 0)
    while True:
        cost, excess, idle = _survey(plan, work.sums)
        if excess == 0 and cost < own_best:
            own_best, last_gain = cost * (1 - 1e-12), step
            if cost < best_cost:
                best_cost = cost
                for truck in range(len(plan.sizes)):
                    _copy_route(plan, best, truck)
        if step - last_gain >= patience:
            return best_cost
        step += 1
        penalty = min(penalty * _PENALTY_STEP, 1e100) if excess else penalty / _PENALTY_STEP
        # Frequency memory: the longer the search is trapped, the dearer its habits become.
        repeat_price = _REPEAT_PRICE * (step - last_gain) / tenure

        least, variant, chosen, aim = math.inf, -1, (0, 0, 0, 0), (0, 0)
        for u in focus:
            # Ranks 0 and -1 stand for the depot: an idle truck, after u or before it.
            for rank in range(-1 if idle >= 0 else 1, neighbours + 1):
                tail, head = (u, model.near[u, rank]) if rank > 0 else (0, u) if rank else (u, 0)
                a, i = (work.truck_of[tail], work.place_of[tail]) if tail else (idle, 0)
                b, j = (work.truck_of[head], work.place_of[head]) if head else (idle, 1)
                linked = j == i + 1 and (a == b or not tail) if head else i == plan.sizes[a]
                if linked:
                    continue
                slot = rank + 1
                moved = a == changed[0] or a == changed[1] or b == changed[0] or b == changed[1]
                if step == 1 or moved or (rank <= 0 and idle != last_idle):
                    variants = VARIANTS if rank <= _SWAP_STAR_NEIGHBOURS else VARIANTS - 1
                    work.variants[u, slot], work.prices[u, slot, 0], work.prices[u, slot, 1] = (
                        _best_variant(model, plan, work.sums, (a, i, b, j), variants, penalty, wide)
                    )
                dearer, fuller = work.prices[u, slot, 0], work.prices[u, slot, 1]
                price = dearer + penalty * fuller
                if price >= least or work.variants[u, slot] < 0:
                    continue
                aspires = excess + fuller < 1e-12 and cost + dearer < own_best
                if not aspires:
                    if work.tabu_until[tail, head] >= step:
                        continue
                    price += repeat_price * work.repeats[tail, head]
                if price < least:
                    least, variant = price, work.variants[u, slot]
                    chosen, aim = (a, i, b, j), (tail, head)
        if variant < 0:
            return best_cost

        move = linking_move(model.cost, plan, variant, chosen, wide)
        apply_move(plan, work.spare, move)
        changed, last_idle = (move[1], move[4]), idle
        for truck in changed:
            index_route(model, plan, work, truck)
        for truck in changed:
            _forbid_broken_links(plan, work, truck, step + tenure)
        work.repeats[aim] += 1
        if move[0] == SWAP_STAR:  # It breaks no link between the two, so bar the pair itself.
            work.tabu_until[aim] = work.tabu_until[aim[1], aim[0]] = step + tenure
