"""Reads hourly wind from an EnergyPlus weather file (EPW) or a table."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from data_pipeline.errors import InputError
from data_pipeline.messages import Message
from data_pipeline.tables import Table, read_table
from data_pipeline.tables.numbers import parse_numbers
from data_pipeline.tables.table import words
from data_pipeline.text import read_bytes, without_folders

FEWEST_HOURS = 24
_HOURS_IN_A_SEASON = 90 * 24
# Codes for a missing speed start at 99; no hourly mean comes near this.
_FASTEST_MPS = 75.0
_EPW_HEADER_LINES = 8
_EPW_HOUR, _EPW_DIRECTION, _EPW_SPEED = 3, 20, 21
_COLUMNS = {
    "time": words("datetime date_time timestamp local_time hour zeit uhrzeit date"),
    "direction": words("wind_direction wind_dir dir wd wdir richtung windrichtung"),
    "speed": words("wind_speed ws wspd geschwindigkeit windgeschwindigkeit"),
}
_COMPASS = words("n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw")
_EVERY_WAY = ("calm", "vrb", "var", "variable")
_MPS_PER_UNIT = {r"km\s*/?\s*h|kph": 1 / 3.6, r"\b(kn|kts?|knots?)\b": 0.514444, "mph": 0.44704}
_CLOCK = re.compile(r"(?<![\d:+-])(\d{1,2}):([0-5]\d)(?::\d\d(?:\.\d+)?)?\s*([ap]\.?m)?", re.I)


@dataclass(frozen=True, kw_only=True, eq=False)
class Wind:
    """The valid hours. `from_deg` is where the wind comes from; NaN if it is calm or variable."""

    hour_of_day: NDArray[np.float64]
    from_deg: NDArray[np.float64]
    speed_mps: NDArray[np.float64]
    warnings: tuple[str, ...]


def read_wind(path: Path) -> Wind:
    """Return the hours that have both a speed and a direction, or are calm."""
    notes: list[str] = []
    is_epw = path.suffix.lower() == ".epw" or read_bytes(path, 12).lstrip(
        b"\xef\xbb\xbf"
    ).startswith(b"LOCATION,")
    hour, from_deg, speed_mps = _read_epw(path) if is_epw else _read_table(path, notes)
    has_direction = (from_deg >= 0) & (from_deg <= 360)
    undirected = np.isinf(from_deg) | (speed_mps == 0)
    valid = (speed_mps >= 0) & (speed_mps <= _FASTEST_MPS) & (has_direction | undirected)
    count = int(valid.sum())
    if count < max(FEWEST_HOURS, len(valid) / 2):
        raise InputError(
            f"{path} has {count:,} valid hours of wind among {len(valid):,}. It needs at least "
            f"{FEWEST_HOURS}, and half of its rows, with a direction from 0 to 360 and a speed "
            "in m/s. Use a fuller record, best a whole year."
        )
    if count < len(valid):
        notes.append(
            Message(
                "missing_wind",
                "{path}: {count:,} hours with missing wind were left out.",
                path=path,
                count=len(valid) - count,
            )
        )
    if count < _HOURS_IN_A_SEASON:
        notes.append(
            Message(
                "little_wind",
                "{path} has only {count:,} hours of wind, which may not be typical of a year.",
                path=path,
                count=count,
            )
        )
    return Wind(
        hour_of_day=hour[valid],
        from_deg=np.where(undirected, np.nan, from_deg)[valid],
        speed_mps=speed_mps[valid],
        warnings=without_folders(notes, path),
    )


def _read_epw(path: Path) -> NDArray[np.float64]:
    rows = []
    lines = read_bytes(path).decode("latin-1").splitlines()
    for number, line in enumerate(lines[_EPW_HEADER_LINES:], _EPW_HEADER_LINES + 1):
        if not line.strip(" ,\x1a"):
            continue
        cells = line.split(",")
        try:
            # Hour 1 is the one that ends at 01:00.
            hour = (int(cells[_EPW_HOUR]) - 0.5) % 24
            rows.append([hour, *(float(cells[x] or "nan") for x in (_EPW_DIRECTION, _EPW_SPEED))])
        except (ValueError, IndexError):
            raise InputError(
                f"{path}, line {number} is not an hour of an EPW file. Download the file again."
            ) from None
    return np.array(rows).reshape(-1, 3).T


def _read_table(path: Path, notes: list[str]) -> NDArray[np.float64]:
    table = read_table(path, _COLUMNS, required=list(_COLUMNS))
    heading = table.heading("speed").lower()
    units = [factor for unit, factor in _MPS_PER_UNIT.items() if re.search(unit, heading)]
    speed_mps = table.numbers("speed") * (units[0] if units else 1.0)
    hours = np.array(
        [_hour_of_day(table, row, text) for row, text in enumerate(table.text("time"))]
    )
    if any(re.search(r":\d\d(\.\d+)?\s*(z|utc|\+00:?00)$", x, re.I) for x in table.text("time")):
        table.warnings.append(
            Message(
                "wind_in_utc",
                "{path} gives times in UTC, which were read as local time. Convert them if "
                "the town is in another time zone, since day and night differ.",
                path=path,
            )
        )
    from_deg = _directions(table)
    notes += table.warnings
    return np.array([hours, from_deg, speed_mps])


def _directions(table: Table) -> NDArray[np.float64]:
    """Return degrees: NaN where missing, and infinity for a wind that is calm or variable."""
    cells = [cell.lower().removesuffix("°").strip() for cell in table.text("direction")]
    named = {word: 22.5 * place for place, word in enumerate(_COMPASS)}
    named |= dict.fromkeys(_EVERY_WAY, math.inf)
    named |= dict.fromkeys(("-", "na", "n/a", "nan", "null", "m"), math.nan)
    degrees = parse_numbers(
        ["" if cell in named else cell for cell in cells],
        where=lambda row: f"{table.where(row)}, column {table.heading('direction')!r}",
        file_mark=lambda: ".",
        warnings=table.warnings,
    )
    return np.array([named.get(cell, value) for cell, value in zip(cells, degrees, strict=True)])


def _hour_of_day(table: Table, row: int, text: str) -> float:
    clock = _CLOCK.search(text)
    if clock and int(clock[1]) <= 24:
        hour = int(clock[1])
        if clock[3]:
            hour = hour % 12 + 12 * (clock[3][0].lower() == "p")
        return hour % 24 + int(clock[2]) / 60
    if text.isdecimal() and int(text) <= 24:
        return int(text) % 24
    raise InputError(
        f"{table.where(row)}: cannot read the time {text!r}. Write it like 2024-06-30 14:00."
    )
