"""The constant-time prices of the kernels, against adding a plan up again."""

import math
from contextlib import contextmanager
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given

from hazvrp_geo.vrp import ruin, tabu
from hazvrp_geo.vrp.arrays import CostModel, PlanArrays
from hazvrp_geo.vrp.savings import savings_routes
from tests.hazvrp_geo.vrp import obvious
from tests.hazvrp_geo.vrp.obvious import cost_of, examples, excess_of, seeds


@contextmanager
def interpreted():
    """The helpers of the tabu search as plain Python, since compiled they cannot be called."""
    with pytest.MonkeyPatch.context() as patch:
        for name, value in list(vars(tabu).items()):
            if hasattr(value, "py_func"):
                patch.setattr(tabu, name, value.py_func)
        yield


def random_routes(rng, problem):
    customers = rng.permutation(problem.customers) + 1
    trucks = rng.integers(min(3, problem.most_routes), size=problem.customers)
    return tuple(tuple(customers[trucks == truck].tolist()) for truck in np.unique(trucks))


@examples(25)
@given(seed=seeds)
@interpreted()
def test_every_move_is_priced_as_a_full_recomputation(seed):
    rng = np.random.default_rng(seed)
    problem, cost = obvious.random_problem(rng, 8), obvious.random_matrix(rng, 9)
    model, work = CostModel.of(problem, cost), tabu.TabuWorkspace.of(problem)
    plan, moved = PlanArrays.empty(problem), PlanArrays.empty(problem)
    plan.write(routes := random_routes(rng, problem))
    for truck in range(problem.most_routes):
        tabu.index_route(model, plan, work, truck)
    places = [(work.truck_of[stop], work.place_of[stop]) for stop in range(1, 9)]
    links = [(*tail, *head) for tail, head in permutations(places, 2)]
    if (idle := len(routes)) < problem.most_routes:
        links += [ends for at in places for ends in ((*at, idle, 1), (idle, 0, *at))]

    kinds = set()
    for ends, name in product(links, tabu.NAMED_MOVES):
        move = tabu.named_move(cost, plan, name, ends, True)
        if move.kind == tabu.IMPOSSIBLE:
            continue
        kinds.add(move.kind)
        dearer, fuller = tabu.price_move(model, plan, work.sums, move, 1.0, math.inf)
        moved.take(plan)
        tabu.apply_move(moved, work.spare, move)
        after = moved.read()
        assert sorted(stop for route in after for stop in route) == list(range(1, 9))
        assert dearer == pytest.approx(cost_of(cost, after) - cost_of(cost, routes), abs=1e-9)
        excess = excess_of(problem, after) - excess_of(problem, routes)
        assert fuller == pytest.approx(excess, abs=1e-8)
        if name != tabu.SWAP_STAR:
            assert (plan.stops[ends[:2]], plan.stops[ends[2:]]) in obvious.legs_of(after)
    assert len(kinds) == (3 if len(routes) > 1 else 2)


@examples(40)
@given(seed=seeds)
def test_each_kernel_reports_the_true_cost_of_its_best_plan(seed):
    rng = np.random.default_rng(seed)
    problem, cost = obvious.random_problem(rng, 12), obvious.random_matrix(rng, 13)
    model, plan, best = (
        CostModel.of(problem, cost),
        PlanArrays.empty(problem),
        PlanArrays.empty(problem),
    )
    searches = (
        lambda: tabu.tabu_search(
            model, plan, best, tabu.TabuWorkspace.of(problem), np.arange(1, 13),
            math.inf, 500.0, 10, 50, True,
        ),
        lambda: ruin.ruin_and_recreate(
            model, plan, best, ruin.RuinWorkspace.of(problem, rng),
            math.inf, 500.0, 0.01, 500, 5.0, 1.0,
        )[0],
    )  # fmt: skip
    for run in searches:
        plan.write(random_routes(rng, problem))
        if (reported := run()) < math.inf:
            assert obvious.is_feasible(problem, best.read())
            assert reported == pytest.approx(cost_of(cost, best.read()))


def test_tabu_search_climbs_out_of_local_optima():
    """More patience must pay. It would not if each worsening move were undone at once."""
    rng = np.random.default_rng(0)
    problem, totals = obvious.problem_of([1] * 30, 8), {}
    models = [CostModel.of(problem, obvious.random_matrix(rng, 31)) for _ in range(10)]
    plan, best, work = (
        PlanArrays.empty(problem),
        PlanArrays.empty(problem),
        tabu.TabuWorkspace.of(problem),
    )
    for patience in (1, 200):
        totals[patience] = 0.0
        for model in models:
            plan.write(savings_routes(model, 30))
            totals[patience] += tabu.tabu_search(
                model, plan, best, work, np.arange(1, 31), math.inf, 500.0, 10, patience, True
            )
    assert totals[200] < 0.85 * totals[1]


@examples(40)
@given(seed=seeds)
def test_savings_joins_as_the_textbook_does(seed):
    rng = np.random.default_rng(seed)
    problem, cost = obvious.random_problem(rng, 9), obvious.random_matrix(rng, 10)
    saving = {
        (i, j): cost[i, 0] + cost[0, j] - cost[i, j] for i, j in permutations(range(1, 10), 2)
    }
    routes = {(stop,) for stop in range(1, 10)}
    for i, j in sorted(saving, key=saving.get, reverse=True):
        for one, other in permutations(list(routes), 2):
            wanted = saving[i, j] >= 0 or len(routes) > problem.most_routes
            if (
                wanted
                and (one[-1], other[0]) == (i, j)
                and excess_of(problem, [one + other]) < 1e-9
            ):
                routes = routes - {one, other} | {one + other}
    assert set(savings_routes(CostModel.of(problem, cost), problem.most_routes)) == routes
