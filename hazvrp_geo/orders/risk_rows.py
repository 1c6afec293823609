"""Keeps the risk from each superarc as a row, so that a change of routing is quick to add up."""

import numpy as np
from numba import njit

from hazvrp_geo.assessment.receptors import ReceptorRisk
from risk_models.arrays import Floats, Ints

# The mean of the highest risks is then right to about one part in 10,000.
_BINS = 2048


class RiskRows:
    """Most receptors are never at risk, so each gets a slot when a row first reaches it.

    `people` are those of each slot. A shorter array of risks has zeros for the rest.
    """

    def __init__(self, receptors: ReceptorRisk, count: float) -> None:
        self._receptors, self._count = receptors, count
        self._slot_of = np.full(len(receptors.people), -1)
        self.people: Floats = np.zeros(0)
        self._rows: dict[bytes, tuple[int, int]] = {}
        self._slot, self._risk, self._size = np.zeros(0, dtype=np.int64), np.zeros(0), 0

    def row_of(self, arcs: Ints) -> tuple[int, int]:
        """Return where the risks from one laden pass of some arcs of one load start and end."""
        key = arcs.tobytes()
        if key not in self._rows:
            reached, risks = self._receptors.risk(arcs)
            new = reached[self._slot_of[reached] < 0]
            if len(new):
                self._slot_of[new] = len(self.people) + np.arange(len(new))
                self.people = np.append(self.people, self._receptors.people[new])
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
        return np.concatenate([values, np.zeros(len(self.people) - len(values))])

    def most_exposed_risk(self, risk: Floats) -> float:
        """Return the mean risk of as many people as the baseline counts."""
        return _top_mean(risk, self.people, self._count)

    def arc_prices(self, weights: Floats) -> Floats:
        """Return Σ weight × risk over the slots, for one laden pass of each arc of each load."""
        return self._receptors.arc_prices(np.append(self.padded(weights), 0.0)[self._slot_of])


@njit(cache=True, nogil=True)
def _add_rows(total: Floats, rows: Ints, passes: Floats, slot: Ints, risk: Floats) -> None:
    for row in range(len(rows)):
        for entry in range(rows[row, 0], rows[row, 1]):
            total[slot[entry]] += passes[row] * risk[entry]


@njit(cache=True, nogil=True)
def _top_mean(risk: Floats, people: Floats, count: float) -> float:
    """Return the mean risk of the `count` most exposed, sorting them into narrow bins."""
    highest = 0.0
    for value in risk:
        highest = max(highest, value)
    if highest <= 0 or count <= 0:
        return 0.0
    in_bin, borne = np.zeros(_BINS + 1), np.zeros(_BINS + 1)
    for slot in range(len(risk)):
        if risk[slot] > 0:
            number = int(risk[slot] * (_BINS / highest))
            in_bin[number] += people[slot]
            borne[number] += people[slot] * risk[slot]
    total, left = 0.0, count
    for number in range(_BINS, -1, -1):
        if in_bin[number] >= left:
            return float(total + borne[number] * left / in_bin[number]) / count
        total, left = total + borne[number], left - in_bin[number]
    return total / count
