"""Reads a town's own incident rates: lines, zones or way ids, each with a rate or a factor."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from data_pipeline.errors import InputError
from data_pipeline.gis_layers import is_gis_file
from data_pipeline.limits import DRAWN_FEATURES
from data_pipeline.tables import read_table
from data_pipeline.tables.headings import Columns, UnitColumn, words
from data_pipeline.tables.units import RATE, RATIO
from data_pipeline.text import without_folders
from data_pipeline.vectors import has_positions, read_features

_COLUMNS: Columns = {
    "way_id": words("way way_ids osm_id osm_way_id osmid"),
    # The published rates lie between 1e-9 and 1e-6, and road classes differ by tens of times.
    "rate": UnitColumn(
        words("incident_rate release_rate rate_per_km incidents_per_km releases_per_km"),
        RATE,
        unit_of=dict.fromkeys(words("incidents_per_mile releases_per_mile"), "per mile"),
        usual=(1e-10, 1e-4),
    ),
    "factor": UnitColumn(
        words("multiplier rate_factor risk_factor faktor"), RATIO, usual=(0.01, 100)
    ),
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


def read_road_rates(path: Path, *, crs: str | None, encoding: str | None = None) -> RoadRates:
    """Read a GIS file, or a table with way ids, WKT or positions."""
    table = None
    if not is_gis_file(path):
        table = read_table(path, _COLUMNS, encoding=encoding, limit=DRAWN_FEATURES)
    if table is not None and "way_id" in table and all(table.text("way_id")):
        shapes = [None] * len(table)
    elif table is not None and "way_id" in table and not has_positions(table):
        where = table.where(table.text("way_id").index(""))
        raise InputError(f"{where} has no way id. Fill it in, or delete the row.")
    else:
        table, shapes = read_features(
            path, _COLUMNS, crs=crs, encoding=encoding, limit=DRAWN_FEATURES
        )
    if "rate" not in table and "factor" not in table:
        raise table.lacks("column 'rate' or 'factor'")
    if not len(table):
        raise InputError(f"{path} lists no roads. Add some, or leave the file out.")
    table.name_ignored(has_settings=True)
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
    # A table that has held ids as decimal numbers writes 102.0, or 102,0.
    parts = re.split(r"[\s,;]+", re.sub(r"(?<=\d)[.,]0{1,2}(?![\d.])", "", text))
    found = [re.fullmatch(r"(?:way/|w)?(-?[1-9]\d{0,17})", part) for part in parts if part]
    if not all(found):
        raise InputError(f"{where}: {text!r} is no way id. Give a number such as 4711.")
    return tuple(int(match[1]) for match in found if match)
