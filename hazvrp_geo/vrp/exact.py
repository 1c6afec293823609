"""The cheapest plan by integer programming, whose bound holds even if time runs out.

A binary x_ij says whether a truck drives from i to j. Load, time and a count of customers each
flow along the driven links (Gavish and Graves, 1978), which keeps every route within its limit
and tied to the depot.
"""

import math

import highspy
import numpy as np
from scipy import sparse

from hazvrp_geo.vrp.problem import FULL, Routes, RoutingProblem, legs, plan_cost
from risk_models.arrays import Floats, Ints

_TOO_SMALL_TO_TIE = 1e-3  # A loop of lighter loads than this is within HiGHS's tolerances.
_DEAREST = 1e3


def exact_plan(
    problem: RoutingProblem, cost: Floats, *, start: Routes, seconds: float
) -> tuple[Routes, float]:
    """Return a plan no dearer than the feasible `start`, and a cost that no plan is below."""
    ceiling = plan_cost(cost, start)
    if ceiling == 0:
        return start, 0.0
    size = len(problem.ids)
    loads = problem.demands / problem.capacity
    tails, heads = np.nonzero((loads[:, None] + loads <= FULL) & ~np.eye(size, dtype=bool))
    # Tolerances are absolute, so the start is made to cost 1000. Capping a link at more than
    # that whole plan costs leaves the optimum as it is.
    unit = ceiling / _DEAREST
    prices = np.minimum(cost[tails, heads] / unit, 2 * _DEAREST)
    highs = _programme(problem, tails, heads, prices)
    highs.setOptionValue("time_limit", float(seconds))
    driven = np.zeros((size, size))
    driven[legs(start)] = 1.0
    highs.setSolution(len(tails), np.arange(len(tails), dtype=np.int32), driven[tails, heads])
    highs.run()

    routes, bound = start, 0.0
    statuses = highspy.HighsModelStatus
    if highs.getModelStatus() in (statuses.kOptimal, statuses.kTimeLimit):
        bound = max(0.0, highs.getInfo().mip_dual_bound * unit)
        if highs.getSolution().value_valid:
            chosen = np.array(highs.getSolution().col_value[: len(tails)]) > 0.5
            found = _follow(tails[chosen], heads[chosen])
            if problem.allows(found) and plan_cost(cost, found) < ceiling:
                routes = found
    return routes, min(bound, plan_cost(cost, routes))


def _programme(problem: RoutingProblem, tails: Ints, heads: Ints, prices: Floats) -> highspy.Highs:
    size, count = len(problem.ids), len(tails)
    arcs = np.arange(count)
    leaving = sparse.csr_array((np.ones(count), (tails, arcs)), shape=(size, count))
    entering = sparse.csr_array((np.ones(count), (heads, arcs)), shape=(size, count))
    between = (tails > 0) & (heads > 0)
    pair_keys = np.minimum(tails, heads) * size + np.maximum(tails, heads)
    _, pairs = np.unique(pair_keys[between], return_inverse=True)
    both_ways = sparse.csr_array(
        (np.ones(len(pairs)), (pairs, arcs[between])), shape=(len(pairs) // 2, count)
    )

    # What each link uses of each resource: the load of the stop it leaves, or its time.
    loads = problem.demands / problem.capacity
    uses = [np.repeat(loads[:, None], size, axis=1)]
    shares = problem.shift_shares()
    if shares is not None:
        uses.append(shares)
    if loads[1:].min() < _TOO_SMALL_TO_TIE:
        uses.append(np.full((size, size), 1 / size))

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 1e-9)
    variables = count * (1 + len(uses))
    highs.addVars(variables, np.zeros(variables), np.where(np.arange(variables) < count, 1.0, FULL))
    highs.changeColsCost(count, arcs.astype(np.int32), prices)
    integer = np.full(count, highspy.HighsVarType.kInteger.value, dtype=np.uint8)
    highs.changeColsIntegrality(count, arcs.astype(np.int32), integer)

    def require(low: float, high: float, *blocks: tuple[int, sparse.csr_array]) -> None:
        """Bound rows made of blocks, each placed over one group of variables."""
        rows = sum(block @ sparse.eye_array(count, variables, k=at * count) for at, block in blocks)
        matrix = sparse.csr_array(rows)
        height = matrix.shape[0]
        highs.addRows(
            height, np.full(height, low), np.full(height, high),
            matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data,
        )  # fmt: skip

    # Each customer is left once and entered once, and no two customers form a loop.
    require(1.0, 1.0, (0, leaving[1:]))
    require(1.0, 1.0, (0, entering[1:]))
    require(float(problem.fewest_routes), float(problem.most_routes), (0, leaving[:1]))
    require(0.0, 1.0, (0, both_ways))
    for group, use in enumerate(uses, start=1):
        # The flow on a link is what its route has used on reaching the link's end.
        own = sparse.diags_array(use[tails, heads])
        onward = np.where(np.eye(size, dtype=bool), np.inf, use).min(axis=1)
        room = sparse.diags_array(FULL - np.where(heads > 0, onward[heads], 0.0))
        flow = sparse.eye_array(count)
        require(0.0, 0.0, (group, (leaving - entering)[1:]), (0, -leaving[1:] @ own))
        require(0.0, math.inf, (group, flow), (0, -own))
        require(-math.inf, 0.0, (group, flow), (0, -room))
    return highs


def _follow(tails: Ints, heads: Ints) -> Routes:
    """Return the routes that the driven links make."""
    following = dict(zip(tails.tolist(), heads.tolist(), strict=True))
    routes = []
    for first in heads[tails == 0].tolist():
        route = [first]
        stop = following.pop(first, 0)
        while stop:
            route.append(stop)
            stop = following.pop(stop, 0)
        routes.append(tuple(route))
    return tuple(sorted(routes))
