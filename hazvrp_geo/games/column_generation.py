"""Column generation: mix the plans so far, price the scenarios, and seek a better plan."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from data_pipeline.progress import Progress, silent
from hazvrp_geo.games.master import Column, Master, MasterSolution, Prices

__all__ = ["Outcome", "Prices", "Round", "generate_columns", "relative_gap"]

T = TypeVar("T")
Respond = Callable[[Prices, int], list[Column[T]]]

_ROUNDING = 1e-8
_DOUBT_KEPT = 0.9
_STUCK = 4  # Rounds in a row that find nothing to improve the mix.


@dataclass(frozen=True)
class Iteration:
    """The value of the mix after a round, and the best estimated bound up to then."""

    number: int
    value: float
    bound: float


@dataclass(frozen=True, eq=False)
class Outcome:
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
        self._scenarios = np.flatnonzero(prices.scenario_prices)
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
    while (best := max(trials, key=lambda trial: trial.bound)).revise():
        pass
    return best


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
) -> Outcome:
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
    solution = master.solve()
    if solution.value == math.inf:
        raise ValueError("Column generation needs a feasible column to start from.")
    trials: list[_Trial[T]] = []
    values, misses, doubt = [], 0, 0.0
    target_gap = max(target_gap, _ROUNDING)

    def gap(trial: _Trial[T]) -> float:
        return relative_gap(solution.value, trial.bound)

    for number in range(1, max(1, max_rounds) + 1):
        progress(step, (number - 1) / max(1, max_rounds))
        duals = Prices(solution.scenario_prices, solution.limit_prices)
        weight = max(0.0, 1 - (misses + 1) * (1 - smoothing))
        prices = _blend(_strongest(trials).prices(), duals, weight) if trials else duals
        added = sum(master.add(column) for column in respond(prices, number))
        trials.append(_Trial(master, prices, number))
        helps = added and relative_gap(solution.value, master.priced(duals).min()) > _ROUNDING
        misses = 0 if helps else misses + 1
        if added:
            solution = master.solve()

        best = _strongest(trials)
        # Confirming is dear, so allow for how much the last bound turned out to be overstated.
        doubt *= _DOUBT_KEPT
        due = gap(best) + doubt <= target_gap or misses >= _STUCK or number >= max_rounds
        if confirm and due and not best.confirmed:
            best.confirmed, claimed = True, best.bound
            if sum(master.add(column) for column in confirm(best.prices(), number)):
                solution, misses = master.solve(), 0
            best.revise()
            doubt = relative_gap(claimed, best.bound)
        values.append(solution.value)
        if observe:
            observe(number, solution)
        trusted = [trial for trial in trials if trial.confirmed or not confirm]
        if trusted and gap(best := _strongest(trusted)) <= target_gap:
            break

    history, bound = [], -math.inf
    for trial, value in zip(trials, values, strict=True):
        if bound < min(trial.bound, best.bound):
            trial.revise()
            bound = max(bound, min(trial.bound, best.bound))
        history.append(Iteration(trial.number, value, bound))
    progress(step, 1.0)
    return Outcome(solution, tuple(history), gap(best), best.prices())


def _blend(centre: Prices, duals: Prices, weight: float) -> Prices:
    return Prices(
        weight * centre.scenario_prices + (1 - weight) * duals.scenario_prices,
        weight * centre.limit_prices + (1 - weight) * duals.limit_prices,
    )
