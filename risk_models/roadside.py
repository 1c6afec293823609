"""Sums of a fire's footprint over small cells, of which only those near roads are kept.

Positions are in cells, and roads are straight pieces, as in `risk_models.societal`. A fire can lie
to a side of the road, so its footprint is a table in the road's own directions. The table holds
the integral along the road, which makes every sum the same wherever a road is split.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from risk_models import compiled
from risk_models.arrays import Bools, Floats, Ints
from risk_models.fires import Fire

# A table's steps from the road to the footprint's reach, and the samples across one pool's places.
_TABLE_STEPS, _SIDE_SAMPLES = 160, 21
# With rings of equal area, a cell's ring is found without a square root.
_RINGS = 4096
# A shorter piece is taken to be this long, since a point has no direction.
_SHORTEST = 1e-4


class RoadTable(NamedTuple):
    """∫ K along the road, up to each step along (column), at each step aside (row)."""

    reach: float
    integral: Floats

    @classmethod
    @lru_cache(maxsize=32)  # Every case and every run with one material asks for the same few.
    def of(
        cls, fires: tuple[tuple[float, Fire], ...], cell_m: float, *, indoors: float | None
    ) -> "RoadTable":
        """Return the sum of some fires, each with its chance."""
        reach_m = max(fire.reach_m for _, fire in fires)
        step_m = reach_m / _TABLE_STEPS
        aside_m = step_m * np.arange(_TABLE_STEPS + 2)[:, None]
        along_m = step_m * (np.arange(_TABLE_STEPS + 1) + 0.5)
        chance = np.zeros((len(aside_m), len(along_m)))
        distance_m = np.linspace(0, reach_m, 20 * _TABLE_STEPS)
        for weight, fire in fires:
            lethality = fire.lethality(distance_m, indoors=indoors)
            offsets_m = side_offsets_m(fire, _SIDE_SAMPLES)
            for offset_m in offsets_m:
                away_m = np.hypot(along_m, aside_m - offset_m)
                chance += (
                    weight / len(offsets_m) * np.interp(away_m, distance_m, lethality, right=0)
                )
        # A fire reaches as far back along the road as forward.
        chance = np.hstack([chance[:, -2::-1], chance])
        integral = np.cumsum(np.pad(chance, ((0, 0), (1, 0))), axis=1) * step_m / cell_m
        return cls(reach_m / cell_m, integral)


class RingTable(NamedTuple):
    """The share who die in each ring round one fire's centre. The rings have equal areas."""

    reach: float
    lethality: Floats

    @classmethod
    @lru_cache(maxsize=32)
    def of(cls, fire: Fire, cell_m: float, *, indoors: float | None) -> "RingTable":
        """Return a fire on cells of this size."""
        distance_m = fire.reach_m * np.sqrt((np.arange(_RINGS) + 0.5) / _RINGS)
        return cls(fire.reach_m / cell_m, fire.lethality(distance_m, indoors=indoors))


def side_offsets_m(fire: Fire, count: int) -> Floats:
    """Return evenly spread places of a fire's centre, to the left of the road's."""
    count = count if fire.aside_m else 1
    return np.asarray(fire.aside_m * ((2 * np.arange(count) + 1) / count - 1))


class SparseCells(NamedTuple):
    """Some cells of a grid, row by row. Those of row r start at `first[r]`."""

    first: Ints
    column: NDArray[np.int32]

    @classmethod
    def of(cls, row: NDArray[Any], column: NDArray[Any], rows: int) -> "SparseCells":
        """Return cells that are given in order."""
        return cls(
            np.searchsorted(row, np.arange(rows + 1, dtype=row.dtype)), column.astype(np.int32)
        )

    @property
    def row(self) -> NDArray[np.int32]:
        """The row of each cell."""
        return np.repeat(np.arange(len(self.first) - 1, dtype=np.int32), np.diff(self.first))

    def only(self, kept: Ints) -> "SparseCells":
        """Return the cells with some numbers, which must be in order."""
        return SparseCells(np.searchsorted(kept, self.first), self.column[kept])

    def risk(self, pieces: Floats, incidents: Floats, table: RoadTable) -> tuple[Ints, Floats]:
        """Return the cells at risk, and Eq 12 at each for each column of incidents."""
        pieces, incidents = np.ascontiguousarray(pieces), np.ascontiguousarray(incidents)
        in_boxes = _cells_in_boxes(pieces, table)
        most = min(int(in_boxes.sum()), len(self.column))
        slot, cell = np.zeros(len(self.column), dtype=np.int32), np.empty(most, dtype=np.int64)
        risk = np.zeros((most, incidents.shape[1]))
        count = _to_cells(*self, pieces, incidents, *table, *self._room(in_boxes), slot, cell, risk)
        order = np.argsort(cell[:count])
        return cell[order], risk[order]

    def per_incident(self, pieces: Floats, weights: NDArray[Any], table: RoadTable) -> Floats:
        """Return Σ weight × risk for one incident on each piece, for each column of weights."""
        sums = np.zeros((len(pieces), weights.shape[1]))
        single = np.ascontiguousarray(weights, dtype=np.float32)
        room = self._room(_cells_in_boxes(pieces, table))
        _to_pieces(*self, np.ascontiguousarray(pieces), single, *table, *room, sums)
        return sums

    def per_fire(self, centres: Floats, people: NDArray[np.float32], table: RingTable) -> Floats:
        """Return the deaths from one fire at each (x, y)."""
        deaths = np.zeros(len(centres))
        _to_centres(*self, np.ascontiguousarray(centres), people, *table, deaths)
        return deaths

    def _room(self, in_boxes: Floats) -> tuple[Ints, Floats]:
        """Return arrays that hold the cells and the chances of any one piece."""
        most = min(int(in_boxes.max(initial=0)), len(self.column))
        return np.empty(most, dtype=np.int64), np.empty(most)


def _cells_in_boxes(pieces: Floats, table: RoadTable) -> Floats:
    sides = 2 * table.reach + 2 + np.abs(pieces[:, 2:] - pieces[:, :2])
    return np.asarray(sides[:, 0] * sides[:, 1])


def near_pieces(shape: tuple[int, int], pieces: Floats, reach: float) -> Bools:
    """Return the cells in the box within reach of any piece."""
    near = np.zeros(shape, dtype=bool)
    _mark_boxes(np.ascontiguousarray(pieces), reach, near)
    return near


@compiled.kernel
def _mark_boxes(pieces: Floats, reach: float, near: Bools) -> None:
    for piece in range(len(pieces)):
        left, right = _span(pieces[piece, 0], pieces[piece, 2], reach, near.shape[1])
        top, bottom = _span(pieces[piece, 1], pieces[piece, 3], reach, near.shape[0])
        for row in range(top, bottom):
            for column in range(left, right):
                near[row, column] = True


@compiled.helper
def _span(start: float, end: float, reach: float, size: int) -> tuple[int, int]:
    """Return the rows or columns whose centres lie within reach of two ends, or between them."""
    first = math.ceil(min(start, end) - reach - 0.5)
    return max(first, 0), min(math.floor(max(start, end) + reach - 0.5) + 1, size)


@compiled.helper
def _first_from(column: NDArray[np.int32], low: int, high: int, left: int) -> int:
    """Return the first cell of a row whose column is at least `left`."""
    count = high - low
    # The steps are counted, since a branch on each comparison would be guessed wrong.
    while count > 1:
        half = count // 2
        low += half * (column[np.uint64(low + half - 1)] < left)
        count -= half
    return low + int(count > 0 and column[low] < left)


@compiled.helper
def _direction(pieces: Floats, piece: int) -> tuple[float, float, float]:
    dx, dy = pieces[piece, 2] - pieces[piece, 0], pieces[piece, 3] - pieces[piece, 1]
    length = math.sqrt(dx * dx + dy * dy)
    return (dx / length, dy / length, length) if length > _SHORTEST else (1.0, 0.0, _SHORTEST)


@compiled.helper
def _integral_to(place: float, row: int, down: float, integral: Floats) -> float:
    """Return the table's value so many steps along, `down` of the way from a row to the next."""
    place = min(max(place, 0.0), 2.0 * _TABLE_STEPS)
    # Unsigned places need no test for counting from the end.
    upper, lower = np.uint64(row), np.uint64(row + 1)
    left, right, across = np.uint64(int(place)), np.uint64(int(place) + 1), place - int(place)
    before = integral[upper, left] + (integral[lower, left] - integral[upper, left]) * down
    after = integral[upper, right] + (integral[lower, right] - integral[upper, right]) * down
    value: float = before + (after - before) * across
    return value


@compiled.helper
def _reach_cells(
    first: Ints,
    column: NDArray[np.int32],
    pieces: Floats,
    piece: int,
    reach: float,
    integral: Floats,
    reached: Ints,
    chances: Floats,
) -> int:
    """List the cells that a piece reaches, with the mean of K over it, and return their number."""
    east, south, length = _direction(pieces, piece)
    left, right = _span(pieces[piece, 0], pieces[piece, 2], reach, 2**31)
    top, bottom = _span(pieces[piece, 1], pieces[piece, 3], reach, len(first) - 1)
    steps, per_length, count = _TABLE_STEPS / reach, 1 / length, 0
    for row in range(top, bottom):
        y, end = row + 0.5 - pieces[piece, 1], first[row + 1]
        for at in range(_first_from(column, first[row], end, left), end):
            if column[np.uint64(at)] >= right:
                break
            x = column[np.uint64(at)] + 0.5 - pieces[piece, 0]
            along, aside = x * east + y * south, abs(x * south - y * east)
            beyond = max(-along, along - length, 0.0)
            if aside * aside + beyond * beyond < reach * reach:
                step, place = int(aside * steps), (along + reach) * steps
                down = aside * steps - step
                to_start = _integral_to(place, step, down, integral)
                to_end = _integral_to(place - length * steps, step, down, integral)
                reached[count], chances[count] = at, (to_start - to_end) * per_length
                count += chances[count] > 1e-14
    return count


@compiled.kernel
def _to_cells(
    first: Ints,
    column: NDArray[np.int32],
    pieces: Floats,
    incidents: Floats,
    reach: float,
    integral: Floats,
    reached: Ints,
    chances: Floats,
    slot: NDArray[np.int32],
    cell: Ints,
    risk: Floats,
) -> int:
    """Fill `cell` and `risk`, and return their length. `slot` counts from 1, and starts as 0."""
    count = 0
    for piece in range(len(pieces)):
        for number in range(
            _reach_cells(first, column, pieces, piece, reach, integral, reached, chances)
        ):
            at = reached[number]
            if not slot[at]:
                cell[count] = at
                count += 1
                slot[at] = count
            for rates in range(incidents.shape[1]):
                risk[slot[at] - 1, rates] += chances[number] * incidents[piece, rates]
    return count


@compiled.kernel
def _to_pieces(
    first: Ints,
    column: NDArray[np.int32],
    pieces: Floats,
    weights: NDArray[np.float32],
    reach: float,
    integral: Floats,
    reached: Ints,
    chances: Floats,
    sums: Floats,
) -> None:
    for piece in range(len(pieces)):
        count = _reach_cells(first, column, pieces, piece, reach, integral, reached, chances)
        for rates in range(weights.shape[1]):
            total = 0.0
            for number in range(count):
                total += chances[number] * weights[reached[number], rates]
            sums[piece, rates] = total


@compiled.kernel
def _to_centres(
    first: Ints,
    column: NDArray[np.int32],
    centres: Floats,
    people: NDArray[np.float32],
    reach: float,
    lethality: Floats,
    deaths: Floats,
) -> None:
    rings_per_area = _RINGS / (reach * reach)
    for centre in range(len(centres)):
        x, y, total = centres[centre, 0], centres[centre, 1], 0.0
        left, right = _span(x, x, reach, 2**31)
        top, bottom = _span(y, y, reach, len(first) - 1)
        for row in range(top, bottom):
            down, end = row + 0.5 - y, first[row + 1]
            for at in range(_first_from(column, first[row], end, left), end):
                if column[np.uint64(at)] >= right:
                    break
                across = column[np.uint64(at)] + 0.5 - x
                ring = int((across * across + down * down) * rings_per_area)
                if ring < _RINGS:
                    total += people[np.uint64(at)] * lethality[np.uint64(ring)]
        deaths[centre] = total
