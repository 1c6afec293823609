from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hazvrp_geo.vrp.exact import exact_plan
from hazvrp_geo.vrp.problem import NoPlanError
from hazvrp_geo.vrp.search import Search, find_plan
from tests.hazvrp_geo.vrp import obvious
from tests.hazvrp_geo.vrp.obvious import cost_of, examples, is_feasible, problem_of, seeds


def instance(seed, customers):
    rng = np.random.default_rng(seed)
    return obvious.random_problem(rng, customers), obvious.random_matrix(rng, customers + 1)


@examples(60)
@given(seed=seeds, customers=st.integers(1, 30))
def test_every_plan_is_feasible(seed, customers):
    problem, cost = instance(seed, customers)
    search = Search(problem, seed=seed, tenure=10)
    search.set_costs(cost)
    plans = find_plan(problem, cost, seed=seed, effort=0.05), search.savings(), search.published(50)
    assert all(is_feasible(problem, plan) for plan in plans)


@examples(40)
@given(seed=seeds, customers=st.integers(1, 5), decades=st.sampled_from([0, 12]))
def test_search_and_integer_programme_find_the_cheapest_of_all_plans(seed, customers, decades):
    problem, cost = instance(seed, customers)
    cost *= 10.0 ** np.random.default_rng(seed).integers(decades + 1, size=cost.shape)
    plans = sorted(obvious.all_plans(problem), key=lambda plan: cost_of(cost, plan))
    least = cost_of(cost, plans[0])
    assert cost_of(cost, find_plan(problem, cost, seed=0)) == pytest.approx(least)

    start = plans[min(3, len(plans) - 1)]
    routes, bound = exact_plan(problem, cost, start=start, seconds=1e6)
    assert is_feasible(problem, routes)
    assert least - 1e-6 * cost_of(cost, start) <= bound <= least * (1 + 1e-9)


@examples(10)
@given(seed=seeds)
def test_the_unit_of_cost_does_not_matter(seed):
    problem, cost = instance(seed, 9)
    plans = [find_plan(problem, cost * unit, seed=0, effort=5) for unit in (1, 1e-9, 1e6)]
    costs = [cost_of(cost, plan) for plan in plans]
    assert costs == pytest.approx([costs[0]] * 3)


@pytest.mark.parametrize("demands", sorted(set(permutations([6, 4, 5, 5]))))
def test_a_fleet_with_no_room_to_spare_is_packed(demands):
    problem = problem_of(demands, 10, vehicles=2)
    # Savings would pair the first two customers, and gain a great deal by it.
    cost = np.full((5, 5), 1e9)
    cost[1, 2] = 1
    search = Search(problem, seed=0, tenure=10)
    search.set_costs(cost * (1 - np.eye(5)))
    assert is_feasible(problem, search.savings())
    assert is_feasible(problem, find_plan(problem, cost, seed=0))


def test_an_impossible_packing_is_reported():
    with pytest.raises(NoPlanError, match="2 vehicles of capacity 10"):
        find_plan(problem_of([4] * 5, 10, vehicles=2), np.ones((6, 6)), seed=0)


def test_nothing_to_carry_and_nothing_to_pay():
    problem = problem_of([0, 0, 0], 1)
    assert is_feasible(problem, find_plan(problem, np.zeros((4, 4)), seed=0))


def test_one_seed_gives_one_plan():
    problem, cost = instance(1, 40)
    first, again, other = (find_plan(problem, cost, seed=x, effort=0.05) for x in (7, 7, 8))
    assert first == again != other
    assert first == tuple(sorted(first))


def test_a_good_start_is_never_lost():
    problem, cost = instance(2, 30)
    start = find_plan(problem, cost, seed=0)
    plan = find_plan(problem, cost, seed=1, effort=0.001, start=start)
    assert cost_of(cost, plan) <= cost_of(cost, start) + 1e-9


@pytest.mark.parametrize(
    "start", [((1, 2, 3, 4),), ((1,), (2,), (3,), (4,)), ((1, 1), (9,)), ((), (1, 2), (3, 4)), ()]
)
def test_an_infeasible_start_is_tolerated(start):
    problem = problem_of([6, 5, 4, 5], 10, vehicles=2)
    assert is_feasible(problem, find_plan(problem, np.ones((5, 5)), seed=0, start=start))


def test_a_time_limit_is_read_from_the_given_clock():
    problem, cost = instance(3, 10)
    ticks = iter(range(100))
    plan = find_plan(problem, cost, seed=0, seconds=3, clock=lambda: next(ticks))
    assert is_feasible(problem, plan)
    assert next(ticks) == 4
