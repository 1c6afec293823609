"""A problem and a plan as the compiled kernels see them."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from hazvrp_geo.vrp.problem import Routes, RoutingProblem
from risk_models.arrays import Floats, Ints

_NEIGHBOURS = 100


class CostModel(NamedTuple):
    """Costs and limits. Loads and times are shares of a truck and of a shift."""

    cost: Floats
    cost_into: Floats  # The transpose, so that the legs into one stop lie together in memory.
    time: Floats  # One unread cell unless `timed`.
    load: Floats
    near: Ints  # For each customer: itself, then other customers, nearest first.
    timed: bool

    @classmethod
    def of(cls, problem: RoutingProblem, cost: Floats) -> Self:
        """Pack a problem and a C-ordered cost matrix with zeros on its diagonal."""
        cost_into = cost.T.copy()
        apart = np.minimum(cost, cost_into)[:, 1:]
        np.fill_diagonal(apart[1:], -1.0)
        near = np.argsort(apart, axis=1, kind="stable")[:, :_NEIGHBOURS] + 1
        shares = problem.shift_shares()
        time = np.zeros((1, 1)) if shares is None else shares
        load = problem.demands / problem.capacity
        return cls(cost, cost_into, time, load, np.ascontiguousarray(near), shares is not None)


class PlanArrays(NamedTuple):
    """One row for each truck: the depot, `sizes[truck]` customers, and the depot again."""

    stops: NDArray[np.uint32]  # Unsigned, so Numba omits its test for a negative index.
    sizes: Ints

    @classmethod
    def empty(cls, problem: RoutingProblem) -> Self:
        """Make room for any plan of the problem."""
        stops = np.zeros((problem.most_routes, problem.customers + 2), dtype=np.uint32)
        return cls(stops, np.zeros(problem.most_routes, dtype=np.int64))

    def write(self, routes: Routes) -> None:
        """Hold these routes. Those beyond the fleet are added to the shortest of the others."""
        self.sizes[:] = 0
        self.stops[:, 1] = 0
        for number, route in enumerate(routes):
            truck = number if number < len(self.sizes) else int(self.sizes.argmin())
            first = self.sizes[truck] + 1
            self.stops[truck, first : first + len(route) + 1] = (*route, 0)
            self.sizes[truck] += len(route)

    def read(self) -> Routes:
        """Return the routes, ordered by their first customer."""
        rows = (
            self.stops[truck, 1 : size + 1]
            for truck, size in enumerate(self.sizes.tolist())
            if size
        )
        return tuple(sorted(tuple(row.tolist()) for row in rows))

    def take(self, other: "PlanArrays") -> None:
        """Overwrite this plan with another."""
        width = other.sizes.max() + 2
        self.stops[:, :width] = other.stops[:, :width]
        self.sizes[:] = other.sizes
