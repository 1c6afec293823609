"""From a study's trucks and stops to the dispatcher that plans for them."""

import math
from contextlib import suppress

import numpy as np

from data_pipeline.errors import InputError
from data_pipeline.messages import Message
from hazvrp_geo.strategies.dispatcher import Dispatcher
from hazvrp_geo.study.log import Log
from hazvrp_geo.town.checks import check_destination_roads, check_link_turns
from hazvrp_geo.town.fleet import fleet_problem, has_timetable, rows_in_use, study_of_type
from hazvrp_geo.town.inputs import Inputs
from hazvrp_geo.town.town import Town
from hazvrp_geo.vrp import refusals
from hazvrp_geo.vrp.fleet import ALWAYS, FleetProblem
from hazvrp_geo.vrp.planner import Planner, TabuPlanner
from hazvrp_geo.vrp.problem import RoutingProblem


def check_fleet(inputs: Inputs) -> None:
    """Refuse trucks that cannot carry the demands, before any road is read."""
    study, rows = inputs.study, rows_in_use(inputs)
    problem = fleet_problem(inputs, inputs.needed_stops())
    for row in rows:
        study_of_type(study, row)
    if study.vehicles and study.vehicles < sum(row.count for row in rows):
        raise InputError(
            f"{study.fleet} has more trucks than --vehicles {study.vehicles}. "
            "Leave out --vehicles, and give each type's count in the fleet."
        )
    try:
        if not has_timetable(inputs):
            _routing_problem(problem)
        elif not study.skip_unreachable:
            refusals.check_loads(problem)
            refusals.check_windows(problem)
    except InputError as error:
        unsplit = not has_timetable(inputs) and any(map(problem.is_too_large, problem.customers))
        hint = " --split serves it in several visits." if unsplit else ""
        raise InputError(f"{study.stops}: {error}{hint}") from None


def dispatcher_for(town: Town, log: Log) -> Dispatcher:
    """Return the dispatcher of the town's trucks."""
    inputs, study = town.inputs, town.study
    if inputs.fleet and study.capacity is not None:
        log.warn(
            Message("capacity_ignored", "--capacity was ignored: the fleet gives each type's own.")
        )
    if not inputs.fleet and any(each.types for each in town.stops.terms.values()):
        log.warn(
            Message("types_ignored", "The stops' types were ignored, since there is no --fleet.")
        )
    for own in dict.fromkeys(town.by_type):
        # A larger truck may meet turns and signs that the town's smallest does not.
        if own is not None and own.roads is not town.roads:
            check_destination_roads(log, own.stops, own.router, own.roads)
            check_link_turns(log, own.router, own.roads, every_link=False)
    return Dispatcher(town, _planner(town.problem, has_timetable(inputs)))


def _planner(problem: FleetProblem, timetabled: bool) -> Planner:
    """Return savings and tabu search wherever they apply, and otherwise PyVRP."""
    truck = problem.types[0]
    longest = min(problem.shift_minutes, truck.end - truck.start)
    shift_minutes = longest if longest < math.inf else None
    if not timetabled:
        return TabuPlanner(_routing_problem(problem), shift_minutes)
    from hazvrp_geo.vrp.fleet_planner import FleetPlanner  # Only these studies load PyVRP.

    planner = FleetPlanner(problem)
    if _is_plain(problem):
        # A demand may need splitting. If trucks are too few, the other planner names the stops.
        with suppress(InputError):
            return TabuPlanner(_routing_problem(problem), shift_minutes, fallback=planner)
    return planner


def _is_plain(problem: FleetProblem) -> bool:
    truck, *others = problem.types
    if others or problem.depots > 1 or truck.barred or truck.fixed_cost:
        return False
    always_open = all(own == ALWAYS for own in problem.windows)
    return always_open and truck.reload_minutes is None and not any(problem.demand_sd)


def _routing_problem(problem: FleetProblem) -> RoutingProblem:
    """Return a plain problem without its shift, which needs the minutes of the legs."""
    (truck,) = problem.types
    return RoutingProblem(
        ids=problem.ids,
        demands=np.array(problem.demands),
        capacity=truck.capacity,
        vehicles=truck.count if truck.count < len(problem.customers) else None,
        service_minutes=np.array([truck.loading_minutes, *problem.service_minutes[1:]]),
    )
