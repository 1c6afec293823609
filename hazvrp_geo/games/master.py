"""The linear programme that mixes plans, shared by every game.

    minimise   Σ p_j cost_j + max { Σ_s w_s Σ_j p_j loss_js : 0 ≤ w_s ≤ cap_s, Σ w_s ≤ total }
    such that  Σ p_j usage_jk ≤ limit_k,  Σ p_j = 1,  p ≥ 0

By duality the inner maximum is the least total·t + Σ cap_s z_s with t + z_s ≥ Σ_j p_j loss_js
and t, z ≥ 0. The w are the duals of those rows. A row is added only once a mix violates it.
"""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import highspy
import numpy as np
from numpy.typing import NDArray

from hazvrp_geo.games.losses import DenseLosses, SparseLosses
from risk_models.arrays import Floats, Ints, distinct

T = TypeVar("T")

_TOLERANCE = 1e-9
_ROW_BATCH = 100
_MANY_SCENARIOS = 2000
_LARGEST = 1e7  # Vaster coefficients upset HiGHS, and are clipped to this.
_MOST_RESTARTS = 40
_OPTIMAL = highspy.HighsModelStatus.kOptimal
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4


@dataclass(frozen=True, eq=False)
class Column(Generic[T]):
    """A plan, its cost, its loss in each distinct scenario that it touches, and its usage."""

    cost: float
    scenarios: Ints
    losses: Floats
    usage: Floats
    plan: T

    @classmethod
    def of_passes(cls, cost: float, driven: Ints, losses: Floats, plan: T) -> "Column[T]":
        """Return a column with no usage, given the scenario and the loss of each pass."""
        scenarios = distinct(driven)
        summed = np.bincount(scenarios.searchsorted(driven), losses).astype(np.float64)
        return cls(cost, scenarios, summed, np.zeros(0), plan)


@dataclass(frozen=True, eq=False)
class Prices:
    """The adversary's weight on each scenario, and the price of a unit of each limit."""

    scenario_prices: Floats
    limit_prices: Floats


@dataclass(frozen=True, eq=False)
class MasterSolution:
    """The best mix of the columns. Its value is recomputed from the probabilities."""

    value: float
    probabilities: Floats
    scenario_prices: Floats
    limit_prices: Floats


def worst_loss(losses: Floats, caps: Floats, total: float) -> float:
    """Return the most that the adversary can make of the expected loss in each scenario.

    >>> worst_loss(np.array([1.0, 8.0, 4.0]), np.full(3, 0.75), 1.0)
    7.0
    """
    order, weights = worst_first(losses, caps, total)
    return float(weights @ np.maximum(losses[order], 0.0))


def worst_first(losses: Floats, caps: Floats, total: float) -> tuple[Ints, Floats]:
    """Return the worst scenarios, enough to hold the total, and the weight that each gets."""
    count = _ROW_BATCH
    if len(losses) > _MANY_SCENARIOS:
        count = max(count, int(min(total / caps[:: len(caps) // 1000].mean(), len(losses))))
    while True:
        few = count < len(losses)
        order = np.argpartition(-losses, count)[:count] if few else np.arange(len(losses))
        if not few or caps[order].sum() >= total:
            break
        count *= 4
    order = order[np.argsort(-losses[order], kind="stable")]
    held = np.minimum(caps[order].cumsum(), total)
    held[1:] -= held[:-1].copy()
    return order, held


def _packed(rows: Floats) -> tuple[int, NDArray[np.int32], NDArray[np.int32], Floats]:
    """Return a matrix as HiGHS takes it: the count, each row's start, the places and values."""
    row, place = np.nonzero(rows != 0)
    starts = np.searchsorted(row, np.arange(len(rows)))
    return len(row), starts.astype(np.int32), place.astype(np.int32), rows[row, place]


class Master(Generic[T]):
    """Holds the columns, and re-solves from the last basis as more are added."""

    def __init__(self, caps: Floats, *, total: float, limits: Sequence[float] | Floats = ()):
        self.columns: list[Column[T]] = []
        self._caps = np.asarray(caps, dtype=np.float64)
        self._total = float(total)
        self.limits = np.asarray(limits, dtype=np.float64)
        self._first_limits = self.limits
        self._place_of: dict[bytes, int] = {}
        # Scenarios get a slot when a column first touches them, so that millions cost nothing.
        self._slot_of = np.full(len(self._caps), -1, dtype=np.int32)
        self._scenario_at = np.zeros(0, dtype=np.int64)
        self._costs, self._peaks = np.zeros(0), np.zeros(0)
        self._overuse = np.zeros((0, len(self.limits)))
        self._losses: SparseLosses | DenseLosses = SparseLosses()
        self._unit = math.nan

    def add(self, column: Column[T]) -> bool:
        """Add a column, unless one with the same figures is there. Say whether it was added."""
        count = len(self.columns)
        return self.place(column) == count

    def place(self, column: Column[T]) -> int:
        """Return the index of the column with these figures, adding this one if there is none."""
        order = np.argsort(column.scenarios, kind="stable")
        figures = np.concatenate(
            [[column.cost], column.usage, column.scenarios[order], column.losses[order]]
        )
        if not np.isfinite(figures).all() or len(column.usage) != len(self.limits):
            raise ValueError("A column needs finite figures and one usage for each limit.")
        digest = hashlib.sha256(figures.data).digest()
        if digest not in self._place_of:
            self._place_of[digest] = len(self.columns)
            self.columns.append(column)
        return self._place_of[digest]

    def set_limits(self, limits: Floats) -> None:
        """Change the limits, keeping the columns and the last basis."""
        self.limits = limits

    def priced(self, prices: Prices) -> Floats:
        """Return the Lagrangian of each column. Its least over all plans bounds the value."""
        self._tabulate()
        losses = self._losses.against(prices.scenario_prices[self._scenario_at])
        overuse = self._overuse - (self.limits - self._first_limits)
        return np.asarray(self._costs + losses + overuse @ prices.limit_prices)

    def values_alone(self) -> Floats:
        """Return the value of each column by itself, whether or not it keeps the limits."""
        self._tabulate()
        return np.array([self._evaluate(alone)[0] for alone in np.eye(len(self.columns))])

    def solve(self, allowed: Sequence[int] | None = None) -> MasterSolution:
        """Return the best mix, of the `allowed` columns only if given; value inf if none fits."""
        self._tabulate()
        permitted = np.full(len(self.columns), allowed is None)
        if allowed is not None:
            permitted[np.asarray(allowed, dtype=np.int64)] = True
        if not permitted.any():
            return self._no_solution()
        if math.isnan(self._unit):
            first = np.zeros(len(self.columns))
            first[permitted.argmax()] = 1.0
            self._restart(self._evaluate(first)[1] or 1.0)
        elif (np.abs(np.log10(self._limit_sizes() / self._limit_units)) > 2).any():
            self._restart(self._unit)
        for restarts_left in reversed(range(_MOST_RESTARTS)):
            probabilities = self._solve_lazily(permitted)
            if probabilities is None:
                return self._no_solution()
            value, size = self._evaluate(probabilities)
            # A clipped column looks better than it is, and can win a sliver that ruins the mix.
            sound = np.where(self._peaks > _LARGEST * self._unit, 0.0, probabilities)
            if sound.sum() > 0.99 and (sound != probabilities).any():
                sound /= sound.sum()
                if (figures := self._evaluate(sound))[0] < value:
                    probabilities, (value, size) = sound, figures
            # HiGHS's tolerances are absolute, so the objective is kept near 1.
            if size == 0 or 0.03 < size / self._unit < 30 or not restarts_left:
                break
            self._restart(size)
        assert probabilities is not None
        prices = self._duals()
        if allowed is None:
            self._park_columns()
        return MasterSolution(value, probabilities, prices.scenario_prices, prices.limit_prices)

    def _tabulate(self) -> None:
        """Bring the arrays up to date with the columns."""
        new = self.columns[len(self._costs) :]
        if not new:
            return
        scenarios = np.concatenate([column.scenarios for column in new]).astype(np.int64)
        unseen = distinct(scenarios[self._slot_of[scenarios] < 0])
        self._slot_of[unseen] = len(self._scenario_at) + np.arange(len(unseen))
        self._scenario_at = np.concatenate([self._scenario_at, unseen])
        counts = np.array([len(column.scenarios) for column in new])
        losses = np.concatenate([column.losses for column in new], dtype=np.float64)
        slots = self._slot_of[scenarios].astype(np.int64)
        self._losses.append(counts, slots, losses, width=len(self._scenario_at))
        self._costs = np.append(self._costs, [column.cost for column in new])
        self._peaks = np.append(self._peaks, [column.losses.max(initial=0) for column in new])
        self._overuse = np.vstack([self._overuse, *(c.usage - self._first_limits for c in new)])

    def _evaluate(self, probabilities: Floats) -> tuple[float, float]:
        """Return the value of a mix, and the size of the terms in it."""
        caps = self._caps[self._scenario_at]
        loss = worst_loss(self._losses.expected(probabilities), caps, self._total)
        cost = float(probabilities @ self._costs)
        return cost + loss, float(probabilities @ np.abs(self._costs)) + loss

    def _limit_sizes(self) -> Floats:
        """Return a unit for each limit. One of 0 takes its unit from the columns."""
        sizes = np.where(
            self._first_limits, np.abs(self._first_limits), np.abs(self._overuse).max(axis=0)
        )
        return np.where(sizes > 0, sizes, 1.0)

    def _restart(self, unit: float) -> None:
        """Start an empty programme whose objective is counted in `unit`."""
        self._unit = unit
        self._limit_units: Floats = self._limit_sizes()
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        # The figures are scaled here already, and HiGHS would scale them again at every run.
        highs.setOptionValue("simplex_scale_strategy", 0)
        highs.setOptionValue("primal_feasibility_tolerance", _TOLERANCE)
        highs.setOptionValue("dual_feasibility_tolerance", _TOLERANCE)
        highs.setOptionValue("small_matrix_value", 1e-12)
        nothing = np.zeros(0, dtype=np.int32), np.zeros(0)
        highs.addRow(1.0, 1.0, 0, *nothing)
        for _ in self.limits:
            highs.addRow(-math.inf, 0.0, 0, *nothing)
        highs.addCol(self._total, 0.0, math.inf, 0, *nothing)  # t
        self._row_slots = np.zeros(0, dtype=np.int64)
        self._columns_offered = 0
        self._column_at = np.array([-1])  # For each of HiGHS's variables; -1 for t and z.
        self._open = np.array([True])  # False while `allowed` holds a variable at 0.

    def _scaled(self, figures: Floats) -> Floats:
        return np.clip(figures / self._unit, -_LARGEST, _LARGEST)

    def _push_columns(self, columns: Ints) -> None:
        if not (count := len(columns)):
            return
        entries = np.hstack(
            [
                np.ones((count, 1)),
                np.clip(self._overuse[columns] / self._limit_units, -_LARGEST, _LARGEST),
                self._scaled(self._row_entries(columns)),
            ]
        )
        costs, tops = self._scaled(self._costs[columns]), np.full(count, math.inf)
        self._highs.addCols(count, costs, np.zeros(count), tops, *_packed(entries))
        self._note_variables(columns)

    def _row_entries(self, columns: Ints) -> Floats:
        return self._losses.submatrix(columns, self._row_slots)

    def _note_variables(self, columns: Ints) -> None:
        self._column_at = np.concatenate([self._column_at, columns])
        self._open = np.concatenate([self._open, np.ones(len(columns), dtype=bool)])

    def _park_columns(self) -> None:
        """Take the least promising columns out of HiGHS; they return if they price well."""
        held = np.flatnonzero(self._column_at >= 0)
        keep = self._highs.getNumRow() - 1 - len(self.limits) + _ROW_BATCH
        if len(held) > 1.2 * keep:
            reduced = np.array(self._highs.getSolution().col_dual)[held]
            worst = np.argsort(reduced, kind="stable")[keep:]
            parked = np.sort(held[worst[reduced[worst] > _TOLERANCE]])
            self._highs.deleteCols(len(parked), parked.astype(np.int32))
            self._column_at = np.delete(self._column_at, parked)
            self._open = np.delete(self._open, parked)

    def _push_rows(self, slots: Ints) -> None:
        count, first = len(slots), self._highs.getNumCol()
        caps, zeros = self._caps[self._scenario_at[slots]], np.zeros(count)
        # Where one scenario can take the whole weight, t alone is as good as z.
        tops = np.where(caps < self._total, math.inf, 0.0)
        no_entries = np.zeros(count, dtype=np.int32), np.zeros(0, dtype=np.int32), np.zeros(0)
        self._highs.addCols(count, caps, zeros, tops, 0, *no_entries)
        self._note_variables(np.full(count, -1))
        held = np.flatnonzero(self._column_at >= 0)
        # Each row is loss − t − z ≤ 0. Its z is the last entry, and has a variable of its own.
        losses = self._scaled(self._losses.submatrix(self._column_at[held], slots).T)
        size, starts, places, values = _packed(np.hstack([losses, np.full((count, 2), -1.0)]))
        variables = np.append(held, [0, first]).astype(np.int32)[places]
        variables[variables == first] += np.arange(count, dtype=np.int32)
        self._highs.addRows(
            count, np.full(count, -math.inf), zeros, size, starts, variables, values
        )
        self._row_slots = np.concatenate([self._row_slots, slots])

    def _solve_lazily(self, permitted: NDArray[np.bool_]) -> Floats | None:
        """Solve over the permitted columns and all scenarios, telling HiGHS of few of either."""
        self._push_columns(np.arange(self._columns_offered, len(self.columns)))
        self._columns_offered = len(self.columns)
        for row, room in enumerate((self.limits - self._first_limits) / self._limit_units, 1):
            self._highs.changeRowBounds(row, -math.inf, room)
        to_open = permitted[self._column_at] | (self._column_at < 0)
        changed = np.flatnonzero(to_open != self._open).astype(np.int32)
        tops = np.where(to_open[changed], math.inf, 0.0)
        self._highs.changeColsBounds(len(changed), changed, np.zeros(len(changed)), tops)
        self._open = to_open
        # New columns leave the basis primal feasible; new rows and bounds leave it dual feasible.
        strategy = _DUAL_SIMPLEX if len(changed) else _PRIMAL_SIMPLEX
        while True:
            feasible = self._run(strategy)
            held = self._column_at >= 0
            wanted = permitted.copy()
            wanted[self._column_at[held]] = False
            probabilities = None
            if feasible:
                solution = self._highs.getSolution()
                values = np.array(solution.col_value)
                probabilities = np.zeros(len(self.columns))
                probabilities[self._column_at[held]] = values[held]
                probabilities[(probabilities < 1e-12) | ~permitted] = 0.0
                probabilities /= probabilities.sum()
                if self._push_violated(probabilities, values[0]):
                    strategy = _DUAL_SIMPLEX
                    continue
                if wanted.any():
                    reduced = self.priced(self._duals()) / self._unit - solution.row_dual[0]
                    wanted &= reduced < -_TOLERANCE
            if not wanted.any():
                return probabilities
            self._push_columns(np.flatnonzero(wanted))
            strategy = _PRIMAL_SIMPLEX

    def _push_violated(self, probabilities: Floats, threshold: float) -> bool:
        """Add rows that the mix violates, and say whether there were any."""
        slots = self._violated(probabilities, threshold)
        if len(slots):
            self._push_rows(slots)
        return len(slots) > 0

    def _violated(self, probabilities: Floats, threshold: float) -> Ints:
        """Return the worst of the scenarios that lack a row and whose loss exceeds t."""
        excess = self._losses.expected(probabilities) / self._unit - threshold
        excess[self._row_slots] = 0.0
        violated = np.flatnonzero(excess > _TOLERANCE)
        caps = self._caps[self._scenario_at[violated]]
        order, weights = worst_first(excess[violated], caps, 2 * self._total)
        return violated[order[: max(_ROW_BATCH, np.count_nonzero(weights))]]

    def _run(self, strategy: int) -> bool:
        """Solve, and say whether any mix keeps within the limits."""
        highs = self._highs
        for attempt in (strategy, _DUAL_SIMPLEX, _PRIMAL_SIMPLEX):
            highs.setOptionValue("simplex_strategy", attempt)
            highs.run()
            status = highs.getModelStatus()
            if status == _OPTIMAL:
                return True
            if status == highspy.HighsModelStatus.kInfeasible:
                return False
            highs.clearSolver()  # A worn basis can stall; start afresh.
        raise ArithmeticError(f"HiGHS could not mix the plans: {highs.modelStatusToString(status)}")

    def _duals(self) -> Prices:
        duals = np.maximum(-np.array(self._highs.getSolution().row_dual)[1:], 0.0)
        limit_duals, weights = np.split(duals, [len(self.limits)])
        scenarios = self._scenario_at[self._row_slots]
        # Prices must be a strategy that the adversary may play, or a bound from them is none.
        weights = np.minimum(weights, self._caps[scenarios])
        if weights.sum() > self._total:
            weights *= self._total / weights.sum()
        prices = np.zeros(len(self._caps))
        prices[scenarios] = weights
        return Prices(prices, limit_duals * self._unit / self._limit_units)

    def _no_solution(self) -> MasterSolution:
        sizes = len(self.columns), len(self._caps), len(self.limits)
        return MasterSolution(math.inf, *(np.zeros(size) for size in sizes))
