"""A north-up grid of square cells in a local metric projection."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer

Bounds = tuple[float, float, float, float]
"""West, south, east, north."""

METRES_PER_DEGREE = 111_195.0
"""Of latitude, on a sphere of the Earth's mean radius. For rough distances only."""
KM_PER_DEGREE = METRES_PER_DEGREE / 1000


def local_crs(lon: float, lat: float) -> CRS:
    """Return a transverse Mercator projection that is true to scale at the given place."""
    return CRS.from_proj4(f"+proj=tmerc +lat_0={lat:.2f} +lon_0={lon:.2f} +datum=WGS84 +units=m")


@lru_cache(maxsize=32)  # PROJ searches its database for each new one.
def transformer(source: CRS | str | int, target: CRS | str | int) -> Transformer:
    """Return the conversion between two coordinate systems, with east before north."""
    return Transformer.from_crs(source, target, always_xy=True)


@dataclass(frozen=True, kw_only=True)
class Grid:
    """Row 0 is the northernmost; `west_m` and `north_m` are the outer corner of cell (0, 0)."""

    crs: CRS
    west_m: float
    north_m: float
    cell_m: float
    rows: int
    columns: int

    @classmethod
    def covering(cls, crs: CRS, bounds_m: Bounds, cell_m: float) -> "Grid":
        """Return the smallest grid over the bounds whose lines are multiples of the cell size."""
        west, south, east, north = (edge / cell_m for edge in bounds_m)
        return cls(
            crs=crs,
            west_m=math.floor(west) * cell_m,
            north_m=math.ceil(north) * cell_m,
            cell_m=cell_m,
            rows=max(math.ceil(north) - math.floor(south), 1),
            columns=max(math.ceil(east) - math.floor(west), 1),
        )

    def window(self, top: int, left: int, shape: tuple[int, int]) -> "Grid":
        """Return the part whose first cell is in this row and column."""
        west_m, north_m = self.west_m + left * self.cell_m, self.north_m - top * self.cell_m
        return replace(self, west_m=west_m, north_m=north_m, rows=shape[0], columns=shape[1])

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return self.rows, self.columns

    @property
    def bounds_m(self) -> Bounds:
        """The outer edges."""
        east_m = self.west_m + self.columns * self.cell_m
        return self.west_m, self.north_m - self.rows * self.cell_m, east_m, self.north_m

    def cells(self, xy_m: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return rows of one or more (x, y), counted in cells from the north-west corner."""
        corner_m = np.array([self.west_m, self.north_m])
        cells = (xy_m.reshape(-1, 2) - corner_m) / [self.cell_m, -self.cell_m]
        return np.asarray(cells).reshape(xy_m.shape)

    def metres(self, cells: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the (x, y) of some points that are counted in cells."""
        return np.asarray(cells * [self.cell_m, -self.cell_m] + [self.west_m, self.north_m])


@dataclass(frozen=True, eq=False)
class Raster:
    """Values on a local metric grid."""

    grid: Grid
    values: NDArray[np.float32]
