"""Computes the strategies that a study asks for, side by side."""

from dataclasses import replace
from functools import partial
from importlib import import_module

from data_pipeline.progress import Progress
from data_pipeline.threads import side_by_side
from hazvrp_geo.strategies.fleet import dispatcher_for
from hazvrp_geo.strategies.interface import StrategyInput, StrategyResult
from hazvrp_geo.strategies.plans import RoadPlan
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import recommended_of, strategies_of
from hazvrp_geo.town.town import Town

_CHEAPEST_SEARCHES = 2


def choose_strategies(town: Town, log: Log) -> dict[str, StrategyResult]:
    """Return each strategy's outcome, in the registry's order.

    Each has its own random numbers, so the answer does not depend on which finishes first.
    """
    log.progress("Finding the cheapest plan", None)
    dispatcher = dispatcher_for(town, log)

    def cheap_plan(number: int, progress: Progress) -> RoadPlan:
        return dispatcher.fork("").cheapest(town.study.seed + number * 2**32)

    searches = [partial(cheap_plan, number) for number in range(_CHEAPEST_SEARCHES)]
    cheapest = min(side_by_side(searches, log.progress), key=lambda plan: plan.cost)
    given = StrategyInput(dispatcher=dispatcher, cheapest=cheapest, known=[], log=log)
    modules = {name: import_module(f"{__package__}.{name}") for name in strategies_of(town.study)}

    def solve(name: str, progress: Progress) -> tuple[StrategyResult, list[str]]:
        own = replace(
            given,
            dispatcher=dispatcher.fork(name),
            log=log.continued(progress),
            for_comparison=name != recommended_of(town.study),
        )
        return modules[name].find(own), own.log.warnings

    # The registry lists the slowest last, and those should start first.
    solved = side_by_side([partial(solve, name) for name in reversed(modules)], log.progress)
    outcomes = {}
    found = [plan for outcome, _ in solved for plan in outcome.found]
    for (name, module), (outcome, warnings) in zip(modules.items(), solved[::-1], strict=True):
        log.warn(*warnings)
        revisable = hasattr(module, "reconsider")
        revised = module.reconsider(outcome, given, found) if revisable else outcome
        outcomes[name] = replace(revised, found=[])  # The plans not chosen take much memory.
    return outcomes
