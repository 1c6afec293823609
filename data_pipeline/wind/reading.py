"""Reads hourly wind from an EnergyPlus weather file (EPW) or a table."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from data_pipeline.errors import InputError
from data_pipeline.limits import WIND_HOURS
from data_pipeline.messages import Message
from data_pipeline.tables import Table
from data_pipeline.tables.headings import heading_key, words
from data_pipeline.tables.numbers import parse_numbers
from data_pipeline.tables.table import find_sheet
from data_pipeline.text import read_bytes, without_folders
from data_pipeline.wind.checks import check_directions, check_speeds
from data_pipeline.wind.hours import read_hours
from data_pipeline.wind.services import ANY_COLUMNS, WeatherService, service_of

FEWEST_HOURS = 24
_HOURS_IN_A_SEASON = 90 * 24
# Codes for a missing speed start at 99; no hourly mean comes near this.
_FASTEST_MPS = 75.0
_EPW_HEADER_LINES = 8
_EPW_HOUR, _EPW_DIRECTION, _EPW_SPEED = 3, 20, 21
_COMPASS = words("n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw")
_EVERY_WAY = ("calm", "vrb", "var", "variable")
_NO_VALUE = ("-", "na", "n/a", "nan", "null", "m")
# These mean "missing" in any unit, so they must not be converted into a valid speed.
_NO_SPEED = ("m", "99.9", "999", "999.0", "999.9", "9999")
# Clocks are rarely further than this from the sun: Spain's in summer are two and a half hours.
_OWN_ZONE_WITHIN_H = 3.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Wind:
    """The valid hours. `from_deg` is where the wind comes from; NaN if it is calm or variable.

    `hour_of_day` is as the file gives it, and is `utc_offset_h` ahead of UTC. That is NaN where
    the file gives local time.
    """

    hour_of_day: NDArray[np.float64]
    utc_offset_h: NDArray[np.float64]
    from_deg: NDArray[np.float64]
    speed_mps: NDArray[np.float64]
    warnings: tuple[str, ...]

    def local_hours(self, lon: float) -> NDArray[np.float64]:
        """Return the hours of the day in a town. UTC and far zones become its mean solar time."""
        behind_sun_h = (lon / 15 - self.utc_offset_h + 12) % 24 - 12
        is_foreign = (self.utc_offset_h == 0) | (np.abs(behind_sun_h) > _OWN_ZONE_WITHIN_H)
        return (self.hour_of_day + np.where(is_foreign, behind_sun_h, 0.0)) % 24


def read_wind(path: Path, *, encoding: str | None = None) -> Wind:
    """Return the hours that have both a speed and a direction, or are calm."""
    notes: list[str] = []
    is_epw = path.suffix.lower() == ".epw" or read_bytes(path, 12).lstrip(
        b"\xef\xbb\xbf"
    ).startswith(b"LOCATION,")
    columns = _read_epw(path) if is_epw else _read_table(path, encoding, notes)
    hour, utc_offset_h, from_deg, speed_mps = columns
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
    from_deg = np.where(undirected, np.nan, from_deg)[valid]
    if count < len(valid):
        notes.append(
            Message(
                "missing_wind",
                "{path}: {count:,} hour with missing wind was left out.",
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
    notes += check_speeds(path, speed_mps[valid]) + check_directions(path, from_deg)
    return Wind(
        hour_of_day=hour[valid],
        utc_offset_h=utc_offset_h[valid],
        from_deg=from_deg,
        speed_mps=speed_mps[valid],
        warnings=without_folders(notes, path),
    )


def _read_epw(path: Path) -> NDArray[np.float64]:
    rows = []
    # Split as bytes: as Latin-1 text, the Å of a UTF-8 name would hold a line break.
    lines = [line.decode("latin-1") for line in read_bytes(path).splitlines()]
    filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip(" ,\x1a")]
    WIND_HOURS.check(path, len(filled) - _EPW_HEADER_LINES)
    for number, line in filled[_EPW_HEADER_LINES:]:
        cells = line.split(",")
        try:
            # Hour 1 is the one that ends at 01:00.
            hour = (int(cells[_EPW_HOUR]) - 0.5) % 24
            wind = [float(cells[at] or "nan") for at in (_EPW_DIRECTION, _EPW_SPEED)]
            rows.append([hour, math.nan, *wind])
        except (ValueError, IndexError):
            raise InputError(
                f"{path}, line {number} is not an hour of an EPW file. Download the file again."
            ) from None
    return np.array(rows).reshape(-1, 4).T


def _read_table(path: Path, encoding: str | None, notes: list[str]) -> NDArray[np.float64]:
    sheet = find_sheet(path, ANY_COLUMNS, encoding=encoding, limit=WIND_HOURS)
    service = service_of(sheet.header)
    table = Table(sheet, service.columns)
    table.require(*service.columns)
    table.name_ignored()
    speed_mps = table.numbers("speed", missing=_NO_SPEED)
    if table.unit("speed") is None and heading_key(table.heading("speed")) != "speed":
        table.warnings.append(
            Message(
                "wind_without_unit",
                "{path}: column {heading!r} names no unit, and was read as m/s. Many services "
                "give km/h or knots; if so, head it 'speed (km/h)' or 'speed (knots)'.",
                path=path,
                heading=table.heading("speed"),
            )
        )
    columns = [*read_hours(table, sheet, service), _directions(table, service), speed_mps]
    notes += table.warnings
    return np.array(columns)


def _directions(table: Table, service: WeatherService) -> NDArray[np.float64]:
    """Return degrees: NaN where missing, and infinity for a wind that is calm or variable."""
    cells = [cell.lower().removesuffix("°").strip() for cell in table.text("direction")]
    named = {word: 22.5 * place for place, word in enumerate(_COMPASS)}
    named |= dict.fromkeys(_NO_VALUE, math.nan)
    named |= dict.fromkeys((*_EVERY_WAY, *service.variable), math.inf)
    angles = parse_numbers(
        ["" if cell in named else cell for cell in cells],
        where=lambda row: f"{table.where(row)}, column {table.heading('direction')!r}",
        file_mark=lambda: ".",
        warnings=table.warnings,
    )
    unit = table.heading_unit("direction")
    degrees = angles * (unit.factor if unit else 1.0)
    # North, rounded up in radians, is a little over 360°.
    degrees[(degrees > 360) & (degrees < 361)] = 360
    return np.array([named.get(cell, value) for cell, value in zip(cells, degrees, strict=True)])
