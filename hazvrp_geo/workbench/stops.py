"""The stops as rows that the page can move and add to."""

import math
from pathlib import Path

from data_pipeline.stops import Stops
from data_pipeline.tables import write_table
from data_pipeline.tables.times import DAY_MINUTES
from hazvrp_geo.workbench.draft import StopRow

_ALWAYS = ("id", "name", "lat", "lon", "demand")
_OPTIONAL = ("service_minutes", "trips", "open", "close", "demand_sd", "types")


def stop_rows(stops: Stops) -> list[StopRow]:
    """Return the stops with all that was read of them, the depots first."""
    rows: list[StopRow] = []
    for stop, stop_id in enumerate(stops.ids):
        terms, minutes = stops.terms_of(stop), float(stops.service_minutes[stop])
        opens, closes = map(_clock, terms.window) if terms.window else (None, None)
        row: StopRow = {
            "id": stop_id,
            "name": stops.names[stop],
            "lat": float(stops.lat[stop]),
            "lon": float(stops.lon[stop]),
            "demand": float(stops.demands[stop]),
            "service_minutes": None if math.isnan(minutes) else minutes,
            "trips": None if stops.trips[stop] == 1 else float(stops.trips[stop]),
            "open": opens,
            "close": closes,
            "demand_sd": terms.demand_sd or None,
            "types": terms.types or None,
            "demand_unit": stops.demand_unit.text if stops.demand_unit else None,
            "trips_unit": stops.trips_unit.text if stops.trips_unit else None,
            "depot": 1 if stop < stops.depots else None,
        }
        rows.append({column: cell for column, cell in row.items() if cell is not None})
    return rows


def write_stops(path: Path, rows: list[StopRow]) -> None:
    """Write rows as a stops file."""
    header = [*_ALWAYS, *(name for name in _OPTIONAL if any(name in row for row in rows))]
    if "trips" not in header and any("trips_unit" in row for row in rows):
        header.append("trips")
    headings = [_with_unit(name, rows) for name in header]
    write_table(path, headings, ([row.get(name) for name in header] for row in rows))


def _with_unit(column: str, rows: list[StopRow]) -> str:
    """Return a heading with the unit of the first file, against which others are converted."""
    unit = next(filter(None, (row.get(f"{column}_unit") for row in rows)), None)
    return f"{column} ({unit})" if unit else column


def _clock(minutes: float) -> str:
    whole_minutes, seconds = divmod(round(60 * (minutes % DAY_MINUTES)), 60)
    return f"{whole_minutes // 60:02}:{whole_minutes % 60:02}" + f":{seconds:02}" * bool(seconds)
