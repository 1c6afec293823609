"""The method of successive averages, as Aslan and Bell (2026) apply it to the link game."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from data_pipeline.progress import Progress
from hazvrp_geo.games.links import LinkGame
from hazvrp_geo.games.master import Column
from hazvrp_geo.study.game_options import GameOptions
from hazvrp_geo.vrp.problem import Routes
from hazvrp_geo.vrp.search import Search
from risk_models.arrays import Floats

_STEPS_PER_CUSTOMER, _MOST_STEPS = 10, 1000
_RECORD_EVERY = 1.02  # The history keeps iterations that are this factor apart.


@dataclass
class Averages:
    """What each side played in each iteration, and the worst-case cost after some of them."""

    game: LinkGame
    plans: list[Routes] = field(default_factory=list)
    failed_links: list[int] = field(default_factory=list)
    columns: dict[Routes, Column[Routes]] = field(default_factory=dict)
    values: dict[int, float] = field(default_factory=dict)
    best_iteration: int = 0

    def mix(self, iteration: int) -> dict[Routes, float]:
        """Return the dispatcher's average after an iteration."""
        counts = Counter(self.plans[:iteration])
        return {routes: count / iteration for routes, count in counts.items()}

    def failure_probabilities(self, iteration: int) -> Floats:
        """Return the adversary's average after an iteration."""
        failed = self.failed_links[: iteration * self.game.failures]
        return np.bincount(failed, minlength=self.game.count) / iteration


def average_successively(
    game: LinkGame, options: GameOptions, max_iterations: int, progress: Progress
) -> Averages:
    """Let dispatcher and adversary answer each other's average play in turn."""
    search = Search(game.problem, seed=options.seed, tenure=options.tenure)
    steps = min(_STEPS_PER_CUSTOMER * game.problem.customers, _MOST_STEPS)
    averages = Averages(game)
    failure_weights = np.full(game.count, game.failures / game.count)
    cost_sum, loss_sums, failure_counts = 0.0, np.zeros(game.count), np.zeros(game.count)
    best_value, next_record = math.inf, 0.0

    for iteration in range(1, max_iterations + 1):
        # The dispatcher answers the average of the failures so far.
        recorded = iteration >= next_record
        search.set_costs(game.link_prices(failure_weights), like_last=not recorded)
        routes = search.published(steps) if options.tabu else search.savings()
        if routes not in averages.columns:
            averages.columns[routes] = game.column(routes)
        column = averages.columns[routes]
        averages.plans.append(column.plan)

        # The adversary answers the average of the plans so far.
        cost_sum += column.cost
        loss_sums[column.scenarios] += column.losses
        worst = np.argpartition(loss_sums, -game.failures)[-game.failures :]
        averages.failed_links += worst.tolist()
        failure_counts[worst] += 1
        # One more failure barely moves a long average, so the dispatcher would keep to a link
        # long after it had become the worst. Counting the latest failures twice damps that.
        failure_weights = failure_counts.copy()
        if options.recent_failures:
            recent = averages.failed_links[-options.recent_failures * game.failures :]
            np.add.at(failure_weights, recent, 1)
        failure_weights /= iteration

        value = (cost_sum + float(loss_sums[worst].sum())) / iteration
        if value < best_value * (1 - 1e-12):
            best_value, averages.best_iteration = value, iteration
        finished = iteration - averages.best_iteration >= options.patience
        if recorded or finished or iteration == max_iterations:
            averages.values[iteration], next_record = value, iteration * _RECORD_EVERY
            progress("Averaging plans", iteration / max_iterations)
        if finished:
            break
    averages.values[averages.best_iteration] = best_value
    averages.values = dict(sorted(averages.values.items()))
    return averages
