"""The hour of the day in a table of wind, and the time zone that it is in."""

import math
import re
from datetime import datetime
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

from data_pipeline.errors import InputError
from data_pipeline.messages import Message
from data_pipeline.tables import Table
from data_pipeline.tables.sheets import Sheet
from data_pipeline.wind.services import WeatherService

_CLOCK = re.compile(
    r"(?<![\d:+-])(?P<hour>\d{1,2}):(?P<minute>[0-5]\d)(?::\d\d(?:[.,]\d+)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\b\.?|h\b|uhr\b)?\s*(?P<zone>.*)",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d[T:]?(?P<hour>[0-2]\d)(?P<minute>[0-5]\d)?")
# A spreadsheet counts days, and these are the years from 1954 to 2064.
_SERIAL = re.compile(r"[2-5]\d{4}([.,]\d+)?")
_OFFSET = re.compile(r"(?:utc|gmt)?\s*([+-])(\d{1,2})(?::?([0-5]\d))?")
_LOCAL = re.compile(r"|local( time)?|lst|lt|ortszeit|iso ?8601|h|hours?|[-ymdhst:./ ]{4,}|[\d./-]+")
_NAMED_OFFSETS_H = {"z": 0, "ut": 0, "mez": 1, "mesz": 2, "cest": 2, "bst": 1, "eest": 3}
_NAMED_OFFSETS_H |= {"edt": -4, "cdt": -5, "mdt": -6, "pdt": -7, "pst": -8}


def read_hours(
    table: Table, sheet: Sheet, service: WeatherService
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return each row's hour as written, and how far that is ahead of UTC; NaN for local time."""
    of_file_h = _offset_of_file_h(table, sheet, service)
    hours, offsets_h = np.empty(len(table)), np.full(len(table), of_file_h)
    known: dict[str, float] = {}
    for row, text in enumerate(table.text("time")):
        hours[row], zone = _hour_and_zone(table, row, text)
        if zone and zone not in known:
            known[zone] = _offset_h(zone, table.where(row))
        if zone and not math.isnan(known[zone]):
            offsets_h[row] = known[zone]
    return (hours - 0.5 * service.hour_ends) % 24, offsets_h


def _offset_of_file_h(table: Table, sheet: Sheet, service: WeatherService) -> float:
    heading = table.heading("time")
    if named := re.search(r"[(\[]([^)\]]*)|[\s_](utc|gmt)$|^(local)", heading, re.IGNORECASE):
        zone = named[1] or named[2] or named[3] or ""
        offset_h = _offset_h(zone, f"{table.path}, column {heading!r}")
        if not math.isnan(offset_h) or zone.lower().startswith("local"):
            return offset_h
    # Open-Meteo describes the place in a small table above the header.
    for (_, names), (_, values) in zip(sheet.titles, sheet.titles[1:], strict=False):
        seconds = dict(zip(names, values, strict=False)).get("utc_offset_seconds", "")
        if re.fullmatch(r"-?\d+", seconds):
            return int(seconds) / 3600
    if service.zone_is_optional:
        table.warnings.append(
            Message(
                "wind_taken_as_utc",
                "{path} has the columns of {service}, so its times were read as UTC. If you "
                "asked for local times, head their column 'time (local)'.",
                path=table.path,
                service=service.name,
            )
        )
    return 0.0 if service.in_utc else math.nan


def _hour_and_zone(table: Table, row: int, text: str) -> tuple[float, str]:
    if (clock := _CLOCK.search(text)) and int(clock["hour"]) <= 24:
        hour = int(clock["hour"])
        if clock["half"]:
            hour = hour % 12 + 12 * (clock["half"].lower() == "p")
        return hour + int(clock["minute"]) / 60, clock["zone"]
    if (compact := _COMPACT.fullmatch(text)) and int(compact["hour"]) <= 24:
        return int(compact["hour"]) + int(compact["minute"] or 0) / 60, ""
    if _SERIAL.fullmatch(text):
        return round(float(text.replace(",", ".")) % 1 * 24 * 60) / 60, ""
    if text.isdecimal() and int(text) <= 24:
        return int(text), ""
    raise InputError(
        f"{table.where(row)}: cannot read the time {text!r}. Write it like 2024-06-30 14:00."
    )


def _offset_h(zone: str, where: str) -> float:
    """Return how far a zone is ahead of UTC; NaN if the text says local time, or only a format."""
    key = zone.strip().lower().replace("−", "-").removeprefix("in ")
    if offset := _OFFSET.fullmatch(key):
        return (int(offset[2]) + int(offset[3] or 0) / 60) * (-1 if offset[1] == "-" else 1)
    if key in ("utc", "gmt") or key in _NAMED_OFFSETS_H:
        return _NAMED_OFFSETS_H.get(key, 0)
    if _LOCAL.fullmatch(key):
        return math.nan
    for name in available_timezones():
        if name.lower() == key and (ahead := ZoneInfo(name).utcoffset(datetime(2024, 1, 1))):
            return ahead.total_seconds() / 3600
        if name.lower() == key:
            return 0.0
    raise InputError(
        f"{where}: {zone!r} is not a known time zone. Write it like UTC or UTC+1, or leave it out "
        "if the times are local."
    )
