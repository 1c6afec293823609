"""Each truck's day as bars on a common axis of time."""

import math
from collections.abc import Sequence
from typing import Any

from maps.language import _
from maps.numbers import plain
from maps.wording import stop_name

_DAY_MINUTES = 1440
_MOST_TICKS = 7
_TICK_MINUTES = (5, 10, 15, 30, 60, 120, 180, 240, 360)

Row = dict[str, Any]


def clock(minutes: float) -> str:
    """Return minutes after midnight as a time of day.

    >>> clock(390.2), clock(1500)
    ('06:30', '01:00 (+1 day)')
    """
    days = round(minutes) // _DAY_MINUTES
    time = time_of_day(minutes)
    if not days:
        return time
    return _("{time} (+{count} day)", "{time} (+{count} days)", time=time, count=days)


def time_of_day(minutes: float) -> str:
    """Return the hours and minutes alone."""
    hours, rest = divmod(round(minutes) % _DAY_MINUTES, 60)
    return f"{hours:02}:{rest:02}"


def amount(load: float) -> str:
    """Return a load without the digits that a split or a reserve adds.

    >>> amount(32000), amount(8333.3333), amount(2.34567)
    ('32,000', '8,333', '2.346')
    """
    return plain(round(load) if load >= 1000 else float(f"{load:.4g}"))


def timeline(plan: Row, stops: Sequence[Row]) -> dict[str, Any]:
    """Return the ticks of the axis and each truck's bars, placed in per cent of the width."""
    trips, names = plan["trips"], {stop["id"]: stop_name(stop) for stop in stops}
    first, last = min(x["leaves"] for x in trips), max(x["returns"] for x in trips)
    wide_enough = [x for x in _TICK_MINUTES if (last - first) / x <= _MOST_TICKS - 1]
    step = min(wide_enough, default=_DAY_MINUTES)
    first = step * math.floor(first / step)
    last = max(step * math.ceil(last / step), first + step)

    def bar(kind: str, start: float, end: float, text: str) -> dict[str, Any]:
        return {
            "kind": kind,
            "left": round(100 * (start - first) / (last - first), 2),
            "width": round(100 * (end - start) / (last - first), 2),
            "title": _(
                "{start} to {end}: {activity}", start=clock(start), end=clock(end), activity=text
            ),
        }

    trucks: dict[int, dict[str, Any]] = {}
    for route, trip in zip(plan["routes"], trips, strict=True):
        new = {"number": trip["truck"] + 1, "depot": names[trip["depot"]], "trips": [], "bars": []}
        truck = trucks.setdefault(trip["truck"], new)
        bars = truck["bars"]
        if truck["trips"]:
            bars.append(
                bar("reload", truck["trips"][-1]["returns"], trip["leaves"], _("at the depot"))
            )
        truck["trips"].append(trip)
        bars.append(
            bar("drive", trip["leaves"], trip["returns"], _("trip {trip}", trip=trip["trip"] + 1))
        )
        visits = zip(route, *(trip[x] for x in ("arrives", "starts", "ends", "loads")), strict=True)
        for stop, arrives, starts, ends, load in visits:
            if starts - arrives >= 1:
                bars.append(
                    bar("wait", arrives, starts, _("waiting for {stop} to open", stop=names[stop]))
                )
            bars.append(
                bar(
                    "serve",
                    starts,
                    ends,
                    _("{load} to {stop}", load=amount(load), stop=names[stop]),
                )
            )
    ticks = [bar("", x, x, "") | {"text": time_of_day(x)} for x in range(first, last + 1, step)]
    return {"ticks": ticks, "trucks": list(trucks.values())}
