"""Puts the people of one period on a grid, by way of the cache."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import Transformer

from data_pipeline.grid import Grid
from data_pipeline.memo import remembered
from data_pipeline.population import read_population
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


def count_people(
    study: Study, period: str, grid: Grid, log: Log, *, files: tuple[Path, ...] | None = None
) -> Count:
    """Return the people of the day or the night. With `files`, nothing is downloaded."""
    by_day = period == DAY and study.day_population is not None
    setting = "day_population" if by_day else "population"
    if files is None:
        to_wgs84 = Transformer.from_crs(grid.crs, 4326, always_xy=True)
        files = fetch_population(study, setting, to_wgs84.transform_bounds(*grid.bounds_m), log)
    log.progress("Counting the people near each road", None)
    # Downloads are counts, whatever the settings say of files.
    units = study.population_units if files_of(getattr(study, setting)) else "count"
    column, extra = study.population_column, next(iter(files_of(study.extra_people)), None)

    def read() -> dict[str, Any]:
        found = read_population(
            files, grid, units=units, column=column, extra=extra, period=period, crs=study.crs
        )
        return {"people": found.people, "known": found.known, "warnings": found.warnings}

    place = grid.crs.to_wkt(), grid.bounds_m, grid.cell_m
    content = log.checksums(setting), log.checksums("extra_people")
    reading = [path.name for path in files], units, column, period, study.crs
    stored = remembered(("population", code_digest(), place, content, reading), read)
    log.warn(*stored["warnings"])
    return Count(stored["people"], stored["known"], files)
