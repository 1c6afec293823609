"""Reads polygons that have a name and a weight: districts, and protected areas."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from data_pipeline.coordinates import WGS84
from data_pipeline.errors import InputError
from data_pipeline.gis_layers import repaired
from data_pipeline.grid import Grid
from data_pipeline.limits import ZONES
from data_pipeline.population.spreading import CellProjection, spread_polygons
from data_pipeline.tables.headings import Columns, UnitColumn, words
from data_pipeline.tables.units import RATIO
from data_pipeline.text import without_folders
from data_pipeline.vectors import read_features

_NAMES = words("district district_name ward ward_name label title stadtteil bezirk nom nombre nome")


@dataclass(frozen=True, kw_only=True, eq=False)
class Zones:
    """WGS84 polygons. One without a name has its row's, and one without a weight has 1."""

    file: str
    names: list[str]
    shapes: Any
    weights: NDArray[np.float64]
    warnings: tuple[str, ...]

    def in_cells(self, grid: Grid) -> Any:
        """Return the polygons in a grid's columns and rows; empty if they lie beyond it."""
        to_cells = CellProjection(WGS84, grid).to_cells
        shapes = shapely.transform(self.shapes, to_cells, interleaved=False)
        shapes[~np.isfinite(shapely.bounds(shapes)).all(axis=1)] = shapely.Polygon()
        clipped = shapely.intersection(repaired(shapes), shapely.box(0, 0, grid.columns, grid.rows))
        return _polygons(clipped)

    def weighted_km2(self, grid: Grid) -> NDArray[np.float64]:
        """Return the area of each cell that the zones cover, times their weights."""
        area = np.zeros(grid.shape)
        spread_polygons(self.in_cells(grid), self.weights * (grid.cell_m / 1000) ** 2, area)
        return np.maximum(area, 0.0)


def read_zones(path: Path, *, crs: str | None, weighted: bool) -> Zones:
    """Read a GIS file, or a table with WKT. Zones are either `weighted`, or need names."""
    weight = {"weight": UnitColumn(("factor",), RATIO)} if weighted else {}
    columns: Columns = {"name": _NAMES, **weight}
    table, shapes = read_features(path, columns, crs=crs, limit=ZONES)
    if not len(table):
        raise InputError(f"{path} has no features. Check that the edits were saved.")
    if not weighted:
        table.require("name")
    table.name_ignored(has_settings=weighted)
    polygons = _polygons(shapes)
    for row in np.flatnonzero(shapely.is_empty(polygons)).tolist():
        raise InputError(f"{table.where(row)} is a {shapes[row].geom_type}. Draw it as a polygon.")
    weights = np.nan_to_num(table.numbers("weight"), nan=1.0)
    for row in np.flatnonzero(weights < 0).tolist():
        raise InputError(f"{table.where(row)} has a negative weight. Give 0 or more.")
    return Zones(
        file=path.name,
        names=[str(name) or f"Area {row}" for row, name in enumerate(table.text("name"), 1)],
        shapes=polygons,
        weights=weights,
        warnings=without_folders(table.warnings, path),
    )


def _polygons(shapes: Any) -> Any:
    """Drop the lines and points from each shape."""
    found = np.empty(len(shapes), dtype=object)
    for row, shape in enumerate(shapes):
        parts = shapely.get_parts(shapely.get_parts(shape))
        found[row] = shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))
    return found
