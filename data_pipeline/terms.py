"""The terms on which a stop is served: its hours, its uncertain demand and the trucks that fit."""

import math
import re
from dataclasses import dataclass

import numpy as np

from data_pipeline.errors import InputError
from data_pipeline.messages import Message
from data_pipeline.tables import Table
from data_pipeline.tables.headings import Columns, UnitColumn, words
from data_pipeline.tables.times import DAY_MINUTES, read_times
from data_pipeline.tables.units import AMOUNT, TIME_OF_DAY, conversion

TERM_COLUMNS: Columns = {
    "open": UnitColumn(
        words(
            "opens open_time open_from opening_time window_start tw_start earliest "
            "time_window_start time_window_from window_from tw_from tw_open tw_early earliest_time "
            "earliest_arrival ready_time delivery_from time_from open1 timewindowstart1 "
            "zeitfenster_von öffnet"
        ),
        TIME_OF_DAY,
    ),
    "close": UnitColumn(
        words(
            "closes close_time open_until closing_time window_end tw_end latest "
            "time_window_end time_window_to window_to tw_to tw_close tw_late latest_time "
            "latest_arrival due_time delivery_until delivery_to time_to close1 timewindowend1 "
            "zeitfenster_bis schließt"
        ),
        TIME_OF_DAY,
    ),
    "demand_sd": UnitColumn(words("demand_std demand_stdev demand_stddev"), AMOUNT),
    "types": words("truck_types vehicle_types allowed_types"),
}


@dataclass(frozen=True, kw_only=True)
class Terms:
    """What a stop asks of a delivery.

    Attributes
    ----------
    window
        The minutes after midnight between which service starts, every day. The second is above
        1440 if the window runs past midnight. None if the stop is always open.
    demand_sd
        The standard deviation of the demand.
    types
        The types of truck that fit, as typed. Empty if all do.
    """

    window: tuple[float, float] | None = None
    demand_sd: float = 0.0
    types: str = ""


def read_terms(table: Table) -> list[Terms]:
    """Return the terms of each row."""
    spreads, unit = table.numbers_and_unit("demand_sd")
    if unit and unit.text.strip() in ("%", "percent"):
        spreads = spreads / 100 * table.numbers_and_unit("demand")[0]
    else:
        of = f"{table.path}: demand_sd"
        spreads = spreads * conversion(unit, table.unit("demand"), of=of, to="demand")
    spreads = np.nan_to_num(spreads)
    for row in np.flatnonzero(spreads < 0).tolist():
        raise InputError(
            f"{table.where(row)} has a negative demand_sd. Give 0 or more, or leave it empty."
        )
    columns = zip(_windows(table), spreads.tolist(), table.text("types"), strict=True)
    return [Terms(window=window, demand_sd=sd, types=str(types)) for window, sd, types in columns]


def _windows(table: Table) -> list[tuple[float, float] | None]:
    cells = [cell for column in ("open", "close") for cell in table.text(column) if cell]
    if cells and not any(re.search(r"\d", cell) for cell in cells):
        heading = table.heading("open" if "open" in table else "close")
        table.warnings.append(
            Message(
                "column_without_times",
                "{path}: column {heading!r} holds no times, and was ignored.",
                path=table.path,
                heading=heading,
            )
        )
        return [None] * len(table)
    opens, closes = read_times(table, "open", "close")
    return [_window(*pair) for pair in zip(opens.tolist(), closes.tolist(), strict=True)]


def _window(opens: float, closes: float) -> tuple[float, float] | None:
    opens = 0.0 if math.isnan(opens) else opens
    closes = DAY_MINUTES if math.isnan(closes) else closes
    # Equal times are an appointment, except for midnight to midnight.
    if closes - opens >= DAY_MINUTES or opens == closes == 0:
        return None
    first = opens % DAY_MINUTES
    return first, first + (closes - opens) % DAY_MINUTES
