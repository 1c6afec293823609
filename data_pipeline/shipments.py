"""Reads and formats a table of shipments."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pyproj import CRS

from data_pipeline.coordinates import WGS84, in_degree_range, parse_crs, to_lon_lat
from data_pipeline.errors import InputError
from data_pipeline.tables import Table, read_table
from data_pipeline.tables.numbers import parse_degrees
from data_pipeline.tables.table import heading_key, words
from data_pipeline.tables.writing import format_cell
from data_pipeline.text import without_folders

_COLUMNS = {
    "name": words("shipment label"),
    "from": words("from_id origin"),
    "from_lat": words("from_latitude origin_lat start_lat from_y"),
    "from_lon": words("from_longitude from_lng origin_lon start_lon from_x"),
    "to": words("to_id destination"),
    "to_lat": words("to_latitude destination_lat dest_lat end_lat to_y"),
    "to_lon": words("to_longitude to_lng destination_lon dest_lon end_lon to_x"),
    "trips": words("trips_per_year trips_per_week trips_per_day"),
    "material": (),
    "empty": (),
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
    path: Path, *, materials: Collection[str], default: str, crs: str | None, encoding: str | None
) -> tuple[list[Shipment], tuple[str, ...]]:
    """Return the shipments of a CSV or xlsx file, and any warnings."""
    table = read_table(path, _COLUMNS, required=["trips"], encoding=encoding)
    if not len(table):
        raise InputError(f"{path} has no shipments. Add a row for each.")
    source = parse_crs(crs) if crs else WGS84
    origins, destinations = (_ends(table, side, source) for side in ("from", "to"))
    trips, names = table.numbers("trips"), table.text("name")
    loads, empties = table.text("material"), table.text("empty")
    shipments = []
    for row in range(len(table)):
        where, material = table.where(row), heading_key(loads[row]) if loads[row] else default
        if not trips[row] >= 0:
            raise InputError(f"{where} has no valid trips. Give a number, 0 or more.")
        if material not in materials:
            known = ", ".join(materials)
            raise InputError(f"{where} has the unknown material {loads[row]!r}. Use {known}.")
        if empties[row].lower() not in _EMPTY:
            raise InputError(f"{where} has {empties[row]!r} under 'empty'. Give yes or no.")
        if origins[row] == destinations[row]:
            raise InputError(f"{where} starts where it ends. Give each direction its own row.")
        shipments.append(
            Shipment(
                name=names[row] or f"Shipment {row + 1}",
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


def _ends(table: Table, side: str, source: CRS) -> list[End]:
    """Return each row's position, or its id if it has none."""
    east, north = f"{side}_lon", f"{side}_lat"
    if side not in table and not (east in table and north in table):
        raise table.lacks(f"columns {north!r} and {east!r}, nor {side!r}")
    ends: list[End] = list(table.text(side))
    xs, ys = table.text(east), table.text(north)
    rows = [row for row in range(len(table)) if xs[row] or ys[row] or not ends[row]]
    x = np.array([parse_degrees(xs[row], "EW") for row in rows], dtype=float)
    y = np.array([parse_degrees(ys[row], "NS") for row in rows], dtype=float)
    if not source.is_projected or in_degree_range(x, y):
        source = WGS84 if source.is_projected else source
    else:
        x, y = table.numbers(east)[rows], table.numbers(north)[rows]
    for at in np.flatnonzero(np.isnan(x + y)).tolist():
        raise InputError(
            f"{table.where(rows[at])} has no valid {north} and {east}. Give degrees, such as "
            f"49.4117, or the id of a stop or a gateway under {side!r}."
        )
    lon, lat = to_lon_lat(x, y, source, where=lambda at: table.where(rows[at]))
    for at, row in enumerate(rows):
        ends[row] = float(lon[at]), float(lat[at])
    return ends
