"""Read a carrier's fleet: one row for each type of truck at each depot."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from data_pipeline.demands import UNITS
from data_pipeline.errors import InputError
from data_pipeline.messages import Message
from data_pipeline.tables import Table, read_table
from data_pipeline.tables.table import Columns, heading_key, is_heading, words
from data_pipeline.tables.times import DAY_MINUTES, read_times
from data_pipeline.text import without_folders

SIZES = (
    "weight_t",
    "permitted_weight_t",
    "axle_load_t",
    "bogie_load_t",
    "height_m",
    "width_m",
    "length_m",
)
COSTS = ("cost_per_km", "cost_per_hour")

_COLUMNS: Columns = {
    "type": words("truck_type vehicle_type truck vehicle name"),
    "depot": words("depot_id terminal base"),
    "count": words("trucks vehicles number quantity qty"),
    "capacity": words("capacity_l capacity_litres capacity_liters capacity_kg capacity_t"),
    "start": words("starts start_time shift_start"),
    "end": words("ends end_time shift_end"),
    "reload_minutes": words("reload_min reload_mins reload"),
    "fixed_cost": (),
    "trailer": (),
    **dict.fromkeys(COSTS, ()),
    **{size: (size.rpartition("_")[0],) for size in SIZES},
}
_MINUTES = ("min", "mins", "minutes")
_UNIT_OF = {size: (size[-1],) for size in SIZES} | {"reload_minutes": _MINUTES, "capacity": UNITS}
_SWITCH = dict.fromkeys(["yes", "true", "1"], True) | dict.fromkeys(["no", "false", "0"], False)


@dataclass(frozen=True, kw_only=True, eq=False)
class FleetRow:
    """Like trucks at one depot. Times are minutes after midnight; `end` is after `start`.

    `settings` holds the costs and sizes that the row gives, by their names in a study.
    `where` names the row in a message.
    """

    name: str
    depot: str
    count: int
    capacity: float
    start: float
    end: float
    reload_minutes: float | None
    fixed_cost: float
    settings: dict[str, float | bool]
    where: str


@dataclass(frozen=True, eq=False)
class Fleet:
    """The rows of a fleet file, those with a count of 0 included."""

    rows: tuple[FleetRow, ...]
    warnings: tuple[str, ...]


def read_fleet(path: Path, *, encoding: str | None = None) -> Fleet:
    """Read a fleet from CSV or xlsx."""
    required = "type", "depot", "count", "capacity"
    table = read_table(path, _COLUMNS, required=required, encoding=encoding)
    table.drop_total_row("count", empty=["depot"])
    _check_headings(table)
    numeric = "count", "capacity", "reload_minutes", "fixed_cost", *COSTS, *SIZES
    numbers = {name: table.numbers(name, units=_UNIT_OF.get(name, ())) for name in numeric}
    for name, values in numbers.items():
        for row in np.flatnonzero(values < 0).tolist():
            raise InputError(f"{table.where(row)} has a negative {name}. Give 0 or more.")
    starts, ends = read_times(table, "start", "end")
    rows = []
    for row in range(len(table)):
        given = {name: float(x[row]) for name, x in numbers.items() if not math.isnan(x[row])}
        rows.append(_row(table, row, given, float(starts[row]), float(ends[row])))
    if not any(row.count for row in rows):
        raise InputError(f"{path} lists no trucks. Add a row with a count of 1 or more.")
    return Fleet(tuple(rows), without_folders(table.warnings, path))


def _check_headings(table: Table) -> None:
    """Report misspelt headings and other units, which would silently lift a limit."""
    unknown = [repr(cell) for cell in table.header if cell and not is_heading(cell, _COLUMNS)]
    if unknown:
        table.warnings.append(
            Message(
                "ignored_fleet_columns",
                "{path}: column {unknown} was ignored. A fleet's columns are {columns}.",
                path=table.path,
                unknown=", ".join(unknown),
                columns=", ".join(_COLUMNS),
            )
        )
    for name in (*SIZES, "reload_minutes"):
        heading = table.heading(name) if name in table else ""
        unit = heading_key(heading.replace("[", "(").partition("(")[2])
        if unit and unit not in (*_UNIT_OF[name], "tonnes", "metres", "meters"):
            raise InputError(
                f"{table.path}: column {heading!r} is not in {_UNIT_OF[name][0]}. "
                f"Convert it, and head it {name!r}."
            )


def _row(table: Table, row: int, given: dict[str, float], start: float, end: float) -> FleetRow:
    name, depot = str(table.text("type")[row]), str(table.text("depot")[row])
    where = table.where(row) + (f" ({name})" if name else "")
    if not name:
        raise InputError(f"{where} has no type. Give these trucks a name.")
    if not depot:
        raise InputError(f"{where} has no depot. Give the id of one of the stops.")
    if not given.get("count", math.nan).is_integer():
        raise InputError(f"{where} needs a count. Give the whole number of these trucks.")
    if not given.get("capacity"):
        raise InputError(f"{where} needs a capacity above 0, in the unit of the demands.")
    settings: dict[str, float | bool] = {x: given[x] for x in (*COSTS, *SIZES) if x in given}
    trailer = table.text("trailer")[row].lower()
    if trailer:
        if trailer not in _SWITCH:
            raise InputError(f"{where} has {trailer!r} as its trailer. Give yes or no.")
        settings["trailer"] = _SWITCH[trailer]
    start = 0.0 if math.isnan(start) else start % DAY_MINUTES
    hours = math.inf if math.isnan(end) else (end - start) % DAY_MINUTES or DAY_MINUTES
    return FleetRow(
        name=name,
        depot=depot,
        count=int(given["count"]),
        capacity=given["capacity"],
        start=start,
        end=start + hours,
        reload_minutes=given.get("reload_minutes"),
        fixed_cost=given.get("fixed_cost", 0.0),
        settings=settings,
        where=where,
    )
