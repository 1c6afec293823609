"""Societal risk from files to links, against formulas and literal sums."""

import json
import math

import numpy as np
import pytest
from pyproj import Geod, Transformer
from rasterio.transform import from_origin

import hazvrp_geo
from hazvrp_geo import InputError, Study
from tests.literal import Residents
from tests.towns import Town, write_raster

RATE = 1e-6


def uniform_raster(town, crs, cell, size=400):
    """Return a raster of 1,000 people per km² of ground, whatever its projection."""
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(*town.lon_lat(0, 0))
    west, north = x - cell * size / 2, y + cell * size / 2
    to_degrees = Transformer.from_crs(crs, 4326, always_xy=True).transform
    rows = []
    for top in north - cell * np.arange(size):
        corners = to_degrees([x, x + cell, x + cell, x], [top, top, top - cell, top - cell])
        rows.append([abs(Geod(ellps="WGS84").polygon_area_perimeter(*corners)[0]) / 1000] * size)
    transform = from_origin(west, north, cell, cell)
    return write_raster(town.folder / "uniform.tif", np.array(rows), crs, transform)


@pytest.mark.parametrize("radius_m", [50, 800, 8000])
@pytest.mark.parametrize(
    ("crs", "cell"), [("EPSG:4326", 1 / 120), ("ESRI:54009", 1000), ("EPSG:32633", 100)]
)
def test_uniform_land_gives_the_formula_at_60_north(tmp_path, crs, cell, radius_m):
    town = Town(tmp_path, lon=15.5, lat=60.0)
    town.way((0, 0), (1200, 0), (1200, 500), (600, 1300))
    town.stop("depot", (0, 0))
    town.stop("far", (600, 1300))
    population = uniform_raster(town, crs, cell)
    links = town.links(population=population, incident_rate=RATE, radius_m=radius_m)
    people = 1000 * math.pi * (radius_m / 1000) ** 2
    assert links.societal_risk[0, 1] == pytest.approx(RATE * people * 2.7, rel=0.001)
    assert links.people_exposed[1, 0] == pytest.approx(people, rel=0.001)


@pytest.mark.parametrize(
    ("city", "raster"),
    [("comoros", "com_ppp_2020_UNadj.tif"), ("heidelberg", "worldpop_2020_1km_crop.tif")],
)
def test_real_rasters_give_the_literal_sum(cities, tmp_path, city, raster):
    folder = cities / city
    study = Study(
        roads=folder / f"{city}.osm.pbf",
        population=folder / raster,
        stops=folder / "stops.csv",
        incident_rate=RATE,
    )
    hazvrp_geo.matrices(study, out=tmp_path)
    links = json.loads((tmp_path / "links.geojson").read_text(encoding="utf-8"))["features"]
    links = [
        x for x in links if x["properties"]["length_km"] < 5 and not x["properties"]["uncovered_km"]
    ]
    assert len(links) > 20
    for link in links[:: len(links) // 10]:
        line = link["geometry"]["coordinates"]
        expected = Residents(folder / raster, line).societal_risk(line, RATE, 800)
        assert link["properties"]["societal_risk"] == pytest.approx(expected, rel=0.005)


def test_splitting_a_road_changes_nothing(tmp_path):
    risks = []
    for parts in ([(0, 1, 2, 3)], [(0, 1), (1, 2, 3)]):
        town, points = Town(tmp_path), [(0, 0), (777, 0), (1500, 400), (2000, 0)]
        town.density = lambda x, y: 5000.0 * ((x // 300 + y // 200) % 3 == 0) * (x > 900)
        for part in parts:
            town.way(*(points[index] for index in part))
        town.stop("depot", (0, 0))
        town.stop("far", (2000, 0))
        if len(parts) > 1:
            town.stop("between", (333, 0))
        risks.append(town.links().societal_risk[0, 1])
    assert risks[1] == pytest.approx(risks[0], rel=1e-12)


def street(town):
    town.way((0, 0), (3000, 0), (6000, 0), tags={"name": "Long Street"})
    town.stop("depot", (0, 0))
    town.stop("middle", (3000, 0))
    town.stop("end", (6000, 0))
    return town


def test_the_sea_counts_as_nobody(town):
    street(town).density = lambda x, y: np.where(y < 0, np.nan, 1000.0)
    result = hazvrp_geo.matrices(town.study())
    assert result.links.people_exposed[0, 2] == pytest.approx(1000 * math.pi * 0.32, rel=0.002)
    assert not result.summary["warnings"]


def test_road_beyond_the_raster_is_reported_and_does_not_look_safe(town):
    street(town).density = lambda x, y: np.where(x < 1000, 4000.0, 100.0)
    town.raster_bounds = (-2000, -2000, 3000, 2000)
    result = hazvrp_geo.matrices(town.study())
    assert result.links.people_exposed[1, 2] > result.links.people_exposed[0, 1]
    assert result.links.uncovered_km[1, 2] == pytest.approx(3, abs=0.01)
    assert "partial" in result.summary["warnings"][0]
    assert "Long Street" in result.summary["warnings"][0]
    assumed = town.links(unknown_density=100).people_exposed[1, 2]
    assert assumed == pytest.approx(100 * math.pi * 0.64, rel=0.002)


def test_housing_on_a_clipped_raster_is_reported(town):
    street(town).density = lambda x, y: np.where(y > 1000, np.nan, 1000.0)
    town.way((3000, 0), (3000, 4000), tags={"highway": "residential", "name": "Next Town Lane"})
    (warning,) = hazvrp_geo.matrices(town.study()).summary["warnings"]
    assert "nobody near 2.1 km of residential street, such as Next Town Lane" in warning


def test_raster_that_misses_the_roads_is_refused(town):
    street(town).raster_bounds = (0, 500, 3000, 4000)
    with pytest.raises(InputError, match=r"people\.tif miss the roads"):
        town.links()


def test_failed_cost_adds_the_people_exposed(town):
    links = street(town).links(cost_per_person=2)
    expected = links.normal_cost[0, 1] + 2 * 1000 * math.pi * 0.64
    assert links.failed_cost[0, 1] == pytest.approx(expected, rel=0.001)
    links, pairs = town.links(), ~np.eye(3, dtype=bool)
    ratio = np.median(links.failed_cost[pairs]) / np.median(links.normal_cost[pairs])
    assert ratio == pytest.approx(15, rel=0.01)


def test_rates_follow_the_road_class_unless_overridden(town):
    town.way((0, 0), (1000, 0), tags={"highway": "motorway_link", "oneway": "no"})
    town.way((1000, 0), (3000, 0), tags={"highway": "tertiary"})
    town.stop("depot", (0, 0))
    town.stop("far", (3000, 0))
    for rates, expected in (({}, 8.4e-8 + 2 * 3.71e-7), ({"tertiary": 1e-6}, 8.4e-8 + 2e-6)):
        links = town.links(class_rate=rates)
        assert links.incident_probability[0, 1] == pytest.approx(expected, rel=1e-4)


def test_cache_is_used_but_never_stale(town, monkeypatch):
    first = street(town).links().societal_risk[0, 1]
    with monkeypatch.context() as patch:
        patch.delattr("hazvrp_geo.town.population.read_population")
        patch.delattr("data_pipeline.roads.osm_file.read_osm")
        assert town.links(budget=0.3, weight_t=20).societal_risk[0, 1] == first
    town.density = lambda x, y: np.full_like(x, 2000.0)
    assert town.links().societal_risk[0, 1] == pytest.approx(2 * first)
    assert town.links(radius_m=400).societal_risk[0, 1] == pytest.approx(first / 2, rel=1e-3)
    assert town.links(population_units="per_ha").societal_risk[0, 1] == pytest.approx(
        2 * first, rel=1e-3
    )
    assert town.links(population_units="per_km2").societal_risk[0, 1] == pytest.approx(
        first / 50, rel=1e-3
    )
    town.ways[0][1]["maxspeed"] = "30"
    assert town.links().minutes[0, 1] == pytest.approx(6, rel=1e-4)
