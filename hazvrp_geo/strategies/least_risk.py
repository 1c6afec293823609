"""The single plan of least societal risk within the budget."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hazvrp_geo.assessment.limits import Limits
from hazvrp_geo.strategies.generation import Objective, RoadColumnGeneration
from hazvrp_geo.strategies.interface import StrategyInput, StrategyResult
from hazvrp_geo.strategies.plans import RoadLeg, RoadPlan
from hazvrp_geo.strategies.reduction import MixReducer
from risk_models.arrays import Floats, Ints
from risk_models.measures import SAME_RISK

# A little weight on cost keeps trucks from wandering where nobody lives.
_COST_WEIGHT = 1e-3
_MOST_ROUNDS = 12
_TARGET_GAP = 0.003


class _Nobody:
    """An adversary with nothing to choose."""

    caps: Floats = np.ones(1)

    def __init__(self, arcs: int) -> None:
        self._arcs = arcs

    def losses(self, legs: Sequence[RoadLeg]) -> tuple[Ints, Floats]:
        return np.zeros(0, dtype=np.int64), np.zeros(0)

    def arc_prices(self, weights: Floats) -> Floats:
        return np.zeros(self._arcs)


def find(given: StrategyInput) -> StrategyResult:
    """Return the plan of least societal risk that keeps the limits on cost and local streets."""
    cheapest, roads = given.cheapest, given.dispatcher.roads
    if not cheapest.societal_risk:
        return StrategyResult(mix=[(1.0, cheapest)])
    objective = Objective(
        per_cost=_COST_WEIGHT / cheapest.cost,
        per_risk=1 / cheapest.societal_risk,
        adversary=_Nobody(len(roads.arcs.cost)),
        limits=_limits(given),
    )
    generation = RoadColumnGeneration(given, objective)
    generation.play("Finding the plan of least risk", rounds=_MOST_ROUNDS, target_gap=_TARGET_GAP)
    single = MixReducer(generation).single_plan(responses=0)
    return StrategyResult(mix=generation.mix(single), found=generation.plans)


def reconsider(
    outcome: StrategyResult, given: StrategyInput, found: Sequence[RoadPlan]
) -> StrategyResult:
    """Take another strategy's plan if that is within the limits and clearly less risky."""
    limits = _limits(given)
    ((_, own),) = outcome.mix
    safer = [plan for plan in found if plan.societal_risk < (1 - SAME_RISK) * own.societal_risk]
    allowed = [plan for plan in safer if not limits.breaches(plan.totals)]
    best = min(allowed, key=lambda plan: plan.societal_risk, default=own)
    return replace(outcome, mix=[(1.0, best)])


def _limits(given: StrategyInput) -> Limits:
    return Limits(
        given.cheapest.totals,
        given.study,
        without=("societal_risk", "flat_rate_risk", "model_risk"),
    )
