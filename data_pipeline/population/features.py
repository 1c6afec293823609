"""Read people from polygons or points with a count column."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from data_pipeline.coordinates import WGS84
from data_pipeline.errors import InputError
from data_pipeline.gis_layers import repaired
from data_pipeline.grid import Grid
from data_pipeline.messages import Message
from data_pipeline.population.coverage import SPARSE_GAP_M, uninhabited_cells
from data_pipeline.population.layer import (
    DENSITY_WORDS,
    NODATA_FROM,
    UNIT_AREAS_M2,
    Layer,
    density_warnings,
)
from data_pipeline.population.periods import PERIOD_COLUMNS, takes_own_column
from data_pipeline.population.spreading import CellProjection, spread_polygons
from data_pipeline.tables import Table
from data_pipeline.tables.headings import words
from data_pipeline.vectors import read_features

_COUNT_HEADINGS = words(
    "people pop persons residents inhabitants total_population total_pop tot_pop pop_total tot_p "
    "populatio einwohner asukkaita vaesto habitants población nüfus count"
)
# The size of smaller cells hardly matters to an evacuation.
_WIDE_LATTICE_M = 150.0


def feature_layer(
    paths: Sequence[Path],
    grid: Grid,
    *,
    units: str,
    column: str | None,
    crs: str | None,
    period: str = "",
) -> Layer:
    """Spread files of residents. A feature without a usable count is unknown land."""
    notes: list[str] = []
    shapes, values, missing = np.empty(0, object), np.empty(0), np.empty(0, object)
    for each in paths:
        more_shapes, more_values = _read_counts(each, grid, units, column, period, crs, notes)
        uncounted = np.isnan(more_values)
        missing = np.append(missing, more_shapes[uncounted])
        more_shapes, more_values = _beyond(shapes, more_shapes[~uncounted], more_values[~uncounted])
        shapes, values = np.append(shapes, more_shapes), np.append(values, more_values)
    people, filled = np.zeros(grid.shape), np.zeros(grid.shape)
    if not len(shapes):
        return Layer(
            people=people, filled=filled, resolution_m=0.0, known=filled, warnings=tuple(notes)
        )

    path, areas = " with ".join(map(str, paths)), shapely.area(shapes)
    _add_people(shapes, values, people)
    spread_polygons(shapes, np.ones(len(shapes)), filled)
    if np.maximum(filled - 1, 0).sum() > 0.01 * filled.sum():
        notes.append(
            Message(
                "overlapping_polygons",
                "{path} has polygons that overlap, and the people of each were added. If some "
                "are totals of the others, delete them.",
                path=path,
            )
        )
    filled = np.minimum(filled + _cover(shapes[areas == 0], grid), 1)
    empty, gap_m = uninhabited_cells(shapes, grid)
    known = np.maximum(filled, empty * (1 - _cover(missing, grid)))
    empty_km2 = (known - filled).sum() * grid.cell_m**2 / 1e6
    if empty_km2 >= 0.05 and gap_m is None:
        text = (
            "{path} lists buildings or addresses, so the {empty_km2:,.1f} km² between them count "
            "as uninhabited."
        )
        notes.append(Message("land_between_buildings", text, path=path, empty_km2=empty_km2))
    elif empty_km2 >= 0.05:
        notes.append(
            Message(
                "gaps_between_features",
                "{path} says nothing of {empty_km2:,.1f} km² in gaps under {gap_m:,.0f} m "
                "wide between its features. They count as uninhabited.",
                path=path,
                empty_km2=empty_km2,
                gap_m=gap_m,
            )
        )
    lattice_m = _lattice_spacing_m(shapes[areas == 0], grid)
    if lattice_m >= _WIDE_LATTICE_M:
        notes.append(
            Message(
                "cell_centres",
                "{path} looks like the centres of {typical_m:,.0f} m cells, but its people were "
                "put at the points. Give the cells as polygons or a raster to spread them.",
                path=path,
                typical_m=lattice_m,
            )
        )
    widths_m = np.where(areas > 0, np.sqrt(areas) * grid.cell_m, lattice_m)
    resolution_m = float(np.quantile(widths_m, 0.5, weights=values + 1e-12, method="inverted_cdf"))
    notes += density_warnings(path, people, grid.cell_m, units)
    return Layer(
        people=people, filled=known, resolution_m=resolution_m, known=known, warnings=tuple(notes)
    )


def extra_periods(path: Path, *, crs: str | None) -> bool:
    """Say whether a file of extra people tells day from night."""
    table, _ = read_features(path, PERIOD_COLUMNS, crs=crs)
    return any(period in table for period in PERIOD_COLUMNS)


def add_extra_people(
    path: Path, grid: Grid, people: NDArray[np.float64], *, crs: str | None, period: str
) -> list[str]:
    """Add the people at places that residents' data miss, and return any warnings.

    They are those in the column for `period`, "day" or "night", or else in the general one.
    """
    table, shapes, values = _read(path, grid, None, crs, windowed=False, period=period)
    if not len(table):
        raise InputError(f"{path} lists no places. Add some, or leave the file out.")
    for row in np.flatnonzero(~(values >= 0)).tolist():
        raise InputError(
            f"{table.where(row)} has an empty or negative number of people. Give 0 or more."
        )
    near = _near(shapes, grid)
    _add_people(shapes[near], values[near], people)
    if not near.all():
        table.warnings.append(
            Message(
                "extra_people_outside",
                "{count} place lies outside the study area and adds nobody: {where}. Check that "
                "latitude and longitude are not swapped.",
                "{count} places lie outside the study area and add nobody, first {where}. Check "
                "that latitude and longitude are not swapped.",
                count=(~near).sum(),
                where=table.where(int(np.argmin(near))),
            )
        )
    return table.warnings


def _read_counts(
    path: Path,
    grid: Grid,
    units: str,
    column: str | None,
    period: str,
    crs: str | None,
    notes: list[str],
) -> tuple[Any, NDArray[np.float64]]:
    """Return the shapes near the grid and the people in each, NaN where the file does not say."""
    table, shapes, values = _read(path, grid, column, crs, windowed=True, period=period)
    notes += table.warnings
    near = _near(shapes, grid, margin_m=SPARSE_GAP_M)
    # Projecting can make edges that touched cross.
    shapes, values = repaired(shapes[near]), values[near]
    values[~((values >= 0) & (values < NODATA_FROM))] = np.nan
    if missing := np.sum(np.isnan(values) & _near(shapes, grid)):
        notes.append(
            Message(
                "missing_counts",
                "{path}: {count:,} feature has an empty or negative count and is treated as "
                "unknown land. Put 0 where nobody lives.",
                "{path}: {count:,} features have an empty or negative count and are treated as "
                "unknown land. Put 0 where nobody lives.",
                path=path,
                count=missing,
            )
        )
    if unit_m2 := UNIT_AREAS_M2[units]:
        areas_m2 = shapely.area(shapes) * grid.cell_m**2
        if not areas_m2.all():
            raise InputError(
                f"{path} holds points, which have no area for a density. "
                "Give counts, with --population-units count."
            )
        return shapes, values * areas_m2 / unit_m2
    if DENSITY_WORDS.search(table.heading("population")):
        notes.append(
            Message(
                "counts_or_density",
                "{path}: column {heading!r} was read as counts. If it is a density, set "
                "--population-units to per_km2 or per_ha.",
                path=path,
                heading=table.heading("population"),
            )
        )
    return shapes, values


def _beyond(
    earlier: Any, shapes: Any, values: NDArray[np.float64]
) -> tuple[Any, NDArray[np.float64]]:
    """Cut away what earlier files cover, with its share of the people."""
    tree = shapely.STRtree(earlier)
    left = shapes.copy()
    for at, other in tree.query(shapes, predicate="intersects").T:
        left[at] = shapely.difference(left[at], earlier[other])
    areas = shapely.area(shapes)
    shares = np.divide(shapely.area(left), areas, out=np.ones(len(areas)), where=areas > 0)
    kept = ~shapely.is_empty(left) & (shares > 1e-9)
    return left[kept], (values * shares)[kept]


def _read(
    path: Path, grid: Grid, column: str | None, crs: str | None, *, windowed: bool, period: str = ""
) -> tuple[Table, Any, NDArray[np.float64]]:
    """Return the table, its shapes in cell units, and their values."""
    projection = CellProjection(WGS84, grid)
    lon, lat = projection.outline(margin_m=SPARSE_GAP_M)
    window = (lon.min(), lat.min(), lon.max(), lat.max())
    near = window if windowed and np.abs(lon).max() <= 180 else None
    columns = {column: ()} if column else {"population": _COUNT_HEADINGS}
    columns |= PERIOD_COLUMNS if period else {}
    table, shapes = read_features(
        path, {**columns, "name": ()}, crs=crs, near=near, summed=column or "population"
    )
    table.name_ignored()
    if period in table and takes_own_column(period, column):
        table.rename(period, "population")
    elif column:
        table.require(column)
        table.rename(column, "population")
    elif "population" not in table:
        if any(each in table for each in PERIOD_COLUMNS):
            raise table.lacks(f"column {period!r} or 'people'")
        option = " (or name it with --population-column)" if windowed else ""
        raise table.lacks(f"column 'population' or 'people'{option}")
    for row in np.flatnonzero(shapely.get_dimensions(shapes) == 1).tolist():
        raise InputError(f"{table.where(row)} is a line. Give people as polygons or points.")
    for row in np.flatnonzero(shapely.get_type_id(shapes) == 7).tolist():
        shapes[row] = _largest_kind(shapes[row])
    shapes = shapely.transform(shapes, projection.to_cells, interleaved=False)
    return table, shapes, table.numbers("population")


def _largest_kind(collection: Any) -> Any:
    """Return the polygons of a mixed collection, or failing that its points."""
    parts = shapely.get_parts(collection)
    return shapely.union_all(
        parts[shapely.get_dimensions(parts) == shapely.get_dimensions(collection)]
    )


def _near(shapes: Any, grid: Grid, *, margin_m: float = 0.0) -> Any:
    bounds = shapely.bounds(shapes)
    left, top, right, bottom = bounds.T
    margin = margin_m / grid.cell_m
    across = (right >= -margin) & (left < grid.columns + margin)
    down = (bottom >= -margin) & (top < grid.rows + margin)
    return across & down & np.isfinite(bounds).all(axis=1)


def _add_people(shapes: Any, counts: NDArray[np.float64], people: NDArray[np.float64]) -> None:
    areas = shapely.area(shapes)
    is_point = areas == 0
    spread_polygons(shapes[~is_point], counts[~is_point] / areas[~is_point], people)
    points, owner = shapely.get_coordinates(shapes[is_point], return_index=True)
    shares = counts[is_point][owner] / np.bincount(owner)[owner]
    column, row = np.floor(points).astype(int).T
    inside = (row >= 0) & (row < people.shape[0]) & (column >= 0) & (column < people.shape[1])
    np.add.at(people, (row[inside], column[inside]), shares[inside])


def _cover(shapes: Any, grid: Grid) -> NDArray[np.float64]:
    """Return the share of each cell under the shapes; a point takes its whole cell."""
    cover, areas = np.zeros(grid.shape), shapely.area(shapes)
    _add_people(shapes, np.where(areas > 0, areas, shapely.get_num_coordinates(shapes)), cover)
    return np.minimum(cover, 1)


def _lattice_spacing_m(points: Any, grid: Grid) -> float:
    """Return the size of the cells that some points are the centres of, or else 0."""
    if len(points) < 10:
        return 0.0
    positions_m = shapely.get_coordinates(points) * grid.cell_m
    spacing_m = KDTree(positions_m).query(positions_m, k=2)[0][:, 1]
    typical_m = np.median(spacing_m)
    return (
        float(typical_m)
        if np.mean(np.abs(spacing_m - typical_m) < 0.02 * typical_m) >= 0.7
        else 0.0
    )
