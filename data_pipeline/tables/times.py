"""Times of day as people type them and as spreadsheets save them."""

import math
import re
import unicodedata

import numpy as np
from numpy.typing import NDArray

from data_pipeline.errors import InputError
from data_pipeline.messages import Message
from data_pipeline.tables.numbers import Stored
from data_pipeline.tables.table import Table

DAY_MINUTES = 1440.0

_UNSET = frozenset(["", "-", "–", "—", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "24/7"])
_DAYS = re.compile(r"(\d+) days?,? (.*)")
_DATE = re.compile(r"(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}),?[ t](\d.*)")
# Spreadsheets count days from the turn of 1900, or of 1904, and show a bare time on that date.
_EPOCH = re.compile(r"1899|190[04]")
_NUMBER = re.compile(r"\d*[.,]?\d+(e-\d+)?")
_CLOCK = re.compile(
    r"""(?P<hours>\d{1,2})
    (?:\s?[:.h]\s?(?P<minutes>[0-5]\d)(?:[:.](?P<seconds>[0-5]\d(?:[.,]\d+)?))?)?
    \s*(?:(?P<half>[ap])\.?\s?m\.?|h|hrs|uhr)?""",
    re.VERBOSE,
)


def read_times(table: Table, *columns: str) -> list[NDArray[np.float64]]:
    """Return each column in minutes after midnight, NaN where empty. They share one style."""
    cells = {column: [_tidied(cell) for cell in table.text(column)] for column in columns}
    counted = [column for column in columns if _counts_from_midnight(table, column)]
    on_clock = [cell for column in columns if column not in counted for cell in cells[column]]
    style = _number_style(on_clock)
    found = []
    for column in columns:
        if column in counted:
            found.append(_after_midnight(table, column))
            continue
        minutes = np.full(len(table), np.nan)
        for row, cell in enumerate(cells[column]):
            if cell in _UNSET:
                continue
            minutes[row] = (
                _from_number(cell, style) if _NUMBER.fullmatch(cell) else _from_text(cell)
            )
            if not minutes[row] < 2 * DAY_MINUTES:
                raise InputError(
                    f"{table.where(row)}, column {table.heading(column)!r}: "
                    f"{table.text(column)[row]!r} is not a clear time of day. "
                    "Type it as HH:MM, such as 06:30."
                )
        dates = [_DATE.fullmatch(cell) for cell in cells[column]]
        if any(date and not _EPOCH.search(date[1]) for date in dates):
            table.warnings.append(
                Message(
                    "dates_ignored",
                    "{path}: the dates in column {heading!r} were ignored. Its times hold for "
                    "every day.",
                    path=table.path,
                    heading=table.heading(column),
                )
            )
        found.append(minutes)
    if style == "dotted":
        table.warnings.append(
            Message(
                "decimal_times", "{path}: times such as 6.30 were read as 06:30.", path=table.path
            )
        )
    return found


def clock(minutes: float) -> str:
    """Return a time for a message.

    >>> clock(390.2), clock(1500)
    ('06:30', '01:00')
    """
    hours, rest = divmod(round(minutes) % round(DAY_MINUTES), 60)
    return f"{hours:02}:{rest:02}"


def _counts_from_midnight(table: Table, column: str) -> bool:
    """Say whether a column is in minutes or seconds. Hours are read as a clock shows them."""
    unit = table.heading_unit(column)
    return unit is not None and unit.base == "min" and unit.factor < 60


def _after_midnight(table: Table, column: str) -> NDArray[np.float64]:
    minutes = table.numbers(column)
    for row in np.flatnonzero((minutes < 0) | (minutes >= 2 * DAY_MINUTES)).tolist():
        raise InputError(
            f"{table.where(row)}, column {table.heading(column)!r}: {table.text(column)[row]!r} "
            "is not within two days after midnight. Type it as HH:MM, such as 06:30."
        )
    return minutes


def _tidied(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).strip().lower()
    return Stored(text) if isinstance(cell, Stored) else text


def _number_style(cells: list[str]) -> str:
    """Say what the bare numbers among some cells stand for."""
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    values = [float(cell.replace(",", ".")) for cell in numbers]
    if any(re.fullmatch(r"0\d{3}", cell) for cell in numbers):
        return "hhmm"
    if any(value % 1 for value in values) and max(values) < 2:
        return "share of a day"
    dotted = [x for x in numbers if re.fullmatch(r"\d\d?\.[0-5]\d", x) and type(x) is str]
    if any(value % 1 for value in values) and len(dotted) == len(numbers):
        return "dotted"
    return "hours"


def _from_number(cell: str, style: str) -> float:
    value = float(cell.replace(",", "."))
    if style == "share of a day":
        return float(round(value * DAY_MINUTES))
    if style == "dotted":
        return _from_text(cell)
    if style == "hhmm":
        return _from_text(f"{cell[:-2]}:{cell[-2:]}")
    # 6.5 may be 06:30 or 06:50, and 600 may be 06:00 or 10:00.
    return 60 * value if value.is_integer() and value <= 24 else math.nan


def _from_text(cell: str) -> float:
    with_days = _DAYS.fullmatch(cell)
    with_date = _DATE.fullmatch(cell)
    prefixed = with_days or with_date
    match = _CLOCK.fullmatch(prefixed[2] if prefixed else cell)
    if not match:
        return math.nan
    hours = int(match["hours"])
    if match["half"]:
        if not 1 <= hours <= 12:
            return math.nan
        hours = hours % 12 + (12 if match["half"] == "p" else 0)
    seconds = round(float((match["seconds"] or "0").replace(",", ".")))
    days = int(with_days[1]) if with_days else 0
    return days * DAY_MINUTES + 60 * hours + int(match["minutes"] or 0) + seconds / 60
