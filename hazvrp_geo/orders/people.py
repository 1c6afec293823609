"""People gathered into squares, and the risk to them from runs of arcs."""

import math

import numpy as np
from numba import njit

from hazvrp_geo.orders.evaluator import OrderEvaluator
from risk_models.arrays import Floats, Ints
from risk_models.individual import Receptors, SortedPieces, Stencil

_SQUARES_PER_RADIUS, _MOST_SQUARES_PER_RADIUS = 5, 15
_FEWEST_SQUARES = 3000
_BINS = 2048


class People:
    """Keeps a row of risks for each run of arcs that was asked for.

    Most squares are never at risk, so a square gets its number when a row first reaches it.
    `count` holds the people of those, and a shorter array of risks has zeros for the rest.
    """

    def __init__(self, evaluator: OrderEvaluator) -> None:
        self._evaluator, towns = evaluator, evaluator.demand.towns
        exposure = towns[0].roads.exposure
        radii = [town.roads.exposure.radius_m / exposure.grid.cell_m for town in towns]
        widest = round(min(radii) / _SQUARES_PER_RADIUS)
        width = min(widest, int(math.sqrt(len(evaluator.today.burden.places) / _FEWEST_SQUARES)))
        width = max(width, round(max(radii) / _MOST_SQUARES_PER_RADIUS), 1)
        self._squares = [
            Receptors.of(population.people, width) for population in exposure.populations
        ]
        populations = zip(exposure.populations, self._squares, strict=True)
        self._people = np.concatenate([x.share * squares.people for x, squares in populations])
        self._first = np.cumsum([0, *(len(each.people) for each in self._squares)])
        self._pieces = exposure.cells(evaluator.segments.streets.ends_m)
        self._sorted = SortedPieces.of(self._pieces, widest + 1)
        self._number = np.full(len(self._people), -1)
        self.count: Floats = np.zeros(0)
        self._rows: dict[bytes, tuple[int, int]] = {}
        self._square, self._risk, self._size = np.zeros(0, dtype=np.int64), np.zeros(0), 0

    def row_of(self, arcs: Ints) -> tuple[int, int]:
        """Return where the risks from one laden pass of some arcs of one load start and end."""
        key = arcs.tobytes()
        if key not in self._rows:
            squares, risks = self._at_risk(arcs)
            new = squares[self._number[squares] < 0]
            if len(new):
                self._number[new] = len(self.count) + np.arange(len(new))
                self.count = np.append(self.count, self._people[new])
            start, self._size = self._size, self._size + len(squares)
            if self._size > len(self._risk):
                self._square = np.resize(self._square, 2 * self._size)
                self._risk = np.resize(self._risk, 2 * self._size)
            self._square[start : self._size] = self._number[squares]
            self._risk[start : self._size] = risks
            self._rows[key] = start, self._size
        return self._rows[key]

    def with_passes(self, risk: Floats, rows: Ints, passes: Floats) -> Floats:
        """Return the risk in each square after more passes of some rows."""
        total = self.padded(risk)
        _add_rows(total, rows, passes, self._square, self._risk)
        return total

    def padded(self, values: Floats) -> Floats:
        """Return a copy with a value for every square that has a number by now."""
        return np.concatenate([values, np.zeros(len(self.count) - len(values))])

    def most_exposed_risk(self, risk: Floats) -> float:
        """Return the mean risk of as many people as the evaluator counts."""
        return _top_mean(risk, self.count, self._evaluator.yardstick.count)

    def arc_prices(self, weights: Floats) -> Floats:
        """Return Σ weight × risk over the squares, for one laden pass of each arc of each load."""
        weights, prices = np.append(self.padded(weights), 0.0)[self._number], []
        for town in self._evaluator.demand.towns:
            roads, per_incident = town.roads, np.zeros(len(self._pieces))
            for number, population in enumerate(roads.exposure.populations):
                own = weights[self._first[number] : self._first[number + 1]]
                per_incident += self._squares[number].per_incident(
                    self._sorted, own, population.stencil
                )
            prices.append(roads.segments.per_arc(per_incident[:, None] * roads.incidents))
        return np.concatenate(prices)

    def _at_risk(self, arcs: Ints) -> tuple[Ints, Floats]:
        if not len(arcs):
            return arcs, np.zeros(0)
        segments = self._evaluator.segments
        load, arcs = np.divmod(arcs, 2 * len(segments))
        roads, pieces = self._evaluator.demand.towns[load[0]].roads, segments.pieces_of(arcs // 2)
        counts = segments.start[arcs // 2 + 1] - segments.start[arcs // 2]
        incidents = roads.incidents[pieces, np.repeat(arcs % 2, counts)]
        squares, risks = [], []
        for number, population in enumerate(roads.exposure.populations):
            own, risk = _near(
                self._squares[number], self._pieces[pieces], incidents, population.stencil
            )
            squares.append(own + self._first[number])
            risks.append(risk)
        return np.concatenate(squares), np.concatenate(risks)


def _near(
    squares: Receptors, pieces: Floats, incidents: Floats, stencil: Stencil
) -> tuple[Ints, Floats]:
    """Do as `Receptors.risk` does, on a window, so that the time does not grow with the town."""
    points = pieces.reshape(-1, 2)
    low = np.maximum((points.min(axis=0) - stencil.reach) // squares.width, 0).astype(int)
    high = ((points.max(axis=0) + stencil.reach) // squares.width).astype(int) + 1
    window = squares.number[low[1] : high[1], low[0] : high[0]]
    own, corner = window[window >= 0], low * squares.width
    number = np.full(window.shape, -1, dtype=np.int32)
    number[window >= 0] = np.arange(len(own))
    part = Receptors(squares.width, number, squares.points[own] - corner, squares.people[own])
    reached, risk = part.risk(pieces - np.tile(corner, 2), incidents, stencil)
    return own[reached].astype(np.int64), risk


@njit(cache=True, nogil=True)
def _add_rows(total: Floats, rows: Ints, passes: Floats, square: Ints, risk: Floats) -> None:
    for row in range(len(rows)):
        for entry in range(rows[row, 0], rows[row, 1]):
            total[square[entry]] += passes[row] * risk[entry]


@njit(cache=True, nogil=True)
def _top_mean(risk: Floats, people: Floats, count: float) -> float:
    """Return the mean risk of the `count` most exposed, sorting them into narrow bins."""
    highest = 0.0
    for each in risk:
        highest = max(highest, each)
    if highest <= 0 or count <= 0:
        return 0.0
    in_bin, borne = np.zeros(_BINS + 1), np.zeros(_BINS + 1)
    for square in range(len(risk)):
        if risk[square] > 0:
            number = int(risk[square] * (_BINS / highest))
            in_bin[number] += people[square]
            borne[number] += people[square] * risk[square]
    total, left = 0.0, count
    for number in range(_BINS, -1, -1):
        if in_bin[number] >= left:
            return float(total + borne[number] * left / in_bin[number]) / count
        total, left = total + borne[number], left - in_bin[number]
    return total / count
