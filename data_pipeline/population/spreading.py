"""Share a polygon's value among grid cells by the exact area that it covers in each.

Everything here is in cell units: x counts columns and y counts rows.
"""

import math
from typing import Any

import numpy as np
import shapely
from numba import njit
from numpy.typing import NDArray
from pyproj import CRS

from data_pipeline.grid import Grid, transformer

Indexes = NDArray[np.int64]

# A smaller share of a cell is what rounding leaves where two edges cancel.
_ROUNDING = 1e-11


class CellProjection:
    """Converts between a source's coordinates and the cell units of a grid."""

    def __init__(self, source: CRS, grid: Grid) -> None:
        self._transformer = transformer(source, grid.crs)
        self._grid = grid
        self._in_degrees = source.is_geographic

    def to_cells(
        self, x: NDArray[np.float64], y: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return fractional columns and rows; infinite where the projection has no answer."""
        east_m, north_m = self._transformer.transform(x, y)
        grid = self._grid
        return (east_m - grid.west_m) / grid.cell_m, (grid.north_m - north_m) / grid.cell_m

    def outline(self, *, margin_m: float = 0.0) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return points round the grid in the source's coordinates.

        Longitudes run on past 180 instead of jumping.
        """
        box = shapely.box(*self._grid.bounds_m).buffer(margin_m, join_style="mitre")
        points = shapely.get_coordinates(box.segmentize(box.length / 200))
        x, y = self._transformer.transform(points[:, 0], points[:, 1], direction="INVERSE")
        found = np.isfinite(x) & np.isfinite(y)
        return np.unwrap(x[found], period=360) if self._in_degrees else x[found], y[found]


def spread_quads(
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    per_cell: NDArray[np.float64],
    out: NDArray[np.float64],
) -> None:
    """Add to `out` quadrilaterals with corners (n, 4), each worth `per_cell` for a whole cell."""
    following = (np.arange(x.size).reshape(-1, 4)[:, [1, 2, 3, 0]]).ravel()
    starts = np.arange(len(x) + 1) * 4
    _spread(x.ravel(), y.ravel(), following, starts, per_cell, out, _scratch(out))


def spread_polygons(shapes: Any, per_cell: NDArray[np.float64], out: NDArray[np.float64]) -> None:
    """Add to `out` valid polygons, each worth `per_cell` for a whole cell. Holes stay empty."""
    parts, shape_of_part = shapely.get_parts(shapely.orient_polygons(shapes), return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    points, ring_of_point = shapely.get_coordinates(rings, return_index=True)
    # A ring's last point repeats its first, so it leads to itself.
    following = np.arange(len(points))
    following[:-1] += ring_of_point[1:] == ring_of_point[:-1]
    starts = np.searchsorted(part_of_ring[ring_of_point], np.arange(len(parts) + 1))
    x, y = np.ascontiguousarray(points.T)
    _spread(x, y, following, starts, per_cell[shape_of_part], out, _scratch(out))


def quad_areas(x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the area of each quadrilateral, from its diagonals."""
    cross = (x[:, 2] - x[:, 0]) * (y[:, 3] - y[:, 1]) - (x[:, 3] - x[:, 1]) * (y[:, 2] - y[:, 0])
    return np.abs(cross) / 2


def _scratch(out: NDArray[np.float64]) -> NDArray[np.float64]:
    # The system hands out zeroed pages on first use, so small shapes touch little of this.
    return np.zeros(out.shape[0] * (out.shape[1] + 2))


@njit(cache=True, nogil=True, error_model="numpy")
def _spread(
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    following: Indexes,
    starts: Indexes,
    per_cell: NDArray[np.float64],
    out: NDArray[np.float64],
    scratch: NDArray[np.float64],
) -> None:
    """Rasterise shape k, whose edges run from points starts[k]:starts[k + 1] to `following`.

    Each edge notes in `scratch` how the covered share changes from one cell to the next, and
    a running sum along each row gives the share. Shapes are summed one at a time over their own
    box, so rounding never carries people onto empty land.
    """
    rows, columns = out.shape
    for shape in range(len(per_cell)):
        low_x, high_x, low_y, high_y = float(columns), 0.0, float(rows), 0.0
        for point in range(starts[shape], starts[shape + 1]):
            low_x, high_x = min(low_x, x[point]), max(high_x, x[point])
            low_y, high_y = min(low_y, y[point]), max(high_y, y[point])
        left, top = int(max(low_x, 0.0)), int(max(low_y, 0.0))
        width = math.ceil(min(high_x, float(columns))) - left
        height = math.ceil(min(high_y, float(rows))) - top
        if width <= 0 or height <= 0:
            continue
        for a in range(starts[shape], starts[shape + 1]):
            b = following[a]
            _add_edge(x[a] - left, y[a] - top, x[b] - left, y[b] - top, width, height, scratch)
        for row in range(height):
            share, first = 0.0, row * (width + 2)
            for column in range(width):
                share += scratch[first + column]
                scratch[first + column] = 0.0
                if abs(share) > _ROUNDING:
                    out[top + row, left + column] += abs(share) * per_cell[shape]
            scratch[first + width] = 0.0


@njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)  # type: ignore[call-overload,untyped-decorator]
def _add_edge(
    x0: float,
    y0: float,
    x1: float,
    y1: float,
    width: int,
    height: int,
    scratch: NDArray[np.float64],
) -> None:
    """Add the signed area to the right of one edge, as differences along each row."""
    if y0 == y1:
        return
    sign, slope = (1.0 if y1 > y0 else -1.0), (x1 - x0) / (y1 - y0)
    top, bottom = max(min(y0, y1), 0.0), min(max(y0, y1), float(height))
    if top >= bottom:
        return
    for row in range(int(top), math.ceil(bottom)):
        upper, lower = max(top, float(row)), min(bottom, row + 1.0)
        xa, xb = x0 + (upper - y0) * slope, x0 + (lower - y0) * slope
        west, east = min(xa, xb), max(xa, xb)
        rise, first = sign * (lower - upper), row * (width + 2)
        if east <= 0.0:
            scratch[first] += rise
        elif west < width:
            if west < 0.0:  # What lies west of the box covers whole rows of it.
                scratch[first] += rise * -west / (east - west)
            start = int(max(west, 0.0))
            for column in range(start, max(math.ceil(min(east, float(width))), start + 1)):
                enter, leave = max(west, float(column)), min(east, column + 1.0)
                part = rise * (leave - enter) / (east - west) if east > west else rise
                beyond = part * ((enter + leave) / 2 - column)
                scratch[first + column] += part - beyond
                scratch[first + column + 1] += beyond
