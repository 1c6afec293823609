"""Decide where the silence of a polygon or point file means that nobody lives there."""

import math
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage

from data_pipeline.grid import Grid
from data_pipeline.population.spreading import spread_polygons

SPARSE_GAP_M = 5000.0
"""Grids list inhabited cells only; fields and woods lie between them."""

ZONE_GAP_M = 500.0
"""Zones tile the land but for streets and rivers; a wider gap may be another town."""

_BUILDING_M2 = 2000.0
# A road runs beside the last house of a town, and a fire on it reaches the field opposite.
_LAST_HOUSE_M = 100.0
_STEP_M = 100.0


def uninhabited_cells(shapes: Any, grid: Grid) -> tuple[NDArray[np.bool_], float | None]:
    """Return the cells where the silence of some shapes, in cell units, means nobody.

    The second value is the widest such gap. It is None for buildings and addresses, between which
    all land is empty.
    """
    areas_m2 = shapely.area(shapes) * grid.cell_m**2
    typical_m2 = np.median(areas_m2)
    if typical_m2 < _BUILDING_M2:
        corners = shapely.multipoints(shapely.get_coordinates(shapes))
        outline = corners.convex_hull.buffer(_LAST_HOUSE_M / grid.cell_m)
        inside = np.zeros(grid.shape)
        spread_polygons(np.array([outline]), np.ones(1), inside)
        return inside > 0.5, None
    is_grid = (
        len(areas_m2) >= 10 and np.mean(np.abs(areas_m2 - typical_m2) <= 0.05 * typical_m2) >= 0.8
    )
    gap_m = SPARSE_GAP_M if is_grid else ZONE_GAP_M
    return _enclosed_cells(shapes, grid, gap_m), gap_m


def _enclosed_cells(shapes: Any, grid: Grid, gap_m: float) -> NDArray[np.bool_]:
    """Return the cells that no circle of diameter `gap_m` can reach without touching a shape.

    This is a morphological closing. It runs on coarser cells and drops its outermost ones,
    so that it never claims land beyond the shapes, which are in cell units.
    """
    step = math.ceil(_STEP_M / grid.cell_m)
    radius = gap_m / 2 / (step * grid.cell_m)
    pad = math.ceil(2 * radius) + 2
    rows, columns = (math.ceil(size / step) + 2 * pad for size in grid.shape)
    coarse = shapely.transform(shapes, lambda points: points / step + pad)
    touched = np.zeros((rows, columns))
    spread_polygons(coarse, np.ones(len(coarse)), touched)
    column, row = np.floor(shapely.get_coordinates(coarse)).astype(int).T
    inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
    touched[row[inside], column[inside]] = 1.0
    if not touched.any():
        return np.zeros(grid.shape, dtype=bool)
    near = ndimage.distance_transform_edt(touched == 0) <= radius
    closed = near if near.all() else ndimage.distance_transform_edt(near) > radius + 1.5
    row_of, column_of = (np.arange(size) // step + pad for size in grid.shape)
    return np.asarray(closed[np.ix_(row_of, column_of)])
