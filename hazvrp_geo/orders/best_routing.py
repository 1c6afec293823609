"""The best routing found within the limits, if carriers simply drove as they were told."""

from dataclasses import dataclass

import numpy as np

from hazvrp_geo.assessment.limits import COST, LENGTH_KM, LOCAL_KM, PROTECTED_RISK
from hazvrp_geo.orders.carriers import of_all_loads
from hazvrp_geo.orders.coarse_model import CoarseModel, Estimate
from hazvrp_geo.orders.effort import growth, town_work, work_for
from hazvrp_geo.orders.router import Routing, flatten
from risk_models.arrays import Floats, Ints

# What the whole of today's cost weighs against the whole of today's harm, in each iteration.
_COST_WEIGHTS = (1.0, 0.3, 0.1, 2.0, 0.5, 0.03, 0.2, 0.7, 0.1, 0.3, 0.01, 0.1)
# Low, so that a path that is too long gives up no more safety than it must.
_FIRST_PRICE_PER_KM = 0.1
# Shares of the work that the search for an order gets.
_POLISH_SHARE, _PATHS_SHARE = 0.2, 0.5
# Later passes seldom change a path. The first four weights span the usual budgets.
_PASSES, _FEWEST_ITERATIONS = 4, 4


@dataclass(frozen=True, eq=False)
class BestRouting:
    """Routings on one coarse model, best first, and what a search on any other can learn from them.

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
        """How much the best routing lowers the objective."""
        return 1 - self.routings[0].objective


def find_best_routing(model: CoarseModel, *starts: Estimate) -> BestRouting:
    """Gather safer paths at several prices, choose one for each shipment, and polish the choice.

    The most exposed and the worst rates change with the routing, so their weights are averaged
    over the iterations. A shipment that no order binds keeps today's path.
    No order can designate a local street, so those stay as dear as they are to a carrier.
    """
    limits, router = model.limits, model.router
    known = [{path.tobytes(): path} for path in model.today.routing.paths]
    found = [model.today]
    for start in starts:
        found.append(start)
        for own, path in zip(known, start.routing.paths, strict=True):
            own.setdefault(path.tobytes(), path)
    model_weights = model.model_weights(found[-1])
    exposed = model.exposed(found[-1], model_weights)
    local = model.path_totals.per_move[:, LOCAL_KM] / limits.baseline[LENGTH_KM]
    protected = model.path_totals.per_move[:, PROTECTED_RISK] / (
        limits.baseline[PROTECTED_RISK] or 1.0
    )
    if not limits.baseline[PROTECTED_RISK] and protected.any():
        protected = protected / protected.max()
    protected_weight = local_weight = 0.0
    last_work = model.work + work_for(model.evaluator, _PATHS_SHARE)
    for iteration, cost_weight in enumerate(_COST_WEIGHTS):
        if iteration >= _FEWEST_ITERATIONS and model.work > last_work:
            break
        # The prices take longest, and change little from one iteration to the next.
        if iteration % 2 == 0:
            arc_prices = model.arc_prices(exposed, model_weights)
            superarc_prices = router.superarc_arcs @ arc_prices
        prices = (
            superarc_prices[router.move_to] + protected_weight * protected + local_weight * local
        )
        safer = _safer_paths(model, prices, cost_weight)
        for shipment, path in safer.items():
            known[shipment].setdefault(path.tobytes(), path)
        choices = [list(own.values()) for own in known]
        estimate = _changed(model, found[-1], _within_budget(model, choices, prices))
        found.append(estimate)
        exposed = model.risk_rows.padded(exposed)
        latest = model.model_weights(estimate)
        exposed += (model.exposed(estimate, latest) - exposed) / (iteration + 2)
        model_weights += (latest - model_weights) / (iteration + 2)
        broken = model.evaluator.breaches_of(estimate.trip_totals)
        if "protected_risk" in broken:
            protected_weight = max(3 * protected_weight, 0.1)
        if "local_streets" in broken:
            local_weight = max(2 * local_weight, 0.25)
    found.sort(key=lambda each: each.value)
    best = _polished(model, found[0], choices, prices)
    routings, per_move = [best, *found], superarc_prices[router.move_to]
    priced = [[(model.blocks_on(x), float(per_move[x].sum())) for x in own] for own in choices]
    return BestRouting(routings, [model.block_flow(each) for each in routings], priced, arc_prices)


def _safer_paths(model: CoarseModel, prices: Floats, cost_weight: float) -> dict[int, Ints]:
    """Return the paths of least price that are within the largest detour."""
    router, demand, limits = model.router, model.demand, model.limits
    cost, length_km = model.path_totals.per_move[:, [COST, LENGTH_KM]].T
    preferred = router.per_move(of_all_loads(demand, lambda arcs: arcs.cost * arcs.preference))
    plain = router.per_move(of_all_loads(demand, lambda arcs: arcs.cost))
    preference = np.divide(preferred, plain, out=np.ones(len(cost)), where=plain > 0)
    paths: dict[int, Ints] = {}
    for factor in np.unique(demand.risk_factor):
        weights = preference * (cost_weight * cost / limits.baseline[COST] + factor * prices)
        weights += router.move_toll * weights.sum()
        own = (demand.risk_factor == factor) & (demand.origin != demand.destination)
        own &= model.bound
        sought, per_km = np.flatnonzero(own), _FIRST_PRICE_PER_KM / limits.baseline[LENGTH_KM]
        # A path that is too long is sought again with a price on its km.
        for price in (0.0, per_km, 3 * per_km, 9 * per_km):
            found = router.paths(weights + price * length_km, sought)[0]
            paths |= {
                x: y
                for x, y in found.items()
                if length_km[y].sum() <= model.evaluator.longest_km[x]
            }
            sought = np.array([each for each in found if each not in paths], dtype=np.int64)
    return paths


def _within_budget(
    model: CoarseModel, choices: list[list[Ints]], prices: Floats
) -> dict[int, Ints]:
    """Return the choice of least price, at the lowest weight on cost that keeps the budget."""
    demand, counts = model.demand, [len(own) for own in choices]
    moves, owner = flatten([path for own in choices for path in own])
    filled = np.arange(max(counts)) < np.array(counts)[:, None]
    price, cost = np.full(filled.shape, np.inf), np.zeros(filled.shape)
    laden = np.repeat(demand.risk_factor, counts)
    price[filled] = laden * np.bincount(owner, prices[moves], len(laden))
    cost[filled] = np.bincount(owner, model.path_totals.per_move[moves, COST], len(laden))
    every, picked = np.arange(len(choices)), np.zeros(len(choices), dtype=np.int64)
    most_cost = (1 + model.evaluator.study.budget + 1e-9) * model.limits.baseline[COST]
    for weight in np.geomspace(1e-3, 1e2, 150) / model.limits.baseline[COST]:
        trial = np.argmin(price + weight * cost, axis=1)
        if demand.trips @ cost[every, trial] <= most_cost:
            picked = trial
            break
    return {shipment: choices[shipment][own] for shipment, own in enumerate(picked.tolist())}


def _polished(
    model: CoarseModel, best: Estimate, choices: list[list[Ints]], prices: Floats
) -> Estimate:
    """Change one shipment's path at a time, the most promising first, while harm falls."""
    last_work = model.work + growth(model.evaluator) * town_work(_POLISH_SHARE)
    trips = model.demand.trips
    for _ in range(_PASSES):
        start, swaps = best, []
        for shipment, own in enumerate(choices):
            now = prices[best.routing.paths[shipment]].sum()
            swaps += [(trips[shipment] * (prices[x].sum() - now), shipment, x) for x in own]
        for _, shipment, path in sorted(swaps, key=lambda swap: swap[:2]):
            if model.work > last_work:
                return best
            if path is not best.routing.paths[shipment]:
                trial = _changed(model, best, {shipment: path})
                best = trial if trial.value < best.value - 1e-9 else best
        if best is start:
            break
    return best


def _changed(model: CoarseModel, base: Estimate, new: dict[int, Ints]) -> Estimate:
    paths = list(base.routing.paths)
    changed = [shipment for shipment, path in new.items() if path is not paths[shipment]]
    for shipment in changed:
        paths[shipment] = new[shipment]
    routing = Routing(paths, base.routing.weights, np.array(changed, dtype=np.int64))
    return model.estimate(routing, base)
