"""Societal risk (Aslan and Bell 2026, Eq 13) through the people in the impact zone, N(x).

Summing Eq 12 over the population and swapping the order of summation gives R = p ∫ N(x) dx, so
one convolution with the footprint serves every road.

Positions are in cells: (0, 0) is the outer corner of the first cell, x runs along a row and y
down a column. A road is an array of straight pieces with columns x0, y0, x1, y1.
"""

import math

import numpy as np
from scipy import fft

from risk_models import compiled
from risk_models.arrays import Floats

# The transform leaves rounding noise on empty land, in proportion to the largest value.
_NOISE = 1e-12
# A transform needs four times the memory of its cells, so a large grid is done in bands.
_BAND_CELLS = 1_000_000
# Fewer cells do not repay a second thread.
_CELLS_FOR_THREADS = 250_000


def sum_in_zone(values: Floats, kernel: Floats) -> Floats:
    """Return N(x) = Σ values(e) K(e − x) at each cell's centre x."""
    return convolve(values, kernel[::-1, ::-1])


def convolve(values: Floats, kernel: Floats) -> Floats:
    """Return Σ values(x) K(e − x) at each cell's centre e."""
    reach = len(kernel) // 2
    rows, columns = values.shape
    height = min(max(_BAND_CELLS // columns, 8 * reach, 1), rows)
    shape = [fft.next_fast_len(size + 2 * reach, real=True) for size in (height, columns)]
    workers = -1 if shape[0] * shape[1] > _CELLS_FOR_THREADS else 1
    of_kernel, sums = fft.rfft2(kernel, shape, workers=workers), np.zeros(values.shape)
    for top in range(0, rows, height):
        band = values[top : top + height]
        if not band.any():
            continue
        spectrum = fft.rfft2(band, shape, workers=workers)
        spectrum *= of_kernel
        padded = fft.irfft2(spectrum, shape, workers=workers, overwrite_x=True)
        first, last = max(top - reach, 0), min(top + len(band) + reach, rows)
        sums[first:last] += padded[
            first - top + reach : last - top + reach, reach : reach + columns
        ]
    sums[sums < _NOISE * sums.max()] = 0.0
    return sums


def mean_along(surface: Floats, pieces: Floats) -> Floats:
    """Return the exact mean of the bilinear surface along each piece.

    Being exact, it gives the same integral wherever a road is split.
    """
    means = np.empty(len(pieces))
    _mean_along(np.ascontiguousarray(surface), np.ascontiguousarray(pieces), means)
    return means


def value_at(surface: Floats, points: Floats) -> Floats:
    """Return the bilinear surface at each (x, y)."""
    return mean_along(surface, np.hstack([points, points]))


@compiled.helper
def _bilinear(surface: Floats, x: float, y: float) -> float:
    rows, columns = surface.shape
    column = min(max(int(x), 0), columns - 2)
    row = min(max(int(y), 0), rows - 2)
    across, down = x - column, y - row
    upper = surface[row, column] * (1 - across) + surface[row, column + 1] * across
    lower = surface[row + 1, column] * (1 - across) + surface[row + 1, column + 1] * across
    value: float = upper * (1 - down) + lower * down
    return value


@compiled.helper
def _first_crossing(start: float, change: float) -> tuple[float, float]:
    """Return the share of a piece at which it first meets a whole number, and the next's gap."""
    if change == 0:
        return math.inf, math.inf
    ahead = math.floor(start) + 1 - start if change > 0 else start - math.floor(start)
    return ahead / abs(change), 1 / abs(change)


@compiled.kernel
def _mean_along(surface: Floats, pieces: Floats, means: Floats) -> None:
    for piece in range(len(pieces)):
        x, y = pieces[piece, 0] - 0.5, pieces[piece, 1] - 0.5
        dx, dy = pieces[piece, 2] - pieces[piece, 0], pieces[piece, 3] - pieces[piece, 1]
        next_x, gap_x = _first_crossing(x, dx)
        next_y, gap_y = _first_crossing(y, dy)
        total, start, first = 0.0, 0.0, _bilinear(surface, x, y)
        while start < 1:
            # Between cell centres the surface is quadratic along a line: Simpson's rule is exact.
            end = min(next_x, next_y, 1.0)
            half = (start + end) / 2
            last = _bilinear(surface, x + end * dx, y + end * dy)
            middle = _bilinear(surface, x + half * dx, y + half * dy)
            total += (end - start) * (first + 4 * middle + last) / 6
            if next_x <= end:
                next_x += gap_x
            if next_y <= end:
                next_y += gap_y
            start, first = end, last
        means[piece] = total
