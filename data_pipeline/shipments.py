"""Reads and formats a table of shipments."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from data_pipeline.coordinates import (
    WGS84,
    degrees_in,
    in_degree_range,
    parse_crs,
    projected_in,
    to_lon_lat,
)
from data_pipeline.errors import InputError
from data_pipeline.limits import SHIPMENTS
from data_pipeline.messages import Message
from data_pipeline.tables import Table, read_table
from data_pipeline.tables.headings import Columns, UnitColumn, heading_key, words
from data_pipeline.tables.units import FREQUENCY, POSITION, Unit, conversion
from data_pipeline.tables.writing import format_cell
from data_pipeline.text import without_folders

ASSUMED_FILE = "assumed_shipments.csv"
TRIPS = UnitColumn(
    words("number_of_trips trip_count deliveries fahrten"),
    FREQUENCY,
    unit_of={f"trips_per_{period}": f"per {period}" for period in ("year", "week", "day")}
    | {"annual_trips": "per year", "weekly_trips": "per week", "daily_trips": "per day"},
)
_COLUMNS: Columns = {
    "name": words("shipment label"),
    "from": words("from_id origin origin_id von"),
    "from_lat": UnitColumn(words("from_latitude origin_lat start_lat from_y"), POSITION),
    "from_lon": UnitColumn(words("from_longitude from_lng origin_lon start_lon from_x"), POSITION),
    "to": words("to_id destination destination_id nach"),
    "to_lat": UnitColumn(words("to_latitude destination_lat dest_lat end_lat to_y"), POSITION),
    "to_lon": UnitColumn(
        words("to_longitude to_lng destination_lon dest_lon end_lon to_x"), POSITION
    ),
    "trips": TRIPS,
    "material": words(
        "product substance cargo goods commodity chemical hazmat stoff produkt gefahrgut produit "
        "producto"
    ),
    "empty": words("is_empty leer"),
}
_EMPTY = {"": False, "no": False, "false": False, "0": False, "yes": True, "true": True, "1": True}

End = str | tuple[float, float]
"""The id of a stop or a gateway, or a longitude and a latitude."""


@dataclass(frozen=True, kw_only=True)
class Shipment:
    """Trips in one direction. `where` names it in a message, and `empty` marks a way back."""

    name: str
    where: str
    origin: End
    destination: End
    trips: float
    material: str
    empty: bool = False
    assumed: bool = False


def read_shipments(
    path: Path,
    *,
    materials: Collection[str],
    default: str,
    crs: str | None,
    encoding: str | None,
    trips_unit: Unit | None = None,
) -> tuple[list[Shipment], tuple[str, ...]]:
    """Return the shipments of a CSV or xlsx file, and any warnings.

    `trips_unit` is the period over which the stops' trips are counted, if their file names one.
    """
    table = read_table(path, _COLUMNS, required=["trips"], encoding=encoding, limit=SHIPMENTS)
    if not len(table):
        raise InputError(f"{path} has no shipments. Add a row for each.")
    table.name_ignored(has_settings=True)
    source = parse_crs(crs) if crs else WGS84
    origins, destinations = (_ends(table, side, source) for side in ("from", "to"))
    trips, names = _trips(table, trips_unit), table.text("name")
    loads, empties = table.text("material"), table.text("empty")
    moving = [row for row in range(len(table)) if origins[row] != destinations[row]]
    if not moving:
        raise InputError(f"{table.where(0)} starts where it ends. Give each direction its own row.")
    _warn_of_diagonal(table, np.setdiff1d(np.flatnonzero(trips > 0), moving).tolist())
    shipments = []
    for row in moving:
        where, material = table.where(row), heading_key(loads[row]) if loads[row] else default
        if not trips[row] >= 0:
            raise InputError(f"{where} has no valid trips. Give a number, 0 or more.")
        if material not in materials:
            known = ", ".join(materials)
            raise InputError(f"{where} has the unknown material {loads[row]!r}. Use {known}.")
        if empties[row].lower() not in _EMPTY:
            raise InputError(f"{where} has {empties[row]!r} under 'empty'. Give yes or no.")
        shipments.append(
            Shipment(
                name=" ".join(names[row].split())
                or Message("shipment", "Shipment {number}", number=row + 1),
                where=where,
                origin=origins[row],
                destination=destinations[row],
                trips=float(trips[row]),
                material=material,
                empty=_EMPTY[empties[row].lower()],
            )
        )
    return shipments, without_folders(table.warnings, path)


def shipments_as_csv(shipments: Sequence[Shipment]) -> bytes:
    """Return a table that `read_shipments` reads, with the byte-order mark that Excel needs."""

    def cells(end: End) -> list[object]:
        return [end, None, None] if isinstance(end, str) else [None, end[1], end[0]]

    rows: list[list[object]] = [list(_COLUMNS)]
    for each in shipments:
        load = [each.trips, each.material, "yes" if each.empty else "no"]
        rows.append([each.name, *cells(each.origin), *cells(each.destination), *load])
    text = "".join(",".join(map(format_cell, row)) + "\n" for row in rows)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _trips(table: Table, wanted: Unit | None) -> NDArray[np.float64]:
    trips, unit = table.numbers_and_unit("trips")
    factor = conversion(unit, wanted, of=f"{table.path}: trips", to="the stops' trips")
    if factor != 1:
        table.warnings.append(
            Message(
                "trips_converted",
                "{path}: the trips were multiplied by {factor:.4g}, to count them over the same "
                "period as those of the stops.",
                path=table.path,
                factor=factor,
            )
        )
    return trips * factor


def _warn_of_diagonal(table: Table, rows: Sequence[int]) -> None:
    if rows:
        table.warnings.append(
            Message(
                "shipments_going_nowhere",
                "{count} row with trips starts where it ends and was left out: {where}. For a "
                "round trip, give each direction its own row.",
                "{count} rows with trips start where they end and were left out, first {where}. "
                "For a round trip, give each direction its own row.",
                count=len(rows),
                where=table.where(rows[0]),
            )
        )


def _ends(table: Table, side: str, source: CRS) -> list[End]:
    """Return each row's position, or its id if it has none."""
    east, north = f"{side}_lon", f"{side}_lat"
    if side not in table and not (east in table and north in table):
        raise table.lacks(f"columns {north!r} and {east!r}, nor {side!r}")
    ends: list[End] = list(table.text(side))
    xs, ys = table.text(east), table.text(north)
    rows = [row for row in range(len(table)) if xs[row] or ys[row] or not ends[row]]
    x, y = degrees_in(table, east, "EW")[rows], degrees_in(table, north, "NS")[rows]
    if not source.is_projected or in_degree_range(x, y):
        source = WGS84 if source.is_projected else source
    else:
        x, y = (projected_in(table, column, source)[rows] for column in (east, north))
    for at in np.flatnonzero(np.isnan(x + y)).tolist():
        raise InputError(
            f"{table.where(rows[at])} has no valid {north} and {east}. Give degrees, such as "
            f"49.4117, or the id of a stop or a gateway under {side!r}."
        )
    lon, lat = to_lon_lat(x, y, source, where=lambda at: table.where(rows[at]))
    for at, row in enumerate(rows):
        ends[row] = float(lon[at]), float(lat[at])
    return ends
