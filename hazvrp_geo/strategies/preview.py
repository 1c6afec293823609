"""Redoes the recommended strategy quickly, from the plans of an earlier run."""

from collections.abc import Sequence
from importlib import import_module

import numpy as np

from data_pipeline.threads import meanwhile
from hazvrp_geo.assessment.baseline import Baseline
from hazvrp_geo.assessment.models import COST_WEIGHT, ModelComparison
from hazvrp_geo.games.thinning import thin
from hazvrp_geo.strategies import people_game
from hazvrp_geo.strategies.dispatcher import Dispatcher
from hazvrp_geo.strategies.fleet import dispatcher_for
from hazvrp_geo.strategies.generation import RoadColumnGeneration
from hazvrp_geo.strategies.interface import StrategyInput
from hazvrp_geo.strategies.legs import CARRIERS_TARIFF, ArcPrices
from hazvrp_geo.strategies.plans import Mix, RoadPlan, traffic_of
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.registry import RECOMMENDED
from hazvrp_geo.study.settings import recommended_of
from hazvrp_geo.town.town import Town
from hazvrp_geo.vrp.route import Plan

# The share of a full search that is spent on mending the cheapest plan.
_EFFORT = 0.1
# Enough for a closed street to be driven round within a second or two.
_ROUNDS, _TARGET_GAP = 8, 0.01


def replan(town: Town, starts: Sequence[Plan], log: Log) -> tuple[RoadPlan, Baseline, Mix] | None:
    """Return the cheapest plan, its baseline and the recommendation; None if no start has time."""
    study, name = town.study, recommended_of(town.study)
    with meanwhile(lambda: town.models):
        _ = town.links
    dispatcher = dispatcher_for(town, log)
    # Nothing searches all roads before the game starts.
    with meanwhile(lambda: [finder.all_roads for finder in dispatcher.finders]):
        given = _mended(dispatcher, starts, log)
        if given is None:
            return None
        cheapest = given.cheapest
        before = traffic_of([(1.0, cheapest)], town)
        baseline, models = Baseline.of(before, study), ModelComparison(before, study)
        has_game = name == RECOMMENDED and models.in_objective
        objective = people_game.objective_of(given, baseline, models) if has_game else None
    if objective is None:
        return cheapest, baseline, import_module(f"{__package__}.{name}").find(given).mix
    generation = RoadColumnGeneration(given, objective)
    generation.play(
        "Finding the new routes", rounds=_ROUNDS, target_gap=_TARGET_GAP, confirmed=False
    )
    thinned = thin(generation.master, generation.master.solve(), study.max_plans, fallback=0)
    return cheapest, baseline, generation.mix(thinned)


def _mended(dispatcher: Dispatcher, starts: Sequence[Plan], log: Log) -> StrategyInput | None:
    """Return the cheapest plan near the starts, and the starts on safer paths."""
    town = dispatcher.town
    no_surcharge = [np.zeros((len(town.stops),) * 2) for _ in dispatcher.finders]
    mended = dispatcher.search_links(no_surcharge, starts, _EFFORT)
    if not mended:
        return None
    cheapest = min(mended, key=lambda plan: plan.cost)
    tariff = CARRIERS_TARIFF
    if cheapest.societal_risk and cheapest.cost:
        risk = town.roads.arcs.risk / cheapest.societal_risk
        tariff = ArcPrices(per_cost=COST_WEIGHT / cheapest.cost, risk=risk)
    known = list(filter(dispatcher.keeps_time, dispatcher.drive(tariff, starts, quick=True)))
    return StrategyInput(dispatcher=dispatcher, cheapest=cheapest, known=known, log=log)
