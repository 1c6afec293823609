"""Read the part of each population raster that lies over the grid."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely
from numpy.typing import NDArray
from pyproj import CRS
from pyproj.exceptions import ProjError
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from data_pipeline.errors import InputError
from data_pipeline.grid import METRES_PER_DEGREE, Grid
from data_pipeline.messages import Message
from data_pipeline.population.layer import (
    DENSITY_WORDS,
    NODATA_FROM,
    UNIT_AREAS_M2,
    Layer,
    density_warnings,
)
from data_pipeline.population.periods import is_of_period, takes_own_column
from data_pipeline.population.spreading import CellProjection, quad_areas, spread_quads
from data_pipeline.text import read_bytes

# Larger cells are cut up, because their straight edges bend in the grid's projection.
_STRAIGHT_M = 1500.0
_CELLS_AT_ONCE = 250_000
_MAX_WINDOW_CELLS = 400_000_000
_USUAL_NODATA = (255, 999, 9999, 32767, 65535, 99999, 999999)
_ALIGNED_CELLS = 0.01
ZONE_WIDTH_TAG = "ZONE_WIDTH_M"


@dataclass(frozen=True, kw_only=True, eq=False)
class Tile:
    """A raster's band and position."""

    path: Path
    band: int
    crs: CRS
    to_world: NDArray[np.float64]
    """The 3 × 3 matrix from (column, row, 1) to (x, y, 1)."""
    columns: int
    rows: int
    labels: str
    zone_width_m: float
    """The width of the zones that its cells were filled from, if the file says so; or else 0."""

    def offset_in(self, other: "Tile") -> tuple[int, int] | None:
        """Return the column and row of this tile's corner, if its cells line up with `other`'s."""
        corners = np.array([[0, self.columns, 0], [0, 0, self.rows], [1, 1, 1]])
        shifts = (np.linalg.solve(other.to_world, self.to_world @ corners) - corners)[:2]
        column, row = np.round(shifts[:, 0])
        aligned = np.abs(shifts - [[column], [row]]).max() < _ALIGNED_CELLS
        return (int(column), int(row)) if aligned and self.crs == other.crs else None


def open_tile(path: Path, *, band_name: str | None, period: str = "") -> Tile:
    """Read a raster's header. `band_name` chooses among several bands, by name or number."""
    read_bytes(path, 1)
    with _opened(path) as raster:
        crs = CRS.from_wkt(raster.crs.to_wkt()) if raster.crs else None
        if crs is None or not (crs.is_projected or crs.is_geographic):
            raise InputError(
                f"{path} has no coordinate system (CRS), so its cells cannot be placed. Assign "
                "the right one, in QGIS with Raster > Projections > Assign Projection."
            )
        if raster.transform.is_identity or raster.transform.is_degenerate:
            raise InputError(f"{path} has no position on the map. Export it again as a GeoTIFF.")
        if crs.is_geographic and max(map(abs, raster.transform)) > 720:
            raise InputError(
                f"{path} claims to be in degrees, but its corner is at x {raster.transform.c:g}. "
                "Assign the coordinate system (CRS) that it really has."
            )
        band = _choose_band(path, raster, band_name, period)
        labels = (path.name, raster.descriptions[band - 1], raster.units[band - 1])
        return Tile(
            path=path,
            band=band,
            crs=crs,
            to_world=np.array(tuple(raster.transform)).reshape(3, 3),
            columns=raster.width,
            rows=raster.height,
            zone_width_m=_zone_width_m(raster.tags()),
            labels=" ".join(label for label in labels if label),
        )


def band_names(path: Path) -> list[str]:
    """Return the name of each of a raster's bands; empty for one that has none."""
    with _opened(path) as raster:
        return [name or "" for name in raster.descriptions]


def raster_layer(tiles: Sequence[Tile], grid: Grid, *, units: str, with_filled: bool) -> Layer:
    """Spread tiles whose cells line up. Where they overlap, the first with a value counts."""
    first = tiles[0]
    try:
        projection = CellProjection(first.crs, grid)
    except ProjError as error:
        raise InputError(
            f"{first.path} is in {first.crs.name}, which cannot be converted. "
            "Export it in EPSG:4326 or UTM."
        ) from error
    people = np.zeros(grid.shape)
    filled = np.zeros(grid.shape) if with_filled else None
    footprints, notes = [], []
    x, y = projection.outline()
    # Longitudes may run from 0 to 360, and a grid on the date line meets both ends of a raster.
    for turn in (0, -360, 360) if first.crs.is_geographic else (0,):
        outline = np.linalg.solve(first.to_world, np.stack([x + turn, y, np.ones_like(x)]))[:2]
        if mosaic := _read_mosaic(tiles, outline):
            footprints.append(_spread(mosaic, projection, grid, units, people, filled))
            notes += _undeclared_nodata_warnings(first.path, mosaic.values)
    notes += density_warnings(first.path, people, grid.cell_m, units)
    if units == "count" and DENSITY_WORDS.search(first.labels):
        notes.append(
            Message(
                "labelled_as_density",
                "{path} is labelled like a density but was read as people per cell. If it is "
                "a density, set --population-units to per_km2 or per_ha.",
                path=first.path,
            )
        )
    footprint = shapely.union_all(footprints)
    resolution_m = max(first.zone_width_m, _cell_width_m(first, projection, grid))
    return Layer(
        people=people,
        filled=filled,
        resolution_m=resolution_m,
        footprint=footprint,
        warnings=tuple(notes),
    )


def _zone_width_m(tags: Mapping[str, str]) -> float:
    with suppress(ValueError):
        return float(tags.get(ZONE_WIDTH_TAG, 0.0))
    return 0.0


def _cell_width_m(tile: Tile, projection: CellProjection, grid: Grid) -> float:
    """Return the side of a square as large as one of the raster's cells is, at the grid."""
    x, y = projection.outline()
    if not len(x):
        return 0.0
    around = shapely.area(shapely.polygons(np.column_stack([x, y]))) if len(x) > 3 else 0.0
    cells = around / abs(np.linalg.det(tile.to_world))
    return math.sqrt(grid.rows * grid.columns / cells) * grid.cell_m if cells else 0.0


@dataclass(frozen=True, kw_only=True, eq=False)
class _Mosaic:
    values: NDArray[np.float64]
    """NaN where no tile has a value."""
    crs: CRS
    to_world: NDArray[np.float64]
    extent: Any
    """The polygon that the tiles cover, in columns and rows of `values`."""


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path) as raster:
                yield raster
    except RasterioError as error:
        raise InputError(
            f"{path} cannot be read as a raster; it may be cut off or of another kind. "
            "Download it again, or export it as a GeoTIFF."
        ) from error


def _choose_band(path: Path, raster: Any, name: str | None, period: str) -> int:
    kinds = [kind.name for kind in raster.colorinterp]
    if kinds[:3] == ["red", "green", "blue"] and raster.dtypes[0] == "uint8":
        raise InputError(
            f"{path} is a colour picture. Export the raw values, not the rendered map."
        )
    bands = [band for band, kind in enumerate(kinds, 1) if kind != "alpha"]
    if len(bands) == 1:
        return bands[0]
    labels = {band: raster.descriptions[band - 1] or str(band) for band in bands}
    for band, label in labels.items():
        if takes_own_column(period, name) and is_of_period(label, period):
            return band
    others = [band for band, label in labels.items() if not is_of_period(label, "day")]
    if period == "night" and name is None and len(others) == 1:
        return others[0]
    for band, label in labels.items():
        if name and name.casefold() in (label.casefold(), str(band)):
            return band
    raise InputError(
        f"{path} has {len(bands)} bands ({', '.join(labels.values())}). "
        "Name the one that holds the people with --population-column."
    )


def _read_mosaic(tiles: Sequence[Tile], outline: NDArray[np.floating]) -> _Mosaic | None:
    """Read the cells round an outline that is given in the first tile's columns and rows."""
    if not outline.size:
        return None
    wanted_start, wanted_end = np.floor(outline.min(axis=1)) - 1, np.ceil(outline.max(axis=1)) + 1
    pieces = []
    for tile in tiles:
        corner = np.array(tile.offset_in(tiles[0]))
        start = np.maximum(wanted_start, corner).astype(int)
        end = np.minimum(wanted_end, np.add(corner, (tile.columns, tile.rows))).astype(int)
        if np.all(start < end):
            pieces.append((tile, corner, start, end))
    if not pieces:
        return None
    origin = np.min([start for _, _, start, _ in pieces], axis=0)
    columns, rows = np.max([end for *_, end in pieces], axis=0) - origin
    if columns * rows > _MAX_WINDOW_CELLS:
        raise InputError(
            f"{tiles[0].path} has {columns * rows:,} cells over the study area; the limit is "
            f"{_MAX_WINDOW_CELLS:,}. Sum it into larger cells first."
        )
    values = np.full((rows, columns), np.nan)
    boxes = []
    for tile, corner, start, end in pieces:
        (left, top), (right, bottom) = start - origin, end - origin
        target = values[top:bottom, left:right]
        window = Window(*(start - corner), *(end - start))
        np.copyto(target, _read_values(tile, window), where=np.isnan(target))
        boxes.append(shapely.box(left, top, right, bottom))
    shift = np.array([[1, 0, origin[0]], [0, 1, origin[1]], [0, 0, 1]])
    return _Mosaic(
        values=values,
        crs=tiles[0].crs,
        to_world=tiles[0].to_world @ shift,
        extent=shapely.union_all(boxes),
    )


def _read_values(tile: Tile, window: Window) -> NDArray[np.float64]:
    """Return a window with NaN for nodata, declared or not."""
    with _opened(tile.path) as raster:
        raw = raster.read(tile.band, window=window, masked=True)
        scale, offset = raster.scales[tile.band - 1], raster.offsets[tile.band - 1]
    with np.errstate(invalid="ignore", over="ignore"):
        values: NDArray[np.float64] = raw.data.astype(float) * scale + offset
    empty = np.ma.getmaskarray(raw) | ~((values >= 0) & (values < NODATA_FROM))
    if raw.dtype.kind in "iu" and raw.dtype.itemsize > 1:
        empty |= raw.data == np.iinfo(raw.dtype).max
    values[empty] = np.nan
    return values


def _undeclared_nodata_warnings(path: Path, values: NDArray[np.float64]) -> list[str]:
    highest = np.fmax.reduce(values, axis=None)
    if highest not in _USUAL_NODATA or np.sum(values == highest) < max(0.01 * values.size, 2):
        return []
    return [
        Message(
            "undeclared_nodata",
            "{path} has many cells of exactly {highest:g}, which were counted as people. If "
            "that value means no data, declare it as the raster's nodata value.",
            path=path,
            highest=highest,
        )
    ]


def _spread(
    mosaic: _Mosaic,
    projection: CellProjection,
    grid: Grid,
    units: str,
    people: NDArray[np.float64],
    filled: NDArray[np.float64] | None,
) -> Any:
    """Add a mosaic to `people` and `filled`, and return its footprint in the grid's cell units."""

    def project(
        column: NDArray[np.float64], row: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        (a, b, c), (d, e, f), _ = mosaic.to_world
        return projection.to_cells(a * column + b * row + c, d * column + e * row + f)

    metres_per_unit = METRES_PER_DEGREE if mosaic.crs.is_geographic else 1.0
    cuts = math.ceil(np.abs(mosaic.to_world[:2, :2]).max() * metres_per_unit / _STRAIGHT_M)
    rows, columns = mosaic.values.shape
    rows_at_once = max(_CELLS_AT_ONCE // (columns * cuts**2), 1)
    unit_m2 = UNIT_AREAS_M2[units]
    for top in range(0, rows, rows_at_once):
        values = mosaic.values[top : top + rows_at_once].repeat(cuts, axis=0).repeat(cuts, axis=1)
        row, column = np.nonzero(values > 0 if filled is None else values >= 0)
        # Only the corners in use are projected: most cells of a fine raster are empty.
        stride = values.shape[1] + 1
        corners = (row * stride + column)[:, None] + np.array([0, 1, stride + 1, stride])
        in_use = np.zeros((len(values) + 1) * stride, dtype=bool)
        in_use[corners] = True
        used = np.flatnonzero(in_use)
        position = (np.cumsum(in_use) - 1)[corners]
        x, y = (
            each[position] for each in project(used % stride / cuts, used // stride / cuts + top)
        )
        with np.errstate(invalid="ignore"):
            areas = quad_areas(x, y)
        placed = np.isfinite(areas) & (areas > 0)
        x, y, amounts = x[placed], y[placed], values[row, column][placed]
        scale = grid.cell_m**2 / unit_m2 if unit_m2 else 1 / (areas[placed] * cuts**2)
        spread_quads(x, y, amounts * scale, people)
        if filled is not None:
            spread_quads(x, y, np.ones(len(x)), filled)

    edge = shapely.segmentize(mosaic.extent, 1 / cuts + 1e-9)
    footprint = shapely.transform(edge, project, interleaved=False)
    if not np.isfinite(shapely.get_coordinates(footprint)).all():
        return shapely.Polygon()
    return shapely.make_valid(footprint, method="structure", keep_collapsed=False)
