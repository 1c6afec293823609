"""Day and night, wind, the town's own rates, speed, empty legs and protected land."""

import math

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import hazvrp_geo
from hazvrp_geo import InputError
from tests.hazvrp_geo.strategies.test_road_game import two_roads
from tests.literal import Residents, in_plume
from tests.towns import Town

CHLORINE = {"material": "chlorine", "incident_rate": 1e-6}


def hourly(direction, speed, hours=48):
    times = [f"2024-06-{1 + hour // 24:02} {hour % 24:02}:00" for hour in range(hours)]
    return pd.DataFrame({"time": times, "direction": direction, "speed": speed})


def straight_road(town):
    town.way((0, 0), (0, 4000))
    town.stop("depot", (0, 0))
    town.stop("customer", (0, 4000))
    town.raster_bounds = (-9000, -9000, 9000, 13_000)
    return town


def planned(town, **settings):
    return hazvrp_geo.plan(town.study(**{"strategies": "people_game"} | settings))


def roads_used(result, strategy="people_game"):
    use = result.layers["road_use"]
    return set(use["name"][use[f"passes_{strategy}"] > 0])


@pytest.mark.parametrize(
    ("material", "speed", "share", "side_km", "isolation_km"),
    [("chlorine", 2, 1, 5.6, 0.6), ("chlorine", 0, 0, 6.4, 0.6), ("ammonia", 7, 1, 0.4, 0.15)],
)
def test_uniform_people_give_rate_times_density_area_and_length(
    town, material, speed, share, side_km, isolation_km
):
    wind = hourly(np.arange(48) * 37 % 360, speed)
    links = straight_road(town).links(
        **CHLORINE | {"material": material}, wind=wind, day_share=share
    )
    area_km2 = side_km**2 + math.pi * isolation_km**2 / 2
    assert links.societal_risk[0, 1] == pytest.approx(1e-6 * 1000 * area_km2 * 4, rel=0.001)


@pytest.mark.parametrize(("east_m", "exposed"), [(2500, True), (-2500, False)])
def test_a_west_wind_exposes_only_the_village_to_the_east(town, east_m, exposed):
    straight_road(town).density = lambda x, y: 4000.0 * (np.hypot(x - east_m, y - 2000) < 300)
    result = planned(town, **CHLORINE, wind=hourly(270, 2.0))
    found, raster = (
        result.summary["strategies"]["cheapest"],
        result.rasters["individual_risk_cheapest"],
    )
    people = town.density(*np.meshgrid(*[np.arange(-8950, 9000, 100)] * 2)).sum() / 100
    assert found["societal_risk"] == pytest.approx(exposed * 8e-6 * people, rel=0.01)
    assert found["most_exposed_risk"] == pytest.approx(exposed * 8e-6, rel=0.01)
    grid = raster.grid
    x_m, y_m = (
        geopandas.GeoSeries.from_xy([east_m], [2000], crs=town.crs).to_crs(grid.crs)[0].coords[0]
    )
    at_village = raster.values[
        int((grid.north_m - y_m) / grid.cell_m), int((x_m - grid.west_m) / grid.cell_m)
    ]
    assert at_village == pytest.approx(exposed * 8e-6, rel=0.01)


def test_both_risks_agree_with_a_slow_sum_over_the_hours(cities, tmp_path):
    town, rng = Town(tmp_path, lon=43.27, lat=-11.70), np.random.default_rng(0)
    corners = [(-1500, -2000), (0, 0), (300, 2500)]
    town.way(*corners)
    town.stop("depot", corners[0])
    town.stop("customer", corners[-1])
    wind = hourly(rng.normal(60, 50, 48) % 360, np.append([0.2] * 2, rng.choice([2, 2, 4, 8], 46)))
    raster = cities / "comoros" / "com_ppp_2020_UNadj.tif"
    study = town.study(
        **CHLORINE,
        population=raster,
        wind=wind,
        day_share=0.7,
        unknown_density=0,
        strategies="cheapest",
    )
    result = hazvrp_geo.plan(study)

    lon_lat = [town.lon_lat(*corner) for corner in corners]
    residents = Residents(raster, lon_lat, margin_degrees=0.08, spacing_m=90)
    line = shapely.LineString(residents.metres(lon_lat))
    incidents = shapely.get_coordinates(
        line.interpolate((np.arange(20) + 0.5) / 20, normalized=True)
    )
    exposed = 0.0
    for hour, (direction, speed) in enumerate(zip(wind["direction"], wind["speed"], strict=True)):
        by_day, strength = 6 <= hour % 24 < 18, int(speed * 3.6 >= 10) + int(speed * 3.6 > 20)
        side_m = ((5600, 3300, 2500) if by_day else (6400, 4700, 3800))[strength]
        ways = np.arange(0, 360, 15) if speed < 0.5 else [direction]
        hits = [
            in_plume(residents.xy - x, way, side_m, 600) @ residents.people
            for x in incidents
            for way in ways
        ]
        exposed += (0.7 if by_day else 0.3) / 24 * np.mean(hits)
    expected = 2 * 1e-9 * line.length * exposed
    assert result.summary["strategies"]["cheapest"]["societal_risk"] == pytest.approx(
        expected, rel=0.01
    )

    risk, people = result.rasters["individual_risk_cheapest"], result.rasters["population"]
    left = round((risk.grid.west_m - people.grid.west_m) / risk.grid.cell_m)
    top = round((people.grid.north_m - risk.grid.north_m) / risk.grid.cell_m)
    window = people.values[top : top + risk.grid.rows, left : left + risk.grid.columns]
    assert np.nansum(window * risk.values) == pytest.approx(expected, rel=0.01)


def test_wind_changes_nothing_for_a_fire(town):
    plain = hazvrp_geo.matrices(straight_road(town).study())
    windy = hazvrp_geo.matrices(town.study(wind=hourly(270, 3)))
    assert np.array_equal(windy.links.failed_cost, plain.links.failed_cost)
    assert "Wind changes nothing for petrol" in "".join(windy.summary["warnings"])


def offices_and_suburb(town):
    """North passes offices, which are full by day, and South a suburb, which is full by night."""
    two_roads(town).stop("depot", (0, 0))
    rows = [
        ("Offices", *town.lon_lat(2000, 1500)[::-1], 9000, 100),
        ("Suburb", *town.lon_lat(2000, -1500)[::-1], 500, 6000),
    ]
    town.density = lambda x, y: np.full_like(x, 10.0)
    return pd.DataFrame(rows, columns=["name", "lat", "lon", "Day", "Night"])


@pytest.mark.parametrize(
    ("settings", "road", "share"),
    [
        ({"delivery_hours": "Mo-Fr 08:00-17:00"}, "South", 1),
        ({"delivery_hours": "22:00-05:00"}, "North", 0),
        ({"day_share": "5%"}, "North", 0.05),
    ],
)
def test_the_plan_passes_the_offices_by_night_and_the_suburb_by_day(town, settings, road, share):
    result = planned(town, extra_people=offices_and_suburb(town), **settings)
    assert roads_used(result) == {road}
    found = result.summary["strategies"]["people_game"]
    day, night = found["societal_risk_by_period"].values()
    assert found["societal_risk"] == pytest.approx(share * day + (1 - share) * night)
    assert (day > 3 * night) if road == "North" else (night > 3 * day)


def test_a_day_raster_is_weighted_by_the_delivery_hours(town):
    straight_road(town).density = lambda x, y: np.full_like(x, 3000.0)
    day = town.write_population().rename(town.folder / "day.tif")
    town.density = lambda x, y: np.full_like(x, 1000.0)
    study = town.study(day_population=day, delivery_hours="04:00-12:00", strategies="cheapest")
    assert hazvrp_geo.matrices(study).links.people_exposed[0, 1] == pytest.approx(
        2500 * math.pi * 0.64
    )
    result = hazvrp_geo.plan(study, out=town.folder / "out")
    found = result.summary["strategies"]["cheapest"]
    assert found["max_people_in_circle"] == pytest.approx(3000 * math.pi * 0.64)
    tail = [x["frequency"] for x in found["fn_curve"] if 2100 < x["people"] < 6000]
    assert tail == pytest.approx([0.75 * found["incident_probability"]] * len(tail))
    page = (town.folder / "out" / "map.html").read_text("utf-8")
    assert "only by night would be safer: on these roads it would cut societal risk by 60%" in page
    assert "residents only" not in page
    roads = hazvrp_geo.risk(study, out=town.folder / "risk").layers["roads"]
    assert (roads["people_day"] / roads["people_night"]).tolist() == pytest.approx([3] * len(roads))
    assert "residents only" in hazvrp_geo.risk(town.study())._repr_html_()


def nearly_equal_roads(town):
    """North is a little cheaper, and South passes a few more people."""
    town.way((0, 0), (2000, 1500), (4000, 0), tags={"name": "North"})
    town.way((0, 0), (2000, -1520), (4000, 0), tags={"name": "South"})
    town.stop("depot", (0, 0))
    town.stop("customer", (4000, 0))
    return town


@pytest.mark.parametrize("form", ["way", "line", "zone"])
def test_a_black_spot_moves_the_route(town, form):
    shapes = {
        "line": shapely.LineString([(0, 0), (2000, 1500)]),
        "zone": shapely.Point(2000, 1500).buffer(700),
    }
    rates = pd.DataFrame({"way_id": [1], "rate": [2e-6]})
    if form != "way":
        rates = geopandas.GeoDataFrame({"factor": [10]}, geometry=[shapes[form]], crs=town.crs)
    assert roads_used(planned(nearly_equal_roads(town), strategies="least_risk"), "least_risk") == {
        "North"
    }
    result = planned(town, road_rates=rates, strategies="least_risk")
    assert roads_used(result, "least_risk") == {"South"}
    expected = {"way": 5 * 2e-6, "line": 27.5 * 4.76e-7, "zone": (5 + 9 * 1.4) * 4.76e-7}[form]
    assert result.links.incident_probability[0, 1] == pytest.approx(expected, rel=0.03)


def test_a_speed_exponent_moves_the_route(town):
    nearly_equal_roads(town).ways[1][1]["maxspeed:forward"] = "40"
    assert roads_used(planned(town, strategies="least_risk"), "least_risk") == {"North"}
    result = planned(town, speed_exponent=2, strategies="least_risk")
    assert roads_used(result, "least_risk") == {"North", "South"}
    found = result.summary["strategies"]["least_risk"]
    assert found["incident_probability"] == pytest.approx(4.76e-7 * (5 + 0.64 * 5.024), rel=1e-3)


def test_a_catchment_keeps_every_safer_plan_off_its_road(town):
    nearly_equal_roads(town).density = lambda x, y: np.where(y > 700, 5000.0, 10.0)
    names = "least_risk,road_game,people_game"
    assert "South" in roads_used(planned(town))
    land = shapely.Point(2000, -1520).buffer(200, 64)
    water = geopandas.GeoDataFrame({"weight": [3]}, geometry=[land], crs=town.crs)
    result = planned(town, protected=water, strategies=names)
    for name in names.split(","):
        assert roads_used(result, name) == {"North"}
        assert result.summary["strategies"][name]["protected_risk"] == 0
    links = town.links(
        protected=water, close_way=[1], cost_per_person=0, cost_per_protected_km2=100
    )
    reached_km2 = 3 * math.pi * 0.2**2 * 1.6 / 5.024
    assert links.failed_cost[0, 1] - links.normal_cost[0, 1] == pytest.approx(
        100 * reached_km2, rel=0.02
    )


def test_an_empty_leg_counts_for_its_factor_and_takes_the_cheap_road(town):
    nearly_equal_roads(town).density = lambda x, y: np.where(y > 700, 5000.0, 10.0)
    laden = planned(town).summary["strategies"]["cheapest"]
    half = planned(town, empty_factor=0.5)
    for name in ("societal_risk", "most_exposed_risk", "max_individual_risk"):
        assert half.summary["strategies"]["cheapest"][name] == pytest.approx(0.75 * laden[name])
    assert half.links.societal_risk[1, 0] == pytest.approx(0.5 * half.links.societal_risk[0, 1])
    use = planned(town, empty_factor=0).layers["road_use"]
    assert use.groupby("name")["forward_people_game"].mean().to_dict() == {"North": 0, "South": 1}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"wind": hourly(999, 3)}, "0 valid hours"),
        ({"wind": hourly(90, 3), "radius_m": 900}, "not both"),
        ({"wind": hourly(90, 3).assign(time="12:00")}, "0 valid hours by night"),
        ({"road_rates": pd.DataFrame({"way_id": [77], "factor": [2]})}, "line 2 names way 77"),
        ({"road_rates": pd.DataFrame({"way_id": [1], "rate": [3]})}, "releases per vehicle-km"),
        ({"road_rates": pd.DataFrame({"way_id": [1], "factor": [0]})}, "free of risk"),
        ({"road_rates": pd.DataFrame({"way_id": [1], "note": ["x"]})}, "'rate' or 'factor'"),
        ({"protected": pd.DataFrame({"lat": [48], "lon": [9]})}, "line 2 is a Point"),
        ({"extra_people": pd.DataFrame({"lat": [48], "lon": [9], "day": [5]})}, "column 'night'"),
    ],
)
def test_bad_input_is_named(town, settings, words):
    with pytest.raises(InputError, match=words):
        straight_road(town).links(material="chlorine", **settings)
