"""Reads a town's own incident rates: lines, zones or way ids, each with a rate or a factor."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from data_pipeline.errors import InputError
from data_pipeline.tables import read_table
from data_pipeline.tables.table import words
from data_pipeline.text import without_folders
from data_pipeline.vectors import is_gis_file, read_features

_COLUMNS = {
    "way_id": words("way way_ids osm_id osm_way_id osmid"),
    "rate": words("incident_rate rate_per_km incidents_per_km"),
    "factor": words("multiplier rate_factor"),
    "name": (),
}
# A thousand times the highest preset: more is a count of accidents, or a factor.
_HIGHEST_RATE_PER_KM = 1e-3


@dataclass(frozen=True, kw_only=True)
class RoadRate:
    """One row. It has `way_ids` or else a WGS84 `shape`, and a rate or else a factor."""

    where: str
    way_ids: tuple[int, ...]
    shape: Any
    rate_per_km: float | None
    factor: float


@dataclass(frozen=True)
class RoadRates:
    """The rows of a file, in order."""

    rows: list[RoadRate]
    warnings: tuple[str, ...]


def read_road_rates(path: Path, *, crs: str | None) -> RoadRates:
    """Read a GIS file, or a table with way ids, WKT or positions."""
    table = None if is_gis_file(path) else read_table(path, _COLUMNS)
    if table is not None and "way_id" in table and all(table.text("way_id")):
        shapes = [None] * len(table)
    else:
        table, shapes = read_features(path, _COLUMNS, crs=crs)
    if "rate" not in table and "factor" not in table:
        raise table.lacks("column 'rate' or 'factor'")
    if not len(table):
        raise InputError(f"{path} lists no roads. Add some, or leave the file out.")
    rows = []
    columns = table.numbers("rate"), table.numbers("factor"), table.text("way_id"), shapes
    for row, (rate, factor, ways, shape) in enumerate(zip(*columns, strict=True)):
        where = table.where(row)
        _check_values(where, rate, factor)
        rows.append(
            RoadRate(
                where=without_folders([where], path)[0],
                way_ids=_way_ids(where, ways) if shape is None else (),
                shape=shape,
                rate_per_km=None if math.isnan(rate) else float(rate),
                factor=1.0 if math.isnan(factor) else float(factor),
            )
        )
    return RoadRates(rows, without_folders(table.warnings, path))


def _check_values(where: str, rate: float, factor: float) -> None:
    if math.isnan(rate) == math.isnan(factor):
        raise InputError(f"{where} needs a rate or a factor, and not both. Fill in one of them.")
    if rate <= 0 or factor <= 0:
        raise InputError(f"{where} would make a road free of risk. Give a number above 0.")
    if rate > _HIGHEST_RATE_PER_KM:
        raise InputError(
            f"{where} has a rate of {rate:g}. Give releases per vehicle-km, such as 5e-7, or "
            "put a multiple of the usual rate in a column 'factor'."
        )


def _way_ids(where: str, text: str) -> tuple[int, ...]:
    found = [re.fullmatch(r"(?:way/|w)?(-?\d{1,18})", x) for x in re.split(r"[\s,;]+", text) if x]
    if not all(found):
        raise InputError(f"{where}: {text!r} is no way id. Give a number such as 4711.")
    return tuple(int(match[1]) for match in found if match)
