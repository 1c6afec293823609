"""Random instances, and slow calculations that share no code with the solver."""

from itertools import combinations, pairwise, permutations, product

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from hazvrp_geo.vrp.problem import RoutingProblem

seeds = st.integers(0, 2**32)


def examples(count):
    return settings(max_examples=count, deadline=None, derandomize=True, database=None)


def problem_of(demands, capacity, **limits):
    ids = tuple(f"s{stop}" for stop in range(len(demands) + 1))
    return RoutingProblem(ids=ids, demands=np.array([0, *demands]), capacity=capacity, **limits)


def random_matrix(rng, size):
    """Asymmetric, with some free links, and no triangle inequality."""
    return rng.uniform(1, 100, (size, size)) * (rng.random((size, size)) > 0.1) * (1 - np.eye(size))


def random_problem(rng, customers):
    """A problem whose limits are drawn close round a hidden plan, so that one exists."""
    demands = np.append(0, rng.uniform(0.1, 9, customers) * (rng.random(customers) > 0.15))
    parts = np.array_split(rng.permutation(customers) + 1, rng.integers(1, customers // 2 + 2))
    hidden = [part.tolist() for part in parts if len(part)]
    limits = {"vehicles": len(hidden)} if rng.random() < 0.5 else {}
    if rng.random() < 0.5:
        minutes, service = random_matrix(rng, customers + 1), rng.uniform(0, 9, customers + 1)
        longest = max(cost_of(minutes, [route]) + service[[0, *route]].sum() for route in hidden)
        limits |= {"minutes": minutes, "service_minutes": service, "shift_minutes": longest}
    capacity = max(demands[route].sum() for route in hidden) * rng.choice([1.02, 1.3]) or 1
    return problem_of(demands[1:], capacity, **limits)


def legs_of(routes):
    return [leg for route in routes if len(route) for leg in pairwise([0, *route, 0])]


def cost_of(matrix, routes):
    return sum(matrix[leg] for leg in legs_of(routes))


def excess_of(problem, routes):
    """Overload in truckloads plus overtime in shifts."""
    excess = 0.0
    for route in filter(len, routes):
        excess += max(0, sum(problem.demands[stop] for stop in route) / problem.capacity - 1)
        if problem.shift_minutes:
            service = sum(problem.service_minutes[stop] for stop in (0, *route))
            excess += max(
                0, (cost_of(problem.minutes, [route]) + service) / problem.shift_minutes - 1
            )
    return excess


def is_feasible(problem, routes):
    return (
        sorted(stop for route in routes for stop in route) == list(range(1, len(problem.ids)))
        and all(routes)
        and len(routes) <= (problem.vehicles or len(routes))
        and excess_of(problem, routes) < 1e-8
    )


def all_plans(problem):
    customers, plans = len(problem.ids) - 1, set()
    for order in permutations(range(1, customers + 1)):
        for cuts in product([False, True], repeat=customers - 1):
            bounds = [0, *(at + 1 for at, cut in enumerate(cuts) if cut), customers]
            plans.add(tuple(sorted(order[start:end] for start, end in pairwise(bounds))))
    return [plan for plan in sorted(plans) if is_feasible(problem, plan)]


def payoffs(plans, normal, failed, failures=1):
    """The cost of each plan (column) when each set of links (row) has failed."""
    rows = []
    for links in combinations(combinations(range(len(normal)), 2), failures):
        cost = normal.copy()
        for one, other in links:
            cost[one, other], cost[other, one] = failed[one, other], failed[other, one]
        rows.append([cost_of(cost, plan) for plan in plans])
    return np.array(rows)


def game_value(table):
    rows, plans = table.shape
    return linprog(
        [0] * plans + [1],
        A_ub=np.hstack([table, -np.ones((rows, 1))]),
        b_ub=np.zeros(rows),
        A_eq=[[1] * plans + [0]],
        b_eq=[1],
    ).fun
