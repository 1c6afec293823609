"""The losses of a master's columns: a row for each column, and a slot for each scenario in use."""

import numpy as np
from scipy import sparse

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
    """Does as `SparseLosses` does, for plans that all touch much of the same land."""

    def __init__(self) -> None:
        self._table: Floats = np.zeros((0, 0))
        self._rows = self._width = 0

    def append(self, counts: Ints, slots: Ints, values: Floats, *, width: int) -> None:
        """See `SparseLosses`."""
        first, self._rows, self._width = self._rows, self._rows + len(counts), width
        if self._rows > len(self._table) or width > self._table.shape[1]:
            # With room to spare, so that the table is seldom copied.
            shape = np.maximum(self._table.shape, (2 * self._rows, width + width // 4))
            old, self._table = self._table[:first], np.zeros(shape)
            self._table[:first, : old.shape[1]] = old
        self._table[np.repeat(np.arange(first, self._rows), counts), slots] = values

    def against(self, weights: Floats) -> Floats:
        """See `SparseLosses`."""
        slots = np.flatnonzero(weights != 0)
        losses = self._table[: self._rows].take(slots, axis=1)
        return np.asarray(np.einsum("ij,j->i", losses, weights[slots]))

    def expected(self, probabilities: Floats) -> Floats:
        """See `SparseLosses`."""
        losses = np.zeros(self._width)
        for row in np.flatnonzero(probabilities):
            losses += probabilities[row] * self._table[row, : self._width]
        return losses

    def submatrix(self, rows: Ints, slots: Ints) -> Floats:
        """See `SparseLosses`."""
        found = np.empty((len(rows), len(slots)))
        for place, row in enumerate(rows):
            found[place] = self._table[row].take(slots)
        return found
