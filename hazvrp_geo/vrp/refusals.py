"""Says which stops a fleet cannot serve, and which limit is to blame."""

import math
from collections.abc import Sequence
from dataclasses import replace

from data_pipeline.limits import MAX_STOPS
from data_pipeline.tables.times import DAY_MINUTES, clock
from hazvrp_geo.study.log import some_of
from hazvrp_geo.vrp.fleet import ALWAYS, FleetProblem, TruckType
from hazvrp_geo.vrp.planner import LegMatrices
from hazvrp_geo.vrp.problem import FULL, NoPlanError
from hazvrp_geo.vrp.route import Plan, Route
from hazvrp_geo.vrp.timetable import timetable

_MOST_EXPLAINED = 10


def check_loads(problem: FleetProblem) -> None:
    """Refuse stops that no truck may serve, or whose demand none can carry."""
    lines, visits = [], 0.0
    for stop in problem.customers:
        name, capacity = repr(problem.ids[stop]), problem.largest_capacity(stop)
        if not capacity:
            reasons = dict.fromkeys(f"{x.name!r}: {x.barred[stop]}" for x in problem.types)
            lines.append(
                f"No type of truck can serve stop {name} ({'; '.join(reasons)}). "
                "Add a type that can, or drop the stop."
            )
            continue
        visits += math.ceil(problem.room_needed(stop) / capacity / FULL)
        if problem.is_too_large(stop) and not (problem.split and problem.demands[stop]):
            demand = f"{problem.demands[stop]:.12g}"
            if problem.demand_sd[stop]:
                level = f"{100 * problem.service_level:g}%"
                demand += f" ({problem.room_needed(stop):.6g} at a service level of {level})"
            lines.append(
                f"Stop {name} has a demand of {demand}, above the capacity of {capacity:.12g} of "
                "the largest truck that can serve it. Raise the capacity, or add --split."
            )
    _refuse(lines)
    if visits > MAX_STOPS:
        raise NoPlanError(
            f"The demands need {visits:,.0f} visits; the limit is {MAX_STOPS:,}. "
            "Check that the demands and the capacity are in the same unit."
        )


def check_windows(problem: FleetProblem) -> None:
    """Refuse stops that are closed whenever trucks work."""
    closed = [repr(problem.ids[stop]) for stop in problem.customers if not problem.windows[stop]]
    if closed:
        hours = ", ".join(dict.fromkeys(map(_hours, problem.types)))
        line = (
            f"The window (open to close) of stop {some_of(closed)} lies outside the trucks' "
            f"working hours ({hours}). Widen the window, or change those hours."
        )
        _refuse([line], *problem.hidden_causes)


def check_times(problem: FleetProblem, matrices: Sequence[LegMatrices]) -> None:
    """Refuse stops that no truck can serve in time, even on a trip of their own."""
    check_windows(problem)
    lines = []
    for stop in problem.customers:
        reasons = [
            _why_late(problem, number, stop, matrices[number])
            for number, truck in enumerate(problem.types)
            if stop not in truck.barred
            and (problem.is_too_large(stop) or problem.room_needed(stop) <= truck.capacity * FULL)
        ]
        if all(reasons):
            lines.append(
                f"Stop {problem.ids[stop]!r} cannot be served in time: {'; '.join(reasons)}."
            )
    if lines:
        remedy = "Widen the window, lengthen the hours or the shift, or drop the stop."
        _refuse(lines, remedy, *problem.hidden_causes)


def relaxations(problem: FleetProblem) -> dict[str, FleetProblem]:
    """Return the problem without each of its limits in turn, by the limit's name."""
    types, stops = problem.types, len(problem.ids)
    found = {}
    if any(own != ALWAYS for own in problem.windows):
        found["the stops' windows (open, close)"] = replace(problem, windows=[ALWAYS] * stops)
    if any(each.start > 0 or each.end < math.inf for each in types):
        all_day = tuple(replace(each, start=0.0, end=math.inf) for each in types)
        found["the trucks' working hours (start, end)"] = replace(problem, types=all_day)
    if problem.shift_minutes < math.inf:
        words = f"the shift of {problem.shift_minutes:g} minutes"
        found[words] = replace(problem, shift_minutes=math.inf)
    if any(problem.demand_sd):
        words = f"the service level of {100 * problem.service_level:g}%"
        found[words] = replace(problem, demand_sd=[0.0] * stops)
    ample = sum(map(problem.room_needed, problem.customers))
    larger = tuple(replace(each, capacity=max(each.capacity, ample)) for each in types)
    found["the trucks' capacity"] = replace(problem, types=larger)
    return found


def no_plan(problem: FleetProblem, fullest: Plan, binding: Sequence[str]) -> NoPlanError:
    """Return the error for a search that failed, though each stop can be served alone."""
    brought = dict.fromkeys(problem.customers, -1e-12)
    for route in fullest:
        for stop, load in zip(route.stops, problem.loads(route), strict=True):
            brought[stop] = max(brought[stop], 0.0) + load
    short = [repr(problem.ids[x]) for x in brought if brought[x] * FULL < problem.demands[x]]
    counts = ", ".join(f"{x.count} {x.name!r} of capacity {x.capacity:.12g}" for x in problem.types)
    text = f"No plan was found that serves every stop with this count of trucks: {counts}."
    if short:
        text += f" The fullest plan leaves out stop {some_of(short)}."
    if binding:
        text += f" The limit that binds is {', or else '.join(binding)}. Ease that, or add trucks"
    else:
        text += " The limits on load and on time bind together. Add trucks"
    once = any(each.reload_minutes is None for each in problem.types)
    text += ", or let them reload (reload_minutes)." if once else "."
    return NoPlanError("\n".join([text, *problem.hidden_causes]))


def _why_late(problem: FleetProblem, number: int, stop: int, matrices: LegMatrices) -> str:
    """Return why a type cannot serve a stop on a trip of its own; empty if it can."""
    truck = problem.types[number]
    route = Route(stops=(stop,), truck_type=number, depot=truck.depot)
    out, back = (float(matrices.minutes[leg]) for leg in route.legs)
    if timetable(problem, (route,), [[out, back]]):
        return ""
    arrives = truck.start + truck.loading_minutes + out
    openings = [opens for opens, closes in problem.windows[stop] if closes >= arrives]
    if not openings:
        closes = clock(problem.windows[stop][-1][1])
        return (
            f"{truck.name!r} arrives at {clock(arrives)} at best, but its window closes at {closes}"
        )
    returns = max(arrives, openings[0]) + problem.service_minutes[stop] + back
    if returns > truck.end:
        return (
            f"{truck.name!r} is back at {clock(returns)} at best, after the end of its working "
            f"hours ({_hours(truck)})"
        )
    minutes = truck.loading_minutes + out + problem.service_minutes[stop] + back
    return (
        f"{truck.name!r} takes at least {minutes:.6g} minutes, more than the shift of "
        f"{problem.shift_minutes:g}"
    )


def _hours(truck: TruckType) -> str:
    if truck.end > 2 * DAY_MINUTES:
        return f"from {clock(truck.start)}"
    return f"{clock(truck.start)} to {clock(truck.end)}"


def _refuse(lines: list[str], *remedy: str) -> None:
    if lines:
        more = len(lines) - _MOST_EXPLAINED
        rest = [f"... and {more} more."] if more > 0 else []
        raise NoPlanError("\n".join([*lines[:_MOST_EXPLAINED], *rest, *remedy]))
