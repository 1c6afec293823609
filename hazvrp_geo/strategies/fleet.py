"""From a study's trucks and stops to the dispatcher that plans for them."""

import numpy as np

from data_pipeline.errors import InputError
from data_pipeline.stops import Stops
from hazvrp_geo.strategies.dispatcher import Dispatcher
from hazvrp_geo.study.log import Log
from hazvrp_geo.study.settings import Study
from hazvrp_geo.town.inputs import Inputs
from hazvrp_geo.town.town import Town
from hazvrp_geo.vrp.planner import TabuPlanner
from hazvrp_geo.vrp.problem import RoutingProblem


def check_fleet(inputs: Inputs) -> None:
    """Refuse trucks that cannot carry the demands, before any road is read."""
    routing_problem(inputs.study, inputs.needed_stops())


def dispatcher_for(town: Town, log: Log) -> Dispatcher:
    """Return the dispatcher of the town's trucks."""
    problem = routing_problem(town.study, town.stops)
    return Dispatcher(town, TabuPlanner(problem, town.study.shift_minutes))


def routing_problem(study: Study, stops: Stops) -> RoutingProblem:
    """Return the problem without its shift, which is enough to refuse bad demands early."""
    if study.capacity is None:
        raise InputError("There is no capacity. Give what one truck carries with --capacity.")
    service_minutes = stops.service_minutes.copy()
    service_minutes[0] = np.nan_to_num(service_minutes[0])
    try:
        return RoutingProblem(
            ids=stops.ids,
            demands=stops.demands,
            capacity=study.capacity,
            vehicles=study.vehicles,
            service_minutes=np.nan_to_num(service_minutes, nan=study.service_minutes),
        )
    except InputError as error:
        raise InputError(f"{study.stops}: {error}") from None
