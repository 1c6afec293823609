"""The losses of a master's columns: a row for each column, and a slot for each scenario in use."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from risk_models import compiled
from risk_models.arrays import Floats, Ints, ranges


class SparseLosses:
    """Grows by rows. SciPy's own slicing and stacking would take longer than the LP."""

    def __init__(self) -> None:
        self._starts = np.zeros(1, dtype=np.int32)
        self._slots, self._values = np.zeros(0, dtype=np.int32), np.zeros(0)
        self._matrix = sparse.csr_array((0, 0))

    def append(self, counts: Ints, slots: Ints, values: Floats, *, width: int) -> None:
        """Add rows with these counts of entries. The matrix then has `width` slots."""
        first, last = int(self._starts[-1]), int(self._starts[-1]) + len(slots)
        if last > len(self._slots):
            # SciPy copies an array that is less than half used.
            room = last + last // 2
            self._slots, self._values = np.resize(self._slots, room), np.resize(self._values, room)
        self._slots[first:last], self._values[first:last] = slots, values
        self._starts = np.concatenate([self._starts, first + np.cumsum(counts)], dtype=np.int32)
        parts = self._values[:last], self._slots[:last], self._starts
        self._matrix = sparse.csr_array(parts, shape=(len(self._starts) - 1, width))

    def against(self, weights: Floats) -> Floats:
        """Return each row's loss against a weight on each slot."""
        return np.asarray(self._matrix @ weights)

    def expected(self, probabilities: Floats) -> Floats:
        """Return the loss in each slot of a mix of the rows."""
        used = np.flatnonzero(probabilities != 0)
        counts, entries = self._entries(used)
        values = self._values[entries] * np.repeat(probabilities[used], counts)
        return np.bincount(self._slots[entries], values, self._matrix.shape[1]).astype(float)

    def submatrix(self, rows: Ints, slots: Ints) -> Floats:
        """Return the losses of some rows in some slots."""
        # The slots that were not asked for all land in one spare column.
        place = np.full(self._matrix.shape[1], len(slots))
        place[slots] = np.arange(len(slots))
        counts, entries = self._entries(rows)
        found, row = np.zeros((len(rows), len(slots) + 1)), np.repeat(np.arange(len(rows)), counts)
        found[row, place[self._slots[entries]]] = self._values[entries]
        return found[:, :-1]

    def _entries(self, rows: Ints) -> tuple[Ints, Ints]:
        first = self._starts[rows].astype(np.int64)
        counts = self._starts[rows + 1] - first
        return counts, ranges(first, counts)


class DenseLosses:
    """Does as `SparseLosses` does, for plans that all touch much of the same land.

    Losses are kept to seven digits, since reading the table takes most of the time.
    """

    def __init__(self) -> None:
        self._table: NDArray[np.float32] = np.zeros((0, 0), dtype=np.float32)
        self._rows = self._width = 0

    def append(self, counts: Ints, slots: Ints, values: Floats, *, width: int) -> None:
        """See `SparseLosses`."""
        first, self._rows, self._width = self._rows, self._rows + len(counts), width
        if self._rows > len(self._table) or width > self._table.shape[1]:
            # With room to spare, so that the table is seldom copied.
            shape = np.maximum(self._table.shape, (2 * self._rows, width + width // 4))
            old, self._table = self._table[:first], np.zeros(shape, dtype=np.float32)
            self._table[:first, : old.shape[1]] = old
        self._table[np.repeat(np.arange(first, self._rows), counts), slots] = values

    def against(self, weights: Floats) -> Floats:
        """See `SparseLosses`."""
        slots = np.flatnonzero(weights != 0)
        return self.weighted(np.arange(self._rows), slots, weights[slots])

    def weighted(self, rows: Ints, slots: Ints, weights: Floats) -> Floats:
        """Return the loss of some rows against a weight on each of some slots."""
        sums = np.empty(len(rows))
        _weigh_rows(self._table, rows, slots, weights, sums)
        return sums

    def expected(self, probabilities: Floats) -> Floats:
        """See `SparseLosses`."""
        losses = np.zeros(self._width)
        _mix_rows(self._table, probabilities, losses)
        return losses

    def submatrix(self, rows: Ints, slots: Ints) -> Floats:
        """See `SparseLosses`."""
        return self._table[np.ix_(rows, slots)].astype(float)


@compiled.brief_kernel
def _weigh_rows(
    table: NDArray[np.float32], rows: Ints, slots: Ints, weights: Floats, sums: Floats
) -> None:
    for number in range(len(rows)):
        total = 0.0
        for place in range(len(slots)):
            total += weights[place] * table[rows[number], slots[place]]
        sums[number] = total


@compiled.brief_kernel
def _mix_rows(table: NDArray[np.float32], probabilities: Floats, losses: Floats) -> None:
    for row in range(len(probabilities)):
        share = probabilities[row]
        if share:
            for slot in range(len(losses)):
                losses[slot] += share * table[row, slot]
