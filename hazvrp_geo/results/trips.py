"""The timetable and the loads of a plan's trips."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass

from data_pipeline.messages import Message
from hazvrp_geo.strategies.plans import Mix, RoadPlan
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import truck_of
from hazvrp_geo.town.fleet import has_timetable, rows_in_use, study_of_type
from hazvrp_geo.town.town import Town
from hazvrp_geo.vrp.breaks import MOST_DRIVING_MINUTES, longest_driving_minutes
from hazvrp_geo.vrp.timetable import timetable

_SIZES = "weight_t", "axle_load_t", "height_m", "width_m", "length_m"


@dataclass(frozen=True, kw_only=True)
class Trip:
    """One route of a plan. Times are minutes after midnight, and pass 1440 on the next day.

    Attributes
    ----------
    truck, trip
        The number of the truck in the plan, and of this trip in its day. Both count from 0.
    arrives, starts, ends, loads
        For each stop: the arrival, the start and end of service, and the mean amount delivered.
    reserve
        What is carried beyond the loads, for uncertain demand.
    """

    truck: int
    trip: int
    type: str
    depot: str
    leaves: float
    returns: float
    arrives: list[float]
    starts: list[float]
    ends: list[float]
    loads: list[float]
    reserve: float
    capacity: float
    size: dict[str, float]


class Timetabler:
    """Works out the trips of a town's plans from the paths that they drive."""

    def __init__(self, town: Town) -> None:
        self._problem = town.problem
        studies = [study_of_type(town.study, row) for row in rows_in_use(town.inputs)]
        self._trucks = [truck_of(study) for study in studies or [town.study]]

    def trips(self, plan: RoadPlan) -> list[Trip]:
        """Return a trip for each route. A late or overloaded plan is never reported."""
        problem, minutes = self._problem, plan.minutes_by_route()
        times = timetable(problem, plan.routes, minutes)
        if times is None or not all(map(problem.fits, plan.routes)):
            raise RuntimeError("A strategy chose a plan that is late or overloaded.")
        found, driven = [], Counter[int]()
        for route, own, driving in zip(plan.routes, times, minutes, strict=True):
            truck = problem.types[route.truck_type]
            served = zip(route.stops, own.starts, strict=True)
            ends = [start + problem.service_minutes[stop] for stop, start in served]
            onward = zip(ends[:-1], driving[1:-1], strict=True)
            trip = Trip(
                truck=route.truck,
                trip=driven[route.truck],
                type=truck.name,
                depot=problem.ids[route.depot],
                leaves=own.leaves,
                returns=own.returns,
                arrives=[own.starts[0], *(end + leg for end, leg in onward)],
                starts=own.starts,
                ends=ends,
                loads=list(problem.loads(route)),
                reserve=problem.reserve(route),
                capacity=truck.capacity,
                size={name: getattr(self._trucks[route.truck_type], name) for name in _SIZES},
            )
            found.append(trip)
            driven[route.truck] += 1
        return found


def warn_of_timetable(town: Town, mix: Mix, log: Log) -> None:
    """Warn if a driver of the recommended mix needs a break that the plan does not have."""
    days = [legs for _, plan in mix for legs in _drivers_days(town, plan)]
    longest = max(map(longest_driving_minutes, days), default=0.0)
    if longest > MOST_DRIVING_MINUTES:
        log.warn(
            Message(
                "no_break",
                "A driver is at the wheel for {hours:.1f} hours with no break of 45 minutes; the "
                "EU allows 4.5. No breaks are planned, so add one to the timetable, or lower "
                "--shift-minutes.",
                hours=math.ceil(longest / 6) / 10,
            )
        )


def _drivers_days(town: Town, plan: RoadPlan) -> list[list[tuple[float, float]]]:
    """Return, for each truck, the minutes of waiting before each leg and of driving it."""
    minutes = plan.minutes_by_route()
    if not has_timetable(town.inputs):
        return [[(0.0, leg) for leg in driving] for driving in minutes]
    days: dict[int, list[tuple[float, float]]] = defaultdict(list)
    ready: dict[int, float] = {}
    trips = Timetabler(town).trips(plan)
    for route, trip, driving in zip(plan.routes, trips, minutes, strict=True):
        at_depot = trip.leaves - ready.get(trip.truck, trip.leaves)
        at_stops = [
            start - arrival for start, arrival in zip(trip.starts, trip.arrives, strict=True)
        ]
        days[trip.truck] += zip([at_depot, *at_stops], driving, strict=True)
        reload_minutes = town.problem.types[route.truck_type].reload_minutes
        ready[trip.truck] = trip.returns + (reload_minutes or 0.0)
    return list(days.values())
