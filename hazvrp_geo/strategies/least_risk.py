"""The single plan of least societal risk within the budget."""

from collections.abc import Iterable, Sequence

import numpy as np

from data_pipeline.progress import Progress
from hazvrp_geo.strategies.plans import Dispatcher, RoadPlan, allowed_local_share
from hazvrp_geo.vrp.problem import Routes
from risk_models.arrays import Floats

_STEPS = 5
_EFFORT = 0.3
# A little weight on cost keeps trucks from wandering where nobody lives.
_MOST_ON_RISK = 0.999
_PATH_CHOICES = (0.0, 0.25, 0.5, 0.65, 0.8, 0.9, _MOST_ON_RISK)


def search_low_risk(
    dispatcher: Dispatcher, cheapest: RoadPlan, budget: float, progress: Progress
) -> list[RoadPlan]:
    """Return plans that weigh risk against cost, closing in on the weight that fits the budget."""
    plans = [cheapest]
    if not cheapest.societal_risk:
        return plans

    def weights(on_risk: float) -> Floats:
        risk, cost = dispatcher.risk / cheapest.societal_risk, dispatcher.cost / cheapest.cost
        return (on_risk * risk + (1 - on_risk) * cost) * dispatcher.roads.arc_preference

    fits, too_dear, on_risk = 0.0, 1.0, _MOST_ON_RISK
    for step in range(_STEPS):
        progress("Finding the plan of least risk", step / _STEPS)
        starts = [plan.routes for plan in plans]
        found = dispatcher.search(weights(on_risk), starts, _EFFORT, quick=False)
        plans += found
        if not (found and _allowed(found[0], cheapest, budget)):
            too_dear = on_risk
        elif step == 0:
            break
        else:
            fits = on_risk
        on_risk = (fits + too_dear) / 2

    # One weight for all legs can leave much of the budget unspent, so let each leg choose.
    orders: list[Routes] = list(dict.fromkeys(plan.routes for plan in plans))
    by_weight = [dispatcher.drive(weights(x), orders, quick=True) for x in _PATH_CHOICES]
    for versions in zip(*by_weight, strict=True):
        spent = _spend_by_leg(dispatcher, versions, cheapest, budget)
        plans += [spent] if dispatcher.keeps_shift(spent) else []
    return plans


def least_risky(plans: Iterable[RoadPlan], cheapest: RoadPlan, budget: float) -> RoadPlan:
    """Return the plan of least societal risk among those within the limits."""
    allowed = [cheapest, *(plan for plan in plans if _allowed(plan, cheapest, budget))]
    return min(allowed, key=lambda plan: (plan.societal_risk, plan.cost))


def _allowed(plan: RoadPlan, cheapest: RoadPlan, budget: float) -> bool:
    return plan.cost <= (1 + budget) * cheapest.cost and plan.local_excess_km(cheapest) <= 0


def _spend_by_leg(
    dispatcher: Dispatcher, versions: Sequence[RoadPlan], cheapest: RoadPlan, budget: float
) -> RoadPlan:
    """Start from the first version of one order, and buy the best savings of risk that fit."""
    legs = list(versions[0].paths)
    excess_km = dispatcher.local_km - allowed_local_share(cheapest) * dispatcher.length_km
    cost, risk, local_km = (
        np.array([[per_arc[plan.paths[leg]].sum() for plan in versions] for leg in legs])
        for per_arc in (dispatcher.cost, dispatcher.risk, excess_km)
    )
    rows, chosen = np.arange(len(legs)), np.zeros(len(legs), dtype=int)
    while True:
        now = rows, chosen
        extra, saved = cost - cost[now][:, None], risk[now][:, None] - risk
        fits = (saved > 0) & (cost[now].sum() + extra <= (1 + budget) * cheapest.cost)
        fits &= local_km[now].sum() + local_km - local_km[now][:, None] <= 0
        if not fits.any():
            paths = {leg: versions[x].paths[leg] for leg, x in zip(legs, chosen, strict=True)}
            return dispatcher.assemble(versions[0].routes, paths)
        worth = np.where(fits, saved / np.maximum(extra, 1e-9 * cheapest.cost), 0.0)
        row, version = np.unravel_index(worth.argmax(), worth.shape)
        chosen[row] = version
