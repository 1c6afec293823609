"""PyVRP and OR-Tools on whole-number costs. Each is imported only where it is used."""

import math
import time

import numpy as np

from hazvrp_geo.vrp.problem import Routes, RoutingProblem
from risk_models.arrays import Floats


def pyvrp_plan(
    problem: RoutingProblem,
    cost: Floats,
    *,
    stop: object,
    seed: int,
    start: Routes | None = None,
    tuned: bool = False,
) -> Routes:
    """Run PyVRP until `stop`, one of its stopping criteria.

    `tuned` adapts its penalties sooner than its defaults, which suits short runs.
    """
    import pyvrp

    distances = np.round(cost).astype(np.int64)
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in problem.ids],
        clients=[
            pyvrp.Client(stop, delivery=[int(problem.demands[stop])])
            for stop in range(1, len(problem.ids))
        ],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[pyvrp.VehicleType(problem.most_routes, capacity=[int(problem.capacity)])],
        distance_matrices=[distances],
        duration_matrices=[np.zeros_like(distances)],
    )
    initial = start and pyvrp.Solution(data, [[stop - 1 for stop in route] for route in start])
    penalty = {"max_penalty": 1000, "solutions_between_updates": 100} if tuned else {}
    params = pyvrp.SolveParams(penalty=pyvrp.PenaltyParams(**penalty))
    best = pyvrp.solve(
        data, stop, seed=seed, collect_stats=False, params=params, initial_solution=initial
    ).best
    return tuple(
        tuple(visit.idx + 1 for visit in route if visit.is_client()) for route in best.routes()
    )


def ortools_plan(problem: RoutingProblem, cost: Floats, *, deadline: float) -> Routes:
    """Run OR-Tools' savings and guided local search until the process has used so much CPU."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    fleet = min(problem.most_routes, math.ceil(1.3 * problem.fewest_routes) + 3)
    nodes = pywrapcp.RoutingIndexManager(len(cost), fleet, 0)
    model = pywrapcp.RoutingModel(nodes)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(cost.astype(int).tolist()))
    loads = model.RegisterUnaryTransitVector(problem.demands.astype(int).tolist())
    model.AddDimension(loads, 0, int(problem.capacity), True, "load")

    def stop_if_late() -> None:
        if time.process_time() > deadline:
            model.solver().FinishCurrentSearch()

    model.AddAtSolutionCallback(stop_if_late)
    settings = pywrapcp.DefaultRoutingSearchParameters()
    settings.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PARALLEL_SAVINGS
    settings.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    settings.time_limit.seconds = math.ceil(5 * (deadline - time.process_time()))
    solution = model.SolveWithParameters(settings)
    routes = []
    for vehicle in range(fleet):
        route, index = [], model.Start(vehicle)
        while not model.IsEnd(index := solution.Value(model.NextVar(index))):
            route.append(nodes.IndexToNode(index))
        routes.append(tuple(route))
    return tuple(filter(None, routes))
