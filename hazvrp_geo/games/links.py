"""The adversary's choices in the link game: every unordered pair of stops."""

from collections.abc import Sequence

import numpy as np

from data_pipeline.errors import InputError
from hazvrp_geo.games.master import Column
from hazvrp_geo.vrp.problem import Routes, RoutingProblem, legs, plan_cost
from risk_models.arrays import Floats


class LinkGame:
    """The costs of the game, and the translation between plans and scenarios."""

    def __init__(self, problem: RoutingProblem, normal: Floats, failed: Floats, failures: int):
        size = len(problem.ids)
        self.problem = problem
        self.failures = failures
        self.normal = problem.checked("normal costs", normal, (size, size))
        self.extra = problem.checked("failed costs", failed, (size, size)) - self.normal
        self.tails, self.heads = np.triu_indices(size, 1)
        self.count = len(self.tails)
        self._scenario_of = np.zeros((size, size), dtype=np.int64)
        self._scenario_of[self.tails, self.heads] = np.arange(self.count)
        self._scenario_of[self.heads, self.tails] = np.arange(self.count)
        if (self.extra < 0).any():
            tail, head = np.argwhere(self.extra < 0)[0]
            raise InputError(
                f"The failed cost from {problem.ids[tail]!r} to {problem.ids[head]!r} is below "
                "its normal cost. A failed cost includes the normal cost; check that the two "
                "matrices are not swapped."
            )
        if failures > self.count:
            raise InputError(
                f"{failures} links cannot fail at once: these stops have only {self.count}. "
                "Ask for fewer failures."
            )

    def by_link(self, weights: Floats) -> Floats:
        """Spread one figure for each scenario over a symmetric matrix."""
        matrix = weights[self._scenario_of]
        np.fill_diagonal(matrix, 0.0)
        return matrix

    def link_prices(self, failure_probabilities: Floats) -> Floats:
        """Return normal × (1 − q) + failed × q for each link."""
        return self.normal + failure_probabilities[self._scenario_of] * self.extra

    def column(self, routes: Routes) -> Column[Routes]:
        """Return a plan's normal cost, and what the failure of each of its links would add."""
        ends, cost = legs(routes), plan_cost(self.normal, routes)
        return Column.of_passes(cost, self._scenario_of[ends], self.extra[ends], routes)

    def link_use(self, plans: Sequence[Routes], probabilities: Floats) -> Floats:
        """Return the expected passes from each stop to each other."""
        use = np.zeros_like(self.normal)
        for routes, probability in zip(plans, probabilities, strict=True):
            use[legs(routes)] += probability  # A plan never drives one leg twice the same way.
        return use

    def losses(self, use: Floats) -> Floats:
        """Return what the failure of each link would add to the expected cost."""
        loss = use * self.extra
        return loss[self.tails, self.heads] + loss[self.heads, self.tails]
