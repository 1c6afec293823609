"""Read the depot and the customers from a table or a GIS file."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from data_pipeline.demands import DEMAND_COLUMNS, depot_number, read_demands
from data_pipeline.errors import InputError
from data_pipeline.messages import Message
from data_pipeline.shipments import TRIPS
from data_pipeline.tables import Table
from data_pipeline.tables.headings import Columns, UnitColumn, words
from data_pipeline.tables.units import DURATION, Unit
from data_pipeline.terms import TERM_COLUMNS, Terms, read_terms
from data_pipeline.text import without_folders
from data_pipeline.vectors import read_features

# A stop of over four hours is more likely given in seconds.
_USUAL_SERVICE_MINUTES = (1.0, 240.0)
_COLUMNS: Columns = {
    **DEMAND_COLUMNS,
    **TERM_COLUMNS,
    "trips": TRIPS,
    # A Shapefile cuts headings to ten letters, hence service_mi.
    "service_minutes": UnitColumn(
        words(
            "service_min service_mins service_mi service_time_min service_time_minutes "
            "service_time unloading_minutes unloading_time service_duration"
        ),
        DURATION,
        unit_of={"service_hours": "h", "service_seconds": "s"},
        usual=_USUAL_SERVICE_MINUTES,
    ),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Stops:
    """The depots, then the customers in file order. Positions are WGS84 degrees."""

    ids: tuple[str, ...]
    names: tuple[str, ...]
    lon: NDArray[np.float64]
    lat: NDArray[np.float64]
    demands: NDArray[np.float64]
    service_minutes: NDArray[np.float64]
    """NaN where the file gives none."""
    trips: NDArray[np.float64]
    """How often each stop is supplied when an order is designed; 1 where the file gives none."""
    terms: dict[str, Terms] = field(default_factory=dict)
    """By id, for the stops that have any."""
    depots: int = 1
    """How many of the first stops are depots."""
    demand_unit: Unit | None = None
    trips_unit: Unit | None = None
    """The units that the file names, in which `demands` and `trips` stay."""
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.ids)

    def terms_of(self, stop: int) -> Terms:
        """Return a stop's hours, uncertainty and types of truck."""
        return self.terms.get(self.ids[stop], Terms())

    def only(self, kept: Sequence[int]) -> "Stops":
        """Return these stops, in this order. Any depots must come first."""
        changes: dict[str, Any] = {"depots": max(1, sum(stop < self.depots for stop in kept))}
        for each in fields(self):
            values = getattr(self, each.name)
            if isinstance(values, np.ndarray):
                changes[each.name] = values[list(kept)]
            elif isinstance(values, tuple) and each.name != "warnings":
                changes[each.name] = tuple(values[stop] for stop in kept)
        return replace(self, **changes)


def read_stops(
    path: Path | str,
    *,
    crs: str | None = None,
    encoding: str | None = None,
    depot_ids: Sequence[str] = (),
) -> Stops:
    """Read stops from CSV, xlsx, GeoJSON, GeoPackage or a Shapefile.

    `crs` and `encoding` are for files that do not record their own. `depot_ids` are a fleet's.
    """
    table, shapes = read_features(Path(path), _COLUMNS, crs=crs, encoding=encoding, summed="demand")
    order, ids, demands = read_demands(table, depot_ids)
    table.name_ignored(has_settings=True)
    lon, lat = _positions(table, shapes)
    service_minutes = _service_minutes(table)
    names, terms = table.text("name"), read_terms(table)
    return Stops(
        ids=ids,
        names=tuple(str(names[row]) or stop for row, stop in zip(order, ids, strict=True)),
        lon=lon[order],
        lat=lat[order],
        demands=demands,
        service_minutes=service_minutes[order],
        trips=_trips(table)[order],
        terms={x: terms[row] for row, x in zip(order, ids, strict=True) if terms[row] != Terms()},
        depots=len({depot_number(ids, depot) for depot in depot_ids}) or 1,
        demand_unit=table.unit("demand"),
        trips_unit=table.unit("trips"),
        warnings=without_folders(table.warnings, path),
    )


def _positions(table: Table, shapes: Any) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    for row in np.flatnonzero(shapely.get_num_coordinates(shapes) != 1).tolist():
        raise InputError(
            f"{table.where(row)} is a {shapes[row].geom_type}, not a single point. "
            "Mark each stop with a point at its gate."
        )
    lon, lat = shapely.get_coordinates(shapes).T
    for row in np.flatnonzero((lon == 0) & (lat == 0)).tolist():
        raise InputError(
            f"{table.where(row)} is at latitude 0, longitude 0, which is how a failed address "
            "search is saved. Fill in its position."
        )
    return lon, lat


def _trips(table: Table) -> NDArray[np.float64]:
    trips = np.nan_to_num(table.numbers_and_unit("trips")[0], nan=1.0)
    for row in np.flatnonzero(trips < 0).tolist():
        raise InputError(
            f"{table.where(row)} has negative trips. Give 0 or more, or leave it empty."
        )
    return trips


def _service_minutes(table: Table) -> NDArray[np.float64]:
    if "service_minutes" in table:
        heading = table.heading("service_minutes")
        if "mi" not in heading.lower() and not table.unit("service_minutes"):
            table.warnings.append(
                Message(
                    "column_as_minutes",
                    "{path}: column {heading!r} was read as minutes.",
                    path=table.path,
                    heading=heading,
                )
            )
    minutes = table.numbers("service_minutes")
    for row in np.flatnonzero(minutes < 0).tolist():
        raise InputError(
            f"{table.where(row)} has a negative service time. Give 0 or more, or leave it empty."
        )
    return minutes
