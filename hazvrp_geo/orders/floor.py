"""The best routing found within the limits, if carriers simply drove as they were told."""

from dataclasses import dataclass

import numpy as np

from hazvrp_geo.orders.carriers import of_all_loads
from hazvrp_geo.orders.course import Routing, flatten
from hazvrp_geo.orders.limits import COST, LENGTH_KM, PROTECTED_RISK
from hazvrp_geo.orders.sketch import Estimate, Sketch
from risk_models.arrays import Floats, Ints

# What the whole of today's cost weighs against the whole of today's harm, in each iteration.
_COST_WEIGHTS = (1.0, 0.3, 0.1, 2.0, 0.5, 0.03, 0.2, 0.7, 0.1, 0.3, 0.01, 0.1)
_POLISH_WORK = 25_000_000
_PASSES = 4


@dataclass(frozen=True, eq=False)
class Floor:
    """The best routing, others that were good on the way, and each shipment's known paths."""

    best: Estimate
    others: list[Estimate]
    choices: list[list[Ints]]
    link_prices: Floats


def find_floor(sketch: Sketch) -> Floor:
    """Gather safer paths at several prices, choose one for each shipment, and polish the choice.

    The most exposed change with the routing, so their weights are averaged over the iterations.
    """
    limits, course = sketch.limits, sketch.course
    known = [{path.tobytes(): path} for path in sketch.today.routing.paths]
    exposed, found = sketch.exposed(sketch.today), [sketch.today]
    protected = sketch.tally.per_move[:, PROTECTED_RISK] / (limits.today[PROTECTED_RISK] or 1.0)
    if not limits.today[PROTECTED_RISK] and protected.any():
        protected = protected / protected.max()
    protected_weight = 0.0
    for iteration, cost_weight in enumerate(_COST_WEIGHTS):
        link_prices = sketch.link_prices(exposed)
        prices = link_prices[course.move_to] + protected_weight * protected
        for shipment, path in _safer_paths(sketch, prices, cost_weight).items():
            known[shipment].setdefault(path.tobytes(), path)
        choices = [list(own.values()) for own in known]
        estimate = _changed(sketch, found[-1], _within_budget(sketch, choices, prices))
        found.append(estimate)
        exposed += (sketch.exposed(estimate) - exposed) / (iteration + 2)
        if "protected_risk" in limits.breaches(estimate.sums, 1.0):
            protected_weight = max(3 * protected_weight, 0.1)
    found.sort(key=lambda each: each.value)
    best = _polished(sketch, found[0], choices, prices)
    return Floor(best, found, choices, link_prices)


def _safer_paths(sketch: Sketch, prices: Floats, cost_weight: float) -> dict[int, Ints]:
    """Return the paths of least price that are within the largest detour."""
    course, demand, limits = sketch.course, sketch.demand, sketch.limits
    cost = sketch.tally.per_move[:, COST]
    preferred = course.per_move(of_all_loads(demand, lambda arcs: arcs.cost * arcs.preference))
    plain = course.per_move(of_all_loads(demand, lambda arcs: arcs.cost))
    preference = np.divide(preferred, plain, out=np.ones(len(cost)), where=plain > 0)
    paths: dict[int, Ints] = {}
    for factor in np.unique(demand.risk_factor):
        weights = preference * (cost_weight * cost / limits.today[COST] + factor * prices)
        weights += course.move_toll * weights.sum()
        own = (demand.risk_factor == factor) & (demand.origin != demand.destination)
        paths |= course.paths(weights, np.flatnonzero(own))[0]
    length_km = sketch.tally.per_move[:, LENGTH_KM]
    return {x: path for x, path in paths.items() if length_km[path].sum() <= limits.longest_km[x]}


def _within_budget(sketch: Sketch, choices: list[list[Ints]], prices: Floats) -> dict[int, Ints]:
    """Return the choice of least price, at the lowest weight on cost that keeps the budget."""
    demand, counts = sketch.demand, [len(own) for own in choices]
    moves, owner = flatten([path for own in choices for path in own])
    filled = np.arange(max(counts)) < np.array(counts)[:, None]
    price, cost = np.full(filled.shape, np.inf), np.zeros(filled.shape)
    laden = np.repeat(demand.risk_factor, counts)
    price[filled] = laden * np.bincount(owner, prices[moves], len(laden))
    cost[filled] = np.bincount(owner, sketch.tally.per_move[moves, COST], len(laden))
    every, picked = np.arange(len(choices)), np.zeros(len(choices), dtype=np.int64)
    for weight in np.geomspace(1e-3, 1e2, 150) / sketch.limits.today[COST]:
        trial = np.argmin(price + weight * cost, axis=1)
        if demand.trips @ cost[every, trial] <= sketch.limits.most_cost:
            picked = trial
            break
    return {shipment: choices[shipment][own] for shipment, own in enumerate(picked.tolist())}


def _polished(
    sketch: Sketch, best: Estimate, choices: list[list[Ints]], prices: Floats
) -> Estimate:
    """Change one shipment's path at a time, the most promising first, while harm falls."""
    last_work, trips = sketch.work + _POLISH_WORK, sketch.demand.trips
    for _ in range(_PASSES):
        start, swaps = best, []
        for shipment, own in enumerate(choices):
            now = prices[best.routing.paths[shipment]].sum()
            swaps += [(trips[shipment] * (prices[x].sum() - now), shipment, x) for x in own]
        for _, shipment, path in sorted(swaps, key=lambda swap: swap[:2]):
            if sketch.work > last_work:
                return best
            if path is not best.routing.paths[shipment]:
                trial = _changed(sketch, best, {shipment: path})
                best = trial if trial.value < best.value - 1e-9 else best
        if best is start:
            break
    return best


def _changed(sketch: Sketch, base: Estimate, new: dict[int, Ints]) -> Estimate:
    paths = list(base.routing.paths)
    changed = [shipment for shipment, path in new.items() if path is not paths[shipment]]
    for shipment in changed:
        paths[shipment] = new[shipment]
    routing = Routing(paths, base.routing.weights, np.array(changed, dtype=np.int64))
    return sketch.estimate(routing, base)
