"""A master for an adversary that must spread its weight over thousands of scenarios.

A row for each scenario would be slow. Here each row is one whole reply w of the adversary,
total·t ≥ w·loss, and is added when a mix violates it (Künzi-Bay and Mayer, 2006). The optimum is
the same, and a bound on t limits what the adversary can gain.
"""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from hazvrp_geo.games.losses import DenseLosses
from hazvrp_geo.games.master import Master, Prices, worst_reply
from risk_models.arrays import Floats, Ints

T = TypeVar("T")
# The share by which a reply must beat the rows so far.
_VIOLATION = 2e-4


class PooledMaster(Master[T]):
    """A master whose mixes keep the adversary's gain at or below `loss_limit`."""

    def __init__(
        self,
        caps: Floats,
        *,
        total: float,
        limits: Sequence[float] | Floats,
        loss_limit: float,
        tolerance: float = _VIOLATION,
    ) -> None:
        super().__init__(caps, total=total, limits=limits)
        self._loss_limit, self._tolerance = loss_limit, tolerance
        self._losses = DenseLosses()

    def priced(self, prices: Prices) -> Floats:
        """See `Master`. Weight beyond the total is the price of the limit on the loss."""
        beyond = max(float(prices.scenario_prices.sum()) / self._total - 1, 0.0)
        return super().priced(prices) - beyond * self._loss_limit

    def _restart(self, unit: float) -> None:
        super()._restart(unit)
        self._highs.changeColBounds(0, 0.0, self._loss_limit / self._total / unit)
        self._replies: list[tuple[Ints, Floats]] = []

    def _row_entries(self, columns: Ints) -> Floats:
        if not self._replies:
            return np.zeros((len(columns), 0))
        slots, weights = (np.concatenate(part) for part in zip(*self._replies, strict=True))
        starts = np.cumsum([0, *(len(own) for own, _ in self._replies[:-1])])
        # One column at a time, since the replies together can be long.
        submatrices = (self._losses.submatrix(np.array([column]), slots)[0] for column in columns)
        return np.array([np.add.reduceat(losses * weights, starts) for losses in submatrices])

    def _push_violated(self, probabilities: Floats, threshold: float) -> bool:
        losses = self._losses.expected(probabilities)
        reply = worst_reply(losses, self._caps[self._scenario_at], self._total)
        slots = np.flatnonzero(reply != 0)
        weights = reply[slots] / self._total
        if (weights * losses[slots]).sum() / self._unit <= threshold * (1 + self._tolerance) + 1e-8:
            return False
        held = np.flatnonzero(self._column_at >= 0)
        entries = self._scaled(self._losses.against(reply / self._total)[self._column_at[held]])
        variables = np.append(0, held).astype(np.int32)
        self._highs.addRow(-math.inf, 0.0, len(variables), variables, np.append(-1.0, entries))
        self._replies.append((slots, weights))
        return True

    def _duals(self) -> Prices:
        duals = np.maximum(-np.array(self._highs.getSolution().row_dual)[1:], 0.0)
        limit_duals, row_duals = np.split(duals, [len(self.limits)])
        prices = np.zeros(len(self._caps))
        for row in np.flatnonzero(row_duals):
            slots, weights = self._replies[row]
            prices[self._scenario_at[slots]] += row_duals[row] * weights
        return Prices(prices, limit_duals * self._unit / self._limit_units)
