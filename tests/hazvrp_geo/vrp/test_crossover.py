"""Crossover, against trying every choice of routes from two plans."""

from itertools import chain, combinations

import numpy as np
import pytest

from hazvrp_geo.vrp.crossover import neighbours_in, recombined
from tests.hazvrp_geo.vrp.obvious import cost_of, random_matrix

CUSTOMERS = list(range(1, 10))


def random_plan(rng):
    """Routes never cross between three districts, so that two plans have groups in common."""
    routes = []
    for district in np.split(np.array(CUSTOMERS), 3):
        parts = np.split(rng.permutation(district), [rng.integers(3)])
        routes += [tuple(part.tolist()) for part in parts if len(part)]
    return tuple(routes)


@pytest.mark.parametrize("seed", range(20))
def test_crossover_finds_the_cheapest_plan_made_of_both_plans_routes(seed):
    rng = np.random.default_rng(seed)
    cost, plan, donor = random_matrix(rng, 10), random_plan(rng), random_plan(rng)
    routes = {*plan, *donor}
    choices = chain.from_iterable(combinations(routes, count) for count in range(3, 10))
    plans = [choice for choice in choices if sorted(chain(*choice)) == CUSTOMERS]
    donors = np.array([neighbours_in(donor)])

    crossed = recombined(plan, donors, cost, 9)
    assert set(crossed) in map(set, plans)
    assert cost_of(cost, crossed) == pytest.approx(min(cost_of(cost, each) for each in plans))

    within_fleet = recombined(plan, donors, cost, len(plan))
    assert set(within_fleet) in map(set, plans)
    assert len(within_fleet) <= len(plan)
    assert cost_of(cost, within_fleet) <= cost_of(cost, plan) + 1e-9
