"""The savings construction of Clarke and Wright (1964), for costs that differ by direction."""

import numpy as np

from hazvrp_geo.vrp.arrays import CostModel
from hazvrp_geo.vrp.problem import FULL, Routes
from risk_models.arrays import Floats, Ints
from risk_models.compiled import kernel


def savings_routes(model: CostModel, most_routes: int) -> Routes:
    """Join routes end to start, largest saving first. The result may exceed the fleet."""
    cost = model.cost
    size = len(cost)
    savings = (cost[1:, :1] + cost[:1, 1:] - cost[1:, 1:]).ravel()
    order = np.argsort(-savings, kind="stable")
    following, preceding = np.zeros((2, size), dtype=np.int64)
    times = model.time[0] + model.time[:, 0] if model.timed else np.zeros(size)
    other_end, loads = np.arange(size), model.load.copy()
    join_routes(model, savings, order, most_routes, following, preceding, other_end, loads, times)

    after = following.tolist()
    routes = []
    for first in np.flatnonzero(preceding == 0)[1:].tolist():
        route = [first]
        while after[route[-1]]:
            route.append(after[route[-1]])
        routes.append(tuple(route))
    return tuple(routes)


@kernel
def join_routes(
    model: CostModel,
    savings: Floats,
    order: Ints,
    most_routes: int,
    following: Ints,
    preceding: Ints,
    other_end: Ints,
    loads: Floats,
    times: Floats,
) -> None:
    """Link customers up. A route's load and time are kept at its first customer."""
    customers = routes = len(following) - 1
    for pair in order:
        # A join with a negative saving is made only while routes outnumber trucks.
        if savings[pair] < 0 and routes <= most_routes:
            break
        tail, head = pair // customers + 1, pair % customers + 1
        if following[tail] or preceding[head] or other_end[tail] == head:
            continue
        first, last = other_end[tail], other_end[head]
        load, time = loads[first] + loads[head], times[first] + times[head]
        if model.timed:
            time += model.time[tail, head] - model.time[tail, 0] - model.time[0, head]
        if load <= FULL and time <= FULL:
            following[tail], preceding[head] = head, tail
            other_end[first], other_end[last] = last, first
            loads[first], times[first] = load, time
            routes -= 1
