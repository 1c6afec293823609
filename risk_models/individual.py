"""Individual risk (Aslan and Bell 2026, Eq 12): IR(e) = Σ p ∫ K(e − x) dx along the roads.

Positions are in cells, and roads are straight pieces, as in `risk_models.societal`. `incidents`
is each piece's expected number of incidents: passes × rate × length. For a disc the integral is
the length of road within the radius, and is exact. Other footprints are read from their kernel
at the middle of each piece.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from risk_models import compiled
from risk_models.arrays import Bools, Floats, Ints
from risk_models.footprints import Disc, Footprint
from risk_models.societal import convolve

_PEAK_CANDIDATES = 24
_PEAK_STEPS = 4
_BAND_ROWS = 128  # Few enough to stay in the processor's cache.


class Stencil(NamedTuple):
    """A footprint in cells. `kernel` is empty for a disc, whose radius is `reach`."""

    reach: float
    kernel: Floats

    @classmethod
    def of(cls, footprint: Footprint, cell_m: float) -> "Stencil":
        """Return a footprint on cells of this size."""
        if isinstance(footprint, Disc):
            return cls(footprint.radius_m / cell_m, np.zeros((0, 0)))
        # Reading between the kernel's cells carries it a little further.
        return cls(footprint.reach_m / cell_m + 2, np.pad(footprint.kernel(cell_m), 1))


def risk_surface(
    shape: tuple[int, int], pieces: Floats, incidents: Floats, stencil: Stencil
) -> Floats:
    """Return the risk at each cell's centre."""
    risk = np.zeros(shape)
    pieces = np.ascontiguousarray(pieces)
    if not stencil.kernel.size:
        band = _BAND_ROWS, shape[1] + 1
        runs = np.zeros(band), np.zeros(band, dtype=np.int32)
        for top in range(0, shape[0], _BAND_ROWS):
            _stamp(pieces, incidents, stencil.reach, top, risk, *runs)
        return risk
    corner, fraction = np.divmod((pieces[:, :2] + pieces[:, 2:]) / 2 - 0.5, 1)
    column, row = corner.astype(int).T
    for down, across in np.ndindex(2, 2):
        share = np.abs(1 - down - fraction[:, 1]) * np.abs(1 - across - fraction[:, 0])
        np.add.at(risk, (row + down, column + across), share * incidents)
    return convolve(risk, stencil.kernel)


def risk_at(points: Floats, pieces: Floats, incidents: Floats, stencil: Stencil) -> Floats:
    """Return the risk at each (x, y).

    A person on a long straight road has two radii of it within reach:

    >>> road = np.array([[0.0, 0.0, 10.0, 0.0]])
    >>> risk_at(np.array([[5.0, 0.0]]), road, np.array([1.0]), Stencil.of(Disc(2.0), 1.0))
    array([0.4])
    """
    risk = np.zeros(len(points))
    margin = stencil.reach + np.abs(pieces[:, 2:] - pieces[:, :2]).max(initial=0)
    low, high = points.min(axis=0, initial=np.inf), points.max(axis=0, initial=-np.inf)
    near = ((pieces[:, :2] > low - margin) & (pieces[:, :2] < high + margin)).all(axis=1)
    _gather(np.ascontiguousarray(points), pieces[near], incidents[near], *stencil, risk)
    return risk


def peak_candidates(surface: NDArray[np.float32]) -> Floats:
    """Return the points at which to look for a surface's peak: all over its highest cells."""
    candidates = np.flatnonzero(surface >= 0.9 * surface.max())
    best = candidates[np.argsort(-surface.flat[candidates])[:_PEAK_CANDIDATES]]
    centres = np.column_stack(np.unravel_index(best, surface.shape)[::-1]) + 0.5
    steps = np.linspace(-0.5, 0.5, 2 * _PEAK_STEPS + 1)
    offsets = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    return np.asarray((centres[:, None] + offsets).reshape(-1, 2))


class SortedPieces(NamedTuple):
    """Pieces in the order of the squares that hold their middles, row by row.

    `parts` has rows of x, y, dx and dy. The pieces of the square in a row and column are those
    from `first[row, column]` up to `first[row, column + 1]`.
    """

    order: Ints
    parts: Floats
    first: Ints
    square: float
    longest: float

    @classmethod
    def of(cls, pieces: Floats, square: float) -> "SortedPieces":
        """Return pieces sorted into squares of this many cells."""
        steps = pieces[:, 2:] - pieces[:, :2]
        column, row = ((pieces[:, :2] + steps / 2) / square).astype(int).T
        shape = row.max() + 1, column.max() + 2
        key = row * shape[1] + column
        order = np.argsort(key, kind="stable")
        counts = np.bincount(key, minlength=shape[0] * shape[1])
        parts = np.ascontiguousarray(np.hstack([pieces[:, :2], steps])[order].T)
        first = (np.cumsum(counts) - counts).reshape(shape)
        return cls(order, parts, first, float(square), float(np.hypot(*steps.T).max()))


@dataclass(frozen=True, eq=False)
class Receptors:
    """The people of each square of `width` cells, gathered at their centre of mass.

    `number` gives each square's receptor, or −1 where nobody lives. Those of a row of squares
    start at `first_of_row`.
    """

    width: int
    number: NDArray[np.int32]
    points: Floats
    people: Floats
    first_of_row: Ints

    @classmethod
    def of(cls, people: Floats, width: int, wanted: Bools | None = None) -> "Receptors":
        """Return the receptors of a grid of people, in the `wanted` squares or in all."""
        height = width * _BAND_ROWS
        bands = [
            _squares(people[top : top + height], top, width, wanted)
            for top in range(0, len(people), height)
        ]
        peopled, points, totals = (np.concatenate(part) for part in zip(*bands, strict=True))
        number = np.full(peopled.shape, -1, dtype=np.int32)
        number[peopled] = np.arange(len(points))
        first_of_row = np.append(0, np.cumsum(peopled.sum(axis=1)))
        return cls(width, number, points, totals, first_of_row)

    def only(self, kept: Ints, people: Floats) -> "Receptors":
        """Return the receptors with some numbers, which must be in order, and these people."""
        # The last entry serves the squares that have no receptor.
        renumbered = np.full(len(self.points) + 1, -1, dtype=np.int32)
        renumbered[kept] = np.arange(len(kept))
        first_of_row = np.searchsorted(kept, self.first_of_row)
        return Receptors(
            self.width, renumbered[self.number], self.points[kept], people, first_of_row
        )

    def risk(self, pieces: Floats, incidents: Floats, stencil: Stencil) -> tuple[Ints, Floats]:
        """Return the receptors near some pieces, and their risk from each column of incidents."""
        risk, incidents = (
            np.zeros((len(self.points), incidents.shape[1])),
            np.ascontiguousarray(incidents),
        )
        _to_receptors(self.number, self.width, self.points, pieces, incidents, *stencil, risk)
        # Only the rows near the pieces are read, so that the time does not grow with the town.
        span = pieces[:, 1::2].min() - stencil.reach, pieces[:, 1::2].max() + stencil.reach
        rows = np.clip(np.array(span) // self.width + [0, 1], 0, len(self.number)).astype(int)
        first, last = self.first_of_row[rows]
        reached = first + np.flatnonzero(risk[first:last, 0] != 0)
        return reached, risk[reached]

    def per_incident(self, pieces: SortedPieces, weights: Floats, stencil: Stencil) -> Floats:
        """Return Σ weight × risk over the receptors, for one incident on each piece."""
        weighted = np.flatnonzero(weights > 0)
        order, parts, first, square, longest = pieces
        found, sums = np.zeros(len(order)), np.empty(len(order))
        points = self.points[weighted]
        _to_pieces(points, weights[weighted], parts, first, square, longest, *stencil, found)
        sums[order] = found
        return sums


def _squares(
    people: Floats, top: int, width: int, wanted: Bools | None
) -> tuple[Bools, Floats, Floats]:
    """Return the peopled squares of a band of rows, their centres of mass and their people."""
    rows, columns = (np.arange(0, size, width) for size in people.shape)
    x, y = np.arange(people.shape[1]) + 0.5, np.arange(people.shape[0]) + top + 0.5
    by_row, by_column = np.add.reduceat(people, rows), np.add.reduceat(people, columns, axis=1)
    total = np.add.reduceat(by_row, columns, axis=1)
    peopled = total > 0
    if wanted is not None:
        peopled &= wanted[top // width :][: len(total)]
    moments = (
        np.add.reduceat(by_row * x, columns, axis=1),
        np.add.reduceat(by_column * y[:, None], rows),
    )
    points = np.column_stack([moment[peopled] / total[peopled] for moment in moments])
    return peopled, points, total[peopled]


@compiled.helper
def _within(x: float, y: float, dx: float, dy: float, radius: float) -> float:
    """Return the share of the piece (0, 0)–(dx, dy) within the radius of (x, y)."""
    squared = max(dx * dx + dy * dy, 1e-24)
    inverse = 1 / squared  # The same for every point, so it is worked out once.
    foot = (x * dx + y * dy) * inverse
    aside = (x - foot * dx) ** 2 + (y - foot * dy) ** 2
    half = math.sqrt(max(radius * radius - aside, 0.0) * inverse)
    return max(min(foot + half, 1.0) - max(foot - half, 0.0), 0.0)


@compiled.helper
def _chance(x: float, y: float, dx: float, dy: float, reach: float, kernel: Floats) -> float:
    """Return the mean of K at (x, y) over incidents on the piece (0, 0)–(dx, dy)."""
    if not len(kernel):
        return _within(x, y, dx, dy, reach)
    middle = len(kernel) // 2
    across, down = x - dx / 2 + middle, y - dy / 2 + middle
    if not (0 <= across < 2 * middle and 0 <= down < 2 * middle):
        return 0.0
    column, row = int(across), int(down)
    across, down = across - column, down - row
    upper = kernel[row, column] * (1 - across) + kernel[row, column + 1] * across
    lower = kernel[row + 1, column] * (1 - across) + kernel[row + 1, column + 1] * across
    chance: float = upper * (1 - down) + lower * down
    return chance


@compiled.kernel
def _gather(
    points: Floats, pieces: Floats, incidents: Floats, reach: float, kernel: Floats, risk: Floats
) -> None:
    for point in range(len(points)):
        for piece in range(len(pieces)):
            x, y = points[point, 0] - pieces[piece, 0], points[point, 1] - pieces[piece, 1]
            dx, dy = pieces[piece, 2] - pieces[piece, 0], pieces[piece, 3] - pieces[piece, 1]
            if abs(x) < reach + abs(dx) and abs(y) < reach + abs(dy):
                risk[point] += incidents[piece] * _chance(x, y, dx, dy, reach, kernel)


@compiled.kernel
def _to_receptors(
    number: NDArray[np.int32],
    width: int,
    points: Floats,
    pieces: Floats,
    incidents: Floats,
    reach: float,
    kernel: Floats,
    risk: Floats,
) -> None:
    rows, columns = number.shape
    for piece in range(len(pieces)):
        x0, y0 = pieces[piece, 0], pieces[piece, 1]
        dx, dy = pieces[piece, 2] - x0, pieces[piece, 3] - y0
        x, y, half = x0 + dx / 2, y0 + dy / 2, math.hypot(dx, dy) / 2
        # A disc covers a point this near from the whole piece.
        far, near = reach + half, 0.0 if len(kernel) else max(reach - half, 0.0)
        left, right = max(int((x - far) / width), 0), min(int((x + far) / width) + 1, columns)
        for row in range(max(int((y - far) / width), 0), min(int((y + far) / width) + 1, rows)):
            for column in range(left, right):
                point = number[row, column]
                if point < 0:
                    continue
                across, down = points[point, 0] - x, points[point, 1] - y
                away, chance = across * across + down * down, 1.0
                if away >= far * far:
                    continue
                if away >= near * near:
                    chance = _chance(across + dx / 2, down + dy / 2, dx, dy, reach, kernel)
                for rates in range(incidents.shape[1]):
                    risk[point, rates] += incidents[piece, rates] * chance


@compiled.kernel
def _to_pieces(
    points: Floats,
    weights: Floats,
    parts: Floats,
    first: Ints,
    square: float,
    longest: float,
    reach: float,
    kernel: Floats,
    sums: Floats,
) -> None:
    far, (rows, columns) = reach + longest / 2, first.shape
    for point in range(len(points)):
        x, y, weight = points[point, 0], points[point, 1], weights[point]
        for row in range(max(int((y - far) / square), 0), min(int((y + far) / square) + 1, rows)):
            down = max(abs((row + 0.5) * square - y) - square / 2, 0.0)
            wide = math.sqrt(max(far * far - down * down, 0.0))
            left = min(max(int((x - wide) / square), 0), columns - 1)
            right = min(int((x + wide) / square) + 1, columns - 1)
            # With unsigned places and no branch, the loop for a disc runs on several at once.
            low, high = np.uint64(first[row, left]), np.uint64(first[row, right])
            if len(kernel):
                for at in range(low, high):
                    across, down = x - parts[0, at], y - parts[1, at]
                    chance = _chance(across, down, parts[2, at], parts[3, at], reach, kernel)
                    sums[at] += weight * chance
            else:
                for at in range(low, high):
                    across, down = x - parts[0, at], y - parts[1, at]
                    sums[at] += weight * _within(across, down, parts[2, at], parts[3, at], reach)


@compiled.kernel
def _stamp(
    pieces: Floats,
    incidents: Floats,
    radius: float,
    top: int,
    risk: Floats,
    run_risk: Floats,
    run_count: NDArray[np.int32],
) -> None:
    """Add each piece's disc to the band of rows from `top`. The runs start and end as zeros.

    Cells that the whole piece reaches are added a run at a time.
    """
    bottom, columns = min(top + len(run_risk), len(risk)), risk.shape[1]
    for piece in range(len(pieces)):
        x0, y0 = pieces[piece, 0], pieces[piece, 1]
        dx, dy = pieces[piece, 2] - x0, pieces[piece, 3] - y0
        x, y, half = x0 + dx / 2, y0 + dy / 2, math.sqrt(dx * dx + dy * dy) / 2
        # A hair's breadth leaves every doubtful cell to the exact sum.
        outer, inner = radius + half + 1e-6, max(radius - half - 1e-6, 0.0)
        for row in range(max(math.ceil(y - outer - 0.5), top), min(int(y + outer + 0.5), bottom)):
            down = row + 0.5 - y
            wide = math.sqrt(max(outer * outer - down * down, 0.0))
            start, end = max(math.ceil(x - wide - 0.5), 0), min(int(x + wide + 0.5), columns)
            narrow = math.sqrt(max(inner * inner - down * down, 0.0))
            first, last = max(math.ceil(x - narrow - 0.5), start), min(int(x + narrow + 0.5), end)
            if narrow and first < last:
                run_risk[row - top, first] += incidents[piece]
                run_risk[row - top, last] -= incidents[piece]
                run_count[row - top, first] += 1
                run_count[row - top, last] -= 1
            else:
                first = last = end
            # The cells before the run, and then those after it.
            for number in range(first - start + end - last):
                column = start + number + (last - first) * (number >= first - start)
                share = _within(column + 0.5 - x0, row + 0.5 - y0, dx, dy, radius)
                risk[row, column] += incidents[piece] * share
    for row in range(top, bottom):
        total, count = 0.0, 0
        for column in range(columns + 1):
            count += run_count[row - top, column]
            total = total + run_risk[row - top, column] if count else 0.0
            run_risk[row - top, column] = run_count[row - top, column] = 0
            if count:
                risk[row, column] += max(total, 0.0)
