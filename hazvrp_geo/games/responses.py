"""The dispatcher's heuristic answers to the adversary, for column generation in the link game."""

import math
from concurrent.futures import Executor

import numpy as np

from hazvrp_geo.games.links import LinkGame
from hazvrp_geo.games.master import Column, Master, Prices
from hazvrp_geo.study.game_options import GameOptions
from hazvrp_geo.vrp.problem import Routes, plan_cost
from hazvrp_geo.vrp.search import Search, by_count, thorough_steps
from risk_models.arrays import Floats

THREADS = 2  # Fixed, so that the answer does not depend on the machine.
_STEPS_PER_CUSTOMER = 4
_FIRST_STEPS, _FIRST_EFFORT = 1000, 0.03
_CLEAR_GAIN = 0.02  # A quick search that saves less than this share is followed by a longer one.
_LONGEST_CHAIN = 15
_SUBGRADIENT_STEP = 1.8  # Falls with the roots of the round number and of the customers.


class Responder:
    """Runs two searches side by side, each from one of the plans that suit the prices best."""

    def __init__(
        self, game: LinkGame, master: Master[Routes], options: GameOptions, pool: Executor
    ) -> None:
        self._game, self._master, self._pool = game, master, pool
        seeds = np.random.SeedSequence(options.seed).generate_state(THREADS).tolist()
        self._searches = [Search(game.problem, seed=seed, tenure=options.tenure) for seed in seeds]

    def savings(self, prices: Prices, round_number: int) -> list[Column[Routes]]:
        """Return the plan that savings alone builds at these prices."""
        self._searches[0].set_costs(self._game.link_prices(prices.scenario_prices))
        return [self._game.column(self._searches[0].savings())]

    def thorough(self, prices: Prices, round_number: int) -> list[Column[Routes]]:
        """Return the best plans that a long search finds at these prices."""
        game = self._game
        cost = game.link_prices(prices.scenario_prices)
        steps = thorough_steps(game.problem) / (1 if self._master.columns else 4)

        def run(search: Search, start: Routes | None) -> Column[Routes]:
            search.set_costs(cost)
            return game.column(search.thorough(by_count(steps), start))

        return list(self._pool.map(run, self._searches, self._starts(prices)))

    def quick(self, prices: Prices, round_number: int, worst_loss: float) -> list[Column[Routes]]:
        """Return chains of good plans that complement each other.

        After each plan the adversary takes a subgradient step: links that would lose more than
        `worst_loss`, the mix's worst, get dearer, and the others cheaper. A chain's average use
        of the links is then nearly level, which is what the master needs and no one plan gives.
        """
        game, customers = self._game, self._game.problem.customers
        first_steps = max(_FIRST_STEPS, _FIRST_EFFORT * thorough_steps(game.problem))
        extra = game.losses(np.full_like(game.extra, 0.5))
        per_extra = np.divide(1.0, extra, out=np.zeros(game.count), where=extra > 0)
        step_share = _SUBGRADIENT_STEP / math.sqrt(round_number * customers)

        def run(search: Search, plan: Routes | None) -> list[Column[Routes]]:
            columns: list[Column[Routes]] = []
            weights = prices.scenario_prices
            for _ in range(min(_LONGEST_CHAIN, 2 + customers // 5)):
                cost = game.link_prices(weights)
                search.set_costs(cost, like_last=bool(columns))
                start, plan = plan, search.quick(_STEPS_PER_CUSTOMER * customers, plan)
                # The bound rests on the first plan, which answers the prices as they were given.
                if not columns and start and not _beats(plan, start, cost):
                    plan = search.thorough(by_count(first_steps), plan)
                columns.append(game.column(plan))
                excess_loss = np.full(game.count, -worst_loss)
                excess_loss[columns[-1].scenarios] += columns[-1].losses
                direction = np.clip(excess_loss * per_extra, -1, 1)
                step = step_share * search.cost_unit * per_extra
                weights = np.maximum(weights + step * direction, 0.0)
            return columns

        chains = self._pool.map(run, self._searches, self._starts(prices))
        return [column for chain in chains for column in chain]

    def _starts(self, prices: Prices) -> list[Routes | None]:
        best = np.argsort(self._master.priced(prices), kind="stable")[:THREADS]
        plans = [self._master.columns[index].plan for index in best]
        return [*plans, *[None] * (THREADS - len(plans))]


def _beats(plan: Routes, other: Routes, cost: Floats) -> bool:
    return plan_cost(cost, plan) < plan_cost(cost, other) * (1 - _CLEAR_GAIN)
