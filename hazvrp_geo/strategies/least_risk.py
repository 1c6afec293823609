"""The single plan of least societal risk within the budget."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hazvrp_geo.strategies.brief import Brief, Outcome
from hazvrp_geo.strategies.dispatcher import Tariff
from hazvrp_geo.strategies.plans import RoadPlan, allowed_local_share

_STEPS = 5
_EFFORT = 0.3
# A little weight on cost keeps trucks from wandering where nobody lives.
_MOST_ON_RISK = 0.999
_PATH_CHOICES = (0.0, 0.25, 0.5, 0.65, 0.8, 0.9, _MOST_ON_RISK)


def find(brief: Brief) -> Outcome:
    """Return the plan of least societal risk among those within the limits."""
    cheapest, budget = brief.cheapest, brief.study.budget
    allowed = [cheapest, *(plan for plan in brief.known if _allowed(plan, cheapest, budget))]
    return Outcome(mix=[(1.0, min(allowed, key=lambda plan: (plan.societal_risk, plan.cost)))])


def search_low_risk(brief: Brief) -> list[RoadPlan]:
    """Return plans that weigh risk against cost, closing in on the weight that fits the budget."""
    dispatcher, cheapest, budget = brief.dispatcher, brief.cheapest, brief.study.budget
    plans = [cheapest]
    if not cheapest.societal_risk:
        return plans

    def tariff(on_risk: float) -> Tariff:
        risk = on_risk * dispatcher.roads.arcs.risk / cheapest.societal_risk
        return Tariff(per_cost=(1 - on_risk) / cheapest.cost, risk=risk, preferring=True)

    fits, too_dear, on_risk = 0.0, 1.0, _MOST_ON_RISK
    for step in range(_STEPS):
        brief.log.progress("Finding the plan of least risk", step / _STEPS)
        starts = [plan.routes for plan in plans]
        found = dispatcher.search(tariff(on_risk), starts, _EFFORT, quick=False)
        plans += found
        if not (found and _allowed(found[0], cheapest, budget)):
            too_dear = on_risk
        elif step == 0:
            break
        else:
            fits = on_risk
        on_risk = (fits + too_dear) / 2

    # One weight for all legs can leave much of the budget unspent, so let each leg choose.
    orders = list(dict.fromkeys(plan.routes for plan in plans))
    by_weight = [dispatcher.drive(tariff(x), orders, quick=True) for x in _PATH_CHOICES]
    for versions in zip(*by_weight, strict=True):
        spent = _spend_by_leg(versions, cheapest, budget)
        plans += [spent] if dispatcher.keeps_time(spent) else []
    return plans


def _allowed(plan: RoadPlan, cheapest: RoadPlan, budget: float) -> bool:
    return plan.cost <= (1 + budget) * cheapest.cost and plan.local_excess_km(cheapest) <= 0


def _spend_by_leg(versions: Sequence[RoadPlan], cheapest: RoadPlan, budget: float) -> RoadPlan:
    """Start from the first version of one order, and buy the best savings of risk that fit."""
    legs = list(zip(*(plan.legs for plan in versions), strict=True))
    share = allowed_local_share(cheapest)
    cost = np.array([[leg.cost for leg in row] for row in legs])
    risk = np.array([[leg.societal_risk for leg in row] for row in legs])
    local_km = np.array([[leg.local_km - share * leg.length_km for leg in row] for row in legs])
    most_cost = (1 + budget) * cheapest.cost - versions[0].fixed_cost
    rows, chosen = np.arange(len(legs)), np.zeros(len(legs), dtype=int)
    while True:
        now = rows, chosen
        extra, saved = cost - cost[now][:, None], risk[now][:, None] - risk
        fits = (saved > 0) & (cost[now].sum() + extra <= most_cost)
        fits &= local_km[now].sum() + local_km - local_km[now][:, None] <= 0
        if not fits.any():
            taken = tuple(row[version] for row, version in zip(legs, chosen, strict=True))
            return replace(versions[0], legs=taken)
        worth = np.where(fits, saved / np.maximum(extra, 1e-9 * cheapest.cost), 0.0)
        row, version = np.unravel_index(worth.argmax(), worth.shape)
        chosen[row] = version
