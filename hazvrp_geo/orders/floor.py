"""The best routing found within the limits, if carriers simply drove as they were told."""

from dataclasses import dataclass

import numpy as np

from hazvrp_geo.orders.carriers import of_all_loads
from hazvrp_geo.orders.course import Routing, flatten
from hazvrp_geo.orders.limits import COST, LENGTH_KM, LOCAL_KM, PROTECTED_RISK
from hazvrp_geo.orders.sketch import Estimate, Sketch
from risk_models.arrays import Floats, Ints

# What the whole of today's cost weighs against the whole of today's harm, in each iteration.
_COST_WEIGHTS = (1.0, 0.3, 0.1, 2.0, 0.5, 0.03, 0.2, 0.7, 0.1, 0.3, 0.01, 0.1)
_FIRST_PRICE_PER_KM = 0.1
_POLISH_WORK = 6_000_000
_PATHS_WORK = 15_000_000
_PASSES, _FEWEST_ITERATIONS = 4, 4


@dataclass(frozen=True, eq=False)
class Floor:
    """Routings on one sketch, best first, and what a search on any sketch can learn from them.

    Attributes
    ----------
    block_flows
        The vehicle-km on each block, in each routing.
    choices
        For each shipment, the blocks and the price of each safe path that is known.
    arc_prices
        What one laden pass of each arc adds to harm.
    """

    routings: list[Estimate]
    block_flows: list[Floats]
    choices: list[list[tuple[Ints, float]]]
    arc_prices: Floats

    @property
    def gain(self) -> float:
        """The harm that the best routing saves."""
        return 1 - self.routings[0].harm


def find_floor(sketch: Sketch, *starts: Estimate) -> Floor:
    """Gather safer paths at several prices, choose one for each shipment, and polish the choice.

    The most exposed change with the routing, so their weights are averaged over the iterations.
    No order can designate a local street, so those stay as dear as they are to a carrier.
    """
    limits, course = sketch.limits, sketch.course
    known = [{path.tobytes(): path} for path in sketch.today.routing.paths]
    found = [sketch.today]
    for start in starts:
        found.append(start)
        for own, path in zip(known, start.routing.paths, strict=True):
            own.setdefault(path.tobytes(), path)
    exposed = sketch.exposed(found[-1])
    local = sketch.tally.per_move[:, LOCAL_KM] / limits.today[LENGTH_KM]
    protected = sketch.tally.per_move[:, PROTECTED_RISK] / (limits.today[PROTECTED_RISK] or 1.0)
    if not limits.today[PROTECTED_RISK] and protected.any():
        protected = protected / protected.max()
    protected_weight = local_weight = 0.0
    last_work = sketch.work + _PATHS_WORK
    for iteration, cost_weight in enumerate(_COST_WEIGHTS):
        if iteration >= _FEWEST_ITERATIONS and sketch.work > last_work:
            break
        # The prices take longest, and change little from one iteration to the next.
        if iteration % 2 == 0:
            arc_prices = sketch.arc_prices(exposed)
            link_prices = course.link_arcs @ arc_prices
        prices = link_prices[course.move_to] + protected_weight * protected + local_weight * local
        safer = _safer_paths(sketch, prices, cost_weight)
        for shipment, path in safer.items():
            known[shipment].setdefault(path.tobytes(), path)
        choices = [list(own.values()) for own in known]
        estimate = _changed(sketch, found[-1], _within_budget(sketch, choices, prices))
        found.append(estimate)
        exposed = sketch.people.padded(exposed)
        exposed += (sketch.exposed(estimate) - exposed) / (iteration + 2)
        broken = limits.breaches(estimate.sums, 1.0)
        if "protected_risk" in broken:
            protected_weight = max(3 * protected_weight, 0.1)
        if "local_streets" in broken:
            local_weight = max(2 * local_weight, 0.25)
    found.sort(key=lambda each: each.value)
    best = _polished(sketch, found[0], choices, prices)
    routings, per_move = [best, *found], link_prices[course.move_to]
    priced = [[(sketch.blocks_on(x), float(per_move[x].sum())) for x in own] for own in choices]
    return Floor(routings, [sketch.block_flow(each) for each in routings], priced, arc_prices)


def _safer_paths(sketch: Sketch, prices: Floats, cost_weight: float) -> dict[int, Ints]:
    """Return the paths of least price that are within the largest detour."""
    course, demand, limits = sketch.course, sketch.demand, sketch.limits
    cost, length_km = sketch.tally.per_move[:, [COST, LENGTH_KM]].T
    preferred = course.per_move(of_all_loads(demand, lambda arcs: arcs.cost * arcs.preference))
    plain = course.per_move(of_all_loads(demand, lambda arcs: arcs.cost))
    preference = np.divide(preferred, plain, out=np.ones(len(cost)), where=plain > 0)
    paths: dict[int, Ints] = {}
    for factor in np.unique(demand.risk_factor):
        weights = preference * (cost_weight * cost / limits.today[COST] + factor * prices)
        weights += course.move_toll * weights.sum()
        own = (demand.risk_factor == factor) & (demand.origin != demand.destination)
        sought, per_km = np.flatnonzero(own), _FIRST_PRICE_PER_KM / limits.today[LENGTH_KM]
        # A path that is too long is sought again with a price on its km.
        for price in (0.0, per_km, 3 * per_km, 9 * per_km):
            found = course.paths(weights + price * length_km, sought)[0]
            paths |= {x: y for x, y in found.items() if length_km[y].sum() <= limits.longest_km[x]}
            sought = np.array([each for each in found if each not in paths], dtype=np.int64)
    return paths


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
