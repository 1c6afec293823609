"""Combine every population source into one array over the grid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray

from data_pipeline.errors import InputError
from data_pipeline.gis_layers import is_gis_file
from data_pipeline.grid import Grid
from data_pipeline.messages import Message
from data_pipeline.population.layer import UNIT_AREAS_M2, Layer
from data_pipeline.population.periods import PERIOD_COLUMNS, is_of_period
from data_pipeline.population.rasters import Tile, band_names, open_tile, raster_layer
from data_pipeline.population.spreading import spread_polygons
from data_pipeline.text import without_folders
from data_pipeline.vectors import column_names

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


@dataclass(frozen=True, kw_only=True, eq=False)
class Population:
    """Arrays have the shape of the grid."""

    people: NDArray[np.float64]
    known: NDArray[np.float32]
    """The share of each cell that the data cover. The rest is unknown, not empty."""
    resolution_m: float
    """That of the source which holds most people."""
    warnings: tuple[str, ...] = ()


def read_population(
    paths: Sequence[Path],
    grid: Grid,
    *,
    units: str = "count",
    column: str | None = None,
    extra: Path | None = None,
    period: str = "night",
    by_period: bool = False,
    crs: str | None = None,
) -> Population:
    """Spread the people of rasters, polygons or points over a grid, conserving their number.

    Parameters
    ----------
    paths
        The sources. Where they overlap, the first that has a value counts.
    grid
        The cells to fill.
    units
        "count" for people per source cell or feature, "per_km2" or "per_ha".
    column
        The column or band that holds the values, if it is not obvious.
    extra
        Points or polygons with a count, added on top.
    period
        "day" or "night": which count of `extra` to add, if it has both.
    by_period
        Whether to read the sources' own column or band for that period, where they have one.
    crs
        The coordinate system of tables and vector files that do not record their own.
    """
    if units not in UNIT_AREAS_M2:
        raise InputError(
            f"Unknown population units {units!r}. Use one of {', '.join(UNIT_AREAS_M2)}."
        )
    if not paths:
        raise InputError("No population file was given. Name one with --population.")
    layers = _layers(
        list(dict.fromkeys(map(Path, paths))), grid, units, column, period if by_period else "", crs
    )
    first = next(layers)
    people, taken, warnings = first.people, first.filled, list(first.warnings)
    footprints, shares = [first.footprint], first.known
    resolutions = [(float(people.sum()), first.resolution_m)]
    for layer in layers:
        assert taken is not None
        assert layer.filled is not None
        # A later source only fills the share of each cell that is still without a value.
        room = np.where(taken < 1 - 1e-9, 1 - taken, 0.0)
        used = np.minimum(room, layer.filled)
        added = layer.people * np.divide(used, layer.filled, out=used.copy(), where=used > 0)
        people += added
        resolutions.append((float(added.sum()), layer.resolution_m))
        taken = taken + used
        footprints.append(layer.footprint)
        warnings += layer.warnings
        if layer.known is not None:
            shares = layer.known if shares is None else shares + layer.known

    known32 = _known_shares(shapely.union_all(footprints), shares, grid)
    if known32.any() and not people.any():
        warnings.append(
            Message(
                "nobody_in_the_area",
                "Nobody lives in the study area according to {paths}. Check that the data are "
                "for this place.",
                paths=", ".join(map(str, paths)),
            )
        )
    if extra is not None:
        from data_pipeline.population.features import add_extra_people

        warnings += add_extra_people(Path(extra), grid, people, crs=crs, period=period)
    return Population(
        people=people,
        known=known32,
        resolution_m=max(resolutions)[1],
        warnings=without_folders(warnings, *paths, *([extra] if extra else [])),
    )


def _known_shares(
    footprint: shapely.Geometry, shares: NDArray[np.float64] | None, grid: Grid
) -> NDArray[np.float32]:
    """Return the share of each cell that a shape in cell units covers, on top of other shares."""
    if footprint.covers(shapely.box(0, 0, grid.columns, grid.rows)):
        return np.ones(grid.shape, dtype=np.float32)
    known = np.zeros(grid.shape) if shares is None else shares
    spread_polygons(np.array([footprint]), np.ones(1), known)
    return np.minimum(known, 1, out=known).astype(np.float32)


def has_day_counts(path: Path) -> bool:
    """Say whether a source has a column or a band for the day's people, beside another."""
    labels = column_names(path, PERIOD_COLUMNS) if _has_features(path) else band_names(path)
    return len(labels) > 1 and any(is_of_period(label, "day") for label in labels)


def _has_features(path: Path) -> bool:
    return is_gis_file(path) or path.suffix.lower() in _TABLE_SUFFIXES


def _layers(
    paths: list[Path], grid: Grid, units: str, column: str | None, period: str, crs: str | None
) -> Iterator[Layer]:
    """Yield a layer for each run of vector files, and for each run of tiles that line up."""
    runs: list[tuple[list[Path], list[Tile]]] = []
    for path in paths:
        files, tiles = runs[-1] if runs else ([], [])
        if _has_features(path):
            if not files:
                runs.append(([], []))
            runs[-1][0].append(path)
        else:
            tile = open_tile(path, band_name=column, period=period)
            if not tiles or tile.offset_in(tiles[0]) is None:
                runs.append(([], []))
            runs[-1][1].append(tile)
    for files, tiles in runs:
        if tiles:
            yield raster_layer(tiles, grid, units=units, with_filled=len(runs) > 1)
        else:
            from data_pipeline.population.features import feature_layer

            yield feature_layer(files, grid, units=units, column=column, period=period, crs=crs)
