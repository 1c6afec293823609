"""Puts the people of one period on a grid, by way of the cache."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from data_pipeline.grid import Grid, transformer
from data_pipeline.memo import remembered
from data_pipeline.population import read_population
from data_pipeline.population.reading import Population
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import Study, files_of
from hazvrp_geo.town.periods import DAY
from hazvrp_geo.town.sources import code_digest, fetch_population
from risk_models.arrays import Floats


@dataclass(frozen=True, eq=False)
class Count:
    """The people in each cell, the share of it that the data cover, and their files."""

    people: Floats
    known: NDArray[np.float32]
    files: tuple[Path, ...]
    resolution_m: float


def count_people(
    study: Study, period: str, grid: Grid, log: Log, *, files: tuple[Path, ...] | None = None
) -> Count:
    """Return the people of the day or the night. With `files`, nothing is downloaded."""
    if files is None:
        to_wgs84 = transformer(grid.crs, 4326)
        files = fetch_population(
            study, _setting(study, period), to_wgs84.transform_bounds(*grid.bounds_m), log
        )
    log.progress("Counting the people near each road", None)

    def read() -> dict[str, Any]:
        found = read_people(study, period, files, grid)
        return {
            name: getattr(found, name) for name in ("people", "known", "resolution_m", "warnings")
        }

    stored = remembered(("population", reading_key(study, period, files, grid, log)), read)
    log.warn(*stored["warnings"])
    return Count(
        stored["people"],
        stored["known"],
        files,
        study.population_resolution_m or stored["resolution_m"],
    )


def read_people(study: Study, period: str, files: tuple[Path, ...], grid: Grid) -> Population:
    """Read the people of the day or the night from their files."""
    column, extra = study.population_column, next(iter(files_of(study.extra_people)), None)
    units = _units(study, period)
    return read_population(
        files,
        grid,
        units=units,
        column=column,
        extra=extra,
        period=period,
        by_period=_by_period(study),
        crs=study.crs,
    )


def reading_key(study: Study, period: str, files: tuple[Path, ...], grid: Grid, log: Log) -> object:
    """Return all that decides what `read_people` gives."""
    place = grid.crs.to_wkt(), grid.bounds_m, grid.cell_m
    content = log.checksums(_setting(study, period)), log.checksums("extra_people")
    reading = _units(study, period), study.population_column, period, _by_period(study), study.crs
    return code_digest(), place, content, [path.name for path in files], reading


def _by_period(study: Study) -> bool:
    """Say whether each period has its own column. One that the user names alone serves both."""
    return study.population_column is None or study.day_population is not None


def _setting(study: Study, period: str) -> str:
    return "day_population" if period == DAY and study.day_population is not None else "population"


def _units(study: Study, period: str) -> str:
    # Downloads are counts, whatever the settings say of files.
    return study.population_units if files_of(getattr(study, _setting(study, period))) else "count"
