"""The trucks and the stops of a study, as a problem for a planner."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from data_pipeline.demands import depot_number, name_key
from data_pipeline.errors import InputError
from data_pipeline.fleet import COSTS, SIZES, FleetRow
from data_pipeline.limits import MAX_STOPS
from data_pipeline.messages import Message
from data_pipeline.stops import Stops
from data_pipeline.tables.ignored import IGNORED_SETTING
from data_pipeline.tables.times import DAY_MINUTES, clock
from hazvrp_geo.study.settings import Study, truck_of
from hazvrp_geo.town.inputs import Inputs
from hazvrp_geo.vrp.fleet import ALWAYS, FleetProblem, TruckType, Window

_NO_ROAD = "no legal road for its size leads there and back"
_NO_ROOM = "it is not among the stop's types"


def rows_in_use(inputs: Inputs) -> list[FleetRow]:
    """Return the fleet's rows that have trucks. A `Route.truck_type` indexes these."""
    return [row for row in inputs.fleet.rows if row.count] if inputs.fleet else []


def has_timetable(inputs: Inputs) -> bool:
    """Say whether a study has more to it than like trucks that each make one trip."""
    stops = inputs.needed_stops()
    terms = any(each.window or each.demand_sd for each in stops.terms.values())
    return bool(inputs.fleet or inputs.study.split or terms)


def study_of_type(study: Study, row: FleetRow) -> Study:
    """Return the study with the costs and sizes of one type of truck."""
    own: dict[str, Any] = {"permitted_weight_t": None} if "weight_t" in row.settings else {}
    own |= row.settings
    try:
        return replace(study, **own)
    except InputError as error:
        raise InputError(f"{row.where}: {error}") from None


def smallest_study(inputs: Inputs) -> Study:
    """Return the study of a truck that may use every road that any of the fleet may."""
    studies = [study_of_type(inputs.study, row) for row in rows_in_use(inputs)] or [inputs.study]
    if all(each == studies[0] for each in studies):
        return studies[0]
    trucks = [truck_of(each) for each in studies]
    least: dict[str, Any] = {x: min(getattr(truck, x) for truck in trucks) for x in SIZES}
    least |= {name: getattr(studies[0], name) for name in COSTS}
    return replace(studies[0], trailer=all(truck.trailer for truck in trucks), **least)


def depot_of(row: FleetRow, stops: Stops) -> int:
    """Return the number of a row's depot among the stops."""
    depot = depot_number(stops.ids[: stops.depots], row.depot)
    if depot is None:
        raise InputError(
            f"{row.where}: its depot {row.depot!r} cannot be reached from the depot "
            f"{stops.ids[0]!r}. Move it, or plan each depot's area as a study of its own."
        )
    return depot


def fleet_problem(
    inputs: Inputs, stops: Stops, reached: Sequence[Sequence[str]] = ()
) -> FleetProblem:
    """Return the problem. `reached` holds the ids that each type can drive to, if known."""
    study, customers = inputs.study, range(stops.depots, len(stops))
    service_minutes = np.nan_to_num(stops.service_minutes, nan=study.service_minutes)
    loading_minutes = np.nan_to_num(stops.service_minutes).tolist()
    service_minutes[: stops.depots] = 0.0
    fitting = {stop: _types_that_fit(inputs, stops, stop) for stop in customers}
    types = []
    for number, row in enumerate(rows_in_use(inputs)):
        depot = depot_of(row, stops)
        barred = {x: _NO_ROOM for x in customers if name_key(row.name) not in fitting[x]}
        if reached:
            own = set(reached[number])
            barred |= {stop: _NO_ROAD for stop in customers if stops.ids[stop] not in own}
        loading, reload = loading_minutes[depot], row.reload_minutes
        truck = TruckType(
            name=row.name,
            depot=depot,
            count=row.count,
            capacity=row.capacity,
            start=row.start,
            end=row.end,
            loading_minutes=loading,
            reload_minutes=None if reload is None else max(reload, loading),
            fixed_cost=row.fixed_cost,
            barred=barred,
        )
        types.append(truck)
    types = types or [_like_trucks(study, loading_minutes[0])]
    causes = [text for text in stops.warnings if getattr(text, "code", "") == IGNORED_SETTING]
    if has_timetable(inputs):
        types = [_within_hours(truck, stops, study, causes) for truck in types]
    windows = [_daily(stops.terms_of(stop).window, types) for stop in customers]
    spreads = [stops.terms_of(stop).demand_sd for stop in customers]
    return FleetProblem(
        ids=stops.ids,
        depots=stops.depots,
        types=tuple(types),
        demands=stops.demands.tolist(),
        demand_sd=[0.0] * stops.depots + spreads,
        service_minutes=service_minutes.tolist(),
        windows=[ALWAYS] * stops.depots + windows,
        service_level=study.service_level,
        shift_minutes=study.shift_minutes or math.inf,
        split=study.split,
        hidden_causes=tuple(dict.fromkeys(causes)),
    )


def needed_capacity(study: Study) -> float:
    """Return the capacity of a study without a fleet."""
    if study.capacity is None:
        raise InputError(
            "There is no capacity. Give what one truck carries with --capacity, or a --fleet."
        )
    return study.capacity


def _like_trucks(study: Study, loading_minutes: float) -> TruckType:
    return TruckType(
        name="truck",
        depot=0,
        count=study.vehicles or MAX_STOPS,
        capacity=needed_capacity(study),
        loading_minutes=loading_minutes,
        barred={},
    )


def _types_that_fit(inputs: Inputs, stops: Stops, stop: int) -> set[str]:
    """Return the names' keys. Blanks separate names only where no name fits otherwise."""
    rows = inputs.fleet.rows if inputs.fleet else ()
    known = {name_key(row.name) for row in rows}
    typed = name_key(stops.terms_of(stop).types)
    if typed in known:
        return {typed}
    if not known or typed in ("all", "any", "*", "-"):
        return known
    named = set()
    for part in map(str.strip, re.split(r"[;,|\n]", typed)):
        named |= {part} if part in known else set(re.findall(r"[^\s/+\[\]'\"]+", part))
    for name in sorted(named - known):
        names = ", ".join(dict.fromkeys(repr(row.name) for row in rows))
        raise InputError(
            f"{inputs.study.stops}: stop {stops.ids[stop]!r} has {name!r} among its types, but "
            f"the fleet has only {names}. Correct it, and separate several with semicolons."
        )
    return named or known


def _daily(window: Window | None, types: Sequence[TruckType]) -> tuple[Window, ...]:
    """Return each day's copy of a window that falls into some truck's working hours.

    Tomorrow's counts only for a truck whose hours are said to run that far.
    """
    if window is None:
        return ALWAYS
    found = []
    for days in (-1, 0, 1):
        opens, closes = (time + days * DAY_MINUTES for time in window)
        working = [each for each in types if days < 1 or each.end < math.inf]
        if any(each.start < closes and opens < each.end for each in working):
            found.append((max(opens, 0.0), closes))
    return tuple(found)


def _within_hours(truck: TruckType, stops: Stops, study: Study, causes: list[str]) -> TruckType:
    """Cut a truck's hours to its depot's, and to those for which timed bans were read.

    Each cut is added to the `causes` that a refusal names.
    """
    depot_hours = Message(
        "depot_hours", "the hours of its depot {depot!r}", depot=stops.ids[truck.depot]
    )
    limits = {
        "--delivery-hours": _delivery_spans(study),
        depot_hours: [stops.terms_of(truck.depot).window],
    }
    for name, daily in limits.items():
        windows = [window for span in daily for window in _daily(span, [truck])]
        if not windows:
            raise InputError(
                f"The working hours of {truck.name!r} lie outside {name}. "
                "Change those, or the fleet's start and end."
            )
        spans = [(max(opens, truck.start), min(closes, truck.end)) for opens, closes in windows]
        start, end = max(spans, key=lambda span: span[1] - span[0])
        if (start, end) != (truck.start, truck.end):
            has_gap = any(opens < start or closes > end for opens, closes in spans)
            causes.append(_cut_hours(truck, name, (start, end), has_gap=has_gap))
        truck = replace(truck, start=start, end=end)
    return truck


def _cut_hours(truck: TruckType, limit: str, span: Window, *, has_gap: bool) -> Message:
    values = {"name": truck.name, "limit": limit, "start": clock(span[0]), "end": clock(span[1])}
    if has_gap:
        return Message(
            "longest_span",
            "A truck works in one unbroken span, so {name!r} keeps to the longest span of "
            "{limit}, {start} to {end}. To use another span, give the fleet a row that starts and "
            "ends within it.",
            **values,
        )
    return Message(
        "hours_cut", "{name!r} works from {start} to {end} because of {limit}.", **values
    )


def _delivery_spans(study: Study) -> list[Window | None]:
    """Return each unbroken span of the week's delivery hours; None for one of a day or more."""
    week = f"{truck_of(study).hours.minutes:0{7 * round(DAY_MINUTES)}b}"[::-1]
    spans: list[Window | None] = []
    # The week is doubled for a span that runs from Sunday into Monday.
    for run in re.finditer("1+", 2 * week):
        start, minutes = run.start() % DAY_MINUTES, len(run[0])
        spans.append((start, start + minutes) if minutes < DAY_MINUTES else None)
    return spans
