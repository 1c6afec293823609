"""The timetable and the loads of a plan's trips."""

from collections import Counter
from dataclasses import dataclass

from hazvrp_geo.strategies.plans import RoadPlan
from hazvrp_geo.study.settings import truck_of
from hazvrp_geo.town.fleet import rows_in_use, study_of_type
from hazvrp_geo.town.town import Town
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
