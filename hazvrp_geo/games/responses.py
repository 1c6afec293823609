"""The dispatcher's heuristic answers to the adversary, for column generation in the link game."""

import math
from concurrent.futures import Executor

import numpy as np

from hazvrp_geo.games.links import LinkGame
from hazvrp_geo.games.master import Column, Master, Prices
from hazvrp_geo.study.game_options import GameOptions
from hazvrp_geo.vrp.crossover import neighbours_in, recombined
from hazvrp_geo.vrp.problem import Routes
from hazvrp_geo.vrp.search import Search, by_count, thorough_steps
from risk_models.arrays import Ints

THREADS = 2  # Fixed, so that the answer does not depend on the machine.
_STEPS_PER_CUSTOMER = 15
_LONGEST_CHAIN = 16
_SEARCH_EVERY = 4  # Plans of a chain. Those between come from crossover, which is far quicker.
_DONORS = 300
_MOST_THOROUGH_STEPS_PER_CUSTOMER = 1000
_LARGEST_STEP = 0.5
_SUBGRADIENT_STEP = 6.0  # Falls with the roots of the round number and of the customers.


class BestResponseSearch:
    """Runs two searches side by side, each from one of the plans that suit the prices best."""

    def __init__(
        self, game: LinkGame, master: Master[Routes], options: GameOptions, pool: Executor
    ) -> None:
        self._game, self._master, self._pool = game, master, pool
        seeds = np.random.SeedSequence(options.seed).generate_state(THREADS).tolist()
        self._searches = [Search(game.problem, seed=seed, tenure=options.tenure) for seed in seeds]
        # Of each of the master's plans.
        self._neighbours: Ints = np.zeros((0, 2, len(game.problem.ids)), dtype=np.int64)

    def savings(self, prices: Prices, round_number: int) -> list[Column[Routes]]:
        """Return the plan that savings alone builds at these prices."""
        self._searches[0].set_costs(self._game.link_prices(prices.scenario_prices))
        return [self._game.column(self._searches[0].savings())]

    def thorough(self, prices: Prices, round_number: int) -> list[Column[Routes]]:
        """Return the best plans that a long search finds at these prices."""
        game = self._game
        cost = game.link_prices(prices.scenario_prices)
        problem = game.problem
        steps = min(thorough_steps(problem), _MOST_THOROUGH_STEPS_PER_CUSTOMER * problem.customers)
        share = 1.0 if self._master.columns else 0.25

        def run(search: Search, start: Routes | None) -> Routes:
            search.set_costs(cost)
            return search.thorough(by_count(share * steps), start)

        # One search starts from savings: the master's plans may all share a poor packing.
        starts = [self._starts(prices)[0], None]
        plans = list(self._pool.map(run, self._searches, starts))
        donors = np.concatenate([list(map(neighbours_in, plans)), self._donors(prices)])
        crossed = [recombined(plan, donors, cost, problem.most_routes) for plan in plans]
        return [game.column(plan) for plan in (*plans, *crossed)]

    def quick(self, prices: Prices, round_number: int, worst_loss: float) -> list[Column[Routes]]:
        """Return chains of good plans that complement each other.

        After each plan the adversary takes a subgradient step: links that would lose more than
        `worst_loss`, the mix's worst, get dearer, and the others cheaper. A chain's average use
        of the links is then nearly level, which is what the master needs and no one plan gives.
        Each plan starts as a crossover of the one before with the master's best plans.
        """
        game, customers = self._game, self._game.problem.customers
        steps = _STEPS_PER_CUSTOMER * customers
        extra = game.losses(np.full_like(game.extra, 0.5))
        per_extra = np.divide(1.0, extra, out=np.zeros(game.count), where=extra > 0)
        step_share = min(_LARGEST_STEP, _SUBGRADIENT_STEP / math.sqrt(customers))
        step_share /= math.sqrt(round_number)
        donors = self._donors(prices)

        def run(search: Search, plan: Routes) -> list[Column[Routes]]:
            columns: list[Column[Routes]] = []
            weights = prices.scenario_prices
            for at in range(min(_LONGEST_CHAIN, 2 + customers // 5)):
                cost = game.link_prices(weights)
                start, plan = plan, recombined(plan, donors, cost, game.problem.most_routes)
                # The bound rests on the first plan, which answers the prices as they were given.
                if at == 0:
                    search.set_costs(cost)
                    plan = search.thorough(by_count(steps), plan)
                elif at % _SEARCH_EVERY == 0:
                    search.set_costs(cost, like_last=True)
                    plan = search.quick(steps, plan)
                elif plan == start:  # Crossover found nothing, as when routes are few and long.
                    search.set_costs(cost, like_last=True)
                    plan = search.quick(steps // 4, plan)
                columns.append(game.column(plan))
                excess_loss = np.full(game.count, -worst_loss)
                excess_loss[columns[-1].scenarios] += columns[-1].losses
                direction = np.clip(excess_loss * per_extra, -1, 1)
                step = step_share * search.cost_unit * per_extra
                weights = np.maximum(weights + step * direction, 0.0)
            return columns

        starts = self._starts(prices)
        chains = self._pool.map(run, self._searches, [plan or starts[0] for plan in starts])
        return [column for chain in chains for column in chain]

    def _donors(self, prices: Prices) -> Ints:
        """Return the plans that suit the prices best, in the form that `recombined` takes."""
        new = self._master.columns[len(self._neighbours) :]
        if new:
            self._neighbours = np.concatenate(
                [self._neighbours, [neighbours_in(x.plan) for x in new]]
            )
        best = np.argsort(self._master.priced(prices), kind="stable")[:_DONORS]
        return self._neighbours[best]

    def _starts(self, prices: Prices) -> list[Routes | None]:
        best = np.argsort(self._master.priced(prices), kind="stable")[:THREADS]
        plans = [self._master.columns[index].plan for index in best]
        return [*plans, *[None] * (THREADS - len(plans))]
