"""Find one good plan: savings, then tabu search and ruin and recreate in turn."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from hazvrp_geo.study.game_options import GameOptions
from hazvrp_geo.vrp import ruin, tabu
from hazvrp_geo.vrp.arrays import CostModel, PlanArrays
from hazvrp_geo.vrp.problem import NoPlanError, Routes, RoutingProblem, plan_cost
from hazvrp_geo.vrp.savings import savings_routes
from risk_models.arrays import Floats, Ints

# The first and last temperature of each kind of search, in units of `_typical_detour`.
_FROM_SAVINGS = (0.6, 0.02)
_FROM_START = (0.2, 0.02)
_QUICK = (0.4, 0.03)
_NEARBY = (0.04, 0.01)
_STEPS_TO_COOL = 10  # For each customer. A shorter search must start cold, as `_NEARBY` does.
_CYCLE_STEPS = 1500  # Steps of ruin and recreate between two tabu searches.
_TABU_PATIENCE = 10
_SHORT_PATIENCE = 2
_FIRST_RISE, _LEAST_RISE = 0.001, 0.01  # Of the penalty at each step; the least is per stop.
_REPAIR_CYCLES = 60


def find_plan(
    problem: RoutingProblem,
    cost: Floats,
    *,
    seed: int,
    effort: float = 1.0,
    start: Routes | None = None,
    seconds: float | None = None,
    clock: Callable[[], float] = time.perf_counter,
    tenure: int = GameOptions.tenure,
) -> Routes:
    """Return a cheap feasible plan, never dearer than a feasible `start`.

    `effort` multiplies a number of steps that suits the size. With `seconds` the search runs
    for that long by `clock` instead, and the same seed may then give another plan.
    """
    began = clock()
    search = Search(problem, seed=seed, tenure=tenure)
    search.set_costs(problem.checked("costs", cost, (len(problem.ids),) * 2))
    if seconds is not None:
        return search.thorough(_by_clock(clock, began, seconds), start)
    return search.thorough(by_count(effort * thorough_steps(problem)), start)


def compile_kernels() -> None:
    """Compile or load the kernels now, so that a later time limit is spent on searching."""
    problem = RoutingProblem(ids=("depot", "stop"), demands=np.zeros(2), capacity=1)
    find_plan(problem, np.ones((2, 2)), seed=0, effort=0)


def compile_tabu_search() -> None:
    """Compile savings, and the tabu search, which takes the longest."""
    problem = RoutingProblem(ids=("depot", "stop"), demands=np.zeros(2), capacity=1)
    search = Search(problem, seed=0, tenure=1)
    search.set_costs(1 - np.eye(2))
    search._begin(None)
    search._run_tabu(search._plan, search._customers, 1, wide=True)


def thorough_steps(problem: RoutingProblem) -> int:
    """Return the steps of ruin and recreate that an effort of 1 stands for."""
    return min(25 * problem.customers**2, 2500 * problem.customers, 1_000_000)


Cycle = tuple[int, float, float]
"""A number of steps, and the share of the whole search that is done before and after them."""


def by_count(steps: float) -> Iterator[Cycle]:
    """Split a number of steps into cycles."""
    cycles = max(1, math.ceil(steps / _CYCLE_STEPS))
    for cycle in range(cycles):
        yield max(1, math.ceil(steps / cycles)), cycle / cycles, (cycle + 1) / cycles


def _by_clock(clock: Callable[[], float], began: float, seconds: float) -> Iterator[Cycle]:
    while True:
        done = (clock() - began) / seconds
        if done >= 1:
            return
        yield _CYCLE_STEPS, done, done


class Search:
    """Searches one problem under one cost matrix after another. Not for sharing among threads."""

    def __init__(self, problem: RoutingProblem, *, seed: int, tenure: int) -> None:
        self._problem = problem
        self._tenure = min(int(tenure), 2**30)
        self._rng = np.random.default_rng(seed)
        self._plan, self._trial, self._best = (PlanArrays.empty(problem) for _ in range(3))
        self._ruin = ruin.RuinWorkspace.of(problem, self._rng)
        self._tabu = tabu.TabuWorkspace.of(problem)
        self._customers = np.arange(1, len(problem.ids))
        self._last_found: Routes | None = None

    def set_costs(self, cost: Floats, *, like_last: bool = False) -> None:
        """Search these costs from now on. If `like_last`, their scale and neighbours are kept."""
        if like_last:
            np.divide(cost, self.cost_unit, out=self._model.cost)
            self._model.cost_into[:] = self._model.cost.T
            return
        self.cost_unit: float = _typical_detour(cost)
        self._model: CostModel = CostModel.of(self._problem, cost / self.cost_unit)
        round_trip = float(np.median(cost[0, 1:] + cost[1:, 0])) / self.cost_unit
        self._penalty = self._first_penalty = 2 * max(round_trip, 10.0)

    def savings(self) -> Routes:
        """Return the savings plan, repacked only if it breaks a limit."""
        self._begin(None)
        return self._finish()

    def published(self, steps: int) -> Routes:
        """Improve the savings plan by the published moves; then by ruin and recreate."""
        self._begin(None)
        self._penalty = self._first_penalty
        self._run_tabu(self._plan, self._customers, _SHORT_PATIENCE, wide=False)
        self._run_ruin(self._model, (steps, 0, 1), _FROM_START)
        return self._finish()

    def quick(self, steps: int, start: Routes) -> Routes:
        """Return the best plan of a short search from one that was good at similar costs."""
        self._begin(start)
        if steps >= _STEPS_TO_COOL * self._problem.customers:
            self._run_ruin(self._model, (steps, 0, 1), _QUICK)
        else:
            self._run_ruin(self._model, (steps, 0, 1), _NEARBY)
            self._run_tabu(self._plan, self._focus(), _SHORT_PATIENCE, wide=True)
        return self._finish()

    def thorough(self, cycles: Iterable[Cycle], start: Routes | None) -> Routes:
        """Return the best plan of a search that uses every move, and cools as it goes."""
        self._begin(start)
        for cycle in cycles:
            self._run_ruin(self._model, cycle, _FROM_SAVINGS if start is None else _FROM_START)
            if self._best_cost == math.inf:
                self._penalty *= 10
            self._trial.take(self._plan)
            if self._run_tabu(self._trial, self._focus(), _TABU_PATIENCE, wide=True):
                self._plan.take(self._best)
        if self._best_cost == math.inf:
            self._repair()
            return self.thorough(by_count(thorough_steps(self._problem) / 10), self._best.read())
        self._trial.take(self._best)
        self._run_tabu(self._trial, self._customers, _TABU_PATIENCE, wide=True)
        return self._finish()

    def _focus(self) -> Ints:
        """Return the customers round a random one, so that a move costs no more at any size."""
        return np.asarray(self._model.near[self._rng.integers(1, len(self._problem.ids))])

    def _begin(self, start: Routes | None) -> None:
        problem = self._problem
        if start is None or sorted(chain(*start)) != self._customers.tolist():
            start = savings_routes(self._model, problem.most_routes)
        self._plan.write(start)
        self._best.take(self._plan)
        self._steps_taken = 0
        self._best_cost = plan_cost(self._model.cost, start) if problem.allows(start) else math.inf

    def _finish(self) -> Routes:
        if self._best_cost == math.inf:
            self._repair()
        self._last_found = self._best.read()
        return self._last_found

    def _run_tabu(self, plan: PlanArrays, focus: Ints, patience: int, *, wide: bool) -> bool:
        """Run a tabu search, and say whether it found a new best plan."""
        before = self._best_cost
        self._best_cost = tabu.tabu_search(
            self._model, plan, self._best, self._tabu, focus,
            before, self._penalty, self._tenure, patience, wide,
        )  # fmt: skip
        return self._best_cost < before

    def _run_ruin(self, model: CostModel, cycle: Cycle, heats: tuple[float, float]) -> None:
        steps, before, after = cycle
        hot, cold = heats
        # The penalty changes fast in the first steps, and more slowly later.
        rise = max(
            _FIRST_RISE / (1 + self._steps_taken / _CYCLE_STEPS), _LEAST_RISE / len(model.load)
        )
        self._steps_taken += steps
        heat = hot * (cold / hot) ** before
        cooling = (cold / hot) ** ((after - before) / steps)
        self._best_cost, self._penalty = ruin.ruin_and_recreate(
            model, self._plan, self._best, self._ruin,
            self._best_cost, self._penalty, rise, steps, heat, cooling,
        )  # fmt: skip

    def _repair(self) -> None:
        """Find any feasible plan. Search on times, or on random costs, in place of the costs."""
        problem, penalty = self._problem, self._penalty
        shares = problem.shift_shares()
        for cycle in range(1 if self._last_found else _REPAIR_CYCLES):
            guide = self._rng.random(self._model.cost.shape) if shares is None else shares.copy()
            np.fill_diagonal(guide, 0.0)
            model = CostModel.of(problem, guide / _typical_detour(guide))
            self._penalty = 10.0 ** (1 + cycle % 4)
            for _ in range(10):
                self._run_ruin(model, (_CYCLE_STEPS // 10, 0, 0), _FROM_START)
                if self._best_cost < math.inf:
                    self._penalty = penalty
                    self._best_cost = plan_cost(self._model.cost, self._best.read())
                    return
        if self._last_found:  # An earlier search found a feasible plan, so return to that one.
            self._penalty = penalty
            self._begin(self._last_found)
            return
        fleet = "" if problem.vehicles is None else f" {problem.vehicles}"
        shift = "" if shares is None else f" and shifts of {problem.shift_minutes:g} minutes"
        remedy = "raise the capacity" if shares is None else "lengthen the shift"
        raise NoPlanError(
            f"No plan was found that serves every stop with{fleet} vehicles of capacity "
            f"{problem.capacity:.12g}{shift}. The fleet may be too small: add vehicles or {remedy}."
        )


def _typical_detour(cost: Floats) -> float:
    """Return the size of a small change to a plan, which sets the scale of the search.

    Every plan pays at least the cheapest way into and out of each customer, so these are
    subtracted first. A median then ignores links that are free or extremely expensive.
    """
    spare = cost.copy()
    np.fill_diagonal(spare, np.inf)
    spare[1:] -= spare[1:].min(axis=1, keepdims=True)
    spare[:, 1:] -= spare[:, 1:].min(axis=0)
    nearest = np.sort(spare[1:], axis=1)[:, :20]
    for choices in (nearest, spare):
        choices = choices[(choices > 0) & (choices < np.inf)]
        if len(choices):
            return max(float(np.median(choices)), 1e-100)
    return max(float(cost.max()), 1e-100)
