"""Improve a plan with routes from other plans.

Where some routes of a donor serve exactly the same customers as some routes of the plan, one group
can replace the other, and every load and shift stays within its limit. The plan takes each such
group that is cheaper. This is a partition crossover on whole routes.
"""

import numpy as np

from hazvrp_geo.vrp.problem import Routes, legs
from risk_models.arrays import Floats, Ints
from risk_models.compiled import helper, kernel

_BEFORE, _AFTER = 0, 1


def neighbours_in(routes: Routes) -> Ints:
    """Return a plan as two rows: the stop before each customer, and the stop after it.

    >>> neighbours_in(((2, 1), (3,))).tolist()
    [[0, 2, 0, 0], [0, 0, 1, 0]]
    """
    tails, heads = legs(routes)
    plan = np.zeros((2, len(tails) - len(routes) + 1), dtype=np.int64)
    plan[_BEFORE, heads] = tails
    plan[_AFTER, tails] = heads
    plan[:, 0] = 0
    return plan


def recombined(routes: Routes, donors: Ints, cost: Floats, most_routes: int) -> Routes:
    """Return a plan no dearer than `routes`. `donors` stacks `neighbours_in` of feasible plans."""
    plan = neighbours_in(routes)
    size = len(cost)
    _take_cheaper_groups(
        cost, plan, donors, most_routes, np.zeros((4, size), dtype=np.int64), np.zeros((2, size))
    )
    before, after = plan.tolist()
    improved = []
    for first in range(1, size):
        if before[first] == 0:
            route = [first]
            while after[route[-1]]:
                route.append(after[route[-1]])
            improved.append(tuple(route))
    return tuple(improved)


@helper
def _cost_at(cost: Floats, before: int, customer: int, after: int) -> float:
    """Return the cost of the leg into a customer, and of the leg home if it is a route's last."""
    return float(cost[before, customer] + (0.0 if after else cost[customer, 0]))


@helper
def _group(parents: Ints, route: int) -> int:
    """Return the route that stands for a route's group (union-find with path halving)."""
    while parents[route] != route:
        parents[route] = parents[parents[route]]
        route = parents[route]
    return route


@kernel
def _take_cheaper_groups(
    cost: Floats, plan: Ints, donors: Ints, most_routes: int, counts: Ints, sums: Floats
) -> None:
    """Change `plan` in place, one donor after another. `counts` and `sums` are working memory."""
    route_of, parents, added_routes, taken = counts[0], counts[1], counts[2], counts[3]
    own_cost, added_cost = sums[0], sums[1]
    size, routes, changed = len(cost), 0, True
    for number in range(len(donors)):
        donor = donors[number]
        if changed:
            routes, changed = 0, False
            for first in range(1, size):
                if plan[_BEFORE, first] == 0:
                    stop = first
                    while stop:
                        route_of[stop] = routes
                        after = plan[_AFTER, stop]
                        own_cost[stop] = _cost_at(cost, plan[_BEFORE, stop], stop, after)
                        stop = after
                    routes += 1

        # 1. Two of the plan's routes are in one group if the donor drives from one to the other.
        for route in range(routes):
            parents[route], added_routes[route], added_cost[route] = route, -1, 0.0
        for stop in range(1, size):
            before, route = donor[_BEFORE, stop], route_of[stop]
            added_cost[route] += _cost_at(cost, before, stop, donor[_AFTER, stop]) - own_cost[stop]
            if before == 0:
                added_routes[route] += 1
            elif route_of[before] != route:
                parents[_group(parents, route_of[before])] = _group(parents, route)
        for route in range(routes):
            group = _group(parents, route)
            if group != route:
                added_cost[group] += added_cost[route]
                added_routes[group] += added_routes[route]

        # 2. Take the donor's routes for each group that they make cheaper, if the fleet allows.
        spare_trucks = most_routes - routes
        for route in range(routes):
            is_cheaper = parents[route] == route and added_cost[route] < 0
            taken[route] = is_cheaper and added_routes[route] <= spare_trucks
            if taken[route]:
                spare_trucks -= added_routes[route]
                changed = True
        for stop in range(1, size if changed else 0):
            if taken[_group(parents, route_of[stop])]:
                plan[_BEFORE, stop] = donor[_BEFORE, stop]
                plan[_AFTER, stop] = donor[_AFTER, stop]
