"""Read a carrier's fleet: one row for each type of truck at each depot."""

import math
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np

from data_pipeline.errors import InputError
from data_pipeline.limits import FLEET_ROWS
from data_pipeline.tables import Table, read_table, units
from data_pipeline.tables.headings import Columns, UnitColumn, words
from data_pipeline.tables.times import DAY_MINUTES, read_times
from data_pipeline.text import without_folders

# Our own bounds, from a van to the largest road tankers. Feet and pounds lie beyond them.
_SIZE_COLUMNS = {
    "weight_t": UnitColumn(words("weight gross_weight gewicht"), units.WEIGHT, usual=(2, 80)),
    "permitted_weight_t": UnitColumn(
        words("permitted_weight max_weight gvw gvwr zgg"), units.WEIGHT, usual=(2, 80)
    ),
    "axle_load_t": UnitColumn(words("axle_load axle_weight achslast"), units.WEIGHT, usual=(1, 15)),
    "bogie_load_t": UnitColumn(words("bogie_load"), units.WEIGHT, usual=(1, 35)),
    "height_m": UnitColumn(words("height höhe"), units.LENGTH, usual=(1.5, 5)),
    "width_m": UnitColumn(words("width breite"), units.LENGTH, usual=(1.5, 3.5)),
    "length_m": UnitColumn(words("length länge"), units.LENGTH, usual=(4, 30)),
}
SIZES = tuple(_SIZE_COLUMNS)
COSTS = ("cost_per_km", "cost_per_hour")

_COLUMNS: Columns = {
    "type": words("truck_type vehicle_type truck vehicle name"),
    "depot": words("depot_id terminal base"),
    "count": words("trucks vehicles number quantity qty anzahl"),
    "capacity": UnitColumn(
        words("payload kapazität"),
        units.AMOUNT,
        unit_of={f"capacity_{unit}": unit for unit in words("l litres liters kg t")},
    ),
    "start": UnitColumn(
        words("starts start_time shift_start time_window_start tw_start earliest_start"),
        units.TIME_OF_DAY,
    ),
    "end": UnitColumn(
        words("ends end_time shift_end time_window_end tw_end latest_end"), units.TIME_OF_DAY
    ),
    "reload_minutes": UnitColumn(
        words("reload_min reload_mins reload reload_time"), units.DURATION, usual=(1, 240)
    ),
    "fixed_cost": UnitColumn(words("fixed_costs fixkosten"), units.MONEY),
    "trailer": (),
    "cost_per_km": UnitColumn(
        words("cost_km"), units.MONEY_PER_KM, unit_of={"cost_per_mile": "/mile"}
    ),
    "cost_per_hour": UnitColumn(
        words("cost_hour cost_per_h"), units.MONEY_PER_HOUR, unit_of={"cost_per_minute": "/min"}
    ),
    **_SIZE_COLUMNS,
}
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
    capacity_unit: units.Unit | None = None

    def in_unit(self, demand_unit: units.Unit | None, *, of: Path, to: Path) -> "Fleet":
        """Return the fleet, read from the file `of`, with capacities in the demands' unit."""
        factor = units.conversion(
            self.capacity_unit, demand_unit, of=f"The capacity in {of}", to=f"the demand in {to}"
        )
        if factor == 1:
            return self
        rows = tuple(replace(row, capacity=row.capacity * factor) for row in self.rows)
        return Fleet(rows, self.warnings, demand_unit)


def read_fleet(path: Path, *, encoding: str | None = None) -> Fleet:
    """Read a fleet from CSV or xlsx."""
    required = "type", "depot", "count", "capacity"
    table = read_table(path, _COLUMNS, required=required, encoding=encoding, limit=FLEET_ROWS)
    table.drop_total_row("count", empty=["depot"])
    table.name_ignored(has_settings=True)
    _check_currencies(table)
    numeric = "count", "reload_minutes", "fixed_cost", *COSTS, *SIZES
    numbers = {name: table.numbers(name) for name in numeric}
    numbers["capacity"], capacity_unit = table.numbers_and_unit("capacity")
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
    return Fleet(tuple(rows), without_folders(table.warnings, path), capacity_unit)


def _check_currencies(table: Table) -> None:
    for first, second in combinations(("fixed_cost", *COSTS), 2):
        of = f"{table.path}: {first}"
        units.conversion(table.unit(first), table.unit(second), of=of, to=second)


def _row(table: Table, row: int, given: dict[str, float], start: float, end: float) -> FleetRow:
    name, depot = " ".join(table.text("type")[row].split()), str(table.text("depot")[row])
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
