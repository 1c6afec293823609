"""Which people, which wind and which share of the trips count as the day's."""

import geopandas
import numpy as np
import pytest
import rasterio
import shapely

import hazvrp_geo
from hazvrp_geo.strategies.choose import choose_strategies
from hazvrp_geo.strategies.timetable_share import check_day_share
from hazvrp_geo.study.log import Log
from tests.hazvrp_geo.strategies.test_fleets import one_road, study_of
from tests.towns import Town

FLEET = "type,depot,count,capacity,start,end\nsemi,depot,1,10,{},{}"


def with_bands(town, **factors):
    with rasterio.open(town.write_population()) as night:
        profile, people = night.profile | {"count": len(factors)}, night.read(1)
    with rasterio.open(town.folder / "both.tif", "w", **profile) as both:
        both.write(np.array([factor * people for factor in factors.values()]))
        both.descriptions = tuple(factors)
    return town.folder / "both.tif"


def with_columns(town, suffix, **factors):
    counts = {name: [100_000 * factor] for name, factor in factors.items()}
    zone = geopandas.GeoDataFrame(
        counts, geometry=[shapely.box(-5e3, -5e3, 5e3, 5e3)], crs=town.crs
    )
    path = town.folder / f"both{suffix}"
    if suffix == ".csv":
        zone.to_crs(4326).to_wkt().to_csv(path, index=False)
    else:
        zone.to_crs(4326).to_file(path)
    return path


def people_by_period(town, **settings):
    """Return the people within reach in each period, against 1,000 to the km²."""
    exposure = hazvrp_geo.prepare(town.study(radius_m=300, **settings)).roads.exposure
    return [round(float(zone.max()) / (1000 * np.pi * 0.3**2), 1) for zone in exposure.in_zone]


SOURCES = {
    "bands": lambda town: with_bands(town, day=5, night=1),
    "bands with residents": lambda town: with_bands(town, residents=1, Daytime=5),
    "GeoJSON": lambda town: with_columns(town, ".geojson", population=1, day_population=5),
    "GeoPackage": lambda town: with_columns(town, ".gpkg", population=2, day=5, night=1),
    "table": lambda town: with_columns(town, ".csv", pop_day=5, pop_night=1),
}


@pytest.mark.parametrize("source", SOURCES)
def test_one_file_serves_both_periods(town, source):
    both = SOURCES[source](one_road(town, a=1))
    assert people_by_period(town, population=both) == [5, 1]
    assert people_by_period(town, population=both, day_population=both) == [5, 1]


def test_a_named_band_is_the_nights_or_else_serves_all_hours(town):
    both = with_bands(one_road(town, a=1), day=5, night=1, weekend=2)
    named = {"population": both, "population_column": "weekend"}
    assert people_by_period(town, **named) == [2]
    assert people_by_period(town, **named, day_population=both) == [5, 2]


def test_the_same_data_for_both_periods_brings_a_warning(town):
    path = with_columns(one_road(town, a=1), ".gpkg", population=1, workers=5)
    prepared = hazvrp_geo.prepare(town.study(population=path, day_population=path))
    warnings = {warning.code: warning for warning in prepared.log.warnings}
    assert "day_is_night" in warnings
    assert warnings["ignored_columns"].values["headings"] == "'workers'"


def test_people_in_thousands(town):
    path = with_columns(one_road(town, a=1), ".gpkg", **{"population (thousands)": 0.002})
    assert people_by_period(town, population=path) == [2]


def timed_study(town, start, end, **settings):
    both = with_bands(one_road(town, a=1), day=5, night=1)
    plain = {"population": both, "empty_factor": 1, "service_minutes": 0}
    return study_of(town, FLEET.format(start, end), **plain | settings)


@pytest.mark.parametrize(
    ("start", "end", "settings", "share"),
    [
        ("21:00", "05:00", {}, 0),
        ("04:00", "20:00", {}, 0),
        ("06:00", "23:00", {}, 1),
        ("05:56:24", "20:00", {}, 0.5),
        ("05:56:24", "20:00", {"empty_factor": 0}, 0),
        ("21:00", "05:00", {"day_share": 0.3}, 0.3),
        ("", "", {}, 0.5),
    ],
)
def test_the_timetable_sets_the_share_by_day(town, start, end, settings, share):
    """Each way takes 3.6 minutes, so a truck that leaves at 05:56:24 comes back by day."""
    study = timed_study(town, start, end, **settings)
    by_night = hazvrp_geo.prepare(study).what_if(day_share=0)
    risk, nights_risk = (
        hazvrp_geo.plan(given).summary["strategies"]["cheapest"]["societal_risk"]
        for given in (study, by_night)
    )
    assert risk / nights_risk == pytest.approx(1 + 4 * share, abs=0.05)


def test_before_any_plan_the_share_is_that_of_the_possible_hours(town):
    columns = {"open": {"a": "16:00"}, "close": {"a": "23:00"}}
    both = with_bands(one_road(town, a=1, b=1), day=5, night=1)
    study = study_of(town, FLEET.format("12:00", "20:00"), columns, population=both)
    assert hazvrp_geo.prepare(study).roads.exposure.periods[0].share == (2 / 4 + 6 / 8) / 2


def test_a_timetable_at_other_hours_than_the_figures_brings_a_warning(town):
    prepared, log = hazvrp_geo.prepare(timed_study(town, "04:00", "20:00")), Log()
    check_day_share(prepared, choose_strategies(prepared, Log())["cheapest"].mix, log)
    assert [warning.values for warning in log.warnings] == [
        {"driven": 0, "counted": 0.75, "day_share": "0.00"}
    ]


def test_wind_in_utc_is_split_by_the_towns_own_day(tmp_path):
    town = one_road(Town(tmp_path, lon=-90.5), a=1)
    rows = [f"{hour}:30Z,{90 if hour >= 12 else 270},3" for hour in range(24)]
    (tmp_path / "wind.csv").write_text("\n".join(["time,direction,speed", *rows]))
    town.raster_bounds = (-15_000, -15_000, 15_000, 15_000)
    study = town.study(material="chlorine", wind=tmp_path / "wind.csv")
    day, night = hazvrp_geo.prepare(study).roads.exposure.periods
    assert (set(day.footprint.from_deg), set(night.footprint.from_deg)) == ({90}, {270})
