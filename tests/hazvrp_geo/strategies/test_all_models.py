"""The people game against one linear programme over every plan, model and person."""

import math

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import hazvrp_geo
from tests.hazvrp_geo.strategies.test_road_game import all_plans, bypass_town
from tests.literal import km_within
from tests.literal_models import petrol_lethality, rates_per_km

RATES = "us", "dutch", "flat"


def on_cells(density, xy):
    """The raster holds the density at the centres of cells of 100 m."""
    return density(*(100 * np.floor(xy / 100) + 50).T)


def samples(road, step_m):
    count = round(math.dist(*road) / step_m)
    return np.linspace(*road, 2 * count + 1)[1::2], math.dist(*road) / count / 1000


def rates_along(points, highway, density):
    steps = np.arange(-195, 200, 10.0)
    disc = np.array([(x, y) for x in steps for y in steps if math.hypot(x, y) <= 200])
    return rates_per_km(
        highway, np.array([on_cells(density, p + disc).mean() for p in points]) >= 1000
    )


def evacuation_risks(roads, classes, density):
    """Return the people of each place, and their risk from each road under each set of rates."""
    xy = np.stack(np.meshgrid(*[np.arange(-1350, 5500, 100.0)] * 2), axis=-1).reshape(-1, 2)
    risks = np.zeros((len(RATES), len(roads), len(xy)))
    for number, (road, highway) in enumerate(zip(roads, classes, strict=True)):
        points, _ = samples(road, 50)
        ends = np.linspace(*road, len(points) + 1)
        within = np.array([km_within(xy, ends[n : n + 2], 800) for n in range(len(points))])
        rates = rates_along(points, highway, density)
        risks[:, number] = [rates[name] @ within for name in RATES]
    return on_cells(density, xy) / 100, risks


def lethal_risks(roads, classes, density):
    """The places are strips beside each road, far from junctions for nearly all their length."""
    aside_m, along_m = np.arange(-42.5, 45, 5), np.arange(-49.5, 50)
    across = petrol_lethality(along_m[:, None], aside_m, 0.96).sum(axis=0) / 1000
    people, risks = [], []
    for number, (road, highway) in enumerate(zip(roads, classes, strict=True)):
        points, km = samples(road, 50)
        east, north = np.subtract(road[1], road[0]) / math.dist(*road)
        xy = (points[:, None] + aside_m[:, None] * [-north, east]).reshape(-1, 2)
        people.append(on_cells(density, xy) * km * 0.005)
        rates = rates_along(points, highway, density)
        risks.append(np.zeros((len(RATES), len(roads), len(xy))))
        risks[-1][:, number] = [np.outer(rates[name], across).ravel() for name in RATES]
    return np.concatenate(people), np.concatenate(risks, axis=2)


def tail_weights(risk, people, count):
    order, weights = np.argsort(-risk), np.zeros(len(risk))
    weights[order] = np.diff(np.minimum(np.cumsum(people[order]), count), prepend=0) / count
    return weights


def enumerated_value(roads, classes, plans, density, budget):
    """Add each model's most exposed under the present mix as rows, until none is violated."""
    passes = np.unique([[p.count(r) + p.count(r[::-1]) for r in roads] for p in plans], axis=0)
    cost = passes @ [math.dist(*road) for road in roads]
    first, models = cost.argmin(), []
    rows, bounds = [[*cost / cost[first], 0, 0]], [1 + budget]
    for team, find in enumerate((evacuation_risks, lethal_risks)):
        people, risks = find(roads, classes, density)
        for name, by_road in zip(RATES, risks, strict=True):
            risk = passes @ by_road
            count, societal = 0.1 * people[risk[first] > 0].sum(), risk @ people
            risk /= risk[first] @ tail_weights(risk[first], people, count)
            models.append(
                (team, team or name == "us", people, count, risk, societal / societal[first])
            )
            rows.append([*models[-1][-1], 0, 0])
            bounds.append(1 + 1e-9)
    while True:
        found = linprog(
            [*0.05 * cost / cost[first], 0.5, 0.5],
            A_ub=sparse.csr_array(rows),
            b_ub=bounds,
            A_eq=[[1] * len(cost) + [0, 0]],
            b_eq=[1],
        )
        known = len(rows)
        for team, limited, people, count, risk, societal in models:
            tail = risk @ tail_weights(found.x[:-2] @ risk, people, count)
            wanted = [([*(tail + societal) / 2, *-np.eye(2)[team]], 0)]
            for row, bound in wanted + [([*tail, 0, 0], 1 + 1e-9)] * limited:
                if row @ found.x > bound + 1e-5:
                    rows.append(row)
                    bounds.append(bound)
        if len(rows) == known:
            return found.fun


@pytest.mark.parametrize(
    ("seed", "capacity", "budget", "ring"),
    [
        (0, 2, 0.15, "trunk"),
        (1, 1, 0.5, "motorway"),
        (4, 2, 1, "motorway"),
        (5, 1, 0.3, "secondary"),
    ],
)
def test_value_equals_the_lp_over_all_plans_and_models(town, seed, capacity, budget, ring):
    """The ring passes empty land, where the Dutch rate of all but a motorway is highest."""
    rng, graph = np.random.default_rng(seed), nx.DiGraph()
    corners = [(0, 0), (4000, 0), (4000, 4000), (0, 4000), (2000, 2000)]
    a, b, c, d, e = (tuple((np.array(x) + rng.integers(-400, 400, 2)).tolist()) for x in corners)
    roads = [(a, b), (b, c), (c, d), (d, a), (a, e), (e, c), (b, e)]
    classes = ["primary", ring, "primary", ring, "primary", "primary", "secondary"]
    for road, highway in zip(roads, classes, strict=True):
        town.way(*road, tags={"highway": highway, "oneway": "yes" if road == (b, e) else "no"})
        graph.add_edges_from([road] if road == (b, e) else [road, road[::-1]])
    for name, place in {"depot": a, "one": c, "two": e}.items():
        town.stop(name, place)
    town.raster_bounds = (-2000, -2000, 6000, 6000)
    town.density = lambda x, y: 300 + 6000 * np.exp(-((x - 1000) ** 2 + (y - 1000) ** 2) / 1e6)

    study = town.study(strategies="people_game", capacity=capacity, budget=budget, cost_per_hour=0)
    cheapest, people = hazvrp_geo.plan(study).summary["strategies"].values()
    best = people["before_thinning"]
    plans = all_plans(graph, a, [c, e], capacity)
    expected = enumerated_value(roads, classes, plans, town.density, budget)
    found = best["worst_harm"] + 0.05 * best["cost"] / cheapest["cost"]
    assert found == pytest.approx(expected, rel=0.01)
    assert expected < 1.03


def test_a_road_that_is_better_under_one_set_of_rates_only_is_not_advised(town):
    """The bypass has under half the people, but lies outside the built-up area."""
    bypass_town(town).raster_bounds = (-2000, -2000, 12_000, 5000)
    town.density = lambda x, y: np.where(y < 900, 1050.0, 600.0)
    one, every = (
        hazvrp_geo.plan(town.study(strategies="people_game", **models)).summary
        for models in ({"rate_sets": "us", "footprints": "evacuation"}, {})
    )
    assert one["strategies"]["people_game"]["harm"] < 0.9
    assert every["strategies"]["people_game"]["plans"] == every["strategies"]["cheapest"]["plans"]
    assert every["claim"]["headline"] == "No gain holds under every risk model"
    assert "The incident rates decide" in every["claim"]["remarks"][0]
    assert "under the Dutch rates" in every["claim"]["remarks"][0]
