"""Whole plans for real cities, checked from the files that a user gets."""

import csv
import functools
import itertools
import json
import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import shapely

import hazvrp_geo
from hazvrp_geo import Study
from tests.audit import Audit
from tests.literal import Points, Residents, km_within

CAPACITY, RADIUS_M = 32_000, 800
STRATEGIES = ["cheapest", "least_risk", "link_game", "road_game", "people_game"]
RASTERS = {"heidelberg": "worldpop_2020_1km_crop.tif", "comoros": "com_ppp_2020_UNadj.tif"}


@dataclass
class Run:
    folder: Path
    study: Study
    plan: dict
    routes: list
    audit: Audit

    def routes_of(self, strategy):
        return [x for x in self.routes if x["properties"]["strategy"] == strategy]


def opened(folder):
    study = Study.from_file(folder / "study-used.toml")
    plan, routes = (
        json.loads((folder / name).read_text(encoding="utf-8"))
        for name in ("plan.json", "routes.geojson")
    )
    return Run(folder, study, plan, routes["features"], Audit(study.roads))


@pytest.fixture(scope="module")
def demo(demo_folder):
    return opened(demo_folder)


@pytest.fixture(scope="module", params=["demo", *RASTERS])
def run(request, tmp_path_factory):
    if request.param == "demo":
        return request.getfixturevalue("demo")
    city, out = request.getfixturevalue("cities") / request.param, tmp_path_factory.mktemp("city")
    study = Study(
        roads=city / f"{city.name}.osm.pbf",
        population=city / RASTERS[city.name],
        stops=city / "stops.csv",
        capacity=CAPACITY,
    )
    hazvrp_geo.plan(study, out=out)
    return opened(out)


def test_every_plan_serves_each_customer_once_within_capacity(run):
    with run.study.stops.open(encoding="utf-8-sig") as file:
        demands = {row["id"]: float(row["demand"]) for row in csv.DictReader(file)}
    assert list(run.plan["strategies"]) == STRATEGIES
    for name, strategy in run.plan["strategies"].items():
        assert sum(plan["probability"] for plan in strategy["plans"]) == pytest.approx(1)
        for plan in strategy["plans"]:
            assert sorted(["depot", *itertools.chain(*plan["routes"])]) == sorted(demands)
            assert max(sum(map(demands.get, route)) for route in plan["routes"]) <= CAPACITY
        drawn = [route["properties"]["stops"] for route in run.routes_of(name)]
        assert drawn == [route for plan in strategy["plans"] for route in plan["routes"]]


def test_every_route_is_legal_and_passes_its_stops_in_order(run):
    places = {stop["id"]: [stop["road_lon"], stop["road_lat"]] for stop in run.plan["stops"]}
    for route in run.routes:
        line = route["geometry"]["coordinates"]
        own = [places[stop] for stop in route["properties"]["stops"]]
        assert line[0] == line[-1] == places["depot"]
        ahead = iter(line)
        assert all(place in ahead for place, _ in itertools.groupby(own))
        assert run.audit.faults(line, "petrol", stops=own) == []


def test_road_game_keeps_its_promises(run):
    found = run.plan["strategies"]
    cheapest, game = found["cheapest"], found["road_game"]
    assert len(game["plans"]) <= 8
    assert cheapest["cost"] == min(each["cost"] for each in found.values())
    assert max(game["cost"], found["least_risk"]["cost"]) <= 1.15 * cheapest["cost"]
    assert found["least_risk"]["societal_risk"] < game["societal_risk"] <= cheapest["societal_risk"]
    assert game["worst_stretch_people"] <= 0.75 * cheapest["worst_stretch_people"]
    shares = [each["local_km"] / each["length_km"] for each in (cheapest, game)]
    assert shares[1] <= shares[0] + 0.03
    stretches = [point["worst_stretch_people"] for point in game["trade_off"]]
    assert all(b <= 1.001 * a for a, b in itertools.pairwise(stretches))
    assert sum(road["weight"] for road in run.plan["critical_roads"]) == pytest.approx(1, abs=0.05)


def worst_harm(figures):
    harms = np.reshape([model["harm"] for model in figures["models"]], (2, 3))
    return harms.max(axis=1).mean()


def test_one_model_alone_gives_as_much_as_in_earlier_releases(run):
    one = {"rate_sets": "us", "footprints": "evacuation", "strategies": "people_game"}
    found = hazvrp_geo.plan(Study(**vars(run.study) | one)).summary["strategies"]
    most = {"heidelberg": 0.87, "comoros": 0.84}.get(run.study.roads.parent.name, 0.8)
    assert found["people_game"]["harm"] <= most


def test_people_game_keeps_its_promises(run):
    found = run.plan["strategies"]
    cheapest, game = found["cheapest"], found["people_game"]
    assert run.plan["recommended"] == "people_game"
    assert len(game["plans"]) <= 3
    assert worst_harm(game) <= (0.95 if run.study.roads.parent.name == "heidelberg" else 0.9)
    assert worst_harm(game) <= game["before_thinning"]["worst_harm"] + 0.01
    assert max(model["societal_ratio"] for model in game["models"]) <= 1
    assert game["cost"] <= 1.15 * cheapest["cost"]
    for name in ("societal_risk", "most_exposed_risk", "top_percent_risk"):
        assert game[name] <= cheapest[name]
    assert found["least_risk"]["societal_risk"] <= game["best_single_plan"]["societal_risk"] * 1.001
    assert run.plan["sensitivity"][0]["societal_ratio"] <= 1.001
    shares = [each["local_km"] / each["length_km"] for each in (cheapest, game)]
    assert shares[1] <= shares[0] + 0.03
    objectives = {
        name: worst_harm(x) + 0.05 * x["cost"] / cheapest["cost"] for name, x in found.items()
    }
    assert objectives["people_game"] <= min(objectives.values()) + 0.01
    for plan, count in Counter(run.plan["rota"]["plans"]).items():
        assert abs(count - 100 * game["plans"][plan]["probability"]) < 1


SPEEDS_KPH = {
    **{"motorway": 80, "trunk": 65, "primary": 50, "secondary": 45, "tertiary": 40},
    **{"motorway_link": 45, "trunk_link": 40, "primary_link": 35, "secondary_link": 30},
    **{
        "tertiary_link": 30,
        "unclassified": 30,
        "residential": 25,
        "service": 15,
        "living_street": 7,
    },
}


def driven(demo, name):
    """Return the passes of each straight step of a strategy's routes, and its road's tags."""
    passes, tags = defaultdict(float), {}
    for route in demo.routes_of(name):
        for ends in itertools.pairwise(map(tuple, route["geometry"]["coordinates"])):
            if ends[0] != ends[1]:
                step = tuple(sorted(ends))
                passes[step] += route["properties"]["probability"]
                tags[step] = demo.audit.ways[demo.audit.move(*ends)[0]]
    return passes, tags


def test_people_figures_agree_with_a_literal_sum(run):
    rates, reported = run.plan["model"]["incident_rates_per_km"], run.plan["strategies"]
    used = {name: driven(run, name) for name in ("cheapest", "road_game", "people_game")}
    tags = {step: way for _, own in used.values() for step, way in own.items()}
    residents = Residents(run.study.population[0], np.reshape(list(tags), (-1, 2)), spacing_m=30)
    homes, people = Points(residents.xy), residents.people
    risks = {name: np.zeros(len(people)) for name in used}
    lines = residents.metres(np.reshape(list(tags), (-1, 2))).reshape(-1, 2, 2)
    for (step, way), line in zip(tags.items(), lines, strict=True):
        near = homes.near(line[0], RADIUS_M + math.dist(*line))
        once = rates[way["highway"].removesuffix("_link")] * km_within(
            residents.xy.take(near, axis=0), line, RADIUS_M
        )
        for name, (passes, _) in used.items():
            risks[name][near] += passes.get(step, 0) * once
    before = risks["cheapest"]
    corridor = {}
    for name, risk in risks.items():
        worst = np.argsort(-risk)
        borne = np.cumsum((risk * people)[worst])
        corridor[name] = people[worst][: np.searchsorted(borne, 0.999 * borne[-1]) + 1].sum()
    count, floor = (
        0.1 * corridor["cheapest"],
        0.1 * 0.999 * (before @ people) / corridor["cheapest"],
    )
    for name, risk in risks.items():
        worst = np.argsort(-risk)
        taken = np.diff(np.minimum(np.cumsum(people[worst]), count), prepend=0)
        expected = {
            "most_exposed_risk": risk[worst] @ taken / count,
            "people_better_off": people[(risk < 0.9 * before) & (risk < before - floor)].sum(),
            "people_worse_off": people[(risk > 1.1 * before) & (risk > before + floor)].sum(),
            "corridor_people": corridor[name],
        }
        assert {key: reported[name][key] for key in expected} == pytest.approx(expected, rel=0.01)


@pytest.fixture(scope="module")
def counted(demo):
    """The demo's residents, and a count of those round a place. The strategies share many."""
    lon_lat = np.vstack([route["geometry"]["coordinates"] for route in demo.routes])
    residents = Residents(demo.study.population[0], lon_lat)
    homes = Points(residents.xy)
    return residents, functools.cache(lambda *at: residents.people[homes.near(at, RADIUS_M)].sum())


@pytest.mark.parametrize("name", STRATEGIES)
def test_figures_can_be_recomputed_from_the_routes_and_the_raster(demo, counted, name):
    passes, tags = driven(demo, name)
    residents, people_round = counted
    steps = residents.metres(np.reshape(list(passes), (-1, 2))).reshape(-1, 2, 2)
    step_km = np.linalg.norm(steps[:, 1] - steps[:, 0], axis=1) / 1000
    use, classes = np.array(list(passes.values())), [each["highway"] for each in tags.values()]
    rates = demo.plan["model"]["incident_rates_per_km"]
    rate = np.array([rates[each.removesuffix("_link")] for each in classes])
    kph = [min(SPEEDS_KPH[x["highway"]], float(x.get("maxspeed", 999))) for x in tags.values()]
    # The tests of the router hold the time of corners to a reference.
    hours = demo.plan["strategies"][name]["hours"]
    assert 1 < hours / (use @ (step_km / kph)) < 1.15

    counts = np.ceil(step_km / 0.04).astype(int)
    step = np.repeat(np.arange(len(steps)), counts)
    samples = np.vstack(
        [np.linspace(*x, 2 * n + 1)[1::2] for x, n in zip(steps, counts, strict=True)]
    )
    people = np.array([people_round(*x) for x in samples])
    km = (step_km / counts)[step]
    incidents = use[step] * rate[step] * km
    worst = np.argsort(-use[step] * people)
    in_stretch = np.diff(np.minimum(np.cumsum(km[worst]), 5), prepend=0)

    # Individual risk peaks near the roads; search round the best of those places.
    on_roads = Points(samples)
    rough = [incidents[on_roads.near(x, RADIUS_M)].sum() for x in samples]
    offsets = np.stack(np.meshgrid(*[np.arange(-800, 801, 20)] * 2), axis=-1).reshape(-1, 2)
    places = np.vstack([samples[index] + offsets for index in np.argsort(rough)[-100::33]])
    box = shapely.box(*(places.min(axis=0) - RADIUS_M), *(places.max(axis=0) + RADIUS_M))
    close = np.flatnonzero(shapely.intersects(shapely.linestrings(steps), box))
    risk = sum(use[x] * rate[x] * km_within(places, steps[x], RADIUS_M) for x in close)

    expected = {
        "length_km": use @ step_km,
        "cost": use @ step_km + 50 * hours,
        "local_km": use @ (step_km * np.isin(classes, ["residential", "living_street", "service"])),
        "incident_probability": incidents.sum(),
        "societal_risk": incidents @ people,
        "worst_stretch_people": (use[step] * people)[worst] @ in_stretch / 5,
        "max_people_in_circle": people.max(),
        "max_individual_risk": risk.max(),
    }
    reported = demo.plan["strategies"][name]
    assert {figure: reported[figure] for figure in expected} == pytest.approx(expected, rel=0.01)
    for point in reported["fn_curve"]:
        # A step curve is compared within 1% along each axis.
        low, high = (incidents[people >= point["people"] * x].sum() for x in (1.01, 0.99))
        assert 0.99 * low <= point["frequency"] <= 1.01 * high


def test_matrices_then_solve_give_the_link_game_of_plan(demo, tmp_path, hazvrp):
    inputs = demo.folder / "inputs"
    files = ["--roads", inputs / "roads.osm.pbf", "--population", inputs / "population.tif"]
    assert hazvrp("matrices", "--stops", inputs / "stops.csv", *files, "--out", tmp_path)[0] == 0
    flags = [
        x
        for name in ("normal", "failed", "demands")
        for x in (f"--{name}", tmp_path / f"{name}.csv")
    ]
    assert hazvrp("solve", *flags, "--capacity", CAPACITY, "--out", tmp_path)[0] == 0
    solved = json.loads((tmp_path / "equilibrium.json").read_text(encoding="utf-8"))
    planned = demo.plan["strategies"]["link_game"]
    assert solved["worst_case_cost"] == planned["worst_case_cost"]
    assert [(x["probability"], x["routes"]) for x in solved["plans"]] == [
        (x["probability"], x["routes"]) for x in planned["plans"]
    ]
