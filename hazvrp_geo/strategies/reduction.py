"""Finds the best mix of only a few plans, since carriers dislike rotas."""

from dataclasses import replace

import numpy as np

from hazvrp_geo.games.master import MasterSolution, Prices
from hazvrp_geo.games.thinning import thin
from hazvrp_geo.strategies.generation import RoadColumnGeneration
from hazvrp_geo.strategies.path_search import PathSearch
from hazvrp_geo.strategies.plans import Mix

_ORDERS_TRIED = 6
_RESPONSES = 3
# How far the prices move from the full mix's towards those that a small mix meets.
_RESPONSE_STEP = 0.35


class MixReducer:
    """Cuts the best mix down. The plans that it makes join the column generation."""

    def __init__(self, generation: RoadColumnGeneration) -> None:
        self._generation = generation
        self._path_search = PathSearch(generation.objective, generation.dispatcher)
        self._full = generation.master.solve()
        self._prices = Prices(self._full.scenario_prices, self._full.limit_prices)

    def single_plan(self, responses: int = _RESPONSES) -> MasterSolution:
        """Return the best plan found that keeps the limits by itself."""
        generation, master = self._generation, self._generation.master
        plans = generation.plans
        promise = master.values_alone()
        promise += [(x.usage - master.limits) @ self._prices.limit_prices for x in master.columns]
        by_order = {plans[x].routes: x for x in np.argsort(-promise, kind="stable").tolist()}
        tried = sorted(by_order.values(), key=lambda place: promise[place])[:_ORDERS_TRIED]
        # The cheapest order leaves the most budget for its paths.
        starts = [plans[place] for place in dict.fromkeys([*tried, 0])]
        self._learn_paths([(1.0, plan) for plan in starts], self._prices)
        best = master.solve([0])
        for plan in starts:
            best = min(best, self._polished([(1.0, plan)]), key=_value)

        prices = self._prices
        for _ in range(responses):
            prices = _towards(prices, best)
            found = [generation.plans[place] for place in generation.respond(prices)]
            for plan in found:
                best = min(best, self._polished([(1.0, plan)]), key=_value)
        return best

    def at_most(self, count: int, fewer: MasterSolution) -> MasterSolution:
        """Return a mix of up to `count` plans that is no worse than one of `fewer`."""
        generation, master = self._generation, self._generation.master
        fallback = int(np.argmax(fewer.probabilities)) if len(generation.mix(fewer)) == 1 else 0
        # Until it is polished too, this mix can be worse than `fewer`.
        best = thin(master, master.solve(), count, fallback=fallback)
        for _ in range(2):
            mix = generation.mix(best)
            self._learn_paths(mix, _towards(self._prices, best))
            best = min(best, self._polished(mix), key=_value)
        return min(fewer, best, key=_value)

    def _learn_paths(self, mix: Mix, prices: Prices) -> None:
        """Find more paths for the legs of a mix: at these prices, and with cost dearer."""
        generation, orders = self._generation, list(dict.fromkeys(plan.routes for _, plan in mix))
        tariff = generation.tariff(prices)
        for factor in (0.4, 1.0, 3.0):
            other = replace(tariff, per_cost=factor * tariff.per_cost)
            self._path_search.learn(generation.dispatcher.drive(other, orders, quick=True))

    def _polished(self, mix: Mix) -> MasterSolution:
        generation = self._generation
        self._path_search.learn(generation.plans)
        polished = self._path_search.improve(mix, self._prices.limit_prices)
        places = generation.add(plan for _, plan in polished or ())
        return generation.master.solve(places)


def _value(solution: MasterSolution) -> float:
    return solution.value


def _towards(prices: Prices, solution: MasterSolution) -> Prices:
    weights = prices.scenario_prices
    return Prices(
        weights + _RESPONSE_STEP * (solution.scenario_prices - weights), prices.limit_prices
    )
