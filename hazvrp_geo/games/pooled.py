"""A master for an adversary that must spread its weight over thousands of scenarios.

A row for each scenario would be slow. Here each row is one whole reply w of the adversary,
total·t ≥ w·loss, and is added when a mix violates it (Künzi-Bay and Mayer, 2006). The optimum is
the same, and a bound on t limits what the adversary can gain.
"""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from scipy import sparse

from hazvrp_geo.games.master import Master, Prices, worst_reply
from risk_models.arrays import Floats, Ints

T = TypeVar("T")
# The share by which a reply must beat the rows so far.
_VIOLATION = 1e-5


class PooledMaster(Master[T]):
    """A master whose mixes keep the adversary's gain at or below `loss_limit`."""

    def __init__(
        self, caps: Floats, *, total: float, limits: Sequence[float] | Floats, loss_limit: float
    ) -> None:
        super().__init__(caps, total=total, limits=limits)
        self._loss_limit = loss_limit

    def priced(self, prices: Prices) -> Floats:
        """See `Master`. Weight beyond the total is the price of the limit on the loss."""
        beyond = max(float(prices.scenario_prices.sum()) / self._total - 1, 0.0)
        return super().priced(prices) - beyond * self._loss_limit

    def _restart(self, unit: float) -> None:
        super()._restart(unit)
        self._highs.changeColBounds(0, 0.0, self._loss_limit / self._total / unit)
        self._replies: list[tuple[Ints, Floats]] = []

    def _reply_matrix(self) -> sparse.csr_array:
        """Return each row's weights on the slots, as shares of the total."""
        starts = np.cumsum([0, *(len(slots) for slots, _ in self._replies)])
        slots = np.concatenate([np.zeros(0, dtype=np.int64), *(x for x, _ in self._replies)])
        weights = np.concatenate([np.zeros(0), *(x for _, x in self._replies)])
        shape = len(self._replies), len(self._scenario_at)
        return sparse.csr_array((weights, slots, starts), shape=shape)

    def _row_entries(self, columns: Ints) -> Floats:
        return np.asarray((self._reply_matrix() @ self._losses[columns].toarray().T).T)

    def _push_violated(self, probabilities: Floats, threshold: float) -> bool:
        losses = self._expected_losses(probabilities)
        reply = worst_reply(losses, self._caps[self._scenario_at], self._total) / self._total
        if reply @ losses / self._unit <= threshold * (1 + _VIOLATION) + 1e-8:
            return False
        held = np.flatnonzero(self._column_at >= 0)
        entries = self._scaled((self._losses @ reply)[self._column_at[held]])
        variables = np.append(0, held).astype(np.int32)
        self._highs.addRow(-math.inf, 0.0, len(variables), variables, np.append(-1.0, entries))
        slots = np.flatnonzero(reply)
        self._replies.append((slots, reply[slots]))
        return True

    def _duals(self) -> Prices:
        duals = np.maximum(-np.array(self._highs.getSolution().row_dual)[1:], 0.0)
        limit_duals, row_duals = np.split(duals, [len(self.limits)])
        prices = np.zeros(len(self._caps))
        for row in np.flatnonzero(row_duals):
            slots, weights = self._replies[row]
            prices[self._scenario_at[slots]] += row_duals[row] * weights
        return Prices(prices, limit_duals * self._unit / self._limit_units)
