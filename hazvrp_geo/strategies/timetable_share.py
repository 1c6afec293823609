"""Lets the timetable set the share of trips by day.

Risk depends on that share, and the safer plans on risk. The cheapest plan depends on neither, so
its timetable sets the share, and the recommendation's is checked against it.
"""

from dataclasses import replace

from data_pipeline.messages import Message
from data_pipeline.progress import silent
from hazvrp_geo.strategies.fleet import dispatcher_for
from hazvrp_geo.strategies.plans import Mix
from hazvrp_geo.study.log import Log
from hazvrp_geo.town.day_share import day_share_of, has_clock_times, minutes_by_day
from hazvrp_geo.town.fleet import has_timetable
from hazvrp_geo.town.preparing import settled_town
from hazvrp_geo.town.town import Town
from hazvrp_geo.vrp.timetable import timetable

# One trip in ten. Less is within what a day's delays change.
_WORTH_A_WARNING = 0.1


def with_timetables_day_share(town: Town, log: Log) -> Town:
    """Return the town with day and night weighed as the cheapest plan drives."""
    if not _follows_timetable(town):
        return town
    log.progress("Timing the trips by day and by night", None)
    cheapest = dispatcher_for(town, log.continued(silent)).fork("").cheapest(town.study.seed)
    share = round(driven_day_share(town, [(1.0, cheapest)]), 2)
    inputs = replace(town.inputs, timetable_day_share=share)
    return settled_town(town.network, inputs, log, town.topology)


def check_day_share(town: Town, mix: Mix, log: Log) -> None:
    """Warn if the recommended mix drives at other hours than the figures assume."""
    if not _follows_timetable(town):
        return
    driven, counted = driven_day_share(town, mix), day_share_of(town.inputs)
    if abs(driven - counted) > _WORTH_A_WARNING:
        log.warn(
            Message(
                "timetable_at_other_hours",
                "The recommended timetable does {driven:.0%} of its driving by day, but the "
                "figures count {counted:.0%}, as the cheapest plan does. Run it again with "
                "--day-share {day_share} to compare.",
                driven=driven,
                counted=counted,
                day_share=f"{driven:.2f}",  # A flag takes a decimal point in every language.
            )
        )


def driven_day_share(town: Town, mix: Mix) -> float:
    """Return the share of a mix's driving that is by day. An empty leg counts as its risk does."""
    problem, by_day, total = town.problem, 0.0, 0.0
    for probability, plan in mix:
        times = timetable(problem, plan.routes, plan.minutes_by_route()) or []
        for route, trip, legs in zip(plan.routes, times, plan.legs_by_route(), strict=True):
            served = zip(route.stops, trip.starts, strict=True)
            onward = [start + problem.service_minutes[stop] for stop, start in served]
            for leaves, leg in zip([trip.leaves, *onward], legs, strict=True):
                weight = probability * leg.risk_factor
                by_day += weight * minutes_by_day(leaves, leaves + leg.minutes)
                total += weight * leg.minutes
    return by_day / total if total else day_share_of(town.inputs)


def _follows_timetable(town: Town) -> bool:
    tells_periods_apart = len(town.roads.exposure.periods) > 1
    is_timed = has_timetable(town.inputs) and has_clock_times(town.inputs)
    return tells_periods_apart and is_timed and town.study.day_share is None
