import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from hazvrp_geo.vrp.fleet import ALWAYS, FleetProblem, TruckType
from hazvrp_geo.vrp.fleet_planner import FleetPlanner
from hazvrp_geo.vrp.planner import LegMatrices, plan_price
from hazvrp_geo.vrp.problem import NoPlanError
from hazvrp_geo.vrp.route import Route
from hazvrp_geo.vrp.timetable import timetable
from tests.hazvrp_geo.vrp.enumeration import least_price

FEATURES = ["depots", "types", "reload", "windows", "shift", "barred", "unsure", "split"]


def random_case(features, seed, customers=5, scale=1.0):
    """Return a problem with these features, and asymmetric matrices."""
    rng = np.random.default_rng(seed)
    depots = 1 + ("depots" in features)
    size = depots + customers
    types, matrices = [], []
    for number in range(2 if {"depots", "types", "barred"} & {*features} else 1):
        unlike = "types" in features
        truck = TruckType(
            name=f"type {number}",
            depot=number % depots,
            count=1 if "reload" in features else max(3 - number, customers // 2),
            capacity=7 if unlike and number else 12,
            start=60.0,
            end=500.0,
            loading_minutes=5.0,
            reload_minutes=20.0 if "reload" in features else None,
            barred={size - 1 - number: "too large"} if "barred" in features else {},
        )
        minutes = shortest_path(rng.uniform(10, 40, (size, size)))
        price = minutes * rng.uniform(1, 1.3, (size, size))
        types.append(truck)
        matrices.append(LegMatrices(scale * price, minutes, scale * unlike * rng.uniform(0, 60)))
    demands = [0.0] * depots + rng.integers(2, 7, customers).astype(float).tolist()
    windows = [ALWAYS] * size
    for stop in range(depots, size, 2) if "windows" in features else ():
        opens = rng.uniform(80, 300)
        windows[stop] = ((opens, opens + 40),)
    spreads = [0.0] * depots + (rng.uniform(0, 1.6, customers) * ("unsure" in features)).tolist()
    if "split" in features:
        demands[-1], spreads[-1] = 15.0, 0.0
    problem = FleetProblem(
        ids=tuple(f"s{stop}" for stop in range(size)),
        depots=depots,
        types=tuple(types),
        demands=demands,
        demand_sd=spreads,
        service_minutes=[0.0] * depots + [10.0] * customers,
        windows=windows,
        service_level=0.95,
        shift_minutes=(260 if "reload" in features else 100) if "shift" in features else math.inf,
        split="split" in features,
    )
    return problem, matrices


def found_price(problem, matrices):
    try:
        return plan_price(FleetPlanner(problem).best_plan(matrices, seed=0), matrices)
    except NoPlanError:
        return math.inf


@pytest.mark.parametrize("features", [*([x] for x in FEATURES[:-1]), FEATURES[:-1]], ids="+".join)
def test_the_plan_is_the_best_of_all_even_at_tiny_prices(features):
    problem, matrices = random_case(features, 1, scale=1e-12)
    best = least_price(problem, matrices)
    assert best < math.inf
    assert found_price(problem, matrices) == pytest.approx(best, rel=1e-5, abs=0)


def test_a_split_demand_is_cut_in_the_best_way():
    problem, matrices = random_case(["split"], 3, customers=4)
    whole = [(stop, problem.demands[stop]) for stop in (1, 2, 3)]
    cuts = ([*whole, (4, part), (4, 15 - part)] for part in range(3, 8))
    best = min(least_price(problem, matrices, parcels) for parcels in cuts)
    assert found_price(problem, matrices) == pytest.approx(best)


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_no_trip_overflows_more_often_than_the_service_level_allows(level):
    problem, matrices = random_case(["unsure", "types"], 0, customers=20)
    problem = replace(problem, service_level=level)
    plan = FleetPlanner(problem).best_plan(matrices, seed=0, effort=0.3)
    rounds = np.random.default_rng(0).normal(problem.demands, problem.demand_sd, (10_000, 21))
    worst = max(
        np.mean(rounds[:, x.stops].sum(axis=1) > problem.types[x.truck_type].capacity) for x in plan
    )
    assert (1 - level) / 3 < worst <= 1 - level + 3 * math.sqrt(level * (1 - level) / 10_000)


def test_a_search_is_repeatable_and_never_loses_its_start():
    problem, matrices = random_case(["reload", "types", "windows"], 0, customers=8)
    planner = FleetPlanner(problem)
    plan = planner.best_plan(matrices, seed=5, effort=0.2)
    assert planner.best_plan(matrices, seed=5, effort=0.2) == plan
    again = planner.best_plan(matrices, seed=6, effort=0, start=plan)
    assert plan_price(again, matrices) <= plan_price(plan, matrices)


def test_a_truck_takes_the_window_that_keeps_its_day_short():
    problem, _ = random_case([], 0, customers=2)
    truck = replace(problem.types[0], start=0.0, end=math.inf)
    windows = [ALWAYS, ((0, 120), (1320, 1560)), ((1380, 1400),)]
    problem = replace(problem, types=(truck,), windows=windows, shift_minutes=100)
    (times,) = timetable(problem, (Route(stops=(1, 2)),), [[10, 20, 30]])
    assert [times.leaves, *times.starts, times.returns] == pytest.approx([1340, 1350, 1380, 1420])
    hurried = replace(problem, shift_minutes=84)
    assert timetable(hurried, (Route(stops=(1, 2)),), [[10, 20, 30]]) is None
