import itertools
import math

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

import hazvrp_geo
from hazvrp_geo.results.rota import make_rota


def strategies(town, **settings):
    settings = {"strategies": "road_game,least_risk"} | settings
    return hazvrp_geo.plan(town.study(**settings)).summary["strategies"]


def two_roads(town):
    """Two equal roads of 5 km between a 1 km doorstep at the depot and the customer."""
    town.way((-1000, 0), (0, 0), tags={"name": "Doorstep"})
    town.way((0, 0), (2000, 1500), (4000, 0), tags={"name": "North"})
    town.way((0, 0), (2000, -1500), (4000, 0), tags={"name": "South"})
    town.stop("customer", (4000, 0))
    return town


def test_two_equal_roads_are_used_half_and_half(town):
    two_roads(town).stop("depot", (0, 0))
    result = hazvrp_geo.plan(town.study())
    use = result.layers["road_use"]
    assert set(use["name"]) == {"North", "South"}
    assert use["passes_road_game"].tolist() == pytest.approx([1] * len(use), abs=1e-3)
    stretch = result.summary["strategies"]["road_game"]["worst_stretch_people"]
    assert stretch == pytest.approx(1000 * math.pi * 0.64, rel=0.002)


def test_unavoidable_doorstep_does_not_stop_the_rest_improving(town):
    two_roads(town).stop("depot", (-1000, 0))
    summary = hazvrp_geo.plan(town.study()).summary
    people = 1000 * math.pi * 0.64
    stretch = summary["strategies"]["road_game"]["worst_stretch_people"]
    assert stretch == pytest.approx((2 * 1 + 1 * 4) / 5 * people, rel=0.002)
    marked = {road["name"]: road["unavoidable"] for road in summary["critical_roads"]}
    assert marked.pop("Doorstep")
    assert marked
    assert not any(marked.values())


def has_hairpin(path):
    """The default truck takes no corner of over 140°."""
    headings = [complex(*head) - complex(*tail) for tail, head in path]
    return any(abs(np.angle(b / a, deg=True)) > 140 for a, b in itertools.pairwise(headings))


def all_plans(graph, depot, customers, capacity):
    """Yield the edges of every plan on every choice of drivable simple paths. Demands are 1."""
    for first, second in itertools.permutations(customers):
        tours = [[depot, first, depot, second, depot], [depot, first, second, depot]]
        for tour in tours[:capacity]:
            legs = (nx.all_simple_edge_paths(graph, *leg) for leg in itertools.pairwise(tour))
            options = ([path for path in paths if not has_hairpin(path)] for paths in legs)
            yield from ([*itertools.chain(*paths)] for paths in itertools.product(*options))


def enumerated_value(roads, plans, people_at, budget, stretch_km, parts=60):
    """Solve the game as one LP, with a column for each plan and a row for each bit of road."""
    passes = np.unique(
        [[p.count((a, b)) + p.count((b, a)) for a, b in roads] for p in plans], axis=0
    )
    passes = np.repeat(passes, parts, axis=1)
    km = np.repeat([math.dist(*road) / 1000 / parts for road in roads], parts)
    middles = np.vstack([np.linspace(*road, 2 * parts + 1)[1::2] for road in roads])
    people = people_at(*middles.T)
    cost, risk = passes @ km, passes @ (km * people)
    cheapest, count = cost.argmin(), len(passes)
    limits = np.hstack([[cost, risk], np.zeros((2, 1 + len(km)))])
    rows = np.hstack([(passes * people).T, -np.ones((len(km), 1)), -np.eye(len(km))])
    return linprog(
        np.concatenate([np.zeros(count), [1], km / stretch_km]),
        A_ub=np.vstack([limits, rows]),
        b_ub=[(1 + budget) * cost[cheapest], risk[cheapest], *np.zeros(len(km))],
        A_eq=[[1] * count + [0] * (1 + len(km))],
        b_eq=[1],
    ).fun


@pytest.mark.parametrize(
    ("seed", "capacity", "budget"), [(0, 2, 0.15), (1, 1, 0.5), (2, 2, 0.5), (3, 1, 0.1), (4, 2, 1)]
)
def test_value_equals_the_lp_over_all_plans_and_paths(town, seed, capacity, budget):
    rng, graph = np.random.default_rng(seed), nx.DiGraph()
    corners = [(0, 0), (4000, 0), (4000, 4000), (0, 4000), (2000, 2000)]
    a, b, c, d, e = (tuple((np.array(x) + rng.integers(-400, 400, 2)).tolist()) for x in corners)
    roads = [(a, b), (b, c), (c, d), (d, a), (a, e), (e, c), (b, e)]
    for road in roads:
        one_way = road == (b, e)
        town.way(*road, tags={"oneway": "yes" if one_way else "no"})
        graph.add_edges_from([road] if one_way else [road, road[::-1]])
    for name, place in {"depot": a, "one": c, "two": e}.items():
        town.stop(name, place)
    town.density = lambda x, y: 500 + 6000 * np.exp(-((x - 1000) ** 2 + (y - 1000) ** 2) / 2e6)

    def people_at(x, y):
        rings = 800 * np.sqrt((np.arange(50) + 0.5) / 50)
        spots = np.outer(rings, np.exp(2j * math.pi * np.arange(32) / 32)).reshape(-1, 1)
        return town.density(x + spots.real, y + spots.imag).mean(axis=0) * math.pi * 0.64

    found = strategies(town, capacity=capacity, budget=budget, max_plans=30, cost_per_hour=0)
    expected = enumerated_value(roads, all_plans(graph, a, [c, e], capacity), people_at, budget, 5)
    assert found["road_game"]["worst_stretch_people"] == pytest.approx(expected, rel=0.002)
    assert expected < 0.99 * found["cheapest"]["worst_stretch_people"]


def bypass_town(town):
    """The bypass is 10% longer, and nobody lives near its middle."""
    town.way((0, 0), (10_000, 0), tags={"name": "High Street"})
    town.way((0, 0), (5000, 2291), (10_000, 0), tags={"name": "Bypass"})
    town.density = lambda x, y: np.where(np.hypot(x - 5000, y) < 1000, 9000.0, 10.0)
    town.stop("depot", (0, 0))
    town.stop("customer", (10_000, 0))
    return town


@pytest.mark.parametrize(("budget", "km"), [(0.15, 22), (0.06, 21), (0.04, 20)])
def test_least_risk_takes_as_much_bypass_as_the_budget_buys(town, budget, km):
    found = strategies(bypass_town(town), budget=budget)
    assert found["least_risk"]["length_km"] == pytest.approx(km, abs=0.01)
    assert found["road_game"]["cost"] <= (1 + budget) * found["cheapest"]["cost"]


def test_one_plan_and_no_budget_are_valid(town):
    found = strategies(bypass_town(town), max_plans=1, budget=0.06)
    assert [plan["probability"] for plan in found["road_game"]["plans"]] == [1]
    assert found["road_game"]["length_km"] == pytest.approx(21, abs=0.01)
    found = strategies(town, budget=0)
    assert found["road_game"]["cost"] == pytest.approx(found["cheapest"]["cost"])


def test_no_strategy_breaks_the_shift(town):
    result = hazvrp_geo.plan(bypass_town(town).study(shift_minutes=30, service_minutes=5))
    assert result.layers["routes"]["minutes"].max() <= 25


def test_side_streets_are_no_way_to_a_safer_plan(town):
    bypass_town(town).ways[1][1]["highway"] = "residential"
    found = strategies(town, cost_per_hour=0, local_factor=1.5)
    assert 0 < found["road_game"]["local_km"] <= 0.03 * found["road_game"]["length_km"]
    assert found["least_risk"]["local_km"] == 0


def test_empty_land_and_a_customer_at_the_depot(town):
    bypass_town(town).density = lambda x, y: 0 * x
    town.stop("yard", (0, 0), demand=10)
    result = hazvrp_geo.plan(town.study(), out=town.folder / "out")
    assert result.summary["strategies"]["road_game"]["length_km"] == pytest.approx(20, abs=0.01)
    assert "Nobody lives" in result.summary["warnings"][0]


def test_annual_and_fatality_figures(town):
    town.way((0, 0), (4000, 0))
    town.stop("depot", (0, 0))
    town.stop("customer", (4000, 0))
    lethal = {"lethal_radius_m": 100, "lethal_share": 0.5, "rounds_per_year": 200}
    found = strategies(town, incident_rate=1e-6, **lethal)["road_game"]
    assert found["annual"]["incidents"] == pytest.approx(200 * 8e-6, rel=1e-4)
    assert found["annual"]["max_individual_risk"] == pytest.approx(200 * 2 * 1.6e-6, rel=1e-3)
    fatality, deaths = found["fatality"], 0.5 * 1000 * math.pi * 0.01
    assert fatality["max_individual_risk"] == pytest.approx(0.5 * 200 * 2 * 0.2e-6, rel=1e-3)
    assert fatality["expected_deaths"] == pytest.approx(200 * 8e-6 * deaths, rel=1e-3)
    for point in fatality["fn_curve_per_km"]:
        assert point["frequency"] == pytest.approx(400e-6 * (point["deaths"] <= deaths))


@pytest.mark.parametrize("seed", range(20))
def test_rota_is_never_a_whole_round_off(seed):
    rng = np.random.default_rng(seed)
    shares = rng.dirichlet(np.full(rng.integers(1, 9), 0.7))
    driven = np.cumsum(np.eye(len(shares))[make_rota(shares.tolist(), 200)], axis=0)
    assert np.abs(driven - np.outer(np.arange(1, 201), shares)).max() < 1
