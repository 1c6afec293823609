"""Column generation: mix the plans so far, price the scenarios, and seek a better plan."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from data_pipeline.progress import Progress, silent
from hazvrp_geo.games.master import Column, Master, MasterSolution, Prices

__all__ = ["GenerationResult", "Iteration", "Prices", "generate_columns", "relative_gap"]

T = TypeVar("T")
Respond = Callable[[Prices, int], list[Column[T]]]

_ROUNDING = 1e-8
_OVERSTATEMENT_KEPT = 0.9  # From one round to the next.
_STUCK = 4  # Rounds in a row that find nothing to improve the mix.


@dataclass(frozen=True)
class Iteration:
    """The value of the mix after a round, and the best estimated bound up to then."""

    number: int
    value: float
    bound: float


@dataclass(frozen=True, eq=False)
class GenerationResult:
    """The best mix, its estimated gap, and the prices that give the estimated bound."""

    solution: MasterSolution
    history: tuple[Iteration, ...]
    gap: float
    prices: Prices


def relative_gap(value: float, bound: float) -> float:
    """Return the share of a value by which a lower bound falls short of it.

    >>> relative_gap(200.0, 198.0)
    0.01
    """
    return max(0.0, value - bound) / (abs(value) or abs(bound) or 1.0)


class _Trial(Generic[T]):
    """Prices that were responded to, kept sparse, and the bound that they seem to give."""

    def __init__(self, master: Master[T], prices: Prices, number: int) -> None:
        self.number = number
        self.confirmed = False
        self.bound = math.inf
        self._master = master
        self._columns_seen = 0
        self._size = len(prices.scenario_prices)
        self._scenarios = np.flatnonzero(prices.scenario_prices != 0)
        self._weights = prices.scenario_prices[self._scenarios]
        self._limit_prices = prices.limit_prices

    def prices(self) -> Prices:
        weights = np.zeros(self._size)
        weights[self._scenarios] = self._weights
        return Prices(weights, self._limit_prices)

    def revise(self) -> bool:
        """Lower the bound if a later plan beats the response. Say whether any plan was new."""
        stale = self._columns_seen < len(self._master.columns)
        if stale:
            self._columns_seen = len(self._master.columns)
            self.bound = float(self._master.priced(self.prices()).min())
        return stale


def _strongest(trials: list[_Trial[T]]) -> _Trial[T]:
    """Return the trial with the highest bound. Bounds only fall, so few need revising."""
    while True:
        best = max(trials, key=lambda trial: trial.bound)
        if not best.revise():
            return best


class _Generation(Generic[T]):
    """The state of column generation, with one method for each of its steps."""

    def __init__(self, master: Master[T], smoothing: float) -> None:
        self.solution = master.solve()
        if self.solution.value == math.inf:
            raise ValueError("Column generation needs a feasible column to start from.")
        self._master = master
        self._smoothing = smoothing
        self._trials: list[_Trial[T]] = []
        self._values: list[float] = []
        self._misses = 0  # Rounds in a row whose responses did not improve the mix.
        self._overstatement = 0.0  # The share by which the last confirmation lowered its bound.

    def smoothed_prices(self) -> Prices:
        """Blend the master's duals with the best prices so far, less so after each miss."""
        if not self._trials:
            return self._duals()
        weight = max(0.0, 1 - (self._misses + 1) * (1 - self._smoothing))
        return _blend(_strongest(self._trials).prices(), self._duals(), weight)

    def add_response(self, columns: list[Column[T]], prices: Prices, number: int) -> None:
        """Add the plans found at some prices, and solve the master again if any is new."""
        self._trials.append(_Trial(self._master, prices, number))
        self._misses += 1
        self._overstatement *= _OVERSTATEMENT_KEPT
        if self._add(columns):
            cheapest = self._master.priced(self._duals()).min()
            if relative_gap(self.solution.value, cheapest) > _ROUNDING:
                self._misses = 0
            self.solution = self._master.solve()

    def seems_finished(self, target_gap: float) -> bool:
        """Say whether the best bound is worth the time of a thorough search."""
        likely_gap = self.gap(_strongest(self._trials)) + self._overstatement
        return likely_gap <= target_gap or self._misses >= _STUCK

    def confirm_bound(self, confirm: Respond[T], number: int) -> None:
        """Answer the prices of the best bound with a thorough search, unless that was done."""
        trial = _strongest(self._trials)
        if trial.confirmed:
            return
        trial.confirmed = True
        claimed = trial.bound
        if self._add(confirm(trial.prices(), number)):
            self.solution = self._master.solve()
            self._misses = 0
        trial.revise()
        self._overstatement = relative_gap(claimed, trial.bound)

    def record_value(self) -> None:
        """Note the value of the mix at the end of a round."""
        self._values.append(self.solution.value)

    def best_trial(self, *, confirmed_only: bool) -> _Trial[T] | None:
        """Return the trial with the highest bound that may be reported."""
        trusted = [trial for trial in self._trials if trial.confirmed or not confirmed_only]
        return _strongest(trusted) if trusted else None

    def gap(self, trial: _Trial[T]) -> float:
        """Return the gap between the mix and a trial's bound."""
        return relative_gap(self.solution.value, trial.bound)

    def outcome(self, best: _Trial[T]) -> GenerationResult:
        """Return the result. No bound in its history is above that of `best`."""
        history, bound = [], -math.inf
        for trial, value in zip(self._trials, self._values, strict=True):
            if bound < min(trial.bound, best.bound):
                trial.revise()
                bound = max(bound, min(trial.bound, best.bound))
            history.append(Iteration(trial.number, value, bound))
        return GenerationResult(self.solution, tuple(history), self.gap(best), best.prices())

    def _duals(self) -> Prices:
        return Prices(self.solution.scenario_prices, self.solution.limit_prices)

    def _add(self, columns: list[Column[T]]) -> bool:
        """Add every column, and say whether any was new."""
        were_new = [self._master.add(column) for column in columns]
        return any(were_new)


def generate_columns(
    master: Master[T],
    respond: Respond[T],
    *,
    max_rounds: int,
    target_gap: float,
    progress: Progress = silent,
    step: str = "Mixing plans",
    smoothing: float = 0.7,
    confirm: Respond[T] | None = None,
    observe: Callable[[int, MasterSolution], None] | None = None,
) -> GenerationResult:
    """Add best responses to a master that already holds a feasible column.

    Parameters
    ----------
    respond
        Returns good plans at some prices, given the number of the round, from 1.
    smoothing
        The weight of the best prices so far against the master's latest duals (Wentges, 1997).
        It falls to 0 while responses fail to improve the mix.
    confirm
        A more thorough `respond`. A weak response overstates the bound, so if this is given, the
        gap rests only on prices that it has tried.
    observe
        Is shown the mix of each round.
    """
    generation = _Generation(master, smoothing)
    last_round = max(1, max_rounds)
    target_gap = max(target_gap, _ROUNDING)

    for number in range(1, last_round + 1):
        progress(step, (number - 1) / last_round)
        prices = generation.smoothed_prices()
        generation.add_response(respond(prices, number), prices, number)
        if confirm and (generation.seems_finished(target_gap) or number == last_round):
            generation.confirm_bound(confirm, number)
        generation.record_value()
        if observe:
            observe(number, generation.solution)
        best = generation.best_trial(confirmed_only=confirm is not None)
        if best and generation.gap(best) <= target_gap:
            break

    assert best is not None  # The last round always confirms a bound.
    progress(step, 1.0)
    return generation.outcome(best)


def _blend(centre: Prices, duals: Prices, weight: float) -> Prices:
    return Prices(
        weight * centre.scenario_prices + (1 - weight) * duals.scenario_prices,
        weight * centre.limit_prices + (1 - weight) * duals.limit_prices,
    )
