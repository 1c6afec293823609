"""Keeps the risk from each superarc as a row, so that a change of routing is quick to add up."""

import numpy as np
from numba import njit

from hazvrp_geo.assessment.receptors import ReceptorRisk
from risk_models.arrays import Floats, Ints

# The mean of the highest risks is then right to about one part in 10,000.
_BINS = 2048


class RiskRows:
    """Most receptors are never at risk, so each gets a slot when a row first reaches it.

    Each slot has its `model`, and its people as `shares` of that model's most exposed.
    A shorter array of risks has zeros for the rest.
    """

    def __init__(self, receptors: ReceptorRisk) -> None:
        self._receptors, self.models = receptors, receptors.models
        self._slot_of = np.full(len(receptors.shares), -1, dtype=np.int32)
        self.shares: Floats = np.zeros(0)
        self.model = np.zeros(0, dtype=np.int64)
        self._rows: dict[bytes, tuple[int, int]] = {}
        self._slot, self._risk, self._size = np.zeros(0, dtype=np.int64), np.zeros(0), 0

    def row_of(self, arcs: Ints) -> tuple[int, int]:
        """Return where the risks from one laden pass of some arcs of one load start and end."""
        key = arcs.tobytes()
        if key not in self._rows:
            reached, risks = self._receptors.risk(arcs)
            new = reached[self._slot_of[reached] < 0]
            if len(new):
                self._slot_of[new] = len(self.shares) + np.arange(len(new))
                self.shares = np.append(self.shares, self._receptors.shares[new])
                self.model = np.append(self.model, self._receptors.start.searchsorted(new) - 1)
            start, self._size = self._size, self._size + len(reached)
            if self._size > len(self._risk):
                self._slot = np.resize(self._slot, 2 * self._size)
                self._risk = np.resize(self._risk, 2 * self._size)
            self._slot[start : self._size] = self._slot_of[reached]
            self._risk[start : self._size] = risks
            self._rows[key] = start, self._size
        return self._rows[key]

    def with_passes(self, risk: Floats, rows: Ints, passes: Floats) -> Floats:
        """Return the risk in each slot after more passes of some rows."""
        total = self.padded(risk)
        _add_rows(total, rows, passes, self._slot, self._risk)
        return total

    def padded(self, values: Floats) -> Floats:
        """Return a copy with a value for every slot that there is by now."""
        return np.concatenate([values, np.zeros(len(self.shares) - len(values))])

    def most_exposed_risks(self, risk: Floats) -> Floats:
        """Return the mean risk of the most exposed under each model."""
        return _top_means(risk, self.shares, self.model, len(self.models))

    def arc_prices(self, weights: Floats) -> Floats:
        """Return Σ weight × risk over the slots, for one laden pass of each arc of each load."""
        return self._receptors.arc_prices(np.append(self.padded(weights), 0.0)[self._slot_of])


@njit(cache=True, nogil=True)
def _add_rows(total: Floats, rows: Ints, passes: Floats, slot: Ints, risk: Floats) -> None:
    for row in range(len(rows)):
        for entry in range(rows[row, 0], rows[row, 1]):
            total[slot[entry]] += passes[row] * risk[entry]


@njit(cache=True, nogil=True)
def _top_means(risk: Floats, shares: Floats, model: Ints, models: int) -> Floats:
    """Return the mean of each model's highest risks, sorting them into narrow bins."""
    per_risk = np.zeros(models)
    for slot in range(len(risk)):
        per_risk[model[slot]] = max(per_risk[model[slot]], risk[slot])
    per_risk = _BINS / np.maximum(per_risk, 1e-300)
    bins = np.zeros((models, _BINS + 1, 2))
    for slot in range(len(risk)):
        if risk[slot] > 0:
            number = int(risk[slot] * per_risk[model[slot]])
            bins[model[slot], number, 0] += shares[slot]
            bins[model[slot], number, 1] += shares[slot] * risk[slot]
    means = np.zeros(models)
    for row in range(models):
        left = 1.0
        for number in range(_BINS, -1, -1):
            held, borne = bins[row, number, 0], bins[row, number, 1]
            if held >= left:
                means[row] += borne * left / held
                break
            means[row], left = means[row] + borne, left - held
    return means
