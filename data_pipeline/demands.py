"""The rules for ids, demands and the depot, which stops files and demand files share."""

import unicodedata
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from data_pipeline.errors import InputError
from data_pipeline.limits import MAX_STOPS
from data_pipeline.messages import Message
from data_pipeline.tables import Table
from data_pipeline.tables.headings import Columns, UnitColumn, words
from data_pipeline.tables.units import AMOUNT

DEMAND_COLUMNS: Columns = {
    "id": words(
        "stop_id customer_id station_id site_id location_id node_id stop_no customer_no "
        "customer_number code ref no nr number nummer kod node"
    ),
    "name": words(
        "stop_name customer_name station_name site_name stop customer station site location "
        "label title bezeichnung kunde nom nombre nome ad adı isim"
    ),
    "demand": UnitColumn(
        words(
            "demands quantity qty volume amount load bedarf menge demande quantité demanda "
            "cantidad talep miktar"
        ),
        AMOUNT,
        unit_of={f"demand_{unit}": unit for unit in words("l litres liters kg t m3")}
        | dict.fromkeys(words("volume_l litres liters liter litros"), "l"),
    ),
}


def check_stop_count(table: Table) -> None:
    """Refuse a table with too few or too many stops."""
    if len(table) < 2:
        raise InputError(
            f"{table.path} has {len(table)} stop(s). List the depot and at least one customer."
        )
    if len(table) > MAX_STOPS:
        raise InputError(
            f"{table.path} has {len(table):,} stops; the limit is {MAX_STOPS:,}. "
            "Split them by depot or by district."
        )


def read_demands(
    table: Table, depot_ids: Sequence[str] = ()
) -> tuple[list[int], tuple[str, ...], NDArray[np.float64]]:
    """Return the row indexes with the depots first, and the ids and demands in that order.

    Without the `depot_ids` of a fleet, the table itself must show its one depot. The demands
    stay in the table's own unit.
    """
    table.require("demand")
    check_stop_count(table)
    ids = _ids(table)
    demands = table.numbers_and_unit("demand")[0]
    depots = [_row_named(table, ids, x) for x in depot_ids] or [_depot(table, ids, demands)]
    depots = list(dict.fromkeys(depots))
    # The id marks a depot even if the fleet has no truck there.
    unused = [row for row, x in enumerate(ids) if x.casefold() == "depot" and row not in depots]
    for row in unused:
        table.warnings.append(
            Message(
                "depot_without_trucks",
                "{where} has no trucks in the fleet, and was left out.",
                where=table.where(row),
            )
        )
    for depot in depots:
        if abs(demands[depot]) > 0:
            table.warnings.append(
                Message(
                    "depot_demand",
                    "{where} is the depot, so its demand of {demands:g} was ignored.",
                    where=table.where(depot),
                    demands=demands[depot],
                )
            )
    demands[depots + unused] = 0.0
    for row in np.flatnonzero(~(demands >= 0)).tolist():
        fault = "has no demand" if np.isnan(demands[row]) else "has a negative demand"
        raise InputError(
            f"{table.where(row)} {fault}. Give the amount to deliver there as a number above 0, "
            "or delete the row."
        )
    customers = [row for row in range(len(ids)) if row not in depots + unused]
    if not customers:
        raise InputError(f"{table.path} has only depots. List at least one customer.")
    order = depots + customers
    if idle := [ids[row] for row in customers if demands[row] == 0]:
        table.warnings.append(
            Message(
                "zero_demands",
                "{path}: {count} customer with a demand of 0 is visited all the same ({idle}). "
                "Delete it if it needs no visit.",
                "{path}: {count} customers with a demand of 0 are visited all the same ({idle}). "
                "Delete those that need no visit.",
                path=table.path,
                count=len(idle),
                idle=", ".join(idle[:5]),
            )
        )
    return order, tuple(ids[row] for row in order), demands[order]


def name_key(name: str) -> str:
    """Return a name without the differences of letter case and of how its letters are stored."""
    return unicodedata.normalize("NFKC", name).casefold()


def depot_number(ids: Sequence[str], depot: str) -> int | None:
    """Return the place of a fleet's depot among some ids. Letter case counts only in a tie."""
    if depot in ids:
        return ids.index(depot)
    alike = [row for row, stop in enumerate(ids) if name_key(stop) == name_key(depot)]
    return alike[0] if len(alike) == 1 else None


def _row_named(table: Table, ids: list[str], depot: str) -> int:
    row = depot_number(ids, depot)
    if row is None:
        raise InputError(
            f"The fleet names the depot {depot!r}, but {table.path} has no stop with that id. "
            "Add it there with its position, or correct the fleet's depot column."
        )
    return row


def _ids(table: Table) -> list[str]:
    column = "id" if "id" in table else "name"
    if column not in table:
        table.warnings.append(
            Message(
                "no_id_column",
                "{path} has no 'id' column, so stops are numbered from 0.",
                path=table.path,
            )
        )
        return [str(row) for row in range(len(table))]
    ids = [str(cell) for cell in table.text(column)]
    seen: dict[str, int] = {}
    for row, stop in enumerate(ids):
        if not stop:
            raise InputError(f"{table.where(row)} has no {column}. Give every stop its own.")
        if seen.setdefault(stop, row) != row:
            raise InputError(
                f"{table.where(row)} repeats the {column} {stop!r} of {table.where(seen[stop])}. "
                "Give each stop its own id, even at the same address."
            )
    hashed = [row for row, stop in enumerate(ids) if stop.startswith("#")]
    if 0 < len(hashed) < len(ids) - 1:
        table.warnings.append(
            Message(
                "hashed_row",
                "{where} starts with # but counts as a stop. Delete it to skip it.",
                where=table.where(hashed[0]),
            )
        )
    return ids


def _depot(table: Table, ids: list[str], demands: NDArray[np.float64]) -> int:
    named = [row for row, stop in enumerate(ids) if stop.casefold() == "depot"]
    if len(named) > 1:
        raise InputError(f"{table.where(named[1])} is a second depot. Keep one depot per file.")
    if named:
        return named[0]
    idle = [row for row, demand in enumerate(demands) if not abs(demand) > 0]
    names = table.text("name")
    marked = [row for row in idle if ids[row] == "0" or names[row].casefold() == "depot"]
    if 0 in idle:
        if marked and 0 not in marked:
            raise InputError(
                f"Either {table.where(0)} or {table.where(marked[0])} could be the depot. "
                "Give the depot the id 'depot', and every customer a demand."
            )
        return 0
    if len(marked) == 1:
        return marked[0]
    if len(idle) == 1 and demands[idle[0]] == 0:
        table.warnings.append(
            Message(
                "guessed_depot",
                "{where} was taken as the depot, as the only stop with a demand of 0.",
                where=table.where(idle[0]),
            )
        )
        return idle[0]
    raise InputError(
        f"{table.path} has no depot. Give one row the id 'depot', or put the depot first "
        "with a demand of 0."
    )
