"""The share of a study's trips that are made by day."""

import math

import numpy as np

from data_pipeline.fleet import FleetRow
from data_pipeline.roads.hours import parse_delivery_hours
from data_pipeline.tables.times import DAY_MINUTES
from hazvrp_geo.town.fleet import rows_in_use
from hazvrp_geo.town.inputs import Inputs
from hazvrp_geo.vrp.fleet import Window
from risk_models.arrays import Floats

# Sunrise and sunset, on average over a year.
DAY_STARTS_HOUR, DAY_ENDS_HOUR = 6, 18
_MINUTES = np.arange(round(DAY_MINUTES))
_BY_DAY = (_MINUTES // 60 >= DAY_STARTS_HOUR) & (_MINUTES // 60 < DAY_ENDS_HOUR)


def day_share_of(inputs: Inputs) -> float:
    """Return the user's share, or else the timetable's, or else that of the possible hours."""
    for share in (inputs.study.day_share, inputs.timetable_day_share):
        if share is not None:
            return share
    week = parse_delivery_hours(inputs.study.delivery_hours).minutes
    bits = f"{week:0{7 * len(_MINUTES)}b}"[::-1]
    possible = np.array(list(bits), dtype=float).reshape(7, -1).sum(axis=0)
    working = [row.count * _minutes_in(_hours_of(row)) for row in rows_in_use(inputs)]
    possible = _narrowed(possible, np.sum(working, axis=0)) if working else possible
    stops = inputs.stops
    customers = range(stops.depots, len(stops)) if stops else ()
    windows = [stops.terms_of(stop).window for stop in customers] if stops else []
    if not any(windows):
        return _share_by_day(possible)
    by_stop = [_share_by_day(_narrowed(possible, _minutes_in(window))) for window in windows]
    return math.fsum(by_stop) / len(by_stop)


def has_clock_times(inputs: Inputs) -> bool:
    """Say whether the user set any hours. Without them a timetable just starts at midnight."""
    has_windows = inputs.stops and any(terms.window for terms in inputs.stops.terms.values())
    has_shifts = any(map(_hours_of, rows_in_use(inputs)))
    return bool(has_windows or has_shifts or inputs.study.delivery_hours)


def minutes_by_day(start: float, end: float) -> float:
    """Return how much of a span is by day. Its times are minutes after the first midnight.

    >>> minutes_by_day(330, 400), minutes_by_day(1000, 1810)
    (40.0, 90.0)
    """

    def since_midnight(time: float) -> float:
        days, minute = divmod(time, DAY_MINUTES)
        length = 60.0 * (DAY_ENDS_HOUR - DAY_STARTS_HOUR)
        return days * length + min(max(minute - 60.0 * DAY_STARTS_HOUR, 0.0), length)

    return since_midnight(end) - since_midnight(start)


def _hours_of(row: FleetRow) -> Window | None:
    """Return a row's working hours. With a start and no end, they run to midnight."""
    if row.end < math.inf:
        return row.start, row.end
    return (row.start, DAY_MINUTES) if row.start else None


def _minutes_in(window: Window | None) -> Floats:
    """Return 1 for each minute of the day in a window. An appointment has one minute."""
    opens, closes = window or (0.0, DAY_MINUTES)
    return np.asarray((_MINUTES - opens) % DAY_MINUTES < max(closes - opens, 1.0), dtype=float)


def _narrowed(possible: Floats, allowed: Floats) -> Floats:
    """Return the minutes in both. If there are none, the planner will say so."""
    both = possible * allowed
    return both if both.any() else possible


def _share_by_day(minutes: Floats) -> float:
    return float(minutes[_BY_DAY].sum() / minutes.sum())
