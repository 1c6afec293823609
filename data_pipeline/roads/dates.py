"""Dates and ranges of dates in a condition, and whether they have passed."""

import re
from datetime import date

from data_pipeline.errors import InputError

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# From 2010 on, so that hours written as "1900-2000" are not taken for years that have passed.
_YEAR = r"20[1-9]\d(?!\d)"
_MONTH = "(?:" + "|".join(_MONTHS) + ")(?![a-z])"
_DAY = r"[0-3]?\d(?!\d|:\d\d)"
_CLOCK = r"\d{1,2}:\d\d"
# 2024-03-01, 1.3.2024 and "1 Mar 2024" are no opening_hours syntax, but mappers write them.
_POINT = (
    rf"(?:{_YEAR}-[01]\d-[0-3]\d|[0-3]?\d\.[01]?\d\.{_YEAR}|{_DAY}\s*{_MONTH}\s*{_YEAR}"
    rf"|(?:{_YEAR}\s*)?{_MONTH}(?:\s*{_DAY})?|{_YEAR})"
)
DATES = (
    rf"{_POINT}\s+{_CLOCK}\s*-\s*{_POINT}\s+{_CLOCK}"
    rf"|{_POINT}(?:\s*-\s*(?:{_POINT}|{_DAY}))?\+?:?"
)


def parse_start_date(text: str | None) -> date:
    """Return the user's first day of driving; without one, today."""
    if text is None:
        return date.today()
    try:
        return date.fromisoformat(text.strip())
    except ValueError:
        raise InputError(
            f"Cannot read the start date {text!r}. Write it like 2030-01-31."
        ) from None


def has_passed(text: str, today: date) -> bool:
    """Return whether a match of `DATES` ends before today. One with no year comes round again.

    >>> [has_passed(x, date(2024, 3, 1)) for x in ("2023 nov-feb", "2023 nov-mar", "jan 01")]
    [True, False, False]
    """
    if "+" in text:
        return False
    points = re.findall(f"{_POINT}|{_DAY}", re.sub(_CLOCK, "", text))
    start_year, start_month, start_day = _parts(points[0])
    year, month, day = _parts(points[-1])
    if year is None:
        if start_year is None:
            return False
        # As in "2023 dec 20-24" and "2023 nov-feb", the end takes what it lacks from the start.
        if month is None and day is not None:
            month = (start_month or 12) + (day < (start_day or 1))
        year = start_year + ((month or 12, day or 31) < (start_month or 1, start_day or 1))
    end = (year, month or 12, day or 31)
    if end[1] > 12:
        end = (year + 1, 1, end[2])
    return end < (today.year, today.month, today.day)


def _parts(point: str) -> tuple[int | None, int | None, int | None]:
    """Return the year, month and day, as far as they are given."""
    numbers = [int(digits) for digits in re.findall(r"\d+", point)]
    if len(numbers) == 3:
        year, month, day = numbers[::-1] if "." in point else numbers
        return year, month, day
    return (
        next((number for number in numbers if number > 99), None),
        next((number for number, name in enumerate(_MONTHS, 1) if name in point), None),
        next((number for number in numbers if number <= 99), None),
    )
