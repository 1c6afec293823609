import json
import math
from dataclasses import replace

import geopandas
import networkx as nx
import numpy as np
import pytest
import shapely
from scipy import sparse
from scipy.optimize import linprog

import hazvrp_geo
from hazvrp_geo import InputError
from hazvrp_geo.strategies import people_game, reduction
from tests.hazvrp_geo.strategies.test_road_game import all_plans, bypass_town, two_roads
from tests.literal import km_within


def planned(town, **settings):
    return hazvrp_geo.plan(town.study(**{"strategies": "people_game"} | settings))


def game(town, **settings):
    return planned(town, **settings).summary["strategies"]["people_game"]


def village(x, y, at, people=5000.0, width_m=300):
    return people * np.exp(-((x - at[0]) ** 2 + (y - at[1]) ** 2) / width_m**2)


def enumerated_value(roads, rates, plans, density, budget):
    """Solve the game as one LP, with a column for each plan and a row for each 100 m of land."""
    passes = np.unique([[p.count(r) + p.count(r[::-1]) for r in roads] for p in plans], axis=0)
    xy = np.stack(np.meshgrid(*[np.arange(-1450, 5500, 100.0)] * 2), axis=-1).reshape(-1, 2)
    within = np.array([km_within(xy, np.array(road, dtype=float), 800) for road in roads])
    xy, within = xy[within.any(axis=0)], within[:, within.any(axis=0)]
    people, risk = density(*xy.T) / 100, (passes * rates) @ within
    cost = passes @ [math.dist(*road) for road in roads]
    societal, flat, first = risk @ people, passes @ within @ people, cost.argmin()
    count = 0.1 * people[risk[first] > 0].sum()
    worst = np.argsort(-risk[first])
    exposed = risk[first, worst] @ np.diff(np.minimum(np.cumsum(people[worst]), count), prepend=0)
    risk *= count / exposed
    most_exposed = np.concatenate([np.zeros(len(cost)), [1], people / count])
    cost, societal, flat = (np.pad(x / x[first], (0, 1 + len(xy))) for x in (cost, societal, flat))
    rows = sparse.hstack([risk.T, -np.ones((len(xy), 1)), -sparse.eye(len(xy))])
    return linprog(
        (most_exposed + societal) / 2 + 0.05 * cost,
        A_ub=sparse.vstack([[cost, societal, flat, most_exposed], rows]),
        b_ub=[1 + budget, 1, 1, 1 + 1e-9, *np.zeros(len(xy))],
        A_eq=[cost > 0],
        b_eq=[1],
    ).fun


@pytest.mark.parametrize(("seed", "capacity", "budget"), [(0, 2, 0.15), (1, 1, 0.5), (4, 2, 1)])
def test_value_equals_the_lp_over_all_plans_and_paths(town, seed, capacity, budget):
    rng, graph = np.random.default_rng(seed), nx.DiGraph()
    corners = [(0, 0), (4000, 0), (4000, 4000), (0, 4000), (2000, 2000)]
    a, b, c, d, e = (tuple((np.array(x) + rng.integers(-400, 400, 2)).tolist()) for x in corners)
    roads = [(a, b), (b, c), (c, d), (d, a), (a, e), (e, c), (b, e)]
    classes = ["primary", "trunk", "primary", "trunk", "primary", "primary", "trunk"]
    for road, highway in zip(roads, classes, strict=True):
        town.way(*road, tags={"highway": highway, "oneway": "yes" if road == (b, e) else "no"})
        graph.add_edges_from([road] if road == (b, e) else [road, road[::-1]])
    for name, place in {"depot": a, "one": c, "two": e}.items():
        town.stop(name, place)
    town.density = lambda x, y: 300 + village(x, y, (1000, 1000), 6000, 1000)
    rates = {"primary": 4e-7, "trunk": 2e-7}

    one_model = {"class_rate": rates, "footprints": "evacuation"}
    found = planned(town, capacity=capacity, budget=budget, cost_per_hour=0, **one_model)
    cheapest, people = found.summary["strategies"].values()
    best = people["before_thinning"]
    plans = all_plans(graph, a, [c, e], capacity)
    expected = enumerated_value(roads, [rates[x] for x in classes], plans, town.density, budget)
    assert best["harm"] + 0.05 * best["cost"] / cheapest["cost"] == pytest.approx(
        expected, rel=0.003
    )
    assert expected < 1.03
    assert best["harm"] - 0.003 <= people["harm"] <= best["harm"] + 0.01


def test_two_roads_ten_metres_apart_protect_nobody(town):
    town.way((0, 0), (100, 5), (5900, 5), (6000, 0))
    town.way((0, 0), (100, -5), (5900, -5), (6000, 0))
    town.stop("depot", (0, 0))
    town.stop("customer", (6000, 0))
    found = planned(town, strategies="road_game,people_game").summary["strategies"]
    assert (
        found["road_game"]["worst_stretch_people"] < 0.6 * found["cheapest"]["worst_stretch_people"]
    )
    for name in ("road_game", "people_game"):
        assert found[name]["harm"] > 0.99
        assert found[name]["people_better_off"] < 0.03 * found[name]["corridor_people"]
    assert found["people_game"]["before_thinning"]["harm"] > 0.99


def two_villages(town, shift_m=0):
    """The roads are one-way, so no one plan can go out by one and back by the other."""
    for side, name in ((1, "North"), (-1, "South")):
        way = [(0, 0), (3000, side * 2500), (6000, 0)]
        town.way(*way, tags={"name": name, "oneway": "yes"})
    town.way((6000, 0), (0, 0), tags={"oneway": "yes"})
    town.way((0, 0), (-500, 700 + shift_m))
    town.stop("depot", (0, 0))
    town.stop("customer", (6000, 0))
    town.density = lambda x, y: np.where(np.hypot(x - 3000, np.abs(y) - 2500) < 400, 4000.0, 0)
    town.raster_bounds = (-2000, -5000, 8000, 5000)
    return town


@pytest.mark.parametrize("shift_m", [0, 13, 31])
def test_two_equal_villages_share_the_trucks(town, shift_m):
    result = planned(two_villages(town, shift_m))
    passes = result.layers["road_use"].groupby("name")["passes_people_game"].mean()
    assert passes[["North", "South"]].tolist() == pytest.approx([0.5, 0.5], abs=0.01)
    found = result.summary["strategies"]["people_game"]
    assert found["harm"] == pytest.approx(0.75, abs=0.005)
    assert found["best_single_plan"]["harm"] == pytest.approx(1, abs=0.005)
    assert found["people_better_off"] == pytest.approx(found["people_worse_off"], rel=0.01)
    assert {x["roads"] for x in result.summary["most_exposed_places"]} <= {"North", "South"}
    assert "--max-plans" in game(town, max_plans=1)["why_cheapest"]


def test_all_people_decide_whether_fewer_plans_are_enough(town, monkeypatch):
    """Here the search sees no gain in a second plan."""
    monkeypatch.setattr(people_game, "_worst_harm", lambda generation, mix: 1.0)
    found = game(two_villages(town))
    assert len(found["plans"]) == 2
    assert found["harm"] == pytest.approx(0.75, abs=0.005)


def test_a_larger_mix_is_polished_before_it_is_compared_with_a_smaller(town, monkeypatch):
    """Here the mix of two plans looks worse than one plan until it is polished."""
    monkeypatch.setattr(
        reduction, "thin", lambda master, full, most, fallback: replace(full, value=math.inf)
    )
    assert len(game(two_villages(town))["plans"]) == 2


def test_the_most_exposed_may_not_pay_for_a_lower_total(town):
    """The other road passes far fewer people, but winds round them."""
    town.way((0, 0), (8000, 0))
    bends = [(3500 + 250 * (step // 2), 3000 + 600 * (step % 4 in (1, 2))) for step in range(10)]
    town.way((0, 0), *bends, (8000, 0))
    town.stop("depot", (0, 0))
    town.stop("customer", (8000, 0))
    town.density = lambda x, y: (
        200.0 * (np.hypot(x - 4000, y) < 2000) + village(x, y, (4000, 3300), 900, 200)
    )
    cheapest, found = planned(town, budget=1).summary["strategies"].values()
    assert found["societal_risk"] < 0.9 * cheapest["societal_risk"]
    assert found["most_exposed_risk"] <= 1.001 * cheapest["most_exposed_risk"]
    least = planned(town, budget=1, strategies="least_risk").summary["strategies"]["least_risk"]
    assert least["most_exposed_risk"] > 1.2 * cheapest["most_exposed_risk"]


def test_a_gain_that_rests_on_the_rates_alone_is_refused(town):
    bypass_town(town).ways[1][1].update(highway="motorway", oneway="no", maxspeed="50")
    town.density = lambda x, y: np.full_like(x, 1000.0)
    found = planned(town, strategies="least_risk,people_game").summary["strategies"]
    assert found["least_risk"]["harm"] < 0.4
    assert found["people_game"]["harm"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("draw", "settings", "words"),
    [
        (lambda town: town.ways.pop(), {}, "No other legal road"),
        (lambda town: None, {"budget": 0}, "cost more than the budget"),
        (lambda town: setattr(town, "density", lambda x, y: 0 * x), {}, "Nobody lives"),
    ],
)
def test_where_nothing_helps_it_recommends_the_cheapest_plan(town, hazvrp, draw, settings, words):
    draw(bypass_town(town))
    flags = [part for name, value in settings.items() for part in (f"--{name}", value)]
    out = town.folder / "out"
    status, printed = hazvrp("plan", *town.flags(), "--capacity", 9, *flags, "--out", out)
    found = json.loads((out / "plan.json").read_bytes())["strategies"]
    assert status == 0
    assert found["people_game"]["plans"] == found["cheapest"]["plans"]
    for text in (printed, (out / "map.html").read_text("utf-8")):
        assert "Drive the cheapest plan" in text
        assert words in text


def test_the_first_screen_says_when_a_gain_turns_into_a_loss(town):
    """The bypass keeps 1 km from a large town, which a wider radius reaches."""
    bypass_town(town).density = lambda x, y: (
        village(x, y, (5000, 0), 500) + 9000.0 * (np.hypot(x - 5000, y - 3700) < 400)
    )
    town.raster_bounds = (-2000, -2000, 12_000, 5000)
    summary = planned(town).save(town.folder / "out").joinpath("plan.json")
    variants = {x["name"]: x for x in json.loads(summary.read_bytes())["sensitivity"]}
    assert variants["flat_rate"]["harm"] < 0.01
    assert variants["half_radius"]["harm"] < 0.01
    xy = np.stack(np.meshgrid(*[np.arange(-1950, 12_000, 100.0)] * 2), axis=-1).reshape(-1, 2)
    lines = np.array([(0, 0), (5000, 2291), (10_000, 0)]), np.array([(0, 0), (10_000, 0)])
    bypass, direct = (km_within(xy, line, 1600) @ town.density(*xy.T) for line in lines)
    assert variants["double_radius"]["societal_ratio"] == pytest.approx(bypass / direct, rel=0.01)
    lead = (town.folder / "out" / "map.html").read_text("utf-8").partition("</header>")[0]
    assert "“Twice the radius”, the gain turns into a loss" in lead


def test_districts_add_up_to_the_whole(town):
    bypass_town(town)
    boxes = [shapely.box(-2000, -2000, 12_000, 1200), shapely.box(-2000, 1200, 5000, 5000)]
    districts = geopandas.GeoDataFrame(
        {"Name": ["Old <Town>", "Hill"]}, geometry=boxes, crs=town.crs
    )
    summary = planned(town, districts=districts).summary
    rows = {row["name"]: row for row in summary["districts"]}
    assert list(rows) == ["Old <Town>", "Hill", "Outside these districts"]
    best = summary["strategies"]["people_game"]
    for name in ("people_better_off", "people_worse_off", "societal_risk"):
        assert sum(row[name] for row in rows.values()) == pytest.approx(best[name], rel=0.005)
    assert rows["Hill"]["people_better_off"] == 0 < rows["Hill"]["people_worse_off"]
    with pytest.raises(InputError, match="no 'name' column"):
        planned(town, districts=districts.drop(columns="Name"))


@pytest.mark.parametrize(
    ("settings", "computed", "recommended"),
    [
        ({"strategies": "cheapest"}, ["cheapest"], "cheapest"),
        ({"strategies": "link_game"}, ["cheapest", "link_game"], "cheapest"),
        (
            {"strategies": "road-game, least_risk"},
            ["cheapest", "least_risk", "road_game"],
            "road_game",
        ),
        ({"recommend": "least_risk"}, ["cheapest", "least_risk", "people_game"], "least_risk"),
    ],
)
def test_only_the_named_strategies_are_computed(town, settings, computed, recommended):
    two_roads(town).stop("depot", (0, 0))
    out = planned(town, **settings).save(town.folder / "out")
    summary = hazvrp_geo.load(out).summary
    assert (list(summary["strategies"]), summary["recommended"]) == (computed, recommended)
    assert (out / "drivers" / recommended).is_dir()


def test_a_strategy_gives_the_same_answer_alone_as_among_the_others(town):
    town.grid(4, tags=lambda start, end: {"maxspeed": str(25 + (start[0] + 3 * end[1]) % 23)})
    town.density = lambda x, y: 100 + village(x, y, (700, 600), width_m=500)
    for number, place in enumerate([(0, 0), (1500, 1500), (0, 1300), (1200, 0), (700, 1000)]):
        town.stop(f"s{number}" if number else "depot", place)
    alone, among = (game(town, capacity=2, radius_m=300, strategies=x) for x in ("people_game", ()))
    assert alone == among
    assert alone["harm"] < 0.95
