import json
import math

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
from pyproj import Transformer

import hazvrp_geo
from risk_models.events import FIRES, toxic_clouds
from tests.hazvrp_geo.orders.towns import drawn
from tests.hazvrp_geo.strategies.test_road_game import bypass_town
from tests.literal_models import RasterPeople, societal_risks

CASES = "cheapest", "people_game"


def planned(town, **settings):
    return hazvrp_geo.plan(town.study(**{"strategies": "people_game"} | settings))


def one_road(town, length_m=4000, highway="primary"):
    town.way((0, 0), (length_m, 0), tags={"highway": highway})
    town.stop("depot", (0, 0))
    town.stop("customer", (length_m, 0))
    return town


def cheapest(town, **settings):
    return planned(town, strategies="cheapest", **settings).summary["strategies"]["cheapest"]


def test_every_model_equals_the_literal_sum(town):
    town.way((0, 0), (2130, 140), (5000, 0), tags={"highway": "secondary"})
    town.way(
        (0, 0),
        (2500, 1130),
        (5000, 0),
        tags={"highway": "motorway", "oneway": "no", "maxspeed": "40"},
    )
    town.stop("depot", (0, 0))
    town.stop("customer", (5000, 0))
    town.density = lambda x, y: 150 + 9000 * np.exp(-((x - 2300) ** 2 + y**2) / 600**2)
    study = town.study(strategies="people_game", budget=0.5)
    result = hazvrp_geo.plan(study)
    literal = societal_risks(
        result.layers["road_use"], CASES, RasterPeople(town.folder / "people.tif"), indoors=0.93
    )
    found = result.summary["strategies"]
    for case in CASES:
        assert found[case]["expected_deaths"] == pytest.approx(
            literal["lethal", "dutch"][case], rel=0.02
        )
    assert len(found["people_game"]["models"]) == 6
    for model in found["people_game"]["models"]:
        before, after = literal[model["footprint"], model["rates"]].values()
        assert model["societal_ratio"] == pytest.approx(after / before, rel=0.02)
        assert after < before
    avoided = found["cheapest"]["expected_deaths"] - found["people_game"]["expected_deaths"]
    extra = found["people_game"]["cost"] - found["cheapest"]["cost"]
    assert found["people_game"]["cost_per_death_avoided"] == pytest.approx(extra / avoided)


@pytest.mark.parametrize("material", ["petrol", "lpg", "ammonia", "chlorine"])
def test_deaths_on_even_land_and_their_curve(town, material):
    one_road(town, 2000).raster_bounds = (-9000, -9000, 11_000, 9000)
    town.density = lambda x, y: np.full_like(x, 30_000.0)
    found = cheapest(town, material=material, day_share=1, rounds_per_year=100)
    if material in FIRES:
        away_m = np.arange(0.05, 400, 0.1)
        rings_km2 = 2 * math.pi * away_m * 0.1 / 1e6
        area_km2 = sum(
            p * fire.lethality(away_m, indoors=0.93) @ rings_km2 for p, fire in FIRES[material]
        )
    else:
        outdoors = sum(p * cloud.area_km2 for p, cloud in toxic_clouds(material, by_day=True))
        area_km2 = outdoors * (0.07 + 0.93 * 0.1)
    releases = 4 * (1.2e-8 if material == "petrol" else 3.5e-9)
    assert found["expected_deaths"] == pytest.approx(releases * 30_000 * area_km2, rel=0.02)
    assert found["fatality"]["expected_deaths"] == pytest.approx(100 * found["expected_deaths"])
    # The area under the F–N curve is the expected deaths; its steps are 12% wide.
    deaths, frequency = np.array([list(point.values()) for point in found["deaths_fn_curve"]]).T
    assert np.diff(deaths, prepend=0) @ frequency == pytest.approx(
        found["expected_deaths"], rel=0.12
    )


def test_the_risk_of_death_is_drawn_against_the_dutch_levels(town):
    """The law puts 1e-7 at 82 m from a motorway with 4,000 LPG tankers."""
    one_road(town, highway="motorway").ways[0][1]["oneway"] = "no"
    result = planned(town, strategies="cheapest", material="lpg", rounds_per_year=2000)
    out = result.save(town.folder / "out")
    with rasterio.open(out / "plan_rasters" / "fatality_risk_cheapest.tif") as raster:
        to_raster = Transformer.from_crs(town.crs, raster.crs, always_xy=True).transform
        near, far = raster.sample([to_raster(2000, aside_m) for aside_m in (50, 120)])
    assert near > 1e-7 > far
    assert "Risk of death" in (out / "map.html").read_text("utf-8")


def test_splitting_a_road_changes_no_figure(town, tmp_path_factory):
    split = type(town)(tmp_path_factory.mktemp("split"))
    one_road(town)
    for start, end in ((0, 13), (13, 1777), (1777, 4000)):
        split.way((start, 0), (end, 0))
    split.stops = town.stops
    for version in (town, split):
        version.density = lambda x, y: 50 + x.clip(0) * (1 + (y > 0))
    whole, parts = map(cheapest, (town, split))
    assert parts["expected_deaths"] == pytest.approx(whole["expected_deaths"], rel=2e-3)


def test_coarse_people_claim_no_cut_in_deaths(town, hazvrp):
    flags = bypass_town(town).flags()
    town.write_population(cell_m=1000)
    status, printed = hazvrp("plan", *flags, "--capacity", 9, "--out", town.folder / "out")
    claim = json.loads((town.folder / "out" / "plan.json").read_bytes())["claim"]
    assert (status, claim["deaths_cut"]) == (0, 0)
    assert claim["evacuation_cut"] > 0.5
    lead = (town.folder / "out" / "map.html").read_text("utf-8").partition("</header>")[0]
    for text in (" ".join(printed.split()), lead):
        assert "Deaths cannot be told from street to street" in text
        assert "GHS-POP" in text
        assert "fewer deaths" not in text


def test_fine_people_claim_the_least_cut_over_the_rates(town):
    summary = planned(bypass_town(town)).summary
    ratios = [
        m["societal_ratio"]
        for m in summary["strategies"]["people_game"]["models"]
        if m["footprint"] == "lethal"
    ]
    assert 0 <= 1 - max(ratios) - summary["claim"]["deaths_cut"] < 0.01
    assert summary["claim"]["headline"].startswith(
        f"At least {summary['claim']['deaths_cut']:.0%} fewer deaths and"
    )


def test_explosives_have_no_lethal_footprint_and_say_so(town):
    summary = planned(bypass_town(town), material="explosives").summary
    best = summary["strategies"]["people_game"]
    assert {model["footprint"] for model in best["models"]} == {"evacuation"}
    assert best.get("expected_deaths") is None
    assert "Deaths are not counted for explosives" in summary["claim"]["remarks"][0]


@pytest.mark.parametrize(
    "shape", [shapely.Point, lambda x, y: shapely.box(x - 5, y - 5, x + 5, y + 5)]
)
def test_the_land_between_buildings_is_empty(town, shape):
    one_road(town)
    places = [(x, y) for x in (-300, 1000, 1020, 3000, 4300) for y in (-300, 15, 300)]
    people = geopandas.GeoDataFrame(
        {"population": [10] * 15}, geometry=[shape(*x) for x in places], crs=town.crs
    )
    people.to_file(town.folder / "buildings.gpkg")
    found = cheapest(
        town, population=town.folder / "buildings.gpkg", radius_m=100, incident_rate=1e-6
    )
    assert found["uncovered_km"] == 0
    chord_km = 2 * math.sqrt(100**2 - 15**2) / 1000
    assert found["societal_risk"] == pytest.approx(2 * 1e-6 * 30 * chord_km, rel=0.02)


def test_own_rates_are_the_only_set_unless_more_are_named(town):
    def sets(**settings):
        return {
            model["rates"] for model in cheapest(town, incident_rate=1e-6, **settings)["models"]
        }

    one_road(town)
    assert sets() == {"own"}
    assert sets(rate_sets="dutch") == {"own", "dutch"}


def test_an_order_that_raises_deaths_says_so(town):
    """The other road keeps far from a town, but a row of flats lines it."""
    bypass_town(town)
    town.ways[1] = (
        [town.node(x) for x in [(0, 0), (2000, 2050), (8000, 2050), (10_000, 0)]],
        town.ways[1][1],
    )
    town.density = lambda x, y: (
        6000.0 * ((np.hypot(x - 5000, y + 500) < 1000) & (y < -100))
        + 8000.0 * ((abs(x - 5000) < 500) & (abs(y - 2050) < 40))
        + 20
    )
    order = drawn(town, "draft", (shapely.LineString([(4000, 0), (6000, 0)]), {}))
    summary = hazvrp_geo.designate(town.study(form="bans", order=order)).summary
    assert summary["claim"]["harmful"]
    assert summary["claim"]["headline"].startswith("This raises deaths by up to")
    assert "The reach of an incident decides" in summary["claim"]["remarks"][0]
